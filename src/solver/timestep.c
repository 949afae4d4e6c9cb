#include "solver/timestep.h"

#include "solver/outflow.h"

#include <float.h>
#include <math.h>

static const double SAFETY = 0.95;
static const double STABLE_COURANT[BL_MAX_NODES] = {1, 1.0 / 3, 0.209, 0.130};

const bl_runge_kutta *bl_runge_kutta_of_degree(int degree) {
    static const bl_runge_kutta methods[] = {
        {1, {{1, 0, 1, 1}}},
        {2, {{1, 0, 0.5, 1}, {0.5, 1, 0.5, 1}}},
        {3, {{1, 0, 1.0 / 6, 1}, {0.25, 1, 1.0 / 6, 0.5}, {2.0 / 3, 0.5, 2.0 / 3, 1}}},
    };
    return &methods[degree < 2 ? degree : 2];
}

int bl_paper_points(const bl_domain *domain, int axis) {
    const int degree = domain->grid->basis.n - 1;
    const bl_geometry *geometry = domain->geometry;
    return (degree * geometry->lobatto[axis].per_degree + geometry->lobatto[axis].extra + 1) / 2;
}

static double paper_step(const bl_domain *domain) {
    double shortest = INFINITY;
    int fluxes = 0;
    for (int a = 0; a < domain->grid->dims; a++) {
        if (!domain->flux[a].edge) continue;
        const int points = bl_paper_points(domain, a);
        const double end_weight = 1.0 / (points * (points - 1));
        shortest = fmin(shortest, end_weight * domain->geometry->paper_crossing_time(domain, a));
        fluxes++;
    }
    return shortest / fluxes;
}

/* Whether a wave can come round again, so that even the slowest growth would have time to show. */
static bool keeps_waves(const bl_domain *domain) {
    for (int a = 0; a < domain->grid->dims; a++)
        for (int side = 0; side < 2; side++)
            if (domain->deck->axis[a].boundary[side] != BL_INFLOW) return true;
    return false;
}

/* Stability is asked of each cell as a whole, and of each line of nodes along one axis, which can
 * be much faster than its cell where the angles are coarse. */
static bl_status sharp_step(const bl_domain *domain, const bl_scheme *scheme, double *step,
                            bl_error *error) {
    const bl_grid *grid = domain->grid;
    const double courant = STABLE_COURANT[grid->basis.n - 1];
    unsigned fluxes = 0;
    for (int a = 0; a < BL_MAX_AXES; a++)
        if (domain->flux[a].edge) fluxes |= 1U << a;
    const bool strict = keeps_waves(domain) || !(fluxes & (fluxes - 1));
    const unsigned clipped = scheme->limiter ? bl_grid_axes(grid, BL_ENERGY_AXIS) : 0;
    const unsigned cell = strict ? fluxes : fluxes | bl_grid_axes(grid, BL_ANGLE_AXIS);
    double rate = 0;
    BL_TRY(bl_largest_outflow_rate(domain, (bl_outflow){fluxes, 0, clipped}, &rate, error));
    *step = SAFETY / rate;
    BL_TRY(bl_largest_outflow_rate(domain, (bl_outflow){fluxes, cell, 0}, &rate, error));
    *step = fmin(*step, SAFETY / (rate / courant));
    for (unsigned rest = fluxes; rest; rest &= rest - 1) {
        const unsigned axis = rest & -rest;
        if (!(axis & bl_grid_axes(grid, BL_SPACE_AXIS))) continue;
        BL_TRY(bl_largest_outflow_rate(domain, (bl_outflow){axis, axis, 0}, &rate, error));
        *step = fmin(*step, (strict ? SAFETY : 1) * courant / rate);
    }
    return BL_OK;
}

bl_status bl_full_step(const bl_domain *domain, const bl_scheme *scheme, double *dt,
                       bl_error *error) {
    if (scheme->rule == BL_RULE_PAPER && domain->grid->velocity)
        return BL_FAIL(error, BL_BAD_INPUT,
                       "%s: the paper has no rule for moving matter; use rule = sharp",
                       bl_deck_origin(domain->deck, "scheme", "rule"));
    double step = 0;
    BL_TRY(sharp_step(domain, scheme, &step, error));
    if (scheme->rule == BL_RULE_PAPER) step = fmin(step, paper_step(domain));
    /* Where nothing flows, as with one mu cell at degree 0, any step will do. */
    *dt = scheme->cfl * fmin(step, FLT_MAX) / domain->deck->units.light_speed;
    if (!isnormal(*dt))
        return BL_FAIL(error, BL_BAD_INPUT,
                       "the time step is %g; check the grid, its units and scheme.cfl", *dt);
    return BL_OK;
}
