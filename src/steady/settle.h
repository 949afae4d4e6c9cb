/* What follows the last sweep. Each call is collective over the team, and brings the groups' rates
 * up to date. */
#ifndef BL_STEADY_SETTLE_H
#define BL_STEADY_SETTLE_H

#include "steady/system.h"

/* Limits, each by itself, the cells in which a bounded sweep left a node outside the bounds. */
void bl_settle_bounds(bl_system *system);

/* Moves each group's values in proportion to their distance from the bounds, by the factor that
 * makes its net gain 0. Returns the largest size of a factor on this rank. */
double bl_settle_balance(bl_system *system);

/* Finds the energy that leaves the grid, and that the matter gives. */
void bl_settle_energy(bl_system *system);

#endif
