/* The first test of the limiter, which all new values take, a tile at a time. The range of a cell's
 * nodes shows that most cells can neither break a bound nor widen the run's extrema. */
#ifndef BL_SOLVER_TUNED_DOUBT_H
#define BL_SOLVER_TUNED_DOUBT_H

#include "solver/tuned/shape.h"

/* Some cells that fit in the first-level cache: a part of a long row, or several short rows that
 * follow one another along a slot. The kernel changes them all, and then limits them all. */
enum { TILE_NODES = 256, MAX_TILE_VECTORS = 64 };

typedef struct {
    double *values;      /* the first row */
    bl_index row_stride; /* in doubles */
    int cell[BL_SLOTS];  /* of the first row */
    int slot, step, rows;
    size_t begin, end;               /* vectors of each row */
    uint8_t lanes[MAX_TILE_VECTORS]; /* [vector from `begin`]: those to be limited, as bits */
    range nodes[MAX_TILE_VECTORS];   /* [row][vector from `begin`]: the range of the new values */
} tile;

INLINE size_t tile_vectors(shape s) {
    const int nodes = has_slot(s, BL_MIDDLE) ? TILE_NODES : TILE_NODES / 2;
    return fewer((size_t)(nodes / cell_nodes(s)) * (BL_LANES / WIDTH), MAX_TILE_VECTORS);
}

INLINE void find_cell(const tile *t, int row, int cell[BL_SLOTS]) {
    UNROLL for (int slot = 0; slot < BL_SLOTS; slot++) cell[slot] =
        t->cell[slot] + (slot == t->slot ? row * t->step : 0);
}

/* No point that the limiter checks lies further from the nodes than `overshoot` times their spread.
 * These are the margins that then remain to each bound. */
INLINE range margins(const bl_operator *op, range nodes) {
    const range bounds = bounds_of(op);
    const vec spread = nodes.high - nodes.low;
    return (range){msub(splat(op->overshoot), spread, nodes.low - bounds.low),
                   msub(splat(op->overshoot), spread, bounds.high - nodes.high)};
}

/* A vector of a tile with some lanes in doubt. */
typedef union {
    struct {
        uint8_t lanes, vector, row, entry; /* bits; from the first; in the tile's `nodes` */
    };
    uint32_t word;
} doubt;

/* Lists them, and returns their number. A loop of its own is quicker than this test at the end of
 * the long chain of sums that made the values. With three flows the doubts are scattered over short
 * rows, so there it has no branch to mispredict. */
INLINE int list_doubts(shape s, const bl_operator *restrict op, const tile *restrict t,
                       range extrema, doubt *restrict list) {
    const size_t width = t->end - t->begin;
    const range *nodes = t->nodes;
    doubt *end = list;
    for (int row = 0; row < t->rows; row++) {
        uint32_t place = (doubt){.row = (uint8_t)row, .entry = (uint8_t)(row * width)}.word;
        for (size_t v = 0; v < width; v++, nodes++) {
            const range left = margins(op, *nodes);
            const uint8_t lanes = t->lanes[v] & bits((mask)left.low | (mask)left.high |
                                                     (mask)(nodes->low - extrema.low) |
                                                     (mask)(extrema.high - nodes->high));
            if (has_slot(s, BL_MIDDLE) || __builtin_expect(lanes != 0, 0)) {
                end->word = place + lanes * (doubt){.lanes = 1}.word;
                end += lanes != 0;
            }
            place += (doubt){.vector = 1, .entry = 1}.word;
        }
    }
    return (int)(end - list);
}

#endif
