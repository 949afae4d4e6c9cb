#include "steady/limit.h"

#include <math.h>

typedef struct {
    double low, high;
} range;

static double clip(double value, range bounds) {
    return value < bounds.low ? bounds.low : value > bounds.high ? bounds.high : value;
}

static range range_of(const double f[], int count) {
    range seen = {f[0], f[0]};
    for (int q = 0; q < count; q++) {
        if (f[q] < seen.low) seen.low = f[q];
        if (f[q] > seen.high) seen.high = f[q];
    }
    return seen;
}

/* Clips the values, and makes up for that in proportion to the room that each has. If their mean
 * lies outside the bounds, all end on the bound, and this returns the mean's distance from it. */
static double share_out(double f[], const double weight[], int count, range bounds) {
    double excess = 0;
    double total = 0;
    for (int q = 0; q < count; q++) {
        const double value = clip(f[q], bounds);
        excess += weight[q] * (f[q] - value);
        total += weight[q];
        f[q] = value;
    }
    if (!(fabs(excess) > 0)) return 0;
    const double bound = excess < 0 ? bounds.low : bounds.high;
    double room = 0;
    for (int q = 0; q < count; q++) room += weight[q] * fabs(bound - f[q]);
    const bool fits = fabs(excess) < room;
    for (int q = 0; q < count; q++)
        f[q] = fits ? clip(f[q] + fabs(excess) / room * (bound - f[q]), bounds) : bound;
    return fits ? 0 : (fabs(excess) - room) / total;
}

void bl_limit_nodes(bl_system *s, bl_layer layer, bl_plane_cell cell, const bl_plane *plane,
                    int y) {
    const bl_mesh *mesh = &s->mesh;
    const int nodes = mesh->cell_nodes;
    const range bounds = {mesh->domain->deck->scheme.f_min, mesh->domain->deck->scheme.f_max};
    const bl_point_matter *matter = s->matter ? bl_system_matter(s, layer.group, cell.x) : NULL;
    double *f = s->f + bl_mesh_column(mesh, layer, cell) + (bl_index)y * nodes;
    double before[BL_MAX_FLOW_NODES] = {0};
    double holds[BL_MAX_FLOW_NODES] = {0};
    double takes[BL_MAX_FLOW_NODES] = {0};
    bool absorbs = false;
    for (int q = 0; q < nodes; q++) {
        const int j = y * mesh->n[BL_Y] + q / mesh->plane_nodes;
        const double absorption =
            matter ? matter[j * mesh->n[BL_X] + q % mesh->n[BL_X]].absorption : 0;
        before[q] = f[q];
        holds[q] = plane->weight[q % mesh->plane_nodes] * bl_mesh_y_mass(mesh, j);
        takes[q] = holds[q] * absorption;
        absorbs |= absorption > 0;
    }
    const double outside = share_out(f, absorbs ? takes : holds, nodes, bounds);
    const range seen = range_of(before, nodes);
    const range left = range_of(f, nodes);
    bl_cell_marks marks = {seen.low < bounds.low, bounds.high < seen.high, 0, 0};
    if (seen.high > seen.low)
        marks.theta = fmin(1, (left.high - left.low) / (seen.high - seen.low));
    for (int q = 0; q < nodes; q++)
        marks.correction = fmax(marks.correction, fabs(f[q] - before[q]));
    s->counts.limited++;
    s->counts.clamped +=
        outside > BL_CLAMP_ROUND_OFF * fmax(s->front.largest, fmax(-seen.low, seen.high));
    bl_counts_tally(&s->counts, mesh, layer, cell, y, marks);
}
