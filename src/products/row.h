/* The sweep's inner loop: weighted sums over some of each cell's nodes, along a row of cells. */
#ifndef BL_PRODUCTS_ROW_H
#define BL_PRODUCTS_ROW_H

#include "products/piece.h"

/* The nodes of a cell along all axes but one. */
enum { BL_MAX_FACE_NODES = BL_MAX_CELL_NODES / BL_MAX_NODES };

typedef struct {
    int terms;
    /* A node's offset in its cell is summed[s] + kept[k]. */
    int n_summed, n_kept;
    bl_index summed[BL_MAX_FACE_NODES], kept[BL_MAX_CELL_NODES];
    double weights[BL_MAX_SUMS][BL_MAX_FACE_NODES]; /* [term][s] */

    int cells;
    const bl_index *cell_offset; /* [cells] */
    bl_index width;              /* `cells`, rounded up to whole vectors */
    bool *packed;                /* [vector]: its cells are consecutive in memory */
    double *sums;                /* [term][k][width] */
} bl_row;

/* Sets the second group of members, given the first. */
bl_status bl_row_allocate(bl_row *row, int cells, const bl_index *cell_offset, bl_error *error);
void bl_row_clear(bl_row *row);

/* sums[t][k][i] += sum over s of weights[t][s] values[cell_offset[i] + kept[k] + summed[s]].
 * `next` is the row to fetch into the cache meanwhile. */
void bl_row_add(const bl_row *row, const double *values, const double *next);

/* The offsets of the nodes along `count` axes, in C order. Returns how many there are. */
int bl_node_offsets(const bl_field *field, int count, const int axes[], bl_index offset[]);

/* `scale` times the outer product of `count` vectors of n entries, in C order. */
static inline void bl_outer_product(double scale, int n, int count, const double *const factors[],
                                    double *product) {
    product[0] = scale;
    for (int k = 0, size = 1; k < count; k++, size *= n)
        for (int i = size - 1; i >= 0; i--)
            for (int q = n - 1; q >= 0; q--) product[i * n + q] = product[i] * factors[k][q];
}

#endif
