/* Integrals of a formula of several coordinates over the cells that a product reads: the cell means
 * of an exact solution, and the weights of an integral that do not factor by axis. */
#ifndef BL_PRODUCTS_CUBATURE_H
#define BL_PRODUCTS_CUBATURE_H

#include "products/shape.h"

typedef struct bl_cubature bl_cubature;

/* Along each axis that the formula uses, it is reduced as that axis's role says. With `nodal` it is
 * first multiplied by each basis function of those axes, which gives the weights of their nodes in
 * C order; without it, a sum over species is left to the caller. The rule depends on the whole grid
 * and not on `cells`, so all ranks use the same. */
bl_status bl_cubature_new(const bl_shape *shape, const bl_block *cells, const bl_formula *formula,
                          bool nodal, bl_cubature **cubature, bl_error *error);
void bl_cubature_release(bl_cubature *cubature);

/* Call before bl_cubature_at. Results that are small enough are kept for as long as they hold. */
void bl_cubature_set_time(bl_cubature *cubature, double t);

/* The result for one sub-cell, counted from the corner of `cells`; valid until the next call. */
const double *bl_cubature_at(bl_cubature *cubature, const int part[BL_MAX_AXES]);

/* Fails if the formula has not been finite. */
bl_status bl_cubature_status(const bl_cubature *cubature, bl_error *error);

/* The same, after evaluating the results that were too large to keep. */
bl_status bl_cubature_try(bl_cubature *cubature, bl_error *error);

#endif
