/* What leaves the grid and what matter takes, for given values in a column. */
#ifndef BL_STEADY_LOSSES_H
#define BL_STEADY_LOSSES_H

#include "steady/system.h"

/* The energy is that at infinity. */
typedef enum {
    BL_ESCAPED,
    BL_ABSORBED,
    BL_ENERGY_ESCAPED,
    BL_ENERGY_ABSORBED,
    BL_BRIGHTEST, /* not a sum, but the largest value that escapes */
    BL_LOSSES
} bl_loss;

/* Adds the losses, without the group's mass. They are linear in the values, unless `net` is set,
 * which takes the matter's emission off what it absorbs. */
void bl_add_losses(const bl_system *system, bl_layer layer, bl_plane_cell cell,
                   const double values[], bool net, double losses[BL_LOSSES]);

/* The energy of a particle on one end of X, A or Y. `node` has indices into the nodal tables of the
 * other axes. It is 0 with no energy axis. */
double bl_energy_on_boundary(const bl_mesh *mesh, int axis, int side, const bl_index node[]);

#endif
