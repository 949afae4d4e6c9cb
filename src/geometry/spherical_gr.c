/* Spherical symmetry in a static spacetime, ds^2 = -lapse^2 dt^2 + a^2 dr^2 + S dOmega^2. In
 * isotropic coordinates a = psi^2 and S = psi^4 r^2; in areal ones a = 1 / gamma and S = r^2. Then
 * tau = a S E^2, and the fluxes are
 *
 *     r: [A] mu E^2      mu: C [1 - mu^2] E^2      E: -B mu [E^3]
 *
 * with A = lapse S, B = S lapse' and C = (A' - 3 B) / 2. */
#include "geometry/tables.h"

#include <math.h>

enum { R, MU, ENERGY };

static double radial_stretch(const bl_metric *metric, double r) {
    if (bl_metric_is_areal(metric)) return 1 / bl_metric_gamma(metric, r);
    return bl_square(metric, bl_metric_psi(metric, r));
}

static double area(const bl_metric *metric, double r) {
    if (bl_metric_is_areal(metric)) return r * r;
    const double psi = bl_metric_psi(metric, r);
    return psi * psi * psi * psi * r * r;
}

static double radial_volume(const bl_metric *metric, double r) {
    return radial_stretch(metric, r) * area(metric, r);
}

static double radial_bracket(const bl_metric *metric, double r) {
    return bl_metric_lapse(metric, r) * area(metric, r);
}

static double light_speed(const bl_metric *metric, double r) {
    return bl_metric_lapse(metric, r) / radial_stretch(metric, r);
}

static double volume(const bl_metric *metric, int axis, double x) {
    if (axis == R) return radial_volume(metric, x);
    return axis == ENERGY ? x * x : 1;
}

static bl_status check_metric_at(const bl_metric *metric, double r, bl_error *error) {
    BL_TRY(bl_metric_try(metric, r, error));
    const bool areal = bl_metric_is_areal(metric);
    const char *const names[] = {"the lapse", areal ? "gamma" : "psi"};
    const char *const origins[] = {bl_metric_lapse_origin(metric), bl_metric_psi_origin(metric)};
    const double values[] = {bl_metric_lapse(metric, r),
                             areal ? bl_metric_gamma(metric, r) : bl_metric_psi(metric, r)};
    for (int k = 0; k < 2; k++)
        if (!(values[k] > 0 && isfinite(values[k])))
            return BL_FAIL(error, BL_BAD_INPUT,
                           "%s: %s is %g at r = %.6g, but must be positive and finite on the grid",
                           origins[k], names[k], values[k], r);
    return BL_OK;
}

static bl_status check_metric(const bl_domain *domain, bl_error *error) {
    const bl_axis *r = &domain->grid->axis[R];
    const int n = domain->grid->basis.n;
    for (bl_index i = 0; i < r->cells; i++) {
        BL_TRY(check_metric_at(domain->metric, r->edges[i], error));
        for (int q = 0; q < n; q++)
            BL_TRY(check_metric_at(domain->metric, r->nodes[i * n + q], error));
    }
    return check_metric_at(domain->metric, r->edges[r->cells], error);
}

static bl_status tabulate(bl_domain *domain, bl_error *error) {
    BL_TRY(check_metric(domain, error));
    bl_grid *grid = domain->grid;
    bl_flux *flux = domain->flux;
    bl_set_bracket(domain, R, radial_bracket);
    bl_set_bracket(domain, MU, bl_one_minus_square);
    bl_set_bracket(domain, ENERGY, bl_cube);

    bl_scale_by(domain, R, bl_metric_lapse, grid->lapse);
    bl_scale_by(domain, R, radial_volume, grid->axis[R].mass);
    bl_scale_by_derivative(domain, ENERGY, 1.0 / 3, bl_cube, grid->axis[ENERGY].mass);
    bl_scale_by_derivative(domain, ENERGY, 1.0 / 3, bl_cube, flux[R].factor[ENERGY]);
    bl_scale_by_derivative(domain, ENERGY, 1.0 / 3, bl_cube, flux[MU].factor[ENERGY]);
    bl_scale_by_derivative(domain, MU, -0.5, bl_one_minus_square, flux[R].factor[MU]);
    bl_scale_by_derivative(domain, MU, -0.5, bl_one_minus_square, flux[ENERGY].factor[MU]);

    double *minus_b = flux[ENERGY].factor[R];
    double *c = flux[MU].factor[R];
    bl_scale_by(domain, R, area, minus_b);
    bl_scale_by_derivative(domain, R, -1, bl_metric_lapse, minus_b);
    bl_scale_by_derivative(domain, R, 0.5, radial_bracket, c);
    for (bl_index j = 0; j < (bl_index)grid->axis[R].cells * grid->basis.n; j++)
        c[j] += 1.5 * minus_b[j];
    return BL_OK;
}

/* The largest |factor| / (psi^6 r^2) at the radial nodes: the paper's lapse Psi / (psi^2 r) for the
 * mu flux and lapse' / psi^2 for the energy flux, with the scheme's derivative of the metric. */
static double fastest_radial_factor(const bl_domain *domain, int axis) {
    const bl_axis *r = &domain->grid->axis[R];
    double fastest = 0;
    for (bl_index j = 0; j < (bl_index)r->cells * domain->grid->basis.n; j++)
        fastest = fmax(fastest, fabs(domain->flux[axis].factor[R][j]) /
                                    radial_volume(domain->metric, r->nodes[j]));
    return fastest;
}

static double paper_crossing_time(const bl_domain *domain, int axis) {
    const double mu = bl_largest_at_nodes(domain, MU, bl_coordinate);
    if (axis == R) return bl_shortest_crossing(domain, R, light_speed, BL_BOTH_EDGES) / mu;
    if (axis == MU)
        return bl_shortest_crossing(domain, MU, bl_one_minus_square, BL_BOTH_EDGES) /
               fastest_radial_factor(domain, MU);
    return bl_shortest_crossing(domain, ENERGY, bl_coordinate, BL_HIGH_EDGE) /
           (mu * fastest_radial_factor(domain, ENERGY));
}

/* One lapse shifts each particle's energy to infinity, and the other the rate of their arrival. */
static double redshifted_area(const bl_metric *metric, double r) {
    return bl_metric_lapse(metric, r) * radial_bracket(metric, r);
}

static const bl_moments moments = {
    .components = 1,
    .component = {{"r", .factor = {[MU] = bl_coordinate}}},
    .whole_sky = 2,
    .luminosity_factor = redshifted_area,
};

const bl_geometry bl_spherical_gr = {
    .space = {.name = "spherical_gr",
              .dims = 3,
              .axis = {{"r", 0, INFINITY, .role = BL_SPACE_AXIS, .mirrored_angle = MU},
                       {"mu", -1, 1, true, .role = BL_ANGLE_AXIS},
                       {"energy", 0, INFINITY, .role = BL_ENERGY_AXIS}},
              .has_metric = true,
              .takes_velocity = true},
    .flux_axes = 1U << R | 1U << MU | 1U << ENERGY,
    .volume = volume,
    .area = area,
    .tabulate = tabulate,
    .lobatto = {[R] = {2, 5}, [MU] = {1, 3}, [ENERGY] = {1, 5}},
    .paper_crossing_time = paper_crossing_time,
    .angular_moments = &moments,
};
