#include "solver/operator.h"

#include "base/memory.h"
#include "solver/tables.h"
#include "solver/timestep.h"

#include <float.h>
#include <math.h>
#include <stdlib.h>

/* K and X in the global cell i, for a flow that leaves through the side `out`. The speed of such a
 * flow has the direction's sign, so they are those of a unit flow that way, times that sign. */
static void find_matrix(const bl_domain *domain, int axis, bl_index i, int out, double entry[]) {
    const bl_basis *basis = &domain->grid->basis;
    const bl_flux *flux = &domain->flux[axis];
    const int n = basis->n;
    const double sign = out == BL_HIGH ? 1 : -1;
    const double edge[2] = {sign * flux->edge[i], sign * flux->edge[i + 1]};
    double node[BL_MAX_NODES] = {0};
    for (int p = 0; p < n; p++) node[p] = sign * flux->factor[axis][i * n + p];
    const bl_weak_form form = bl_weak_form_of(basis, edge, node);
    for (int q = 0; q < n; q++) {
        const double mass = sign * domain->grid->axis[axis].mass[i * n + q];
        entry[q * n] = (double)(form.entering[!out][q] / mass);
        for (int p = 1; p < n; p++) entry[q * n + p] = (double)(form.inside[q][p] / mass);
        entry[n * n + q] = flux->edge[i + out] * basis->face[out][q] / mass;
    }
}

static bl_status tabulate_matrix(bl_operator *op, int slot, int out, bl_error *error) {
    const bl_state_layout *layout = &op->layout;
    const int n = layout->nodes[slot];
    const int entries = n * (n + (slot == op->clipped_slot));
    double **table = &op->flux[slot].matrix[out];
    BL_TRY(bl_table_along(layout, slot, entries, table, error));
    for (int i = 0; i < layout->count[slot]; i++) {
        double entry[BL_MAX_NODES * (BL_MAX_NODES + 1)] = {0};
        find_matrix(layout->domain, layout->axis[slot], layout->first[slot] + i, out, entry);
        for (int e = 0; e < entries; e++) (*table)[bl_table_place(slot, entries, i, e)] = entry[e];
    }
    return BL_OK;
}

/* Products over the axes of one slot, at one of its nodes. */
typedef struct {
    double mass, energy;
    double area; /* a flux's factors, times w h */
} node_factors;

static node_factors factors_at(const bl_state_layout *layout, int flux, int slot, int i, int q) {
    const bl_domain *domain = layout->domain;
    bl_index node[BL_MAX_AXES] = {0};
    bl_layout_locate(layout, slot, i, q, node);
    node_factors product = {1, 1, 1};
    for (unsigned rest = layout->axes[slot]; rest; rest &= rest - 1) {
        const int b = __builtin_ctz(rest);
        const bl_axis *axis = &domain->grid->axis[b];
        product.mass *= axis->mass[node[b]];
        product.energy *= bl_energy_factor(domain, b, node[b]);
        if (flux >= 0)
            product.area *= domain->flux[flux].factor[b][node[b]] * axis->weight[node[b]];
    }
    return product;
}

static bl_status tabulate_factor(bl_operator *op, int slot, int other, bl_error *error) {
    const bl_state_layout *layout = &op->layout;
    bl_flux_tables *flux = &op->flux[slot];
    const int n = layout->nodes[other];
    BL_TRY(bl_table_along(layout, other, n, &flux->speed[other], error));
    BL_TRY(bl_amounts_along(layout, other, &flux->area, error));
    BL_TRY(BL_NEW(flux->directions[other], layout->count[other], error));
    for (int i = 0; i < layout->count[other]; i++)
        for (int q = 0; q < n; q++) {
            const node_factors at = factors_at(layout, layout->axis[slot], other, i, q);
            const double area = other == BL_LANE ? fabs(at.area) : at.area;
            flux->directions[other][i] |= bl_direction_of(at.area);
            bl_amounts_set(layout, other, i, q, (bl_amount){area, area * at.energy}, &flux->area);
            flux->speed[other][bl_table_place(other, n, i, q)] =
                other == BL_LANE && flux->even_along_lanes ? 1 : area / at.mass;
        }
    return BL_OK;
}

/* A point value lies beyond the nodes' range by at most their spread times the sum of its negative
 * weights. The margin is for round-off. */
static void widen_overshoot(bl_operator *op, const double basis[]) {
    double negative = 0;
    for (int p = 0; p < op->basis.n; p++) negative -= fmin(basis[p], 0);
    op->overshoot = fmax(op->overshoot, negative * 1.01);
}

static void tabulate_points(bl_operator *op, int slot) {
    const bl_domain *domain = op->layout.domain;
    bl_flux_tables *flux = &op->flux[slot];
    widen_overshoot(op, op->basis.face[BL_LOW]);
    /* Up to degree 1 the faces already hold a line's extremes. */
    if (domain->deck->scheme.rule != BL_RULE_PAPER || op->basis.n <= 2) return;
    double x[BL_MAX_LOBATTO - 2];
    flux->n_points = bl_paper_points(domain, op->layout.axis[slot]) - 2;
    op->has_inner_points = true;
    bl_lobatto_interior(flux->n_points + 2, x);
    for (int k = 0; k < flux->n_points; k++) {
        bl_basis_eval(&op->basis, x[k], flux->point[k]);
        widen_overshoot(op, flux->point[k]);
    }
}

/* A factor that is the volume's own, as the energy's always is, cancels against the mass but for
 * round-off. */
static bool is_even_along_lanes(const bl_state_layout *layout, int flux) {
    for (int i = -layout->first[BL_LANE]; i < layout->cells[BL_LANE] - layout->first[BL_LANE]; i++)
        for (int q = 0; q < layout->nodes[BL_LANE]; q++) {
            const node_factors at = factors_at(layout, flux, BL_LANE, i, q);
            if (!(fabs(fabs(at.area) / at.mass - 1) <= 2 * DBL_EPSILON)) return false;
        }
    return true;
}

static bl_directions directions_along(const bl_state_layout *layout, int flux, int slot) {
    const int b = layout->axis[slot];
    return b < 0 || b == flux ? 1 << BL_HIGH : bl_axis_directions(layout->domain, flux, b);
}

static bl_status tabulate_flux(bl_operator *op, int slot, bl_error *error) {
    const bl_state_layout *layout = &op->layout;
    const int a = layout->axis[slot];
    bl_flux_tables *flux = &op->flux[slot];
    flux->even_along_lanes = slot != BL_LANE && a >= 0 &&
                             (layout->energy_slot == BL_LANE || is_even_along_lanes(layout, a));
    for (int other = 0; other < BL_SLOTS; other++)
        if (other != slot) BL_TRY(tabulate_factor(op, slot, other, error));
    if (a < 0) return BL_OK;
    flux->lane_directions = directions_along(layout, a, BL_LANE);
    flux->across_directions = directions_along(layout, a, bl_other_slot(slot));
    if (slot != op->clipped_slot) tabulate_points(op, slot);
    for (int side = 0; side < 2; side++) {
        const int edge = side * layout->cells[slot];
        if (layout->face[slot][side] == BL_INFLOW_FACE)
            flux->opening[side] = layout->domain->flux[a].edge[edge] *
                                  (bl_amount){1, bl_energy_factor_at_edge(layout->domain, a, edge)};
        BL_TRY(tabulate_matrix(op, slot, side, error));
    }
    return BL_OK;
}

static bl_status tabulate_shares(bl_operator *op, int slot, bl_error *error) {
    const bl_state_layout *layout = &op->layout;
    const int n = layout->nodes[slot];
    BL_TRY(bl_table_along(layout, slot, n, &op->share[slot], error));
    for (int i = 0; i < layout->count[slot]; i++) {
        double mass[BL_MAX_NODES] = {0};
        double sum = 0;
        for (int q = 0; q < n; q++) sum += mass[q] = factors_at(layout, -1, slot, i, q).mass;
        for (int q = 0; q < n; q++) op->share[slot][bl_table_place(slot, n, i, q)] = mass[q] / sum;
    }
    return BL_OK;
}

static bl_status tabulate_sheets(bl_operator *op, bl_error *error) {
    const bl_state_layout *layout = &op->layout;
    const bl_grid *grid = layout->domain->grid;
    BL_TRY(BL_NEW(op->sheet_cell, (bl_index)layout->count[BL_BATCH] * BL_MAX_AXES, error));
    for (int sheet = 0; sheet < layout->count[BL_BATCH]; sheet++) {
        bl_index node[BL_MAX_AXES] = {0};
        bl_layout_locate(layout, BL_BATCH, sheet, 0, node);
        for (int a = 0; a < grid->dims; a++)
            op->sheet_cell[(bl_index)sheet * BL_MAX_AXES + a] = (int)(node[a] / grid->axis[a].n);
    }
    return BL_OK;
}

static bl_status tabulate(bl_operator *op, bl_error *error) {
    for (int slot = 0; slot < BL_FLUX_SLOTS; slot++) {
        BL_TRY(tabulate_shares(op, slot, error));
        BL_TRY(tabulate_flux(op, slot, error));
    }
    BL_TRY(tabulate_sheets(op, error));
    return op->layout.domain->grid->velocity ? bl_tabulate_rows(op, error) : BL_OK;
}

bl_status bl_operator_new(const bl_state_layout *layout, bl_operator **op, bl_error *error) {
    const bl_scheme *scheme = &layout->domain->deck->scheme;
    BL_TRY(BL_NEW(*op, 1, error));
    **op = (bl_operator){
        *layout,
        layout->domain->grid->basis,
        .f_min = scheme->limiter ? scheme->f_min : -INFINITY,
        .f_max = scheme->limiter ? scheme->f_max : INFINITY,
        .clipped_slot =
            scheme->limiter && layout->nodes[BL_LANE] > 1 ? layout->energy_slot : BL_NO_SLOT,
    };
    const bl_status status = tabulate(*op, error);
    if (status != BL_OK) {
        bl_operator_release(*op);
        *op = NULL;
    }
    return status;
}

bl_operator bl_operator_strip(const bl_operator *op, int first, int blocks) {
    bl_operator strip = *op;
    bl_state_layout *layout = &strip.layout;
    const int before = first * BL_LANES;
    const bl_index n = op->basis.n;
    layout->first[BL_LANE] += before;
    layout->count[BL_LANE] -= before;
    layout->blocks -= first;
    if (layout->blocks > blocks) layout->count[BL_LANE] = (layout->blocks = blocks) * BL_LANES;
    layout->row_size = (bl_index)layout->blocks * layout->cell_nodes * BL_LANES;
    strip.share[BL_LANE] += before * n;
    for (int way = 0; way < 2; way++) strip.flux[BL_LANE].matrix[way] += before * n * n;
    for (int slot = BL_MIDDLE; slot <= BL_OUTER; slot++)
        strip.flux[slot].speed[BL_LANE] += before * n;
    return strip;
}

void bl_operator_release(bl_operator *op) {
    if (!op) return;
    for (int slot = 0; slot < BL_FLUX_SLOTS; slot++) {
        bl_flux_tables *flux = &op->flux[slot];
        free(flux->matrix[BL_LOW]);
        free(flux->matrix[BL_HIGH]);
        bl_amounts_clear(&flux->area);
        for (int other = 0; other < BL_SLOTS; other++) {
            free(flux->speed[other]);
            free(flux->directions[other]);
        }
        free(op->share[slot]);
    }
    bl_row_tables_clear(&op->moving);
    free(op->sheet_cell);
    free(op);
}
