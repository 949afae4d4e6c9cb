/* Going over the nodes of the whole grid. */
#include "solver/reference/parts.h"

#include <math.h>

bl_box bl_box_of_grid(const bl_reference *r, unsigned fixed, unsigned by_cell) {
    bl_box box = {.dims = r->grid->dims};
    for (int a = 0; a < box.dims; a++) {
        box.step[a] = by_cell >> a & 1U ? r->grid->axis[a].n : 1;
        box.count[a] = fixed >> a & 1U ? 1 : r->nodes[a] / box.step[a];
    }
    return box;
}

bl_box bl_box_from(const bl_reference *r, const bl_index node[], unsigned whole, unsigned in_cell) {
    bl_box box = {.dims = r->grid->dims};
    for (int a = 0; a < box.dims; a++) {
        box.node[a] = box.first[a] = node[a];
        box.step[a] = 1;
        box.count[a] = whole >> a & 1U ? r->nodes[a] : in_cell >> a & 1U ? r->grid->axis[a].n : 1;
    }
    return box;
}

void bl_box_next(bl_box *box) {
    for (int a = box->dims - 1; a >= 0; a--) {
        box->node[a] += box->step[a];
        if (box->node[a] < box->first[a] + box->count[a] * box->step[a]) return;
        box->node[a] = box->first[a];
    }
    box->done = true;
}

bl_index bl_reference_place(const bl_reference *r, const bl_index node[]) {
    bl_index place = 0;
    for (int a = 0; a < r->grid->dims; a++) place += node[a] * r->stride[a];
    return place;
}

bool bl_reference_owns(const bl_reference *r, const bl_index node[]) {
    const bl_block *block = &r->field->block;
    for (int a = 0; a < r->grid->dims; a++) {
        const bl_index j = node[a] - (bl_index)block->first[a] * r->grid->axis[a].n;
        if (j < 0 || j >= (bl_index)block->count[a] * r->grid->axis[a].n) return false;
    }
    return true;
}

void bl_reference_note(bl_reference *r, bl_status status, const bl_error *error) {
    if (status == BL_OK || r->status != BL_OK) return;
    r->status = status;
    r->error = *error;
}

double bl_reference_energy(const bl_reference *r, const bl_index node[], int face) {
    const bl_grid *grid = r->grid;
    const int e = bl_grid_find(grid, BL_ENERGY_AXIS);
    if (e < 0) return 0;
    const double energy = (face == e ? grid->axis[e].edges : grid->axis[e].nodes)[node[e]];
    const double lapse = face != 0 ? grid->lapse[node[0]]
                         : r->domain->metric
                             ? bl_metric_lapse(r->domain->metric, grid->axis[0].edges[node[0]])
                             : 1;
    if (!grid->velocity) return lapse * energy;
    const double v = (face == 0 ? r->domain->edge_velocity : grid->velocity)[node[0]];
    const double mu = (face == 1 ? grid->axis[1].edges : grid->axis[1].nodes)[node[1]];
    return lapse * energy * (1 + v * mu) / sqrt(1 - v * v);
}
