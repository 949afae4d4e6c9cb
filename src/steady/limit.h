/* The last resort for a cell that the sweeps leave outside the bounds. */
#ifndef BL_STEADY_LIMIT_H
#define BL_STEADY_LIMIT_H

#include "steady/system.h"

/* Clips the nodes of cell y of a column, and counts it. If the other nodes have room to make up for
 * that, the cell absorbs as much as before; or holds as much, if it does not absorb. */
void bl_limit_nodes(bl_system *system, bl_layer layer, bl_plane_cell cell, const bl_plane *plane,
                    int y);

#endif
