#include "steady/dense.h"

#include <stddef.h>

/* The Fortran symbols, which every vendor has. Each character argument has its length last. */
void dgemm_(const char *, const char *, const int *, const int *, const int *, const double *,
            const double *, const int *, const double *, const int *, const double *, double *,
            const int *, size_t, size_t);
void dgemv_(const char *, const int *, const int *, const double *, const double *, const int *,
            const double *, const int *, const double *, double *, const int *, size_t);
void dgetrf_(const int *, const int *, double *, const int *, int *, int *);
void dgetrs_(const char *, const int *, const int *, const double *, const int *, const int *,
             double *, const int *, int *, size_t);

void bl_dense_multiply(int rows, int inner, int columns, double scale, const double *a,
                       const double *b, double keep, double *c) {
    const int one = 1;
    if (rows == 0 || columns == 0) return;
    if (inner == 0)
        for (size_t k = 0; k < (size_t)rows * (size_t)columns; k++)
            c[k] = keep == 0 ? 0 : keep * c[k];
    else if (columns == 1)
        dgemv_("N", &rows, &inner, &scale, a, &rows, b, &one, &keep, c, &one, 1);
    else
        dgemm_("N", "N", &rows, &columns, &inner, &scale, a, &rows, b, &inner, &keep, c, &rows, 1,
               1);
}

bool bl_dense_factorise(int size, double *matrix, int *pivots) {
    int info = 0;
    if (size > 0) dgetrf_(&size, &size, matrix, &size, pivots, &info);
    return info == 0;
}

void bl_dense_solve(int size, const double *factors, const int *pivots, int columns,
                    double *right) {
    int info = 0;
    if (size > 0 && columns > 0)
        dgetrs_("N", &size, &columns, factors, &size, pivots, right, &size, &info, 1);
}
