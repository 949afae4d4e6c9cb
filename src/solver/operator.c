#include "solver/operator.h"

#include "base/memory.h"

#include <float.h>
#include <math.h>
#include <stdlib.h>

static bl_status new_table(const bl_layout *layout, int slot, int entries, double **table,
                           bl_error *error) {
    const size_t cells =
        slot == BL_LANE ? (size_t)layout->blocks * BL_LANES : (size_t)layout->count[slot];
    *table = bl_alloc(cells * (size_t)entries, sizeof **table, "the scheme's tables", error);
    return *table ? BL_OK : BL_FAILED;
}

static bl_index place(int slot, int entries, bl_index cell, int entry) {
    if (slot != BL_LANE) return cell * entries + entry;
    return (cell / BL_LANES * entries + entry) * BL_LANES + cell % BL_LANES;
}

/* Row q of K in the global cell i, for a flow that leaves through the side `out`. */
static void find_matrix_row(const bl_domain *domain, int axis, bl_index i, int out, int q,
                            double row[]) {
    const bl_basis *basis = &domain->grid->basis;
    const int n = basis->n;
    const double *edge = domain->flux[axis].edge + i;
    const double *bracket = domain->flux[axis].factor[axis] + i * n;
    const long double sign = out == BL_HIGH ? 1 : -1;
    const long double entering = sign * edge[!out] * basis->face[!out][q];
    long double weak[BL_MAX_NODES];
    long double sum = entering;
    for (int p = 0; p < n; p++) {
        weak[p] = (long double)basis->w[p] * bracket[p] * basis->slope[p][q] -
                  sign * edge[out] * basis->face[out][q] * basis->face[out][p];
        sum += weak[p];
    }
    const double mass = domain->grid->axis[axis].mass[i * n + q];
    row[0] = (double)(entering / mass);
    for (int p = 1; p < n; p++) row[p] = (double)((weak[p] - (p == q ? sum : 0)) / mass);
}

static bl_status tabulate_matrix(const bl_layout *layout, int slot, int out, double **table,
                                 bl_error *error) {
    const int n = layout->nodes[slot];
    BL_TRY(new_table(layout, slot, n * n, table, error));
    for (int i = 0; i < layout->count[slot]; i++)
        for (int q = 0; q < n; q++) {
            double row[BL_MAX_NODES] = {0};
            find_matrix_row(layout->domain, layout->axis[slot], layout->first[slot] + i, out, q,
                            row);
            for (int p = 0; p < n; p++) (*table)[place(slot, n * n, i, q * n + p)] = row[p];
        }
    return BL_OK;
}

/* Of node q of the local cell i; 1 along an absent slot. */
static double node_mass(const bl_layout *layout, int slot, int i, int q) {
    if (layout->axis[slot] < 0) return 1;
    const bl_index cell = layout->first[slot] + i;
    return layout->domain->grid->axis[layout->axis[slot]].mass[cell * layout->nodes[slot] + q];
}

/* The factor along the slot `other` of the flux along `slot`, times w h. */
static double node_area(const bl_layout *layout, int slot, int other, int i, int q) {
    if (layout->axis[slot] < 0 || layout->axis[other] < 0) return 1;
    const bl_grid *grid = layout->domain->grid;
    const bl_index cell = layout->first[other] + i;
    const double *edges = grid->axis[layout->axis[other]].edges + cell;
    const double *factor = layout->domain->flux[layout->axis[slot]].factor[layout->axis[other]];
    return factor[cell * grid->basis.n + q] * (grid->basis.w[q] * (edges[1] - edges[0]));
}

static bl_status tabulate_factor(const bl_layout *layout, int slot, int other, bl_flux_tables *flux,
                                 bl_error *error) {
    const int n = layout->nodes[other];
    BL_TRY(new_table(layout, other, n, &flux->speed[other], error));
    BL_TRY(new_table(layout, other, n, &flux->area[other], error));
    BL_TRY(BL_NEW(flux->directions[other], layout->count[other], error));
    for (int i = 0; i < layout->count[other]; i++)
        for (int q = 0; q < n; q++) {
            double area = node_area(layout, slot, other, i, q);
            flux->directions[other][i] |= bl_direction_of(area);
            if (other == BL_LANE) area = fabs(area);
            flux->area[other][place(other, n, i, q)] = area;
            flux->speed[other][place(other, n, i, q)] = other == BL_LANE && flux->even_along_lanes
                                                            ? 1
                                                            : area / node_mass(layout, other, i, q);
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
    bl_flux_tables *flux = &op->flux[slot];
    widen_overshoot(op, op->basis.face[BL_LOW]);
    /* Up to degree 1 the faces already hold a line's extremes. */
    if (op->scheme.rule != BL_RULE_PAPER || op->basis.n <= 2) return;
    double x[BL_MAX_LOBATTO - 2];
    flux->n_points = bl_paper_points(op->layout.domain, op->layout.axis[slot]) - 2;
    bl_lobatto_interior(flux->n_points + 2, x);
    for (int k = 0; k < flux->n_points; k++) {
        bl_basis_eval(&op->basis, x[k], flux->point[k]);
        widen_overshoot(op, flux->point[k]);
    }
}

/* A factor that is the volume's own cancels against the mass, but for round-off. */
static bool is_even_along_lanes(const bl_layout *layout, int slot) {
    for (int i = -layout->first[BL_LANE]; i < layout->cells[BL_LANE] - layout->first[BL_LANE]; i++)
        for (int q = 0; q < layout->nodes[BL_LANE]; q++) {
            const double area = fabs(node_area(layout, slot, BL_LANE, i, q));
            if (!(fabs(area / node_mass(layout, BL_LANE, i, q) - 1) <= 2 * DBL_EPSILON))
                return false;
        }
    return true;
}

static bl_status tabulate_flux(bl_operator *op, int slot, bl_error *error) {
    const bl_layout *layout = &op->layout;
    bl_flux_tables *flux = &op->flux[slot];
    flux->even_along_lanes =
        slot != BL_LANE && layout->axis[slot] >= 0 && is_even_along_lanes(layout, slot);
    for (int other = 0; other < BL_SLOTS; other++)
        if (other != slot) BL_TRY(tabulate_factor(layout, slot, other, flux, error));
    if (layout->axis[slot] < 0) return BL_OK;
    flux->lane_directions =
        slot == BL_LANE ? 1 << BL_HIGH
                        : bl_factor_directions(layout->domain, layout->axis[slot],
                                               layout->axis[BL_LANE], 0, layout->cells[BL_LANE]);
    tabulate_points(op, slot);
    BL_TRY(tabulate_matrix(layout, slot, BL_LOW, &flux->matrix[BL_LOW], error));
    return tabulate_matrix(layout, slot, BL_HIGH, &flux->matrix[BL_HIGH], error);
}

static bl_status tabulate_shares(const bl_layout *layout, int slot, double **table,
                                 bl_error *error) {
    const int n = layout->nodes[slot];
    BL_TRY(new_table(layout, slot, n, table, error));
    for (int i = 0; i < layout->count[slot]; i++) {
        double sum = 0;
        for (int q = 0; q < n; q++) sum += node_mass(layout, slot, i, q);
        for (int q = 0; q < n; q++)
            (*table)[place(slot, n, i, q)] = node_mass(layout, slot, i, q) / sum;
    }
    return BL_OK;
}

static bl_status tabulate(bl_operator *op, bl_error *error) {
    for (int slot = 0; slot < BL_SLOTS; slot++) {
        BL_TRY(tabulate_shares(&op->layout, slot, &op->share[slot], error));
        if (slot < BL_FLUX_SLOTS) BL_TRY(tabulate_flux(op, slot, error));
    }
    return BL_OK;
}

bl_status bl_operator_new(const bl_layout *layout, const bl_scheme *scheme, bl_operator **op,
                          bl_error *error) {
    BL_TRY(BL_NEW(*op, 1, error));
    (*op)->layout = *layout;
    (*op)->basis = layout->domain->grid->basis;
    (*op)->scheme = *scheme;
    const bl_status status = tabulate(*op, error);
    if (status != BL_OK) {
        bl_operator_release(*op);
        *op = NULL;
    }
    return status;
}

bl_operator bl_operator_strip(const bl_operator *op, int first, int blocks) {
    bl_operator strip = *op;
    bl_layout *layout = &strip.layout;
    const int before = first * BL_LANES;
    const bl_index n = op->basis.n;
    layout->first[BL_LANE] += before;
    layout->count[BL_LANE] -= before;
    layout->blocks -= first;
    if (layout->blocks > blocks) layout->count[BL_LANE] = (layout->blocks = blocks) * BL_LANES;
    layout->row_size = (bl_index)layout->blocks * layout->cell_nodes * BL_LANES;
    strip.share[BL_LANE] += before * n;
    for (int way = 0; way < 2; way++) strip.flux[BL_LANE].matrix[way] += before * n * n;
    for (int slot = BL_MIDDLE; slot <= BL_OUTER; slot++) {
        strip.flux[slot].speed[BL_LANE] += before * n;
        strip.flux[slot].area[BL_LANE] += before * n;
        strip.flux[slot].directions[BL_LANE] += before;
    }
    return strip;
}

void bl_operator_release(bl_operator *op) {
    if (!op) return;
    for (int slot = 0; slot < BL_FLUX_SLOTS; slot++) {
        bl_flux_tables *flux = &op->flux[slot];
        free(flux->matrix[BL_LOW]);
        free(flux->matrix[BL_HIGH]);
        for (int other = 0; other < BL_SLOTS; other++) {
            free(flux->speed[other]);
            free(flux->area[other]);
            free(flux->directions[other]);
        }
    }
    for (int slot = 0; slot < BL_SLOTS; slot++) free(op->share[slot]);
    free(op);
}
