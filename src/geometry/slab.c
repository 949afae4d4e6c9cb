/* Plane symmetry in flat spacetime: tau = 1, and the only flux is z: [1] mu. */
#include "geometry/tables.h"

#include <math.h>

enum { Z, MU };

static double volume(const bl_metric *metric, int axis, double x) {
    (void)axis;
    return bl_unity(metric, x);
}

static bl_status tabulate(bl_domain *domain, bl_error *error) {
    (void)error;
    bl_set_bracket(domain, Z, bl_unity);
    bl_scale_by(domain, MU, bl_coordinate, domain->flux[Z].factor[MU]);
    return BL_OK;
}

static double paper_crossing_time(const bl_domain *domain, int axis) {
    return bl_shortest_crossing(domain, axis, bl_unity, BL_LOW_EDGE) /
           bl_largest_at_nodes(domain, MU, bl_coordinate);
}

static const bl_moments moments = {
    .components = 1,
    .component = {{"z", .factor = {[MU] = bl_coordinate}}},
    .whole_sky = 2,
};

const bl_geometry bl_slab = {
    .space = {.name = "slab",
              .dims = 2,
              .axis = {{"z", -INFINITY, INFINITY, .role = BL_SPACE_AXIS, .mirrored_angle = MU,
                        .may_be_periodic = true},
                       {"mu", -1, 1, true, .role = BL_ANGLE_AXIS}},
              .takes_velocity = true},
    .flux_axes = 1U << Z,
    .volume = volume,
    .area = bl_unity,
    .tabulate = tabulate,
    .lobatto = {[Z] = {1, 3}},
    .paper_crossing_time = paper_crossing_time,
    .angular_moments = &moments,
};
