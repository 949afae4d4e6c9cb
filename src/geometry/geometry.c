#include "geometry/geometry.h"

#include "base/memory.h"

#include <math.h>
#include <stdlib.h>

extern const bl_geometry bl_spherical, bl_spherical_gr, bl_axial;

const bl_space *const *bl_geometry_spaces(void) {
    static const bl_space *const spaces[] = {&bl_spherical.space, &bl_spherical_gr.space,
                                             &bl_axial.space, NULL};
    return spaces;
}

const bl_geometry *bl_geometry_of(const bl_space *space) {
    return (const bl_geometry *)space;
}

static bl_status new_flux(const bl_grid *grid, int axis, bl_flux *flux, bl_error *error) {
    BL_TRY(BL_NEW(flux->edge, grid->axis[axis].cells + 1, error));
    for (int b = 0; b < grid->dims; b++) {
        const bl_index nodes = (bl_index)grid->axis[b].cells * grid->basis.n;
        BL_TRY(BL_NEW(flux->factor[b], nodes, error));
        for (bl_index j = 0; j < nodes; j++) flux->factor[b][j] = 1;
    }
    return BL_OK;
}

/* Extreme coordinates can overflow or underflow a table, and the scheme divides by the masses. */
static bl_status check_tables(const bl_domain *domain, bl_error *error) {
    const bl_grid *grid = domain->grid;
    for (int b = 0; b < grid->dims; b++)
        for (bl_index j = 0; j < (bl_index)grid->axis[b].cells * grid->basis.n; j++) {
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

static bl_status lay_out(bl_domain *domain, int degree, const int cells[],
                         const double *const edges[], bl_error *error) {
    const bl_geometry *geometry = domain->geometry;
    const int dims = geometry->space.dims;
    const char *names[BL_MAX_AXES] = {NULL};
    for (int a = 0; a < dims; a++) names[a] = geometry->space.axis[a].name;
    BL_TRY(bl_grid_new(dims, degree, names, cells, edges, &domain->grid, error));
    for (int a = 0; a < dims; a++)
        if (geometry->flux_axes >> a & 1U)
            BL_TRY(new_flux(domain->grid, a, &domain->flux[a], error));
    BL_TRY(geometry->tabulate(domain, error));
    return check_tables(domain, error);
}

bl_status bl_domain_new_on(const bl_deck *deck, int degree, const int cells[],
                           const double *const edges[], bl_domain **domain, bl_error *error) {
    BL_TRY(BL_NEW(*domain, 1, error));
    (*domain)->geometry = bl_geometry_of(deck->space);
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
        for (int b = 0; b < BL_MAX_AXES; b++) free(domain->flux[a].factor[b]);
    }
    bl_grid_release(domain->grid);
    free(domain);
}
