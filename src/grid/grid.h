/* The whole tensor-product grid. It is 1-D tables only, so every rank holds all of it. */
#ifndef BL_GRID_GRID_H
#define BL_GRID_GRID_H

#include "base/error.h"
#include "grid/quadrature.h"

#include <stdint.h>

/* Counts and offsets of unknowns or cells over several axes. An index along one axis is an int. */
typedef int64_t bl_index;

/* With n nodes a cell, node q of cell i is entry i * n + q of a nodal table. */
typedef struct {
    const char *name;
    int cells;
    double *edges; /* [cells + 1] */
    double *nodes; /* [cells * n] */
    double *mass;  /* [cells * n] = w h tau > 0; their product over the axes is a node's volume */
} bl_axis;

typedef struct {
    int dims;
    bl_basis basis;
    bl_axis axis[BL_MAX_AXES];
} bl_grid;

/* Copies `edges`, and leaves the masses at w h for the geometry to scale. */
bl_status bl_grid_new(int dims, int degree, const char *const names[], const int cells[],
                      const double *const edges[], bl_grid **grid, bl_error *error);
void bl_grid_release(bl_grid *grid);

/* n^dims */
int bl_grid_cell_nodes(const bl_grid *grid);

/* As doubles, so that a grid too large to allocate can still be described. */
double bl_grid_cells(const bl_grid *grid);
double bl_grid_unknowns(const bl_grid *grid);

typedef struct {
    char text[160];
} bl_place_text;

/* "r = 1.5, mu = 0.25", over the axes whose bits are set. */
bl_place_text bl_grid_place(const bl_grid *grid, unsigned axes, const double x[]);

#endif
