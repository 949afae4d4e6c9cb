#include "geometry/geometry.h"

#include "base/memory.h"
#include "geometry/moving.h"
#include "geometry/tables.h"

#include <assert.h>
#include <math.h>
#include <stdlib.h>

extern const bl_geometry bl_spherical, bl_spherical_gr, bl_axial, bl_slab;

const bl_space *const *bl_geometry_spaces(void) {
    static const bl_space *const spaces[] = {&bl_spherical.space, &bl_spherical_gr.space,
                                             &bl_axial.space, &bl_slab.space, NULL};
    return spaces;
}

const bl_geometry *bl_geometry_of(const bl_space *space) {
    return (const bl_geometry *)(space->plain ? space->plain : space);
}

double bl_domain_volume(const bl_domain *domain, int axis, double x) {
    if (axis < domain->geometry->space.dims)
        return domain->geometry->volume(domain->metric, axis, x);
    return domain->grid->axis[axis].role == BL_ENERGY_AXIS ? x * x : 1;
}

static double flux_across(const bl_domain *domain, int axis, const bl_index node[]) {
    double product = 1;
    for (int b = 0; b < domain->grid->dims; b++)
        if (b != axis) product *= domain->flux[axis].factor[b][node[b]];
    return product;
}

double bl_joint_at_node(const bl_domain *domain, int axis, const bl_index node[]) {
    const bl_axis *mu = &domain->grid->axis[1];
    const double *joint = domain->flux[axis].joint;
    return joint ? joint[node[0] * mu->cells * mu->n + node[1]] : 1;
}

double bl_flux_at_node(const bl_domain *domain, int axis, const bl_index node[]) {
    return domain->flux[axis].factor[axis][node[axis]] * flux_across(domain, axis, node) *
           bl_joint_at_node(domain, axis, node);
}

double bl_joint_at_edge(const bl_domain *domain, int axis, const bl_index node[]) {
    const bl_axis *mu = &domain->grid->axis[1];
    const double *joint = domain->flux[axis].joint_edge;
    const bl_index columns = axis == 1 ? mu->cells + 1 : (bl_index)mu->cells * mu->n;
    return joint ? joint[node[0] * columns + node[1]] : bl_joint_at_node(domain, axis, node);
}

double bl_flux_at_edge(const bl_domain *domain, int axis, const bl_index node[]) {
    return domain->flux[axis].edge[node[axis]] * flux_across(domain, axis, node) *
           bl_joint_at_edge(domain, axis, node);
}

static bl_status new_flux(const bl_grid *grid, int axis, bl_flux *flux, bl_error *error) {
    BL_TRY(BL_NEW(flux->edge, grid->axis[axis].cells + 1, error));
    for (int b = 0; b < grid->dims; b++) {
        const bl_index nodes = (bl_index)grid->axis[b].cells * grid->axis[b].n;
        BL_TRY(BL_NEW(flux->factor[b], nodes, error));
        for (bl_index j = 0; j < nodes; j++) flux->factor[b][j] = 1;
    }
    return BL_OK;
}

/* Extreme coordinates can overflow or underflow a table, and the scheme divides by the masses. */
static bl_status check_tables(const bl_domain *domain, bl_error *error) {
    const bl_grid *grid = domain->grid;
    for (int b = 0; b < grid->dims; b++)
        for (bl_index j = 0; j < (bl_index)grid->axis[b].cells * grid->axis[b].n; j++) {
            bool usable = grid->axis[b].mass[j] > 0 && isnormal(grid->axis[b].mass[j]);
            for (int a = 0; a < grid->dims; a++)
                if (domain->flux[a].edge && !isfinite(domain->flux[a].factor[b][j])) usable = false;
            if (!usable)
                return BL_FAIL(error, BL_BAD_INPUT,
                               "the volume or flux of the cell at %s = %.6g is beyond double "
                               "precision (its volume factor is %g); check the grid and its units",
                               grid->axis[b].name, grid->axis[b].nodes[j], grid->axis[b].mass[j]);
        }
    return BL_OK;
}

/* An axis that the deck adds to the geometry's own has the same factor in the volume and in each
 * flux: E^2, or the species' multiplicity. */
static void scale_along_added_axis(const bl_domain *domain, int axis, double *table) {
    if (domain->grid->axis[axis].role == BL_ENERGY_AXIS)
        bl_scale_by_derivative(domain, axis, 1.0 / 3, bl_cube, table);
    else
        for (int s = 0; s < domain->deck->n_species; s++)
            table[s] *= domain->deck->species[s].multiplicity;
}

static bool moves(const bl_deck *deck) {
    const bl_formula *velocity = deck->matter.velocity;
    return velocity && (deck->matter.from_host || bl_formula_uses(velocity) ||
                        bl_formula_eval(velocity, (double[BL_MAX_AXES]){0}, 0) != 0);
}

static bl_status tabulate(bl_domain *domain, bl_error *error) {
    const bl_geometry *geometry = domain->geometry;
    const bl_grid *grid = domain->grid;
    const bool moving = moves(domain->deck);
    assert(!moving || (geometry->space.takes_velocity && bl_grid_find(grid, BL_ENERGY_AXIS) == 2));
    for (int a = 0; a < grid->dims; a++)
        if (moving ? grid->axis[a].role != BL_SPECIES_AXIS : geometry->flux_axes >> a & 1U)
            BL_TRY(new_flux(grid, a, &domain->flux[a], error));
    BL_TRY(geometry->tabulate(domain, error));
    for (int b = geometry->space.dims; b < grid->dims; b++) {
        scale_along_added_axis(domain, b, grid->axis[b].mass);
        for (int a = 0; a < grid->dims; a++)
            if (domain->flux[a].edge && a != b)
                scale_along_added_axis(domain, b, domain->flux[a].factor[b]);
    }
    return moving ? bl_start_moving(domain, error) : BL_OK;
}

static bl_status lay_out(bl_domain *domain, int degree, const int cells[],
                         const double *const edges[], bl_error *error) {
    const bl_deck *deck = domain->deck;
    const int dims = deck->space->dims;
    const char *names[BL_MAX_AXES] = {NULL};
    bl_axis_role roles[BL_MAX_AXES] = {0};
    for (int a = 0; a < dims; a++) {
        names[a] = deck->space->axis[a].name;
        roles[a] = deck->space->axis[a].role;
    }
    BL_TRY(bl_grid_new(dims, degree, names, roles, cells, edges, &domain->grid, error));
    BL_TRY(tabulate(domain, error));
    BL_TRY(check_tables(domain, error));
    return bl_matter_new(deck, domain->grid, &domain->matter, error);
}

bl_status bl_domain_new_on(const bl_deck *deck, int degree, const int cells[],
                           const double *const edges[], bl_domain **domain, bl_error *error) {
    BL_TRY(BL_NEW(*domain, 1, error));
    (*domain)->geometry = bl_geometry_of(deck->space);
    (*domain)->deck = deck;
    (*domain)->metric = deck->metric;
    const bl_status status = lay_out(*domain, degree, cells, edges, error);
    if (status != BL_OK) {
        bl_domain_release(*domain);
        *domain = NULL;
    }
    return status;
}

bl_status bl_domain_new(const bl_deck *deck, bl_domain **domain, bl_error *error) {
    int cells[BL_MAX_AXES] = {0};
    const double *edges[BL_MAX_AXES] = {NULL};
    for (int a = 0; a < deck->space->dims; a++) {
        cells[a] = deck->axis[a].cells;
        edges[a] = deck->axis[a].edges;
    }
    return bl_domain_new_on(deck, deck->scheme.degree, cells, edges, domain, error);
}

void bl_domain_release(bl_domain *domain) {
    if (!domain) return;
    for (int a = 0; a < BL_MAX_AXES; a++) {
        free(domain->flux[a].edge);
        free(domain->flux[a].joint);
        free(domain->flux[a].joint_edge);
        for (int b = 0; b < BL_MAX_AXES; b++) free(domain->flux[a].factor[b]);
    }
    free(domain->edge_velocity);
    free(domain->mass_at_rest);
    bl_matter_release(domain->matter);
    bl_grid_release(domain->grid);
    free(domain);
}
