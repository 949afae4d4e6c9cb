/* What a step notes as it goes: the extrema of f, and what the limiter did. */
#ifndef BL_SOLVER_RECORD_H
#define BL_SOLVER_RECORD_H

#include "grid/tally.h"
#include "solver/layout.h"

typedef struct {
    double f_min, f_max; /* of the stored values */
    double excess;       /* of a cell mean beyond the bounds */
    int64_t limited;
    int n_tallies;
    bl_tally *const *tallies;
} bl_record;

/* Sums of the three terms of the balances, for the particles and for their energy. */
typedef struct {
    long double inflow[2], outflow[2], from_matter[2];
} bl_balance;

#endif
