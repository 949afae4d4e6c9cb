/* The fluxes in a vector of cells, in the difference form of operator.h. Each flow is a set of
 * pointers, which a loop moves along the row. */
#ifndef BL_SOLVER_TUNED_FLOWS_H
#define BL_SOLVER_TUNED_FLOWS_H

#include "solver/tuned/speeds.h"

/* Takes a pointer from vector v to the next, in an array with `entries` values for each cell. */
#define MOVE(pointer, v, entries) MOVE_IN(pointer, v, (size_t)(entries)*BL_LANES)
#define MOVE_IN(pointer, v, block_step)                                                            \
    do {                                                                                           \
        (pointer) += ((v) + 1) % (BL_LANES / WIDTH) ? WIDTH : (block_step) - (BL_LANES - WIDTH);   \
        OPAQUE(pointer);                                                                           \
    } while (0)

/* A stage fetches one vector of a coming row for each line of its own. */
INLINE void prefetch_lines(const double *coming, int first, int end) {
    UNROLL for (int k = first; k < end; k++) __builtin_prefetch(coming + k * BL_LANES, 0, 2);
}

/* In a large cell the flows take turns, since a burst of requests would stall the processor. */
INLINE void prefetch(shape s, int slot, const double *coming, int k) {
    const int turn = slot == BL_OUTER && !has_slot(s, BL_MIDDLE) ? BL_MIDDLE : slot;
    if (!fits_registers(s) && k % s.fluxes == turn) prefetch_lines(coming, k, k + 1);
}

/* f plus row q of K times a line's differences. */
INLINE vec add_change(shape s, const vec matrix[], int q, const line *l, vec f) {
    UNROLL for (int p = s.n - 1; p >= 0; p--) f = msub(matrix[q * s.n + p], l->drop[p], f);
    return f;
}

/* `cut` is the part that the clip takes off the value that leaves along the energy. */
INLINE void scale_drops(int n, vec speed, line *l, vec *cut) {
    UNROLL for (int p = 0; p < n; p++) l->drop[p] *= speed;
    *cut *= speed;
}

/* The source's values, and those to prefetch meanwhile. */
typedef struct {
    const double *own, *stored, *coming; /* `own` is `stored` or a copy of it */
} input;

INLINE input input_at(shape s, const bl_row_update *row, size_t v) {
    const double *own = row->source + vector_at(v, cell_nodes(s));
    return (input){own, own, row->prefetch + vector_at(v, cell_lines(s))};
}

INLINE void move_input(shape s, input *from, size_t v) {
    MOVE(from->own, v, cell_nodes(s));
    MOVE(from->coming, v, cell_lines(s));
    from->stored = from->own;
}

/* The flow along the lanes. */
typedef struct {
    const double *matrix, *speed, *entering;
    vec *carry;
    vec face[BL_MAX_NODES];
    vec last_lanes; /* how many, in the row's last vector, have a cell above them */
    size_t last;
    bool falls;
} along;

INLINE along along_at(shape s, const bl_operator *op, const bl_row_update *row,
                      round_of_flows *round, size_t v) {
    const int way = round->way[BL_LANE] == BL_LOW ? BL_LOW : BL_HIGH;
    const size_t last_cell = (size_t)op->layout.count[BL_LANE] - 1;
    along flow = {op->flux[BL_LANE].matrix[way] + vector_at(v, matrix_entries(s, BL_LANE)),
                  round->speed,
                  row->flow[BL_LANE][BL_LOW].faces,
                  round->carry,
                  .last_lanes = splat((int)(last_cell % WIDTH)),
                  .last = last_cell / WIDTH,
                  .falls = way == BL_LOW};
    splat_all(s.n, op->basis.face[way], flow.face);
    return flow;
}

/* The values that enter each line of vector v, and `*leaving`, those that leave it. Vectors go up
 * the row. A rising flow carries each vector's high faces on to the next; a falling one looks a
 * vector ahead for its low faces, before that vector is overwritten. */
INLINE vec upwind_along(shape s, int way, bool at_end, const along *flow, range bounds, int k,
                        const line *l, const double *next, vec *leaving) {
    const vec carried = *leaving = flow->carry[k];
    if (__builtin_expect(at_end, 0))
        return choose(below(lane_numbers(), flow->last_lanes), shift_down(carried, carried),
                      splat(flow->entering[k]));
    const line ahead = way == BL_HIGH ? *l : load_line(s.n, next + k * s.n * BL_LANES, 1);
    const vec trace = flow->carry[k] = leaving_value(s, BL_LANE, &ahead, flow->face, bounds);
    if (way == BL_HIGH) *leaving = trace;
    return way == BL_HIGH ? shift_up(carried, trace) : shift_down(carried, trace);
}

/* A later Runge-Kutta stage starts from base + beta (source - base). */
typedef struct {
    bool on;
    vec beta;
    const double *base;
} blend;

/* sum = the blended source plus the flow's change. `at_end` is for a falling flow's last vector. */
INLINE void flow_along(shape s, int way, bool at_end, const along *flow, range bounds, input from,
                       size_t v, blend start, double *sum) {
    const int n = s.n;
    const double *next = from.stored;
    if (way == BL_LOW) MOVE(next, v, cell_nodes(s));
    vec matrix[MAX_ENTRIES];
    look_up(flow->matrix, BL_LANE, matrix_entries(s, BL_LANE), 0, NULL, matrix);
    UNROLL for (int k = 0; k < cell_lines(s); k++) {
        prefetch(s, BL_LANE, from.coming, k);
        vec nodes[BL_MAX_NODES];
        UNROLL for (int q = 0; q < n; q++) nodes[q] = load(from.own + (k * n + q) * BL_LANES);
        line l = line_of(n, nodes);
        vec leaving;
        l.drop[0] = l.first - upwind_along(s, way, at_end, flow, bounds, k, &l, next, &leaving);
        vec cut = weigh(n, &l, flow->face) - leaving;
        const vec speed = splat(flow->speed[k]);
        if (s.energy != BL_LANE) scale_drops(n, speed, &l, &cut);
        UNROLL for (int q = 0; q < n; q++) {
            if (start.on) {
                const vec old = load(start.base + (k * n + q) * BL_LANES);
                nodes[q] = madd(start.beta, nodes[q] - old, old);
            }
            store(sum + (k * n + q) * BL_LANES,
                  s.energy == BL_LANE
                      ? madd(speed, add_change(s, matrix, q, &l, matrix[n * n + q] * cut), nodes[q])
                      : add_change(s, matrix, q, &l, nodes[q]));
        }
    }
}

/* A flow along the middle or the outer slot. Its `kind` is made of these bits. It holds no vectors,
 * since compilers would copy it piecemeal for each tile. */
enum { FROM_CELLS = 1, UNEVEN = 2, STILL = 4 };

typedef struct {
    const double *in, *matrix, *lane_speed, *face;
    double *out;
    size_t in_step;
    unsigned kind;
} across;

INLINE across across_at(shape s, int slot, const bl_operator *op, const bl_row_update *row,
                        const round_of_flows *round, size_t v) {
    if (!has_slot(s, slot) || round->way[slot] == NO_WAY)
        return (across){row->source, NULL, row->source, .out = row->target, .kind = STILL};
    const int way = round->way[slot];
    const bl_flux_tables *flux = &op->flux[slot];
    const bl_flow *link = &row->flow[slot][way];
    across flow = {.matrix = round->matrix[slot - BL_MIDDLE],
                   .lane_speed = flux->speed[BL_LANE] + vector_at(v, s.n),
                   .face = op->basis.face[way],
                   .out = link->out + vector_at(v, cell_lines(s)),
                   .in_step =
                       link->cells ? (size_t)cell_nodes(s) * BL_LANES : (size_t)link->faces_step,
                   .kind = (link->cells ? FROM_CELLS : 0) | (flux->even_along_lanes ? 0 : UNEVEN)};
    flow.in = (link->cells ? link->cells : link->faces) + vector_in(v, flow.in_step);
    return flow;
}

INLINE void move_across(shape s, across *flow, size_t v) {
    MOVE_IN(flow->in, v, flow->in_step);
    MOVE(flow->out, v, cell_lines(s));
    MOVE(flow->lane_speed, v, s.n);
}

/* sum = f plus the flow's change, for a literal kind. */
INLINE void flow_across_as(shape s, int slot, unsigned kind, const across *flow, range bounds,
                           input from, const double *f, double *sum) {
    const int n = s.n;
    const int step = node_step(s, slot);
    const int entries = matrix_entries(s, slot);
    vec lane_speed[BL_MAX_NODES];
    if (kind & UNEVEN) look_up(flow->lane_speed, BL_LANE, n, 0, NULL, lane_speed);
    vec face[BL_MAX_NODES];
    splat_all(n, flow->face, face);
    vec matrix[MAX_ENTRIES];
    UNROLL for (int k = 0; k < cell_lines(s); k++) {
        if (k % n == 0) splat_all(entries, flow->matrix + k / n * entries, matrix);
        prefetch(s, slot, from.coming, k);
        const int start = line_start(s, slot, k) * BL_LANES;
        line l = load_line(n, from.own + start, step);
        const vec leaving = leaving_value(s, slot, &l, face, bounds);
        if (kind & FROM_CELLS) {
            const line other = load_line(n, flow->in + start, step);
            l.drop[0] = l.first - leaving_value(s, slot, &other, face, bounds);
        } else {
            l.drop[0] = l.first - load(flow->in + k * BL_LANES);
            store(flow->out + k * BL_LANES, leaving);
        }
        vec cut = weigh(n, &l, face) - leaving;
        if (kind & UNEVEN) scale_drops(n, lane_speed[k % n], &l, &cut);
        UNROLL for (int q = 0; q < n; q++) {
            const int node = start + q * step * BL_LANES;
            const vec changed = add_change(s, matrix, q, &l, load(f + node));
            store(sum + node, slot == s.energy ? madd(matrix[n * n + q], cut, changed) : changed);
        }
    }
}

/* Large cells spare the code of one kind. Every flux has the volume's factor of the energy, so
 * nothing is uneven along that. */
INLINE void flow_across(shape s, int slot, const across *flow, range bounds, input from,
                        const double *f, double *sum) {
    const bool even = s.energy == BL_LANE;
    if (flow->kind == 0)
        flow_across_as(s, slot, 0, flow, bounds, from, f, sum);
    else if (even || (flow->kind == FROM_CELLS && fits_registers(s)))
        flow_across_as(s, slot, FROM_CELLS, flow, bounds, from, f, sum);
    else if (flow->kind == UNEVEN)
        flow_across_as(s, slot, UNEVEN, flow, bounds, from, f, sum);
    else
        flow_across_as(s, slot, FROM_CELLS | UNEVEN, flow, bounds, from, f, sum);
}

#endif
