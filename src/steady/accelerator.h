/* Synthetic acceleration. The error of a swept state obeys the steady equations, with the residual
 * as their source. Solving the moment equations for it removes the errors that sweeps are slow to:
 * those that are nearly isotropic. */
#ifndef BL_STEADY_ACCELERATOR_H
#define BL_STEADY_ACCELERATOR_H

#include "steady/system.h"

typedef struct bl_accelerator bl_accelerator;

/* Local. */
double bl_accelerator_bytes(const bl_mesh *mesh);

/* Collective, for a system with scattering. After a failure, too, the caller releases it. */
bl_status bl_accelerator_new(const bl_system *system, bl_accelerator **accelerator,
                             bl_error *error);
void bl_accelerator_release(bl_accelerator *accelerator);

/* Collective over the team. Adds to `unknowns` the correction for a residual. */
void bl_accelerator_correct(bl_accelerator *accelerator, const double *residual, double *unknowns);

#endif
