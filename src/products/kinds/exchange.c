/* kind = exchange: what the matter gains from the radiation, in its own frame. With <.> the mean
 * over directions n, it gains at each point
 *
 *     < absorption (f - equilibrium) - source >
 *     < n (absorption (f - equilibrium) - source + scattering f) >
 *
 * of particles and of their directions; these rates are then integrated over energy. In a thick
 * core emission and absorption cancel to many digits, so each node's difference is taken first. */
#include "base/memory.h"
#include "products/kind.h"
#include "products/moments.h"
#include "products/points.h"
#include "products/units.h"

#include <stdlib.h>
#include <string.h>

enum { HEATING, PARTICLES, LEPTONS, FORCE };

/* Rate 0 is that of particles, and each of the others has a component of the direction. */
enum { MOST_RATES = 1 + BL_MAX_COMPONENTS, MOST_ANGLE_NODES = BL_MAX_NODES * BL_MAX_NODES };

typedef struct {
    int count;
    int axes[BL_MAX_AXES];
    int nodes; /* in a cell, along all of them */
} axis_list;

typedef struct {
    bl_shape over_points; /* the product's, but with the angles already summed */
    bl_block cells;
    axis_list angles, others;
    bl_index angle_offset[MOST_ANGLE_NODES];  /* of a cell's nodes, in the field... */
    bl_index other_offset[BL_MAX_CELL_NODES]; /* ...likewise... */
    bl_index point_offset[BL_MAX_CELL_NODES]; /* ...and the latter in the tables of points */
    double *weights[MOST_RATES][BL_MAX_AXES]; /* [node], along the angles */
    bl_points coefficient[BL_COEFFICIENTS];
    int n_rates;
    bl_points rate[MOST_RATES];
    bl_summation *summation[MOST_RATES];
} exchange;

static bl_status define(bl_shape *shape, bl_error *error) {
    BL_TRY(bl_require_matter(shape, error));
    const bl_grid *grid = shape->domain->grid;
    const bl_unit number_rate = bl_unit_of(shape->deck, BL_NUMBER_RATE);
    bl_contents *contents = &shape->contents;
    contents->summed = bl_grid_axes(grid, BL_ANGLE_AXIS) | bl_grid_axes(grid, BL_ENERGY_AXIS);
    contents->n_sums = FORCE + bl_moments_of(shape)->components;
    bl_contents_add(contents, "heating", bl_unit_of(shape->deck, BL_HEATING_RATE), NULL, HEATING,
                    1);
    bl_contents_add(contents, "particles", number_rate, NULL, PARTICLES, 1);
    bl_contents_add(contents, "leptons", number_rate, NULL, LEPTONS, 1);
    bl_add_vector(shape, "force", bl_unit_of(shape->deck, BL_FORCE_DENSITY), FORCE);
    return BL_OK;
}

static bl_status start_summation(exchange *ex, const bl_piece *piece, int rate, bl_error *error) {
    const bl_shape *shape = &ex->over_points;
    const int species = bl_grid_find(shape->domain->grid, BL_SPECIES_AXIS);
    double lepton_number[BL_MAX_SPECIES] = {0};
    for (int s = 0; s < shape->deck->n_species; s++)
        lepton_number[s] = shape->deck->species[s].lepton_number;
    bl_term terms[] = {
        bl_over_energy(shape, bl_angular_mean(shape, rate ? FORCE + rate - 1 : HEATING), 3),
        bl_over_energy(shape, bl_angular_mean(shape, PARTICLES), 2),
        bl_over_energy(shape, bl_angular_mean(shape, LEPTONS), 2)};
    if (species >= 0) terms[LEPTONS].g[species].table[0] = lepton_number;
    if (species < 0) terms[LEPTONS].scale = 0;
    const int count = rate ? 1 : FORCE;
    BL_TRY(
        bl_summation_new(shape, &ex->rate[rate].field, count, piece, &ex->summation[rate], error));
    return bl_summation_set_terms(ex->summation[rate], count, terms, error);
}

static bl_status start_rate(exchange *ex, const bl_reducer *reducer, int rate, bl_error *error) {
    const bl_shape *shape = &reducer->shape;
    const bl_grid *grid = shape->domain->grid;
    const bl_term term = rate ? bl_times_component(shape, (bl_term){0}, rate - 1) : (bl_term){0};
    for (int k = 0; k < ex->angles.count; k++) {
        const int a = ex->angles.axes[k];
        BL_TRY(BL_NEW(ex->weights[rate][a], ex->cells.count[a] * grid->axis[a].n, error));
        BL_TRY(bl_axis_weights(shape, &ex->cells, a, &term.g[a], ex->weights[rate][a], error));
    }
    BL_TRY(bl_points_init(&ex->rate[rate], grid, &ex->cells, error));
    return start_summation(ex, &reducer->piece, rate, error);
}

static bl_status start(bl_reducer *reducer, bl_error *error) {
    if (reducer->piece.cells == 0) return BL_OK;
    const bl_shape *shape = &reducer->shape;
    const bl_field *field = reducer->field;
    exchange *ex = NULL;
    BL_TRY(BL_NEW(ex, 1, error));
    reducer->state = ex;
    ex->over_points = *shape;
    ex->cells = bl_shape_reads(shape, &field->block);
    for (int a = 0; a < field->grid->dims; a++) {
        const bool is_angle = field->grid->axis[a].role == BL_ANGLE_AXIS;
        axis_list *list = is_angle ? &ex->angles : &ex->others;
        list->axes[list->count++] = a;
        if (is_angle) ex->over_points.role[a] = BL_UNUSED;
    }
    for (int k = 0; k < BL_COEFFICIENTS; k++)
        BL_TRY(bl_points_init(&ex->coefficient[k], field->grid, &ex->cells, error));
    axis_list *angles = &ex->angles;
    axis_list *others = &ex->others;
    angles->nodes = bl_node_offsets(shape, field, angles->count, angles->axes, ex->angle_offset);
    others->nodes = bl_node_offsets(shape, field, others->count, others->axes, ex->other_offset);
    bl_node_offsets(shape, &ex->coefficient[0].field, others->count, others->axes,
                    ex->point_offset);
    ex->n_rates = 1 + bl_moments_of(shape)->components;
    for (int rate = 0; rate < ex->n_rates; rate++) BL_TRY(start_rate(ex, reducer, rate, error));
    return BL_OK;
}

static bl_status prepare(bl_reducer *reducer, double t, bl_error *error) {
    exchange *ex = reducer->state;
    for (bl_coefficient which = 0; which < BL_COEFFICIENTS; which++)
        BL_TRY(bl_points_update(&ex->coefficient[which], reducer->shape.domain, which, t, error));
    return BL_OK;
}

/* weights[node][rate] for the angles' nodes in a cell, in C order. */
static void weigh_angles(const exchange *ex, const bl_grid *grid, const int cell[BL_MAX_AXES],
                         double weights[MOST_ANGLE_NODES][MOST_RATES]) {
    for (int node = 0; node < ex->angles.nodes; node++)
        for (int rate = 0; rate < MOST_RATES; rate++) {
            double weight = rate < ex->n_rates;
            for (int k = ex->angles.count - 1, rest = node; k >= 0 && rate < ex->n_rates; k--) {
                const int a = ex->angles.axes[k];
                const int n = grid->axis[a].n;
                weight *= ex->weights[rate][a][cell[a] * n + rest % n];
                rest /= n;
            }
            weights[node][rate] = weight;
        }
}

static void add_cell(const exchange *ex, const double *values, bl_index first_point,
                     double weights[MOST_ANGLE_NODES][MOST_RATES]) {
    for (int node = 0; node < ex->others.nodes; node++) {
        const bl_index point = first_point + ex->point_offset[node];
        const double absorption = ex->coefficient[BL_ABSORPTION].field.values[point];
        const double equilibrium = ex->coefficient[BL_EQUILIBRIUM].field.values[point];
        const double scattering = ex->coefficient[BL_SCATTERING].field.values[point];
        const double source = ex->coefficient[BL_SOURCE].field.values[point];
        double sum[MOST_RATES] = {0};
        for (int q = 0; q < ex->angles.nodes; q++) {
            const double f = values[ex->other_offset[node] + ex->angle_offset[q]];
            const double absorbed = absorption * (f - equilibrium) - source;
            const double removed = absorbed + scattering * f;
            sum[0] += weights[q][0] * absorbed;
            for (int rate = 1; rate < MOST_RATES; rate++) sum[rate] += weights[q][rate] * removed;
        }
        for (int rate = 0; rate < ex->n_rates; rate++)
            ex->rate[rate].field.values[point] += sum[rate];
    }
}

/* Goes through the cells in memory order. */
static void sum_angles(const exchange *ex, const bl_field *field) {
    const bl_cursor cursor = bl_field_cursor(field);
    const bl_field *points = &ex->rate[0].field;
    double weights[MOST_ANGLE_NODES][MOST_RATES] = {{0}};
    bl_index weighed = -1; /* the cell along the angles that has those weights */
    int cell[BL_MAX_AXES] = {0};
    do {
        const double *values = field->values;
        bl_index point = 0;
        bl_index angles = 0;
        for (int a = 0; a < field->grid->dims; a++) {
            values += field->cell_offset[a][ex->cells.first[a] - field->block.first[a] + cell[a]];
            if (field->grid->axis[a].role == BL_ANGLE_AXIS)
                angles = angles * ex->cells.count[a] + cell[a];
            else
                point += points->cell_offset[a][cell[a]];
        }
        if (angles != weighed) weigh_angles(ex, field->grid, cell, weights);
        weighed = angles;
        add_cell(ex, values, point, weights);
    } while (bl_next_index(cell, ex->cells.count, cursor.order));
}

static void finish(bl_reducer *reducer) {
    exchange *ex = reducer->state;
    if (!ex) return;
    for (int rate = 0; rate < ex->n_rates; rate++)
        memset(ex->rate[rate].field.values, 0, (size_t)ex->rate[rate].size * sizeof(double));
    sum_angles(ex, reducer->field);
    bl_summation_run(ex->n_rates, ex->summation, NULL);
}

static void release(void *state) {
    exchange *ex = state;
    for (int k = 0; k < BL_COEFFICIENTS; k++) bl_points_clear(&ex->coefficient[k]);
    for (int rate = 0; rate < MOST_RATES; rate++) {
        bl_summation_release(ex->summation[rate]);
        bl_points_clear(&ex->rate[rate]);
        for (int a = 0; a < BL_MAX_AXES; a++) free(ex->weights[rate][a]);
    }
    free(ex);
}

const bl_kind bl_exchange_kind = {define, start, prepare, finish, release};
