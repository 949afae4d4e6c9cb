/* Axial symmetry in flat spacetime: tau = r, and with s = sqrt(1 - mu^2) the fluxes are
 *
 *     r: [r] s cos(phi)      z: r [1] mu      phi: -s [sin(phi)]      mu: none */
#include "geometry/tables.h"

#include <math.h>

enum { R, Z, MU, PHI };

/* Exactly zero at both ends of [0, pi], so that nothing flows through them. */
static double sine(const bl_metric *metric, double phi) {
    (void)metric;
    return sin(fmin(phi, BL_PI - phi));
}

static double cosine(const bl_metric *metric, double phi) {
    (void)metric;
    return cos(phi);
}

static double transverse(const bl_metric *metric, double mu) {
    return sqrt(bl_one_minus_square(metric, mu));
}

static double minus_transverse(const bl_metric *metric, double mu) {
    return -transverse(metric, mu);
}

static double volume(const bl_metric *metric, int axis, double x) {
    (void)metric;
    return axis == R ? x : 1;
}

static bl_status tabulate(bl_domain *domain, bl_error *error) {
    (void)error;
    bl_flux *flux = domain->flux;
    bl_scale_by(domain, R, bl_coordinate, domain->grid->axis[R].mass);
    bl_set_bracket(domain, R, bl_coordinate);
    bl_scale_by(domain, MU, transverse, flux[R].factor[MU]);
    bl_scale_by_derivative(domain, PHI, 1, sine, flux[R].factor[PHI]);
    bl_set_bracket(domain, Z, bl_unity);
    bl_scale_by(domain, R, bl_coordinate, flux[Z].factor[R]);
    bl_scale_by(domain, MU, bl_coordinate, flux[Z].factor[MU]);
    bl_set_bracket(domain, PHI, sine);
    bl_scale_by(domain, MU, minus_transverse, flux[PHI].factor[MU]);
    /* This is 1, but for the round-off that the radial flux has too. */
    bl_scale_by_derivative(domain, R, 1, bl_coordinate, flux[PHI].factor[R]);
    return BL_OK;
}

static double paper_crossing_time(const bl_domain *domain, int axis) {
    const double s = bl_largest_at_nodes(domain, MU, transverse);
    if (axis == PHI)
        return domain->grid->axis[R].nodes[0] *
               bl_shortest_crossing(domain, PHI, sine, BL_LOW_EDGE) / s;
    const double speed = axis == R ? s * bl_largest_at_nodes(domain, PHI, cosine)
                                   : bl_largest_at_nodes(domain, MU, bl_coordinate);
    return bl_shortest_crossing(domain, axis, bl_unity, BL_LOW_EDGE) / speed;
}

/* phi covers half of its circle, and the other half is its mirror image. */
static const bl_moments moments = {
    .components = 2,
    .component = {{"r", .factor = {[MU] = transverse, [PHI] = cosine}},
                  {"z", .factor = {[MU] = bl_coordinate}}},
    .whole_sky = 2 * BL_PI,
};

const bl_geometry bl_axial = {
    .space = {.name = "axial",
              .dims = 4,
              .axis = {{"r", 0, INFINITY, .role = BL_SPACE_AXIS, .mirrored_angle = PHI},
                       {"z", -INFINITY, INFINITY, .role = BL_SPACE_AXIS, .mirrored_angle = MU,
                        .may_be_periodic = true},
                       {"mu", -1, 1, true, .role = BL_ANGLE_AXIS},
                       {"phi", 0, BL_PI, true, .role = BL_ANGLE_AXIS}}},
    .flux_axes = 1U << R | 1U << Z | 1U << PHI,
    .volume = volume,
    .tabulate = tabulate,
    .lobatto = {[R] = {1, 4}, [Z] = {1, 3}, [PHI] = {1, 3}},
    .paper_crossing_time = paper_crossing_time,
    .angular_moments = &moments,
};
