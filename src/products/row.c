#include "products/row.h"

#include "base/memory.h"

#include <stdlib.h>
#include <string.h>

enum { LANES = 8, GROUP = 4 };

typedef double vector __attribute__((vector_size(LANES * sizeof(double)), may_alias));

/* The loader picks the widest that the processor has. They all round alike. */
#if defined(__x86_64__) && defined(__GLIBC__) && __has_attribute(target_clones)
#define FOR_EACH_PROCESSOR __attribute__((target_clones("avx512f", "avx2", "default")))
#else
#define FOR_EACH_PROCESSOR
#endif
#define INLINE static inline __attribute__((always_inline))

int bl_node_offsets(const bl_field *field, int count, const int axes[], bl_index offset[]) {
    const int n = field->grid->basis.n;
    int size = 1;
    offset[0] = 0;
    for (int k = 0; k < count; k++, size *= n)
        for (int i = size - 1; i >= 0; i--)
            for (int q = n - 1; q >= 0; q--)
                offset[i * n + q] = offset[i] + q * field->node_stride[axes[k]];
    return size;
}

bl_status bl_row_allocate(bl_row *row, int cells, const bl_index *cell_offset, bl_error *error) {
    row->cells = cells;
    row->cell_offset = cell_offset;
    row->width = ((bl_index)cells + LANES - 1) / LANES * LANES;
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

/* Adds `count` summed nodes, from number s on, of the eight cells from number i on. With a literal
 * count the nodes stay in registers for all the terms. */
INLINE void add_nodes(const bl_row *row, int count, int s, int i, bool packed, const double *values,
                      const double *next, vector *sums) {
    vector f[GROUP];
    for (int j = 0; j < count; j++) {
        const bl_index node = row->summed[s + j];
        __builtin_prefetch(next + row->cell_offset[i] + node, 0, 2);
        if (packed) {
            memcpy(&f[j], values + row->cell_offset[i] + node, sizeof f[j]);
            continue;
        }
        vector lanes = {0};
#pragma GCC unroll 8
        for (int l = 0; l < LANES; l++)
            lanes[l] = values[row->cell_offset[i + l < row->cells ? i + l : i] + node];
        f[j] = lanes;
    }
    const int terms = row->terms;
    const bl_index term_stride = row->n_kept * row->width / LANES;
    for (int t = 0; t < terms; t++, sums += term_stride) {
        vector sum = row->weights[t][s] * f[0];
        for (int j = 1; j < count; j++) sum += row->weights[t][s + j] * f[j];
        *sums += sum;
    }
}

INLINE void add_cells(const bl_row *row, int group, int i, bool packed, const double *values,
                      const double *next) {
    for (int k = 0; k < row->n_kept; k++)
        for (int s = 0; s < row->n_summed; s += group)
            add_nodes(row, group, s, i, packed, values + row->kept[k], next + row->kept[k],
                      (vector *)(row->sums + k * row->width + i));
}

INLINE void add_in_groups(const bl_row *row, int group, const double *values, const double *next) {
    for (int i = 0; i < row->cells; i += LANES)
        if (row->packed[i / LANES])
            add_cells(row, group, i, true, values, next);
        else
            add_cells(row, group, i, false, values, next);
}

FOR_EACH_PROCESSOR static void add_row(const bl_row *restrict row, const double *values,
                                       const double *next) {
    if (row->n_summed % 4 == 0)
        add_in_groups(row, 4, values, next);
    else if (row->n_summed % 3 == 0)
        add_in_groups(row, 3, values, next);
    else if (row->n_summed % 2 == 0)
        add_in_groups(row, 2, values, next);
    else
        add_in_groups(row, 1, values, next);
}

void bl_row_add(const bl_row *row, const double *values, const double *next) {
    add_row(row, values, next);
}
