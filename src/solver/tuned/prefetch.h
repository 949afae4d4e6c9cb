/* Requests for the rows that will soon be needed, spread evenly through the arithmetic. A far
 * request brings a row from memory into the second-level cache, a slab or so before its turn. A
 * near one brings the next few vectors of an array into the first-level cache, which the processor
 * does not do for short rows or for rows taken downwards. */
#ifndef BL_SOLVER_TUNED_PREFETCH_H
#define BL_SOLVER_TUNED_PREFETCH_H

#include "solver/tuned/shape.h"

enum { NEAR_DOUBLES = 512 };

/* How far ahead a near request goes, where each row lies `stride` doubles from the last. */
INLINE bl_index near_distance(bl_index stride) {
    if (stride >= 0 || -stride > 2 * NEAR_DOUBLES) return NEAR_DOUBLES;
    bl_index distance = stride;
    while (-distance < NEAR_DOUBLES) distance += distance;
    return distance;
}

/* As many lines of cache as a vector of cells has. */
INLINE void prefetch_near(shape s, const double *coming) {
    OPAQUE(coming);
    UNROLL for (int at = 0; at < cell_nodes(s) * WIDTH; at += BL_LANES)
        __builtin_prefetch(coming + at, 0, 3);
}

/* A vector of small cells asks for all its share of a row at once. */
INLINE void prefetch_far(shape s, const double *coming) {
    if (!fits_registers(s)) return;
    UNROLL for (int at = 0; at < cell_lines(s) * WIDTH; at += BL_LANES)
        __builtin_prefetch(coming + at, 0, 2);
}

/* In a large cell the flows take turns, line by line, since a burst would stall the processor. */
INLINE void prefetch_far_in_turn(shape s, int slot, const double *coming, int k) {
    const int turn = slot == BL_OUTER && !has_slot(s, BL_MIDDLE) ? BL_MIDDLE : slot;
    const int number = k * WIDTH / BL_LANES;
    if (!fits_registers(s) && k * WIDTH % BL_LANES == 0 && number % s.fluxes == turn)
        __builtin_prefetch(coming + number * BL_LANES, 0, 2);
}

#endif
