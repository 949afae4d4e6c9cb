/* Which ways a flux flows in a part of the grid. */
#ifndef BL_SOLVER_DIRECTIONS_H
#define BL_SOLVER_DIRECTIONS_H

#include "grid/grid.h"

struct bl_domain;

/* A side of a cell or block, and the direction of a flow that leaves through that side. */
enum { BL_LOW, BL_HIGH };

/* The directions that a flow takes somewhere in a region: bit BL_LOW, bit BL_HIGH, both or none.
 * They are the signs of a product of factors, so those of a region follow from its axes'. */
typedef unsigned char bl_directions;
enum { BL_BOTH_WAYS = 1 << BL_LOW | 1 << BL_HIGH };

static inline bl_directions bl_direction_of(double factor) {
    return (bl_directions)((factor < 0) << BL_LOW | (factor > 0) << BL_HIGH);
}

/* BL_LOW if it is among them, and otherwise BL_HIGH. */
static inline int bl_first_way(unsigned ways) {
    return ways >> BL_LOW & 1 ? BL_LOW : BL_HIGH;
}

static inline bl_directions bl_directions_times(bl_directions a, bl_directions b) {
    static const bl_directions product[4][4] = {{0}, {0, 2, 1, 3}, {0, 1, 2, 3}, {0, 3, 3, 3}};
    return product[a][b];
}

/* Successive nodes of an axis. */
typedef struct {
    bl_index first, count;
} bl_node_range;

bl_node_range bl_nodes_of_cells(const bl_grid *grid, int axis, int first, int count);
bl_node_range bl_all_nodes(const bl_grid *grid, int axis);

/* Of the factor along `axis` of the flux along `flux`; over the whole axis in the second. */
bl_directions bl_factor_directions(const struct bl_domain *domain, int flux, int axis,
                                   bl_node_range nodes);
bl_directions bl_axis_directions(const struct bl_domain *domain, int flux, int axis);

/* Of a flux's joint factor, over some nodes of axes 0 and 1; it is positive if there is none. Along
 * the flux's own axis the range is ignored: the first takes all its nodes and edges, so that all
 * the cells of a line agree, and the second the grid's edge on one side. */
bl_directions bl_joint_directions(const struct bl_domain *domain, int flux,
                                  const bl_node_range nodes[2]);
bl_directions bl_joint_directions_at_edge(const struct bl_domain *domain, int flux, int side,
                                          const bl_node_range nodes[2]);

#endif
