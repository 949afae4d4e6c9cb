/* A large grid has too many nodes to visit, so the largest rate is found by branch and bound. */
#include "solver/outflow.h"

#include "base/memory.h"

#include <math.h>
#include <stdlib.h>

/* A rate is a sum over the fluxes of products of one entry from each axis. An entry has a part for
 * each direction. Across the flux these are the negative and positive parts of its factor; along
 * it, what leaves through the low and the high face. */
typedef struct {
    double low, high;
} pair;

typedef struct {
    pair flux[BL_MAX_AXES];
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

/* Adds node j of an axis to an entry of the given mass. */
static void add_node(const bl_domain *domain, int axis, bl_index j, double mass, entry *e) {
    const bl_basis *basis = &domain->grid->basis;
    const bl_index cell = j / basis->n;
    const bl_index q = j % basis->n;
    const double *edges = domain->grid->axis[axis].edges + cell;
    const double measure = basis->w[q] * (edges[1] - edges[0]);
    for (int a = 0; a < domain->grid->dims; a++) {
        const bl_flux *flux = &domain->flux[a];
        if (!flux->edge) continue;
        if (a == axis) {
            e->flux[a].low += flux->edge[cell] * basis->face[0][q] / mass;
            e->flux[a].high += flux->edge[cell + 1] * basis->face[1][q] / mass;
        } else {
            e->flux[a].low += larger(-flux->factor[axis][j], 0) * measure / mass;
            e->flux[a].high += larger(flux->factor[axis][j], 0) * measure / mass;
        }
    }
}

/* Like nodes of successive cells are put side by side, so that neighbouring entries are alike. */
static void tabulate(const bl_domain *domain, int axis, int group, entry entries[]) {
    const bl_axis *along = &domain->grid->axis[axis];
    const int n = domain->grid->basis.n;
    for (bl_index j = 0; j < (bl_index)along->cells * n; j += group) {
        double mass = 0;
        for (int q = 0; q < group; q++) mass += along->mass[j + q];
        for (int q = 0; q < group; q++)
            add_node(domain, axis, j + q, mass, &entries[j % n * along->cells + j / n]);
    }
}

static span span_of(const entry *first, bl_index count) {
    span s = {first, count, *first, *first};
    for (bl_index i = 1; i < count; i++)
        for (int a = 0; a < BL_MAX_AXES; a++) {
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

bl_status bl_largest_outflow_rate(const bl_domain *domain, int group, double *rate,
                                  bl_error *error) {
    const bl_grid *grid = domain->grid;
    const bl_index per_cell = grid->basis.n / group;
    bl_index total = 0;
    for (int a = 0; a < grid->dims; a++) total += grid->axis[a].cells * per_cell;
    entry *entries = bl_alloc((size_t)total, sizeof *entries, "the step rule's tables", error);
    if (!entries) return BL_FAILED;
    span box[BL_MAX_AXES] = {0};
    entry *next = entries;
    for (int a = 0; a < grid->dims; a++) {
        tabulate(domain, a, group, next);
        box[a] = span_of(next, grid->axis[a].cells * per_cell);
        next += box[a].count;
    }
    *rate = 0;
    search(box, grid->dims, rate);
    free(entries);
    return BL_OK;
}
