/* A census runs at every frame, so it works along rows of cells, in a form that compilers
 * vectorise. */
#include "grid/census.h"

#include "base/processor.h"

#include <math.h>
#include <string.h>

enum {
    RUN = BL_CENSUS_RUN,
    OWN_PASS_AHEAD = 512,
    USUAL_LINES = 8 /* in a cross-section of four axes at degree 1, for which loops are unrolled */
};

/* A node's mass and energy are products of a factor from each axis, times powers of 1 + u, where
 * u = v mu is such a product too. So there are up to five sums, of f times each of these. */
enum { MASS, ENERGY, MASS_U, ENERGY_U, ENERGY_U_SQUARED, MOST_SUMS };
_Static_assert((int)MOST_SUMS == (int)BL_CENSUS_SUMS, "a taker holds each sum's factors");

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

/* The first `sums` factors from one node along one axis. */
BL_INLINE void find_factors(const bl_grid *grid, int a, bl_index node, int sums,
                            double factor[MOST_SUMS]) {
    const bl_axis *axis = &grid->axis[a];
    factor[MASS] = factor[ENERGY] = axis->mass[node];
    if (sums <= ENERGY) return;
    if (a == 0) factor[ENERGY] *= grid->lapse[node] * grid->lorentz[node];
    if (axis->role == BL_ENERGY_AXIS) factor[ENERGY] *= axis->nodes[node];
    if (sums <= MASS_U) return;
    const double u = a == 0 ? grid->velocity[node] : a == 1 ? axis->nodes[node] : 1;
    factor[MASS_U] = factor[MASS] * u;
    factor[ENERGY_U] = factor[ENERGY] * u;
    factor[ENERGY_U_SQUARED] = factor[ENERGY_U] * u;
}

BL_INLINE void find_cross_section(const bl_census_taker *taker, const int cell[], int sums,
                                  cross_section *section) {
    const bl_field *field = taker->field;
    section->start = field->values;
    section->count = 1;
    section->offset[0] = 0;
    for (int s = 0; s < MOST_SUMS; s++) section->weight[0][s] = 1;
    for (int k = 1; k < field->grid->dims; k++) {
        const int a = taker->order[k];
        const int n = field->grid->axis[a].n;
        const int count = section->count;
        const bl_index stride = field->node_stride[a];
        for (int q = n - 1; q >= 0; q--) {
            double factor[MOST_SUMS] = {0};
            find_factors(field->grid, a, (bl_index)(field->block.first[a] + cell[a]) * n + q, sums,
                         factor);
            for (int j = 0; j < count; j++) {
                const int node = q * count + j;
                section->offset[node] = section->offset[j] + q * stride;
                for (int s = 0; s < sums; s++)
                    section->weight[node][s] = section->weight[j][s] * factor[s];
            }
        }
        section->start += field->cell_offset[a][cell[a]];
        section->count *= n;
    }
}

/* One node along the row, in `length` cells that are adjacent in memory. Their factors along the
 * row's axis are factors[s * BL_CENSUS_STRETCH + i]. */
BL_INLINE void add_run(const double *values, int length, int sums, int lines,
                       const cross_section *section, const double *factors, bl_index ahead,
                       partial *restrict total) {
    double sum[MOST_SUMS][RUN];
    memset(sum, 0, (size_t)sums * sizeof *sum);
    /* A run has its own extrema, so that the processor can overlap it with the next. */
    double min[RUN];
    double max[RUN];
    for (int i = 0; i < RUN; i++) max[i] = -(min[i] = INFINITY);
    for (int j = 0; j < lines; j++) {
        const double *line = values + section->offset[j];
        __builtin_prefetch(line + ahead, 0, 2);
#pragma GCC unroll 5
        for (int s = 0; s < sums; s++) {
#pragma omp simd
            for (int i = 0; i < length; i++) sum[s][i] += section->weight[j][s] * line[i];
        }
#pragma omp simd
        for (int i = 0; i < length; i++) {
            min[i] = line[i] < min[i] ? line[i] : min[i];
            max[i] = line[i] > max[i] ? line[i] : max[i];
        }
    }
#pragma omp simd
    for (int i = 0; i < RUN; i++) {
        total->min[i] = min[i] < total->min[i] ? min[i] : total->min[i];
        total->max[i] = max[i] > total->max[i] ? max[i] : total->max[i];
    }
#pragma GCC unroll 5
    for (int s = 0; s < sums; s++, factors += BL_CENSUS_STRETCH) {
        double *into = s == MASS || s == MASS_U ? total->particles : total->energy;
#pragma omp simd
        for (int i = 0; i < length; i++)
            into[i] += (s == ENERGY_U ? 2 : 1) * sum[s][i] * factors[i];
    }
}

/* The factors and runs of the row's cells from number `first` on. Most rows are one stretch, which
 * is found once. */
BL_INLINE void find_stretch(bl_census_taker *taker, int sums, int first, int count) {
    if (taker->stretch == first) return;
    const bl_field *field = taker->field;
    const int a = taker->order[0];
    const int n = field->grid->axis[a].n;
    for (int i = 0; i < count; i++)
        for (int q = 0; q < n; q++) {
            double factor[MOST_SUMS] = {0};
            find_factors(field->grid, a, (bl_index)(field->block.first[a] + first + i) * n + q,
                         sums, factor);
            for (int s = 0; s < sums; s++) taker->factors[q][s * BL_CENSUS_STRETCH + i] = factor[s];
        }
    const bl_index *offset = field->cell_offset[a] + first;
    for (int i = count - 1; i >= 0; i--) {
        const int after = i + 1 < count && offset[i + 1] == offset[i] + 1 ? taker->run[i + 1] : 0;
        taker->run[i] = after < RUN ? after + 1 : RUN;
    }
    taker->stretch = first;
}

BL_INLINE void add_runs(bl_census_taker *taker, int sums, const cross_section *section,
                        bl_index ahead, partial *restrict total) {
    const bl_field *field = taker->field;
    const int a = taker->order[0];
    for (int first = 0; first < field->block.count[a]; first += BL_CENSUS_STRETCH) {
        const int left = field->block.count[a] - first;
        const int count = left < BL_CENSUS_STRETCH ? left : BL_CENSUS_STRETCH;
        const bl_index *offset = field->cell_offset[a] + first;
        find_stretch(taker, sums, first, count);
        for (int i = 0, length = 0; i < count; i += length) {
            length = taker->run[i];
            for (int q = 0; q < field->grid->axis[a].n; q++) {
                const double *values = section->start + offset[i] + q * field->node_stride[a];
                const double *factors = taker->factors[q] + i;
                if (length == RUN && section->count == USUAL_LINES)
                    add_run(values, RUN, sums, USUAL_LINES, section, factors, ahead, total);
                else if (length == RUN)
                    add_run(values, RUN, sums, section->count, section, factors, ahead, total);
                else
                    add_run(values, length, sums, section->count, section, factors, ahead, total);
            }
        }
    }
}

static inline double sum_of_lanes(const double x[RUN]) {
    return ((x[0] + x[4]) + (x[2] + x[6])) + ((x[1] + x[5]) + (x[3] + x[7]));
}

BL_INLINE void add_row_with(bl_census_taker *taker, int sums, const int cell[], bl_index ahead) {
    cross_section section;
    find_cross_section(taker, cell, sums, &section);
    partial total = {.particles = {0}};
    memcpy(total.min, taker->min, sizeof total.min);
    memcpy(total.max, taker->max, sizeof total.max);
    add_runs(taker, sums, &section, ahead, &total);
    memcpy(taker->min, total.min, sizeof total.min);
    memcpy(taker->max, total.max, sizeof total.max);
    taker->particles += sum_of_lanes(total.particles);
    if (sums > ENERGY) taker->energy += sum_of_lanes(total.energy);
}

/* With a literal number of sums they stay in registers. */
BL_FOR_EACH_PROCESSOR static void add_row(bl_census_taker *taker, const int cell[],
                                          bl_index ahead) {
    if (taker->sums == 1) add_row_with(taker, 1, cell, ahead);
    if (taker->sums == 2) add_row_with(taker, 2, cell, ahead);
    if (taker->sums == MOST_SUMS) add_row_with(taker, MOST_SUMS, cell, ahead);
}

bl_census_taker bl_census_begin(const bl_field *field) {
    bl_census_taker taker = {.field = field, .sums = sums_needed(field->grid), .stretch = -1};
    memcpy(taker.order, bl_field_cursor(field).order, sizeof taker.order);
    for (int i = 0; i < RUN; i++) taker.max[i] = -(taker.min[i] = INFINITY);
    return taker;
}

void bl_census_add_row(bl_census_taker *taker, const int cell[BL_MAX_AXES], bl_index ahead) {
    add_row(taker, cell, ahead);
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
