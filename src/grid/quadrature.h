/* Quadrature and the nodal basis on the reference cell [-1/2, 1/2]. Weights sum to 1. */
#ifndef BL_GRID_QUADRATURE_H
#define BL_GRID_QUADRATURE_H

#include "base/limits.h"

/* Gauss-Legendre points, rising and exactly symmetric, for any n >= 1. */
void bl_gauss(int n, double x[], double w[]);

/* The n - 2 interior points of the n-point Gauss-Lobatto rule, rising. */
void bl_lobatto_interior(int n, double x[]);

/* Lagrange polynomials l_q on the n = degree + 1 Gauss nodes. */
typedef struct {
    int n;
    double x[BL_MAX_NODES], w[BL_MAX_NODES];
    double face[2][BL_MAX_NODES];             /* [side][q] = l_q(-1/2), l_q(1/2) */
    double slope[BL_MAX_NODES][BL_MAX_NODES]; /* [p][q] = l_q'(x_p) */
} bl_basis;

bl_basis bl_basis_of_degree(int degree);

/* l[q] = l_q(x) */
void bl_basis_eval(const bl_basis *basis, double x, double l[]);

#endif
