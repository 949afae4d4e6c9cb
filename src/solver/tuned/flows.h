/* The tuned kernel's fluxes in one layer of a vector of cells, in the difference form of
 * operator.h. Each flow is a set of pointers, which a loop puts at a layer and moves along. */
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

/* A layer of an array with `size` doubles in each. Large layers are taken in a rolled loop. */
INLINE double *layer_of(shape s, const double *first, int layer, int size) {
    double *start = (double *)first + (size_t)layer * size;
    if (!fits_registers(s) && s.layers > 1) OPAQUE(start);
    return start;
}

INLINE double *in_layer(shape s, const double *nodes, int layer) {
    return layer_of(s, nodes, layer, layer_nodes(s) * BL_LANES);
}
INLINE double *lines_in_layer(shape s, const double *lines, int layer) {
    return layer_of(s, lines, layer, layer_lines(s) * BL_LANES);
}

/* A stage fetches one vector of a coming row for each line of its own. */
INLINE void prefetch_lines(const double *coming, int first, int end) {
    UNROLL for (int k = first; k < end; k++) __builtin_prefetch(coming + k * BL_LANES, 0, 2);
}

/* In a large layer the flows take turns, since a burst of requests would stall the processor. */
INLINE void prefetch(shape s, int slot, const double *coming, int k) {
    const int turn = slot == BL_OUTER && s.middle == 1 ? BL_MIDDLE : slot;
    if (!fits_registers(s) && k % (s.middle > 1 ? 3 : 2) == turn) prefetch_lines(coming, k, k + 1);
}

/* f_q plus the change at node q of a line, whose drops have been scaled by the rest of its speed.
 */
INLINE vec add_change(int n, const vec matrix[], int q, const line *l, vec f) {
    UNROLL for (int p = n - 1; p >= 0; p--) f = msub(matrix[q * n + p], l->drop[p], f);
    return f;
}

INLINE void scale_drops(int n, vec speed, line *l) {
    UNROLL for (int p = 0; p < n; p++) l->drop[p] *= speed;
}

/* The source's values, and those to prefetch meanwhile. */
typedef struct {
    const double *own, *stored, *coming; /* `own` is `stored` or a copy of it */
} input;

INLINE input input_at(shape s, const bl_row *row, size_t v) {
    const double *own = row->source + vector_at(v, cell_nodes(s));
    return (input){own, own, row->prefetch + vector_at(v, cell_lines(s))};
}

INLINE input input_in(shape s, input from, int layer) {
    const double *own = in_layer(s, from.own, layer);
    return (input){own, own, lines_in_layer(s, from.coming, layer)};
}

INLINE void move_input(shape s, input *from, size_t v) {
    MOVE(from->own, v, cell_nodes(s));
    MOVE(from->coming, v, cell_lines(s));
}

/* The flow along the lanes. */
typedef struct {
    const double *matrix, *speed, *entering;
    vec *carry;
    vec face[BL_MAX_NODES];
    vec last_lanes; /* how many, in the row's last vector, have a cell above them */
    size_t last;
    bool falls;
    int first; /* line of the layer */
} along;

INLINE along along_at(shape s, const bl_operator *op, const bl_row *row, round_of_flows *round,
                      size_t v) {
    const int way = round->way[BL_LANE] == BL_LOW ? BL_LOW : BL_HIGH;
    const size_t last_cell = (size_t)op->layout.count[BL_LANE] - 1;
    along flow = {op->flux[BL_LANE].matrix[way] + vector_at(v, s.n * s.n),
                  round->speed,
                  row->flow[BL_LANE][BL_LOW].faces,
                  round->carry,
                  .last_lanes = splat((int)(last_cell % WIDTH)),
                  .last = last_cell / WIDTH,
                  .falls = way == BL_LOW};
    splat_all(s.n, op->basis.face[way], flow.face);
    return flow;
}

INLINE along along_in(shape s, along flow, int layer) {
    flow.speed = layer_of(s, flow.speed, layer, layer_lines(s));
    flow.first = layer * layer_lines(s);
    flow.carry += layer * layer_lines(s);
    return flow;
}

/* The values that enter each line of vector v. Vectors go up the row. A rising flow carries each
 * vector's high faces on to the next; a falling one looks a vector ahead for its low faces, before
 * that vector is overwritten. */
INLINE vec upwind_along(shape s, int way, bool at_end, const along *flow, int k, const line *l,
                        const double *next) {
    const vec carried = flow->carry[k];
    if (__builtin_expect(at_end, 0))
        return choose(below(lane_numbers(), flow->last_lanes), shift_down(carried, carried),
                      splat(flow->entering[flow->first + k]));
    const line ahead = way == BL_HIGH ? *l : load_line(s.n, next + k * s.n * BL_LANES, 1);
    const vec trace = flow->carry[k] = weigh(s.n, &ahead, flow->face);
    return way == BL_HIGH ? shift_up(carried, trace) : shift_down(carried, trace);
}

/* A later Runge-Kutta stage starts from base + beta (source - base). */
typedef struct {
    bool on;
    vec beta;
    const double *base;
} blend;

/* sum = the blended source plus the flow's change. `at_end` is for a falling flow's last vector. */
INLINE void flow_along(shape s, int way, bool at_end, const along *flow, input from, size_t v,
                       blend start, double *sum) {
    const int n = s.n;
    const double *next = from.stored;
    if (way == BL_LOW) MOVE(next, v, cell_nodes(s));
    vec matrix[BL_MAX_NODES * BL_MAX_NODES];
    look_up(flow->matrix, BL_LANE, n * n, 0, NULL, matrix);
    UNROLL for (int k = 0; k < layer_lines(s); k++) {
        prefetch(s, BL_LANE, from.coming, k);
        vec nodes[BL_MAX_NODES];
        UNROLL for (int q = 0; q < n; q++) nodes[q] = load(from.own + (k * n + q) * BL_LANES);
        line l = line_of(n, nodes);
        l.drop[0] = l.first - upwind_along(s, way, at_end, flow, k, &l, next);
        scale_drops(n, splat(flow->speed[k]), &l);
        UNROLL for (int q = 0; q < n; q++) {
            if (start.on) {
                const vec old = load(start.base + (k * n + q) * BL_LANES);
                nodes[q] = madd(start.beta, nodes[q] - old, old);
            }
            store(sum + (k * n + q) * BL_LANES, add_change(n, matrix, q, &l, nodes[q]));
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

INLINE across across_at(shape s, int slot, const bl_operator *op, const bl_row *row,
                        const round_of_flows *round, size_t v) {
    if (slot_nodes(s, slot) == 1 || round->way[slot] == NO_WAY)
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
INLINE void flow_across_as(shape s, int slot, unsigned kind, const across *flow, input from,
                           int layer, const double *f, double *sum) {
    const int n = s.n;
    const int step = node_step(s, slot);
    const double *in =
        kind & FROM_CELLS ? in_layer(s, flow->in, layer) : lines_in_layer(s, flow->in, layer);
    double *out = lines_in_layer(s, flow->out, layer);
    const double *matrices = layer_of(s, flow->matrix, layer, layer_nodes(s));
    vec lane_speed[BL_MAX_NODES];
    if (kind & UNEVEN) look_up(flow->lane_speed, BL_LANE, n, 0, NULL, lane_speed);
    vec face[BL_MAX_NODES];
    splat_all(n, flow->face, face);
    vec matrix[BL_MAX_NODES * BL_MAX_NODES];
    UNROLL for (int k = 0; k < layer_lines(s); k++) {
        if (k % n == 0) splat_all(n * n, matrices + k * n, matrix);
        prefetch(s, slot, from.coming, k);
        const int start = line_start(s, slot, k) * BL_LANES;
        line l = load_line(n, from.own + start, step);
        if (kind & FROM_CELLS) {
            const line other = load_line(n, in + start, step);
            l.drop[0] = l.first - weigh(n, &other, face);
        } else {
            l.drop[0] = l.first - load(in + k * BL_LANES);
            store(out + k * BL_LANES, weigh(n, &l, face));
        }
        if (kind & UNEVEN) scale_drops(n, lane_speed[k % n], &l);
        UNROLL for (int q = 0; q < n; q++) {
            const int node = start + q * step * BL_LANES;
            store(sum + node, add_change(n, matrix, q, &l, load(f + node)));
        }
    }
}

INLINE void flow_across(shape s, int slot, const across *flow, input from, int layer,
                        const double *f, double *sum) {
    if (flow->kind == 0)
        flow_across_as(s, slot, 0, flow, from, layer, f, sum);
    else if (flow->kind == UNEVEN)
        flow_across_as(s, slot, UNEVEN, flow, from, layer, f, sum);
    else if (flow->kind == FROM_CELLS && fits_registers(s)) /* large layers spare the code */
        flow_across_as(s, slot, FROM_CELLS, flow, from, layer, f, sum);
    else
        flow_across_as(s, slot, FROM_CELLS | UNEVEN, flow, from, layer, f, sum);
}

#endif
