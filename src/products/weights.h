/* The weights that reduce the polynomial along one axis: a value of the product is the sum over a
 * cell's nodes of f times one weight from each axis. */
#ifndef BL_PRODUCTS_WEIGHTS_H
#define BL_PRODUCTS_WEIGHTS_H

#include "products/shape.h"

/* The function g of one coordinate that multiplies f: the product of the members that are set. */
typedef struct {
    int power; /* of the coordinate */
    bl_factor *factor[2];
    const bl_formula *formula;
    double t;
    /* Nodal tables over the whole axis. They multiply f at the nodes, before it is interpolated. */
    const double *table[2];
} bl_multiplier;

bool bl_multiplier_is_one(const bl_multiplier *g);

/* Whether the axis has its values at its nodes alone, as the species and discrete ordinates do;
 * and, for such an axis, a node's weight in a sum. */
bool bl_axis_is_discrete(const bl_domain *domain, int axis);
double bl_discrete_weight(const bl_domain *domain, int axis, bl_index node);

/* Fills weights[cell][part][q] for the cells of `block` along `axis`. By the axis's role, they are
 *
 *     summed      int l_q g dx
 *     at a point  l_q g
 *     a mean      int l_q g tau dx / int tau dx; with g = 1 on a whole cell, the scheme's masses
 *     nodal       1 where q is the part, and otherwise 0
 *
 * where tau is the volume that a static observer measures. The integrals adapt to roots, kinks and
 * jumps of g, which may be NULL for 1. Fails if a formula is not finite. */
bl_status bl_axis_weights(const bl_shape *shape, const bl_block *block, int axis,
                          const bl_multiplier *g, double *weights, bl_error *error);

/* The error for a formula whose value at (x, t) is not finite, or is outside a table. */
bl_status bl_not_finite(const bl_grid *grid, const bl_formula *formula, const double x[], double t,
                        bl_error *error);

#endif
