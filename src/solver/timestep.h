/* The size of a step, and the Runge-Kutta method that takes it. See docs/method/scheme.md. */
#ifndef BL_SOLVER_TIMESTEP_H
#define BL_SOLVER_TIMESTEP_H

#include "geometry/geometry.h"
#include "solver/layout.h"

/* Euler, SSP-RK2 or SSP-RK3. With u the state and w the stage before, a stage is
 *
 *     u + beta (w + dt L(w, t + time dt) - u)
 *
 * and its L counts in the whole step with `weight`. Its result stands for the time t + end dt, and
 * collides over beta dt with the coefficients of that time. */
typedef struct {
    int stages;
    struct {
        double beta, time, weight, end;
    } stage[BL_MAX_STAGES];
} bl_runge_kutta;

const bl_runge_kutta *bl_runge_kutta_of_degree(int degree);

/* The size of the Gauss-Lobatto rule that the paper's step rests on, along an axis with a flux. */
int bl_paper_points(const bl_domain *domain, int axis);

/* The rule's full step, times scheme->cfl, in the deck's unit of time. Local, and the same on every
 * rank. */
bl_status bl_full_step(const bl_domain *domain, const bl_scheme *scheme, double *dt,
                       bl_error *error);

#endif
