/* A Runge-Kutta step of a rank's block, by the kernel. */
#ifndef BL_SOLVER_STEP_H
#define BL_SOLVER_STEP_H

#include "solver/kernel.h"

typedef struct bl_stepper bl_stepper;

/* Local. `comm` must carry no other point-to-point messages. The stepper advances `state`, and adds
 * to the record and the balance; all three must outlive it. */
bl_status bl_stepper_new(const bl_state_layout *layout, bl_kernel_maker *specialise, MPI_Comm comm,
                         double *state, bl_record *record, bl_balance *balance,
                         bl_stepper **stepper, bl_error *error);
void bl_stepper_release(bl_stepper *stepper);

/* What bl_stepper_new allocates, near enough. */
double bl_stepper_bytes(const bl_state_layout *layout);

/* Local. Makes the tables again for a domain whose velocity has changed, with its new layout. */
bl_status bl_stepper_refresh(bl_stepper *stepper, const bl_state_layout *layout, bl_error *error);

/* Local. Takes the inflow and the matter at time t, so that bad data shows before the first step.
 */
bl_status bl_stepper_prepare(bl_stepper *stepper, double t, bl_error *error);

/* Only the limiter, over the whole state. */
void bl_stepper_limit(bl_stepper *stepper);

/* Every rank calls it. If the data is bad it still takes the step, with stale data, so that no
 * neighbour waits. */
bl_status bl_stepper_step(bl_stepper *stepper, double t, double dt, bl_error *error);

/* The largest magnitude so far of the inflow and the equilibrium; and how far a value that came
 * from a neighbour in the last step lay outside the bounds, if a mean then did. */
double bl_stepper_scale(const bl_stepper *stepper);
double bl_stepper_halo_excess(const bl_stepper *stepper);

/* As bl_collisions_take_exchange. */
void bl_stepper_take_exchange(bl_stepper *stepper, double *const exchange[3]);

#endif
