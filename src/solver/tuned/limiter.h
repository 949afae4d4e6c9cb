/* The Zhang-Shu limiter. It scales each layer about its own mean, and so moves no particle in
 * energy unless a layer's mean is itself out of bounds. */
#ifndef BL_SOLVER_TUNED_LIMITER_H
#define BL_SOLVER_TUNED_LIMITER_H

#include "solver/tuned/checks.h"
#include "solver/tuned/marks.h"

/* f -> mean + theta (f - mean), clamped against round-off. It is the identity, to the bit, in the
 * lanes that are not limited, so that a cell never depends on which others share its vector. */
typedef struct {
    vec theta, taken, added;
    range bounds;
} scaling;

INLINE vec scaled(const scaling *by, vec f) {
    return clamped(madd(by->theta, f - by->taken, by->added), by->bounds);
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

/* What the limiter has done to a vector of cells. */
typedef struct {
    mask lower, upper;
    vec theta, change;
} limiting;

/* The scaling that brings values with the range `checked` within the bounds. */
INLINE scaling find_scaling(range bounds, range checked, vec mean, limiting *done,
                            bl_record *record) {
    const vec zero = {0};
    const mask lower = below(checked.low, bounds.low);
    const mask upper = below(bounds.high, checked.high);
    const mask limited = lower | upper;
    const range room = {mean - bounds.low, bounds.high - mean};
    const vec excess = choose(limited, -least(room.low, room.high), zero);
    store(record->excess, most(excess, load(record->excess)));
    const scaling by = {
        .theta = find_theta(lower, upper, room, (range){mean - checked.low, checked.high - mean}),
        .taken = choose(limited, mean, zero),
        .added = choose(limited, mean, -zero),
        .bounds = {choose(limited, bounds.low, splat(-INFINITY)),
                   choose(limited, bounds.high, splat(INFINITY))},
    };
    done->lower |= lower;
    done->upper |= upper;
    done->theta = least(done->theta, by.theta);
    return by;
}

/* If a layer's mean is out of bounds, scales the layers' means about the cell's, and shifts each
 * layer with its mean. Only a cell with a node out of bounds can have such a layer. */
INLINE void limit_spectrum(shape s, const bl_operator *op, size_t v, const int cell[], mask lanes,
                           double *f, vec mean[], vec shift[], limiting *done, bl_record *record) {
    const range bounds = bounds_of(op);
    range means = {mean[0], mean[0]};
    UNROLL for (int e = 1; e < s.n; e++) means = joined(means, (range){mean[e], mean[e]});
    if (!bits(lanes & outside(means, bounds))) return;
    vec share[BL_MAX_NODES];
    look_up(op->share[s.energy], s.energy, s.n, v, cell, share);
    const scaling by =
        find_scaling(bounds, only_in(lanes, means), mean_along(s.n, mean, share), done, record);
    UNROLL for (int e = 0; e < s.n; e++) {
        const vec moved = scaled(&by, mean[e]);
        const vec fall = mean[e] - moved;
        UNROLL for (int k = 0; k < layer_nodes(s); k++) {
            double *node = f + e * layer_step(s) + layer_node(s, k) * BL_LANES;
            store(node, load(node) - fall);
        }
        shift[e] = -fall;
        mean[e] = moved;
    }
}

/* Returns the new range of the layer's nodes. They have moved by `shift` already. */
INLINE range limit_layer(shape s, const bl_operator *op, range nodes, range checked, vec mean,
                         vec shift, double *f, limiting *done, bl_record *record) {
    const scaling by = find_scaling(bounds_of(op), checked, mean, done, record);
    UNROLL for (int k = 0; k < layer_nodes(s); k++) {
        double *node = f + layer_node(s, k) * BL_LANES;
        store(node, scaled(&by, load(node)));
    }
    const range after = {scaled(&by, nodes.low), scaled(&by, nodes.high)};
    if (record->n_tallies)
        done->change = most(done->change, most(magnitude(after.low - nodes.low + shift),
                                               magnitude(after.high - nodes.high + shift)));
    return after;
}

INLINE range limit_layers(shape s, const bl_operator *op, size_t v, const int cell[], range whole,
                          double *f, limiting *done, bl_record *record) {
    const range bounds = bounds_of(op);
    const mask lanes = ~below(whole.high, whole.low);
    const bool means_known = any_outside(whole, bounds);
    vec mean[BL_MAX_NODES];
    vec shift[BL_MAX_NODES];
    UNROLL for (int e = 0; e < s.n; e++) mean[e] = shift[e] = splat(0);
    if (means_known) {
        UNROLL for (int e = 0; e < s.n; e++) mean[e] =
            layer_mean(s, op, v, cell, f + e * layer_step(s));
        limit_spectrum(s, op, v, cell, outside(whole, bounds), f, mean, shift, done, record);
    }
    whole = no_range();
    ROLLED for (int e = 0; e < s.n; e++, f += layer_step(s)) {
        range nodes = only_in(lanes, layer_range(s, f));
        const range checked = checked_range(s, op, f, nodes);
        if (any_outside(checked, bounds))
            nodes = limit_layer(s, op, nodes, checked,
                                means_known ? mean[e] : layer_mean(s, op, v, cell, f), shift[e], f,
                                done, record);
        else
            done->change = most(done->change, magnitude(shift[e]));
        whole = joined(whole, nodes);
    }
    return whole;
}

/* What a row has stored, and the limiter's marks in it. */
typedef struct {
    range stored;
    int marked;
} findings;

INLINE void note(const limiting *done, size_t v, bl_record *record, findings *found) {
    const mask limited = done->lower | done->upper;
    if (!bits(limited)) return;
    record->limited += __builtin_popcount(bits(limited));
    if (!record->n_tallies) return;
    const vec zero = {0};
    const vec one = splat(1);
    double *marks = record->marks + (bl_index)found->marked * MARKS_SIZE;
    store(marks + BL_TALLY_LIMITED * WIDTH, choose(limited, one, zero));
    store(marks + BL_TALLY_LOWER * WIDTH, choose(done->lower, one, zero));
    store(marks + BL_TALLY_UPPER * WIDTH, choose(done->upper, one, zero));
    store(marks + BL_TALLY_THETA * WIDTH, done->theta);
    store(marks + BL_TALLY_CORRECTION * WIDTH, choose(limited, done->change, zero));
    record->marked[found->marked++] = (int)v * WIDTH;
}

/* Limits the stored cells f in the lanes where `nodes`, their range, is not empty. Returns the new
 * range. */
INLINE range limit_vector(shape s, const bl_operator *op, size_t v, const int cell[], range nodes,
                          double *f, bl_record *record, findings *found) {
    limiting done = {.theta = splat(1)};
    if (s.energy != BL_NO_SLOT) {
        nodes = limit_layers(s, op, v, cell, nodes, f, &done, record);
    } else {
        const range checked = checked_range(s, op, f, nodes);
        if (!any_outside(checked, bounds_of(op))) return nodes;
        nodes = limit_layer(s, op, nodes, checked, layer_mean(s, op, v, cell, f), -splat(0), f,
                            &done, record);
    }
    note(&done, v, record, found);
    return nodes;
}

/* The nodes' range, which the run's extrema need anyway, clears most vectors. The others are taken
 * together afterwards, which lets the processor overlap their long chains of dependent steps. */
INLINE void limit_tile(shape s, const bl_operator *op, const int cell[], double *row, tile t,
                       bl_record *record, findings *found) {
    const range bounds = bounds_of(op);
    const vec overshoot = splat(op->overshoot);
    const size_t padded = (size_t)op->layout.count[BL_LANE] / WIDTH;
    range *nodes = t.nodes;
    if (padded < t.end)
        nodes[padded - t.begin] = only_in(real_lanes(op, padded), nodes[padded - t.begin]);
    size_t doubtful[MAX_TILE_VECTORS];
    int count = 0;
    range stored = found->stored;
    for (size_t v = t.begin; v < t.end; v++) {
        const range r = nodes[v - t.begin];
        if (any_outside(s.n > 1 ? envelope(r, overshoot) : r, bounds))
            doubtful[count++] = v;
        else
            stored = joined(r, stored);
    }
    for (int k = 0; k < count; k++) {
        const size_t v = doubtful[k];
        stored = joined(limit_vector(s, op, v, cell, nodes[v - t.begin],
                                     row + vector_at(v, cell_nodes(s)), record, found),
                        stored);
    }
    found->stored = stored;
}

INLINE findings open_findings(const bl_record *record) {
    return (findings){{load(record->f_min), load(record->f_max)}, 0};
}

INLINE void close_findings(const bl_operator *op, const int cell[], const findings *found,
                           bl_record *record) {
    store(record->f_min, found->stored.low);
    store(record->f_max, found->stored.high);
    if (found->marked > 0) add_marks(op, cell, record, found->marked);
}

#endif
