#include "steady/plane.h"

#include <math.h>
#include <string.h>

/* The factor of a flow that comes from the layer, with its quadrature weight. */
static double polar_factor(const bl_mesh *mesh, const bl_flux *flux, int polar) {
    const int axis = mesh->polar.axis;
    const int node = mesh->polar.first + polar;
    return axis < 0 ? 1 : flux->factor[axis][node] * mesh->grid->axis[axis].weight[node];
}

static double joint(const bl_mesh *mesh, const bl_flux *flux, bl_index x, bl_index a) {
    return flux->joint ? flux->joint[x * mesh->cells[BL_A] * mesh->n[BL_A] + a] : 1;
}

/* The factors of the flow along X or A that are the same along a line of nodes. `line` indexes the
 * nodal tables of the other axis. */
static double line_factor(const bl_mesh *mesh, int axis, int polar, bl_index line) {
    const bl_flux *flux = &mesh->domain->flux[mesh->axis[axis]];
    const int other = mesh->axis[!axis];
    /* The middle node of a slab's mu may miss 0 by round-off. */
    if (mesh->flowing == 1 && fabs(flux->factor[other][line]) < 1e-14) return 0;
    return polar_factor(mesh, flux, polar) * flux->factor[other][line] *
           mesh->grid->axis[other].weight[line];
}

static double edge_factor(const bl_mesh *mesh, int axis, bl_index edge, bl_index line) {
    const bl_flux *flux = &mesh->domain->flux[mesh->axis[axis]];
    if (!flux->joint_edge) return flux->edge[edge];
    return flux->edge[edge] *
           flux->joint_edge[axis == BL_X ? edge * mesh->cells[BL_A] * mesh->n[BL_A] + line
                                         : line * (mesh->cells[BL_A] + 1) + edge];
}

static void find_climb(const bl_mesh *mesh, int polar, bl_plane_cell cell, bl_plane *plane) {
    const bl_flux *flux = &mesh->domain->flux[mesh->axis[BL_Y]];
    const int n = mesh->n[BL_X];
    const int angle = mesh->axis[BL_A];
    const double layer = polar_factor(mesh, flux, polar);
    for (int k = 0; k < n; k++)
        for (int i = 0; i < n; i++) {
            const bl_index x = (bl_index)cell.x * n + i;
            const bl_index a = (bl_index)cell.a * n + k;
            plane->climb[k * n + i] = layer * flux->factor[0][x] * mesh->grid->axis[0].weight[x] *
                                      flux->factor[angle][a] * mesh->grid->axis[angle].weight[a] *
                                      joint(mesh, flux, x, a);
        }
}

void bl_plane_flows(const bl_mesh *mesh, int polar, bl_plane_cell cell, bl_plane *plane) {
    const bl_index at[2] = {cell.x, cell.a};
    memset(plane->in, 0, sizeof plane->in);
    memset(plane->out, 0, sizeof plane->out);
    memset(plane->climb, 0, sizeof plane->climb);
    for (int axis = 0; axis < 2 && axis < mesh->flowing; axis++)
        for (int t = 0; t < mesh->n[!axis]; t++) {
            const bl_index line = at[!axis] * mesh->n[!axis] + t;
            const double across = line_factor(mesh, axis, polar, line);
            for (int side = 0; side < 2; side++) {
                const double outward =
                    (side ? across : -across) * edge_factor(mesh, axis, at[axis] + side, line);
                plane->out[axis][side][t] = outward > 0 ? outward : 0;
                plane->in[axis][side][t] = outward < 0 ? -outward : 0;
            }
        }
    if (mesh->flowing > BL_Y) find_climb(mesh, polar, cell, plane);
}

static void add_line(const bl_mesh *mesh, int polar, bl_plane_cell cell, int axis, int t,
                     bl_plane *plane) {
    const bl_basis *basis = &mesh->grid->basis;
    const bl_flux *flux = &mesh->domain->flux[mesh->axis[axis]];
    const bl_index at[2] = {cell.x, cell.a};
    const int n = basis->n;
    const int step = axis == BL_X ? 1 : n;
    const int start = axis == BL_X ? t * n : t;
    const bl_index line = at[!axis] * mesh->n[!axis] + t;
    const double across = line_factor(mesh, axis, polar, line);
    for (int p = 0; p < n; p++) {
        const bl_index node = at[axis] * n + p;
        const double inside =
            across * basis->w[p] * flux->factor[mesh->axis[axis]][node] *
            (axis == BL_X ? joint(mesh, flux, node, line) : joint(mesh, flux, line, node));
        const double low = plane->out[axis][0][t] * basis->face[0][p];
        const double high = plane->out[axis][1][t] * basis->face[1][p];
        double *loss = plane->loss + (start + p * step) * mesh->plane_nodes + start;
        for (int q = 0; q < n; q++)
            loss[q * step] +=
                low * basis->face[0][q] + high * basis->face[1][q] - inside * basis->slope[p][q];
    }
}

void bl_plane_build(const bl_mesh *mesh, int polar, bl_plane_cell cell, bl_plane *plane) {
    bl_plane_flows(mesh, polar, cell, plane);
    memset(plane->loss, 0, (size_t)(mesh->plane_nodes * mesh->plane_nodes) * sizeof(double));
    for (int axis = 0; axis < 2 && axis < mesh->flowing; axis++)
        for (int t = 0; t < mesh->n[!axis]; t++) add_line(mesh, polar, cell, axis, t, plane);
    const bl_axis *axes = mesh->grid->axis;
    const int n = mesh->n[BL_X];
    const double layer =
        mesh->polar.axis < 0 ? 1 : axes[mesh->polar.axis].mass[mesh->polar.first + polar];
    for (int k = 0; k < mesh->n[BL_A]; k++) {
        const double angle = layer * axes[mesh->axis[BL_A]].mass[cell.a * mesh->n[BL_A] + k];
        plane->share[k] = angle / mesh->all_angles;
        for (int i = 0; i < n; i++)
            plane->weight[k * n + i] = angle * bl_mesh_x_weight(mesh, (bl_index)cell.x * n + i);
    }
}

bl_y_matrix bl_y_matrix_of(const bl_mesh *mesh, int y) {
    bl_y_matrix matrix = {0};
    if (mesh->axis[BL_Y] < 0) return matrix;
    const bl_basis *basis = &mesh->grid->basis;
    const double *bracket = mesh->domain->flux[mesh->axis[BL_Y]].factor[mesh->axis[BL_Y]];
    for (int up = 0; up < 2; up++)
        for (int q = 0; q < basis->n; q++)
            for (int p = 0; p < basis->n; p++)
                matrix.loss[up][q][p] =
                    bl_mesh_y_edge(mesh, y + up) * basis->face[up][q] * basis->face[up][p] -
                    (up ? 1 : -1) * basis->w[p] * bracket[y * basis->n + p] * basis->slope[p][q];
    for (int q = 0; q < basis->n; q++)
        for (int p = 0; p < basis->n; p++)
            matrix.size[q] += (fabs(matrix.loss[0][q][p]) + fabs(matrix.loss[1][q][p])) / 2;
    return matrix;
}
