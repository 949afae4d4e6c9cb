/* The state that a run starts from. */
#ifndef BL_SOLVER_INITIAL_H
#define BL_SOLVER_INITIAL_H

#include "solver/layout.h"

/* Fills the state with the deck's initial data, or only checks it if `state` is NULL. Both calls
 * raise `*scale` to the largest magnitude that they meet. */
bl_status bl_take_initial_data(const bl_state_layout *layout, double *state, double *scale,
                               bl_error *error);

/* Holds a state that came from elsewhere to the same rules. */
bl_status bl_accept_state(const bl_state_layout *layout, double *state, double *scale,
                          bl_error *error);

#endif
