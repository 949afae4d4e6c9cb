#include "steady/rebalance.h"

#include <math.h>

/* A group's change is `factor` times this, which keeps the bounds for a factor from -1 to 1, and
 * leaves vacuum empty. */
static double freedom(const bl_scheme *scheme, double f) {
    const double below = f - scheme->f_min;
    const double above = scheme->f_max - f;
    if (isfinite(below) && isfinite(above)) return below * above / (scheme->f_max - scheme->f_min);
    return isfinite(below) ? below : isfinite(above) ? above : fabs(f);
}

/* The particles that leave the grid for each unit of a node's value. */
static double escape(const bl_mesh *mesh, const bl_plane *plane, bl_plane_cell cell, bl_index q) {
    const bl_basis *basis = &mesh->grid->basis;
    const int p = (int)(q % mesh->plane_nodes);
    const bl_index j = q / mesh->plane_nodes;
    const int at[2] = {cell.x, cell.a};
    const int node[2] = {p % mesh->n[BL_X], p / mesh->n[BL_X]};
    double rate = 0;
    for (int side = 0; side < 2; side++) {
        for (int axis = 0; axis < 2; axis++)
            if (at[axis] == side * (mesh->cells[axis] - 1) &&
                bl_mesh_boundary(mesh, axis, side) == BL_INFLOW)
                rate += bl_mesh_y_mass(mesh, j) * plane->out[axis][side][node[!axis]] *
                        basis->face[side][node[axis]];
        if (j / mesh->n[BL_Y] == side * (mesh->cells[BL_Y] - 1) && (plane->climb[p] > 0) == side &&
            bl_mesh_boundary(mesh, BL_Y, side) == BL_INFLOW)
            rate += fabs(plane->climb[p]) * bl_mesh_y_edge(mesh, side * mesh->cells[BL_Y]) *
                    basis->face[side][j % mesh->n[BL_Y]];
    }
    return rate;
}

enum { ESCAPED, ABSORBED, LOSSES };

static void add_losses(const bl_system *s, bl_layer layer, bl_plane_cell cell,
                       double losses[LOSSES]) {
    const bl_mesh *mesh = &s->mesh;
    const int n = mesh->n[BL_X];
    const double *f = s->f + bl_mesh_column(mesh, layer, cell);
    const bl_index point = layer.group * mesh->points + bl_mesh_first_point(mesh, cell.x);
    bl_plane plane;
    bl_plane_build(mesh, layer.polar, cell, &plane);
    for (bl_index q = 0; q < mesh->column_size; q++) {
        const double change = freedom(&mesh->domain->deck->scheme, f[q]);
        const bl_index j = q / mesh->plane_nodes;
        losses[ESCAPED] += change * escape(mesh, &plane, cell, q);
        if (s->matter)
            losses[ABSORBED] += change * plane.weight[q % mesh->plane_nodes] *
                                bl_mesh_y_mass(mesh, j) *
                                s->matter[point + j * n + q % n].absorption;
    }
}

static void rebalance_group(bl_system *s, int group) {
    const bl_mesh *mesh = &s->mesh;
    const bl_scheme *scheme = &mesh->domain->deck->scheme;
    double losses[LOSSES] = {0};
    for (bl_layer layer = {group, 0}; layer.polar < mesh->polar.count; layer.polar++)
        for (bl_plane_cell cell = {mesh->first, 0}; bl_mesh_owns(mesh, cell.x); cell.x++)
            for (cell.a = 0; cell.a < mesh->cells[BL_A]; cell.a++)
                add_losses(s, layer, cell, losses);
    MPI_Allreduce(MPI_IN_PLACE, losses, LOSSES, MPI_DOUBLE, MPI_SUM, s->team);
    double *rate = s->rates[group].of;
    const double gain = rate[BL_RATE_INFLOW] - rate[BL_RATE_OUTFLOW] + rate[BL_RATE_FROM_MATTER];
    const double factor = gain / (losses[ESCAPED] + losses[ABSORBED]);
    if (!(fabs(factor) <= 1)) return;
    const bl_index size = mesh->polar.count * mesh->layer_size;
    double *f = s->f + group * size;
    for (bl_index q = 0; q < size; q++)
        f[q] = fmin(fmax(f[q] + factor * freedom(scheme, f[q]), scheme->f_min), scheme->f_max);
    rate[BL_RATE_OUTFLOW] += factor * losses[ESCAPED];
    rate[BL_RATE_FROM_MATTER] -= factor * losses[ABSORBED];
}

void bl_rebalance(bl_system *system) {
    for (int group = 0; group < system->mesh.groups; group++) rebalance_group(system, group);
}
