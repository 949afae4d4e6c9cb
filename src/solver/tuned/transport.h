/* The tuned kernel's fluxes, in the difference form of operator.h. */
#ifndef BL_SOLVER_TUNED_TRANSPORT_H
#define BL_SOLVER_TUNED_TRANSPORT_H

#include "solver/tuned/shape.h"

/* What the flows of a row share over its tiles. A row whose lines flow both ways along a slot takes
 * a loop for each way, with the other lines' speeds zero. */
typedef struct {
    double speed[BL_FLUX_SLOTS][2][BL_MAX_LINES]; /* times beta dt, less any lane factor */
    vec carry[2][BL_MAX_LINES];                   /* lane face values, from vector to vector */
} flows;

/* A stage fetches one vector of a coming row for each line of its own. The loops take turns, since
 * requests that come in a burst would stall the processor. */
INLINE void prefetch(shape s, int slot, const double *coming, int line_number) {
    const int turn = slot == BL_OUTER && s.middle == 1 ? BL_MIDDLE : slot;
    if (line_number % (s.middle > 1 ? 3 : 2) == turn)
        __builtin_prefetch(coming + line_number * BL_LANES, 0, 2);
}

/* f_q plus the change that a flow makes at node q of a line. */
INLINE vec add_change(int n, const vec matrix[], int q, vec speed, const line *l, vec f) {
    vec rate = matrix[q * n] * l->drop[0];
    UNROLL for (int p = 1; p < n; p++) rate = madd(matrix[q * n + p], l->drop[p], rate);
    return msub(speed, rate, f);
}

INLINE int first_way(unsigned ways) {
    return ways >> BL_LOW & 1 ? BL_LOW : BL_HIGH;
}
INLINE bool mixed(shape s, bl_directions ways) {
    return s.n > 1 && ways == (1 << BL_LOW | 1 << BL_HIGH);
}

/* The gauged flow out through one end of the row, whose face values are in one lane of `carry`. */
INLINE double end_flux(shape s, int way, const bl_operator *op, const bl_row *row,
                       const vec carry[]) {
    const bl_flux_tables *flux = &op->flux[BL_LANE];
    double area[BL_MAX_LINES];
    cross_products(s, flux, flux->area, BL_LANE, way, mixed(s, row->directions[BL_LANE]), row->cell,
                   row->gauge[way], area);
    const size_t lane = way == BL_HIGH ? ((size_t)op->layout.count[BL_LANE] - 1) % WIDTH : 0;
    double sum = 0;
    UNROLL for (int k = 0; k < cell_lines(s); k++) sum += area[k] * carry[k][lane];
    return way == BL_HIGH ? sum : -sum;
}

INLINE void start_flows(shape s, const bl_operator *op, const bl_row *row, flows *state) {
    UNROLL for (int slot = 0; slot < BL_FLUX_SLOTS; slot++) {
        if (slot == BL_MIDDLE && s.middle < s.n) continue;
        const bl_directions all = row->directions[slot];
        for (unsigned ways = all; ways; ways &= ways - 1)
            cross_products(s, &op->flux[slot], op->flux[slot].speed, slot, first_way(ways),
                           mixed(s, all), row->cell, row->beta * row->dt,
                           state->speed[slot][first_way(ways)]);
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
    if (row->directions[BL_LANE] == 0) /* the lane loop still runs, for its blend */
        for (int k = 0; k < cell_lines(s); k++)
            state->carry[BL_HIGH][k] = splat(state->speed[BL_LANE][BL_HIGH][k] = 0);
}

/* What a lane loop adds its changes to: the source, or base + beta (source - base). */
typedef struct {
    bool blends;
    const double *base; /* from the tile's start */
    double beta;
} origin;

/* Vectors go up the row. A rising flow carries each vector's high faces on to the next; a falling
 * one looks a vector ahead for its low faces, before that vector is overwritten. */
INLINE void start_tile_with(shape s, int way, origin from, const bl_operator *op, const bl_row *row,
                            tile t, flows *state) {
    const int n = s.n;
    const size_t last = row_vectors(op) - 1;
    const double *source = row->source;
    const double *share = row->prefetch;
    const double *table = op->flux[BL_LANE].matrix[way];
    const vec beta = splat(from.beta);
    vec face[BL_MAX_NODES];
    splat_all(n, op->basis.face[way], face);
    for (size_t v = t.begin; v < t.end; v++) {
        const double *own = source + vector_at(v, cell_nodes(s));
        const double *coming = share + vector_at(v, cell_lines(s));
        const double *next = source + vector_at(v + (v < last), cell_nodes(s));
        const double *base = from.base + vector_at(v - t.begin, cell_nodes(s));
        double *f = t.f + vector_at(v - t.begin, cell_nodes(s));
        vec matrix[BL_MAX_NODES * BL_MAX_NODES];
        look_up(table, BL_LANE, n * n, v, row->cell, matrix);
        for (int first = 0; first < cell_lines(s); first += layer_lines(s)) {
            vec *carry = state->carry[way] + first;
            const double *speed = state->speed[BL_LANE][way] + first;
            OPAQUE(own);
            OPAQUE(f);
            OPAQUE(speed);
            UNROLL for (int k = 0; k < layer_lines(s); k++) {
                prefetch(s, BL_LANE, coming, k);
                vec nodes[BL_MAX_NODES];
                UNROLL for (int q = 0; q < n; q++) nodes[q] = load(own + (k * n + q) * BL_LANES);
                line l = line_of(n, nodes);
                const line ahead = way == BL_HIGH ? l : load_line(n, next + k * n * BL_LANES, 1);
                const vec trace = weigh(n, &ahead, face);
                vec upwind =
                    way == BL_HIGH ? shift_up(carry[k], trace) : shift_down(carry[k], trace);
                carry[k] = trace;
                if (way == BL_LOW && __builtin_expect(v == last, 0))
                    upwind = choose(lanes_before((int)v * WIDTH, op->layout.count[BL_LANE] - 1),
                                    upwind, splat(row->flow[BL_LANE][way].faces[first + k]));
                l.drop[0] = l.first - upwind;
                const vec line_speed = splat(speed[k]);
                UNROLL for (int q = 0; q < n; q++) {
                    if (from.blends) {
                        const vec old = load(base + (k * n + q) * BL_LANES);
                        nodes[q] = madd(beta, nodes[q] - old, old);
                    }
                    store(f + (k * n + q) * BL_LANES,
                          add_change(n, matrix, q, line_speed, &l, nodes[q]));
                }
            }
            own += layer_nodes(s) * BL_LANES;
            coming += layer_lines(s) * BL_LANES;
            next += layer_nodes(s) * BL_LANES;
            base += layer_nodes(s) * BL_LANES;
            f += layer_nodes(s) * BL_LANES;
        }
    }
}

/* Fills the tile with the Runge-Kutta blend and the flow along the lanes. */
INLINE void start_tile(shape s, const bl_operator *op, const bl_row *row, tile t, flows *state) {
    origin from = {row->source != row->base, row->base + vector_at(t.begin, cell_nodes(s)),
                   row->beta};
    const bl_directions ways = row->directions[BL_LANE];
    if (ways >> BL_LOW & 1) {
        if (from.blends)
            start_tile_with(s, BL_LOW, (origin){true, from.base, from.beta}, op, row, t, state);
        else
            start_tile_with(s, BL_LOW, (origin){false, from.base, 0}, op, row, t, state);
        if (!(ways >> BL_HIGH & 1)) return;
        from = (origin){true, t.f, 0};
    }
    if (from.blends)
        start_tile_with(s, BL_HIGH, (origin){true, from.base, from.beta}, op, row, t, state);
    else
        start_tile_with(s, BL_HIGH, (origin){false, from.base, 0}, op, row, t, state);
}

/* Adds a flow from row to row to the tile, and puts the sum in `sums`, laid out as the tile is. */
INLINE void add_cross_flow(shape s, int slot, bool from_cells, int way, const bl_operator *op,
                           const bl_row *row, tile t, const flows *state, double *sums) {
    const int n = s.n;
    const int step = node_step(s, slot);
    const bl_flow flow = row->flow[slot][way];
    const double *source = row->source;
    const double *share = row->prefetch;
    const double *lane_table = op->flux[slot].speed[BL_LANE];
    vec matrix[BL_MAX_NODES * BL_MAX_NODES];
    vec face[BL_MAX_NODES];
    look_up(op->flux[slot].matrix[way], slot, n * n, 0, row->cell, matrix);
    splat_all(n, op->basis.face[way], face);
    for (size_t v = t.begin; v < t.end; v++) {
        const double *own = source + vector_at(v, cell_nodes(s));
        const double *coming = share + vector_at(v, cell_lines(s));
        const double *in = from_cells ? flow.cells + vector_at(v, cell_nodes(s))
                                      : flow.faces + vector_in(v, (size_t)flow.faces_step);
        double *out = flow.out + vector_at(v, cell_lines(s));
        const double *f = t.f + vector_at(v - t.begin, cell_nodes(s));
        double *sum = sums + vector_at(v - t.begin, cell_nodes(s));
        const double *speed = state->speed[slot][way];
        vec lane_speed[BL_MAX_NODES];
        look_up(lane_table, BL_LANE, n, v, row->cell, lane_speed);
        for (int layer = 0; layer < s.layers; layer++) {
            OPAQUE(own);
            OPAQUE(in);
            OPAQUE(sum);
            OPAQUE(f);
            UNROLL for (int k = 0; k < layer_lines(s); k++) {
                prefetch(s, slot, coming, k);
                const int start = line_start(s, slot, k) * BL_LANES;
                line l = load_line(n, own + start, step);
                if (from_cells) {
                    const line other = load_line(n, in + start, step);
                    l.drop[0] = l.first - weigh(n, &other, face);
                } else {
                    l.drop[0] = l.first - load(in + k * BL_LANES);
                    store(out + k * BL_LANES, weigh(n, &l, face));
                }
                const vec line_speed = lane_speed[k % n] * splat(speed[k / n]);
                UNROLL for (int q = 0; q < n; q++) {
                    const int node = start + q * step * BL_LANES;
                    store(sum + node, add_change(n, matrix, q, line_speed, &l, load(f + node)));
                }
            }
            own += layer_nodes(s) * BL_LANES;
            coming += layer_lines(s) * BL_LANES;
            in += (from_cells ? layer_nodes(s) : layer_lines(s)) * BL_LANES;
            out += layer_lines(s) * BL_LANES;
            f += layer_nodes(s) * BL_LANES;
            sum += layer_nodes(s) * BL_LANES;
            speed += s.middle;
        }
    }
}

INLINE void add_cross_flows(shape s, int slot, const bl_operator *op, const bl_row *row, tile t,
                            const flows *state, double *sums) {
    for (unsigned ways = row->directions[slot]; ways; ways &= ways - 1) {
        const int way = first_way(ways);
        double *to = ways & (ways - 1) ? t.f : sums;
        if (row->flow[slot][way].cells)
            add_cross_flow(s, slot, true, way, op, row, t, state, to);
        else
            add_cross_flow(s, slot, false, way, op, row, t, state, to);
    }
}

/* Puts the tile's unlimited values in the row's target. The last loop writes them there. */
INLINE void transport_tile(shape s, const bl_operator *op, const bl_row *row, tile t,
                           flows *state) {
    double *target = row->target + vector_at(t.begin, cell_nodes(s));
    start_tile(s, op, row, t, state);
    if (s.middle > 1) add_cross_flows(s, BL_MIDDLE, op, row, t, state, t.f);
    add_cross_flows(s, BL_OUTER, op, row, t, state, target);
    if (row->directions[BL_OUTER]) return;
    for (size_t v = 0; v < t.end - t.begin; v++) {
        ROLLED for (int node = 0; node < cell_nodes(s); node++) {
            const size_t at = vector_at(v, cell_nodes(s)) + node * BL_LANES;
            store(target + at, load(t.f + at));
        }
    }
}

#endif
