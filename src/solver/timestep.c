#include "solver/timestep.h"

#include "base/memory.h"

#include <float.h>
#include <math.h>
#include <stdlib.h>

static const double SAFETY = 0.95;
static const double STABLE_COURANT[BL_MAX_NODES] = {1, 1.0 / 3, 0.209, 0.130};

const bl_runge_kutta *bl_runge_kutta_of_degree(int degree) {
    static const bl_runge_kutta methods[] = {
        {1, {{1, 0, 1}}},
        {2, {{1, 0, 0.5}, {0.5, 1, 0.5}}},
        {3, {{1, 0, 1.0 / 6}, {0.25, 1, 1.0 / 6}, {2.0 / 3, 0.5, 2.0 / 3}}},
    };
    return &methods[degree < 2 ? degree : 2];
}

/* Both sharp limits are the largest, over nodes or over cells, of a rate of outflow: a sum over the
 * fluxes of products of one entry from each axis. An entry has a part for each direction. Across
 * the flux these are the negative and positive parts of its factor; along it, what leaves through
 * the low and the high face. */
typedef struct {
    double low, high;
} pair;

typedef struct {
    pair flux[BL_MAX_AXES];
} entry;

typedef struct {
    int dims;
    bl_index count[BL_MAX_AXES];
    entry *entries[BL_MAX_AXES];
    double rest[BL_MAX_AXES + 1][BL_MAX_AXES]; /* [a][flux]: bounds the product over axes from a */
    double largest;
} rates;

/* Adds node j of an axis to an entry of the given mass. */
static void add_node(const bl_domain *domain, int axis, bl_index j, double mass, entry *e) {
    const bl_basis *basis = &domain->grid->basis;
    const double *edges = domain->grid->axis[axis].edges + j / basis->n;
    const double measure = basis->w[j % basis->n] * (edges[1] - edges[0]);
    for (int a = 0; a < domain->grid->dims; a++) {
        const bl_flux *flux = &domain->flux[a];
        if (!flux->edge) continue;
        if (a == axis) {
            e->flux[a].low += flux->edge[j / basis->n] * basis->face[0][j % basis->n] / mass;
            e->flux[a].high += flux->edge[j / basis->n + 1] * basis->face[1][j % basis->n] / mass;
        } else {
            e->flux[a].low += fmax(-flux->factor[axis][j], 0) * measure / mass;
            e->flux[a].high += fmax(flux->factor[axis][j], 0) * measure / mass;
        }
    }
}

/* One entry for every `group` nodes: 1 for the nodes' rates, n for the cells'. */
static bl_status tabulate(const bl_domain *domain, int group, rates *r, bl_error *error) {
    const bl_grid *grid = domain->grid;
    for (int a = 0; a < grid->dims; a++) r->rest[grid->dims][a] = 1;
    for (int b = grid->dims - 1; b >= 0; b--) {
        r->count[b] = (bl_index)grid->axis[b].cells * grid->basis.n / group;
        BL_TRY(BL_NEW(r->entries[b], r->count[b], error));
        for (bl_index i = 0; i < r->count[b]; i++) {
            double mass = 0;
            for (int q = 0; q < group; q++) mass += grid->axis[b].mass[i * group + q];
            for (int q = 0; q < group; q++)
                add_node(domain, b, i * group + q, mass, &r->entries[b][i]);
            for (int a = 0; a < grid->dims; a++) {
                const pair p = r->entries[b][i].flux[a];
                const double size = a == b ? fmax(p.low, p.high) : p.low + p.high;
                r->rest[b][a] = fmax(r->rest[b][a], size * r->rest[b + 1][a]);
            }
        }
    }
    return BL_OK;
}

/* Branch and bound, since a large grid has too many nodes to visit. `across` holds each flux's
 * product over the axes before `axis`, and `along` its own entry once that axis is passed. */
static void search(rates *r, int axis, const entry *across, entry *along) {
    const bool last = axis + 1 == r->dims || axis + 1 == BL_MAX_AXES;
    for (bl_index i = 0; i < r->count[axis]; i++) {
        entry product = *across;
        double bound = 0;
        for (int a = 0; a < r->dims; a++) {
            const pair p = across->flux[a];
            const pair e = r->entries[axis][i].flux[a];
            if (a == axis)
                along->flux[a] = e;
            else
                product.flux[a] =
                    (pair){p.low * e.high + p.high * e.low, p.low * e.low + p.high * e.high};
            const pair v = product.flux[a];
            const pair out = a <= axis ? along->flux[a] : (pair){1, 1};
            if (last)
                bound += v.low * out.low + v.high * out.high;
            else
                bound += (v.low + v.high) * fmax(fmax(out.low, out.high), 0) * r->rest[axis + 1][a];
        }
        if (last)
            r->largest = fmax(r->largest, bound);
        else if (bound > r->largest * (1 + 1e-12))
            search(r, axis + 1, &product, along);
    }
}

static bl_status largest_rate(const bl_domain *domain, int group, double *rate, bl_error *error) {
    rates r = {.dims = domain->grid->dims};
    const bl_status status = tabulate(domain, group, &r, error);
    entry across = {{{0, 1}, {0, 1}, {0, 1}, {0, 1}}};
    entry along = across;
    if (status == BL_OK) search(&r, 0, &across, &along);
    for (int b = 0; b < BL_MAX_AXES; b++) free(r.entries[b]);
    *rate = r.largest;
    return status;
}

int bl_paper_points(const bl_domain *domain, int axis) {
    const int degree = domain->grid->basis.n - 1;
    const bl_geometry *geometry = domain->geometry;
    return (degree * geometry->lobatto[axis].per_degree + geometry->lobatto[axis].extra + 1) / 2;
}

static double paper_step(const bl_domain *domain) {
    double shortest = INFINITY;
    int fluxes = 0;
    for (int a = 0; a < domain->grid->dims; a++) {
        if (!domain->flux[a].edge) continue;
        const int points = bl_paper_points(domain, a);
        const double end_weight = 1.0 / (points * (points - 1));
        shortest = fmin(shortest, end_weight * domain->geometry->paper_crossing_time(domain, a));
        fluxes++;
    }
    return shortest / fluxes;
}

bl_status bl_full_step(const bl_domain *domain, const bl_scheme *scheme, double *dt,
                       bl_error *error) {
    const int n = domain->grid->basis.n;
    double node_rate = 0;
    double cell_rate = 0;
    BL_TRY(largest_rate(domain, 1, &node_rate, error));
    BL_TRY(largest_rate(domain, n, &cell_rate, error));
    double step = SAFETY / fmax(node_rate, cell_rate / STABLE_COURANT[n - 1]);
    if (scheme->rule == BL_RULE_PAPER) step = fmin(step, paper_step(domain));
    /* Where nothing flows, as with one mu cell at degree 0, any step will do. */
    *dt = scheme->cfl * fmin(step, FLT_MAX);
    if (!isnormal(*dt))
        return BL_FAIL(error, BL_BAD_INPUT,
                       "the time step is %g; check the grid, its units and scheme.cfl", *dt);
    return BL_OK;
}
