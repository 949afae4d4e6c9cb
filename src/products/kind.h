/* A kind of product. Each is one file in kinds/, and one row of the table in shape.c. */
#ifndef BL_PRODUCTS_KIND_H
#define BL_PRODUCTS_KIND_H

#include "products/reducer.h"

/* A product is made of sums, which add up over the ranks, and of arrays, which rank 0 computes from
 * the whole sums. Every function but `define` and `start` may be NULL. */
struct bl_kind {
    /* Fills in shape->contents, or refuses a deck in which the kind has no meaning. Only the
     * shape's deck, spec and domain are set by then. */
    bl_status (*define)(bl_shape *shape, bl_error *error);
    /* Local. Sets up what fills the reducer's piece, which may be empty. */
    bl_status (*start)(bl_reducer *reducer, bl_error *error);
    /* Local. Evaluates whatever depends on the time or the matter, and does not read f. */
    bl_status (*prepare)(bl_reducer *reducer, double t, bl_error *error);
    /* Fills the sums that the reducer's summations have not. Every rank calls it, even after a
     * failure, so it may communicate. */
    void (*finish)(bl_reducer *reducer);
    /* Frees reducer->state, which is not NULL. */
    void (*release)(void *state);
};

extern const bl_kind bl_slice_kind, bl_angular_moments_kind, bl_energy_moments_kind,
    bl_integral_kind, bl_limiter_kind, bl_matter_kind, bl_exchange_kind, bl_closures_kind,
    bl_crossing_kind;

#endif
