/* A census runs at every frame, so it works along rows of cells, in a form that compilers
 * vectorise. */
#include "grid/census.h"

#include "base/processor.h"

#include <math.h>
#include <string.h>

enum { RUN = BL_CENSUS_RUN, OWN_PASS_AHEAD = 512 };

/* A node's mass and energy are products of a factor from each axis, times powers of 1 + u, where
 * u = v mu is such a product too. So there are up to five sums, of f times each of these. */
enum { MASS, ENERGY, MASS_U, ENERGY_U, ENERGY_U_SQUARED, MOST_SUMS };

typedef struct {
    double particles[RUN], energy[RUN], min[RUN], max[RUN];
} partial;

/* The nodes of a row's cells, less the row's own axis. */
typedef struct {
    const double *start;
    int count;
    bl_index offset[BL_MAX_CELL_NODES];
    double weight[BL_MAX_CELL_NODES][MOST_SUMS];
} cross_section;

static int sums_needed(const bl_grid *grid) {
    return grid->velocity ? MOST_SUMS : bl_grid_find(grid, BL_ENERGY_AXIS) >= 0 ? 2 : 1;
}

BL_INLINE void scale(double sum[RUN], int length, const double *factor, bl_index stride) {
#pragma omp simd
    for (int i = 0; i < length; i++) sum[i] *= factor[i * stride];
}

/* Multiplies sum[s][i] by the factors from `length` nodes along one axis, which lie a cell apart.
 */
BL_INLINE void apply_factors(const bl_grid *grid, int a, bl_index node, int length, int sums,
                             double sum[MOST_SUMS][RUN]) {
    const bl_axis *axis = &grid->axis[a];
    const bl_index n = axis->n;
#pragma GCC unroll 5
    for (int s = 0; s < sums; s++) {
        const bool is_energy = s != MASS && s != MASS_U;
        const int powers_of_u = s == ENERGY_U_SQUARED ? 2 : s >= MASS_U;
        const double *u = a == 0 ? grid->velocity : axis->nodes;
        scale(sum[s], length, axis->mass + node, n);
        if (is_energy && a == 0) scale(sum[s], length, grid->lapse + node, n);
        if (is_energy && a == 0) scale(sum[s], length, grid->lorentz + node, n);
        if (is_energy && axis->role == BL_ENERGY_AXIS) scale(sum[s], length, axis->nodes + node, n);
        for (int k = 0; k < powers_of_u && a <= 1; k++) scale(sum[s], length, u + node, n);
    }
}

static void find_cross_section(const bl_census_taker *taker, const int cell[], int sums,
                               cross_section *section) {
    const bl_field *field = taker->field;
    section->start = field->values;
    section->count = 1;
    section->offset[0] = 0;
    for (int s = 0; s < MOST_SUMS; s++) section->weight[0][s] = 1;
    for (int k = 1; k < field->grid->dims; k++) {
        const int a = taker->order[k];
        const int n = field->grid->axis[a].n;
        for (int q = n - 1; q >= 0; q--) {
            double factor[MOST_SUMS][RUN];
            for (int s = 0; s < MOST_SUMS; s++) factor[s][0] = 1;
            apply_factors(field->grid, a, (bl_index)(field->block.first[a] + cell[a]) * n + q, 1,
                          sums, factor);
            for (int j = 0; j < section->count; j++) {
                const int node = q * section->count + j;
                section->offset[node] = section->offset[j] + q * field->node_stride[a];
                for (int s = 0; s < sums; s++)
                    section->weight[node][s] = section->weight[j][s] * factor[s][0];
            }
        }
        section->start += field->cell_offset[a][cell[a]];
        section->count *= n;
    }
}

/* One node along the row, in `length` cells that are adjacent in memory. The first is `node` in the
 * tables of the row's axis. */
BL_INLINE void add_run(const bl_grid *grid, int a, bl_index node, const double *values, int length,
                       int sums, const cross_section *section, bl_index ahead,
                       partial *restrict total) {
    double sum[MOST_SUMS][RUN];
    memset(sum, 0, (size_t)sums * sizeof *sum);
    for (int j = 0; j < section->count; j++) {
        const double *line = values + section->offset[j];
        __builtin_prefetch(line + ahead, 0, 2);
#pragma GCC unroll 5
        for (int s = 0; s < sums; s++) {
#pragma omp simd
            for (int i = 0; i < length; i++) sum[s][i] += section->weight[j][s] * line[i];
        }
#pragma omp simd
        for (int i = 0; i < length; i++) {
            total->min[i] = line[i] < total->min[i] ? line[i] : total->min[i];
            total->max[i] = line[i] > total->max[i] ? line[i] : total->max[i];
        }
    }
    apply_factors(grid, a, node, length, sums, sum);
#pragma omp simd
    for (int i = 0; i < length; i++) {
        total->particles[i] += sum[MASS][i];
        if (sums > ENERGY) total->energy[i] += sum[ENERGY][i];
        if (sums > MASS_U) total->particles[i] += sum[MASS_U][i];
        if (sums > MASS_U) total->energy[i] += 2 * sum[ENERGY_U][i] + sum[ENERGY_U_SQUARED][i];
    }
}

BL_INLINE void add_runs(const bl_field *field, int a, int sums, const cross_section *section,
                        bl_index ahead, partial *total) {
    const bl_grid *grid = field->grid;
    const int n = grid->axis[a].n;
    const bl_index *offset = field->cell_offset[a];
    for (int i = 0, length = 0; i < field->block.count[a]; i += length) {
        length = 1;
        while (length < RUN && i + length < field->block.count[a] &&
               offset[i + length] == offset[i] + length)
            length++;
        for (int q = 0; q < n; q++) {
            const bl_index node = (bl_index)(field->block.first[a] + i) * n + q;
            const double *values = section->start + offset[i] + q * field->node_stride[a];
            if (length == RUN)
                add_run(grid, a, node, values, RUN, sums, section, ahead, total);
            else
                add_run(grid, a, node, values, length, sums, section, ahead, total);
        }
    }
}

/* With a literal number of sums they stay in registers. */
BL_FOR_EACH_PROCESSOR static void add_row(const bl_field *field, int a, int sums,
                                          const cross_section *section, bl_index ahead,
                                          partial *total) {
    if (sums == 1) add_runs(field, a, 1, section, ahead, total);
    if (sums == 2) add_runs(field, a, 2, section, ahead, total);
    if (sums == MOST_SUMS) add_runs(field, a, MOST_SUMS, section, ahead, total);
}

bl_census_taker bl_census_begin(const bl_field *field) {
    bl_census_taker taker = {.field = field, .sums = sums_needed(field->grid)};
    memcpy(taker.order, bl_field_cursor(field).order, sizeof taker.order);
    for (int i = 0; i < RUN; i++) taker.max[i] = -(taker.min[i] = INFINITY);
    return taker;
}

void bl_census_add_row(bl_census_taker *taker, const int cell[BL_MAX_AXES], bl_index ahead) {
    cross_section section;
    find_cross_section(taker, cell, taker->sums, &section);
    partial total = {.particles = {0}};
    memcpy(total.min, taker->min, sizeof total.min);
    memcpy(total.max, taker->max, sizeof total.max);
    add_row(taker->field, taker->order[0], taker->sums, &section, ahead, &total);
    memcpy(taker->min, total.min, sizeof total.min);
    memcpy(taker->max, total.max, sizeof total.max);
    for (int i = 0; i < RUN; i++) taker->particles += total.particles[i];
    for (int i = 0; i < RUN && taker->sums > ENERGY; i++) taker->energy += total.energy[i];
    taker->has_rows = true;
}

static void add_all_rows(bl_census_taker *taker) {
    const bl_field *field = taker->field;
    for (bl_cursor row = bl_field_cursor(field); row.values; bl_cursor_next(&row)) {
        bl_census_add_row(taker, row.cell, OWN_PASS_AHEAD);
        row.cell[row.order[0]] = field->block.count[row.order[0]] - 1;
    }
}

bl_census bl_census_end(bl_census_taker *taker) {
    if (!taker->has_rows) add_all_rows(taker);
    long double totals[] = {taker->particles, taker->energy};
    double highest[2] = {-INFINITY, -INFINITY};
    for (int i = 0; i < RUN; i++) {
        highest[0] = fmax(highest[0], -taker->min[i]);
        highest[1] = fmax(highest[1], taker->max[i]);
    }
    MPI_Allreduce(MPI_IN_PLACE, totals, 2, MPI_LONG_DOUBLE, MPI_SUM, taker->field->comm);
    MPI_Allreduce(MPI_IN_PLACE, highest, 2, MPI_DOUBLE, MPI_MAX, taker->field->comm);
    return (bl_census){(double)totals[0], -highest[0], highest[1], (double)totals[1]};
}

bl_census bl_field_census(const bl_field *field) {
    bl_census_taker taker = bl_census_begin(field);
    return bl_census_end(&taker);
}
