/* The limiter, on each cell of the axes with a flux at each node of the others. */
#include "solver/reference/parts.h"
#include "solver/timestep.h"

#include <math.h>

enum { MOST_POINTS = 8 };

typedef struct {
    bl_reference *r;
    unsigned spread; /* the axes over which a layer spreads: those with a flux, but the energy */
    int energy;      /* that axis, if it has a flux; or -1 */
    int n_points[BL_MAX_AXES];
    double basis[BL_MAX_AXES][MOST_POINTS][BL_MAX_NODES]; /* at a line's check points */
    double mark[BL_TALLY_ARRAYS];
    double excess;
} limiter;

static void list_points(limiter *l, int a) {
    const bl_basis *basis = &l->r->grid->basis;
    double x[MOST_POINTS] = {-0.5, 0.5};
    l->n_points[a] = 2;
    if (l->r->scheme->rule == BL_RULE_PAPER) {
        l->n_points[a] = bl_paper_points(l->r->domain, a);
        bl_lobatto_interior(l->n_points[a], x + 2);
    }
    for (int k = 0; k < l->n_points[a]; k++) bl_basis_eval(basis, x[k], l->basis[a][k]);
}

static void find_checked_range(const limiter *l, const bl_index first[], double *low,
                               double *high) {
    const bl_reference *r = l->r;
    *low = INFINITY;
    *high = -INFINITY;
    for (bl_box b = bl_box_from(r, first, 0, l->spread); !b.done; bl_box_next(&b)) {
        const double *f = r->f + bl_reference_place(r, b.node);
        *low = fmin(*low, *f);
        *high = fmax(*high, *f);
        for (int a = 0; a < r->grid->dims; a++)
            for (int k = 0; k < l->n_points[a] && b.node[a] == first[a]; k++) {
                double value = *f;
                for (int p = 1; p < r->grid->basis.n; p++)
                    value += l->basis[a][k][p] * (f[p * r->stride[a]] - *f);
                *low = fmin(*low, value);
                *high = fmax(*high, value);
            }
    }
}

static double mean_over(const bl_reference *r, const bl_index first[], unsigned axes) {
    const double *f = r->f + bl_reference_place(r, first);
    double content = 0;
    double volume = 0;
    for (bl_box b = bl_box_from(r, first, 0, axes); !b.done; bl_box_next(&b)) {
        const double mass = bl_grid_node_mass(r->grid, b.node);
        content += mass * (r->f[bl_reference_place(r, b.node)] - *f);
        volume += mass;
    }
    return *f + content / volume;
}

/* Returns whether values from `low` to `high` need scaling about their mean. */
static bool find_theta(limiter *l, double low, double high, double mean, double *theta) {
    const double f_min = l->r->scheme->f_min;
    const double f_max = l->r->scheme->f_max;
    if (low >= f_min && high <= f_max) return false;
    l->excess = fmax(l->excess, fmax(f_min - mean, mean - f_max));
    *theta = mean > f_min && mean < f_max ? 1 : 0;
    if (*theta > 0 && low < f_min) *theta = (mean - f_min) / (mean - low);
    if (*theta > 0 && high > f_max) *theta = fmin(*theta, (f_max - mean) / (high - mean));
    l->mark[BL_TALLY_LIMITED] = 1;
    if (low < f_min) l->mark[BL_TALLY_LOWER] = 1;
    if (high > f_max) l->mark[BL_TALLY_UPPER] = 1;
    l->mark[BL_TALLY_THETA] = fmin(l->mark[BL_TALLY_THETA], *theta);
    return true;
}

static double scaled(const limiter *l, double mean, double theta, double f) {
    return fmin(fmax(mean + theta * (f - mean), l->r->scheme->f_min), l->r->scheme->f_max);
}

static void limit_layer(limiter *l, const bl_index first[], double mean, double shift) {
    const bl_reference *r = l->r;
    for (bl_box b = bl_box_from(r, first, 0, l->spread); !b.done && shift != 0; bl_box_next(&b))
        r->f[bl_reference_place(r, b.node)] += shift;
    double low = 0;
    double high = 0;
    double theta = 1;
    find_checked_range(l, first, &low, &high);
    const bool limited = find_theta(l, low, high, mean, &theta);
    for (bl_box b = bl_box_from(r, first, 0, l->spread); !b.done; bl_box_next(&b)) {
        double *f = r->f + bl_reference_place(r, b.node);
        const double before = *f - shift;
        if (limited) *f = scaled(l, mean, theta, *f);
        l->mark[BL_TALLY_CORRECTION] = fmax(l->mark[BL_TALLY_CORRECTION], fabs(*f - before));
    }
}

static void limit_cell(limiter *l, const bl_index first[]) {
    const bl_reference *r = l->r;
    const unsigned energy = l->energy < 0 ? 0 : 1U << l->energy;
    double mean[BL_MAX_NODES] = {0};
    double low = INFINITY;
    double high = -INFINITY;
    int e = 0;
    for (bl_box b = bl_box_from(r, first, 0, energy); !b.done; bl_box_next(&b), e++) {
        mean[e] = mean_over(r, b.node, l->spread);
        low = fmin(low, mean[e]);
        high = fmax(high, mean[e]);
    }
    const double whole = energy ? mean_over(r, first, l->spread | energy) : 0;
    double theta = 1;
    const bool shifts = energy && find_theta(l, low, high, whole, &theta);
    e = 0;
    for (bl_box b = bl_box_from(r, first, 0, energy); !b.done; bl_box_next(&b), e++) {
        const double moved = shifts ? scaled(l, whole, theta, mean[e]) : mean[e];
        limit_layer(l, b.node, moved, moved - mean[e]);
    }
}

static void add_to_tally(const limiter *l, const bl_index first[], const bl_tally *tally) {
    bl_index bin = 0;
    for (int a = 0; a < l->r->grid->dims; a++) {
        const bl_index i = first[a] / l->r->grid->axis[a].n - tally->region.first[a];
        if (i < 0 || i >= tally->region.count[a]) return;
        bin += i * tally->stride[a];
    }
    for (int k = 0; k < BL_TALLY_ARRAYS; k++) {
        double *entry = &tally->array[k][bin];
        *entry = k == BL_TALLY_THETA        ? fmin(*entry, l->mark[k])
                 : k == BL_TALLY_CORRECTION ? fmax(*entry, l->mark[k])
                                            : *entry + l->mark[k];
    }
}

static void record_cell(const limiter *l, const bl_index first[], unsigned fluxes) {
    const bl_reference *r = l->r;
    bl_record *record = r->record;
    for (bl_box b = bl_box_from(r, first, 0, fluxes); !b.done; bl_box_next(&b)) {
        record->f_min = fmin(record->f_min, r->f[bl_reference_place(r, b.node)]);
        record->f_max = fmax(record->f_max, r->f[bl_reference_place(r, b.node)]);
    }
    if (l->mark[BL_TALLY_LIMITED] == 0) return;
    record->limited++;
    record->excess = fmax(record->excess, l->excess);
    for (int k = 0; k < record->n_tallies; k++) add_to_tally(l, first, record->tallies[k]);
}

void bl_reference_limit_stage(bl_reference *r) {
    limiter l = {r, .energy = -1};
    unsigned fluxes = 0;
    for (int a = 0; a < r->grid->dims; a++) {
        if (!r->domain->flux[a].edge) continue;
        fluxes |= 1U << a;
        if (r->grid->axis[a].role == BL_ENERGY_AXIS) {
            l.energy = a;
        } else {
            l.spread |= 1U << a;
            list_points(&l, a);
        }
    }
    for (bl_box b = bl_box_of_grid(r, 0, fluxes); !b.done; bl_box_next(&b)) {
        for (int k = 0; k < BL_TALLY_ARRAYS; k++) l.mark[k] = k == BL_TALLY_THETA;
        l.excess = 0;
        if (r->scheme->limiter) limit_cell(&l, b.node);
        if (bl_reference_owns(r, b.node)) record_cell(&l, b.node, fluxes);
    }
}
