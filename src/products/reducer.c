#include "products/reducer.h"

#include "base/memory.h"
#include "products/kind.h"

#include <assert.h>
#include <stdlib.h>

bl_status bl_reducer_new(const bl_shape *shape, const bl_field *field, const bl_block *blocks,
                         MPI_Comm comm, bl_reducer **reducer, bl_error *error) {
    BL_TRY(BL_NEW(*reducer, 1, error));
    bl_reducer *r = *reducer;
    *r = (bl_reducer){.shape = *shape, .field = field, .blocks = blocks, .comm = comm};
    const bl_block box = bl_shape_makes(shape, &field->block);
    BL_TRY(bl_piece_init(&r->piece, &box, shape->contents.n_sums, shape->contents.rules, error));
    BL_TRY(bl_gather_new(shape, blocks, comm, &r->piece, &r->gather, error));
    return shape->kind->start(r, error);
}

void bl_reducer_release(bl_reducer *reducer) {
    if (!reducer) return;
    for (int k = 0; k < reducer->n_summations; k++) bl_summation_release(reducer->summations[k]);
    if (reducer->state) reducer->shape.kind->release(reducer->state);
    bl_cubature_release(reducer->cubature);
    bl_tally_release(reducer->tally);
    bl_gather_release(reducer->gather);
    bl_piece_clear(&reducer->piece);
    bl_piece_clear(&reducer->carried);
    free(reducer);
}

bl_status bl_reducer_add_summation(bl_reducer *reducer, const bl_shape *shape,
                                   const bl_field *field, int count, const bl_term terms[],
                                   bl_error *error) {
    assert(reducer->n_summations < BL_MAX_SUMMATIONS);
    bl_summation **summation = &reducer->summations[reducer->n_summations++];
    BL_TRY(bl_summation_new(shape, field, count, &reducer->piece, summation, error));
    return bl_summation_set_terms(*summation, count, terms, error);
}

bl_status bl_reducer_prepare(bl_reducer *reducer, double t, bl_error *error) {
    const bl_kind *kind = reducer->shape.kind;
    if (!kind->prepare || reducer->piece.cells == 0 || reducer->prepared) return BL_OK;
    return kind->prepare(reducer, t, error);
}

bl_status bl_reducer_finish(bl_reducer *reducer, bl_error *error) {
    if (reducer->shape.kind->finish) reducer->shape.kind->finish(reducer);
    return reducer->cubature ? bl_cubature_status(reducer->cubature, error) : BL_OK;
}

const bl_piece *bl_reducer_gather(const bl_reducer *reducer, int64_t *stages) {
    *stages = 0;
    if (reducer->tally) {
        /* A rank with no cells in the map need not have counted stages. */
        MPI_Reduce(&reducer->tally->stages, stages, 1, MPI_INT64_T, MPI_MAX, 0, reducer->comm);
        *stages += reducer->carried_stages;
    }
    const bl_piece *whole = bl_gather_run(reducer->gather);
    const bl_piece *carried = &reducer->carried;
    for (int s = 0; whole && s < carried->count; s++)
        bl_piece_merge(whole, s, &carried->box, bl_piece_sum(carried, s));
    return whole;
}

void bl_reducer_reset(bl_reducer *reducer) {
    if (reducer->tally) bl_tally_reset(reducer->tally);
    bl_piece_clear(&reducer->carried);
    reducer->carried_stages = 0;
}
