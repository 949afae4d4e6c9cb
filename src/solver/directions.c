#include "solver/directions.h"

#include "geometry/geometry.h"

bl_node_range bl_nodes_of_cells(const bl_grid *grid, int axis, int first, int count) {
    const bl_index n = grid->axis[axis].n;
    return (bl_node_range){first * n, count * n};
}

bl_node_range bl_all_nodes(const bl_grid *grid, int axis) {
    return bl_nodes_of_cells(grid, axis, 0, grid->axis[axis].cells);
}

static bl_directions signs_in(const double *table, bl_node_range range) {
    bl_directions directions = 0;
    for (bl_index j = range.first; j < range.first + range.count; j++)
        directions |= bl_direction_of(table[j]);
    return directions;
}

bl_directions bl_factor_directions(const bl_domain *domain, int flux, int axis,
                                   bl_node_range nodes) {
    return signs_in(domain->flux[flux].factor[axis], nodes);
}

bl_directions bl_axis_directions(const bl_domain *domain, int flux, int axis) {
    return bl_factor_directions(domain, flux, axis, bl_all_nodes(domain->grid, axis));
}

static bl_directions signs_in_box(const double *table, bl_index columns,
                                  const bl_node_range box[2]) {
    bl_directions directions = 0;
    for (bl_index j = box[0].first; j < box[0].first + box[0].count; j++)
        directions |= signs_in(table + j * columns, box[1]);
    return directions;
}

static bl_directions signs_on_edges(const bl_domain *domain, int flux, bl_node_range edges,
                                    const bl_node_range nodes[2]) {
    bl_node_range box[2] = {nodes[0], nodes[1]};
    box[flux] = edges;
    const bl_index columns =
        flux == 1 ? domain->grid->axis[1].cells + 1 : bl_all_nodes(domain->grid, 1).count;
    return signs_in_box(domain->flux[flux].joint_edge, columns, box);
}

bl_directions bl_joint_directions(const bl_domain *domain, int flux, const bl_node_range nodes[2]) {
    const bl_grid *grid = domain->grid;
    if (!domain->flux[flux].joint) return 1 << BL_HIGH;
    bl_node_range box[2] = {nodes[0], nodes[1]};
    bl_directions directions = 0;
    if (domain->flux[flux].joint_edge) {
        box[flux] = bl_all_nodes(grid, flux);
        directions =
            signs_on_edges(domain, flux, (bl_node_range){0, grid->axis[flux].cells + 1}, nodes);
    }
    return directions | signs_in_box(domain->flux[flux].joint, bl_all_nodes(grid, 1).count, box);
}

bl_directions bl_joint_directions_at_edge(const bl_domain *domain, int flux, int side,
                                          const bl_node_range nodes[2]) {
    if (!domain->flux[flux].joint_edge) return bl_joint_directions(domain, flux, nodes);
    const bl_node_range edge = {side == BL_HIGH ? domain->grid->axis[flux].cells : 0, 1};
    return signs_on_edges(domain, flux, edge, nodes);
}
