/* Requests for the rows that will soon be needed, spread evenly through the arithmetic. */
#ifndef BL_SOLVER_TUNED_PREFETCH_H
#define BL_SOLVER_TUNED_PREFETCH_H

#include "solver/tuned/shape.h"

INLINE void prefetch_lines(const double *coming, int first, int end) {
    UNROLL for (int k = first; k < end; k++) __builtin_prefetch(coming + k * BL_LANES, 0, 2);
}

/* The lines of cache in one vector's share of a coming row. */
INLINE int share_lines(shape s) {
    return (cell_lines(s) * WIDTH - 1) / BL_LANES + 1;
}

/* In a large cell the flows take turns, since a burst of requests would stall the processor. */
INLINE void prefetch(shape s, int slot, const double *coming, int k) {
    const int turn = slot == BL_OUTER && !has_slot(s, BL_MIDDLE) ? BL_MIDDLE : slot;
    const int number = k * WIDTH / BL_LANES;
    if (!fits_registers(s) && k * WIDTH % BL_LANES == 0 && number % s.fluxes == turn)
        prefetch_lines(coming, number, number + 1);
}

#endif
