#include "grid/grid.h"

#include "base/memory.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static bl_status lay_axis(bl_axis *axis, const bl_basis *basis, const double *edges,
                          bl_error *error) {
    const int n = basis->n;
    BL_TRY(BL_NEW(axis->edges, axis->cells + 1, error));
    BL_TRY(BL_NEW(axis->nodes, (bl_index)axis->cells * n, error));
    BL_TRY(BL_NEW(axis->mass, (bl_index)axis->cells * n, error));
    memcpy(axis->edges, edges, ((size_t)axis->cells + 1) * sizeof *edges);
    for (bl_index i = 0; i < axis->cells; i++) {
        const double centre = (edges[i] + edges[i + 1]) / 2;
        const double width = edges[i + 1] - edges[i];
        for (int q = 0; q < n; q++) {
            axis->nodes[i * n + q] = centre + width * basis->x[q];
            axis->mass[i * n + q] = width * basis->w[q];
        }
    }
    return BL_OK;
}

bl_status bl_grid_new(int dims, int degree, const char *const names[], const int cells[],
                      const double *const edges[], bl_grid **grid, bl_error *error) {
    BL_TRY(BL_NEW(*grid, 1, error));
    (*grid)->dims = dims;
    (*grid)->basis = bl_basis_of_degree(degree);
    bl_status status = BL_OK;
    for (int a = 0; a < dims && status == BL_OK; a++) {
        (*grid)->axis[a] = (bl_axis){.name = names[a], .cells = cells[a]};
        status = lay_axis(&(*grid)->axis[a], &(*grid)->basis, edges[a], error);
    }
    if (status != BL_OK) {
        bl_grid_release(*grid);
        *grid = NULL;
    }
    return status;
}

void bl_grid_release(bl_grid *grid) {
    if (!grid) return;
    for (int a = 0; a < grid->dims; a++) {
        free(grid->axis[a].edges);
        free(grid->axis[a].nodes);
        free(grid->axis[a].mass);
    }
    free(grid);
}

int bl_grid_cell_nodes(const bl_grid *grid) {
    int nodes = 1;
    for (int a = 0; a < grid->dims; a++) nodes *= grid->basis.n;
    return nodes;
}

double bl_grid_cells(const bl_grid *grid) {
    double cells = 1;
    for (int a = 0; a < grid->dims; a++) cells *= grid->axis[a].cells;
    return cells;
}

double bl_grid_unknowns(const bl_grid *grid) {
    return bl_grid_cells(grid) * bl_grid_cell_nodes(grid);
}

bl_place_text bl_grid_place(const bl_grid *grid, unsigned axes, const double x[]) {
    bl_place_text place = {""};
    for (int a = 0; a < grid->dims; a++) {
        const size_t used = strlen(place.text);
        if (axes >> a & 1U)
            snprintf(place.text + used, sizeof place.text - used, "%s%s = %.6g", used ? ", " : "",
                     grid->axis[a].name, x[a]);
    }
    return place;
}
