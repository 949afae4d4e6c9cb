/* What a step notes as it goes: the extrema of f, and what the limiter did. */
#ifndef BL_SOLVER_RECORD_H
#define BL_SOLVER_RECORD_H

#include "grid/tally.h"
#include "solver/layout.h"

/* The first three have an entry for each lane, and any of them may be used. */
typedef struct {
    double f_min[BL_LANES], f_max[BL_LANES]; /* of the stored values */
    double excess[BL_LANES];                 /* of a cell mean beyond the bounds */
    int64_t limited;
    int n_tallies;
    bl_tally *const *tallies;
    double *marks; /* scratch, [blocks * 8 * BL_TALLY_ARRAYS] */
    int *marked;   /* scratch, [blocks * 8] */
} bl_record;

static inline double bl_record_excess(const bl_record *record) {
    double excess = 0;
    for (int lane = 0; lane < BL_LANES; lane++)
        if (record->excess[lane] > excess) excess = record->excess[lane];
    return excess;
}

/* Sums of the three terms of the balances, for the particles and for their energy. */
typedef struct {
    long double inflow[2], outflow[2], from_matter[2];
} bl_balance;

#endif
