/* The deck's data, taken at this rank's nodes. */
#include "matter/data.h"
#include "steady/losses.h"

#include <math.h>

static void find_coordinates(const bl_grid *grid, const bl_index node[], double x[]) {
    for (int a = 0; a < grid->dims; a++) x[a] = grid->axis[a].nodes[node[a]];
}

static bl_status take_point(bl_system *s, int group, const bl_index node[], double weight,
                            bl_point_matter *m, bl_error *error) {
    double *const values[BL_COEFFICIENTS] = {[BL_ABSORPTION] = &m->absorption,
                                             [BL_EQUILIBRIUM] = &m->equilibrium,
                                             [BL_SCATTERING] = &m->scattering,
                                             [BL_SOURCE] = &m->source};
    for (bl_coefficient k = 0; k < BL_COEFFICIENTS; k++)
        BL_TRY(bl_matter_value(s->mesh.domain->matter, k, node, 0, values[k], error));
    if (m->absorption > 0) s->front.largest = fmax(s->front.largest, fabs(m->equilibrium));
    const double emission = weight * (m->absorption * fabs(m->equilibrium) + fabs(m->source));

    s->rates[group].of[BL_RATE_SUPPLY] += emission;
    s->rates[group].of[BL_RATE_LOSS] += weight * m->absorption;
    return BL_OK;
}

static bl_status take_matter(bl_system *s, int group, bl_error *error) {
    const bl_mesh *mesh = &s->mesh;
    const int polar = mesh->polar.axis;
    const double angles = mesh->all_angles / (polar < 0 ? 1 : mesh->parts[polar]);
    bl_point_matter *m = s->matter + group * mesh->points;
    bl_index node[BL_MAX_AXES] = {0};
    bl_mesh_layer_nodes(mesh, (bl_layer){group, 0}, node);
    for (int x = mesh->first; bl_mesh_owns(mesh, x); x++)
        for (bl_index j = 0; j < (bl_index)mesh->cells[BL_Y] * mesh->n[BL_Y]; j++)
            for (int i = 0; i < mesh->n[BL_X]; i++) {
                bl_mesh_place(mesh, (bl_plane_cell){x, 0}, i, 0, j, node);
                const double weight =
                    angles * bl_mesh_x_weight(mesh, node[0]) * bl_mesh_y_mass(mesh, j);
                BL_TRY(take_point(s, group, node, weight, m++, error));
            }
    return BL_OK;
}

static bl_status take_inflow(bl_system *s, int group, int axis, int side, const bl_index node[],
                             double flow, double *value, bl_error *error) {
    const bl_grid *grid = s->mesh.grid;
    const int a = s->mesh.axis[axis];
    if (!(flow > 0)) return BL_OK;
    double x[BL_MAX_AXES] = {0};
    find_coordinates(grid, node, x);
    x[a] = grid->axis[a].edges[side * grid->axis[a].cells];
    BL_TRY(bl_inflow_value(s->mesh.domain->deck, grid, a, side, x, 0, value, error));
    s->front.largest = fmax(s->front.largest, fabs(*value));
    s->rates[group].of[BL_RATE_INFLOW] += flow * *value;
    s->rates[group].of[BL_RATE_ENERGY_INFLOW] +=
        flow * *value * bl_energy_on_boundary(&s->mesh, axis, side, node);
    s->rates[group].of[BL_RATE_SUPPLY] += flow * fabs(*value);
    s->rates[group].of[BL_RATE_LOSS] += flow; /* as much flows out as in */
    return BL_OK;
}

static bl_status take_column_inflow(bl_system *s, bl_layer layer, bl_plane_cell cell,
                                    bl_error *error) {
    const bl_mesh *mesh = &s->mesh;
    const bool inside = cell.x > 0 && cell.x < mesh->cells[BL_X] - 1 && cell.a > 0 &&
                        cell.a < mesh->cells[BL_A] - 1;
    if (inside && mesh->flowing <= BL_Y) return BL_OK;
    bl_plane plane;
    bl_plane_flows(mesh, layer.polar, cell, &plane);
    bl_index node[BL_MAX_AXES] = {0};
    bl_mesh_layer_nodes(mesh, layer, node);
    for (int face = 0; face < 4; face++) {
        const int axis = face / 2;
        const int side = face % 2;
        double *inlet = bl_system_inlet(s, layer, cell, axis, side);
        bl_plane_cell next;
        int next_side = 0;
        if (!inlet || bl_mesh_beyond(mesh, cell, axis, side, &next, &next_side)) continue;
        for (bl_index j = 0; j < (bl_index)mesh->cells[BL_Y] * mesh->n[BL_Y]; j++)
            for (int t = 0; t < mesh->n[!axis]; t++) {
                bl_mesh_place(mesh, cell, axis == BL_X ? 0 : t, axis == BL_X ? t : 0, j, node);
                const double flow = plane.in[axis][side][t] * bl_mesh_y_mass(mesh, j);
                BL_TRY(take_inflow(s, layer.group, axis, side, node, flow, inlet++, error));
            }
    }
    for (int p = 0; p < mesh->plane_nodes && mesh->flowing > BL_Y; p++) {
        const int side = plane.climb[p] < 0;
        if (bl_mesh_boundary(mesh, BL_Y, side) != BL_INFLOW) continue;
        bl_mesh_place(mesh, cell, p % mesh->n[BL_X], p / mesh->n[BL_X], 0, node);
        const double flow = fabs(plane.climb[p]) * bl_mesh_y_edge(mesh, side * mesh->cells[BL_Y]);
        BL_TRY(take_inflow(s, layer.group, BL_Y, side, node, flow,
                           bl_system_y_entry(s, layer, cell) + p, error));
    }
    return BL_OK;
}

bl_status bl_system_take_data(bl_system *s, bl_error *error) {
    const bl_mesh *mesh = &s->mesh;
    for (bl_layer layer = {0}; layer.group < mesh->groups; layer.group++) {
        if (s->matter) BL_TRY(take_matter(s, layer.group, error));
        for (layer.polar = 0; layer.polar < mesh->polar.count; layer.polar++)
            for (bl_plane_cell cell = {mesh->first, 0}; bl_mesh_owns(mesh, cell.x); cell.x++)
                for (cell.a = 0; cell.a < mesh->cells[BL_A]; cell.a++)
                    BL_TRY(take_column_inflow(s, layer, cell, error));
    }
    return BL_OK;
}

static bl_status take_initial_column(bl_system *s, bl_layer layer, bl_plane_cell cell,
                                     bl_error *error) {
    const bl_mesh *mesh = &s->mesh;
    const bl_deck *deck = mesh->domain->deck;
    const unsigned uses = bl_formula_uses(deck->initial);
    const bool varies_with_angle = uses & bl_grid_axes(mesh->grid, BL_ANGLE_AXIS);
    const int n = mesh->n[BL_X];
    double *f = s->f + bl_mesh_column(mesh, layer, cell);
    /* Most data is isotropic, and is then evaluated for the first direction alone. */
    const double *first =
        s->f + bl_mesh_column(mesh, (bl_layer){layer.group, 0}, (bl_plane_cell){cell.x, 0});
    if (!varies_with_angle && f != first) {
        for (bl_index q = 0; q < mesh->column_size; q++) f[q] = first[q];
        return BL_OK;
    }
    bl_index node[BL_MAX_AXES] = {0};
    double x[BL_MAX_AXES] = {0};
    bl_mesh_layer_nodes(mesh, layer, node);
    for (bl_index q = 0; q < mesh->column_size; q++) {
        const int p = (int)(q % mesh->plane_nodes);
        if (!varies_with_angle && p >= n) {
            f[q] = f[q - n];
            continue;
        }
        bl_mesh_place(mesh, cell, p % n, p / n, q / mesh->plane_nodes, node);
        find_coordinates(mesh->grid, node, x);
        BL_TRY(bl_initial_value(deck, mesh->grid, x, &f[q], error));
    }
    return BL_OK;
}

bl_status bl_system_take_initial(bl_system *s, bl_error *error) {
    const bl_mesh *mesh = &s->mesh;
    for (bl_layer layer = {0}; layer.group < mesh->groups; layer.group++)
        for (layer.polar = 0; layer.polar < mesh->polar.count; layer.polar++)
            for (bl_plane_cell cell = {mesh->first, 0}; bl_mesh_owns(mesh, cell.x); cell.x++)
                for (cell.a = 0; cell.a < mesh->cells[BL_A]; cell.a++)
                    BL_TRY(take_initial_column(s, layer, cell, error));
    return BL_OK;
}
