#include "steady/projection.h"

#include "base/memory.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

/* In vacuum the moment equations do not fix a current that circles. They are given at least this
 * optical depth across the grid, with one axis of space and with two. That changes the rate of
 * convergence, but not the answer. */
static const double LEAST_DEPTH[2] = {1e-4, 1};

static bl_index angle_nodes(const bl_mesh *mesh) {
    return (bl_index)mesh->cells[BL_A] * mesh->n[BL_A];
}

/* The direction's component along X or Y. */
static double component(const bl_mesh *mesh, bool along_y, int polar, bl_index node) {
    const int angle = mesh->axis[BL_A];
    if (mesh->polar.axis < 0) return mesh->grid->axis[angle].nodes[node];
    const bl_flux *flux = &mesh->domain->flux[along_y ? mesh->axis[BL_Y] : 0];
    return flux->factor[mesh->polar.axis][polar] * flux->factor[angle][node];
}

/* A candidate has a bit for each component in it. One that is 0 at every node, as with a single
 * node of an angle, is left out. */
static void choose_shapes(bl_projection *moments) {
    const bl_mesh *mesh = &moments->system->mesh;
    const bl_axis *axes = mesh->grid->axis;
    for (int candidate = 0; candidate < bl_projection_count(mesh); candidate++) {
        const int m = moments->count;
        moments->norm[m] = 0;
        for (int b = 0; b < mesh->polar.count; b++)
            for (bl_index k = 0; k < angle_nodes(mesh); k++) {
                const double value = (candidate & 1 ? component(mesh, false, b, k) : 1) *
                                     (candidate & 2 ? component(mesh, true, b, k) : 1);
                moments->shape[(b * angle_nodes(mesh) + k) * BL_MAX_SHAPES + m] = value;
                moments->norm[m] += value * value * axes[mesh->axis[BL_A]].mass[k] *
                                    (mesh->polar.axis < 0 ? 1 : axes[mesh->polar.axis].mass[b]);
            }
        moments->mirrored[0][m] = candidate & 1 ? -1 : 1;
        moments->mirrored[1][m] = candidate & 2 ? -1 : 1;
        moments->count += moments->norm[m] > 1e-20;
    }
}

void bl_projection_at_edge(const bl_projection *moments, int polar, int a, int side,
                           double values[BL_MAX_SHAPES]) {
    const bl_basis *basis = &moments->system->mesh.grid->basis;
    for (int m = 0; m < BL_MAX_SHAPES; m++) {
        values[m] = 0;
        for (int k = 0; k < basis->n; k++)
            values[m] +=
                basis->face[side][k] * bl_projection_shape(moments, polar, a * basis->n + k)[m];
    }
}

static void add_outer(bl_moment_matrix *sum, double scale, const double to[], const double from[]) {
    for (int m = 0; m < BL_MAX_SHAPES; m++)
        for (int l = 0; l < BL_MAX_SHAPES; l++) sum->of[m][l] += scale * to[m] * from[l];
}

static void project_cell(const bl_projection *moments, int polar, bl_plane_cell cell,
                         bl_moment_row *row) {
    const bl_mesh *mesh = &moments->system->mesh;
    const int n = mesh->n[BL_X];
    bl_plane plane;
    bl_plane_build(mesh, polar, cell, &plane);
    const double *shapes = bl_projection_shape(moments, polar, (bl_index)cell.a * mesh->n[BL_A]);
    for (int to = 0; to < mesh->plane_nodes; to++) {
        const double *shape = shapes + to / n * BL_MAX_SHAPES;
        for (int from = 0; from < mesh->plane_nodes; from++)
            add_outer(&row->loss[to % n][from % n], plane.loss[from * mesh->plane_nodes + to],
                      shape, shapes + from / n * BL_MAX_SHAPES);
        add_outer(&row->climb[plane.climb[to] > 0][to % n], fabs(plane.climb[to]), shape, shape);
        for (int side = 0; side < 2 && to % n == 0; side++)
            add_outer(&row->in[side], plane.in[BL_X][side][to / n], shape, shape);
    }
    for (int side = 0; side < 2 && mesh->flowing > BL_A; side++) {
        const int next = cell.a + (side ? 1 : -1);
        if (next < 0 || next >= mesh->cells[BL_A]) continue;
        double inside[BL_MAX_SHAPES];
        double outside[BL_MAX_SHAPES];
        bl_projection_at_edge(moments, polar, cell.a, side, inside);
        bl_projection_at_edge(moments, polar, next, !side, outside);
        for (int i = 0; i < n; i++)
            add_outer(&row->loss[i][i], -plane.in[BL_A][side][i], inside, outside);
    }
}

bl_status bl_projection_new(const bl_system *system, bl_projection *moments, bl_error *error) {
    const bl_mesh *mesh = &system->mesh;
    *moments = (bl_projection){.system = system};
    BL_TRY(BL_NEW(moments->shape, mesh->polar.count * angle_nodes(mesh) * BL_MAX_SHAPES, error));
    BL_TRY(BL_NEW(moments->rows, mesh->count, error));
    choose_shapes(moments);
    moments->face_size = moments->count * mesh->n[BL_Y];
    moments->unknowns = moments->face_size * mesh->n[BL_X];
    for (bl_plane_cell cell = {mesh->first, 0}; bl_mesh_owns(mesh, cell.x); cell.x++)
        for (int polar = 0; polar < mesh->polar.count; polar++)
            for (cell.a = 0; cell.a < mesh->cells[BL_A]; cell.a++)
                project_cell(moments, polar, cell, &moments->rows[cell.x - mesh->first]);
    return BL_OK;
}

void bl_projection_release(bl_projection *moments) {
    free(moments->shape);
    free(moments->rows);
}

void bl_projection_feed(const bl_projection *moments, const int cell[2], const double *outside,
                        double *gain) {
    const bl_mesh *mesh = &moments->system->mesh;
    const bl_moment_row *row = &moments->rows[cell[0] - mesh->first];
    const int nx = mesh->n[BL_X];
    const int ny = mesh->n[BL_Y];
    for (int side = 0; side < 2; side++) {
        const double *l = mesh->grid->basis.face[side];
        const double *x_face = outside + side * moments->face_size;
        const double *y_face = outside + (2 + side) * moments->face_size;
        for (int m = 0; m < moments->count; m++)
            for (int t = 0; t < ny; t++) {
                double along_x = 0;
                double along_y = 0;
                for (int from = 0; from < moments->count; from++) {
                    along_x += row->in[side].of[m][from] * x_face[from * ny + t];
                    along_y += row->climb[!side][t].of[m][from] * y_face[from * ny + t];
                }
                along_x *= bl_mesh_y_mass(mesh, cell[1] * ny + t);
                along_y *= bl_mesh_y_edge(mesh, cell[1] + side);
                for (int i = 0; i < nx; i++) gain[(m * ny + t) * nx + i] += l[i] * along_x;
                for (int j = 0; j < ny; j++) gain[(m * ny + j) * nx + t] += l[j] * along_y;
            }
    }
}

void bl_projection_trace(const bl_projection *moments, const double *unknowns, double *faces) {
    const bl_mesh *mesh = &moments->system->mesh;
    const int nx = mesh->n[BL_X];
    const int ny = mesh->n[BL_Y];
    for (int side = 0; side < 2; side++) {
        const double *l = mesh->grid->basis.face[side];
        for (int m = 0; m < moments->count; m++)
            for (int t = 0; t < ny; t++) {
                double along_x = 0;
                double along_y = 0;
                for (int i = 0; i < nx; i++) along_x += l[i] * unknowns[(m * ny + t) * nx + i];
                for (int j = 0; j < ny; j++) along_y += l[j] * unknowns[(m * ny + j) * nx + t];
                faces[side * moments->face_size + m * ny + t] = along_x;
                faces[(2 + side) * moments->face_size + m * ny + t] = along_y;
            }
    }
}

/* The face of the same cell that lies beyond a face, or -1. */
static int face_beyond(const bl_mesh *mesh, const int cell[2], int face) {
    const int axis = face < 2 ? BL_X : BL_Y;
    const bl_boundary boundary = bl_mesh_boundary(mesh, axis, face % 2);
    if (boundary == BL_PERIODIC && mesh->cells[axis] == 1) return face ^ 1;
    return boundary == BL_MIRROR && cell[face / 2] == face % 2 * (mesh->cells[axis] - 1) ? face
                                                                                         : -1;
}

void bl_projection_reflect(const bl_projection *moments, const int cell[2], const double *own,
                           double *outside) {
    const bl_mesh *mesh = &moments->system->mesh;
    const int size = moments->face_size;
    for (int face = 0; face < 4; face++) {
        const int beyond = face_beyond(mesh, cell, face);
        for (int v = 0; v < size && beyond >= 0; v++)
            outside[face * size + v] =
                own[beyond * size + v] *
                (beyond == face ? moments->mirrored[face / 2][v / mesh->n[BL_Y]] : 1);
    }
}

static void add_reflections(const bl_projection *moments, const int cell[2], double *matrix) {
    bool any = false;
    for (int face = 0; face < 4; face++)
        any |= face_beyond(&moments->system->mesh, cell, face) >= 0;
    for (int from = 0; from < moments->unknowns && any; from++) {
        double unit[BL_MAX_MOMENT_UNKNOWNS] = {0};
        double own[4 * BL_MAX_SHAPES * BL_MAX_NODES] = {0};
        double outside[4 * BL_MAX_SHAPES * BL_MAX_NODES] = {0};
        unit[from] = -1;
        bl_projection_trace(moments, unit, own);
        bl_projection_reflect(moments, cell, own, outside);
        bl_projection_feed(moments, cell, outside, matrix + from * moments->unknowns);
    }
}

void bl_projection_matrix(const bl_projection *moments, int group, const int cell[2],
                          double *matrix) {
    const bl_system *s = moments->system;
    const bl_mesh *mesh = &s->mesh;
    const bl_moment_row *row = &moments->rows[cell[0] - mesh->first];
    const bl_y_matrix *along_y = &s->y_matrix[cell[1]];
    const int nx = mesh->n[BL_X];
    const int ny = mesh->n[BL_Y];
    const int size = moments->unknowns;
    const double *edges = mesh->grid->axis[0].edges;
    const double least = LEAST_DEPTH[mesh->polar.axis >= 0] / (edges[mesh->cells[BL_X]] - edges[0]);
    const bl_point_matter *matter = bl_system_matter(s, group, cell[0]) + cell[1] * ny * nx;
    memset(matrix, 0, (size_t)(size * size) * sizeof *matrix);
    for (int to = 0; to < size; to++) {
        const int i = to % nx;
        const int j = to / nx % ny;
        const int m = to / nx / ny;
        const double mass = bl_mesh_y_mass(mesh, cell[1] * ny + j);
        for (int l = 0; l < moments->count; l++) {
            for (int from = 0; from < nx; from++)
                matrix[((l * ny + j) * nx + from) * size + to] +=
                    mass * row->loss[i][from].of[m][l];
            for (int from = 0; from < ny; from++)
                for (int up = 0; up < 2; up++)
                    matrix[((l * ny + from) * nx + i) * size + to] +=
                        row->climb[up][i].of[m][l] * along_y->loss[up][j][from];
        }
        /* Scattering leaves the mean as it is. */
        const bl_point_matter *at = &matter[j * nx + i];
        const double opacity = m ? fmax(at->absorption + at->scattering, least) : at->absorption;
        matrix[to * size + to] +=
            opacity * moments->norm[m] * mass * bl_mesh_x_weight(mesh, (bl_index)cell[0] * nx + i);
    }
    add_reflections(moments, cell, matrix);
}
