#include "products/norms.h"

#include "base/collective.h"
#include "base/memory.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { POINTS = 3, MAX_CELL_POINTS = POINTS * POINTS * POINTS * POINTS };

typedef struct {
    double x, weight; /* the weight is w h times the true volume factor */
} sample;

/* A cell's points are numbered in C order, like its nodes. */
typedef struct {
    const bl_field *field;
    const bl_formula *exact;
    double t;
    int dims, points;
    sample *samples[BL_MAX_AXES];            /* [block.count[a]][POINTS] */
    double basis[POINTS][BL_MAX_NODES];      /* [p][q] = l_q(x_p) */
    int digit[MAX_CELL_POINTS][BL_MAX_AXES]; /* a point's index along each axis */
    int twin[MAX_CELL_POINTS];               /* the first point with the same exact value */
    bl_index node_offset[BL_MAX_CELL_NODES];
} sampler;

typedef struct {
    double error, volume, largest;
} sums;

static void number_points(sampler *s) {
    const unsigned uses = bl_formula_uses(s->exact);
    s->points = 1;
    for (int a = 0; a < s->dims; a++) s->points *= POINTS;
    for (int p = 0; p < s->points; p++) {
        for (int a = s->dims - 1, stride = 1; a >= 0; a--, stride *= POINTS) {
            s->digit[p][a] = p / stride % POINTS;
            if (uses >> a & 1U) s->twin[p] += s->digit[p][a] * stride;
        }
    }
}

static bl_status place_samples(sampler *s, const bl_domain *domain, bl_error *error) {
    const bl_grid *grid = s->field->grid;
    const bl_block *block = &s->field->block;
    double x[POINTS];
    double w[POINTS];
    bl_gauss(POINTS, x, w);
    for (int p = 0; p < POINTS; p++) bl_basis_eval(&grid->basis, x[p], s->basis[p]);

    for (int a = 0; a < s->dims; a++) {
        BL_TRY(BL_NEW(s->samples[a], (size_t)block->count[a] * POINTS, error));
        sample *next = s->samples[a];
        for (int i = 0; i < block->count[a]; i++) {
            const double *edge = &grid->axis[a].edges[block->first[a] + i];
            const double h = edge[1] - edge[0];
            for (int p = 0; p < POINTS; p++, next++) {
                next->x = edge[0] + (0.5 + x[p]) * h;
                next->weight = w[p] * h * domain->geometry->volume(domain->metric, a, next->x);
            }
        }
    }
    return BL_OK;
}

/* From nodes to points, an axis at a time. Each pass takes [n][rest] to [rest][POINTS], so after
 * the last the axes are back in their order. */
static void interpolate(const sampler *s, const double *cell, double f[BL_MAX_CELL_NODES]) {
    const int n = s->field->grid->basis.n;
    int size = bl_grid_cell_nodes(s->field->grid);
    for (int q = 0; q < size; q++) f[q] = cell[s->node_offset[q]];
    for (int a = 0; a < s->dims; a++) {
        double in[BL_MAX_CELL_NODES];
        memcpy(in, f, (size_t)size * sizeof *f);
        const int rest = size / n;
        for (int j = 0; j < rest; j++) {
            for (int p = 0; p < POINTS; p++) {
                double sum = 0;
                for (int q = 0; q < n; q++) sum += s->basis[p][q] * in[q * rest + j];
                f[j * POINTS + p] = sum;
            }
        }
        size = rest * POINTS;
    }
}

static bl_status add_cell(const sampler *s, const bl_cursor *cursor, sums *total, bl_error *error) {
    double f[BL_MAX_CELL_NODES] = {0};
    double exact[MAX_CELL_POINTS] = {0};
    double cell_error = 0;
    double cell_volume = 0;
    interpolate(s, cursor->values, f);
    for (int p = 0; p < s->points; p++) {
        double x[BL_MAX_AXES] = {0};
        double weight = 1;
        for (int a = 0; a < s->dims; a++) {
            const sample *at = &s->samples[a][cursor->cell[a] * POINTS + s->digit[p][a]];
            x[a] = at->x;
            weight *= at->weight;
        }
        exact[p] = s->twin[p] == p ? bl_formula_eval(s->exact, x, s->t) : exact[s->twin[p]];
        const double difference = fabs(f[p] - exact[p]);
        if (!isfinite(difference)) {
            const bl_place_text place = bl_grid_place(s->field->grid, (1U << s->dims) - 1, x);
            return BL_FAIL(error, BL_FAILED, "%s: the value is %g, and f is %g, at %s, t = %g",
                           bl_formula_origin(s->exact), exact[p], f[p], place.text, s->t);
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
    number_points(s);
    bl_field_node_offsets(s->field, s->node_offset);
    BL_TRY(place_samples(s, domain, error));
    for (bl_cursor c = bl_field_cursor(s->field); c.values; bl_cursor_next(&c))
        BL_TRY(add_cell(s, &c, total, error));
    return BL_OK;
}

bl_status bl_error_norms(const bl_domain *domain, const bl_field *field, const bl_formula *exact,
                         double t, bl_norms *norms, bl_error *error) {
    sampler s = {.field = field, .exact = exact, .t = t, .dims = field->grid->dims};
    sums total = {0};
    const bl_status status = add_block(&s, domain, &total, error);
    for (int a = 0; a < BL_MAX_AXES; a++) free(s.samples[a]);
    BL_TRY(bl_agree(field->comm, status, error));

    double integrals[] = {total.error, total.volume};
    MPI_Allreduce(MPI_IN_PLACE, integrals, 2, MPI_DOUBLE, MPI_SUM, field->comm);
    MPI_Allreduce(&total.largest, &norms->linf, 1, MPI_DOUBLE, MPI_MAX, field->comm);
    norms->l1 = integrals[0] / integrals[1];
    return BL_OK;
}
