/* Implicit collisions at each point of space, energy and species, in extended precision. */
#include "solver/reference/parts.h"

#include <math.h>

static double solid_angle(const bl_grid *grid, const bl_index node[]) {
    double weight = 1;
    for (int a = 0; a < grid->dims; a++)
        if (grid->axis[a].role == BL_ANGLE_AXIS) weight *= grid->axis[a].weight[node[a]];
    return weight;
}

/* Of a direction, along an axis of space. With two of those it is the angles' part of the flux. */
static double component(const bl_reference *r, int axis, const bl_index node[]) {
    const bl_grid *grid = r->grid;
    if (grid->axis[axis].role != BL_SPACE_AXIS) return 0;
    if (grid->axis[1].role == BL_ANGLE_AXIS) return grid->axis[1].nodes[node[1]];
    double *const *factor = r->domain->flux[axis].factor;
    return factor[2][node[2]] * factor[3][node[3]];
}

static void count_change(bl_reference *r, const bl_index node[], double gain) {
    if (!bl_reference_owns(r, node)) return;
    r->balance->from_matter[0] += gain;
    r->balance->from_matter[1] += gain * bl_reference_energy(r, node, -1);
    for (int k = 0; k < 3 && r->exchange[k]; k++)
        r->exchange[k][bl_matter_point(r->grid, node)] +=
            gain * (k ? component(r, k - 1, node) : 1);
}

/* f_q = (f_q + h_q (emission + scattering J)) / (1 + h_q opacity). Its mean over q is J. */
static void collide_point(bl_reference *r, const bl_index point[], const double value[], double dt,
                          double weight) {
    const unsigned angles = bl_grid_axes(r->grid, BL_ANGLE_AXIS);
    const long double opacity = (long double)value[BL_ABSORPTION] + value[BL_SCATTERING];
    const long double emission =
        (long double)value[BL_ABSORPTION] * value[BL_EQUILIBRIUM] + value[BL_SOURCE];
    long double given = 0;
    long double unscattered = 0;
    for (bl_box b = bl_box_from(r, point, angles, 0); !b.done; bl_box_next(&b)) {
        const long double h = dt * bl_grid_collision_factor(r->grid, b.node);
        const long double share = solid_angle(r->grid, b.node) / (1 + h * opacity);
        given += share * (r->f[bl_reference_place(r, b.node)] + h * emission);
        unscattered += share * (1 + h * value[BL_ABSORPTION]);
    }
    const long double mean = given / unscattered;
    for (bl_box b = bl_box_from(r, point, angles, 0); !b.done; bl_box_next(&b)) {
        const long double h = dt * bl_grid_collision_factor(r->grid, b.node);
        double *f = r->f + bl_reference_place(r, b.node);
        const long double after =
            (*f + h * (emission + value[BL_SCATTERING] * mean)) / (1 + h * opacity);
        count_change(r, b.node,
                     (double)(weight * bl_grid_node_mass(r->grid, b.node) * (after - *f)));
        *f = (double)after;
    }
}

void bl_reference_collide(bl_reference *r, double t, double dt, double weight) {
    const bl_matter *matter = r->domain->matter;
    for (bl_box b = bl_box_of_grid(r, bl_grid_axes(r->grid, BL_ANGLE_AXIS), 0); !b.done;
         bl_box_next(&b)) {
        double value[BL_COEFFICIENTS] = {0};
        for (int k = 0; k < BL_COEFFICIENTS; k++) {
            if (!bl_matter_has(matter, k)) continue;
            bl_error error;
            const bl_status status = bl_matter_value(matter, k, b.node, t, &value[k], &error);
            bl_reference_note(r, status, &error);
            if (status != BL_OK) value[k] = 0;
        }
        collide_point(r, b.node, value, dt, weight);
    }
}
