/* The summation's inner loop: weighted sums of lines of values, eight cells to a vector. A line is
 * the same node of each cell in a row. */
#ifndef BL_PRODUCTS_ROW_H
#define BL_PRODUCTS_ROW_H

#include "products/piece.h"

/* Lines are added this many at a time, so that the sums are loaded and stored less often. */
enum { BL_ROW_GROUP = 4 };

enum { BL_MAX_TERMS = 16 };

typedef struct {
    int terms;
    int n_kept; /* the nodes that have sums of their own */
    bl_index kept[BL_MAX_CELL_NODES];

    int cells;
    const bl_index *cell_offset; /* [cells] */
    bl_index width;              /* `cells`, padded */
    bool *packed;                /* [vector]: its cells are consecutive in memory */
    double *sums;                /* [term][k][width] */

    int queued;
    const double *values[BL_ROW_GROUP], *next[BL_ROW_GROUP];
    double weights[BL_ROW_GROUP][BL_MAX_TERMS];
} bl_row;

/* Sets the second group of members, given the first. */
bl_status bl_row_allocate(bl_row *row, int cells, const bl_index *cell_offset, bl_error *error);
void bl_row_clear(bl_row *row);

/* sums[t][k][i] += weights[j][t] values[j][cell_offset[i] + kept[k]] for the queued j, whose
 * next[j] are fetched into the cache meanwhile. It empties the queue. */
void bl_row_add_queued(bl_row *row);

/* The offsets of the nodes along `count` axes, in C order. Returns how many there are. */
int bl_node_offsets(const bl_shape *shape, const bl_field *field, int count, const int axes[],
                    bl_index offset[]);

#endif
