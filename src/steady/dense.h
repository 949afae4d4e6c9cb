/* Dense matrices, stored by columns with no gaps, through BLAS and LAPACK. Any size may be 0. */
#ifndef BL_STEADY_DENSE_H
#define BL_STEADY_DENSE_H

#include "base/error.h"

#include <stdbool.h>

/* Local. It comes before any of the others. */
bl_status bl_dense_open(bl_error *error);

/* c = keep c + scale a b, where a has `rows` by `inner` entries and b `inner` by `columns`. */
void bl_dense_multiply(int rows, int inner, int columns, double scale, const double *a,
                       const double *b, double keep, double *c);

/* LU factors in place. False if the matrix is singular. */
bool bl_dense_factorise(int size, double *matrix, int *pivots);

/* Replaces each of the columns of `right` by the solution for it. */
void bl_dense_solve(int size, const double *factors, const int *pivots, int columns, double *right);

#endif
