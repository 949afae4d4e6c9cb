/* The tuned kernel's Zhang-Shu limiter. */
#ifndef BL_SOLVER_TUNED_LIMITER_H
#define BL_SOLVER_TUNED_LIMITER_H

#include "solver/tuned/shape.h"

typedef struct {
    vec low, high;
} range;

INLINE range no_range(void) {
    return (range){splat(INFINITY), splat(-INFINITY)};
}
INLINE range range_of(vec a, vec b) {
    return (range){least(a, b), most(a, b)};
}
INLINE range joined(range a, range b) {
    return (range){least(a.low, b.low), most(a.high, b.high)};
}

INLINE range node_range(shape s, const vec f[]) {
    range total = no_range();
    UNROLL for (int k = 0; k < layer_lines(s); k++) {
        range r = {f[k * s.n], f[k * s.n]};
        UNROLL for (int q = 1; q < s.n; q++) r = joined(r, (range){f[k * s.n + q], f[k * s.n + q]});
        total = k ? joined(total, r) : r;
    }
    return total;
}

/* Over the two faces of each line in a layer. */
INLINE range face_range(shape s, const bl_operator *op, const vec f[]) {
    vec face[2][BL_MAX_NODES];
    splat_all(s.n, op->basis.face[BL_LOW], face[BL_LOW]);
    splat_all(s.n, op->basis.face[BL_HIGH], face[BL_HIGH]);
    range total = no_range();
    UNROLL for (int slot = 0; slot < BL_FLUX_SLOTS; slot++) {
        if (slot_nodes(s, slot) == 1) continue;
        range along = no_range();
        UNROLL for (int k = 0; k < layer_lines(s); k++) {
            const line l = line_of(s.n, f + line_start(s, slot, k), node_step(s, slot));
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
            for (int k = 0; k < cell_lines(s); k++) {
                const line l =
                    load_line(s.n, f + line_start(s, slot, k) * BL_LANES, node_step(s, slot));
                const vec value = weigh(s.n, &l, basis);
                checked = joined(checked, (range){value, value});
            }
        }
    }
    return checked;
}

/* One slot at a time, the lanes' first. */
INLINE vec cell_mean(shape s, const bl_operator *op, int i, const int cell[], const double *f) {
    vec means[BL_MAX_LINES];
    int count = cell_nodes(s);
    UNROLL for (int slot = 0; slot < BL_SLOTS; slot++) {
        const int n = slot_nodes(s, slot);
        if (n == 1 && slot != BL_LANE) continue;
        vec share[BL_MAX_NODES];
        look_up(op->share[slot], slot, n, i, cell, share);
        count /= n;
        for (int k = 0; k < count; k++) {
            const line l = slot == BL_LANE ? load_line(n, f + k * n * BL_LANES, 1)
                                           : line_of(n, means + k * n, 1);
            means[k] = weigh(n, &l, share);
        }
    }
    return means[0];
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

/* Limits the stored cells f in the lanes where `checked` breaks a bound. Returns the nodes' new
 * range, and fills `marks` with what a tally adds. */
INLINE range limit(shape s, const bl_operator *op, int i, const int cell[], range checked,
                   range nodes, double *f, bl_record *record, double *marks) {
    const range bounds = {splat(op->scheme.f_min), splat(op->scheme.f_max)};
    const vec zero = {0};
    const vec one = splat(1);
    const mask lower = below(checked.low, bounds.low);
    const mask upper = below(bounds.high, checked.high);
    const mask limited = lower | upper;
    const vec mean = cell_mean(s, op, i, cell, f);
    const range room = {mean - bounds.low, bounds.high - mean};
    const vec margin = choose(limited, least(room.low, room.high), zero);
    store(record->excess, most(-margin, load(record->excess)));

    /* A mean on or beyond a bound flattens the cell. Elsewhere a denominator exceeds its room. */
    const mask inside = below(zero, margin);
    const mask by_low = lower & inside;
    const mask by_high = upper & inside;
    const vec theta =
        least(choose(by_low, room.low, one) / choose(by_low, mean - checked.low, one),
              choose(by_high, room.high, one) / choose(by_high, checked.high - mean, one));
    const scaling by = {
        .theta = choose(limited & ~inside, zero, theta),
        .taken = choose(limited, mean, zero),
        .added = choose(limited, mean, -zero),
        .bounds = {choose(limited, bounds.low, splat(-INFINITY)),
                   choose(limited, bounds.high, splat(INFINITY))},
    };
    for (int layer = 0; layer < s.layers; layer++, f += layer_nodes(s) * BL_LANES) {
        UNROLL for (int node = 0; node < layer_nodes(s); node++)
            store(f + node * BL_LANES, scaled(&by, load(f + node * BL_LANES)));
    }

    const range after = {scaled(&by, nodes.low), scaled(&by, nodes.high)};
    const vec change = most(magnitude(after.low - nodes.low), magnitude(after.high - nodes.high));
    record->limited += __builtin_popcount(bits(limited));
    store(marks + BL_TALLY_LIMITED * WIDTH, choose(limited, one, zero));
    store(marks + BL_TALLY_LOWER * WIDTH, choose(lower, one, zero));
    store(marks + BL_TALLY_UPPER * WIDTH, choose(upper, one, zero));
    store(marks + BL_TALLY_THETA * WIDTH, by.theta);
    store(marks + BL_TALLY_CORRECTION * WIDTH, choose(limited, change, zero));
    return after;
}

#endif
