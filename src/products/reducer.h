/* All that makes one product at one set of fixed coordinates. A move builds a new one. */
#ifndef BL_PRODUCTS_REDUCER_H
#define BL_PRODUCTS_REDUCER_H

#include "grid/tally.h"
#include "products/summation.h"

enum { BL_MAX_SUMMATIONS = 1 + BL_MAX_COMPONENTS };

typedef struct {
    bl_shape shape;
    const bl_field *field;
    const bl_block *blocks; /* every rank's block of the field */
    MPI_Comm comm;
    bl_piece piece; /* this rank's */
    bl_gather *gather;

    /* The kind sets those of the following that it needs. The frame runs the summations. */
    int n_summations;
    bl_summation *summations[BL_MAX_SUMMATIONS];
    bl_cubature *cubature; /* of a slice's exact solution, or a weight of several axes */
    bl_tally *tally;
    void *state;
    bool prepared; /* for all times */

    /* A limiter map's counts from before a restart: whole, on rank 0. */
    bl_piece carried;
    int64_t carried_stages;
} bl_reducer;

/* Local. `field` and `blocks` must outlive it. After a failure it must still be released. */
bl_status bl_reducer_new(const bl_shape *shape, const bl_field *field, const bl_block *blocks,
                         MPI_Comm comm, bl_reducer **reducer, bl_error *error);
void bl_reducer_release(bl_reducer *reducer);

/* Local. Adds a summation of `field` into the reducer's own piece, and sets its terms. */
bl_status bl_reducer_add_summation(bl_reducer *reducer, const bl_shape *shape,
                                   const bl_field *field, int count, const bl_term terms[],
                                   bl_error *error);

/* Local. Evaluates the product's formulas for time t, unless it has and there is no t in them. */
bl_status bl_reducer_prepare(bl_reducer *reducer, double t, bl_error *error);

/* Collective. Completes the piece once the summations have run. It can fail on this rank alone,
 * since a weight too large to keep is evaluated only as the piece is filled. */
bl_status bl_reducer_finish(bl_reducer *reducer, bl_error *error);

/* Collective. Once the piece is complete, returns the whole on rank 0 and NULL elsewhere. It gives
 * the `stages` that a limiter map has counted, and leaves its tally as it is. */
const bl_piece *bl_reducer_gather(const bl_reducer *reducer, int64_t *stages);

/* Starts a limiter map's count again. */
void bl_reducer_reset(bl_reducer *reducer);

#endif
