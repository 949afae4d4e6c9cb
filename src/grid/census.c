/* A census runs at every frame, so it works along rows of cells, in a form that compilers
 * vectorise. */
#include "grid/census.h"

#include "base/processor.h"

#include <math.h>
#include <stddef.h>
#include <string.h>

enum { RUN = BL_CENSUS_RUN, OWN_PASS_AHEAD = 512 };

typedef struct {
    double sum[RUN], min[RUN], max[RUN];
} partial;

/* The nodes of a row's cells, less the row's own axis. */
typedef struct {
    const double *start;
    int count;
    bl_index offset[BL_MAX_CELL_NODES / BL_MAX_NODES];
    double mass[BL_MAX_CELL_NODES / BL_MAX_NODES];
} cross_section;

static void find_cross_section(const bl_census_taker *taker, const int cell[],
                               cross_section *section) {
    const bl_field *field = taker->field;
    section->start = field->values;
    section->count = 1;
    section->offset[0] = 0;
    section->mass[0] = 1;
    for (int k = 1; k < field->grid->dims; k++) {
        const int a = taker->order[k];
        const int n = field->grid->axis[a].n;
        const double *mass =
            field->grid->axis[a].mass + (ptrdiff_t)(field->block.first[a] + cell[a]) * n;
        for (int q = n - 1; q >= 0; q--)
            for (int j = 0; j < section->count; j++) {
                const int node = q * section->count + j;
                section->offset[node] = section->offset[j] + q * field->node_stride[a];
                section->mass[node] = section->mass[j] * mass[q];
            }
        section->start += field->cell_offset[a][cell[a]];
        section->count *= n;
    }
}

/* One node along the row, in `length` cells that are adjacent in memory. */
BL_INLINE void add_run(const double *values, int length, const cross_section *section,
                       const double *mass, ptrdiff_t mass_stride, bl_index ahead,
                       partial *restrict total) {
    double sum[RUN] = {0};
    for (int j = 0; j < section->count; j++) {
        const double *line = values + section->offset[j];
        __builtin_prefetch(line + ahead, 0, 2);
#pragma omp simd
        for (int i = 0; i < length; i++) {
            sum[i] += section->mass[j] * line[i];
            total->min[i] = line[i] < total->min[i] ? line[i] : total->min[i];
            total->max[i] = line[i] > total->max[i] ? line[i] : total->max[i];
        }
    }
    for (int i = 0; i < length; i++) total->sum[i] += sum[i] * mass[i * mass_stride];
}

BL_FOR_EACH_PROCESSOR static void add_runs(const bl_field *field, int a,
                                           const cross_section *section, bl_index ahead,
                                           partial *total) {
    const ptrdiff_t n = field->grid->axis[a].n;
    const bl_index *offset = field->cell_offset[a];
    for (int i = 0, length = 0; i < field->block.count[a]; i += length) {
        length = 1;
        while (length < RUN && i + length < field->block.count[a] &&
               offset[i + length] == offset[i] + length)
            length++;
        const double *mass = field->grid->axis[a].mass + (field->block.first[a] + i) * n;
        for (int q = 0; q < n; q++) {
            const double *values = section->start + offset[i] + q * field->node_stride[a];
            if (length == RUN)
                add_run(values, RUN, section, mass + q, n, ahead, total);
            else
                add_run(values, length, section, mass + q, n, ahead, total);
        }
    }
}

bl_census_taker bl_census_begin(const bl_field *field) {
    bl_census_taker taker = {.field = field};
    memcpy(taker.order, bl_field_cursor(field).order, sizeof taker.order);
    for (int i = 0; i < RUN; i++) taker.max[i] = -(taker.min[i] = INFINITY);
    return taker;
}

void bl_census_add_row(bl_census_taker *taker, const int cell[BL_MAX_AXES], bl_index ahead) {
    cross_section section;
    find_cross_section(taker, cell, &section);
    partial total = {.sum = {0}};
    memcpy(total.min, taker->min, sizeof total.min);
    memcpy(total.max, taker->max, sizeof total.max);
    add_runs(taker->field, taker->order[0], &section, ahead, &total);
    memcpy(taker->min, total.min, sizeof total.min);
    memcpy(taker->max, total.max, sizeof total.max);
    for (int i = 0; i < RUN; i++) taker->particles += total.sum[i];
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
    long double particles = taker->particles;
    double highest[2] = {-INFINITY, -INFINITY};
    for (int i = 0; i < RUN; i++) {
        highest[0] = fmax(highest[0], -taker->min[i]);
        highest[1] = fmax(highest[1], taker->max[i]);
    }
    MPI_Allreduce(MPI_IN_PLACE, &particles, 1, MPI_LONG_DOUBLE, MPI_SUM, taker->field->comm);
    MPI_Allreduce(MPI_IN_PLACE, highest, 2, MPI_DOUBLE, MPI_MAX, taker->field->comm);
    return (bl_census){(double)particles, -highest[0], highest[1]};
}

bl_census bl_field_census(const bl_field *field) {
    bl_census_taker taker = bl_census_begin(field);
    return bl_census_end(&taker);
}
