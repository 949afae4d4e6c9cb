#include "grid/grid.h"

#include "base/memory.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static bl_status lay_axis(bl_axis *axis, const bl_basis *basis, const double *edges,
                          bl_error *error) {
    const int n = axis->n = basis->n;
    BL_TRY(BL_NEW(axis->edges, axis->cells + 1, error));
    BL_TRY(BL_NEW(axis->nodes, (bl_index)axis->cells * n, error));
    BL_TRY(BL_NEW(axis->weight, (bl_index)axis->cells * n, error));
    BL_TRY(BL_NEW(axis->mass, (bl_index)axis->cells * n, error));
    memcpy(axis->edges, edges, ((size_t)axis->cells + 1) * sizeof *edges);
    for (bl_index i = 0; i < axis->cells; i++) {
        const double centre = (edges[i] + edges[i + 1]) / 2;
        const double width = edges[i + 1] - edges[i];
        for (int q = 0; q < n; q++) {
            axis->nodes[i * n + q] = centre + width * basis->x[q];
            axis->mass[i * n + q] = axis->weight[i * n + q] = width * basis->w[q];
        }
    }
    return BL_OK;
}

static bl_status start_flat_and_at_rest(bl_grid *grid, bl_error *error) {
    const bl_index nodes = (bl_index)grid->axis[0].cells * grid->axis[0].n;
    BL_TRY(BL_NEW(grid->lapse, nodes, error));
    BL_TRY(BL_NEW(grid->lorentz, nodes, error));
    for (bl_index j = 0; j < nodes; j++) grid->lapse[j] = grid->lorentz[j] = 1;
    return BL_OK;
}

bl_status bl_grid_new(int dims, int degree, const char *const names[], const bl_axis_role roles[],
                      const int cells[], const double *const edges[], bl_grid **grid,
                      bl_error *error) {
    BL_TRY(BL_NEW(*grid, 1, error));
    (*grid)->dims = dims;
    (*grid)->basis = bl_basis_of_degree(degree);
    bl_status status = BL_OK;
    for (int a = 0; a < dims && status == BL_OK; a++) {
        const bl_basis basis = bl_basis_of_degree(roles[a] == BL_SPECIES_AXIS ? 0 : degree);
        (*grid)->axis[a] = (bl_axis){.name = names[a], .role = roles[a], .cells = cells[a]};
        status = lay_axis(&(*grid)->axis[a], &basis, edges[a], error);
    }
    if (status == BL_OK) status = start_flat_and_at_rest(*grid, error);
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
        free(grid->axis[a].weight);
        free(grid->axis[a].mass);
    }
    free(grid->velocity);
    free(grid->lapse);
    free(grid->lorentz);
    free(grid);
}

unsigned bl_grid_axes(const bl_grid *grid, bl_axis_role role) {
    unsigned axes = 0;
    for (int a = 0; a < grid->dims; a++)
        if (grid->axis[a].role == role) axes |= 1U << a;
    return axes;
}

int bl_grid_find(const bl_grid *grid, bl_axis_role role) {
    const unsigned axes = bl_grid_axes(grid, role);
    return axes ? __builtin_ctz(axes) : -1;
}

double bl_grid_node_mass(const bl_grid *grid, const bl_index node[]) {
    double mass = bl_grid_doppler(grid, node);
    for (int a = 0; a < grid->dims; a++) mass *= grid->axis[a].mass[node[a]];
    return mass;
}

int bl_grid_cell_nodes(const bl_grid *grid) {
    int nodes = 1;
    for (int a = 0; a < grid->dims; a++) nodes *= grid->axis[a].n;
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
