/* A frame: every product of one output time, whole, as plain data. It needs no MPI, so the files,
 * the adaptor and the Catalyst host all share it. */
#ifndef BL_PRODUCTS_FRAME_H
#define BL_PRODUCTS_FRAME_H

#include "base/error.h"
#include "base/limits.h"

#include <stdint.h>

/* Cell data, or an entry of field data. Field data is either numbers or one string. */
typedef struct {
    char name[BL_NAME_SIZE];
    int components;
    int64_t tuples;
    double *values; /* [tuples][components]; over cells, x varies fastest. NULL for a string. */
    char *text;     /* UTF-8, or NULL for numbers */
} bl_array;

typedef struct {
    int count;
    bl_array *item;
} bl_arrays;

/* A rectilinear grid. Along each of x, y and z beyond `dims` it has the one coordinate 0, so a
 * product of no dimensions is a single vertex cell.
 *
 * docs/reference/products.md lists the field data. */
typedef struct {
    char name[BL_NAME_SIZE];
    int dims;
    int cells[3];     /* 1 beyond dims */
    double *edges[3]; /* [cells + 1]; NULL beyond dims */
    bl_arrays cell_data, field_data;
} bl_product;

typedef struct {
    double time;
    int64_t step;
    int index; /* from 0; it numbers files and images */
    int n_products;
    bl_product *products;
} bl_frame;

int64_t bl_product_cells(const bl_product *product);

/* Appends an array, copying `values` or, if that is NULL, leaving zeros. */
bl_status bl_arrays_add(bl_arrays *arrays, const char *name, int components, int64_t tuples,
                        const double *values, bl_error *error);
bl_status bl_arrays_add_text(bl_arrays *arrays, const char *name, const char *text,
                             bl_error *error);

/* NULL if there is none of that name. */
bl_array *bl_arrays_find(const bl_arrays *arrays, const char *name);

/* These free all that their argument points to, and zero it. */
void bl_product_clear(bl_product *product);
void bl_frame_clear(bl_frame *frame);

#endif
