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

enum { J, H, K };

const bl_moments bl_polar_moments = {
    .over = 1U << MU,
    .scale = 0.5,
    .count = 3,
    .weight = {[H] = {[MU] = bl_coordinate}, [K] = {[MU] = bl_square}},
    .arrays = {{"J", BL_ITSELF, {J}},
               {"H", BL_ITSELF, {H}},
               {"K", BL_ITSELF, {K}},
               {"flux_factor", BL_RATIO, {H, J}},
               {"eddington_factor", BL_RATIO, {K, J}}},
};

const bl_moments bl_polar_grey_moments = {
    .over = 1U << MU,
    .scale = 0.5,
    .times_mean_energy = true,
    .count = 2,
    .weight = {[H] = {[MU] = bl_coordinate}},
    .arrays = {{"energy_density", BL_ITSELF, {J}}, {"energy_flux", BL_ITSELF, {H}}},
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
    .angular_moments = &bl_polar_moments,
    .energy_moments = &bl_polar_grey_moments,
};
