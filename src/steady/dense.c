#include "steady/dense.h"

#include <dlfcn.h>
#include <stddef.h>
#include <string.h>

/* The Fortran symbols, which every vendor has. Each character argument has its length last. */
typedef void dgemm_routine(const char *, const char *, const int *, const int *, const int *,
                           const double *, const double *, const int *, const double *, const int *,
                           const double *, double *, const int *, size_t, size_t);
typedef void dgemv_routine(const char *, const int *, const int *, const double *, const double *,
                           const int *, const double *, const int *, const double *, double *,
                           const int *, size_t);
typedef void dgetrf_routine(const int *, const int *, double *, const int *, int *, int *);
typedef void dgetrs_routine(const char *, const int *, const int *, const double *, const int *,
                            const int *, double *, const int *, int *, size_t);

#ifdef BL_OPENBLAS
/* OpenBLAS takes 2 MB in each process that loads it, and a host program may have a BLAS of its own.
 * So only a steady solve loads it, and keeps its symbols private. */
static dgemm_routine *dgemm_;
static dgemv_routine *dgemv_;
static dgetrf_routine *dgetrf_;
static dgetrs_routine *dgetrs_;

static bool find(void *library, const char *name, void *routine) {
    const void *address = dlsym(library, name);
    memcpy(routine, &address, sizeof address);
    return address != NULL;
}

bl_status bl_dense_open(bl_error *error) {
    if (dgetrs_) return BL_OK;
    void *library = dlopen(BL_OPENBLAS, RTLD_LAZY | RTLD_LOCAL);
    if (!library) library = dlopen("liblapack.so.3", RTLD_LAZY | RTLD_LOCAL);
    if (library && find(library, "dgemm_", &dgemm_) && find(library, "dgemv_", &dgemv_) &&
        find(library, "dgetrf_", &dgetrf_) && find(library, "dgetrs_", &dgetrs_))
        return BL_OK;
    return BL_FAIL(
        error, BL_FAILED,
        "a steady solve needs LAPACK, but neither %s nor liblapack.so.3 could be loaded: %s",
        BL_OPENBLAS, dlerror());
}
#else
dgemm_routine dgemm_;
dgemv_routine dgemv_;
dgetrf_routine dgetrf_;
dgetrs_routine dgetrs_;

bl_status bl_dense_open(bl_error *error) {
    (void)error;
    return BL_OK;
}
#endif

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
