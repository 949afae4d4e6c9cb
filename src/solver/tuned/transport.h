/* The tuned kernel's fluxes, in the difference form of operator.h. */
#ifndef BL_SOLVER_TUNED_TRANSPORT_H
#define BL_SOLVER_TUNED_TRANSPORT_H

#include "solver/tuned/shape.h"

/* What the flows of a row share over its vectors. A row whose lines flow both ways along a slot
 * takes a pass for each way, with the other lines' speeds zero. */
typedef struct {
    double speed[BL_FLUX_SLOTS][2][BL_MAX_LINES]; /* times beta dt, less any lane factor */
    vec carry[2][BL_MAX_LINES];                   /* lane face values, from vector to vector */
} flows;

/* The vector of lane cells that is being advanced, and the layer of it. */
typedef struct {
    int i, layer;
    bool last; /* of the row */
} site;

INLINE void add_line(int n, const vec matrix[], vec speed, vec upwind, line *l, vec *f, int step) {
    l->d[0] = upwind - l->first;
    UNROLL for (int q = 0; q < n; q++) {
        vec rate = matrix[q * n] * l->d[0];
        UNROLL for (int p = 1; p < n; p++) rate = madd(matrix[q * n + p], l->d[p], rate);
        f[q * step] = madd(speed, rate, f[q * step]);
    }
}

INLINE void start_flows(shape s, const bl_operator *op, const bl_row *row, flows *state) {
    UNROLL for (int slot = 0; slot < BL_FLUX_SLOTS; slot++) {
        if (slot == BL_MIDDLE && s.middle < s.n) continue;
        for (int way = 0; way < 2; way++)
            if (row->directions[slot] >> way & 1)
                cross_products(s, &op->flux[slot], op->flux[slot].speed, slot, way, row->cell,
                               row->beta * row->dt, state->speed[slot][way]);
    }
    if (row->directions[BL_LANE] >> BL_HIGH & 1)
        for (int k = 0; k < cell_lines(s); k++)
            state->carry[BL_HIGH][k] = splat(row->flow[BL_LANE][BL_HIGH].faces[k]);
    if (row->directions[BL_LANE] >> BL_LOW & 1) {
        vec face[BL_MAX_NODES];
        splat_all(s.n, op->basis.face[BL_LOW], face);
        for (int k = 0; k < cell_lines(s); k++) {
            const line l = load_line(s.n, row->source + k * s.n * BL_LANES, 1);
            state->carry[BL_LOW][k] = weigh(s.n, &l, face);
        }
    }
}

/* Vectors go up the row. A rising flow carries each vector's high faces on to the next; a falling
 * one looks a vector ahead for its low faces, before that vector is overwritten. */
INLINE void add_lane_flow(shape s, int way, const bl_operator *op, const bl_row *row, site at,
                          flows *state, vec f[]) {
    const int n = s.n;
    const int first_line = at.layer * layer_lines(s);
    const double *layer = row->source + first_line * n * BL_LANES;
    const double *own = layer + vector_at(at.i, cell_nodes(s));
    const double *next = at.last ? own : layer + vector_at(at.i + WIDTH, cell_nodes(s));
    vec matrix[BL_MAX_NODES * BL_MAX_NODES];
    vec face[BL_MAX_NODES];
    look_up(op->flux[BL_LANE].matrix[way], BL_LANE, n * n, at.i, row->cell, matrix);
    splat_all(n, op->basis.face[way], face);
    UNROLL for (int k = 0; k < layer_lines(s); k++) {
        line l = load_line(n, own + k * n * BL_LANES, 1);
        const line ahead = way == BL_HIGH ? l : load_line(n, next + k * n * BL_LANES, 1);
        const vec behind = state->carry[way][first_line + k];
        const vec trace = state->carry[way][first_line + k] = weigh(n, &ahead, face);
        vec upwind = way == BL_HIGH ? shift_up(behind, trace) : shift_down(behind, trace);
        if (way == BL_LOW && at.last)
            upwind = choose(lanes_before(at.i, op->layout.count[BL_LANE] - 1), upwind,
                            splat(row->flow[BL_LANE][way].faces[first_line + k]));
        add_line(n, matrix, splat(state->speed[BL_LANE][way][first_line + k]), upwind, &l,
                 f + k * n, 1);
    }
}

/* A flow from row to row. */
INLINE void add_cross_flow(shape s, int slot, bool from_cells, int way, const bl_operator *op,
                           const bl_row *row, site at, const flows *state, vec f[]) {
    const int n = s.n;
    const int step = node_step(s, slot);
    const int first_line = at.layer * layer_lines(s);
    const bl_flow flow = row->flow[slot][way];
    const bl_index nodes = vector_at(at.i, cell_nodes(s)) + first_line * n * BL_LANES;
    const bl_index faces_in = (unsigned)at.i / BL_LANES * flow.faces_step + vector_at(at.i, 0);
    const bl_index faces_out = vector_at(at.i, cell_lines(s));
    const double *own = row->source + nodes;
    const double *speed = state->speed[slot][way] + at.layer * s.middle;
    vec matrix[BL_MAX_NODES * BL_MAX_NODES];
    vec face[BL_MAX_NODES];
    vec lane_speed[BL_MAX_NODES];
    look_up(op->flux[slot].matrix[way], slot, n * n, at.i, row->cell, matrix);
    look_up(op->flux[slot].speed[BL_LANE], BL_LANE, n, at.i, row->cell, lane_speed);
    splat_all(n, op->basis.face[way], face);
    UNROLL for (int k = 0; k < layer_lines(s); k++) {
        const int start = line_start(s, slot, k);
        line l = load_line(n, own + start * BL_LANES, step);
        vec upwind;
        if (from_cells) {
            const line other = load_line(n, flow.cells + nodes + start * BL_LANES, step);
            upwind = weigh(n, &other, face);
        } else {
            upwind = load(flow.faces + faces_in + (first_line + k) * BL_LANES);
            store(flow.out + faces_out + (first_line + k) * BL_LANES, weigh(n, &l, face));
        }
        add_line(n, matrix, lane_speed[k % n] * splat(speed[k / n]), upwind, &l, f + start, step);
    }
}

/* Adds beta dt L(source) to the layer f. */
INLINE void add_flows(shape s, const bl_operator *op, const bl_row *row, site at, flows *state,
                      vec f[]) {
    if (row->directions[BL_LANE] >> BL_LOW & 1) add_lane_flow(s, BL_LOW, op, row, at, state, f);
    if (row->directions[BL_LANE] >> BL_HIGH & 1) add_lane_flow(s, BL_HIGH, op, row, at, state, f);
    UNROLL for (int slot = BL_MIDDLE; slot < BL_FLUX_SLOTS; slot++) {
        if (slot == BL_MIDDLE && s.middle < s.n) continue;
        for (unsigned ways = row->directions[slot]; ways; ways &= ways - 1) {
            const int way = ways >> BL_LOW & 1 ? BL_LOW : BL_HIGH;
            if (row->flow[slot][way].cells)
                add_cross_flow(s, slot, true, way, op, row, at, state, f);
            else
                add_cross_flow(s, slot, false, way, op, row, at, state, f);
        }
    }
}

INLINE void trace_row(shape s, const bl_operator *op, int slot, int side, const double *row,
                      double *faces) {
    vec face[BL_MAX_NODES];
    splat_all(s.n, op->basis.face[side], face);
    if (slot == BL_LANE) {
        const double *end =
            row + vector_at(side == BL_HIGH ? op->layout.count[BL_LANE] - 1 : 0, cell_nodes(s));
        for (int k = 0; k < cell_lines(s); k++) {
            vec nodes[BL_MAX_NODES];
            UNROLL for (int p = 0; p < s.n; p++) nodes[p] = splat(end[(k * s.n + p) * BL_LANES]);
            const line l = line_of(s.n, nodes, 1);
            faces[k] = weigh(s.n, &l, face)[0];
        }
        return;
    }
    const int step = node_step(s, slot);
    for (int i = 0; i < op->layout.count[BL_LANE]; i += WIDTH) {
        const double *from = row + vector_at(i, cell_nodes(s));
        double *to = faces + vector_at(i, cell_lines(s));
        for (int node = 0; node < cell_nodes(s); node += step * s.n)
            for (int k = 0; k < step; k++, to += BL_LANES) {
                const line l = load_line(s.n, from + (node + k) * BL_LANES, step);
                store(to, weigh(s.n, &l, face));
            }
    }
}

INLINE double face_flux(shape s, const bl_operator *op, int slot, int direction, const int cell[],
                        const double *faces, bl_index faces_step) {
    const bl_flux_tables *flux = &op->flux[slot];
    double area[BL_MAX_LINES];
    double total = 0;
    if (slot == BL_LANE) {
        cross_products(s, flux, flux->area, BL_LANE, direction, cell, 1, area);
        for (int k = 0; k < cell_lines(s); k++) total += area[k] * faces[k];
        return direction == BL_HIGH ? total : -total;
    }
    if (slot == BL_MIDDLE)
        cross_products(s, flux, flux->area, BL_MIDDLE, direction, cell, 1, area);
    else
        cross_products(s, flux, flux->area, BL_OUTER, direction, cell, 1, area);
    vec sum = {0};
    for (int i = 0; i < op->layout.count[BL_LANE]; i += WIDTH) {
        const double *f = faces + i / BL_LANES * faces_step + i % BL_LANES;
        vec lane_area[BL_MAX_NODES];
        look_up(flux->area[BL_LANE], BL_LANE, s.n, i, cell, lane_area);
        for (int k = 0; k < cell_lines(s) / s.n; k++) {
            vec part = {0};
            UNROLL for (int q = 0; q < s.n; q++) part =
                madd(lane_area[q], load(f + (k * s.n + q) * BL_LANES), part);
            sum = madd(splat(area[k]), part, sum);
        }
    }
    for (int lane = 0; lane < WIDTH; lane++) total += sum[lane];
    return direction == BL_HIGH ? total : -total;
}

#endif
