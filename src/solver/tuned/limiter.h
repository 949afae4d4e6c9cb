/* The tuned kernel's Zhang-Shu limiter. */
#ifndef BL_SOLVER_TUNED_LIMITER_H
#define BL_SOLVER_TUNED_LIMITER_H

#include "solver/tuned/shape.h"

/* The ranges of a vector of cells: at their nodes, and at all the points that the limiter checks.
 */
typedef struct {
    range nodes, checked;
} ranges;

/* Without the padding at a row's end. */
INLINE range real_lanes(const bl_operator *op, size_t v, range r) {
    const mask real = lanes_before((int)v * WIDTH, op->layout.count[BL_LANE]);
    return (range){choose(real, r.low, splat(INFINITY)), choose(real, r.high, splat(-INFINITY))};
}

/* No point that the limiter checks lies outside this, given the nodes' range. */
INLINE range envelope(range nodes, vec overshoot) {
    const vec spread = nodes.high - nodes.low;
    return (range){msub(overshoot, spread, nodes.low), madd(overshoot, spread, nodes.high)};
}

/* Over the two faces of each line in a layer. */
INLINE range face_range(shape s, vec face[2][BL_MAX_NODES], const double *f) {
    range total = no_range();
    UNROLL for (int slot = 0; slot < BL_FLUX_SLOTS; slot++) {
        if (slot_nodes(s, slot) == 1) continue;
        if (layer_nodes(s) > 2 * WIDTH) OPAQUE(f); /* to load them again rather than spill them */
        range along = no_range();
        UNROLL for (int k = 0; k < layer_lines(s); k++) {
            const line l =
                load_line(s.n, f + line_start(s, slot, k) * BL_LANES, node_step(s, slot));
            const range r = range_of(weigh(s.n, &l, face[BL_LOW]), weigh(s.n, &l, face[BL_HIGH]));
            along = k ? joined(along, r) : r;
        }
        total = slot ? joined(total, along) : along;
    }
    return total;
}

/* Widens `checked` to the paper's Gauss-Lobatto points inside the stored cell f. */
INLINE range widen_to_points(shape s, const bl_operator *op, const double *f, range checked) {
    UNROLL for (int slot = 0; slot < BL_FLUX_SLOTS; slot++) {
        for (int point = 0; point < op->flux[slot].n_points; point++) {
            vec basis[BL_MAX_NODES];
            splat_all(s.n, op->flux[slot].point[point], basis);
            ROLLED for (int k = 0; k < cell_lines(s); k++) {
                const line l =
                    load_line(s.n, f + line_start(s, slot, k) * BL_LANES, node_step(s, slot));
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
 * node's furthest face on one side comes from its furthest neighbour on the other. */
INLINE vec furthest_face(shape s, int side, const bl_operator *op, const double *f) {
    const vec weight = splat(op->basis.face[BL_LOW][1]);
    vec furthest[2];
    UNROLL for (int node = 0; node < cell_nodes(s); node++) {
        vec neighbour = load(f + (node ^ 1) * BL_LANES);
        UNROLL for (int step = 2; step < layer_nodes(s); step *= 2) neighbour =
            further(!side, neighbour, load(f + (node ^ step) * BL_LANES));
        const vec own = load(f + node * BL_LANES);
        const vec face = madd(weight, neighbour - own, own);
        furthest[node % 2] = node < 2 ? face : further(side, furthest[node % 2], face);
    }
    return further(side, furthest[0], furthest[1]);
}

/* Over all the points that the limiter checks; but a side of the envelope `outer` that is within
 * the bounds may stand for the true one. */
INLINE range checked_range(shape s, const bl_operator *op, const double *f, range nodes,
                           range outer, range bounds) {
    if (s.n == 1) return nodes;
    if (s.n == 2) {
        if (bits_below(outer.low, bounds.low))
            outer.low = least(nodes.low, furthest_face(s, BL_LOW, op, f));
        if (bits_below(bounds.high, outer.high))
            outer.high = most(nodes.high, furthest_face(s, BL_HIGH, op, f));
        return outer;
    }
    vec face[2][BL_MAX_NODES];
    splat_all(s.n, op->basis.face[BL_LOW], face[BL_LOW]);
    splat_all(s.n, op->basis.face[BL_HIGH], face[BL_HIGH]);
    range checked = nodes;
    ROLLED for (int layer = 0; layer < s.layers; layer++) {
        const double *first = f + layer * layer_nodes(s) * BL_LANES;
        OPAQUE(first);
        checked = joined(checked, face_range(s, face, first));
    }
    return op->scheme.rule == BL_RULE_PAPER ? widen_to_points(s, op, f, checked) : checked;
}

/* The mean of `count` successive means along a slot. */
INLINE vec mean_along(int count, const vec means[], const vec share[]) {
    const line l = line_of(count, means);
    return weigh(count, &l, share);
}

INLINE vec cell_mean(shape s, const bl_operator *op, size_t v, const int cell[], const double *f) {
    vec share[BL_SLOTS][BL_MAX_NODES];
    UNROLL for (int slot = 0; slot < BL_SLOTS; slot++) {
        if (slot_nodes(s, slot) > 1) look_up(op->share[slot], slot, s.n, v, cell, share[slot]);
    }
    vec layers[BL_MAX_NODES];
    for (int layer = 0; layer < s.layers; layer++, f += layer_nodes(s) * BL_LANES) {
        vec planes[BL_MAX_NODES];
        UNROLL for (int plane = 0; plane < s.n; plane++) {
            vec lines[BL_MAX_NODES];
            UNROLL for (int k = 0; k < s.middle; k++) {
                const line l = load_line(s.n, f + (plane * s.middle + k) * s.n * BL_LANES, 1);
                lines[k] = weigh(s.n, &l, share[BL_LANE]);
            }
            planes[plane] = mean_along(s.middle, lines, share[BL_MIDDLE]);
        }
        layers[layer] = mean_along(s.n, planes, share[BL_OUTER]);
    }
    return mean_along(s.layers, layers, share[BL_PASSIVE]);
}

/* f -> mean + theta (f - mean), clamped against round-off. It is the identity, to the bit, in the
 * lanes that are not limited, so that a cell never depends on which others share its vector. */
typedef struct {
    vec theta, taken, added;
    range bounds;
} scaling;

INLINE vec scaled(const scaling *by, vec f) {
    return least(most(madd(by->theta, f - by->taken, by->added), by->bounds.low), by->bounds.high);
}

/* A mean on or beyond a bound flattens its cell. Elsewhere a reach exceeds its room, so nothing
 * divides by zero. Division is slow, and a cell seldom breaks both bounds. */
INLINE vec find_theta(mask lower, mask upper, range room, range reach) {
    const vec zero = {0};
    const vec one = splat(1);
    const mask inside = below(zero, least(room.low, room.high));
    const vec above = choose(lower, room.low, room.high);
    const vec under = choose(lower, reach.low, reach.high);
    vec theta = above / choose((lower | upper) & inside, under, one);
    const mask both = lower & upper & inside;
    if (bits(both))
        theta = least(theta, choose(both, room.high / choose(both, reach.high, one), one));
    return choose(lower | upper, choose(inside, theta, zero), one);
}

/* Limits the stored cells f in the lanes that break a bound, and returns the nodes' new range.
 * It fills `marks`, unless that is NULL, with what a tally adds. */
INLINE range limit(shape s, const bl_operator *op, size_t v, const int cell[], const ranges *before,
                   double *f, bl_record *record, double *marks) {
    const range bounds = {splat(op->scheme.f_min), splat(op->scheme.f_max)};
    const range checked = before->checked;
    const vec zero = {0};
    const mask lower = below(checked.low, bounds.low);
    const mask upper = below(bounds.high, checked.high);
    const mask limited = lower | upper;
    const vec mean = cell_mean(s, op, v, cell, f);
    const range room = {mean - bounds.low, bounds.high - mean};
    const vec excess = choose(limited, -least(room.low, room.high), zero);
    store(record->excess, most(excess, load(record->excess)));
    record->limited += __builtin_popcount(bits(limited));

    const scaling by = {
        .theta = find_theta(lower, upper, room, (range){mean - checked.low, checked.high - mean}),
        .taken = choose(limited, mean, zero),
        .added = choose(limited, mean, -zero),
        .bounds = {choose(limited, bounds.low, splat(-INFINITY)),
                   choose(limited, bounds.high, splat(INFINITY))},
    };
    ROLLED for (int layer = 0; layer < s.layers; layer++, f += layer_nodes(s) * BL_LANES) {
        UNROLL for (int node = 0; node < layer_nodes(s); node++)
            store(f + node * BL_LANES, scaled(&by, load(f + node * BL_LANES)));
    }

    const range nodes = before->nodes;
    const range after = {scaled(&by, nodes.low), scaled(&by, nodes.high)};
    if (!marks) return after;
    const vec one = splat(1);
    const vec change = most(magnitude(after.low - nodes.low), magnitude(after.high - nodes.high));
    store(marks + BL_TALLY_LIMITED * WIDTH, choose(limited, one, zero));
    store(marks + BL_TALLY_LOWER * WIDTH, choose(lower, one, zero));
    store(marks + BL_TALLY_UPPER * WIDTH, choose(upper, one, zero));
    store(marks + BL_TALLY_THETA * WIDTH, by.theta);
    store(marks + BL_TALLY_CORRECTION * WIDTH, choose(limited, change, zero));
    return after;
}

#endif
