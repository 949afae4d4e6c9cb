/* A large grid has too many nodes to visit, so the largest rate is found by branch and bound. */
#include "solver/outflow.h"

#include "base/memory.h"

#include <assert.h>
#include <math.h>
#include <stdlib.h>

/* A rate is a sum over the fluxes of products of one entry from each axis. An entry has a part for
 * each direction. Across the flux these are the negative and positive parts of its factor; along
 * it, what leaves through the low and the high face. */
typedef struct {
    double low, high;
} pair;

enum { MOST_AXES = 4 }; /* of a geometry's own */

typedef struct {
    pair flux[MOST_AXES];
} entry;

/* Successive entries of an axis, with the least and the largest of each of their parts. */
typedef struct {
    const entry *first;
    bl_index count;
    entry floor, ceiling;
} span;

/* The widths of a uniform axis differ by round-off, which is not worth searching through. */
static const double TOLERANCE = 1e-9;

static double larger(double a, double b) {
    return a > b ? a : b;
}

static int group_size(const bl_grid *grid, bl_outflow what, int axis) {
    return what.whole >> axis & 1U ? grid->axis[axis].n : 1;
}

static bl_index count_groups(const bl_grid *grid, bl_outflow what, int axis) {
    return (bl_index)grid->axis[axis].cells * grid->axis[axis].n / group_size(grid, what, axis);
}

/* Adds node j of an axis to an entry of the given mass. */
static void add_node(const bl_domain *domain, bl_outflow what, int axis, bl_index j, double mass,
                     entry *e) {
    const bl_basis *basis = &domain->grid->basis;
    const bl_index cell = j / basis->n;
    const bl_index q = j % basis->n;
    const double measure = domain->grid->axis[axis].weight[j];
    const double least = what.clipped >> axis & 1U ? 0 : -INFINITY;
    for (int a = 0; a < domain->grid->dims; a++) {
        const bl_flux *flux = &domain->flux[a];
        if (!(what.fluxes >> a & 1U)) continue;
        if (a == axis) {
            e->flux[a].low += flux->edge[cell] * larger(basis->face[0][q], least) / mass;
            e->flux[a].high += flux->edge[cell + 1] * larger(basis->face[1][q], least) / mass;
        } else {
            e->flux[a].low += larger(-flux->factor[axis][j], 0) * measure / mass;
            e->flux[a].high += larger(flux->factor[axis][j], 0) * measure / mass;
        }
    }
}

/* Like nodes of successive cells are put side by side, so that neighbouring entries are alike. */
static void tabulate(const bl_domain *domain, bl_outflow what, int axis, entry entries[]) {
    const bl_axis *along = &domain->grid->axis[axis];
    const int n = along->n;
    const int group = group_size(domain->grid, what, axis);
    for (bl_index j = 0; j < (bl_index)along->cells * n; j += group) {
        double mass = 0;
        for (int q = 0; q < group; q++) mass += along->mass[j + q];
        for (int q = 0; q < group; q++)
            add_node(domain, what, axis, j + q, mass, &entries[j % n * along->cells + j / n]);
    }
}

static span span_of(const entry *first, bl_index count) {
    span s = {first, count, *first, *first};
    for (bl_index i = 1; i < count; i++)
        for (int a = 0; a < MOST_AXES; a++) {
            const pair e = first[i].flux[a];
            pair *floor = &s.floor.flux[a];
            pair *ceiling = &s.ceiling.flux[a];
            *floor = (pair){-larger(-floor->low, -e.low), -larger(-floor->high, -e.high)};
            *ceiling = (pair){larger(ceiling->low, e.low), larger(ceiling->high, e.high)};
        }
    return s;
}

/* No rate in the box is larger, and it is the rate itself when the box holds just one. Along the
 * axis `lowered`, if there is one, the floor stands in for the ceiling. */
static double bound(const span box[], int dims, int lowered) {
    double sum = 0;
    for (int a = 0; a < dims; a++) {
        pair across = {0, 1};
        pair out = {0, 0};
        bool exact = true;
        for (int b = 0; b < dims; b++) {
            const pair e = (b == lowered ? box[b].floor : box[b].ceiling).flux[a];
            if (b == a) {
                out = e;
                continue;
            }
            across = (pair){across.low * e.high + across.high * e.low,
                            across.low * e.low + across.high * e.high};
            exact &= box[b].count == 1;
        }
        sum += across.low * (exact ? out.low : larger(out.low, 0)) +
               across.high * (exact ? out.high : larger(out.high, 0));
    }
    return sum;
}

/* Halves the box along the axis that leaves the rate most in doubt; the higher half goes first. */
static void search(span box[], int dims, double *largest) {
    int axis = -1;
    double least = INFINITY;
    for (int a = 0; a < dims; a++) {
        if (box[a].count == 1) continue;
        const double lowered = bound(box, dims, a);
        if (axis >= 0 && lowered >= least) continue;
        axis = a;
        least = lowered;
    }
    if (axis < 0) {
        *largest = larger(*largest, bound(box, dims, -1));
        return;
    }
    const span whole = box[axis];
    const bl_index half = whole.count / 2;
    const span halves[2] = {span_of(whole.first, half),
                            span_of(whole.first + half, whole.count - half)};
    double bounds[2];
    for (int k = 0; k < 2; k++) {
        box[axis] = halves[k];
        bounds[k] = bound(box, dims, -1);
    }
    for (int turn = 0; turn < 2; turn++) {
        const int k = turn ^ (bounds[1] > bounds[0]);
        box[axis] = halves[k];
        if (bounds[k] > *largest * (1 + TOLERANCE)) search(box, dims, largest);
    }
    box[axis] = whole;
}

/* What leaves a node of moving matter along space or mu, through either face. */
static double leaving_node(const bl_domain *domain, int axis, const bl_index node[2]) {
    const bl_grid *grid = domain->grid;
    const int n = grid->basis.n;
    double sum = 0;
    for (int side = 0; side < 2; side++) {
        bl_index edge[2] = {node[0], node[1]};
        edge[axis] = node[axis] / n + side;
        const double flux = bl_joint_at_edge(domain, axis, edge);
        sum += larger(side ? flux : -flux, 0) * grid->basis.face[side][node[axis] % n];
    }
    return sum * grid->axis[!axis].weight[node[!axis]];
}

/* The rate of the group of nodes that starts at `first` along space and mu. `energy` has the
 * largest outflow along that axis for each unit of its flux's joint factor. */
static double moving_rate(const bl_domain *domain, bl_outflow what, const bl_index first[2],
                          pair energy) {
    const bl_grid *grid = domain->grid;
    double mass = 0;
    double leaving = 0;
    bl_index j[2];
    for (j[0] = first[0]; j[0] < first[0] + group_size(grid, what, 0); j[0]++)
        for (j[1] = first[1]; j[1] < first[1] + group_size(grid, what, 1); j[1]++) {
            mass += grid->axis[0].mass[j[0]] * grid->axis[1].mass[j[1]] * bl_grid_doppler(grid, j);
            for (int a = 0; a < 2; a++)
                if (what.fluxes >> a & 1U) leaving += leaving_node(domain, a, j);
            const double shift = bl_joint_at_node(domain, 2, j) * grid->axis[0].weight[j[0]] *
                                 grid->axis[1].weight[j[1]];
            leaving += shift > 0 ? shift * energy.high : -shift * energy.low;
        }
    return leaving / mass;
}

/* Only the energy is a factor by itself here, so every group along space and mu is visited. */
static double largest_moving_rate(const bl_domain *domain, bl_outflow what, pair energy) {
    const bl_grid *grid = domain->grid;
    double largest = 0;
    for (bl_index i = 0; i < count_groups(grid, what, 0); i++)
        for (bl_index j = 0; j < count_groups(grid, what, 1); j++) {
            const bl_index first[2] = {i * group_size(grid, what, 0),
                                       j * group_size(grid, what, 1)};
            largest = larger(largest, moving_rate(domain, what, first, energy));
        }
    return largest;
}

bl_status bl_largest_outflow_rate(const bl_domain *domain, bl_outflow what, double *rate,
                                  bl_error *error) {
    const bl_grid *grid = domain->grid;
    /* The axes that a deck adds have the same factor in the fluxes as in the volume. */
    const int dims = grid->velocity ? 3 : domain->geometry->space.dims;
    assert(dims <= MOST_AXES);
    bl_index total = 0;
    for (int a = 0; a < dims; a++) total += count_groups(grid, what, a);
    entry *entries = bl_alloc((size_t)total, sizeof *entries, "the step rule's tables", error);
    if (!entries) return BL_FAILED;
    span box[MOST_AXES] = {0};
    entry *next = entries;
    for (int a = 0; a < dims; a++) {
        tabulate(domain, what, a, next);
        box[a] = span_of(next, count_groups(grid, what, a));
        next += box[a].count;
    }
    *rate = 0;
    if (grid->velocity)
        *rate = largest_moving_rate(domain, what, box[2].ceiling.flux[2]);
    else
        search(box, dims, rate);
    free(entries);
    return BL_OK;
}
