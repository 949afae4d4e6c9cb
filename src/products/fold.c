#include "products/fold.h"

#include "base/memory.h"
#include "base/processor.h"

#include <stdlib.h>
#include <string.h>

enum { LANES = 4, MOST_TERMS_AT_ONCE = 10, PREFETCH_AHEAD = 256 };

typedef double vector __attribute__((vector_size(LANES * sizeof(double))));

typedef struct {
    bl_index offset;
    int number; /* over the folded axes' nodes, with the lowest axis fastest */
} entry;

struct bl_fold {
    int terms;
    int nodes[BL_MAX_AXES]; /* 0 along an axis that is not folded */
    int size, vectors;
    int packed;      /* the leading vectors, whose values are consecutive in memory */
    entry *entries;  /* [vectors][LANES], in memory order; padded with the first */
    vector *weights; /* [vectors][terms]; 0 in the padding */
};

static int by_offset(const void *left, const void *right) {
    const entry *a = left;
    const entry *b = right;
    if (a->offset != b->offset) return a->offset < b->offset ? -1 : 1;
    return a->number - b->number;
}

static bl_index offset_of(const bl_fold *fold, const bl_field *field, const bl_block *cells,
                          int number) {
    bl_index offset = 0;
    for (int a = 0; a < BL_MAX_AXES; a++) {
        if (fold->nodes[a] == 0) continue;
        const int n = field->grid->axis[a].n;
        const int node = number % fold->nodes[a];
        offset += field->cell_offset[a][cells->first[a] - field->block.first[a] + node / n] +
                  node % n * field->node_stride[a];
        number /= fold->nodes[a];
    }
    return offset;
}

bl_status bl_fold_new(const bl_field *field, const bl_block *cells, unsigned axes, int terms,
                      bl_fold **fold, bl_error *error) {
    BL_TRY(BL_NEW(*fold, 1, error));
    bl_fold *f = *fold;
    f->terms = terms;
    f->size = 1;
    for (int a = 0; a < BL_MAX_AXES; a++)
        if (axes >> a & 1U) f->size *= f->nodes[a] = cells->count[a] * field->grid->axis[a].n;
    f->vectors = (f->size + LANES - 1) / LANES;
    BL_TRY(BL_NEW(f->entries, f->vectors * LANES, error));
    BL_TRY(BL_NEW(f->weights, f->vectors * terms, error));
    for (int s = 0; s < f->size; s++) f->entries[s] = (entry){offset_of(f, field, cells, s), s};
    qsort(f->entries, (size_t)f->size, sizeof *f->entries, by_offset);
    for (int s = f->size; s < f->vectors * LANES; s++) f->entries[s] = f->entries[0];
    int run = 1;
    while (run < f->size && f->entries[run].offset == f->entries[0].offset + run) run++;
    f->packed = run / LANES;
    return BL_OK;
}

void bl_fold_release(bl_fold *fold) {
    if (!fold) return;
    free(fold->entries);
    free(fold->weights);
    free(fold);
}

void bl_fold_weigh(bl_fold *fold, int term, double *const weights[BL_MAX_AXES]) {
    for (int s = 0; s < fold->size; s++) {
        double weight = 1;
        for (int a = 0, number = fold->entries[s].number; a < BL_MAX_AXES; a++) {
            if (fold->nodes[a] == 0) continue;
            weight *= weights[a][number % fold->nodes[a]];
            number /= fold->nodes[a];
        }
        fold->weights[s / LANES * fold->terms + term][s % LANES] = weight;
    }
}

/* dot[t] for `count` terms from number `first` on. With a literal count they stay in registers. */
BL_INLINE void take_dots(const bl_fold *fold, int first, int count, const double *values,
                         double dot[]) {
    vector sum[MOST_TERMS_AT_ONCE];
#pragma GCC unroll 10
    for (int t = 0; t < count; t++) sum[t] = (vector){0};
    const vector *weight = fold->weights + first;
    const double *run = values + fold->entries[0].offset;
    for (int v = 0; v < fold->packed; v++, run += LANES, weight += fold->terms) {
        vector f;
        memcpy(&f, run, sizeof f);
        __builtin_prefetch(run + PREFETCH_AHEAD);
#pragma GCC unroll 10
        for (int t = 0; t < count; t++) sum[t] += weight[t] * f;
    }
    for (bl_index v = fold->packed; v < fold->vectors; v++, weight += fold->terms) {
        const entry *at = fold->entries + v * LANES;
        const vector f = {values[at[0].offset], values[at[1].offset], values[at[2].offset],
                          values[at[3].offset]};
#pragma GCC unroll 10
        for (int t = 0; t < count; t++) sum[t] += weight[t] * f;
    }
#pragma GCC unroll 10
    for (int t = 0; t < count; t++) dot[t] = (sum[t][0] + sum[t][2]) + (sum[t][1] + sum[t][3]);
}

BL_INLINE int add_terms(const bl_fold *fold, const bl_row *row, int first, int count,
                        const double *values, const double weights[]) {
    const bl_index term_stride = row->n_kept * row->width;
    for (int i = 0; i < row->cells; i++)
        for (int k = 0; k < row->n_kept; k++) {
            double dot[MOST_TERMS_AT_ONCE];
            take_dots(fold, first, count, values + row->cell_offset[i] + row->kept[k], dot);
            double *sums = row->sums + first * term_stride + k * row->width + i;
#pragma GCC unroll 10
            for (int t = 0; t < count; t++) sums[t * term_stride] += weights[first + t] * dot[t];
        }
    return count;
}

BL_FOR_EACH_PROCESSOR static void add_line(const bl_fold *fold, const bl_row *row,
                                           const double *values, const double weights[]) {
    for (int done = 0; done < fold->terms;) {
        const int left = fold->terms - done;
        if (left >= MOST_TERMS_AT_ONCE)
            done += add_terms(fold, row, done, MOST_TERMS_AT_ONCE, values, weights);
        else if (left >= 6)
            done += add_terms(fold, row, done, 6, values, weights);
        else if (left == 5)
            done += add_terms(fold, row, done, 5, values, weights);
        else if (left == 4)
            done += add_terms(fold, row, done, 4, values, weights);
        else if (left == 3)
            done += add_terms(fold, row, done, 3, values, weights);
        else
            done += add_terms(fold, row, done, 1, values, weights);
    }
}

void bl_fold_add_line(const bl_fold *fold, const bl_row *row, const double *values,
                      const double weights[]) {
    add_line(fold, row, values, weights);
}
