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

static void add_marks_to(const bl_tally *tally, bl_tally_span span, const bl_record *record,
                         int count) {
    vec sum[BL_TALLY_ARRAYS];
    UNROLL for (int a = 0; a < BL_TALLY_ARRAYS; a++) sum[a] = no_mark(a);
    for (int k = 0; k < count; k++) {
        const int i = record->marked[k];
        const double *marks = record->marks + (bl_index)k * MARKS_SIZE;
        if (i >= span.end || i + WIDTH <= span.first) continue;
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
static void add_marks(const bl_layout *layout, const int cell[], const bl_record *record,
                      int count) {
    for (int t = 0; t < record->n_tallies; t++) {
        bl_tally_span span;
        if (bl_tally_span_of(record->tallies[t], layout, cell, &span))
            add_marks_to(record->tallies[t], span, record, count);
    }
}

#endif
