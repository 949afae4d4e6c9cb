/* The operator's tables for each row, in moving matter. A flow may then reverse along a line, so a
 * line can take values through both its faces or through neither. Its row is taken as flowing both
 * ways: each direction brings in the values of one face, and one of them has the terms inside. */
#include "base/memory.h"
#include "solver/tables.h"

#include <assert.h>
#include <stdlib.h>

static bl_index count_rows(const bl_state_layout *layout) {
    return (bl_index)layout->count[BL_MIDDLE] * layout->count[BL_OUTER];
}

static double mass_at(const bl_grid *grid, const bl_index node[]) {
    return grid->axis[0].mass[node[0]] * grid->axis[1].mass[node[1]] * bl_grid_doppler(grid, node);
}

static void tabulate_lanes(bl_operator *op, const int cell[]) {
    const bl_state_layout *layout = &op->layout;
    const bl_domain *domain = layout->domain;
    const bl_grid *grid = domain->grid;
    const bl_index row = bl_row_number(op, cell);
    const int n = op->basis.n;
    double *share = op->moving.share + row * n * (n + 1);
    double total = 0;
    for (int o = 0; o < n; o++) {
        for (int m = 0; m < n; m++) {
            bl_index node[BL_MAX_AXES] = {0};
            bl_layout_locate(layout, BL_MIDDLE, cell[BL_MIDDLE], m, node);
            bl_layout_locate(layout, BL_OUTER, cell[BL_OUTER], o, node);
            const double area = bl_joint_at_node(domain, layout->axis[BL_LANE], node) *
                                grid->axis[0].weight[node[0]] * grid->axis[1].weight[node[1]];
            const double energy =
                bl_energy_factor(domain, 0, node[0]) * bl_grid_doppler(grid, node);
            const bl_index line = (row * n + o) * n + m;
            op->moving.lane_speed[line] = area / mass_at(grid, node);
            op->moving.lane_area[line] = (bl_amount){area, area * energy};
            op->moving.lane_directions[row] |= bl_direction_of(area);
            share[n * n + o] += share[o * n + m] = mass_at(grid, node);
        }
        for (int m = 0; m < n; m++) share[o * n + m] /= share[n * n + o];
        total += share[n * n + o];
    }
    for (int o = 0; o < n; o++) share[n * n + o] /= total;
}

/* The line along `slot` at node j of the other slot. */
static void tabulate_line(bl_operator *op, int slot, const int cell[], int j) {
    const bl_state_layout *layout = &op->layout;
    const bl_domain *domain = layout->domain;
    const int a = layout->axis[slot];
    const int n = op->basis.n;
    bl_index node[BL_MAX_AXES] = {0};
    bl_layout_locate(layout, bl_other_slot(slot), cell[bl_other_slot(slot)], j, node);
    double edge[2];
    double inside[BL_MAX_NODES] = {0};
    double mass[BL_MAX_NODES] = {0};
    for (int side = 0; side < 2; side++) {
        node[a] = layout->first[slot] + cell[slot] + side;
        edge[side] = bl_joint_at_edge(domain, a, node);
    }
    for (int q = 0; q < n; q++) {
        bl_layout_locate(layout, slot, cell[slot], q, node);
        inside[q] = bl_joint_at_node(domain, a, node);
        mass[q] = mass_at(domain->grid, node) / domain->grid->axis[!a].weight[node[!a]];
    }
    const bl_weak_form form = bl_weak_form_of(&op->basis, edge, inside);
    const int with_inside = bl_row_directions(op, slot, cell) >> BL_HIGH & 1 ? BL_HIGH : BL_LOW;
    for (int way = 0; way < 2; way++) {
        double *matrix = op->moving.matrix[slot][way] + (bl_row_number(op, cell) * n + j) * n * n;
        for (int q = 0; q < n; q++) {
            matrix[q * n] = (double)(form.entering[!way][q] / mass[q]);
            for (int p = 1; p < n && way == with_inside; p++)
                matrix[q * n + p] = (double)(form.inside[q][p] / mass[q]);
        }
    }
}

/* The flux's own axis has its factor of the energy in the opening. */
static void tabulate_face(bl_operator *op, int slot, int side) {
    const bl_state_layout *layout = &op->layout;
    const bl_domain *domain = layout->domain;
    const bl_grid *grid = domain->grid;
    const int a = layout->axis[slot];
    const bl_node_range across = bl_layout_nodes(layout, !a);
    bl_index node[2];
    node[a] = side * layout->cells[slot];
    for (bl_index j = 0; j < across.count; j++) {
        node[!a] = across.first + j;
        const double v = (a == 0 ? domain->edge_velocity : grid->velocity)[node[0]];
        const double mu = (a == 1 ? grid->axis[1].edges : grid->axis[1].nodes)[node[1]];
        const double area = bl_joint_at_edge(domain, a, node) * grid->axis[!a].weight[node[!a]];
        op->moving.area[slot][side][j] =
            area * (bl_amount){1, bl_energy_factor(domain, !a, node[!a]) * (1 + v * mu)};
    }
}

static bl_status tabulate_across(bl_operator *op, int slot, bl_error *error) {
    const bl_state_layout *layout = &op->layout;
    const bl_grid *grid = layout->domain->grid;
    const int a = layout->axis[slot];
    const int other = bl_other_slot(slot);
    bl_node_range nodes[2] = {bl_all_nodes(grid, 0), bl_all_nodes(grid, 1)};
    op->flux[slot].across_directions = bl_joint_directions(layout->domain, a, nodes);
    for (int i = 0; i < layout->count[other]; i++) {
        nodes[!a] = bl_nodes_of_cells(grid, !a, layout->first[other] + i, 1);
        op->flux[slot].directions[other][i] = bl_joint_directions(layout->domain, a, nodes);
    }
    for (int side = 0; side < 2; side++) {
        BL_TRY(
            BL_NEW(op->moving.matrix[slot][side], count_rows(layout) * layout->cell_nodes, error));
        BL_TRY(BL_NEW(op->moving.area[slot][side], bl_layout_nodes(layout, !a).count, error));
        tabulate_face(op, slot, side);
    }
    return BL_OK;
}

bl_status bl_tabulate_rows(bl_operator *op, bl_error *error) {
    const bl_state_layout *layout = &op->layout;
    assert(layout->energy_slot == BL_LANE && layout->axis[BL_MIDDLE] + layout->axis[BL_OUTER] == 1);
    const bl_index rows = count_rows(layout);
    bl_row_tables *tables = &op->moving;
    BL_TRY(BL_NEW(tables->lane_speed, rows * layout->lines, error));
    BL_TRY(BL_NEW(tables->lane_area, rows * layout->lines, error));
    BL_TRY(BL_NEW(tables->lane_directions, rows, error));
    BL_TRY(BL_NEW(tables->share, rows * (layout->lines + op->basis.n), error));
    BL_TRY(tabulate_across(op, BL_MIDDLE, error));
    BL_TRY(tabulate_across(op, BL_OUTER, error));
    int cell[BL_SLOTS] = {0};
    for (cell[BL_OUTER] = 0; cell[BL_OUTER] < layout->count[BL_OUTER]; cell[BL_OUTER]++)
        for (cell[BL_MIDDLE] = 0; cell[BL_MIDDLE] < layout->count[BL_MIDDLE]; cell[BL_MIDDLE]++) {
            tabulate_lanes(op, cell);
            for (int j = 0; j < op->basis.n; j++) {
                tabulate_line(op, BL_MIDDLE, cell, j);
                tabulate_line(op, BL_OUTER, cell, j);
            }
        }
    return BL_OK;
}

double bl_row_tables_bytes(const bl_state_layout *layout) {
    if (!layout->domain->grid->velocity) return 0;
    const int entries = 4 * layout->cell_nodes + 4 * layout->lines + layout->nodes[BL_LANE];
    return (double)count_rows(layout) * entries * sizeof(double);
}

void bl_row_tables_clear(bl_row_tables *tables) {
    free(tables->lane_speed);
    free(tables->lane_area);
    free(tables->lane_directions);
    free(tables->share);
    for (int k = 0; k < 2 * BL_FLUX_SLOTS; k++) {
        free(tables->matrix[k / 2][k % 2]);
        free(tables->area[k / 2][k % 2]);
    }
}
