/* Values at points, which are the nodes of every axis but the angles: the matter's coefficients,
 * and what is made of them. Each is a field, so a summation can reduce it with BL_UNUSED angles. */
#ifndef BL_PRODUCTS_POINTS_H
#define BL_PRODUCTS_POINTS_H

#include "products/shape.h"

typedef struct {
    bl_field field;         /* its block has one cell along each angle */
    int nodes[BL_MAX_AXES]; /* of the block; field.node_stride numbers them, with axis 0 fastest */
    bl_index size;
    bool filled; /* with a coefficient, at time t */
    double t;
} bl_points;

/* Zeros on a block of cells, which must not be empty. */
bl_status bl_points_init(bl_points *points, const bl_grid *grid, const bl_block *cells,
                         bl_error *error);
void bl_points_clear(bl_points *points);

/* The index into the grid's nodal tables of the block's node `local`. */
void bl_points_locate(const bl_points *points, const int local[BL_MAX_AXES],
                      bl_index node[BL_MAX_AXES]);

/* Whether the points hold the coefficient as it is at time t. */
bool bl_points_are_current(const bl_points *points, const bl_domain *domain, bl_coefficient which,
                           double t);

/* Makes them hold it. */
bl_status bl_points_update(bl_points *points, const bl_domain *domain, bl_coefficient which,
                           double t, bl_error *error);

/* Refuses a product of the matter in a deck that has none. */
bl_status bl_require_matter(const bl_shape *shape, bl_error *error);

#endif
