/* The loops that take a run of rows through their flows, and then the limiter, tile by tile. */
#ifndef BL_SOLVER_TUNED_TILE_H
#define BL_SOLVER_TUNED_TILE_H

#include "solver/tuned/flows.h"
#include "solver/tuned/limiter.h"

/* The row that the loops are in. There are too few registers to hold it, so they read it from
 * memory, and find their places in the row afresh for each vector. That needs no stores, which
 * are dearer than loads. */
typedef struct {
    speeds speeds;
    lane_flow lanes;
    cross_flow middle, outer;
    range bounds;
    const double *source, *base, *coming[2];
    double *target;
    double beta;
    bool blends, falls, fetches_rows;
} cursor;

/* With literal arguments for each case. A large cell spares the code of one. */
INLINE void start_cells(shape s, int way, cursor *c, input from, size_t v, double *f) {
    const double *next = c->source + vector_at(v + 1, cell_nodes(s));
    blend start = {true, splat(c->beta), c->base + vector_at(v, cell_nodes(s))};
    const double *speed = c->speeds.speed;
    const bool at_end = way == BL_LOW && v == c->lanes.last;
    if (fits_registers(s) && __builtin_expect(at_end, 0)) {
        OPAQUE(start.base);
        flow_along(s, way, true, &c->lanes, speed, c->bounds, from, next, v, start, f);
    } else if (c->blends) {
        OPAQUE(start.base);
        flow_along(s, way, at_end, &c->lanes, speed, c->bounds, from, next, v, start, f);
    } else {
        flow_along(s, way, at_end, &c->lanes, speed, c->bounds, from, next, v, (blend){0}, f);
    }
}

INLINE void prefetch_for(shape s, const cursor *c, size_t v, input from) {
    if (__builtin_expect(c->fetches_rows, 0)) {
        const int lines = (cell_nodes(s) * WIDTH - 1) / BL_LANES + 1;
        UNROLL for (int k = 0; k < 2; k++)
            prefetch_lines(c->coming[k] + v * cell_nodes(s) * WIDTH, 0, lines);
    } else if (fits_registers(s)) {
        prefetch_lines(from.coming, 0, share_lines(s));
    }
}

/* Returns the range of the new values. The compiler keeps a small cell's arrays in registers. */
INLINE range transport_vector(shape s, cursor *c, size_t v) {
    _Alignas(64) double own[BL_MAX_SHEET_NODES * BL_LANES];
    _Alignas(64) double sums[BL_MAX_SHEET_NODES * BL_LANES];
    double *f = sums;
    if (!fits_registers(s)) OPAQUE(f);
    input from = {c->source + vector_at(v, cell_nodes(s)),
                  c->coming[0] + v * cell_lines(s) * WIDTH};
    OPAQUE(from.own);
    if (REGISTERS >= 3 * cell_nodes(s) && fits_registers(s)) {
        copy_cells(s, from.own, own);
        from.own = own;
    }
    prefetch_for(s, c, v, from);
    if (c->falls)
        start_cells(s, BL_LOW, c, from, v, f);
    else
        start_cells(s, BL_HIGH, c, from, v, f);
    if (has_slot(s, BL_MIDDLE))
        flow_across(s, BL_MIDDLE, &c->middle, c->speeds.matrix[0], c->bounds, from, v, f, f);
    double *target = c->target + vector_at(v, cell_nodes(s));
    OPAQUE(target);
    double *result = fits_registers(s) ? f : target;
    if (has_slot(s, BL_OUTER))
        flow_across(s, BL_OUTER, &c->outer, c->speeds.matrix[1], c->bounds, from, v, f, result);
    if (fits_registers(s)) copy_cells(s, f, target);
    return node_range(s, result);
}

/* The rounds of a row. One that flows both ways waits unlimited in the spare row after its first,
 * and the second starts from there, through a blend with beta = 0. */
typedef enum { ONLY_ROUND, FIRST_ROUND, SECOND_ROUND } round_kind;

INLINE void open_cursor(shape s, const bl_operator *op, const bl_row_update *row, round_kind round,
                        cursor *c) {
    start_speeds(s, op, row, round == SECOND_ROUND, &c->speeds);
    const int *way = c->speeds.way;
    open_along(op, row, way[BL_LANE], &c->lanes);
    open_across(s, BL_MIDDLE, op, row, way[BL_MIDDLE], &c->middle);
    open_across(s, BL_OUTER, op, row, way[BL_OUTER], &c->outer);
    c->bounds = bounds_of(op);
    c->source = row->source;
    c->base = round == SECOND_ROUND ? row->spare : row->base;
    c->beta = round == SECOND_ROUND ? 0 : row->beta;
    c->target = round == FIRST_ROUND ? row->spare : row->target;
    c->blends = c->base != c->source;
    c->falls = way[BL_LANE] == BL_LOW;
    c->fetches_rows = row->fetches == BL_FETCH_TWO_ROWS;
    memcpy(c->coming, row->prefetch, sizeof c->coming);
}

INLINE void move_cursor(shape s, const bl_row_run *run, cursor *c) {
    c->speeds.cell[run_slot(s)] += run->step;
    c->source += run->source;
    c->base += run->base;
    c->target += run->target;
    UNROLL for (int k = 0; k < 2; k++) c->coming[k] += run->base;
    if (c->speeds.way[BL_LANE] != NO_WAY) c->lanes.entering += run->faces[BL_LANE];
    move_across(s, BL_MIDDLE, &c->middle);
    move_across(s, BL_OUTER, &c->outer);
}

INLINE void open_tile(const bl_operator *op, const cursor *c, size_t begin, size_t end, tile *t) {
    memset(t->lanes, (1U << WIDTH) - 1, sizeof t->lanes);
    t->lanes[end - 1 - begin] = (uint8_t)bits(real_lanes(op, end - 1));
    t->values = c->target;
    t->cell[BL_MIDDLE] = c->speeds.cell[BL_MIDDLE];
    t->cell[BL_OUTER] = c->speeds.cell[BL_OUTER];
    t->begin = begin;
    t->end = end;
}

/* Returns the weighted outflow through the rows' downwind end. */
INLINE bl_amount transport_run(shape s, limiter *limit, const bl_operator *op,
                               const bl_row_update *row, round_kind round, bl_record *record) {
    cursor held;
    cursor *c = &held;
    open_cursor(s, op, row, round, c);
    const int way = c->speeds.way[BL_LANE];
    const bool counts = way != NO_WAY && row->outflow_weight[way][BL_PARTICLES] != 0;
    const size_t vectors = row_vectors(op);
    const size_t last_lane = ((size_t)op->layout.count[BL_LANE] - 1) % WIDTH;
    tile t;
    t.row_stride = row->run.target;
    t.cell[BL_BATCH] = row->cell[BL_BATCH];
    t.slot = run_slot(s);
    t.step = row->run.step;
    t.rows = 0;
    range *nodes = t.nodes;
    bl_amount outflow = {0};
    for (int more = row->run.more;; more--) {
        find_speeds(s, op, &c->speeds);
        start_along(s, c->falls, c->source, c->bounds, &c->lanes);
        if (counts && c->falls) outflow -= end_flux(s, op, &c->speeds, c->lanes.carry, 0);
        for (size_t v = 0; v < vectors;) {
            const size_t end = fewer(v + tile_vectors(s), vectors);
            if (t.rows++ == 0) open_tile(op, c, v, end, &t);
            for (; v < end; v++) {
                OPAQUE(v);
                OPAQUE(c);
                *nodes++ = transport_vector(s, c, v);
            }
            if (more > 0 && nodes + vectors <= t.nodes + tile_vectors(s)) continue;
            if (round != FIRST_ROUND) limit(op, &t, record);
            t.rows = 0;
            nodes = t.nodes;
        }
        if (counts && !c->falls) outflow += end_flux(s, op, &c->speeds, c->lanes.carry, last_lane);
        if (more == 0) break;
        move_cursor(s, &row->run, c);
    }
    if (!counts) return outflow;
    return outflow * row->outflow_weight[way] *
           op->flux[BL_LANE].area.along[BL_BATCH][row->cell[BL_BATCH]];
}

#endif
