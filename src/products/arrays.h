/* Turns a product's whole sums into what a frame holds: its grid, cell arrays and field data. */
#ifndef BL_PRODUCTS_ARRAYS_H
#define BL_PRODUCTS_ARRAYS_H

#include "products/frame.h"
#include "products/piece.h"

typedef struct {
    char text[2 * BL_NAME_SIZE];
} bl_array_name;

/* With the species' name at its end, if the product has each array once for each species. */
bl_array_name bl_name_array(const bl_shape *shape, const bl_array_spec *array, int species);

/* `stages` is how many a limiter map has counted. */
bl_status bl_add_cell_arrays(const bl_shape *shape, const bl_piece *whole, int64_t stages,
                             bl_arrays *arrays, bl_error *error);

/* The time at which a frame's formulas are evaluated. A steady run's frames count iterations. */
double bl_formula_time(const bl_deck *deck, double frame_time);

/* Fills in all of an empty product but its cell data. */
bl_status bl_describe_product(const bl_shape *shape, const bl_frame *frame, bl_product *product,
                              bl_error *error);

#endif
