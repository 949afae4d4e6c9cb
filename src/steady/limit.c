/* The limiter of a steady cell. What the cell loses, by outflow and collisions, equals what it
 * gains. Since the flow is divergence-free, the constant that would lose as much is a weighted mean
 * of the upwind values, J and the equilibrium, and so lies within the bounds. The cell is scaled
 * about it.
 *
 * If Y is the energy, each of its nodes is scaled about a constant of its own, and the values that
 * leave along it are clipped, so that a sharp edge in space or angle does not flatten a spectrum.
 */
#include "steady/column.h"

#include <math.h>

static const double ROUND_OFF = 1e-12;

/* A node, a run of nodes that is scaled as one, or a value that leaves along the energy axis. */
typedef struct {
    double rate;  /* at which it loses particles, for f = 1 */
    double level; /* the constant that loses as much as it does */
} part;

typedef struct {
    double low, high;
} range;

static double clip(double value, range bounds) {
    return value < bounds.low ? bounds.low : value > bounds.high ? bounds.high : value;
}

static void include(range *seen, double value) {
    if (value < seen->low) seen->low = value;
    if (value > seen->high) seen->high = value;
}

/* The flow out through one end of the line that passes through a node. */
static double outflow(const bl_column *c, int y, int axis, int side, int node) {
    const bl_mesh *mesh = c->mesh;
    const int p = node % mesh->plane_nodes;
    if (axis == BL_Y)
        return (c->plane.climb[p] > 0) == side
                   ? fabs(c->plane.climb[p]) * bl_mesh_y_edge(mesh, y + side)
                   : 0;
    return bl_mesh_y_mass(mesh, y * mesh->n[BL_Y] + node / mesh->plane_nodes) *
           c->plane.out[axis][side][axis == BL_X ? p / mesh->n[BL_X] : p % mesh->n[BL_X]];
}

/* A node's weight in collisions, and its matter. */
static double node_weight(const bl_column *c, int y, int node) {
    const bl_mesh *mesh = c->mesh;
    return c->plane.weight[node % mesh->plane_nodes] *
           bl_mesh_y_mass(mesh, y * mesh->n[BL_Y] + node / mesh->plane_nodes);
}

static bl_point_matter node_matter(const bl_column *c, int y, int node) {
    const bl_mesh *mesh = c->mesh;
    const int j = y * mesh->n[BL_Y] + node / mesh->plane_nodes;
    return c->matter ? c->matter[j * mesh->n[BL_X] + node % mesh->n[BL_X]] : (bl_point_matter){0};
}

/* Finds the losses of `count` nodes from `first`, and their range at the nodes and faces. The
 * bounds need only the faces through which particles leave. With no scattering the others are
 * checked too, as in a time step; with it, not all cells are limited in a sweep in any case. */
static part survey(const bl_column *c, int y, const double f[], int first, int count, range *seen) {
    const bl_mesh *mesh = c->mesh;
    const bl_basis *basis = &mesh->grid->basis;
    const int n = basis->n;
    double rate = 0;
    double loss = 0;
    double sum = 0;
    *seen = (range){f[first], f[first]};
    for (int q = first; q < first + count; q++) {
        const bl_point_matter m = node_matter(c, y, q);
        const double collisions = node_weight(c, y, q) * (m.absorption + m.scattering);
        rate += collisions;
        loss += collisions * f[q];
        sum += f[q];
        include(seen, f[q]);
    }
    for (int axis = 0, step = 1; axis < mesh->flowing - mesh->y_is_energy; axis++, step *= n)
        for (int block = first; block < first + count; block += step * n)
            for (int start = block; start < block + step; start++)
                for (int side = 0; side < 2; side++) {
                    const double flow = outflow(c, y, axis, side, start);
                    double value = 0;
                    for (int q = 0; q < n; q++) value += basis->face[side][q] * f[start + q * step];
                    rate += flow;
                    loss += flow * value;
                    if (flow > 0 || !mesh->scatters) include(seen, value);
                }
    return (part){rate, rate > 0 ? loss / rate : sum / count};
}

/* Clips the levels, and makes up for that in proportion to the room that each part has. If their
 * mean lies outside the bounds, all end on the bound, and this returns the mean's distance from it.
 */
static double share_out(part parts[], int count, range bounds) {
    double excess = 0;
    double rate = 0;
    for (int k = 0; k < count; k++) {
        const double level = clip(parts[k].level, bounds);
        excess += parts[k].rate * (parts[k].level - level);
        rate += parts[k].rate;
        parts[k].level = level;
    }
    if (!(fabs(excess) > 0)) return 0;
    const double bound = excess < 0 ? bounds.low : bounds.high;
    double room = 0;
    for (int k = 0; k < count; k++) room += parts[k].rate * fabs(bound - parts[k].level);
    const bool fits = fabs(excess) < room;
    for (int k = 0; k < count; k++)
        parts[k].level =
            fits ? clip(parts[k].level + fabs(excess) / room * (bound - parts[k].level), bounds)
                 : bound;
    return fits ? 0 : (excess - copysign(room, excess)) / rate;
}

/* Moves the nodes from the level `from` to `to`, and shrinks their spread to fit. */
static void scale(double f[], int count, double from, double to, range seen, range bounds,
                  bl_cell_marks *marks) {
    const bool lower = seen.low - from + to < bounds.low || seen.low < bounds.low;
    const bool upper = seen.high - from + to > bounds.high || seen.high > bounds.high;
    if (!lower && !upper && from == to) return;
    double theta = 1;
    if (from - seen.low > to - bounds.low) theta = (to - bounds.low) / (from - seen.low);
    if (seen.high - from > bounds.high - to)
        theta = fmin(theta, (bounds.high - to) / (seen.high - from));
    for (int q = 0; q < count; q++) {
        const double limited = clip(to + theta * (f[q] - from), bounds);
        marks->correction = fmax(marks->correction, fabs(limited - f[q]));
        f[q] = limited;
    }
    marks->lower |= lower;
    marks->upper |= upper;
    marks->limited |= lower || upper;
    marks->theta = fmin(marks->theta, theta);
}

static range bounds_of(const bl_column *c) {
    return (range){c->mesh->domain->deck->scheme.f_min, c->mesh->domain->deck->scheme.f_max};
}

static bool beyond_round_off(const bl_column *c, const double f[], double excess) {
    double size = c->largest;
    for (int q = 0; q < c->mesh->cell_nodes && excess != 0; q++) size = fmax(size, fabs(f[q]));
    return fabs(excess) > ROUND_OFF * size;
}

void bl_limit_cell(bl_column *c, int y, double f[]) {
    const bl_mesh *mesh = c->mesh;
    const range bounds = bounds_of(c);
    const int runs = mesh->y_is_energy ? mesh->n[BL_Y] : 1;
    const int length = mesh->cell_nodes / runs;
    const int exits = mesh->flowing > BL_Y ? mesh->plane_nodes : 0;
    part parts[BL_MAX_NODES + BL_MAX_PLANE] = {{0}};
    range seen[BL_MAX_NODES] = {{0}};
    double level[BL_MAX_NODES] = {0};
    for (int j = 0; j < runs; j++) {
        parts[j] = survey(c, y, f, j * length, length, &seen[j]);
        level[j] = parts[j].level;
    }
    for (int p = 0; p < exits && mesh->y_is_energy; p++) {
        const int side = c->plane.climb[p] >= 0;
        parts[runs + p] = (part){outflow(c, y, BL_Y, side, p), c->y_faces[(y + side) * exits + p]};
    }
    const double outside = share_out(parts, runs + (mesh->y_is_energy ? exits : 0), bounds);
    bl_cell_marks *marks = &c->marks[y];
    *marks = (bl_cell_marks){.clamped = beyond_round_off(c, f, outside), .theta = 1};
    for (int j = 0; j < runs; j++)
        scale(f + j * length, length, level[j], parts[j].level, seen[j], bounds, marks);
    const double kept = c->conserves ? outside : 0;
    if (kept != 0) {
        *marks = (bl_cell_marks){0}; /* It is counted when its nodes are limited. */
        for (int q = 0; q < mesh->cell_nodes; q++) f[q] += kept;
    }
    for (int p = 0; p < exits; p++) {
        const int side = c->plane.climb[p] >= 0;
        double value = 0;
        for (int j = 0; j < mesh->n[BL_Y]; j++)
            value += mesh->grid->basis.face[side][j] * f[j * exits + p];
        c->y_faces[(y + side) * exits + p] =
            mesh->y_is_energy ? parts[runs + p].level + kept : value;
    }
}

void bl_limit_nodes(bl_column *c, int y, double f[]) {
    const int nodes = c->mesh->cell_nodes;
    const range bounds = bounds_of(c);
    part parts[BL_MAX_FLOW_NODES] = {{0}};
    range seen = {f[0], f[0]};
    bool absorbs = false;
    for (int q = 0; q < nodes; q++) absorbs |= node_matter(c, y, q).absorption > 0;
    for (int q = 0; q < nodes; q++) {
        parts[q] =
            (part){node_weight(c, y, q) * (absorbs ? node_matter(c, y, q).absorption : 1), f[q]};
        include(&seen, f[q]);
    }
    const double outside = share_out(parts, nodes, bounds);
    bl_cell_marks *marks = &c->marks[y];
    *marks = (bl_cell_marks){.limited = true,
                             .lower = (seen.low < bounds.low),
                             .upper = (seen.high > bounds.high),
                             .clamped = beyond_round_off(c, f, outside)};
    range left = {parts[0].level, parts[0].level};
    for (int q = 0; q < nodes; q++) {
        marks->correction = fmax(marks->correction, fabs(parts[q].level - f[q]));
        include(&left, f[q] = parts[q].level);
    }
    marks->theta =
        seen.high > seen.low ? fmin(1, (left.high - left.low) / (seen.high - seen.low)) : 0;
}
