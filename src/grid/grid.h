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
    bl_axis_role role;
    int cells;
    int n;          /* nodes in a cell: the basis's, but 1 along the species axis */
    double *edges;  /* [cells + 1] */
    double *nodes;  /* [cells * n] */
    double *weight; /* [cells * n] = w h, the quadrature weights */
    double *mass;   /* [cells * n] = w h tau > 0; along the species axis, the multiplicity */
} bl_axis;

typedef struct {
    int dims;
    bl_basis basis;
    bl_axis axis[BL_MAX_AXES];
    /* Nodal tables along axis 0. Axis 1 is mu where the matter moves. */
    double *velocity; /* v of the matter; NULL at rest */
    double *lapse;    /* 1 in flat spacetime */
    double *lorentz;  /* 1 / sqrt(1 - v^2) */
} bl_grid;

/* Copies `edges`, and leaves the masses at w h for the geometry to scale. */
bl_status bl_grid_new(int dims, int degree, const char *const names[], const bl_axis_role roles[],
                      const int cells[], const double *const edges[], bl_grid **grid,
                      bl_error *error);
void bl_grid_release(bl_grid *grid);

/* The first axis with that role, or -1; and a bit for each axis with that role. */
int bl_grid_find(const bl_grid *grid, bl_axis_role role);
unsigned bl_grid_axes(const bl_grid *grid, bl_axis_role role);

/* In what follows, `node` has an index into the nodal tables of each axis. */

/* 1 + v mu: the one factor of the volume that depends on two axes. It is 1 at rest. */
static inline double bl_grid_doppler(const bl_grid *grid, const bl_index node[]) {
    return grid->velocity ? 1 + grid->velocity[node[0]] * grid->axis[1].nodes[node[1]] : 1;
}

/* A node's volume in phase space: the product of the axes' masses, times 1 + v mu. */
double bl_grid_node_mass(const bl_grid *grid, const bl_index node[]);

/* The time that passes for the matter, along a ray, in a unit of coordinate time. Collisions change
 * f at this rate times the opacity. */
static inline double bl_grid_collision_factor(const bl_grid *grid, const bl_index node[]) {
    return grid->lapse[node[0]] / (grid->lorentz[node[0]] * bl_grid_doppler(grid, node));
}

/* The product of the axes' n. */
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
