/* How a summation divides the cells that it reads into rows. */
#ifndef BL_PRODUCTS_ROW_PLAN_H
#define BL_PRODUCTS_ROW_PLAN_H

#include "products/shape.h"

/* A row runs along the lane axis. Each row has a fixed cost, so where that would give short rows,
 * as in an array of cell means, they are lengthened in one of two ways. */
typedef struct {
    int lane;
    /* Either `joined_cells` successive rows along another axis are laid end to end... */
    int joined_axis, joined_cells;
    /* ...or the summed axes with these bits are folded into each cell of the row; see fold.h. */
    unsigned folded;
} bl_row_plan;

/* Rows along the closest axis on which more than one cell is read, however short they are. */
bl_row_plan bl_plain_rows(const bl_shape *shape, const bl_field *field);

bl_row_plan bl_fastest_rows(const bl_shape *shape, const bl_field *field);

#endif
