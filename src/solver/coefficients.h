/* The matter's coefficients on a rank's block, at the times of a step's stages. */
#ifndef BL_SOLVER_COEFFICIENTS_H
#define BL_SOLVER_COEFFICIENTS_H

#include "matter/matter.h"
#include "solver/samples.h"

typedef struct bl_coefficients bl_coefficients;

/* Local, for a domain whose matter collides. The layout must outlive the result. */
bl_status bl_coefficients_new(const bl_state_layout *layout, bl_coefficients **coefficients,
                              bl_error *error);
void bl_coefficients_release(bl_coefficients *coefficients);

/* What bl_coefficients_new allocates, near enough. */
double bl_coefficients_bytes(const bl_state_layout *layout);

/* Evaluates the coefficients at t = 0 as a run would, in little memory. */
bl_status bl_coefficients_check(const bl_state_layout *layout, bl_error *error);

/* Makes a stage's coefficients those at time t. One that cannot have changed is not evaluated
 * again. After a failure they are stale but usable. */
bl_status bl_coefficients_take(bl_coefficients *coefficients, int stage, double t, bl_error *error);

/* The largest magnitude of the equilibrium so far. */
double bl_coefficients_scale(const bl_coefficients *coefficients);

/* One coefficient as a stage sees it. One that the matter lacks is stored too, as zeros. */
typedef struct {
    const bl_samples *samples;
    const double *values;
} bl_stage_coefficient;

bl_stage_coefficient bl_coefficients_of(const bl_coefficients *coefficients, bl_coefficient which,
                                        int stage);

#endif
