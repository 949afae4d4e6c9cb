/* The order in which a sweep visits the rows of one sheet.
 *
 * It follows the flow where it can. A row then needs only rows already visited, so all the stages
 * of a step can pass over it while it is in cache. Where some flow runs against the route, each
 * stage keeps `lag` rows behind the one before. */
#ifndef BL_SOLVER_ROUTE_H
#define BL_SOLVER_ROUTE_H

#include "solver/operator.h"

/* Neighbours visit the rows of their shared face in the same order. */
typedef struct {
    const bl_layout *layout;
    int sheet;              /* the local passive cell */
    int way[BL_FLUX_SLOTS]; /* along the middle and outer slots: BL_HIGH if rising */
    bl_index rows, lag;     /* in the sheet; between stages */
    bl_index window;        /* the most rows that the first stage may have done and the last not */
} bl_route;

bl_route bl_route_of(const bl_operator *op, int sheet);

/* The largest window of any sheet. */
bl_index bl_route_largest_window(const bl_layout *layout);

/* The slabs behind one message across the lane or the middle slot. */
int bl_route_segment_slabs(const bl_layout *layout);

/* A place on the route. */
typedef struct {
    bl_index done;           /* rows before this one */
    bl_index seat;           /* done modulo the window */
    int cell[BL_SLOTS];      /* local */
    int turn[BL_FLUX_SLOTS]; /* cells before this one along the middle and outer slots */
} bl_stop;

bl_stop bl_route_start(const bl_route *route);

/* Past the last row, only `done` has a meaning. */
static inline void bl_route_next(const bl_route *route, bl_stop *stop) {
    const int *count = route->layout->count;
    stop->done++;
    if (++stop->seat == route->window) stop->seat = 0;
    if (++stop->turn[BL_MIDDLE] == count[BL_MIDDLE]) {
        stop->turn[BL_MIDDLE] = 0;
        stop->turn[BL_OUTER]++;
    }
    for (int slot = BL_MIDDLE; slot <= BL_OUTER; slot++)
        stop->cell[slot] =
            route->way[slot] == BL_HIGH ? stop->turn[slot] : count[slot] - 1 - stop->turn[slot];
}

/* Whether the row lies on one side of the rank's block. Every row ends on both lane sides. */
static inline bool bl_stop_on_side(const bl_layout *layout, const bl_stop *stop, int slot,
                                   int side) {
    return slot == BL_LANE || stop->cell[slot] == (side == BL_HIGH ? layout->count[slot] - 1 : 0);
}

#endif
