/* mu and E are those of the matter's frame. With S the geometry's area, p = lapse lorentz and
 * q = p v, and with ' the scheme's own derivative,
 *
 *     A = S p     P = S q     B = S p'     G = S q'     C1 = (A' - 3 B) / 2     C2 = (P' - 3 G) / 2
 *
 *     space:   ([A] mu + [P]) E^2
 *     mu:      (C1 [1 - mu^2] + C2 [mu (1 - mu^2)]) E^2
 *     energy:  -(3 B mu + P' + C2 (mu (1 - mu^2))') [E^3] / 3
 *
 * The divergence of these cancels at every node. docs/method/scheme.md has more. */
#include "geometry/moving.h"

#include "base/memory.h"
#include "geometry/tables.h"
#include "matter/data.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { SPACE, MU, ENERGY };

/* Velocities that differ by less are taken to be the same, as sin(2 pi) is taken for 0. */
static const double VELOCITY_ROUND_OFF = 1e-12;

static bl_index nodes_along(const bl_grid *grid, int axis) {
    return (bl_index)grid->axis[axis].cells * grid->axis[axis].n;
}

static double mu_bracket(const bl_metric *metric, double mu) {
    return mu * bl_one_minus_square(metric, mu);
}

/* The functions of space that are differentiated, and their values at one place. */
enum { SMALL_P, SMALL_Q, LARGE_A, LARGE_P, PROFILES };

static void find_profiles(const bl_domain *domain, double x, double v, double value[PROFILES]) {
    const double lapse = domain->metric ? bl_metric_lapse(domain->metric, x) : 1;
    const double area = domain->geometry->area(domain->metric, x);
    value[SMALL_P] = lapse / sqrt((1 - v) * (1 + v));
    value[SMALL_Q] = value[SMALL_P] * v;
    value[LARGE_A] = area * value[SMALL_P];
    value[LARGE_P] = area * value[SMALL_Q];
}

/* Tables that do not depend on the velocity. */
typedef struct {
    double *area;          /* along space */
    double *mu, *mu_slope; /* -(1 - mu^2)' / 2 and (mu (1 - mu^2))' */
} factors;

static void fill_node(bl_domain *domain, const factors *fixed, bl_index j,
                      const double value[PROFILES], const long double slope[PROFILES]) {
    const bl_axis *mu = &domain->grid->axis[MU];
    const bl_index count = nodes_along(domain->grid, MU);
    const long double b = fixed->area[j] * slope[SMALL_P];
    const long double c1 = (slope[LARGE_A] - 3 * b) / 2;
    const long double c2 = (slope[LARGE_P] - 3 * fixed->area[j] * slope[SMALL_Q]) / 2;
    bl_flux *flux = domain->flux;
    for (bl_index k = 0; k < count; k++) {
        flux[SPACE].joint[j * count + k] = value[LARGE_A] * fixed->mu[k] + value[LARGE_P];
        flux[MU].joint[j * count + k] = (double)(c1 * bl_one_minus_square(NULL, mu->nodes[k]) +
                                                 c2 * mu_bracket(NULL, mu->nodes[k]));
        flux[ENERGY].joint[j * count + k] =
            (double)(-b * fixed->mu[k] - (slope[LARGE_P] + c2 * fixed->mu_slope[k]) / 3);
    }
    for (int e = 0; e <= mu->cells; e++)
        flux[MU].joint_edge[j * (mu->cells + 1) + e] =
            (double)(c1 * bl_one_minus_square(NULL, mu->edges[e]) +
                     c2 * mu_bracket(NULL, mu->edges[e]));
}

static void fill_cell(bl_domain *domain, const factors *fixed, bl_index i) {
    const bl_grid *grid = domain->grid;
    const bl_axis *space = &grid->axis[SPACE];
    const bl_index count = nodes_along(grid, MU);
    const int n = space->n;
    double edge[2][PROFILES];
    double node[BL_MAX_NODES][PROFILES] = {{0}};
    for (int side = 0; side < 2; side++) {
        find_profiles(domain, space->edges[i + side], domain->edge_velocity[i + side], edge[side]);
        for (bl_index k = 0; k < count; k++)
            domain->flux[SPACE].joint_edge[(i + side) * count + k] =
                edge[side][LARGE_A] * fixed->mu[k] + edge[side][LARGE_P];
    }
    for (int q = 0; q < n; q++)
        find_profiles(domain, space->nodes[i * n + q], grid->velocity[i * n + q], node[q]);
    long double slope[BL_MAX_NODES][PROFILES] = {{0}};
    for (int k = 0; k < PROFILES; k++) {
        double inside[BL_MAX_NODES] = {0};
        long double derivative[BL_MAX_NODES] = {0};
        for (int q = 0; q < n; q++) inside[q] = node[q][k];
        bl_differentiate(grid, SPACE, i, (double[]){edge[0][k], edge[1][k]}, inside, derivative);
        for (int q = 0; q < n; q++) slope[q][k] = derivative[q];
    }
    for (int q = 0; q < n; q++) fill_node(domain, fixed, i * n + q, node[q], slope[q]);
}

static void set_to_one(double *table, bl_index count) {
    for (bl_index j = 0; j < count; j++) table[j] = 1;
}

static void fill(bl_domain *domain, const factors *fixed) {
    bl_grid *grid = domain->grid;
    set_to_one(fixed->area, nodes_along(grid, SPACE));
    set_to_one(fixed->mu, nodes_along(grid, MU));
    set_to_one(fixed->mu_slope, nodes_along(grid, MU));
    bl_scale_by(domain, SPACE, domain->geometry->area, fixed->area);
    bl_scale_by_derivative(domain, MU, -0.5, bl_one_minus_square, fixed->mu);
    bl_scale_by_derivative(domain, MU, 1, mu_bracket, fixed->mu_slope);
    for (bl_index j = 0; j < nodes_along(grid, SPACE); j++) {
        const double v = grid->velocity[j];
        grid->lorentz[j] = 1 / sqrt((1 - v) * (1 + v));
        grid->axis[SPACE].mass[j] = domain->mass_at_rest[j] * grid->lorentz[j];
    }
    for (bl_index i = 0; i < grid->axis[SPACE].cells; i++) fill_cell(domain, fixed, i);
}

static bl_status refuse(const bl_domain *domain, double x, double v, const char *rule,
                        bl_error *error) {
    const bl_data_place place = {bl_formula_origin(domain->deck->matter.velocity),
                                 "the velocity",
                                 domain->grid,
                                 1U << SPACE,
                                 &x,
                                 0};
    return bl_refuse_data(&place, v, rule, error);
}

static bl_status check_velocity(const bl_domain *domain, const double nodes[], const double edges[],
                                bl_error *error) {
    static const char too_fast[] = ", but must lie between -1 and 1, as a fraction of c";
    const bl_axis *space = &domain->grid->axis[SPACE];
    for (bl_index i = 0; i <= space->cells; i++) {
        if (!(fabs(edges[i]) < 1))
            return refuse(domain, space->edges[i], edges[i], too_fast, error);
        for (bl_index j = i * space->n; j < (i + 1) * space->n && i < space->cells; j++)
            if (!(fabs(nodes[j]) < 1))
                return refuse(domain, space->nodes[j], nodes[j], too_fast, error);
    }
    const bl_boundary *boundary = domain->deck->axis[SPACE].boundary;
    for (int side = 0; side < 2; side++) {
        const int e = side * space->cells;
        if (boundary[side] == BL_MIRROR && fabs(edges[e]) > VELOCITY_ROUND_OFF)
            return refuse(domain, space->edges[e], edges[e], ", but must be 0 at a mirror", error);
    }
    if (boundary[0] == BL_PERIODIC && fabs(edges[space->cells] - edges[0]) > VELOCITY_ROUND_OFF)
        return refuse(domain, space->edges[space->cells], edges[space->cells],
                      ", but must be the same at both faces of a periodic grid", error);
    return BL_OK;
}

bl_status bl_domain_set_velocity(bl_domain *domain, const double nodes[], const double edges[],
                                 bl_error *error) {
    bl_grid *grid = domain->grid;
    if (!grid->velocity)
        return BL_FAIL(error, BL_BAD_INPUT,
                       "to set the velocity, the deck needs matter.from_host = on and a "
                       "matter.velocity to start from, which may be 0");
    BL_TRY(check_velocity(domain, nodes, edges, error));
    const bl_index count = nodes_along(grid, SPACE);
    const int cells = grid->axis[SPACE].cells;
    double *scratch = NULL;
    BL_TRY(BL_NEW(scratch, count + 2 * nodes_along(grid, MU), error));
    memmove(grid->velocity, nodes, (size_t)count * sizeof *nodes);
    memmove(domain->edge_velocity, edges, ((size_t)cells + 1) * sizeof *edges);
    const bl_boundary *boundary = domain->deck->axis[SPACE].boundary;
    for (int side = 0; side < 2; side++)
        if (boundary[side] == BL_MIRROR) domain->edge_velocity[side * cells] = 0;
    if (boundary[0] == BL_PERIODIC) domain->edge_velocity[cells] = domain->edge_velocity[0];
    fill(domain, &(factors){scratch, scratch + count, scratch + count + nodes_along(grid, MU)});
    free(scratch);
    return BL_OK;
}

static bl_status new_tables(bl_domain *domain, bl_error *error) {
    bl_grid *grid = domain->grid;
    const bl_index nodes[2] = {nodes_along(grid, SPACE), nodes_along(grid, MU)};
    BL_TRY(BL_NEW(grid->velocity, nodes[SPACE], error));
    BL_TRY(BL_NEW(domain->edge_velocity, grid->axis[SPACE].cells + 1, error));
    BL_TRY(BL_NEW(domain->mass_at_rest, nodes[SPACE], error));
    memcpy(domain->mass_at_rest, grid->axis[SPACE].mass, (size_t)nodes[SPACE] * sizeof(double));
    for (int a = SPACE; a <= ENERGY; a++) {
        bl_flux *flux = &domain->flux[a];
        BL_TRY(BL_NEW(flux->joint, nodes[SPACE] * nodes[MU], error));
        set_to_one(flux->factor[SPACE], nodes[SPACE]);
        set_to_one(flux->factor[MU], nodes[MU]);
        if (a == ENERGY) continue;
        BL_TRY(BL_NEW(flux->joint_edge, (grid->axis[a].cells + 1) * nodes[!a], error));
        set_to_one(flux->edge, grid->axis[a].cells + 1);
    }
    bl_set_bracket(domain, ENERGY, bl_cube);
    return BL_OK;
}

bl_status bl_start_moving(bl_domain *domain, bl_error *error) {
    BL_TRY(new_tables(domain, error));
    const bl_formula *velocity = domain->deck->matter.velocity;
    const bl_axis *space = &domain->grid->axis[SPACE];
    double x[BL_MAX_AXES] = {0};
    for (int i = 0; i <= space->cells; i++) {
        x[SPACE] = space->edges[i];
        BL_TRY(bl_formula_try(velocity, x, 0, &domain->edge_velocity[i], error));
    }
    for (bl_index j = 0; j < nodes_along(domain->grid, SPACE); j++) {
        x[SPACE] = space->nodes[j];
        BL_TRY(bl_formula_try(velocity, x, 0, &domain->grid->velocity[j], error));
    }
    return bl_domain_set_velocity(domain, domain->grid->velocity, domain->edge_velocity, error);
}
