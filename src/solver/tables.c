#include "solver/tables.h"

#include "base/memory.h"

#include <math.h>
#include <stdlib.h>

bl_status bl_amounts_along(const bl_state_layout *layout, int slot, bl_amount_tables *tables,
                           bl_error *error) {
    const int n = layout->nodes[slot];
    if (slot != BL_LANE)
        return BL_NEW(tables->along[slot], (bl_index)layout->count[slot] * n, error);
    BL_TRY(bl_table_along(layout, slot, n, &tables->lane[BL_PARTICLES], error));
    return bl_table_along(layout, slot, n, &tables->lane[BL_ENERGY], error);
}

void bl_amounts_set(const bl_state_layout *layout, int slot, int i, int q, bl_amount value,
                    bl_amount_tables *tables) {
    const bl_index at = bl_table_place(slot, layout->nodes[slot], i, q);
    if (slot == BL_LANE) {
        tables->lane[BL_PARTICLES][at] = value[BL_PARTICLES];
        tables->lane[BL_ENERGY][at] = value[BL_ENERGY];
    } else {
        tables->along[slot][at] = value;
    }
}

void bl_amounts_clear(bl_amount_tables *tables) {
    free(tables->lane[BL_PARTICLES]);
    free(tables->lane[BL_ENERGY]);
    for (int slot = 0; slot < BL_SLOTS; slot++) free(tables->along[slot]);
}

double bl_energy_factor(const bl_domain *domain, int axis, bl_index node) {
    const bl_grid *grid = domain->grid;
    if (axis > 0) return grid->axis[axis].role == BL_ENERGY_AXIS ? grid->axis[axis].nodes[node] : 1;
    return bl_grid_axes(grid, BL_ENERGY_AXIS) ? grid->lapse[node] * grid->lorentz[node] : 0;
}

double bl_energy_factor_at_edge(const bl_domain *domain, int axis, int edge) {
    const bl_grid *grid = domain->grid;
    const double x = grid->axis[axis].edges[edge];
    if (axis > 0) return grid->axis[axis].role == BL_ENERGY_AXIS ? x : 1;
    if (!bl_grid_axes(grid, BL_ENERGY_AXIS)) return 0;
    const double v = domain->edge_velocity ? domain->edge_velocity[edge] : 0;
    return (domain->metric ? bl_metric_lapse(domain->metric, x) : 1) / sqrt((1 - v) * (1 + v));
}

bl_weak_form bl_weak_form_of(const bl_basis *basis, const double edge[2], const double node[]) {
    const long double inward[2] = {edge[BL_LOW], -edge[BL_HIGH]};
    bl_weak_form form = {0};
    for (int q = 0; q < basis->n; q++) {
        long double *inside = form.inside[q];
        for (int p = 0; p < basis->n; p++)
            inside[p] = (long double)basis->w[p] * node[p] * basis->slope[p][q];
        for (int side = 0; side < 2; side++) {
            const long double flux = inward[side] * basis->face[side][q];
            if (inward[side] > 0)
                form.entering[side][q] = flux;
            else
                for (int p = 0; p < basis->n; p++) inside[p] += flux * basis->face[side][p];
        }
        long double on_a_constant = form.entering[BL_LOW][q] + form.entering[BL_HIGH][q];
        for (int p = 0; p < basis->n; p++) on_a_constant += inside[p];
        inside[q] -= on_a_constant;
    }
    return form;
}
