/* The fluxes of a slab or sphere whose matter flows steadily along axis 0. */
#ifndef BL_GEOMETRY_MOVING_H
#define BL_GEOMETRY_MOVING_H

#include "geometry/geometry.h"

/* Takes the deck's velocity, and replaces the tables of the matter at rest. The fluxes along space,
 * mu and energy have their tables already. */
bl_status bl_start_moving(bl_domain *domain, bl_error *error);

#endif
