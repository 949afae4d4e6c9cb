/* A piece: the sums of a product over a box of its cells. Each rank fills the piece that its block
 * contributes to, and the pieces are merged into the whole on rank 0. */
#ifndef BL_PRODUCTS_PIECE_H
#define BL_PRODUCTS_PIECE_H

#include "products/shape.h"

typedef struct {
    bl_block box; /* as from bl_shape_makes; it may be empty */
    bl_index cells;
    bl_index stride[BL_MAX_AXES]; /* axis 0 is fastest; 0 along an axis of one cell */
    int count;
    const bl_merge_rule *rules; /* [count] */
    double *values;             /* [count][cells] */
} bl_piece;

/* `rules` must outlive the piece; NULL adds every sum. */
bl_status bl_piece_init(bl_piece *piece, const bl_block *box, int count, const bl_merge_rule *rules,
                        bl_error *error);
void bl_piece_clear(bl_piece *piece);

static inline double *bl_piece_sum(const bl_piece *piece, int sum) {
    return piece->values + sum * piece->cells;
}

/* Merges `values`, which cover `box` within the piece's own, into one of its sums. */
void bl_piece_merge(const bl_piece *piece, int sum, const bl_block *box, const double *values);

/* The route by which the ranks' pieces reach rank 0. Ranks with the same box merge along a binary
 * tree first, so rank 0 receives each box once, and no other rank holds more than its own. */
typedef struct bl_gather bl_gather;

/* Local. `blocks` has every rank's block of the field, and `mine` must outlive the gather. */
bl_status bl_gather_new(const bl_shape *shape, const bl_block *blocks, MPI_Comm comm,
                        const bl_piece *mine, bl_gather **gather, bl_error *error);
void bl_gather_release(bl_gather *gather);

/* Collective. Returns the whole on rank 0, valid until the next call, and NULL elsewhere. A piece
 * that shares its box with another rank's is overwritten. */
const bl_piece *bl_gather_run(const bl_gather *gather);

#endif
