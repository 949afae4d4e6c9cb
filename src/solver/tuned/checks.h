/* What the limiter needs to know of a vector of cells: the range of its check points, and its mean.
 * Both are taken over a layer, which is one energy node of a cell with an energy flux, and
 * otherwise the whole cell in its sheet. */
#ifndef BL_SOLVER_TUNED_CHECKS_H
#define BL_SOLVER_TUNED_CHECKS_H

#include "solver/tuned/speeds.h"

INLINE int count_layers(shape s) {
    return s.energy == BL_NO_SLOT ? 1 : s.n;
}

/* In doubles, from one layer's nodes to the next's. */
INLINE int layer_step(shape s) {
    return s.energy == BL_NO_SLOT ? 0 : node_step(s, s.energy) * BL_LANES;
}

INLINE int layer_nodes(shape s) {
    return cell_nodes(s) / count_layers(s);
}

/* Node k of the first layer, as a node of the cell. */
INLINE int layer_node(shape s, int k) {
    return s.energy == BL_NO_SLOT ? k : line_start(s, s.energy, k);
}

INLINE bool in_layer(shape s, int slot) {
    return has_slot(s, slot) && slot != s.energy;
}

INLINE bool starts_line(shape s, int slot, int node) {
    return node / node_step(s, slot) % s.n == 0;
}

/* Not the padding at a row's end. */
INLINE mask real_lanes(const bl_operator *op, size_t v) {
    return lanes_before((int)v * WIDTH, op->layout.count[BL_LANE]);
}

INLINE range layer_range(shape s, const double *f) {
    range r = {load(f), load(f)};
    UNROLL for (int k = 1; k < layer_nodes(s); k++) {
        const vec value = load(f + layer_node(s, k) * BL_LANES);
        r = joined(r, (range){value, value});
    }
    return r;
}

/* Over the two faces of each line in a layer. */
INLINE range face_range(shape s, vec face[2][BL_MAX_NODES], const double *f, range total) {
    UNROLL for (int slot = 0; slot < BL_FLUX_SLOTS; slot++) {
        if (!in_layer(s, slot)) continue;
        if (layer_nodes(s) > 2 * WIDTH) OPAQUE(f); /* to load them again rather than spill them */
        range along = no_range();
        UNROLL for (int k = 0; k < layer_nodes(s); k++) {
            if (!starts_line(s, slot, layer_node(s, k))) continue;
            const line l = load_line(s.n, f + layer_node(s, k) * BL_LANES, node_step(s, slot));
            const range r = range_of(weigh(s.n, &l, face[BL_LOW]), weigh(s.n, &l, face[BL_HIGH]));
            along = k ? joined(along, r) : r;
        }
        total = joined(total, along);
    }
    return total;
}

/* Widens `checked` to the paper's Gauss-Lobatto points inside the layer. */
INLINE range widen_to_points(shape s, const bl_operator *op, const double *f, range checked) {
    UNROLL for (int slot = 0; slot < BL_FLUX_SLOTS; slot++) {
        for (int point = 0; in_layer(s, slot) && point < op->flux[slot].n_points; point++) {
            vec basis[BL_MAX_NODES];
            splat_all(s.n, op->flux[slot].point[point], basis);
            ROLLED for (int k = 0; k < layer_nodes(s); k++) {
                if (!starts_line(s, slot, layer_node(s, k))) continue;
                const line l = load_line(s.n, f + layer_node(s, k) * BL_LANES, node_step(s, slot));
                const vec value = weigh(s.n, &l, basis);
                checked = joined(checked, (range){value, value});
            }
        }
    }
    return checked;
}

INLINE vec further(int side, vec a, vec b) {
    return side == BL_HIGH ? most(a, b) : least(a, b);
}

/* At degree 1 a face value is a node's own, pushed away from its neighbour along the line. So each
 * node's furthest face on one side comes from its furthest neighbour on the other, and no node lies
 * further out than all the faces. */
INLINE vec furthest_face(shape s, int side, const bl_operator *op, const double *f) {
    const vec weight = splat(op->basis.face[BL_LOW][1]);
    vec furthest[2];
    UNROLL for (int k = 0; k < layer_nodes(s); k++) {
        vec neighbour = load(f + layer_node(s, k ^ 1) * BL_LANES);
        UNROLL for (int step = 2; step < layer_nodes(s); step *= 2) neighbour =
            further(!side, neighbour, load(f + layer_node(s, k ^ step) * BL_LANES));
        const vec own = load(f + layer_node(s, k) * BL_LANES);
        const vec face = madd(weight, neighbour - own, own);
        furthest[k % 2] = k < 2 ? face : further(side, furthest[k % 2], face);
    }
    return further(side, furthest[0], furthest[1]);
}

/* Over all the points that the limiter checks in a layer; but it may be empty on a side that is not
 * among `sides`. */
INLINE range checked_range(shape s, const bl_operator *op, const double *f, unsigned sides) {
    if (s.n == 1) return layer_range(s, f);
    if (s.n == 2) {
        range checked = no_range();
        if (sides >> BL_LOW & 1) checked.low = furthest_face(s, BL_LOW, op, f);
        if (sides >> BL_HIGH & 1) checked.high = furthest_face(s, BL_HIGH, op, f);
        return checked;
    }
    vec face[2][BL_MAX_NODES];
    splat_all(s.n, op->basis.face[BL_LOW], face[BL_LOW]);
    splat_all(s.n, op->basis.face[BL_HIGH], face[BL_HIGH]);
    const range checked = face_range(s, face, f, layer_range(s, f));
    return __builtin_expect(op->has_inner_points, 0) ? widen_to_points(s, op, f, checked) : checked;
}

/* The mean of `count` successive means along a slot. */
INLINE vec mean_along(int count, const vec means[], const vec share[]) {
    const line l = line_of(count, means);
    return weigh(count, &l, share);
}

INLINE int layer_nodes_along(shape s, int slot) {
    return in_layer(s, slot) ? s.n : 1;
}

INLINE vec layer_mean(shape s, const bl_operator *op, size_t v, const int cell[], const double *f) {
    if (s.n == 1) return load(f);
    const int n = s.n;
    const double *middle = op->share[BL_MIDDLE] + (size_t)cell[BL_MIDDLE] * n;
    const double *outer = op->share[BL_OUTER] + (size_t)cell[BL_OUTER] * n;
    int middle_step = 0;
    if (s.energy == BL_LANE && in_moving_matter(s, op)) {
        middle = op->moving.share + bl_row_number(op, cell) * n * (n + 1);
        middle_step = n;
        outer = middle + n * n;
    }
    vec share[BL_FLUX_SLOTS][BL_MAX_NODES];
    if (in_layer(s, BL_LANE)) look_up(op->share[BL_LANE], BL_LANE, n, v, cell, share[BL_LANE]);
    if (in_layer(s, BL_OUTER)) splat_all(n, outer, share[BL_OUTER]);
    vec planes[BL_MAX_NODES];
    UNROLL for (int o = 0; o < layer_nodes_along(s, BL_OUTER); o++) {
        vec lines[BL_MAX_NODES];
        UNROLL for (int m = 0; m < layer_nodes_along(s, BL_MIDDLE); m++) {
            const int count = layer_nodes_along(s, BL_LANE);
            const line l = load_line(count, f + (o * node_step(s, BL_OUTER) + m * n) * BL_LANES, 1);
            lines[m] = weigh(count, &l, share[BL_LANE]);
        }
        if (in_layer(s, BL_MIDDLE)) splat_all(n, middle + o * middle_step, share[BL_MIDDLE]);
        planes[o] = mean_along(layer_nodes_along(s, BL_MIDDLE), lines, share[BL_MIDDLE]);
    }
    return mean_along(layer_nodes_along(s, BL_OUTER), planes, share[BL_OUTER]);
}

#endif
