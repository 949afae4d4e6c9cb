#include "steady/marks.h"

#include <math.h>

void bl_counts_reset(bl_counts *counts) {
    counts->limited = counts->clamped = 0;
    for (int t = 0; t < counts->n_tallies; t++) bl_tally_reset(counts->tallies[t]);
}

static void add_to_tally(bl_tally *tally, const bl_grid *grid, const bl_index node[],
                         bl_cell_marks marks) {
    bl_index bin = 0;
    for (int a = 0; a < grid->dims; a++) {
        const bl_index at = (int)node[a] / grid->axis[a].n - tally->region.first[a];
        if (at < 0 || at >= tally->region.count[a]) return;
        bin += at * tally->stride[a];
    }
    double *const *array = tally->array;
    array[BL_TALLY_LIMITED][bin] += 1;
    array[BL_TALLY_LOWER][bin] += marks.lower;
    array[BL_TALLY_UPPER][bin] += marks.upper;
    array[BL_TALLY_THETA][bin] = fmin(array[BL_TALLY_THETA][bin], marks.theta);
    array[BL_TALLY_CORRECTION][bin] = fmax(array[BL_TALLY_CORRECTION][bin], marks.correction);
}

void bl_counts_tally(const bl_counts *counts, const bl_mesh *mesh, bl_layer layer,
                     bl_plane_cell cell, int y, bl_cell_marks marks) {
    bl_index node[BL_MAX_AXES] = {0};
    bl_mesh_layer_nodes(mesh, layer, node);
    bl_mesh_place(mesh, cell, 0, 0, (bl_index)y * mesh->n[BL_Y], node);
    for (int t = 0; t < counts->n_tallies; t++)
        add_to_tally(counts->tallies[t], mesh->grid, node, marks);
}
