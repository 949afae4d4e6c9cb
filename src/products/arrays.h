/* Turns a product's whole sums into what a frame holds: its grid, cell arrays and field data. */
#ifndef BL_PRODUCTS_ARRAYS_H
#define BL_PRODUCTS_ARRAYS_H

#include "products/frame.h"
#include "products/piece.h"

/* The sums that the product's kind reduces, and the numbers in a cell of its arrays. */
int bl_sum_count(const bl_shape *shape);
int bl_value_count(const bl_shape *shape);

/* `stages` is how many a limiter map has counted. */
bl_status bl_add_cell_arrays(const bl_shape *shape, const bl_piece *whole, int64_t stages,
                             bl_arrays *arrays, bl_error *error);

/* Fills in all of an empty product but its cell data. */
bl_status bl_describe_product(const bl_shape *shape, const bl_frame *frame, bl_product *product,
                              bl_error *error);

#endif
