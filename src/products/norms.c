#include "products/norms.h"

#include "base/collective.h"
#include "base/memory.h"
#include "deck/evaluator.h"
#include "products/weights.h"

#include <assert.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { POINTS = 3, MAX_CELL_POINTS = 729 }; /* along each of six axes */

static const double most_points_tried = 1e6;

typedef struct {
    double x, weight; /* the weight is w h times the true volume factor */
    double doppler;   /* its factor of v mu in the volume's 1 + v mu */
} sample;

/* A cell's points are numbered in C order, like its nodes. */
typedef struct {
    const bl_field *field;
    const bl_formula *exact;
    double t;
    int dims, points;
    int along[BL_MAX_AXES];                          /* a cell's points along each axis */
    sample *samples[BL_MAX_AXES];                    /* [block.count[a]][along[a]] */
    double basis[BL_MAX_AXES][POINTS][BL_MAX_NODES]; /* [a][p][q] = l_q(x_p) */
    int digit[MAX_CELL_POINTS][BL_MAX_AXES];         /* a point's index along each axis */
    bl_index node_offset[BL_MAX_CELL_NODES];
    double *x[BL_MAX_AXES];  /* the samples' coordinates */
    bl_evaluator *evaluator; /* of the exact solution, with a cell for a tile */
} sampler;

typedef struct {
    double error, volume, largest;
} sums;

static int points_along(const bl_domain *domain, int axis) {
    return bl_axis_is_discrete(domain, axis) ? 1 : POINTS;
}

static void number_points(sampler *s, const bl_domain *domain) {
    s->points = 1;
    for (int a = 0; a < s->dims; a++) s->points *= s->along[a] = points_along(domain, a);
    assert(s->points <= MAX_CELL_POINTS);
    for (int p = 0; p < s->points; p++) {
        for (int a = s->dims - 1, stride = 1; a >= 0; a--) {
            const int along = points_along(domain, a);
            s->digit[p][a] = p / stride % along;
            stride *= along;
        }
    }
}

/* The point at xi in the reference cell, with the weight w. The velocity is known at the nodes
 * alone, and its polynomial is kept within their range. */
static sample sample_at(const bl_domain *domain, int a, bl_index cell, double xi, double w,
                        const double basis[BL_MAX_NODES]) {
    const bl_grid *grid = domain->grid;
    const bl_axis *axis = &grid->axis[a];
    if (bl_axis_is_discrete(domain, a)) return (sample){axis->nodes[cell], axis->mass[cell], 1};
    const double h = axis->edges[cell + 1] - axis->edges[cell];
    const double x = axis->edges[cell] + (0.5 + xi) * h;
    const double weight = w * h * bl_domain_volume(domain, a, x);
    if (a > 0) return (sample){x, weight, a == 1 ? x : 1};
    double v = 0;
    double fastest = 0;
    for (int q = 0; q < axis->n && grid->velocity; q++) {
        v += basis[q] * grid->velocity[cell * axis->n + q];
        fastest = fmax(fastest, fabs(grid->velocity[cell * axis->n + q]));
    }
    v = fmin(fmax(v, -fastest), fastest);
    return (sample){x, weight / sqrt((1 - v) * (1 + v)), v};
}

static bl_status place_samples(sampler *s, const bl_domain *domain, int a, bl_error *error) {
    const bl_block *block = &s->field->block;
    const bl_basis basis = bl_basis_of_degree(domain->grid->axis[a].n - 1);
    const int count = s->along[a];
    double x[POINTS];
    double w[POINTS];
    bl_gauss(count, x, w);
    for (int p = 0; p < count; p++) bl_basis_eval(&basis, x[p], s->basis[a][p]);
    BL_TRY(BL_NEW(s->samples[a], (bl_index)block->count[a] * count, error));
    BL_TRY(BL_NEW(s->x[a], (bl_index)block->count[a] * count, error));
    for (bl_index i = 0; i < block->count[a]; i++)
        for (int p = 0; p < count; p++) {
            const sample at = sample_at(domain, a, block->first[a] + i, x[p], w[p], s->basis[a][p]);
            s->samples[a][i * count + p] = at;
            s->x[a][i * count + p] = at.x;
        }
    return BL_OK;
}

/* A lattice's first axis is its fastest, so C order needs the axes reversed. */
static bl_status make_evaluator(sampler *s, bl_error *error) {
    bl_lattice lattice = {.dims = s->dims};
    for (int d = 0, a = s->dims - 1; a >= 0; d++, a--) {
        lattice.along[d].axis = a;
        lattice.along[d].count = s->field->block.count[a] * s->along[a];
        lattice.along[d].x = s->x[a];
        lattice.along[d].tile = s->along[a];
    }
    const bl_wanted_values wanted = {s->exact, (1U << s->dims) - 1};
    return bl_evaluator_new(&lattice, &wanted, 1, 0, &s->evaluator, error);
}

static const double *exact_in(const sampler *s, const int cell[]) {
    bl_tile tile = {0};
    for (int d = 0, a = s->dims - 1; a >= 0; d++, a--) {
        tile.first[d] = cell[a] * s->along[a];
        tile.count[d] = s->along[a];
    }
    bl_evaluator_move(s->evaluator, &tile, s->t);
    return bl_evaluator_values(s->evaluator, 0);
}

/* From nodes to points, an axis at a time. Each pass takes [n][rest] to [rest][points], so after
 * the last the axes are back in their order. */
static void interpolate(const sampler *s, const double *cell, double f[BL_MAX_CELL_NODES]) {
    int size = bl_grid_cell_nodes(s->field->grid);
    for (int q = 0; q < size; q++) f[q] = cell[s->node_offset[q]];
    for (int a = 0; a < s->dims; a++) {
        double in[BL_MAX_CELL_NODES];
        memcpy(in, f, (size_t)size * sizeof *f);
        const int n = s->field->grid->axis[a].n;
        const int rest = size / n;
        for (int j = 0; j < rest; j++) {
            for (int p = 0; p < s->along[a]; p++) {
                double sum = 0;
                for (int q = 0; q < n; q++) sum += s->basis[a][p][q] * in[q * rest + j];
                f[j * s->along[a] + p] = sum;
            }
        }
        size = rest * s->along[a];
    }
}

/* `f` is work space. */
static bl_status add_cell(const sampler *s, const bl_cursor *cursor, double f[], sums *total,
                          bl_error *error) {
    const double *exact = exact_in(s, cursor->cell);
    double cell_error = 0;
    double cell_volume = 0;
    interpolate(s, cursor->values, f);
    for (int p = 0; p < s->points; p++) {
        double x[BL_MAX_AXES] = {0};
        double weight = 1;
        double doppler = 1;
        for (int a = 0; a < s->dims; a++) {
            const sample *at = &s->samples[a][cursor->cell[a] * s->along[a] + s->digit[p][a]];
            x[a] = at->x;
            weight *= at->weight;
            doppler *= at->doppler;
        }
        weight *= 1 + doppler;
        const double difference = fabs(f[p] - exact[p]);
        if (!isfinite(difference)) {
            double value = 0;
            BL_TRY(bl_formula_try(s->exact, x, s->t, &value, error));
            const bl_place_text place = bl_grid_place(s->field->grid, (1U << s->dims) - 1, x);
            return BL_FAIL(error, BL_FAILED, "%s: the value is %g, and f is %g, at %s, t = %g",
                           bl_formula_origin(s->exact), value, f[p], place.text, s->t);
        }
        cell_error += weight * difference;
        cell_volume += weight;
        if (difference > total->largest) total->largest = difference;
    }
    total->error += cell_error;
    total->volume += cell_volume;
    return BL_OK;
}

static bl_status add_block(sampler *s, const bl_domain *domain, sums *total, bl_error *error) {
    if (bl_block_cells(&s->field->block) == 0) return BL_OK;
    number_points(s, domain);
    bl_field_node_offsets(s->field, s->node_offset);
    for (int a = 0; a < s->dims; a++) BL_TRY(place_samples(s, domain, a, error));
    double f[BL_MAX_CELL_NODES] = {0};
    BL_TRY(make_evaluator(s, error));
    for (bl_cursor c = bl_field_cursor(s->field); c.values; bl_cursor_next(&c))
        BL_TRY(add_cell(s, &c, f, total, error));
    return BL_OK;
}

/* How many of each axis's points to try: all, or as many as there is time for. */
static void count_tried(const bl_domain *domain, unsigned uses, int tried[BL_MAX_AXES]) {
    const bl_grid *grid = domain->grid;
    for (int a = 0; a < BL_MAX_AXES; a++)
        tried[a] = uses >> a & 1U ? grid->axis[a].cells * points_along(domain, a) : 1;
    for (;;) {
        double points = 1;
        int most = 0;
        for (int a = 0; a < BL_MAX_AXES; a++) {
            points *= tried[a];
            if (tried[a] > tried[most]) most = a;
        }
        if (points <= most_points_tried) return;
        tried[most] = (tried[most] + 1) / 2;
    }
}

bl_status bl_error_norms_try(const bl_domain *domain, const bl_formula *exact, double t,
                             bl_error *error) {
    const bl_grid *grid = domain->grid;
    int tried[BL_MAX_AXES];
    count_tried(domain, bl_formula_uses(exact), tried);
    double xi[POINTS];
    double w[POINTS];
    bl_gauss(POINTS, xi, w);
    int index[BL_MAX_AXES] = {0};
    do {
        double x[BL_MAX_AXES] = {0};
        for (int a = 0; a < grid->dims; a++) {
            const int count = points_along(domain, a);
            const bl_index last = (bl_index)grid->axis[a].cells * count - 1;
            const bl_index p = tried[a] > 1 ? index[a] * last / (tried[a] - 1) : 0;
            x[a] = sample_at(domain, a, p / count, xi[p % count], 1, (double[BL_MAX_NODES]){0}).x;
        }
        if (!isfinite(bl_formula_eval(exact, x, t))) return bl_not_finite(grid, exact, x, t, error);
    } while (bl_next_index(index, tried, NULL));
    return BL_OK;
}

bl_status bl_error_norms(const bl_domain *domain, const bl_field *field, const bl_formula *exact,
                         double t, bl_norms *norms, bl_error *error) {
    sampler s = {.field = field, .exact = exact, .t = t, .dims = field->grid->dims};
    sums total = {0};
    const bl_status status = add_block(&s, domain, &total, error);
    bl_evaluator_release(s.evaluator);
    for (int a = 0; a < BL_MAX_AXES; a++) {
        free(s.samples[a]);
        free(s.x[a]);
    }
    BL_TRY(bl_agree(field->comm, status, error));

    double integrals[] = {total.error, total.volume};
    MPI_Allreduce(MPI_IN_PLACE, integrals, 2, MPI_DOUBLE, MPI_SUM, field->comm);
    MPI_Allreduce(&total.largest, &norms->linf, 1, MPI_DOUBLE, MPI_MAX, field->comm);
    norms->l1 = integrals[0] / integrals[1];
    return BL_OK;
}
