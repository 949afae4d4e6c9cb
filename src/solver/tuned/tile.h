/* The loops that take a run of rows through their flows, and then the limiter, tile by tile. */
#ifndef BL_SOLVER_TUNED_TILE_H
#define BL_SOLVER_TUNED_TILE_H

#include "solver/tuned/flows.h"
#include "solver/tuned/limiter.h"

/* What a run fetches into the first-level cache: its source, its base or else its target, and the
 * upwind rows in the next slab. */
enum { NEAR_SOURCE, NEAR_OTHER, NEAR_UPWIND, NEAR_ARRAYS };

/* The row that the loops are in. With three flows there are too few registers to hold it, so they
 * read it from memory, and find their places in the row afresh for each vector. That needs no
 * stores, which are dearer than loads. */
typedef struct {
    speeds speeds;
    lane_flow lanes;
    cross_flow middle, outer;
    range bounds;
    const double *source, *base, *coming;
    struct {
        const double *row; /* or NULL */
        bl_index stride;
    } near[NEAR_ARRAYS];
    double *target;
    double beta;
    bool blends, falls;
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

INLINE void prefetch_array(shape s, const cursor *c, int array, size_t v) {
    if (c->near[array].row) prefetch_near(s, c->near[array].row + v * cell_nodes(s) * WIDTH);
}

/* Returns the range of the new values. The compiler keeps a small cell's arrays in registers. */
INLINE range transport_vector(shape s, cursor *c, size_t v) {
    _Alignas(64) double own[BL_MAX_SHEET_NODES * BL_LANES];
    _Alignas(64) double sums[BL_MAX_SHEET_NODES * BL_LANES];
    double *f = sums;
    if (!fits_registers(s)) OPAQUE(f);
    input from = {c->source + vector_at(v, cell_nodes(s)), c->coming + v * cell_lines(s) * WIDTH};
    OPAQUE(from.own);
    if (REGISTERS >= 3 * cell_nodes(s) && fits_registers(s)) {
        copy_cells(s, from.own, own);
        from.own = own;
    }
    prefetch_far(s, from.coming);
    prefetch_array(s, c, NEAR_SOURCE, v);
    if (c->falls)
        start_cells(s, BL_LOW, c, from, v, f);
    else
        start_cells(s, BL_HIGH, c, from, v, f);
    if (has_slot(s, BL_MIDDLE)) {
        prefetch_array(s, c, NEAR_UPWIND, v);
        flow_across(s, BL_MIDDLE, &c->middle, c->speeds.matrix[0], c->bounds, from, v, f, f);
    }
    prefetch_array(s, c, NEAR_OTHER, v);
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

INLINE void aim(cursor *c, int array, bool wanted, const double *row, bl_index stride) {
    c->near[array].row = wanted ? row + near_distance(stride) : NULL;
    c->near[array].stride = stride;
}

/* With no slabs, the stages of one pass find their rows in cache, and requests only cost time. */
INLINE void aim_near(shape s, const bl_operator *op, const bl_row_run *run, cursor *c) {
    const bool pays = has_slot(s, BL_MIDDLE) || op->layout.pass_stages < op->layout.stages;
    aim(c, NEAR_SOURCE, pays, c->source, run->source);
    if (c->blends)
        aim(c, NEAR_OTHER, pays, c->base, run->base);
    else
        aim(c, NEAR_OTHER, pays && c->target != c->source, c->target, run->target);
    const bool from_slab = has_slot(s, BL_MIDDLE) && c->outer.kind & FROM_CELLS;
    aim(c, NEAR_UPWIND, from_slab, from_slab ? c->outer.in : NULL, run->source);
}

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
    c->coming = row->prefetch;
    aim_near(s, op, &row->run, c);
}

INLINE void move_cursor(shape s, const bl_row_run *run, cursor *c) {
    c->speeds.cell[run_slot(s)] += run->step;
    c->source += run->source;
    c->base += run->base;
    c->target += run->target;
    c->coming += run->base;
    UNROLL for (int k = 0; k < NEAR_ARRAYS; k++) {
        if (c->near[k].row) c->near[k].row += c->near[k].stride;
    }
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
                if (has_slot(s, BL_MIDDLE)) {
                    OPAQUE(v);
                    OPAQUE(c);
                }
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
