/* A field: the distributed nodal values of f, with their grid. It is a view, whoever filled it. */
#ifndef BL_GRID_FIELD_H
#define BL_GRID_FIELD_H

#include "grid/grid.h"

#include <mpi.h>
#include <stdbool.h>

/* A box of cells, in global indices. Axes beyond the grid's have first = 0 and count = 1. */
typedef struct {
    int first[BL_MAX_AXES], count[BL_MAX_AXES];
} bl_block;

bl_index bl_block_cells(const bl_block *block);

/* Any layout in which the axes' offsets add up, which covers plain strides and the solver's blocked
 * vectors. Node q[a] of local cell i[a] is
 *
 *     values[sum over a of (cell_offset[a][i[a]] + q[a] * node_stride[a])]
 *
 * The ranks' blocks tile the grid; a block may be empty. */
typedef struct {
    const bl_grid *grid;
    MPI_Comm comm;
    bl_block block;
    double *values;
    bl_index *cell_offset[BL_MAX_AXES]; /* [block.count[a]], for a < dims */
    bl_index node_stride[BL_MAX_AXES];
} bl_field;

/* Allocates cell_offset[a][i] = i * cell_stride[a] for the grid and block already set. */
bl_status bl_field_set_strides(bl_field *field, const bl_index cell_stride[],
                               const bl_index node_stride[], bl_error *error);

/* Frees the offsets, not the values. */
void bl_field_release_offsets(bl_field *field);

/* offset[node] from a cell's start, with nodes numbered in C order over the geometry's axes. */
void bl_field_node_offsets(const bl_field *field, bl_index offset[BL_MAX_CELL_NODES]);

/* Visits the local cells in memory order:
 *     for (bl_cursor c = bl_field_cursor(field); c.values; bl_cursor_next(&c)) ... */
typedef struct {
    double *values;         /* the cell's start; NULL after the last cell */
    int cell[BL_MAX_AXES];  /* local indices */
    int order[BL_MAX_AXES]; /* the axes, fastest first */
    const bl_field *field;
} bl_cursor;

bl_cursor bl_field_cursor(const bl_field *field);
void bl_cursor_next(bl_cursor *cursor);

/* Collective. The sum modulo 2^64, over cells, of the XXH3 hash of the cell's values in C order,
 * seeded with the cell's global C-order index. It depends on neither partition nor layout. */
uint64_t bl_field_checksum(const bl_field *field);

#endif
