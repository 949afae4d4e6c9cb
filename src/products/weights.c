#include "products/weights.h"

#include <math.h>
#include <string.h>

enum { POINTS = 12, MAX_DEPTH = 50, MAX_SPLITS = 1000 };

/* A Gauss rule, and the weights that extrapolate its samples to the interval's upper end. */
typedef struct {
    double x[POINTS], w[POINTS], to_end[POINTS];
} probing_rule;

typedef struct {
    const bl_shape *shape;
    int axis;
    bl_basis basis;
    const bl_multiplier *g; /* NULL if it is 1 but for its tables */
    bool with_volume;
    probing_rule rule;
    double low, high; /* the cell's edges */
    double bad_x;     /* where g was not finite; NaN if nowhere */
} integrand;

/* Part of the reference cell. */
typedef struct {
    double low, high;
    int depth;
} interval;

bl_status bl_not_finite(const bl_grid *grid, const bl_formula *formula, const double x[], double t,
                        bl_error *error) {
    const unsigned axes = bl_formula_uses(formula) & ~BL_USES_TIME;
    double value = 0;
    BL_TRY(bl_formula_try(formula, x, t, &value, error));
    return BL_FAIL(error, BL_BAD_INPUT, "%s is %g at %s%st = %g, but must be finite",
                   bl_formula_origin(formula), fabs(value), bl_grid_place(grid, axes, x).text,
                   axes ? ", " : "", t);
}

static bool has_function(const bl_multiplier *g) {
    return g && (g->power || g->factor[0] || g->factor[1] || g->formula);
}

bool bl_multiplier_is_one(const bl_multiplier *g) {
    return !has_function(g) && !g->table[0] && !g->table[1];
}

bool bl_axis_is_discrete(const bl_domain *domain, int axis) {
    return domain->grid->axis[axis].role == BL_SPECIES_AXIS ||
           domain->geometry->angular_moments->discrete >> axis & 1U;
}

double bl_discrete_weight(const bl_domain *domain, int axis, bl_index node) {
    const bl_axis *along = &domain->grid->axis[axis];
    return along->role == BL_SPECIES_AXIS ? domain->deck->species[node].multiplicity
                                          : along->weight[node];
}

static probing_rule new_rule(void) {
    probing_rule rule;
    bl_gauss(POINTS, rule.x, rule.w);
    for (int p = 0; p < POINTS; p++) {
        rule.to_end[p] = 1;
        for (int o = 0; o < POINTS; o++)
            if (o != p) rule.to_end[p] *= (0.5 - rule.x[o]) / (rule.x[p] - rule.x[o]);
    }
    return rule;
}

static double multiplier_at(integrand *in, double x) {
    if (!in->g) return 1;
    double product = 1;
    for (int k = 0; k < in->g->power; k++) product *= x;
    for (int k = 0; k < 2; k++)
        if (in->g->factor[k]) product *= in->g->factor[k](in->shape->domain->metric, x);
    if (!in->g->formula) return product;
    double place[BL_MAX_AXES] = {0};
    place[in->axis] = x;
    const double value = bl_formula_eval(in->g->formula, place, in->g->t);
    if (isfinite(value)) return product * value;
    in->bad_x = x;
    return 0;
}

/* It stays off the edges, where g may have a pole or belong to the next cell. */
static double sample(integrand *in, double xi) {
    const double margin = 0x1p-52 * fmax(fmax(fabs(in->low), fabs(in->high)), 0x1p-900);
    const double x = fmin(fmax(in->low + (in->high - in->low) * (xi + 0.5), in->low + margin),
                          in->high - margin);
    return multiplier_at(in, x) *
           (in->with_volume ? bl_domain_volume(in->shape->domain, in->axis, x) : 1);
}

/* How far the samples' interpolant misses the integrand at the ends. Unlike the difference of two
 * Gauss rules, this also sees a jump that lies beyond the outermost points. */
static double roughness(integrand *in, const interval *span, const double value[POINTS]) {
    const double bad_x = in->bad_x;
    double low = -sample(in, span->low);
    double high = -sample(in, span->high);
    /* Bisection lands on round numbers, where a harmless formula such as |x| / x is undefined. */
    in->bad_x = bad_x;
    for (int p = 0; p < POINTS; p++) {
        low += in->rule.to_end[POINTS - 1 - p] * value[p];
        high += in->rule.to_end[p] * value[p];
    }
    return fabs(low) + fabs(high);
}

/* sum[q] = int l_q (the integrand) d xi over part of the reference cell, by bisection. */
static void integrate(integrand *in, interval whole, double sum[BL_MAX_NODES]) {
    const bl_basis *basis = &in->basis;
    memset(sum, 0, BL_MAX_NODES * sizeof *sum);
    interval stack[MAX_DEPTH + 1] = {whole};
    double scale = 0;
    for (int top = 1, splits = 0; top > 0;) {
        const interval span = stack[--top];
        const double width = span.high - span.low;
        const double middle = span.low + width / 2;
        double value[POINTS];
        for (int p = 0; p < POINTS; p++) {
            value[p] = sample(in, middle + width * in->rule.x[p]);
            scale = fmax(scale, fabs(value[p]) * ldexp(1, -span.depth));
        }
        if (span.depth < MAX_DEPTH && splits < MAX_SPLITS &&
            ldexp(roughness(in, &span, value), -span.depth) > 2e-14 * scale) {
            stack[top++] = (interval){middle, span.high, span.depth + 1};
            stack[top++] = (interval){span.low, middle, span.depth + 1};
            splits++;
            continue;
        }
        for (int p = 0; p < POINTS; p++) {
            double l[BL_MAX_NODES];
            bl_basis_eval(basis, middle + width * in->rule.x[p], l);
            for (int q = 0; q < basis->n; q++) sum[q] += width * in->rule.w[p] * value[p] * l[q];
        }
    }
}

static double total(int n, const double *values) {
    double sum = 0;
    for (int q = 0; q < n; q++) sum += values[q];
    return sum;
}

static const double *static_masses(const bl_domain *domain, int axis) {
    return axis == 0 && domain->mass_at_rest ? domain->mass_at_rest : domain->grid->axis[axis].mass;
}

/* Fills `sum` and returns the factor that makes weights of it. */
static double weigh_part(integrand *in, int cell, int part, double sum[BL_MAX_NODES]) {
    const bl_shape *shape = in->shape;
    const bl_basis *basis = &in->basis;
    const size_t bytes = (size_t)basis->n * sizeof *sum;
    const double parts = shape->parts[in->axis];
    const interval span = {part / parts - 0.5, (part + 1) / parts - 0.5, 0};
    const double width = in->high - in->low;
    if (shape->role[in->axis] == BL_NODAL || shape->role[in->axis] == BL_UNUSED) {
        memset(sum, 0, bytes);
        sum[part] = 1;
        return 1;
    }
    if (bl_axis_is_discrete(shape->domain, in->axis)) {
        sum[0] = in->with_volume ? 1 : bl_discrete_weight(shape->domain, in->axis, cell);
        return multiplier_at(in, shape->domain->grid->axis[in->axis].nodes[cell]);
    }
    if (shape->role[in->axis] == BL_AT_POINT) {
        bl_basis_eval(basis, (shape->at[in->axis] - in->low) / width - 0.5, sum);
        return multiplier_at(in, shape->at[in->axis]);
    }
    if (in->g || parts > 1)
        integrate(in, span, sum);
    else if (in->with_volume)
        memcpy(sum, static_masses(shape->domain, in->axis) + (bl_index)cell * basis->n, bytes);
    else
        memcpy(sum, basis->w, bytes);
    if (!in->with_volume) return width;
    if (!in->g) return 1 / total(basis->n, sum);

    integrand volume = *in;
    volume.g = NULL;
    double volumes[BL_MAX_NODES];
    integrate(&volume, span, volumes);
    return 1 / total(basis->n, volumes);
}

static double tables_at(const bl_multiplier *g, bl_index node) {
    double product = 1;
    for (int k = 0; k < 2 && g; k++)
        if (g->table[k]) product *= g->table[k][node];
    return product;
}

bl_status bl_axis_weights(const bl_shape *shape, const bl_block *block, int axis,
                          const bl_multiplier *g, double *weights, bl_error *error) {
    const bl_grid *grid = shape->domain->grid;
    const int n = bl_shape_nodes(shape, axis);
    integrand in = {.shape = shape,
                    .axis = axis,
                    .basis = bl_basis_of_degree(n - 1),
                    .g = has_function(g) ? g : NULL,
                    .with_volume = shape->role[axis] != BL_SUMMED,
                    .rule = new_rule(),
                    .bad_x = NAN};
    const int end = block->first[axis] + block->count[axis];
    for (int cell = block->first[axis]; cell < end; cell++) {
        in.low = grid->axis[axis].edges[cell];
        in.high = grid->axis[axis].edges[cell + 1];
        for (int part = 0; part < shape->parts[axis]; part++) {
            double sum[BL_MAX_NODES] = {0};
            const double factor = weigh_part(&in, cell, part, sum);
            for (int q = 0; q < n; q++)
                *weights++ = factor * sum[q] * tables_at(g, (bl_index)cell * n + q);
        }
        if (g && !isnan(in.bad_x)) {
            double x[BL_MAX_AXES] = {0};
            x[axis] = in.bad_x;
            return bl_not_finite(grid, g->formula, x, g->t, error);
        }
    }
    return BL_OK;
}
