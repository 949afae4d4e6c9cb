#include "steady/accelerator.h"

#include "base/collective.h"
#include "base/memory.h"
#include "steady/dense.h"
#include "steady/dissection.h"
#include "steady/projection.h"

#include <assert.h>
#include <stdlib.h>
#include <string.h>

enum { MOST_FACE_VALUES = 4 * BL_MAX_FACE_SIZE };

/* Cells are numbered as [group][this rank's X][Y]. */
struct bl_accelerator {
    const bl_system *system;
    bl_projection moments;
    bl_dissection *dissection;
    bl_index cells;   /* in a group */
    double *inverses; /* of each cell's matrix */
    double *solution; /* first the source */
    double *faces;
    const double *residual;
    double *unknowns;
};

static bl_dissection_shape shape_of(const bl_mesh *mesh, int face_size) {
    return (bl_dissection_shape){.cells = {mesh->cells[BL_X], mesh->cells[BL_Y]},
                                 .periodic = {bl_mesh_boundary(mesh, BL_X, 0) == BL_PERIODIC,
                                              bl_mesh_boundary(mesh, BL_Y, 0) == BL_PERIODIC},
                                 .face_size = face_size,
                                 .groups = mesh->groups,
                                 .ranks = mesh->parts[0],
                                 .rank = mesh->place[0]};
}

double bl_accelerator_bytes(const bl_mesh *mesh) {
    const bl_dissection_shape shape = shape_of(mesh, bl_projection_count(mesh) * mesh->n[BL_Y]);
    const double unknowns = shape.face_size * mesh->n[BL_X];
    const double cells = (double)mesh->groups * mesh->count * mesh->cells[BL_Y];
    return bl_dissection_bytes(&shape) + (double)mesh->count * sizeof(bl_moment_row) +
           cells * (unknowns * (unknowns + 1) + 4 * shape.face_size) * sizeof(double);
}

static bl_index cell_number(const bl_accelerator *a, int group, int x, int y) {
    const bl_mesh *mesh = &a->system->mesh;
    return group * a->cells + (bl_index)(x - mesh->first) * mesh->cells[BL_Y] + y;
}

/* Adds what the values outside a cell's faces contribute to its unknowns. */
static void add_response(const bl_accelerator *a, bl_index number, const int cell[2],
                         const double *outside, double *unknowns) {
    const int size = a->moments.unknowns;
    double gain[BL_MAX_MOMENT_UNKNOWNS] = {0};
    bl_projection_feed(&a->moments, cell, outside, gain);
    bl_dense_multiply(size, size, 1, 1, a->inverses + number * size * size, gain, 1, unknowns);
}

static bool respond(void *context, int group, const int cell[2], double *response) {
    const bl_accelerator *a = context;
    const int size = a->moments.unknowns;
    const int values = 4 * a->moments.face_size;
    const bl_index number = cell_number(a, group, cell[0], cell[1]);
    double matrix[BL_MAX_MOMENT_UNKNOWNS * BL_MAX_MOMENT_UNKNOWNS];
    int pivots[BL_MAX_MOMENT_UNKNOWNS];
    double *inverse = a->inverses + number * size * size;
    bl_projection_matrix(&a->moments, group, cell, matrix);
    const bool regular = bl_dense_factorise(size, matrix, pivots);
    for (int k = 0; k < size; k++) inverse[k * size + k] = 1;
    bl_dense_solve(size, matrix, pivots, size, inverse);
    for (int v = 0; v < values; v++) {
        double outside[MOST_FACE_VALUES] = {0};
        double unknowns[BL_MAX_MOMENT_UNKNOWNS] = {0};
        outside[v] = 1;
        add_response(a, number, cell, outside, unknowns);
        bl_projection_trace(&a->moments, unknowns, response + v * values);
    }
    return regular;
}

static bl_status allocate(const bl_system *system, bl_accelerator **accelerator, bl_error *error) {
    const bl_mesh *mesh = &system->mesh;
    BL_TRY(BL_NEW(*accelerator, 1, error));
    bl_accelerator *a = *accelerator;
    a->system = system;
    a->cells = (bl_index)mesh->count * mesh->cells[BL_Y];
    BL_TRY(bl_projection_new(system, &a->moments, error));
    const bl_index cells = mesh->groups * a->cells;
    BL_TRY(BL_NEW(a->inverses, cells * a->moments.unknowns * a->moments.unknowns, error));
    BL_TRY(BL_NEW(a->solution, cells * a->moments.unknowns, error));
    BL_TRY(BL_NEW(a->faces, cells * 4 * a->moments.face_size, error));
    const bl_dissection_shape shape = shape_of(mesh, a->moments.face_size);
    return bl_dissection_new(&shape, system->line, &a->dissection, error);
}

bl_status bl_accelerator_new(const bl_system *system, bl_accelerator **accelerator,
                             bl_error *error) {
    BL_TRY(bl_agree(system->comm, allocate(system, accelerator, error), error));
    assert(*accelerator);
    const bl_status status =
        bl_dissection_factorise((*accelerator)->dissection, respond, *accelerator)
            ? BL_OK
            : BL_FAIL(error, BL_BAD_INPUT,
                      "the problem has no single steady state: it has particles that can neither "
                      "leave the grid nor be absorbed; use problem.mode = evolve");
    return bl_agree(system->comm, status, error);
}

void bl_accelerator_release(bl_accelerator *a) {
    if (!a) return;
    bl_projection_release(&a->moments);
    bl_dissection_release(a->dissection);
    free(a->inverses);
    free(a->solution);
    free(a->faces);
    free(a);
}

/* The functions of angle at a lagged point, on one side or the other of its face. */
static void shapes_at(const bl_accelerator *a, const bl_lagged_point *point, bool upwind,
                      double shapes[BL_MAX_SHAPES]) {
    const bl_mesh *mesh = &a->system->mesh;
    if (point->axis == BL_A)
        bl_projection_at_edge(&a->moments, point->polar,
                              point->cell.a + (upwind ? 2 * point->side - 1 : 0),
                              point->side ^ upwind, shapes);
    else
        memcpy(shapes,
               bl_projection_shape(&a->moments, point->polar,
                                   (bl_index)point->cell.a * mesh->n[BL_A] + point->node[BL_A]),
               BL_MAX_SHAPES * sizeof *shapes);
}

static void project_face(const bl_lagged_point *point, void *context) {
    const bl_accelerator *a = context;
    const bl_mesh *mesh = &a->system->mesh;
    const int nx = mesh->n[BL_X];
    const int line = point->axis == BL_A ? 1 : nx;
    const int step = point->axis == BL_X ? 1 : nx;
    const double *l = mesh->grid->basis.face[point->side];
    double shapes[BL_MAX_SHAPES];
    shapes_at(a, point, false, shapes);
    for (BL_EACH_AWAKE(g, a->system)) {
        const double residual = a->residual[g * a->system->size + point->unknown];
        double *source = a->solution +
                         cell_number(a, g, point->cell.x, point->y) * a->moments.unknowns +
                         point->node[BL_Y] * nx + point->node[BL_X];
        for (int m = 0; m < a->moments.count; m++, source += nx * mesh->n[BL_Y])
            for (int q = 0; q < line; q++)
                source[q * step] += residual * shapes[m] * (point->axis == BL_A ? 1 : l[q]);
    }
}

static void correct_face(const bl_lagged_point *point, void *context) {
    const bl_accelerator *a = context;
    const bl_mesh *mesh = &a->system->mesh;
    const int nx = mesh->n[BL_X];
    const int ny = mesh->n[BL_Y];
    double shapes[BL_MAX_SHAPES];
    shapes_at(a, point, true, shapes);
    for (BL_EACH_AWAKE(g, a->system)) {
        const bl_index number = cell_number(a, g, point->cell.x, point->y);
        const double *values =
            point->axis == BL_A
                ? a->solution + number * a->moments.unknowns + point->node[BL_Y] * nx
                : a->faces + (4 * number + point->axis + point->side) * a->moments.face_size;
        values += point->node[point->axis == BL_X ? BL_Y : BL_X];
        for (int m = 0; m < a->moments.count; m++)
            a->unknowns[g * a->system->size + point->unknown] +=
                shapes[m] * values[m * ny * (point->axis == BL_A ? nx : 1)];
    }
}

/* Replaces the source by the solution, and leaves in `faces` the values outside each cell. */
static void solve(bl_accelerator *a) {
    const bl_mesh *mesh = &a->system->mesh;
    const int size = a->moments.unknowns;
    const int values = 4 * a->moments.face_size;
    for (BL_EACH_AWAKE(g, a->system))
        for (bl_index c = g * a->cells; c < (g + 1) * a->cells; c++) {
            double source[BL_MAX_MOMENT_UNKNOWNS];
            double *unknowns = a->solution + c * size;
            memcpy(source, unknowns, (size_t)size * sizeof *source);
            bl_dense_multiply(size, size, 1, 1, a->inverses + c * size * size, source, 0, unknowns);
            bl_projection_trace(&a->moments, unknowns, a->faces + c * values);
        }
    bl_dissection_solve(a->dissection, a->system->resting, a->faces);
    for (BL_EACH_AWAKE(g, a->system))
        for (bl_index c = g * a->cells; c < (g + 1) * a->cells; c++) {
            const int cell[2] = {mesh->first + (int)(c % a->cells / mesh->cells[BL_Y]),
                                 (int)(c % mesh->cells[BL_Y])};
            double own[MOST_FACE_VALUES];
            add_response(a, c, cell, a->faces + c * values, a->solution + c * size);
            bl_projection_trace(&a->moments, a->solution + c * size, own);
            bl_projection_reflect(&a->moments, cell, own, a->faces + c * values);
        }
}

void bl_accelerator_correct(bl_accelerator *a, const double *residual, double *unknowns) {
    const bl_system *s = a->system;
    const int size = a->moments.unknowns;
    const int points = s->mesh.n[BL_X] * s->mesh.n[BL_Y];
    a->residual = residual;
    a->unknowns = unknowns;
    for (BL_EACH_AWAKE(g, s))
        for (bl_index c = 0; c < a->cells; c++)
            for (int k = 0; k < size; k++)
                a->solution[(g * a->cells + c) * size + k] =
                    k < points ? residual[g * s->size + c * points + k] : 0;
    bl_system_each_lagged(s, project_face, a);
    solve(a);
    for (BL_EACH_AWAKE(g, s))
        for (bl_index c = 0; c < a->cells; c++)
            for (int k = 0; k < points; k++)
                unknowns[g * s->size + c * points + k] +=
                    a->solution[(g * a->cells + c) * size + k];
    bl_system_each_lagged(s, correct_face, a);
}
