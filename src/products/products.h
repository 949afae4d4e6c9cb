/* Reduces a field to the deck's products. The field may come from any solver. */
#ifndef BL_PRODUCTS_PRODUCTS_H
#define BL_PRODUCTS_PRODUCTS_H

#include "geometry/geometry.h"
#include "grid/census.h"
#include "grid/tally.h"
#include "products/frame.h"

typedef struct bl_products bl_products;

/* The time at which a steady run's products evaluate their formulas. */
#define BL_STEADY_TIME 1e30

typedef struct {
    double frame_bytes;  /* one frame's arrays, uncompressed */
    double memory_bytes; /* allocated on rank 0, the fullest */
} bl_products_size;

/* Local. Validates the products against the grid, and sizes them without allocating them. */
bl_status bl_products_plan(const bl_deck *deck, const bl_domain *domain, bl_products_size *size,
                           bl_error *error);

/* Collective. The arguments must outlive the products; field->values may change between frames. */
bl_status bl_products_new(const bl_deck *deck, const bl_domain *domain, const bl_field *field,
                          bl_products **products, bl_error *error);

/* Collective. */
void bl_products_release(bl_products *products);

/* Collective. Refuses whatever a frame at time t would, without reading the field's values. */
bl_status bl_products_try(bl_products *products, double t, bl_error *error);

/* The limiter maps' tallies, for the solver to add to. The list stays valid, through moves too. */
bl_tally *const *bl_products_tallies(const bl_products *products, int *count);

/* Collective. Fills an empty `frame`, whose time, step and index the caller has set, with the
 * products on rank 0, and resets the tallies. A census just begun, or NULL, shares their pass. */
bl_status bl_products_reduce(bl_products *products, bl_frame *frame, bl_census_taker *census,
                             bl_error *error);

/* Collective. Moves a fixed coordinate, or a species by its number. On failure nothing has changed.
 * A limiter map that moves to another cell starts its count again. */
bl_status bl_products_move(bl_products *products, const char *product, const char *axis,
                           double value, bl_error *error);

/* Collective. What a checkpoint must hold for the next frame to be an unbroken run's: for each
 * product, its fixed coordinates and any limiter counts since the last frame, whole on rank 0 and
 * independent of the partition. Restoring matches products by name and passes over the others.
 * It reads rank 0's `state` only, and a coordinate that the deck has changed since is the deck's.
 */
bl_status bl_products_save(const bl_products *products, bl_frame *state, bl_error *error);
bl_status bl_products_restore(bl_products *products, const bl_frame *state, bl_error *error);

#endif
