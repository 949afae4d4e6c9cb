/* The fluxes in a vector of cells, in the difference form of operator.h. Each flow is a set of
 * pointers to the starts of rows. */
#ifndef BL_SOLVER_TUNED_FLOWS_H
#define BL_SOLVER_TUNED_FLOWS_H

#include "solver/tuned/prefetch.h"
#include "solver/tuned/speeds.h"

INLINE void copy_cells(shape s, const double *from, double *to) {
    UNROLL for (int at = 0; at < cell_nodes(s) * BL_LANES; at += BL_LANES)
        store(to + at, load(from + at));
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

/* A vector's source values, and those to prefetch meanwhile. */
typedef struct {
    const double *own, *coming; /* `own` may be a copy */
} input;

/* The flow along the lanes. */
typedef struct {
    vec carry[BL_MAX_LINES]; /* the face values, from vector to vector */
    vec last_lanes;          /* how many, in the row's last vector, have a cell above them */
    const double *matrix, *entering;
    double face[BL_MAX_NODES];
    size_t last;
} lane_flow;

INLINE void open_along(const bl_operator *op, const bl_row_update *row, int way, lane_flow *flow) {
    static const double nothing[BL_MAX_LINES];
    const int taken = way == BL_LOW ? BL_LOW : BL_HIGH;
    const size_t last_cell = (size_t)op->layout.count[BL_LANE] - 1;
    flow->last_lanes = splat((int)(last_cell % WIDTH));
    flow->last = last_cell / WIDTH;
    flow->matrix = op->flux[BL_LANE].matrix[taken];
    flow->entering = way == NO_WAY ? nothing : row->flow[BL_LANE][way].faces;
    memcpy(flow->face, op->basis.face[taken], sizeof flow->face);
}

/* Gives the row's first vector its carry. */
INLINE void start_along(shape s, bool falls, const double *source, range bounds, lane_flow *flow) {
    if (!falls) {
        const double *entering = flow->entering;
        UNROLL for (int k = 0; k < cell_lines(s); k++) flow->carry[k] = splat(entering[k]);
        return;
    }
    vec face[BL_MAX_NODES];
    splat_all(s.n, flow->face, face);
    UNROLL for (int k = 0; k < cell_lines(s); k++) {
        const line l = load_line(s.n, source + k * s.n * BL_LANES, 1);
        flow->carry[k] = leaving_value(s, BL_LANE, &l, face, bounds);
    }
}

/* The values that enter each line of vector v, and `*leaving`, those that leave it. Vectors go up
 * the row. A rising flow carries each vector's high faces on to the next; a falling one looks a
 * vector ahead for its low faces, before that vector is overwritten. */
INLINE vec upwind_along(shape s, int way, bool at_end, lane_flow *flow, const vec face[],
                        range bounds, int k, const line *l, const double *next, vec *leaving) {
    const vec carried = *leaving = flow->carry[k];
    if (__builtin_expect(at_end, 0))
        return choose(below(lane_numbers(), flow->last_lanes), shift_down(carried, carried),
                      splat(flow->entering[k]));
    const line ahead = way == BL_HIGH ? *l : load_line(s.n, next + k * s.n * BL_LANES, 1);
    const vec trace = flow->carry[k] = leaving_value(s, BL_LANE, &ahead, face, bounds);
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
INLINE void flow_along(shape s, int way, bool at_end, lane_flow *flow, const double speed_of[],
                       range bounds, input from, const double *next, size_t v, blend start,
                       double *sum) {
    const int n = s.n;
    vec face[BL_MAX_NODES];
    splat_all(n, flow->face, face);
    vec matrix[MAX_ENTRIES];
    look_up(flow->matrix, BL_LANE, matrix_entries(s, BL_LANE), v, NULL, matrix);
    UNROLL for (int k = 0; k < cell_lines(s); k++) {
        prefetch_far_in_turn(s, BL_LANE, from.coming, k);
        vec nodes[BL_MAX_NODES];
        UNROLL for (int q = 0; q < n; q++) nodes[q] = load(from.own + (k * n + q) * BL_LANES);
        line l = line_of(n, nodes);
        vec leaving;
        l.drop[0] =
            l.first - upwind_along(s, way, at_end, flow, face, bounds, k, &l, next, &leaving);
        vec cut = weigh(n, &l, face) - leaving;
        const vec speed = splat(speed_of[k]);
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

/* A flow along the middle or the outer slot. Its `kind` is made of these bits. */
enum { FROM_CELLS = 1, UNEVEN = 2, STILL = 4 };

typedef struct {
    const double *in, *lane_speed;
    double *out;
    size_t in_step;
    bl_index in_stride, out_stride; /* from row to row */
    double face[BL_MAX_NODES];
    unsigned kind;
} cross_flow;

INLINE void open_across(shape s, int slot, const bl_operator *op, const bl_row_update *row, int way,
                        cross_flow *flow) {
    flow->kind = STILL;
    if (!has_slot(s, slot) || way == NO_WAY) return;
    const bl_flux_tables *flux = &op->flux[slot];
    const bl_flow *link = &row->flow[slot][way];
    flow->kind = (link->cells ? FROM_CELLS : 0) | (flux->even_along_lanes ? 0 : UNEVEN);
    flow->in = link->cells ? link->cells : link->faces;
    flow->in_step = link->cells ? (size_t)cell_nodes(s) * BL_LANES : (size_t)link->faces_step;
    flow->in_stride = link->cells ? row->run.source : row->run.faces[slot];
    flow->out = link->out;
    flow->out_stride = link->cells ? 0 : row->run.out;
    flow->lane_speed = flux->speed[BL_LANE];
    memcpy(flow->face, op->basis.face[way], sizeof flow->face);
}

/* On to the run's next row. */
INLINE void move_across(shape s, int slot, cross_flow *flow) {
    if (!has_slot(s, slot) || flow->kind == STILL) return;
    if (slot == run_slot(s) && !(flow->kind & FROM_CELLS)) {
        flow->in = flow->out;
        flow->in_step = (size_t)cell_lines(s) * BL_LANES;
        return;
    }
    flow->in += flow->in_stride;
    if (slot != run_slot(s)) flow->out += flow->out_stride;
}

/* sum = f plus the flow's change, for a literal kind. */
INLINE void flow_across_as(shape s, int slot, unsigned kind, const cross_flow *flow,
                           const double *matrices, range bounds, input from, size_t v,
                           const double *f, double *sum) {
    const int n = s.n;
    const int step = node_step(s, slot);
    const int entries = matrix_entries(s, slot);
    const double *in =
        flow->in + (kind & FROM_CELLS ? vector_at(v, cell_nodes(s)) : vector_in(v, flow->in_step));
    double *out = flow->out + vector_at(v, cell_lines(s));
    OPAQUE(in);
    if (!(kind & FROM_CELLS)) OPAQUE(out);
    vec lane_speed[BL_MAX_NODES];
    if (kind & UNEVEN) look_up(flow->lane_speed, BL_LANE, n, v, NULL, lane_speed);
    vec face[BL_MAX_NODES];
    splat_all(n, flow->face, face);
    vec matrix[MAX_ENTRIES];
    UNROLL for (int k = 0; k < cell_lines(s); k++) {
        if (k % n == 0) splat_all(entries, matrices + k / n * entries, matrix);
        prefetch_far_in_turn(s, slot, from.coming, k);
        const int start = line_start(s, slot, k) * BL_LANES;
        line l = load_line(n, from.own + start, step);
        const vec leaving = leaving_value(s, slot, &l, face, bounds);
        if (kind & FROM_CELLS) {
            const line other = load_line(n, in + start, step);
            l.drop[0] = l.first - leaving_value(s, slot, &other, face, bounds);
        } else {
            l.drop[0] = l.first - load(in + k * BL_LANES);
            store(out + k * BL_LANES, leaving);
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
INLINE void flow_across(shape s, int slot, const cross_flow *flow, const double *matrices,
                        range bounds, input from, size_t v, const double *f, double *sum) {
    const bool even = s.energy == BL_LANE;
    if (flow->kind == 0)
        flow_across_as(s, slot, 0, flow, matrices, bounds, from, v, f, sum);
    else if (!even && flow->kind == UNEVEN)
        flow_across_as(s, slot, UNEVEN, flow, matrices, bounds, from, v, f, sum);
    else if (flow->kind == STILL)
        copy_cells(s, f, sum);
    else if (even || (flow->kind == FROM_CELLS && fits_registers(s)))
        flow_across_as(s, slot, FROM_CELLS, flow, matrices, bounds, from, v, f, sum);
    else
        flow_across_as(s, slot, FROM_CELLS | UNEVEN, flow, matrices, bounds, from, v, f, sum);
}

#endif
