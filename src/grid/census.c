/* The particle count and extrema of a field. It runs at every frame, so it works along rows of
 * cells, in a form that compilers vectorise. */
#include "base/processor.h"
#include "grid/field.h"

#include <math.h>
#include <stddef.h>

enum { RUN = 8 };     /* cells taken together */
enum { AHEAD = 512 }; /* values between the one read and the one prefetched */

typedef struct {
    double sum[RUN], min[RUN], max[RUN];
} partial;

/* The nodes of a row's cells, less the row's own axis. */
typedef struct {
    int count;
    bl_index offset[BL_MAX_CELL_NODES / BL_MAX_NODES];
    double mass[BL_MAX_CELL_NODES / BL_MAX_NODES];
} cross_section;

static void find_cross_section(const bl_cursor *row, cross_section *section) {
    const bl_field *field = row->field;
    const int n = field->grid->basis.n;
    section->count = 1;
    section->offset[0] = 0;
    section->mass[0] = 1;
    for (int k = 1; k < field->grid->dims; k++) {
        const int a = row->order[k];
        const double *mass =
            field->grid->axis[a].mass + (ptrdiff_t)(field->block.first[a] + row->cell[a]) * n;
        for (int q = n - 1; q >= 0; q--)
            for (int j = 0; j < section->count; j++) {
                const int node = q * section->count + j;
                section->offset[node] = section->offset[j] + q * field->node_stride[a];
                section->mass[node] = section->mass[j] * mass[q];
            }
        section->count *= n;
    }
}

/* One node along the row, in `length` cells that are adjacent in memory. */
BL_INLINE void add_run(const double *values, int length, const cross_section *section,
                       const double *mass, ptrdiff_t mass_stride, partial *restrict total) {
    double sum[RUN] = {0};
    for (int j = 0; j < section->count; j++) {
        const double *line = values + section->offset[j];
        __builtin_prefetch(line + AHEAD, 0, 2);
#pragma omp simd
        for (int i = 0; i < length; i++) {
            sum[i] += section->mass[j] * line[i];
            total->min[i] = line[i] < total->min[i] ? line[i] : total->min[i];
            total->max[i] = line[i] > total->max[i] ? line[i] : total->max[i];
        }
    }
    for (int i = 0; i < length; i++) total->sum[i] += sum[i] * mass[i * mass_stride];
}

BL_FOR_EACH_PROCESSOR static void add_row(const bl_cursor *row, partial *total) {
    const bl_field *field = row->field;
    const int a = row->order[0];
    const ptrdiff_t n = field->grid->basis.n;
    const bl_index *offset = field->cell_offset[a];
    cross_section section;
    find_cross_section(row, &section);
    for (int i = 0, length = 0; i < field->block.count[a]; i += length) {
        length = 1;
        while (length < RUN && i + length < field->block.count[a] &&
               offset[i + length] == offset[i] + length)
            length++;
        const double *mass = field->grid->axis[a].mass + (field->block.first[a] + i) * n;
        for (int q = 0; q < n; q++) {
            const double *values = row->values + offset[i] - offset[0] + q * field->node_stride[a];
            if (length == RUN)
                add_run(values, RUN, &section, mass + q, n, total);
            else
                add_run(values, length, &section, mass + q, n, total);
        }
    }
}

bl_census bl_field_census(const bl_field *field) {
    partial total;
    for (int i = 0; i < RUN; i++) total.max[i] = -(total.min[i] = INFINITY);
    long double particles = 0;
    for (bl_cursor row = bl_field_cursor(field); row.values; bl_cursor_next(&row)) {
        for (int i = 0; i < RUN; i++) total.sum[i] = 0;
        add_row(&row, &total);
        for (int i = 0; i < RUN; i++) particles += total.sum[i];
        row.cell[row.order[0]] = field->block.count[row.order[0]] - 1;
    }
    double highest[2] = {-INFINITY, -INFINITY};
    for (int i = 0; i < RUN; i++) {
        highest[0] = fmax(highest[0], -total.min[i]);
        highest[1] = fmax(highest[1], total.max[i]);
    }
    MPI_Allreduce(MPI_IN_PLACE, &particles, 1, MPI_LONG_DOUBLE, MPI_SUM, field->comm);
    MPI_Allreduce(MPI_IN_PLACE, highest, 2, MPI_DOUBLE, MPI_MAX, field->comm);
    return (bl_census){(double)particles, -highest[0], highest[1]};
}
