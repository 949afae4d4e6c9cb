/* A short trial of a vector kernel against the portable one, on the processor that is to run it. */
#ifndef BL_SOLVER_TRIAL_H
#define BL_SOLVER_TRIAL_H

#include "base/error.h"

/* Local. Takes a step of a few tiny problems of that degree with both kernels. Between them they
 * have every shape of cell, collisions, a velocity and the limiter at both bounds. `*difference` is
 * the largest between two values of f, which lie between 0 and 1. */
bl_status bl_try_kernel(const char *name, int degree, double *difference, bl_error *error);

/* Local. The AVX-512 kernel has been tested on one kind of processor only. Where it would be chosen
 * without being named, it takes that trial first, and `*name` becomes "avx2" if it fails. */
bl_status bl_screen_kernel(const char **name, int degree, bl_error *error);

#endif
