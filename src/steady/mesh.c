#include "steady/mesh.h"

#include "grid/partition.h"

#include <assert.h>
#include <math.h>

static void name_axes(bl_mesh *mesh) {
    const bl_grid *grid = mesh->grid;
    const bl_flux *flux = mesh->domain->flux;
    const int first_angle = bl_grid_find(grid, BL_ANGLE_AXIS);
    const int angles = __builtin_popcount(bl_grid_axes(grid, BL_ANGLE_AXIS));
    const int energy = bl_grid_find(grid, BL_ENERGY_AXIS);
    assert(first_angle == angles && angles <= 2);
    mesh->y_is_energy = energy >= 0 && flux[energy].edge;
    mesh->axis[BL_X] = 0;
    mesh->axis[BL_A] = first_angle + angles - 1;
    mesh->axis[BL_Y] = angles == 2 ? 1 : mesh->y_is_energy ? energy : -1;
    mesh->polar.axis = angles == 2 ? first_angle : -1;
    mesh->energy.axis = mesh->y_is_energy ? -1 : energy;
    mesh->species.axis = bl_grid_find(grid, BL_SPECIES_AXIS);
    mesh->all_angles = 1;
    for (int a = first_angle; a < first_angle + angles; a++)
        mesh->all_angles *= grid->axis[a].edges[grid->axis[a].cells] - grid->axis[a].edges[0];
    for (int d = 0; d < BL_FLOW_AXES; d++) {
        mesh->cells[d] = mesh->n[d] = 1;
        if (mesh->axis[d] < 0) continue;
        const bl_axis *axis = &grid->axis[mesh->axis[d]];
        const bool flows = flux[mesh->axis[d]].edge;
        assert(!flows || mesh->flowing == d);
        mesh->flowing += flows;
        mesh->n[d] = flows ? axis->n : 1;
        mesh->cells[d] = flows ? axis->cells : axis->cells * axis->n;
    }
    mesh->plane_nodes = mesh->n[BL_X] * mesh->n[BL_A];
    mesh->cell_nodes = mesh->plane_nodes * mesh->n[BL_Y];
    mesh->face_points = mesh->n[BL_A] * mesh->n[BL_Y];
}

static bool may_split(const bl_mesh *mesh, int axis) {
    if (axis == mesh->polar.axis)
        return !mesh->scatters && bl_mesh_boundary(mesh, BL_Y, 0) != BL_MIRROR &&
               bl_mesh_boundary(mesh, BL_Y, 1) != BL_MIRROR;
    return axis == 0 || axis == mesh->energy.axis || axis == mesh->species.axis;
}

/* Ranks along X wait for each other, so the other axes are split first. */
static bl_status split(bl_mesh *mesh, int ranks, bl_error *error) {
    bl_grid divisible = *mesh->grid;
    bl_split_cost cost[BL_MAX_AXES];
    for (int a = 0; a < BL_MAX_AXES; a++) {
        cost[a] = (bl_split_cost){.granule = 1, .face_cost = a == 0 ? 2 : 0};
        if (!may_split(mesh, a)) divisible.axis[a].cells = 1;
    }
    if (bl_partition_choose(&divisible, cost, ranks, mesh->parts, error) == BL_OK) return BL_OK;
    int usable = (int)fmin(ranks - 1, bl_grid_cells(&divisible));
    while (bl_partition_choose(&divisible, cost, usable, mesh->parts, error) != BL_OK) usable--;
    return BL_FAIL(error, BL_BAD_INPUT,
                   "this steady problem cannot be split over %d ranks, which share out the cells "
                   "of %s and of the axes along which nothing is coupled; use %d rank%s, or more "
                   "cells",
                   ranks, mesh->grid->axis[0].name, usable, usable == 1 ? "" : "s");
}

static void take_nodes(const bl_mesh *mesh, bl_layer_range *range) {
    range->count = 1;
    if (range->axis < 0) return;
    range->first = mesh->block.first[range->axis] * mesh->grid->axis[range->axis].n;
    range->count = mesh->block.count[range->axis] * mesh->grid->axis[range->axis].n;
}

bl_status bl_mesh_choose(const bl_domain *domain, int ranks, int rank, bl_mesh *mesh,
                         bl_error *error) {
    *mesh = (bl_mesh){.domain = domain,
                      .grid = domain->grid,
                      .collides = bl_matter_collides(domain->matter),
                      .scatters = bl_matter_has(domain->matter, BL_SCATTERING),
                      .moves = domain->flux[0].joint};
    name_axes(mesh);
    BL_TRY(split(mesh, ranks, error));
    bl_partition_place(mesh->parts, rank, mesh->place);
    mesh->block = bl_partition_block(mesh->grid, mesh->parts, rank);
    mesh->first = mesh->block.first[0];
    mesh->count = mesh->block.count[0];
    take_nodes(mesh, &mesh->polar);
    take_nodes(mesh, &mesh->energy);
    take_nodes(mesh, &mesh->species);
    mesh->groups = mesh->energy.count * mesh->species.count;
    mesh->column_size = (bl_index)mesh->cells[BL_Y] * mesh->cell_nodes;
    mesh->layer_size = mesh->column_size * mesh->cells[BL_A] * mesh->count;
    mesh->points = bl_mesh_first_point(mesh, mesh->first + mesh->count);
    return BL_OK;
}

bl_boundary bl_mesh_boundary(const bl_mesh *mesh, int axis, int side) {
    return mesh->axis[axis] < 0 ? BL_INFLOW
                                : mesh->domain->deck->axis[mesh->axis[axis]].boundary[side];
}

bool bl_mesh_beyond(const bl_mesh *mesh, bl_plane_cell cell, int axis, int side,
                    bl_plane_cell *next, int *next_side) {
    *next = cell;
    *next_side = !side;
    int *along = axis == BL_X ? &next->x : &next->a;
    *along += side ? 1 : -1;
    if (*along >= 0 && *along < mesh->cells[axis]) return true;
    const bl_boundary boundary = bl_mesh_boundary(mesh, axis, side);
    if (boundary == BL_PERIODIC) *along = side ? 0 : mesh->cells[axis] - 1;
    if (boundary == BL_MIRROR) {
        *next = (bl_plane_cell){cell.x, mesh->cells[BL_A] - 1 - cell.a};
        *next_side = side;
    }
    return boundary != BL_INFLOW;
}

void bl_mesh_layer_nodes(const bl_mesh *mesh, bl_layer layer, bl_index node[BL_MAX_AXES]) {
    if (mesh->polar.axis >= 0) node[mesh->polar.axis] = mesh->polar.first + layer.polar;
    if (mesh->energy.axis >= 0)
        node[mesh->energy.axis] = mesh->energy.first + layer.group % mesh->energy.count;
    if (mesh->species.axis >= 0)
        node[mesh->species.axis] = bl_mesh_group_species(mesh, layer.group);
}

int bl_mesh_group_species(const bl_mesh *mesh, int group) {
    return mesh->species.first + group / mesh->energy.count;
}

double bl_mesh_group_mass(const bl_mesh *mesh, int group) {
    bl_index node[BL_MAX_AXES] = {0};
    bl_mesh_layer_nodes(mesh, (bl_layer){group, 0}, node);
    const int axes[2] = {mesh->energy.axis, mesh->species.axis};
    double mass = 1;
    for (int k = 0; k < 2; k++)
        if (axes[k] >= 0) mass *= mesh->grid->axis[axes[k]].mass[node[axes[k]]];
    return mass;
}

bl_status bl_mesh_view(const bl_mesh *mesh, MPI_Comm comm, double *values, bl_field *field,
                       bl_error *error) {
    const bl_index group_size = mesh->layer_size * mesh->polar.count;
    const struct {
        int axis;
        bl_index cell, node; /* strides; `node` is 0 where each node counts as a cell */
    } rows[] = {{0, mesh->column_size * mesh->cells[BL_A], 1},
                {mesh->axis[BL_A], mesh->column_size, mesh->flowing > 1 ? mesh->n[BL_X] : 0},
                {mesh->axis[BL_Y], mesh->cell_nodes, mesh->plane_nodes},
                {mesh->polar.axis, mesh->layer_size, 0},
                {mesh->energy.axis, group_size, 0},
                {mesh->species.axis, group_size * mesh->energy.count, 0}};
    bl_index cell_stride[BL_MAX_AXES] = {0};
    bl_index node_stride[BL_MAX_AXES] = {0};
    for (size_t k = 0; k < sizeof rows / sizeof *rows; k++) {
        const int a = rows[k].axis;
        if (a < 0) continue;
        node_stride[a] = rows[k].node ? rows[k].node : rows[k].cell;
        cell_stride[a] = rows[k].node ? rows[k].cell : rows[k].cell * mesh->grid->axis[a].n;
    }
    *field = (bl_field){.grid = mesh->grid, .comm = comm, .block = mesh->block};
    field->values = values;
    return bl_field_set_strides(field, cell_stride, node_stride, error);
}
