/* What can be known of a steady solve without allocating it. */
#include "steady/accelerator.h"
#include "steady/krylov.h"
#include "steady/steady.h"

#include <math.h>
#include <string.h>

static bl_status check_constant(const bl_formula *formula, bl_error *error) {
    if (!formula || !(bl_formula_uses(formula) & BL_USES_TIME)) return BL_OK;
    return BL_FAIL(error, BL_BAD_INPUT,
                   "%s depends on t, so there is no steady state; take t out of it, or use "
                   "problem.mode = evolve",
                   bl_formula_origin(formula));
}

static bl_status check_time(const bl_domain *domain, bl_error *error) {
    const bl_deck *deck = domain->deck;
    const bl_formula *const matter[BL_COEFFICIENTS] = {
        deck->matter.absorption, deck->matter.equilibrium, deck->matter.scattering,
        deck->matter.source};
    for (int k = 0; k < BL_COEFFICIENTS; k++) BL_TRY(check_constant(matter[k], error));
    for (int a = 0; a < domain->grid->dims; a++)
        for (int side = 0; side < 2; side++)
            if (domain->flux[a].edge && deck->axis[a].boundary[side] == BL_INFLOW &&
                domain->flux[a].edge[side * domain->grid->axis[a].cells] != 0)
                BL_TRY(check_constant(deck->axis[a].inflow[side], error));
    return BL_OK;
}

/* False only if it is plain that one sweep is the answer. */
static bool may_iterate(const bl_mesh *mesh) {
    bool closed = false;
    for (int face = 0; face < 2 * BL_FLOW_AXES; face++)
        closed |= bl_mesh_boundary(mesh, face / 2, face % 2) != BL_INFLOW;
    return closed || mesh->scatters || mesh->y_is_energy || mesh->cells[BL_A] % 2;
}

static double rank_bytes(const bl_mesh *mesh) {
    const double layers = (double)mesh->groups * mesh->polar.count;
    const double columns = (double)mesh->count * mesh->cells[BL_A];
    const double points = (double)mesh->groups * (double)mesh->points;
    const double x_face = layers * mesh->cells[BL_A] * mesh->cells[BL_Y] * mesh->face_points;
    const double y_face = mesh->flowing > BL_Y ? layers * columns * mesh->plane_nodes : 0;
    const double state = layers * (double)mesh->layer_size;
    double bytes = (state + (mesh->parts[0] > 1 ? 3 : 1) * x_face + y_face) * sizeof(double) +
                   4.0 * mesh->count * sizeof(bl_column_faces);
    if (mesh->collides) bytes += points * sizeof(bl_point_matter);
    if (mesh->scatters) bytes += bl_accelerator_bytes(mesh);
    if (!may_iterate(mesh)) return bytes;
    /* Faces are lagged in about two rows of A, for flows that turn along X, and two more for Y. */
    const double lagged = 4 * state / mesh->cells[BL_A] / mesh->n[BL_X] + x_face + y_face;
    const double vector = (points + lagged) * sizeof(double);
    return bytes + 5 * vector +
           fmin(fmax(bl_krylov_budget(mesh), 2 * BL_KRYLOV_LEAST * vector),
                2 * BL_KRYLOV_MOST * vector);
}

bl_status bl_steady_make_plan(const bl_domain *domain, int ranks, bl_steady_plan *plan,
                              bl_error *error) {
    bl_mesh mesh;
    BL_TRY(check_time(domain, error));
    BL_TRY(bl_mesh_choose(domain, ranks, 0, &mesh, error));
    *plan = (bl_steady_plan){.layers = bl_mesh_layers(&mesh),
                             .state_bytes = bl_grid_unknowns(domain->grid) * sizeof(double),
                             .rank_bytes = rank_bytes(&mesh)};
    memcpy(plan->parts, mesh.parts, sizeof plan->parts);
    return BL_OK;
}
