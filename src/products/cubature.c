#include "products/cubature.h"

#include "base/memory.h"
#include "products/weights.h"

#include <assert.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { LEAST_ORDER = 2, MOST_ORDER = 12, MOST_POINTS = 4 * MOST_ORDER };

/* Evaluations over all ranks. The order falls to stay within them as the grid gets finer, where it
 * is needed less. Weights get more than an exact solution, which is only a reference. */
static const double mean_budget = 1e6, weight_budget = 2e7, share_if_repeated = 0.1;

/* Results are kept if they take no more than this many doubles, or an eighth of those read. */
static const double small_table = 2e6;

typedef struct {
    double x;
    double weight[BL_MAX_NODES];
} point;

/* Gauss rules of `order` points and of twice as many. */
typedef struct {
    int order;
    double x[2][2 * MOST_ORDER], w[2][2 * MOST_ORDER];
} gauss_rules;

struct bl_cubature {
    const bl_grid *grid;
    const bl_formula *formula;
    bool is_mean;
    int n_axes, axes[BL_MAX_AXES]; /* those used */
    int n[BL_MAX_AXES], size;      /* results along each of them, and along all */
    bl_index *first[BL_MAX_AXES];  /* [parts + 1]: each sub-cell's points */
    point *points[BL_MAX_AXES];

    int parts[BL_MAX_AXES]; /* 1 along an axis not used */
    bl_index stride[BL_MAX_AXES];
    double *table; /* NULL if too large to keep */
    bool filled;

    double t, x[BL_MAX_AXES];
    double least, greatest; /* in the current sub-cell */
    double result[BL_MAX_CELL_NODES];
    bl_status status;
    bl_error error;
};

/* x = end +- u^2 makes a square root at that end smooth, and twice the points keep the rule exact
 * for the same polynomials. */
static int add_rooted(const gauss_rules *rules, double end, double near, double far, double x[],
                      double w[]) {
    const double u_near = sqrt(fabs(near - end));
    const double u_width = sqrt(fabs(far - end)) - u_near;
    for (int p = 0; p < 2 * rules->order; p++) {
        const double u = u_near + u_width * (rules->x[1][p] + 0.5);
        x[p] = end + copysign(u * u, far - end);
        w[p] = 2 * u * u_width * rules->w[1][p];
    }
    return 2 * rules->order;
}

/* Points and weights for dx on a sub-cell. Formulas tend to have roots where the coordinate's range
 * ends, as sqrt(1 - mu^2) has, which would spoil a plain rule within a width of there. */
static int rule_on(const bl_shape *shape, const gauss_rules *rules, int axis, bl_index part,
                   double x[MOST_POINTS], double w[MOST_POINTS]) {
    const bl_domain *domain = shape->domain;
    if (bl_axis_is_discrete(domain, axis)) {
        const bl_index node = part / shape->parts[axis];
        x[0] = domain->grid->axis[axis].nodes[node];
        w[0] = shape->role[axis] == BL_SUMMED ? bl_discrete_weight(domain, axis, node) : 1;
        return 1;
    }
    if (shape->role[axis] == BL_AT_POINT) {
        x[0] = shape->at[axis];
        w[0] = 1;
        return 1;
    }
    const bl_space_axis *range = &shape->deck->space->axis[axis];
    const double low = bl_shape_edge(shape, axis, part);
    const double high = bl_shape_edge(shape, axis, part + 1);
    const double width = high - low;
    const bool near_lowest = low - range->lowest < 0.9 * width;
    const bool near_highest = range->highest - high < 0.9 * width;
    const double middle = low + width / 2;
    int count = 0;
    if (near_lowest)
        count = add_rooted(rules, range->lowest, low, near_highest ? middle : high, x, w);
    if (near_highest)
        count += add_rooted(rules, range->highest, high, near_lowest ? middle : low, x + count,
                            w + count);
    if (count > 0) return count;
    for (int p = 0; p < rules->order; p++) {
        x[p] = middle + width * rules->x[0][p];
        w[p] = width * rules->w[0][p];
    }
    return rules->order;
}

static bl_index count_points(const bl_shape *shape, const gauss_rules *rules, int axis,
                             const bl_block *cells) {
    const bl_index first = (bl_index)cells->first[axis] * shape->parts[axis];
    bl_index count = 0;
    double x[MOST_POINTS];
    double w[MOST_POINTS];
    for (bl_index part = 0; part < (bl_index)cells->count[axis] * shape->parts[axis]; part++)
        count += rule_on(shape, rules, axis, first + part, x, w);
    return count;
}

static gauss_rules choose_rules(const bl_cubature *cubature, const bl_shape *shape, double budget) {
    if (bl_formula_uses(cubature->formula) & BL_USES_TIME) budget *= share_if_repeated;
    for (gauss_rules rules = {.order = MOST_ORDER};; rules.order--) {
        for (int k = 0; k < 2; k++) bl_gauss((k + 1) * rules.order, rules.x[k], rules.w[k]);
        double evaluations = 1;
        for (int k = 0; k < cubature->n_axes; k++)
            evaluations *= (double)count_points(shape, &rules, cubature->axes[k], &shape->region);
        if (evaluations <= budget || rules.order == LEAST_ORDER ||
            rules.order == cubature->grid->basis.n)
            return rules;
    }
}

/* Gives a sub-cell's points their volume weights and basis functions. Returns their number. */
static int weigh_points(const bl_cubature *cubature, const bl_shape *shape,
                        const gauss_rules *rules, int axis, bl_index part, point *points) {
    const bl_domain *domain = shape->domain;
    const double *edge = &domain->grid->axis[axis].edges[part / shape->parts[axis]];
    double x[MOST_POINTS];
    double w[MOST_POINTS];
    const int count = rule_on(shape, rules, axis, part, x, w);
    double volume = 1;
    if (bl_axis_is_discrete(domain, axis)) {
        if (cubature->is_mean) w[0] = 1;
    } else if (shape->role[axis] == BL_SHOWN || shape->role[axis] == BL_IN_CELL) {
        volume = 0;
        for (int p = 0; p < count; p++) {
            w[p] *= bl_domain_volume(domain, axis, x[p]);
            volume += w[p];
        }
    }
    for (int p = 0; p < count; p++) {
        points[p] = (point){x[p], {1}};
        if (cubature->n[axis] > 1)
            bl_basis_eval(&domain->grid->basis, (x[p] - edge[0]) / (edge[1] - edge[0]) - 0.5,
                          points[p].weight);
        for (int q = 0; q < cubature->n[axis]; q++) points[p].weight[q] *= w[p] / volume;
    }
    return count;
}

static bl_status lay_points(bl_cubature *cubature, const bl_shape *shape, const gauss_rules *rules,
                            const bl_block *cells, int axis, bl_error *error) {
    const bl_index start = (bl_index)cells->first[axis] * shape->parts[axis];
    BL_TRY(BL_NEW(cubature->first[axis], cubature->parts[axis] + 1, error));
    BL_TRY(BL_NEW(cubature->points[axis], count_points(shape, rules, axis, cells), error));
    bl_index *first = cubature->first[axis];
    for (int part = 0; part < cubature->parts[axis]; part++)
        first[part + 1] = first[part] + weigh_points(cubature, shape, rules, axis, start + part,
                                                     cubature->points[axis] + first[part]);
    return BL_OK;
}

bl_status bl_cubature_new(const bl_shape *shape, const bl_block *cells, const bl_formula *formula,
                          bool nodal, bl_cubature **cubature, bl_error *error) {
    BL_TRY(BL_NEW(*cubature, 1, error));
    bl_cubature *c = *cubature;
    c->grid = shape->domain->grid;
    c->formula = formula;
    c->is_mean = !nodal;
    c->size = 1;
    bl_index entries = 1;
    for (int a = 0; a < BL_MAX_AXES; a++) {
        c->parts[a] = 1;
        if (!(bl_formula_uses(formula) >> a & 1U)) continue;
        c->axes[c->n_axes++] = a;
        c->size *= c->n[a] = nodal ? c->grid->axis[a].n : 1;
        c->parts[a] = cells->count[a] * shape->parts[a];
        c->stride[a] = entries;
        entries *= c->parts[a];
    }
    const gauss_rules rules = choose_rules(c, shape, nodal ? weight_budget : mean_budget);
    for (int k = 0; k < c->n_axes; k++)
        BL_TRY(lay_points(c, shape, &rules, cells, c->axes[k], error));
    const double unknowns = (double)bl_block_cells(cells) * bl_grid_cell_nodes(c->grid);
    if ((double)entries * c->size > fmax(small_table, unknowns / 8)) return BL_OK;
    return BL_NEW(c->table, entries * c->size, error);
}

void bl_cubature_release(bl_cubature *cubature) {
    if (!cubature) return;
    for (int a = 0; a < BL_MAX_AXES; a++) {
        free(cubature->first[a]);
        free(cubature->points[a]);
    }
    free(cubature->table);
    free(cubature);
}

static double evaluate(bl_cubature *c) {
    const double value = bl_formula_eval(c->formula, c->x, c->t);
    if (!isfinite(value) && c->status == BL_OK)
        c->status = bl_not_finite(c->grid, c->formula, c->x, c->t, &c->error);
    if (value < c->least) c->least = value;
    if (value > c->greatest) c->greatest = value;
    return value;
}

/* Integrates over the used axes from number `level` on, giving `size` results. */
// NOLINTNEXTLINE(misc-no-recursion): once for each axis
static void integrate(bl_cubature *c, const int part[BL_MAX_AXES], int level, int size,
                      double *result) {
    const int a = c->axes[level];
    const int n = c->n[a];
    const int rest = size / n;
    memset(result, 0, (size_t)size * sizeof *result);
    for (bl_index p = c->first[a][part[a]]; p < c->first[a][part[a] + 1]; p++) {
        const point *at = &c->points[a][p];
        c->x[a] = at->x;
        if (level + 1 == c->n_axes || level + 1 == BL_MAX_AXES) {
            const double value = evaluate(c);
            for (int q = 0; q < n; q++) result[q] += at->weight[q] * value;
            continue;
        }
        double inner[BL_MAX_CELL_NODES / BL_MAX_NODES];
        assert(rest <= BL_MAX_CELL_NODES / BL_MAX_NODES);
        integrate(c, part, level + 1, rest, inner);
        for (int q = 0; q < n; q++)
            for (int i = 0; i < rest; i++) result[q * rest + i] += at->weight[q] * inner[i];
    }
}

static void compute(bl_cubature *c, const int part[BL_MAX_AXES], double *result) {
    c->least = INFINITY;
    c->greatest = -INFINITY;
    if (c->n_axes > 0)
        integrate(c, part, 0, c->size, result);
    else
        result[0] = evaluate(c);
    /* The weights of a mean add up to 1 only to round-off. */
    if (c->is_mean) result[0] = fmin(fmax(result[0], c->least), c->greatest);
}

void bl_cubature_set_time(bl_cubature *cubature, double t) {
    if (t != cubature->t && (bl_formula_uses(cubature->formula) & BL_USES_TIME))
        cubature->filled = false;
    cubature->t = t;
    if (cubature->filled) return;
    cubature->status = BL_OK;
    if (!cubature->table) return;
    int part[BL_MAX_AXES] = {0};
    do
        compute(cubature, part,
                cubature->table + bl_place_of(part, cubature->stride) * cubature->size);
    while (bl_next_index(part, cubature->parts, NULL));
    cubature->filled = true;
}

const double *bl_cubature_at(bl_cubature *cubature, const int part[BL_MAX_AXES]) {
    if (cubature->table)
        return cubature->table + bl_place_of(part, cubature->stride) * cubature->size;
    compute(cubature, part, cubature->result);
    return cubature->result;
}

bl_status bl_cubature_status(const bl_cubature *cubature, bl_error *error) {
    if (cubature->status != BL_OK) *error = cubature->error;
    return cubature->status;
}

bl_status bl_cubature_try(bl_cubature *cubature, bl_error *error) {
    int part[BL_MAX_AXES] = {0};
    for (bool more = !cubature->table; more && cubature->status == BL_OK;
         more = bl_next_index(part, cubature->parts, NULL))
        compute(cubature, part, cubature->result);
    return bl_cubature_status(cubature, error);
}
