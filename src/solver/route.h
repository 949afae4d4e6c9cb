/* The order in which a pass visits the rows of one sheet, so that all the stages of a step can
 * pass over a row while it is in cache.
 *
 * The middle slot is cut into bands, narrow enough for a few of their slabs to fit in cache. A
 * stage takes band after band, and in each, slab after slab. It follows the flow where it can,
 * since a row then needs only rows already visited. Against a flow along the outer slot, each stage
 * keeps a slab behind the one before. Against one along the middle slot, its bands are shifted a
 * row back:
 *
 *     stage 0   | a a a a | b b b b | c c . . |        a, b, c: bands
 *     stage 1 | . a a a | b b b b | c c c . |          . : a position with no row */
#ifndef BL_SOLVER_ROUTE_H
#define BL_SOLVER_ROUTE_H

#include "solver/operator.h"

/* Neighbours visit the rows of their shared face in the same order. */
typedef struct {
    const bl_state_layout *layout;
    int sheet;               /* local */
    int way[BL_FLUX_SLOTS];  /* along the middle and outer slots: BL_HIGH if rising */
    int band, skew;          /* a band's width, and its shift from stage to stage, in rows */
    int run;                 /* the most rows that a stage takes at a time */
    bl_index positions, lag; /* of the whole route; between stages */
    bl_index lead;           /* the first stage stays fewer positions than this ahead of the last */
    bl_index ring_size;      /* rows in the ring buffer that holds them between stages */
} bl_route;

bl_route bl_route_of(const bl_operator *op, int sheet);

/* The route with the widest band and ring buffer that any sheet could have; it has no ways. */
bl_route bl_route_at_worst(const bl_state_layout *layout);

/* The slabs behind one message across the lane or the middle slot. */
int bl_route_segment_slabs(const bl_state_layout *layout);

/* How many slabs a stage may finish and still have them all in cache; at least one. */
int bl_route_cached_slabs(const bl_state_layout *layout);

/* The blocks in a strip of a long row, or 0 if rows are taken whole. With strips, a segment has at
 * most BL_MAX_STRIP_ROWS rows. */
enum { BL_MAX_STRIP_ROWS = 16 };
int bl_route_strip_blocks(const bl_state_layout *layout);

/* A row on a stage's route. */
typedef struct {
    bl_index position;   /* the route's count of positions, once past the last row */
    bl_index ring_index; /* this row's index in the ring buffer of stages */
    int band, in_band;   /* the band's number, and the positions before this one in its slab */
    int passed[BL_FLUX_SLOTS]; /* cells before this one along the middle and outer slots */
    int cell[BL_SLOTS];        /* local */
} bl_route_point;

bl_route_point bl_route_start(const bl_route *route, int stage);

static inline void bl_route_next(const bl_route *route, bl_route_point *here) {
    const int *count = route->layout->count;
    do {
        if (++here->position == route->positions) return;
        if (++here->ring_index == route->ring_size) here->ring_index = 0;
        here->passed[BL_MIDDLE]++;
        if (++here->in_band < route->band) continue;
        here->in_band = 0;
        if (++here->passed[BL_OUTER] < count[BL_OUTER]) {
            here->passed[BL_MIDDLE] -= route->band;
        } else {
            here->passed[BL_OUTER] = 0;
            here->band++;
        }
    } while ((unsigned)here->passed[BL_MIDDLE] >= (unsigned)count[BL_MIDDLE]);
    for (int slot = BL_MIDDLE; slot <= BL_OUTER; slot++)
        here->cell[slot] =
            route->way[slot] == BL_HIGH ? here->passed[slot] : count[slot] - 1 - here->passed[slot];
}

/* The rows from this one to the end of its band in its slab; or with no middle slot, of its sheet.
 */
static inline int bl_route_rows_left(const bl_route *route, const bl_route_point *here) {
    if (bl_layout_run_slot(route->layout) == BL_OUTER)
        return route->layout->count[BL_OUTER] - here->passed[BL_OUTER];
    const int in_band = route->band - here->in_band;
    const int in_slab = route->layout->count[BL_MIDDLE] - here->passed[BL_MIDDLE];
    return in_band < in_slab ? in_band : in_slab;
}

/* Goes on by at most that many rows. */
static inline void bl_route_skip(const bl_route *route, bl_route_point *here, int rows) {
    here->position += rows - 1;
    here->ring_index += rows - 1;
    while (here->ring_index >= route->ring_size) here->ring_index -= route->ring_size;
    if (bl_layout_run_slot(route->layout) == BL_MIDDLE) here->in_band += rows - 1;
    here->passed[bl_layout_run_slot(route->layout)] += rows - 1;
    bl_route_next(route, here);
}

/* Whether the row lies on one side of the rank's block. Every row ends on both lane sides. */
static inline bool bl_row_is_on_side(const bl_state_layout *layout, const bl_route_point *here,
                                     int slot, int side) {
    return slot == BL_LANE || here->cell[slot] == (side == BL_HIGH ? layout->count[slot] - 1 : 0);
}

#endif
