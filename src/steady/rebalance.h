/* The last resort for the balance of a bounded state. */
#ifndef BL_STEADY_REBALANCE_H
#define BL_STEADY_REBALANCE_H

#include "steady/system.h"

/* Collective over the team. Moves each group's values in proportion to their distance from the
 * bounds, by the factor that makes the group's net gain 0, and brings its rates up to date. */
void bl_rebalance(bl_system *system);

#endif
