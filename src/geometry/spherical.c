/* Spherical symmetry in flat spacetime: tau = r^2; the fluxes are r: [r^2] mu, mu: r [1 - mu^2]. */
#include "geometry/tables.h"

#include <math.h>

enum { R, MU };

static double volume(const bl_metric *metric, int axis, double x) {
    return axis == R ? bl_square(metric, x) : 1;
}

static bl_status tabulate(bl_domain *domain, bl_error *error) {
    (void)error;
    bl_scale_by(domain, R, bl_square, domain->grid->axis[R].mass);
    bl_set_bracket(domain, R, bl_square);
    bl_scale_by_derivative(domain, MU, -0.5, bl_one_minus_square, domain->flux[R].factor[MU]);
    bl_set_bracket(domain, MU, bl_one_minus_square);
    bl_scale_by_derivative(domain, R, 0.5, bl_square, domain->flux[MU].factor[R]);
    return BL_OK;
}

static double paper_crossing_time(const bl_domain *domain, int axis) {
    if (axis == R)
        return bl_shortest_crossing(domain, R, bl_unity, BL_LOW_EDGE) /
               bl_largest_at_nodes(domain, MU, bl_coordinate);
    return domain->grid->axis[R].nodes[0] *
           bl_shortest_crossing(domain, MU, bl_one_minus_square, BL_HIGH_EDGE);
}

static const bl_moments moments = {
    .components = 1,
    .component = {{"r", .factor = {[MU] = bl_coordinate}}},
    .whole_sky = 2,
    .luminosity_factor = bl_square,
};

const bl_geometry bl_spherical = {
    .space = {.name = "spherical",
              .dims = 2,
              .axis = {{"r", 0, INFINITY, .role = BL_SPACE_AXIS, .mirrored_angle = MU},
                       {"mu", -1, 1, true, .role = BL_ANGLE_AXIS}},
              .takes_velocity = true},
    .flux_axes = 1U << R | 1U << MU,
    .volume = volume,
    .area = bl_square,
    .tabulate = tabulate,
    .lobatto = {[R] = {1, 5}, [MU] = {1, 3}},
    .paper_crossing_time = paper_crossing_time,
    .angular_moments = &moments,
};
