#include "products/row.h"

#include "base/memory.h"
#include "base/processor.h"

#include <stdlib.h>

enum { LANES = 8, MOST_NODES = 2 };

int bl_node_offsets(const bl_shape *shape, const bl_field *field, int count, const int axes[],
                    bl_index offset[]) {
    int size = 1;
    offset[0] = 0;
    for (int k = 0; k < count; k++) {
        const int n = bl_shape_nodes(shape, axes[k]);
        for (int i = size - 1; i >= 0; i--)
            for (int q = n - 1; q >= 0; q--)
                offset[i * n + q] = offset[i] + q * field->node_stride[axes[k]];
        size *= n;
    }
    return size;
}

bl_status bl_row_allocate(bl_row *row, int cells, const bl_index *cell_offset, bl_error *error) {
    row->cells = cells;
    row->cell_offset = cell_offset;
    /* An odd number of vectors keeps the terms' sums out of each other's cache sets. */
    row->width = (((bl_index)cells + LANES - 1) / LANES | 1) * LANES;
    BL_TRY(BL_NEW(row->packed, row->width / LANES, error));
    for (int i = 0; i + LANES <= cells; i += LANES) {
        row->packed[i / LANES] = true;
        for (int l = 1; l < LANES; l++)
            if (cell_offset[i + l] != cell_offset[i] + l) row->packed[i / LANES] = false;
    }
    return BL_NEW(row->sums, row->width * row->terms * row->n_kept, error);
}

void bl_row_clear(bl_row *row) {
    free(row->packed);
    free(row->sums);
}

BL_INLINE void load(const bl_row *row, int i, bool packed, const double *line, double f[LANES]) {
    const bl_index *offset = row->cell_offset + i;
#pragma GCC unroll 8
    for (int l = 0; l < LANES; l++)
        f[l] = line[packed ? offset[0] + l : offset[i + l < row->cells ? l : 0]];
}

/* Adds to the sums of the eight cells from number i on, taking `nodes` of the kept nodes at a time.
 * With that and `count` literal, their values stay in registers for all the terms. */
BL_INLINE void add_cells(const bl_row *row, int count, int nodes, int i, bool packed) {
    const int terms = row->terms;
    const bl_index width = row->width;
    const bl_index term_stride = row->n_kept * width;
    for (int k = 0; k < row->n_kept; k += nodes) {
        double f[MOST_NODES][BL_ROW_GROUP][LANES];
#pragma GCC unroll 4
        for (int q = 0; q < nodes; q++)
#pragma GCC unroll 4
            for (int j = 0; j < count; j++) {
                __builtin_prefetch(row->next[j] + row->kept[k + q] + row->cell_offset[i], 0, 2);
                load(row, i, packed, row->values[j] + row->kept[k + q], f[q][j]);
            }
        double *sums = row->sums + k * width + i;
        for (int t = 0; t < terms; t++, sums += term_stride) {
            double weight[BL_ROW_GROUP];
#pragma GCC unroll 4
            for (int j = 0; j < count; j++) weight[j] = row->weights[j][t];
#pragma GCC unroll 4
            for (int q = 0; q < nodes; q++) {
#pragma omp simd
                for (int l = 0; l < LANES; l++) {
                    double sum = weight[0] * f[q][0][l];
#pragma GCC unroll 4
                    for (int j = 1; j < count; j++) sum += weight[j] * f[q][j][l];
                    sums[q * width + l] += sum;
                }
            }
        }
    }
}

BL_INLINE void add_lines(const bl_row *row, int count) {
    const bool together = count == BL_ROW_GROUP && row->n_kept % MOST_NODES == 0;
    for (int i = 0; i < row->cells; i += LANES)
        if (!row->packed[i / LANES])
            add_cells(row, count, 1, i, false);
        else if (together)
            add_cells(row, count, MOST_NODES, i, true);
        else
            add_cells(row, count, 1, i, true);
}

BL_FOR_EACH_PROCESSOR static void add_queued(const bl_row *restrict row) {
    if (row->queued == 4) add_lines(row, 4);
    if (row->queued == 3) add_lines(row, 3);
    if (row->queued == 2) add_lines(row, 2);
    if (row->queued == 1) add_lines(row, 1);
}

void bl_row_add_queued(bl_row *row) {
    add_queued(row);
    row->queued = 0;
}
