/* The weights that reduce the polynomial along one axis: a value of the product is the sum over a
 * cell's nodes of f times one weight from each axis. */
#ifndef BL_PRODUCTS_WEIGHTS_H
#define BL_PRODUCTS_WEIGHTS_H

#include "products/shape.h"

/* The function g of one coordinate that multiplies f. With neither member set, g = 1. */
typedef struct {
    bl_factor *factor;
    const bl_formula *formula;
    double t;
} bl_multiplier;

/* Fills weights[cell][part][q] for the cells of `block` along `axis`. By the axis's role, they are
 *
 *     summed      int l_q g dx
 *     at a point  l_q g
 *     a mean      int l_q g tau dx / int tau dx; with g = 1 on a whole cell, the scheme's masses
 *
 * The integrals adapt to roots, kinks and jumps of g. Fails if a formula is not finite. */
bl_status bl_axis_weights(const bl_shape *shape, const bl_block *block, int axis,
                          const bl_multiplier *g, double *weights, bl_error *error);

/* The error for a formula whose value at (x, t) is not finite. */
bl_status bl_not_finite(const bl_grid *grid, const bl_formula *formula, const double x[], double t,
                        bl_error *error);

#endif
