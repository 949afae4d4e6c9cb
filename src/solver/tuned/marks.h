/* Adds what the limiter did in a tile to the tallies of the limiter maps. */
#ifndef BL_SOLVER_TUNED_MARKS_H
#define BL_SOLVER_TUNED_MARKS_H

#include "solver/tuned/doubt.h"

/* Of one vector. In a lane that was not limited, theta is 1 and the change 0. */
typedef struct {
    mask broken[2];
    vec theta, change;
    int row;   /* in the tile */
    int first; /* lane cell */
} mark;

/* Adds one slot's part to a row's bin. Returns false if the tally does not count the row. */
INLINE bool find_bin(const bl_tally *tally, const bl_operator *op, int slot, int cell,
                     bl_index *bin) {
    const bl_state_layout *layout = &op->layout;
    for (unsigned rest = layout->axes[slot]; rest; rest &= rest - 1) {
        const int a = __builtin_ctz(rest);
        const int global = slot == BL_BATCH ? op->sheet_cell[(bl_index)cell * BL_MAX_AXES + a]
                                            : layout->first[slot] + cell;
        const int i = global - tally->region.first[a];
        if (i < 0 || i >= tally->region.count[a]) return false;
        *bin += i * tally->stride[a];
    }
    return true;
}

INLINE void add_to_bin(const bl_tally *tally, bl_index bin, unsigned lower, unsigned upper,
                       double theta, double change) {
    double *const *array = tally->array;
    array[BL_TALLY_LIMITED][bin] += __builtin_popcount(lower | upper);
    array[BL_TALLY_LOWER][bin] += __builtin_popcount(lower);
    array[BL_TALLY_UPPER][bin] += __builtin_popcount(upper);
    double *least_theta = array[BL_TALLY_THETA] + bin;
    double *most_change = array[BL_TALLY_CORRECTION] + bin;
    *least_theta = theta < *least_theta ? theta : *least_theta;
    *most_change = change > *most_change ? change : *most_change;
}

/* Each lane has a bin of its own, and they are adjacent. */
INLINE void add_to_bins(const bl_tally *tally, bl_index bin, const mark *m) {
    const mask counted[] = {[BL_TALLY_LIMITED] = m->broken[BL_LOW] | m->broken[BL_HIGH],
                            [BL_TALLY_LOWER] = m->broken[BL_LOW],
                            [BL_TALLY_UPPER] = m->broken[BL_HIGH]};
    UNROLL for (int a = 0; a < BL_TALLY_ARRAYS; a++) {
        double *bins = tally->array[a] + bin;
        store(bins, a == BL_TALLY_THETA        ? least(m->theta, load(bins))
                    : a == BL_TALLY_CORRECTION ? most(m->change, load(bins))
                                               : load(bins) + where(counted[a], splat(1)));
    }
}

/* The tally counts the lane cells [first, end), and `bin` is that of lane cell 0. */
INLINE void add_mark(const bl_tally *tally, int first, int end, bl_index bin, bl_index stride,
                     const mark *m) {
    const bool whole = m->first >= first && m->first + WIDTH <= end;
    if (whole && stride == 1) {
        add_to_bins(tally, bin + m->first, m);
        return;
    }
    const unsigned lower = bits(m->broken[BL_LOW]);
    const unsigned upper = bits(m->broken[BL_HIGH]);
    if (whole && stride == 0) {
        add_to_bin(tally, bin, lower, upper, least_lane(m->theta), -least_lane(-m->change));
        return;
    }
    for (unsigned rest = lower | upper; rest; rest &= rest - 1) {
        const int lane = __builtin_ctz(rest);
        if (m->first + lane >= first && m->first + lane < end)
            add_to_bin(tally, bin + (m->first + lane) * stride, lower >> lane & 1,
                       upper >> lane & 1, m->theta[lane], m->change[lane]);
    }
}

static void add_marks(const bl_operator *op, const tile *t, const mark marks[], int count,
                      const bl_tally *tally) {
    const int a = op->layout.axis[BL_LANE];
    const int first = tally->region.first[a] - op->layout.first[BL_LANE];
    const bl_index stride = tally->region.count[a] > 1 ? tally->stride[a] : 0;
    bl_index of_tile = -first * stride;
    for (int slot = BL_MIDDLE; slot < BL_SLOTS; slot++)
        if (slot != t->slot && !find_bin(tally, op, slot, t->cell[slot], &of_tile)) return;
    for (const mark *m = marks; m < marks + count; m++) {
        bl_index bin = of_tile;
        if (find_bin(tally, op, t->slot, t->cell[t->slot] + m->row * t->step, &bin))
            add_mark(tally, first, first + tally->region.count[a], bin, stride, m);
    }
}

#endif
