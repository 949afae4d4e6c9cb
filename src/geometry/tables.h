/* What a geometry builds its tables with. */
#ifndef BL_GEOMETRY_TABLES_H
#define BL_GEOMETRY_TABLES_H

#include "geometry/geometry.h"

bl_factor bl_unity, bl_coordinate, bl_square, bl_cube, bl_one_minus_square;

/* The scheme's derivative D g at the nodes of cell i, from g on the cell's two edges and at its
 * nodes. */
void bl_differentiate(const bl_grid *grid, int axis, bl_index i, const double edge[2],
                      const double node[], long double derivative[]);

/* Sets the factor of the flux along its own axis, at the edges and the nodes. */
void bl_set_bracket(bl_domain *domain, int axis, bl_factor *g);

/* Multiplies a nodal table by g: its values at the nodes, or its cell means at degree 0. */
void bl_scale_by(const bl_domain *domain, int axis, bl_factor *g, double *table);

/* Multiplies a nodal table by `scale` times the scheme's own derivative of g. Factors defined
 * through it make the flow divergence-free at every node, not only as the cells shrink. */
void bl_scale_by_derivative(const bl_domain *domain, int axis, double scale, bl_factor *g,
                            double *table);

enum { BL_LOW_EDGE = 1, BL_HIGH_EDGE = 2, BL_BOTH_EDGES = 3 };

/* For the paper's step. The largest |g| at the nodes; and the smallest over cells of the width
 * divided by |g| at the edges that `sides` names. */
double bl_largest_at_nodes(const bl_domain *domain, int axis, bl_factor *g);
double bl_shortest_crossing(const bl_domain *domain, int axis, bl_factor *g, unsigned sides);

#endif
