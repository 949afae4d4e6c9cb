#include "steady/plane.h"

#include <math.h>
#include <string.h>

static const bl_flux *flux_along(const bl_mesh *mesh, int axis) {
    return &mesh->domain->flux[mesh->axis[axis]];
}

/* The factor that a node of one of the grid's axes gives a flow, with its quadrature weight. */
static double weighted(const bl_mesh *mesh, int flow, int along, bl_index node) {
    return flux_along(mesh, flow)->factor[along][node] * mesh->grid->axis[along].weight[node];
}

bl_plane_factors bl_plane_factors_of(const bl_mesh *mesh, int axis, int cell) {
    const bl_flux *flux = flux_along(mesh, axis);
    const int own = mesh->axis[axis];
    bl_plane_factors factors = {0};
    for (int side = 0; side < 2 && flux->edge; side++) factors.edge[side] = flux->edge[cell + side];
    for (int m = 0; m < mesh->n[axis]; m++) {
        const bl_index node = (bl_index)cell * mesh->n[axis] + m;
        if (flux->edge) factors.inside[m] = mesh->grid->basis.w[m] * flux->factor[own][node];
        /* The middle node of a slab's mu may miss 0 by round-off. */
        if (mesh->flowing > BL_A ||
            (axis == BL_A && fabs(flux_along(mesh, BL_X)->factor[own][node]) >= 1e-14))
            factors.across[m] = weighted(mesh, !axis, own, node);
        if (mesh->flowing > BL_Y) factors.climb[m] = weighted(mesh, BL_Y, own, node);
        factors.mass[m] =
            axis == BL_X ? bl_mesh_x_weight(mesh, node) : mesh->grid->axis[own].mass[node];
    }
    return factors;
}

bl_layer_factors bl_layer_factors_of(const bl_mesh *mesh, int polar) {
    const int axis = mesh->polar.axis;
    const int node = mesh->polar.first + polar;
    bl_layer_factors factors = {{1, 1, 1}, 1};
    if (axis < 0) return factors;
    for (int flow = 0; flow < BL_FLOW_AXES; flow++)
        factors.flow[flow] = weighted(mesh, flow, axis, node);
    factors.mass = mesh->grid->axis[axis].mass[node];
    return factors;
}

void bl_plane_joint(const bl_mesh *mesh, bl_plane_cell cell, bl_joint_factors *joint) {
    const bl_index a_nodes = (bl_index)mesh->cells[BL_A] * mesh->n[BL_A];
    const bl_index x = (bl_index)cell.x * mesh->n[BL_X];
    const bl_index a = (bl_index)cell.a * mesh->n[BL_A];
    for (int flow = 0; flow < mesh->flowing; flow++) {
        const double *table = flux_along(mesh, flow)->joint;
        for (int k = 0; k < mesh->n[BL_A]; k++)
            for (int i = 0; i < mesh->n[BL_X]; i++)
                joint->inside[flow][k * mesh->n[BL_X] + i] =
                    table ? table[(x + i) * a_nodes + a + k] : 1;
    }
    for (int axis = 0; axis < 2 && axis < mesh->flowing; axis++) {
        const double *table = flux_along(mesh, axis)->joint_edge;
        for (int side = 0; side < 2; side++)
            for (int t = 0; t < mesh->n[!axis]; t++) {
                const bl_index at = axis == BL_X
                                        ? (cell.x + side) * a_nodes + a + t
                                        : (x + t) * (mesh->cells[BL_A] + 1) + cell.a + side;
                joint->edge[axis][side][t] = table ? table[at] : 1;
            }
    }
}

typedef struct {
    bl_plane_factors along[2];
    bl_layer_factors layer;
    bl_joint_factors joint;
} all_factors;

static void find_flows(const bl_mesh *mesh, int polar, bl_plane_cell cell, all_factors *factors,
                       bl_plane *plane) {
    const bl_plane_factors *along = factors->along;
    factors->along[BL_X] = bl_plane_factors_of(mesh, BL_X, cell.x);
    factors->along[BL_A] = bl_plane_factors_of(mesh, BL_A, cell.a);
    factors->layer = bl_layer_factors_of(mesh, polar);
    bl_plane_joint(mesh, cell, &factors->joint);
    memset(plane->in, 0, sizeof plane->in);
    memset(plane->out, 0, sizeof plane->out);
    memset(plane->climb, 0, sizeof plane->climb);
    for (int axis = 0; axis < 2 && axis < mesh->flowing; axis++)
        for (int t = 0; t < mesh->n[!axis]; t++) {
            const double across = factors->layer.flow[axis] * along[!axis].across[t];
            for (int side = 0; side < 2; side++) {
                const double outward = (side ? across : -across) * along[axis].edge[side] *
                                       factors->joint.edge[axis][side][t];
                plane->out[axis][side][t] = outward > 0 ? outward : 0;
                plane->in[axis][side][t] = outward < 0 ? -outward : 0;
            }
        }
    for (int k = 0, p = 0; k < mesh->n[BL_A] && mesh->flowing > BL_Y; k++)
        for (int i = 0; i < mesh->n[BL_X]; i++, p++)
            plane->climb[p] = factors->layer.flow[BL_Y] * along[BL_X].climb[i] *
                              along[BL_A].climb[k] * factors->joint.inside[BL_Y][p];
}

void bl_plane_flows(const bl_mesh *mesh, int polar, bl_plane_cell cell, bl_plane *plane) {
    all_factors factors;
    find_flows(mesh, polar, cell, &factors, plane);
}

static void add_line(const bl_mesh *mesh, const all_factors *factors, int axis, int t,
                     bl_plane *plane) {
    const bl_basis *basis = &mesh->grid->basis;
    const int n = basis->n;
    const int step = axis == BL_X ? 1 : n;
    const int start = axis == BL_X ? t * n : t;
    const double across = factors->layer.flow[axis] * factors->along[!axis].across[t];
    for (int p = 0; p < n; p++) {
        const double inside =
            across * factors->along[axis].inside[p] * factors->joint.inside[axis][start + p * step];
        const double low = plane->out[axis][0][t] * basis->face[0][p];
        const double high = plane->out[axis][1][t] * basis->face[1][p];
        double *loss = plane->loss + (start + p * step) * mesh->plane_nodes + start;
        for (int q = 0; q < n; q++)
            loss[q * step] +=
                low * basis->face[0][q] + high * basis->face[1][q] - inside * basis->slope[p][q];
    }
}

void bl_plane_build(const bl_mesh *mesh, int polar, bl_plane_cell cell, bl_plane *plane) {
    all_factors factors;
    find_flows(mesh, polar, cell, &factors, plane);
    memset(plane->loss, 0, (size_t)(mesh->plane_nodes * mesh->plane_nodes) * sizeof(double));
    for (int axis = 0; axis < 2 && axis < mesh->flowing; axis++)
        for (int t = 0; t < mesh->n[!axis]; t++) add_line(mesh, &factors, axis, t, plane);
    const int n = mesh->n[BL_X];
    for (int k = 0; k < mesh->n[BL_A]; k++) {
        const double angle = factors.layer.mass * factors.along[BL_A].mass[k];
        for (int i = 0; i < n; i++) plane->weight[k * n + i] = angle * factors.along[BL_X].mass[i];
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
