#include "steady/losses.h"

#include "solver/tables.h"

#include <math.h>

double bl_energy_on_boundary(const bl_mesh *mesh, int axis, int side, const bl_index node[]) {
    const bl_domain *domain = mesh->domain;
    const bl_grid *grid = mesh->grid;
    const int across = mesh->axis[axis];
    const int edge = side * grid->axis[across].cells;
    double energy = 1;
    for (int a = 0; a < grid->dims; a++)
        energy *= a == across ? bl_energy_factor_at_edge(domain, a, edge)
                              : bl_energy_factor(domain, a, node[a]);
    if (!grid->velocity) return energy;
    const double v = axis == BL_X ? domain->edge_velocity[edge] : grid->velocity[node[0]];
    const double mu = axis == BL_A ? grid->axis[1].edges[edge] : grid->axis[1].nodes[node[1]];
    return energy * (1 + v * mu);
}

typedef struct {
    const bl_mesh *mesh;
    bl_plane plane;
    bl_plane_cell cell;
    const double *values;
    bl_index node[BL_MAX_AXES];
    double *losses;
} column;

/* The line of nodes along `axis` that starts at plane node p and node j of Y. */
static void add_line(column *c, int axis, int side, int p, bl_index j, double flow) {
    const bl_mesh *mesh = c->mesh;
    const int n = mesh->n[BL_X];
    const int step = axis == BL_X ? 1 : axis == BL_A ? n : mesh->plane_nodes;
    if (!(flow > 0)) return;
    double value = 0;
    for (int q = 0; q < n; q++)
        value += mesh->grid->basis.face[side][q] * c->values[j * mesh->plane_nodes + p + q * step];
    bl_mesh_place(mesh, c->cell, p % n, p / n, j, c->node);
    c->losses[BL_ESCAPED] += flow * value;
    c->losses[BL_BRIGHTEST] = fmax(c->losses[BL_BRIGHTEST], value);
    c->losses[BL_ENERGY_ESCAPED] += flow * value * bl_energy_on_boundary(mesh, axis, side, c->node);
}

static void add_escape(column *c, int axis, int side) {
    const bl_mesh *mesh = c->mesh;
    const int last = side * (mesh->cells[axis] - 1);
    if (bl_mesh_boundary(mesh, axis, side) != BL_INFLOW) return;
    if (axis == BL_Y) {
        const double edge = (side ? 1 : -1) * bl_mesh_y_edge(mesh, last + side);
        for (int p = 0; p < mesh->plane_nodes; p++)
            add_line(c, axis, side, p, (bl_index)last * mesh->n[BL_Y], edge * c->plane.climb[p]);
    } else if ((axis == BL_X ? c->cell.x : c->cell.a) == last)
        for (bl_index j = 0; j < (bl_index)mesh->cells[BL_Y] * mesh->n[BL_Y]; j++)
            for (int t = 0; t < mesh->n[!axis]; t++)
                add_line(c, axis, side, axis == BL_X ? t * mesh->n[BL_X] : t, j,
                         bl_mesh_y_mass(mesh, j) * c->plane.out[axis][side][t]);
}

/* Scattering takes no particles. In moving matter it takes energy, in proportion to their flux. */
static void add_absorption(column *c, const bl_point_matter *matter, bool net) {
    const bl_mesh *mesh = c->mesh;
    const int n = mesh->n[BL_X];
    const int energy_axis = bl_grid_find(mesh->grid, BL_ENERGY_AXIS);
    for (int p = 0; p < mesh->plane_nodes; p++) {
        bl_mesh_place(mesh, c->cell, p % n, p / n, 0, c->node);
        const double doppler = bl_grid_doppler(mesh->grid, c->node);
        const double redshift = bl_energy_factor(mesh->domain, 0, c->node[0]);
        const bl_point_matter *m = matter + p % n;
        for (bl_index j = 0; j < (bl_index)mesh->cells[BL_Y] * mesh->n[BL_Y]; j++, m += n) {
            const double f = c->values[j * mesh->plane_nodes + p];
            const double weight = c->plane.weight[p] * bl_mesh_y_mass(mesh, j);
            const double taken =
                net ? m->absorption * (f - m->equilibrium) - m->source : m->absorption * f;
            c->losses[BL_ABSORBED] += weight * taken;
            if (energy_axis < 0) continue;
            const double energy =
                mesh->grid->axis[energy_axis].nodes[mesh->y_is_energy ? j : c->node[energy_axis]];
            c->losses[BL_ENERGY_ABSORBED] +=
                weight * redshift * energy * (doppler * taken + (doppler - 1) * m->scattering * f);
        }
    }
}

void bl_add_losses(const bl_system *s, bl_layer layer, bl_plane_cell cell, const double values[],
                   bool net, double losses[BL_LOSSES]) {
    const bl_mesh *mesh = &s->mesh;
    column c = {.mesh = mesh, .cell = cell, .values = values};
    c.losses = losses;
    bl_plane_build(mesh, layer.polar, cell, &c.plane);
    bl_mesh_layer_nodes(mesh, layer, c.node);
    for (int face = 0; face < 2 * mesh->flowing; face++) add_escape(&c, face / 2, face % 2);
    if (s->matter) add_absorption(&c, bl_system_matter(s, layer.group, cell.x), net);
}
