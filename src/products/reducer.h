/* All that makes one product at one set of fixed coordinates. A move builds a new one. */
#ifndef BL_PRODUCTS_REDUCER_H
#define BL_PRODUCTS_REDUCER_H

#include "grid/tally.h"
#include "products/cubature.h"
#include "products/joint.h"
#include "products/sweep.h"

typedef struct {
    bl_shape shape;
    bl_piece piece; /* this rank's */
    bl_gather *gather;

    /* The kind decides which of these fill the piece; the others are NULL. */
    bl_sweep *sweep;
    bl_joint *joint;
    bl_cubature *cubature; /* of a slice's exact solution, or a weight of several axes */
    bl_tally *tally;
    bool prepared;

    /* A limiter map's counts from before a restart: whole, on rank 0. */
    bl_piece carried;
    int64_t carried_stages;
} bl_reducer;

/* Local. `blocks` has every rank's block of the field. After a failure it must still be released.
 */
bl_status bl_reducer_new(const bl_shape *shape, const bl_field *field, const bl_block *blocks,
                         MPI_Comm comm, bl_reducer **reducer, bl_error *error);
void bl_reducer_release(bl_reducer *reducer);

/* The product's weight or exact solution, or NULL. */
const bl_formula *bl_product_formula(const bl_shape *shape);

/* Local. Evaluates that formula for time t, unless it has and there is no t in it. */
bl_status bl_reducer_prepare(bl_reducer *reducer, double t, bl_error *error);

/* Local. A weight too large to keep is evaluated as the piece is filled; this tells how that went.
 */
bl_status bl_reducer_status(const bl_reducer *reducer, bl_error *error);

/* Collective. Once the piece is filled, returns the whole on rank 0 and NULL elsewhere. It fills a
 * limiter map's piece itself, leaving the tally as it is, and gives the `stages` counted. */
const bl_piece *bl_reducer_gather(const bl_reducer *reducer, MPI_Comm comm, int64_t *stages);

/* Starts a limiter map's count again. */
void bl_reducer_reset(bl_reducer *reducer);

#endif
