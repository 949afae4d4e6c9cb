/* The order in which a sweep visits the rows of one sheet, so that all the stages of a step can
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
    const bl_layout *layout;
    int sheet;               /* the local passive cell */
    int way[BL_FLUX_SLOTS];  /* along the middle and outer slots: BL_HIGH if rising */
    int band, skew;          /* a band's width, and its shift from stage to stage, in rows */
    int run;                 /* the most rows that a stage takes at a time */
    bl_index positions, lag; /* of the whole route; between stages */
    bl_index lead;           /* the first stage stays fewer positions than this ahead of the last */
    bl_index window;         /* positions after which a row between stages may be overwritten */
} bl_route;

bl_route bl_route_of(const bl_operator *op, int sheet);

/* The route with the widest band and window that any sheet could have; it has no ways. */
bl_route bl_route_at_worst(const bl_layout *layout);

/* The slabs behind one message across the lane or the middle slot. */
int bl_route_segment_slabs(const bl_layout *layout);

/* The blocks in a strip of a long row, or 0 if rows are taken whole. With strips, a segment has at
 * most BL_MAX_STRIP_ROWS rows. */
enum { BL_MAX_STRIP_ROWS = 16 };
int bl_route_strip_blocks(const bl_layout *layout);

/* A row on a stage's route. */
typedef struct {
    bl_index position;       /* the route's count of positions, once past the last row */
    bl_index seat;           /* the first stage's position at this row, modulo the window */
    int band, in_band;       /* the band's number, and the positions before this one in its slab */
    int turn[BL_FLUX_SLOTS]; /* cells before this one along the middle and outer slots */
    int cell[BL_SLOTS];      /* local */
} bl_stop;

bl_stop bl_route_start(const bl_route *route, int stage);

static inline void bl_route_next(const bl_route *route, bl_stop *stop) {
    const int *count = route->layout->count;
    do {
        if (++stop->position == route->positions) return;
        if (++stop->seat == route->window) stop->seat = 0;
        stop->turn[BL_MIDDLE]++;
        if (++stop->in_band < route->band) continue;
        stop->in_band = 0;
        if (++stop->turn[BL_OUTER] < count[BL_OUTER]) {
            stop->turn[BL_MIDDLE] -= route->band;
        } else {
            stop->turn[BL_OUTER] = 0;
            stop->band++;
        }
    } while ((unsigned)stop->turn[BL_MIDDLE] >= (unsigned)count[BL_MIDDLE]);
    for (int slot = BL_MIDDLE; slot <= BL_OUTER; slot++)
        stop->cell[slot] =
            route->way[slot] == BL_HIGH ? stop->turn[slot] : count[slot] - 1 - stop->turn[slot];
}

/* The rows from this one to the end of its band in its slab. */
static inline int bl_route_rows_left(const bl_route *route, const bl_stop *stop) {
    const int in_band = route->band - stop->in_band;
    const int in_slab = route->layout->count[BL_MIDDLE] - stop->turn[BL_MIDDLE];
    return in_band < in_slab ? in_band : in_slab;
}

/* Goes on by at most that many rows. */
static inline void bl_route_skip(const bl_route *route, bl_stop *stop, int rows) {
    stop->position += rows - 1;
    stop->seat += rows - 1;
    while (stop->seat >= route->window) stop->seat -= route->window;
    stop->in_band += rows - 1;
    stop->turn[BL_MIDDLE] += rows - 1;
    bl_route_next(route, stop);
}

/* Whether the row lies on one side of the rank's block. Every row ends on both lane sides. */
static inline bool bl_stop_on_side(const bl_layout *layout, const bl_stop *stop, int slot,
                                   int side) {
    return slot == BL_LANE || stop->cell[slot] == (side == BL_HIGH ? layout->count[slot] - 1 : 0);
}

#endif
