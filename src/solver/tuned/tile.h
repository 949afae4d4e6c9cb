/* The loop that takes a tile through its flows. */
#ifndef BL_SOLVER_TUNED_TILE_H
#define BL_SOLVER_TUNED_TILE_H

#include "solver/tuned/flows.h"

/* Where the loop is, in each array that it reads or writes. */
typedef struct {
    input from;
    blend start;
    along lanes;
    across middle, outer;
    range bounds;
    double *target;
} cursor;

INLINE void copy_cells(shape s, const double *from, double *to) {
    UNROLL for (int at = 0; at < cell_nodes(s) * BL_LANES; at += BL_LANES)
        store(to + at, load(from + at));
}

/* With literal arguments for each case. A large cell spares the code of one. */
INLINE void start_cells(shape s, int way, const cursor *c, input from, size_t v, double *f) {
    const blend start = {true, c->start.beta, c->start.base};
    const bool at_end = way == BL_LOW && v == c->lanes.last;
    if (fits_registers(s) && at_end)
        flow_along(s, way, true, &c->lanes, c->bounds, from, v, start, f);
    else if (c->start.on)
        flow_along(s, way, at_end, &c->lanes, c->bounds, from, v, start, f);
    else
        flow_along(s, way, at_end, &c->lanes, c->bounds, from, v, (blend){0}, f);
}

/* Returns the range of the new values. The compiler keeps a small cell's arrays in registers. */
INLINE range transport_vector(shape s, const cursor *c, size_t v) {
    _Alignas(64) double own[REGISTER_NODES * BL_LANES];
    _Alignas(64) double sums[BL_MAX_SHEET_NODES * BL_LANES];
    double *f = sums;
    if (!fits_registers(s)) OPAQUE(f);
    input from = c->from;
    if (REGISTERS >= 3 * cell_nodes(s) && fits_registers(s)) {
        copy_cells(s, from.own, own);
        from.own = own;
    }
    if (fits_registers(s)) prefetch_lines(from.coming, 0, cell_lines(s));
    if (c->lanes.falls)
        start_cells(s, BL_LOW, c, from, v, f);
    else
        start_cells(s, BL_HIGH, c, from, v, f);
    if (has_slot(s, BL_MIDDLE) && c->middle.kind != STILL)
        flow_across(s, BL_MIDDLE, &c->middle, c->bounds, from, f, f);
    double *result = fits_registers(s) ? f : c->target;
    if (has_slot(s, BL_OUTER) && c->outer.kind != STILL)
        flow_across(s, BL_OUTER, &c->outer, c->bounds, from, f, result);
    if (fits_registers(s) || c->outer.kind == STILL) copy_cells(s, f, c->target);
    return node_range(s, result);
}

INLINE void transport_vectors(shape s, cursor c, tile t) {
    for (size_t v = t.begin; v < t.end; v++) {
        OPAQUE(c.lanes.speed);
        *t.nodes++ = transport_vector(s, &c, v);
        move_input(s, &c.from, v);
        if (has_slot(s, BL_MIDDLE)) move_across(s, &c.middle, v);
        if (has_slot(s, BL_OUTER)) move_across(s, &c.outer, v);
        MOVE(c.lanes.matrix, v, matrix_entries(s, BL_LANE));
        MOVE(c.start.base, v, cell_nodes(s));
        MOVE(c.target, v, cell_nodes(s));
    }
}

/* Puts the tile's unlimited values in the row's target, and the range of each vector in the tile.
 * A second round starts from what the first left, through a blend with beta = 0. */
INLINE void transport_tile(shape s, const bl_operator *op, const bl_row_update *row, tile t,
                           flows *state) {
    _Alignas(64) double waiting[TILE_NODES * BL_LANES];
    const size_t first = vector_at(t.begin, cell_nodes(s));
    blend start = {row->base != row->source, splat(row->beta), row->base + first};
    for (round_of_flows *round = state->round;; round++) {
        const bool last = round + 1 == state->round + state->rounds;
        const cursor c = {input_at(s, row, t.begin),
                          start,
                          along_at(s, op, row, round, t.begin),
                          across_at(s, BL_MIDDLE, op, row, round, t.begin),
                          across_at(s, BL_OUTER, op, row, round, t.begin),
                          bounds_of(op),
                          last ? row->target + first : waiting};
        transport_vectors(s, c, t);
        if (__builtin_expect(last, 1)) return;
        start = (blend){true, splat(0), waiting};
    }
}

#endif
