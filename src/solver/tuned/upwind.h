/* Degree 0. With one value a cell, the loops of transport.h would cost more to enter than to run,
 * so here they are fused. The arithmetic is theirs, and no row flows both ways. */
#ifndef BL_SOLVER_TUNED_UPWIND_H
#define BL_SOLVER_TUNED_UPWIND_H

#include "solver/tuned/limiter.h"
#include "solver/tuned/transport.h"

/* A flow from row to row. A cell's face values are its own value, so cells serve as faces. */
typedef struct {
    const double *in, *lane_speed;
    size_t in_step;
    double *out;
    vec rate;
} crossing;

INLINE double row_speed(const bl_operator *op, const bl_row *row, int slot, double *const table[],
                        double scale) {
    double speed = 0;
    cross_products((shape){1, 1, 1}, &op->flux[slot], table, slot, 0, false, row->cell, scale,
                   &speed);
    return speed;
}

INLINE crossing crossing_of(const bl_operator *op, const bl_row *row, int slot, double *spare) {
    const bl_flux_tables *flux = &op->flux[slot];
    if (!row->directions[slot]) return (crossing){row->source, flux->speed[BL_LANE], 0, spare, {0}};
    const int way = first_way(row->directions[slot]);
    const bl_flow *flow = &row->flow[slot][way];
    const double speed = row_speed(op, row, slot, flux->speed, row->dt);
    return (crossing){flow->cells ? flow->cells : flow->faces, flux->speed[BL_LANE],
                      (size_t)flow->faces_step, flow->out,
                      splat(speed * flux->matrix[way][row->cell[slot]])};
}

INLINE vec add_crossing(const crossing *c, size_t v, vec own, vec f) {
    const vec drop = own - load(c->in + vector_in(v, c->in_step));
    store(c->out + vector_at(v, 1), own);
    return msub(c->rate * load(c->lane_speed + vector_at(v, 1)), drop, f);
}

/* Returns the range of the new values. */
INLINE range upwind_row(int way, bool has_middle, const bl_operator *op, const bl_row *row,
                        double *spare) {
    const bool flows_along = row->directions[BL_LANE] != 0;
    const vec entering = splat(flows_along ? row->flow[BL_LANE][way].faces[0] : 0);
    const vec speed =
        splat(flows_along ? row_speed(op, row, BL_LANE, op->flux[BL_LANE].speed, row->dt) : 0);
    const crossing middle = has_middle ? crossing_of(op, row, BL_MIDDLE, spare) : (crossing){0};
    const crossing outer = crossing_of(op, row, BL_OUTER, spare);
    const double *matrix = op->flux[BL_LANE].matrix[way];
    const double *source = row->source;
    const double *coming = row->prefetch;
    double *target = row->target;
    const int count = op->layout.count[BL_LANE];
    const size_t last = row_vectors(op) - 1;
    range stored = no_range();
    vec before = entering;
    UNROLL for (int at_end = 0; at_end < 2; at_end++) {
        for (size_t v = at_end ? last : 0; v < last + at_end; v++) {
            const size_t at = vector_at(v, 1);
            const vec own = load(source + at);
            vec upwind = way == BL_HIGH ? shift_up(before, own)
                         : at_end       ? choose(lanes_before((int)v * WIDTH, count - 1),
                                                 shift_down(own, own), entering)
                                        : shift_down(own, load(source + vector_at(v + 1, 1)));
            vec f = msub(speed, load(matrix + at) * (own - upwind), own);
            if (has_middle) f = add_crossing(&middle, v, own, f);
            f = add_crossing(&outer, v, own, f);
            __builtin_prefetch(coming + at, 0, 2);
            store(target + at, f);
            stored = joined(at_end ? real_lanes(op, v, (range){f, f}) : (range){f, f}, stored);
            before = own;
        }
    }
    return stored;
}

/* As a kernel's `advance`, up to the limiter. */
INLINE double transport_means(const bl_operator *op, const bl_row *row, double *spare,
                              range *stored) {
    const bool has_middle = op->layout.axis[BL_MIDDLE] >= 0;
    const bl_directions ways = row->directions[BL_LANE];
    const int way = first_way(ways);
    const double leaving =
        way == BL_HIGH ? row->source[op->layout.count[BL_LANE] - 1] : -row->source[0];
    const double outflow =
        row_speed(op, row, BL_LANE, op->flux[BL_LANE].area, row->gauge[way] * leaving);
    if (way == BL_HIGH)
        *stored = has_middle ? upwind_row(BL_HIGH, true, op, row, spare)
                             : upwind_row(BL_HIGH, false, op, row, spare);
    else
        *stored = has_middle ? upwind_row(BL_LOW, true, op, row, spare)
                             : upwind_row(BL_LOW, false, op, row, spare);
    return outflow;
}

#endif
