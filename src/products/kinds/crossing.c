/* kind = crossing: the positive and negative parts, over the angles, of the difference G between
 * two species. They are taken of G's polynomial at Gauss points in space, and then averaged. */
#include "base/memory.h"
#include "products/difference.h"
#include "products/kind.h"
#include "products/moments.h"
#include "products/signed_parts.h"
#include "products/units.h"

#include <assert.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { POSITIVE, NEGATIVE };
enum {
    MOST_SPACE_AXES = 3,
    MOST_SPACE_NODES = BL_MAX_NODES * BL_MAX_NODES * BL_MAX_NODES,
    MOST_ANGLE_NODES = BL_MAX_NODES * BL_MAX_NODES,
    MOST_POINTS = BL_MAX_NODES + 1
};

/* A point along one axis of space. */
typedef struct {
    double weight; /* in the mean over its sub-cell */
    double basis[BL_MAX_NODES];
} point;

typedef struct {
    bl_difference difference;
    bl_parts_rule rule;
    int space_axes;
    int n_points[BL_MAX_AXES];      /* in a sub-cell; 1 beyond the axes of space */
    point *points[MOST_SPACE_AXES]; /* [sub-cell][point] */
    int space_nodes, angle_nodes;   /* of a cell... */
    bl_index space_offset[MOST_SPACE_NODES], angle_offset[MOST_ANGLE_NODES]; /* ...in G */
    bl_index angle_cells;
    bl_index *angle_start; /* [angle cell], in G */
    double *measure;       /* [angle cell] */
    double *coefficients;  /* [angle cell][space node][angle node], for one cell of space */
} crossing;

static double smaller_over_larger(const bl_ingredients *in) {
    return bl_ratio(fmin(in->sum[POSITIVE], in->sum[NEGATIVE]),
                    fmax(in->sum[POSITIVE], in->sum[NEGATIVE]));
}

static bl_status define(bl_shape *shape, bl_error *error) {
    const bl_grid *grid = shape->domain->grid;
    if (shape->deck->n_species < 2)
        return BL_FAIL(error, BL_BAD_INPUT, "kind = crossing needs two species in problem.species");
    const bl_unit density = bl_unit_of(shape->deck, BL_NUMBER_DENSITY);
    bl_contents *contents = &shape->contents;
    contents->summed = bl_grid_axes(grid, BL_ANGLE_AXIS) | bl_grid_axes(grid, BL_ENERGY_AXIS);
    contents->unused = bl_grid_axes(grid, BL_ENERGY_AXIS) | bl_grid_axes(grid, BL_SPECIES_AXIS);
    contents->n_sums = 2;
    bl_contents_add(contents, "positive", density, NULL, POSITIVE, 1);
    bl_contents_add(contents, "negative", density, NULL, NEGATIVE, 1);
    bl_contents_add(contents, "depth", BL_NO_UNIT, smaller_over_larger, POSITIVE, 2);
    return BL_OK;
}

/* One point more than the nodes makes the mean exact where a part is quadratic in a linear G. */
static bl_status lay_points(crossing *c, const bl_shape *shape, const bl_block *cells, int a,
                            bl_error *error) {
    const bl_axis *axis = &shape->domain->grid->axis[a];
    const bl_basis basis = bl_basis_of_degree(axis->n - 1);
    const bool at_point = shape->role[a] == BL_AT_POINT;
    const int count = c->n_points[a] = at_point || axis->n == 1 ? 1 : axis->n + 1;
    const bl_index parts = (bl_index)cells->count[a] * shape->parts[a];
    double x[MOST_POINTS];
    double w[MOST_POINTS];
    bl_gauss(count, x, w);
    BL_TRY(BL_NEW(c->points[a], parts * count, error));
    for (bl_index k = 0; k < parts; k++) {
        const bl_index part = (bl_index)cells->first[a] * shape->parts[a] + k;
        const double *edge = &axis->edges[part / shape->parts[a]];
        const double low = bl_shape_edge(shape, a, part);
        const double width = bl_shape_edge(shape, a, part + 1) - low;
        point *points = c->points[a] + k * count;
        double volume = 0;
        for (int p = 0; p < count; p++) {
            const double place = at_point ? shape->at[a] : low + width * (x[p] + 0.5);
            bl_basis_eval(&basis, (place - edge[0]) / (edge[1] - edge[0]) - 0.5, points[p].basis);
            points[p].weight = count > 1 ? w[p] * bl_domain_volume(shape->domain, a, place) : 1;
            volume += points[p].weight;
        }
        for (int p = 0; p < count; p++) points[p].weight /= volume;
    }
    return BL_OK;
}

/* The measure makes an integral twice the mean over all directions, as a number density is. */
static bl_status lay_angles(crossing *c, const bl_shape *shape, const bl_block *cells,
                            bl_error *error) {
    const bl_grid *grid = shape->domain->grid;
    int count[BL_MAX_AXES] = BL_ONE_FOR_EACH_AXIS;
    c->angle_cells = 1;
    for (int a = 0; a < grid->dims; a++)
        if (grid->axis[a].role == BL_ANGLE_AXIS) c->angle_cells *= count[a] = cells->count[a];
    BL_TRY(BL_NEW(c->angle_start, c->angle_cells, error));
    BL_TRY(BL_NEW(c->measure, c->angle_cells, error));
    int cell[BL_MAX_AXES] = {0};
    for (bl_index k = 0; k < c->angle_cells; k++, bl_next_index(cell, count, NULL)) {
        c->measure[k] = 2 / bl_moments_of(shape)->whole_sky;
        for (int a = 0; a < grid->dims; a++) {
            const bl_axis *axis = &grid->axis[a];
            if (axis->role != BL_ANGLE_AXIS) continue;
            const int i = cells->first[a] + cell[a];
            c->angle_start[k] += (bl_index)cell[a] * axis->n * c->difference.nodal.stride[a];
            c->measure[k] *= bl_axis_is_discrete(shape->domain, a)
                                 ? bl_discrete_weight(shape->domain, a, i)
                                 : axis->edges[i + 1] - axis->edges[i];
        }
    }
    return BL_NEW(c->coefficients, c->angle_cells * c->space_nodes * c->angle_nodes, error);
}

static bl_status start(bl_reducer *reducer, bl_error *error) {
    const bl_shape *shape = &reducer->shape;
    const bl_grid *grid = shape->domain->grid;
    crossing *c = NULL;
    BL_TRY(BL_NEW(c, 1, error));
    reducer->state = c;
    BL_TRY(bl_difference_init(&c->difference, reducer, error));
    if (reducer->piece.cells == 0) return BL_OK;

    /* The axes of space come first, and then the angles. */
    static const int axes[BL_MAX_AXES] = {0, 1, 2, 3, 4, 5, 6};
    const int first_angle = c->space_axes = bl_grid_find(grid, BL_ANGLE_AXIS);
    const int angles = __builtin_popcount(bl_grid_axes(grid, BL_ANGLE_AXIS));
    assert(first_angle >= 0 && first_angle <= MOST_SPACE_AXES && angles <= 2);
    bl_field nodal = {.grid = grid};
    memcpy(nodal.node_stride, c->difference.nodal.stride, sizeof nodal.node_stride);
    c->space_nodes = bl_node_offsets(shape, &nodal, c->space_axes, axes, c->space_offset);
    c->angle_nodes = bl_node_offsets(shape, &nodal, angles, axes + first_angle, c->angle_offset);
    const int n = grid->axis[first_angle].n;
    c->rule = bl_parts_rule_for(n, c->angle_nodes / n);
    const bl_block cells = bl_shape_reads(shape, &reducer->field->block);
    for (int a = 0; a < BL_MAX_AXES; a++) c->n_points[a] = 1;
    for (int a = 0; a < c->space_axes; a++) BL_TRY(lay_points(c, shape, &cells, a, error));
    return lay_angles(c, shape, &cells, error);
}

static void load_cell(const crossing *c, const double *g) {
    double *coefficients = c->coefficients;
    for (bl_index k = 0; k < c->angle_cells; k++)
        for (int s = 0; s < c->space_nodes; s++, coefficients += c->angle_nodes) {
            double values[MOST_ANGLE_NODES];
            for (int q = 0; q < c->angle_nodes; q++)
                values[q] = g[c->angle_start[k] + c->space_offset[s] + c->angle_offset[q]];
            bl_to_bernstein(&c->rule, values, coefficients);
        }
}

/* Adds the loaded cell's parts at point number `index` of the sub-cell `part`. */
static void add_point(const crossing *c, const bl_grid *grid, const int part[BL_MAX_AXES],
                      const int index[BL_MAX_AXES], double parts[2]) {
    double weight = 1;
    double basis[MOST_SPACE_NODES] = {1};
    for (int a = 0, size = 1; a < c->space_axes; size *= grid->axis[a++].n) {
        const point *at = &c->points[a][(bl_index)part[a] * c->n_points[a] + index[a]];
        const int n = grid->axis[a].n;
        weight *= at->weight;
        for (int i = size - 1; i >= 0; i--)
            for (int q = n - 1; q >= 0; q--) basis[i * n + q] = basis[i] * at->basis[q];
    }
    const double *coefficients = c->coefficients;
    for (bl_index k = 0; k < c->angle_cells; k++) {
        double here[MOST_ANGLE_NODES];
        for (int q = 0; q < c->angle_nodes; q++) {
            here[q] = 0;
            for (int s = 0; s < c->space_nodes; s++)
                here[q] += basis[s] * coefficients[s * c->angle_nodes + q];
        }
        coefficients += (bl_index)c->space_nodes * c->angle_nodes;
        bl_add_signed_parts(&c->rule, here, weight * c->measure[k], parts);
    }
}

static void finish(bl_reducer *reducer) {
    const crossing *c = reducer->state;
    const bl_piece *piece = &reducer->piece;
    const bl_piece *nodal = &c->difference.nodal;
    const bl_grid *grid = reducer->field->grid;
    bl_difference_complete(&c->difference, reducer);
    const double *loaded = NULL;
    int part[BL_MAX_AXES] = {0};
    for (bl_index i = 0; i < piece->cells; i++, bl_next_index(part, piece->box.count, NULL)) {
        const double *g = nodal->values;
        for (int a = 0; a < c->space_axes; a++)
            g += (bl_index)(part[a] / reducer->shape.parts[a]) * grid->axis[a].n * nodal->stride[a];
        if (g != loaded) load_cell(c, g);
        loaded = g;
        double parts[2] = {0, 0};
        int index[BL_MAX_AXES] = {0};
        do add_point(c, grid, part, index, parts);
        while (bl_next_index(index, c->n_points, NULL));
        bl_piece_sum(piece, POSITIVE)[i] = parts[0];
        bl_piece_sum(piece, NEGATIVE)[i] = parts[1];
    }
}

static void release(void *state) {
    crossing *c = state;
    bl_difference_clear(&c->difference);
    for (int a = 0; a < MOST_SPACE_AXES; a++) free(c->points[a]);
    free(c->angle_start);
    free(c->measure);
    free(c->coefficients);
    free(c);
}

const bl_kind bl_crossing_kind = {
    .define = define, .start = start, .finish = finish, .release = release};
