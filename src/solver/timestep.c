#include "solver/timestep.h"

#include "solver/outflow.h"

#include <float.h>
#include <math.h>

static const double SAFETY = 0.95;
static const double STABLE_COURANT[BL_MAX_NODES] = {1, 1.0 / 3, 0.209, 0.130};

const bl_runge_kutta *bl_runge_kutta_of_degree(int degree) {
    static const bl_runge_kutta methods[] = {
        {1, {{1, 0, 1}}},
        {2, {{1, 0, 0.5}, {0.5, 1, 0.5}}},
        {3, {{1, 0, 1.0 / 6}, {0.25, 1, 1.0 / 6}, {2.0 / 3, 0.5, 2.0 / 3}}},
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

bl_status bl_full_step(const bl_domain *domain, const bl_scheme *scheme, double *dt,
                       bl_error *error) {
    const int n = domain->grid->basis.n;
    double node_rate = 0;
    double cell_rate = 0;
    BL_TRY(bl_largest_outflow_rate(domain, 1, &node_rate, error));
    BL_TRY(bl_largest_outflow_rate(domain, n, &cell_rate, error));
    double step = SAFETY / fmax(node_rate, cell_rate / STABLE_COURANT[n - 1]);
    if (scheme->rule == BL_RULE_PAPER) step = fmin(step, paper_step(domain));
    /* Where nothing flows, as with one mu cell at degree 0, any step will do. */
    *dt = scheme->cfl * fmin(step, FLT_MAX);
    if (!isnormal(*dt))
        return BL_FAIL(error, BL_BAD_INPUT,
                       "the time step is %g; check the grid, its units and scheme.cfl", *dt);
    return BL_OK;
}
