/* The loop that takes a tile through its flows. */
#ifndef BL_SOLVER_TUNED_TRANSPORT_H
#define BL_SOLVER_TUNED_TRANSPORT_H

#include "solver/tuned/flows.h"

/* Where the loop is, in each array that it reads or writes. */
typedef struct {
    input from;
    blend start;
    along lanes;
    across middle, outer;
    double *target;
} course;

INLINE void copy_layer(shape s, const double *from, double *to) {
    UNROLL for (int at = 0; at < layer_nodes(s) * BL_LANES; at += BL_LANES)
        store(to + at, load(from + at));
}

/* With literal arguments for each case. A large layer spares the code of one. */
INLINE void start_layer(shape s, int way, const course *c, input from, size_t v, int layer,
                        double *f) {
    const along lanes = along_in(s, c->lanes, layer);
    const blend start = {true, c->start.beta, in_layer(s, c->start.base, layer)};
    const bool at_end = way == BL_LOW && v == lanes.last;
    if (fits_registers(s) && at_end)
        flow_along(s, way, true, &lanes, from, v, start, f);
    else if (c->start.on)
        flow_along(s, way, at_end, &lanes, from, v, start, f);
    else
        flow_along(s, way, at_end, &lanes, from, v, (blend){0}, f);
}

/* Returns the range of the new values. The compiler keeps a small layer's arrays in registers. */
INLINE range transport_layer(shape s, const course *c, size_t v, int layer) {
    _Alignas(64) double own[REGISTER_NODES * BL_LANES];
    _Alignas(64) double sums[BL_MAX_LINES * BL_LANES];
    double *f = sums;
    if (!fits_registers(s)) OPAQUE(f);
    input from = input_in(s, c->from, layer);
    if (REGISTERS >= 3 * layer_nodes(s)) {
        copy_layer(s, from.own, own);
        from.own = own;
    }
    if (fits_registers(s)) prefetch_lines(from.coming, 0, layer_lines(s));
    if (c->lanes.falls)
        start_layer(s, BL_LOW, c, from, v, layer, f);
    else
        start_layer(s, BL_HIGH, c, from, v, layer, f);
    if (s.middle > 1 && c->middle.kind != STILL)
        flow_across(s, BL_MIDDLE, &c->middle, from, layer, f, f);
    double *target = in_layer(s, c->target, layer);
    double *result = fits_registers(s) ? f : target;
    if (c->outer.kind != STILL) flow_across(s, BL_OUTER, &c->outer, from, layer, f, result);
    if (fits_registers(s) || c->outer.kind == STILL) copy_layer(s, f, target);
    return layer_range(s, result);
}

INLINE void transport_vectors(shape s, course c, tile t) {
    for (size_t v = t.begin; v < t.end; v++) {
        OPAQUE(c.lanes.speed);
        range whole = fits_registers(s) ? transport_layer(s, &c, v, 0) : no_range();
        if (fits_registers(s))
            UNROLL for (int layer = 1; layer < s.layers; layer++) whole =
                joined(transport_layer(s, &c, v, layer), whole);
        else
            ROLLED for (int layer = 0; layer < s.layers; layer++) whole =
                joined(transport_layer(s, &c, v, layer), whole);
        *t.nodes++ = whole;
        move_input(s, &c.from, v);
        if (s.middle > 1) move_across(s, &c.middle, v);
        move_across(s, &c.outer, v);
        MOVE(c.lanes.matrix, v, s.n * s.n);
        MOVE(c.start.base, v, cell_nodes(s));
        MOVE(c.target, v, cell_nodes(s));
    }
}

/* Puts the tile's unlimited values in the row's target, and the range of each vector in the tile.
 * A second round starts from what the first left, through a blend with beta = 0. */
INLINE void transport_tile(shape s, const bl_operator *op, const bl_row *row, tile t,
                           flows *state) {
    _Alignas(64) double waiting[(BL_MAX_LINES * BL_MAX_NODES) * BL_LANES];
    const size_t first = vector_at(t.begin, cell_nodes(s));
    blend start = {row->base != row->source, splat(row->beta), row->base + first};
    for (round_of_flows *round = state->round;; round++) {
        const bool last = round + 1 == state->round + state->rounds;
        const course c = {input_at(s, row, t.begin),
                          start,
                          along_at(s, op, row, round, t.begin),
                          across_at(s, BL_MIDDLE, op, row, round, t.begin),
                          across_at(s, BL_OUTER, op, row, round, t.begin),
                          last ? row->target + first : waiting};
        transport_vectors(s, c, t);
        if (__builtin_expect(last, 1)) return;
        start = (blend){true, splat(0), waiting};
    }
}

#endif
