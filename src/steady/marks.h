/* The record of what a limiter did. */
#ifndef BL_STEADY_MARKS_H
#define BL_STEADY_MARKS_H

#include "grid/tally.h"
#include "steady/mesh.h"

/* A cell is `clamped` if it misses the bounds by more than this share of the largest value. */
#define BL_CLAMP_ROUND_OFF 1e-12

/* Of a cell that was limited. */
typedef struct {
    bool lower, upper;
    double theta, correction;
} bl_cell_marks;

typedef struct {
    int64_t limited, clamped; /* on this rank */
    int n_tallies;
    bl_tally *const *tallies;
} bl_counts;

void bl_counts_reset(bl_counts *counts);

/* Adds cell y of a column to the tallies, but not to the two counts. */
void bl_counts_tally(const bl_counts *counts, const bl_mesh *mesh, bl_layer layer,
                     bl_plane_cell cell, int y, bl_cell_marks marks);

#endif
