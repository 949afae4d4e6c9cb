/* Adds what the limiter did in a row to the tallies of the limiter maps. */
#ifndef BL_SOLVER_TUNED_MARKS_H
#define BL_SOLVER_TUNED_MARKS_H

#include "solver/tuned/shape.h"

enum { MARKS_SIZE = BL_TALLY_ARRAYS * WIDTH }; /* of one vector */

INLINE vec no_mark(int array) {
    return splat(array == BL_TALLY_THETA ? 1 : 0);
}

INLINE vec merged(int array, vec a, vec b) {
    return array == BL_TALLY_THETA        ? least(a, b)
           : array == BL_TALLY_CORRECTION ? most(a, b)
                                          : a + b;
}

INLINE void merge_one(int array, double *bin, double mark) {
    *bin = merged(array, splat(*bin), splat(mark))[0];
}

/* The lane cells [first, end) of a row that a tally counts, and the bin of lane cell 0, which may
 * lie outside the tally. */
typedef struct {
    int first, end;
    bl_index bin, stride;
} tally_span;

/* Returns false if it counts none. */
static bool find_span(const bl_tally *tally, const bl_operator *op, const int cell[BL_SLOTS],
                      tally_span *span) {
    const bl_state_layout *layout = &op->layout;
    const int lane = layout->axis[BL_LANE];
    span->first = tally->region.first[lane] - layout->first[BL_LANE];
    span->end = span->first + tally->region.count[lane];
    span->stride = tally->region.count[lane] > 1 ? tally->stride[lane] : 0;
    span->bin = -span->first * span->stride;
    for (int slot = BL_MIDDLE; slot < BL_SLOTS; slot++)
        for (unsigned rest = layout->axes[slot]; rest; rest &= rest - 1) {
            const int a = __builtin_ctz(rest);
            const int global = slot == BL_BATCH
                                   ? op->sheet_cell[(bl_index)cell[slot] * BL_MAX_AXES + a]
                                   : layout->first[slot] + cell[slot];
            const int i = global - tally->region.first[a];
            if (i < 0 || i >= tally->region.count[a]) return false;
            span->bin += i * tally->stride[a];
        }
    return span->first < span->end;
}

static void add_marks_to(const bl_tally *tally, tally_span span, const bl_record *record,
                         int count) {
    vec sum[BL_TALLY_ARRAYS];
    UNROLL for (int a = 0; a < BL_TALLY_ARRAYS; a++) sum[a] = no_mark(a);
    for (int k = 0; k < count; k++) {
        const int i = record->marked[k];
        const double *marks = record->marks + (bl_index)k * MARKS_SIZE;
        if (i >= span.end || i + WIDTH <= span.first) continue;
        if (span.stride == 0 && i >= span.first && i + WIDTH <= span.end) {
            UNROLL for (int a = 0; a < BL_TALLY_ARRAYS; a++) sum[a] =
                merged(a, sum[a], load(marks + a * WIDTH));
            continue;
        }
        const mask counted = lanes_before(i, span.end) & ~lanes_before(i, span.first);
        UNROLL for (int a = 0; a < BL_TALLY_ARRAYS; a++) {
            const vec mark = choose(counted, load(marks + a * WIDTH), no_mark(a));
            if (span.stride == 0) {
                sum[a] = merged(a, sum[a], mark);
            } else if (span.stride == 1 && i >= span.first && i + WIDTH <= span.end) {
                double *bins = tally->array[a] + (span.bin + i);
                store(bins, merged(a, load(bins), mark));
            } else {
                for (int j = i > span.first ? i : span.first; j < i + WIDTH && j < span.end; j++)
                    merge_one(a, tally->array[a] + (span.bin + j * span.stride),
                              marks[a * WIDTH + j - i]);
            }
        }
    }
    if (span.stride != 0) return;
    UNROLL for (int a = 0; a < BL_TALLY_ARRAYS; a++) {
        double total = sum[a][0];
        UNROLL for (int lane = 1; lane < WIDTH; lane++) merge_one(a, &total, sum[a][lane]);
        merge_one(a, tally->array[a] + span.bin, total);
    }
}

/* `count` vectors of the row have marks. */
static void add_marks(const bl_operator *op, const int cell[], const bl_record *record, int count) {
    for (int t = 0; t < record->n_tallies; t++) {
        tally_span span;
        if (find_span(record->tallies[t], op, cell, &span))
            add_marks_to(record->tallies[t], span, record, count);
    }
}

#endif
