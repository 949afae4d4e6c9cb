#include "solver/operator.h"

#include "base/memory.h"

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

/* The factor along the slot `other` of the flux along `slot`. */
static bl_status tabulate_factor(const bl_layout *layout, int slot, int other, bl_flux_tables *flux,
                                 bl_error *error) {
    const bl_domain *domain = layout->domain;
    const int a = layout->axis[slot];
    const int b = layout->axis[other];
    const int n = layout->nodes[other];
    const bl_axis *along = &domain->grid->axis[b];
    BL_TRY(new_table(layout, other, n, &flux->speed[other], error));
    BL_TRY(new_table(layout, other, n, &flux->area[other], error));
    if (other == BL_LANE)
        flux->lane_directions = bl_factor_directions(domain, a, b, 0, along->cells);
    else
        BL_TRY(BL_NEW(flux->directions[other], layout->count[other], error));
    for (int i = 0; i < layout->count[other]; i++) {
        const bl_index cell = layout->first[other] + i;
        if (other != BL_LANE)
            flux->directions[other][i] = bl_factor_directions(domain, a, b, (int)cell, 1);
        for (int q = 0; q < n; q++) {
            const double factor = domain->flux[a].factor[b][cell * n + q];
            const double area =
                (other == BL_LANE ? fabs(factor) : factor) *
                (domain->grid->basis.w[q] * (along->edges[cell + 1] - along->edges[cell]));
            flux->area[other][place(other, n, i, q)] = area;
            flux->speed[other][place(other, n, i, q)] = area / along->mass[cell * n + q];
        }
    }
    return BL_OK;
}

static bl_status tabulate_flux(bl_operator *op, int slot, bl_error *error) {
    const bl_layout *layout = &op->layout;
    bl_flux_tables *flux = &op->flux[slot];
    flux->lane_directions = 1 << BL_HIGH;
    for (int out = 0; out < 2; out++)
        BL_TRY(tabulate_matrix(layout, slot, out, &flux->matrix[out], error));
    for (int other = 0; other < BL_SLOTS; other++)
        if (other != slot && layout->axis[other] >= 0)
            BL_TRY(tabulate_factor(layout, slot, other, flux, error));
    if (op->scheme.rule == BL_RULE_PAPER && op->basis.n > 2) {
        /* Up to degree 1 the faces already hold a line's extremes. */
        double x[BL_MAX_LOBATTO - 2];
        flux->n_points = bl_paper_points(layout->domain, layout->axis[slot]) - 2;
        bl_lobatto_interior(flux->n_points + 2, x);
        for (int k = 0; k < flux->n_points; k++) bl_basis_eval(&op->basis, x[k], flux->point[k]);
    }
    return BL_OK;
}

static bl_status tabulate_shares(const bl_layout *layout, int slot, double **table,
                                 bl_error *error) {
    const int n = layout->nodes[slot];
    BL_TRY(new_table(layout, slot, n, table, error));
    for (int i = 0; i < layout->count[slot]; i++) {
        const double *mass = layout->domain->grid->axis[layout->axis[slot]].mass +
                             (bl_index)(layout->first[slot] + i) * n;
        double sum = 0;
        for (int q = 0; q < n; q++) sum += mass[q];
        for (int q = 0; q < n; q++) (*table)[place(slot, n, i, q)] = mass[q] / sum;
    }
    return BL_OK;
}

static bl_status tabulate(bl_operator *op, bl_error *error) {
    for (int slot = 0; slot < BL_SLOTS; slot++) {
        if (op->layout.axis[slot] < 0) continue;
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
