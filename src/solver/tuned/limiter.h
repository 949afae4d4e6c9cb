/* The Zhang-Shu limiter. It scales each layer about its own mean, and so moves no particle in
 * energy unless a layer's mean is itself out of bounds. */
#ifndef BL_SOLVER_TUNED_LIMITER_H
#define BL_SOLVER_TUNED_LIMITER_H

#include "solver/tuned/checks.h"
#include "solver/tuned/marks.h"

#include <float.h>

/* f -> mean + theta (f - mean), clamped against round-off. It is the identity, to the bit, in the
 * lanes that are not limited, so that a cell never depends on which others share its vector. */
typedef struct {
    vec theta, taken, added;
} scaling;

INLINE vec scaled(scaling by, range bounds, unsigned sides, vec f) {
    f = most(bounds.low, madd(by.theta, f - by.taken, by.added));
    return sides == 1 << BL_LOW ? f : least(bounds.high, f);
}

/* What the limiter has done to a vector of cells. */
typedef struct {
    mask broken[2];
    vec theta, change;
    vec room; /* the least between a bound and the mean of something that broke it */
} limiting;

/* In the lanes that break a bound the reach exceeds the room. A mean on or beyond the bound
 * flattens its cell. */
INLINE vec theta_for(mask broken, vec room, vec reach, limiting *done) {
    const vec zero = {0};
    done->room = least(done->room, where(broken, room));
    return choose(broken, most(room, zero) / most(reach, splat(DBL_MIN)), splat(1));
}

/* The scaling that brings values with the range `checked` within the bounds, in the given lanes.
 * Division is slow, and a vector seldom breaks both bounds. */
INLINE scaling find_scaling(range bounds, range checked, mask lanes, unsigned sides, vec mean,
                            limiting *done) {
    const vec zero = {0};
    vec theta = splat(1);
    mask limited = {0};
    if (sides >> BL_LOW & 1) {
        limited = lanes & below(checked.low, bounds.low);
        done->broken[BL_LOW] |= limited;
        theta = theta_for(limited, mean - bounds.low, mean - checked.low, done);
    }
    if (sides >> BL_HIGH & 1) {
        const mask upper = lanes & below(bounds.high, checked.high);
        done->broken[BL_HIGH] |= upper;
        limited |= upper;
        theta = least(theta, theta_for(upper, bounds.high - mean, checked.high - mean, done));
    }
    done->theta = least(done->theta, theta);
    return (scaling){theta, where(limited, mean), choose(limited, mean, -zero)};
}

/* The bounds that a range breaks in the given lanes, as bits. */
INLINE unsigned sides_broken(range bounds, range r, mask lanes) {
    return (unsigned)(bits(lanes & below(r.low, bounds.low)) != 0) << BL_LOW |
           (unsigned)(bits(lanes & below(bounds.high, r.high)) != 0) << BL_HIGH;
}

/* If a layer's mean is out of bounds, scales the layers' means about the cell's, and shifts each
 * layer with its mean. Only a cell with a node out of bounds can have such a layer. Returns whether
 * it did so. */
INLINE bool limit_spectrum(shape s, const bl_operator *op, size_t v, const int cell[], mask lanes,
                           double *f, vec mean[], vec fall[], limiting *done) {
    const range bounds = bounds_of(op);
    range means = {mean[0], mean[0]};
    UNROLL for (int e = 1; e < s.n; e++) means = joined(means, (range){mean[e], mean[e]});
    const mask moving = lanes & outside(means, bounds);
    if (!bits(moving)) return false;
    vec share[BL_MAX_NODES];
    look_up(op->share[s.energy], s.energy, s.n, v, cell, share);
    const scaling by = find_scaling(bounds, means, moving, sides_broken(bounds, means, moving),
                                    mean_along(s.n, mean, share), done);
    UNROLL for (int e = 0; e < s.n; e++) {
        const vec moved = choose(moving, scaled(by, bounds, BL_BOTH_WAYS, mean[e]), mean[e]);
        fall[e] = mean[e] - moved;
        mean[e] = moved;
        UNROLL for (int k = 0; k < layer_nodes(s); k++) {
            double *node = f + e * layer_step(s) + layer_node(s, k) * BL_LANES;
            store(node, load(node) - fall[e]);
        }
    }
    return true;
}

/* The means of a vector's layers if they are known yet, and how far limit_spectrum lowered each. */
typedef struct {
    bool known, shifted;
    vec mean[BL_MAX_NODES], fall[BL_MAX_NODES];
} layer_means;

/* Scales each layer that breaks a bound, and returns whether there was any. `in_doubt` is a
 * literal: the low side alone, or both. */
INLINE bool limit_layers(shape s, unsigned in_doubt, const bl_operator *op, size_t v,
                         const int cell[], range whole, const layer_means *means, double *f,
                         bool with_change, limiting *done) {
    const range bounds = bounds_of(op);
    const mask lanes = lanes_of(whole);
    range checked[BL_MAX_NODES];
    range widest;
    UNROLL for (int e = 0; e < count_layers(s); e++) {
        checked[e] = checked_range(s, op, f + e * layer_step(s), in_doubt);
        widest = e ? joined(widest, checked[e]) : checked[e];
    }
    const unsigned broken = sides_broken(bounds, widest, lanes) & in_doubt;
    if (!broken && !means->shifted) return false;
    scaling by[BL_MAX_NODES];
    UNROLL for (int e = 0; e < count_layers(s); e++) by[e] = find_scaling(
        bounds, checked[e], lanes, in_doubt == BL_BOTH_WAYS ? broken : in_doubt,
        means->known ? means->mean[e] : layer_mean(s, op, v, cell, f + e * layer_step(s)), done);
    UNROLL for (int e = 0; e < count_layers(s); e++) {
        double *layer = f + e * layer_step(s);
        if (with_change) { /* which is largest at an end of the range */
            range r = count_layers(s) > 1 ? layer_range(s, layer) : whole;
            const range after = {scaled(by[e], bounds, in_doubt, r.low),
                                 scaled(by[e], bounds, in_doubt, r.high)};
            if (means->shifted) r = (range){r.low + means->fall[e], r.high + means->fall[e]};
            done->change = most(done->change, most(after.low - r.low, r.high - after.high));
        }
        UNROLL for (int k = 0; k < layer_nodes(s); k++) {
            double *node = layer + layer_node(s, k) * BL_LANES;
            store(node, scaled(by[e], bounds, in_doubt, load(node)));
        }
    }
    return true;
}

/* Limits the stored cells f in the lanes where `whole`, their range, is not empty. Returns whether
 * it changed any. */
INLINE bool limit_cells(shape s, const bl_operator *op, size_t v, const int cell[], range *whole,
                        double *f, bool with_change, limiting *done) {
    const range bounds = bounds_of(op);
    layer_means means;
    means.known = count_layers(s) > 1 && any_outside(*whole, bounds);
    means.shifted = false;
    UNROLL for (int e = 0; e < count_layers(s); e++) means.mean[e] = means.fall[e] = splat(0);
    if (means.known) {
        UNROLL for (int e = 0; e < count_layers(s); e++) means.mean[e] =
            layer_mean(s, op, v, cell, f + e * layer_step(s));
        means.shifted = limit_spectrum(s, op, v, cell, outside(*whole, bounds), f, means.mean,
                                       means.fall, done);
        if (means.shifted) *whole = only_in(lanes_of(*whole), node_range(s, f));
    }
    if (s.n == 2 && !bits((mask)margins(op, *whole).high))
        return limit_layers(s, 1 << BL_LOW, op, v, cell, *whole, &means, f, with_change, done);
    return limit_layers(s, BL_BOTH_WAYS, op, v, cell, *whole, &means, f, with_change, done);
}

INLINE void widen_extrema(range stored, bl_record *record) {
    const double low = least_lane(stored.low);
    const double high = -least_lane(-stored.high);
    if (low < record->f_min) record->f_min = low;
    if (high > record->f_max) record->f_max = high;
}

/* Each shape has limit_tile as a function of its own, for transport and collisions to share. */
typedef void limiter(const bl_operator *op, const tile *t, bl_record *record);

/* Limits the vectors in the tile's list, and widens the extrema to them. Taking them together lets
 * the processor overlap their long chains of dependent steps. */
INLINE void limit_tile(shape s, const bl_operator *restrict op, const tile *restrict t,
                       bl_record *restrict record) {
    const range extrema = {splat(record->f_min), splat(record->f_max)};
    doubt list[MAX_TILE_VECTORS];
    const doubt *const end = list + list_doubts(s, op, t, extrema, list);
    if (end == list) return;
    range stored = extrema;
    vec room = {0};
    const bool with_change = record->n_tallies > 0;
    mark marks[MAX_TILE_VECTORS];
    int marked = 0;
    for (const doubt *d = list; d < end; d++) {
        const size_t v = t->begin + d->vector;
        int cell[BL_SLOTS];
        find_cell(t, d->row, cell);
        double *f = t->values + d->row * t->row_stride + vector_at(v, cell_nodes(s));
        range nodes = only_in(mask_of(d->lanes), t->nodes[d->entry]);
        if (s.n > 2) {
            /* A cell that is listed only for the extrema, which differ between ranks, must stay as
             * it is. Round-off in a longer sum could put one of its faces beyond a bound. */
            const range left = margins(op, nodes);
            const mask near = below(least(left.low, left.high), splat(0));
            stored = joined(only_in(~near, nodes), stored);
            nodes = only_in(near, nodes);
        }
        limiting done = {.theta = splat(1), .room = room};
        if (limit_cells(s, op, v, cell, &nodes, f, with_change, &done)) {
            const mask limited = done.broken[BL_LOW] | done.broken[BL_HIGH];
            record->limited += __builtin_popcount(bits(limited));
            room = done.room;
            if (with_change)
                marks[marked++] = (mark){{done.broken[BL_LOW], done.broken[BL_HIGH]},
                                         done.theta,
                                         where(limited, done.change),
                                         d->row,
                                         (int)v * WIDTH};
            /* Scaling narrows the range, so the run's extrema seldom need the new one. */
            if (!any_outside(overlap(nodes, bounds_of(op)), extrema)) continue;
            nodes = only_in(lanes_of(nodes), node_range(s, f));
        }
        stored = joined(nodes, stored);
    }
    if (any_outside(stored, extrema)) widen_extrema(stored, record);
    if (bits_below(room, splat(-record->excess))) record->excess = -least_lane(room);
    for (int k = 0; k < record->n_tallies && marked > 0; k++)
        add_marks(op, t, marks, marked, record->tallies[k]);
}

#endif
