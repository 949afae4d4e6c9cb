/* Degree 0. With one value a cell, a row takes little longer than starting it, so it has a leaner
 * loop than that of tile.h. It is for matter at rest, where no row flows both ways. */
#ifndef BL_SOLVER_TUNED_UPWIND_H
#define BL_SOLVER_TUNED_UPWIND_H

#include "solver/tuned/limiter.h"
#include "solver/tuned/speeds.h"

/* The factors of a flux's speed that are the same all along a run, times dt. */
INLINE double run_speed(shape s, const bl_operator *op, const bl_row_update *row, int slot) {
    shared_factors shared;
    find_shared_factors(s, op, slot, row->cell, row->dt, &shared);
    return shared.value[0];
}

/* A flow from row to row. A cell's face values are its own value, so cells serve as faces. Its
 * rate is `factor` times the row's entry in `table`. */
typedef struct {
    const double *in, *lane_speed, *table;
    double *out;
    size_t in_step;
    bl_index in_stride, out_stride; /* from row to row */
    bool handed_on;                 /* each row takes what the one before left */
    double factor;
} crossing;

INLINE crossing crossing_of(shape s, const bl_operator *op, const bl_row_update *row, int slot) {
    const bl_flux_tables *flux = &op->flux[slot];
    const int along = run_slot(s);
    if (!row->directions[slot])
        return (crossing){row->source, flux->speed[BL_LANE], op->share[along], .out = row->spare};
    const int way = bl_first_way(row->directions[slot]);
    const bl_flow *flow = &row->flow[slot][way];
    const double factor = run_speed(s, op, row, slot);
    return (crossing){flow->cells ? flow->cells : flow->faces,
                      flux->speed[BL_LANE],
                      slot == along ? flux->matrix[way] : flux->speed[along],
                      flow->out,
                      (size_t)flow->faces_step,
                      flow->cells ? row->run.source : row->run.faces[slot],
                      slot == along ? 0 : row->run.out,
                      slot == along && !flow->cells,
                      slot == along ? factor : factor * flux->matrix[way][row->cell[slot]]};
}

INLINE void move_crossing(crossing *c) {
    c->in = c->handed_on ? c->out : c->in + c->in_stride;
    c->in_step = c->handed_on ? BL_LANES : c->in_step;
    c->out += c->out_stride;
}

INLINE vec add_crossing(const crossing *c, vec rate, size_t v, vec own, vec f) {
    const vec drop = own - load(c->in + vector_in(v, c->in_step));
    store(c->out + vector_at(v, 1), own);
    return msub(rate * load(c->lane_speed + vector_at(v, 1)), drop, f);
}

/* What changes from row to row of a run. */
typedef struct {
    const double *source, *coming, *entering;
    double *target;
    crossing middle, outer;
    int cell;
} means;

/* Returns the range of the new values. */
INLINE range upwind_row(shape s, int way, const bl_operator *op, const means *m, double lane_speed,
                        range stored) {
    const bool has_middle = has_slot(s, BL_MIDDLE);
    const vec entering = splat(*m->entering);
    const vec speed = splat(lane_speed * op->flux[BL_LANE].speed[run_slot(s)][m->cell]);
    const vec middle = splat(has_middle ? m->middle.factor * m->middle.table[m->cell] : 0);
    const vec outer = splat(m->outer.factor * m->outer.table[m->cell]);
    const double *matrix = op->flux[BL_LANE].matrix[way];
    const int count = op->layout.count[BL_LANE];
    const size_t last = row_vectors(op) - 1;
    vec before = entering;
    UNROLL for (int at_end = 0; at_end < 2; at_end++) {
        for (size_t v = at_end ? last : 0; v < last + at_end; v++) {
            const size_t at = vector_at(v, 1);
            const vec own = load(m->source + at);
            vec upwind = way == BL_HIGH ? shift_up(before, own)
                         : at_end       ? choose(lanes_before((int)v * WIDTH, count - 1),
                                                 shift_down(own, own), entering)
                                        : shift_down(own, load(m->source + vector_at(v + 1, 1)));
            vec f = msub(speed, load(matrix + at) * (own - upwind), own);
            if (has_middle) f = add_crossing(&m->middle, middle, v, own, f);
            f = add_crossing(&m->outer, outer, v, own, f);
            __builtin_prefetch(m->coming + at, 0, 2);
            store(m->target + at, f);
            stored =
                joined(at_end ? only_in(real_lanes(op, v), (range){f, f}) : (range){f, f}, stored);
            before = own;
        }
    }
    return stored;
}

INLINE bl_amount upwind_run(shape s, int way, const bl_operator *restrict op,
                            const bl_row_update *row, range *stored) {
    const int along = run_slot(s);
    const bl_row_run run = row->run;
    const bool has_flow = row->directions[BL_LANE] != 0;
    const double speed = has_flow ? run_speed(s, op, row, BL_LANE) : 0;
    bl_amount *const *area = op->flux[BL_LANE].area.along;
    const bl_amount weight = row->outflow_weight[way] * area[BL_BATCH][row->cell[BL_BATCH]] *
                             area[bl_other_slot(along)][row->cell[bl_other_slot(along)]];
    const size_t end = way == BL_HIGH ? (size_t)op->layout.count[BL_LANE] - 1 : 0;
    means m = {row->source,
               row->prefetch,
               has_flow ? row->flow[BL_LANE][way].faces : row->source,
               row->target,
               has_slot(s, BL_MIDDLE) ? crossing_of(s, op, row, BL_MIDDLE) : (crossing){0},
               crossing_of(s, op, row, BL_OUTER),
               row->cell[along]};
    range all = no_range();
    bl_amount leaving = {0};
    for (int more = run.more;; more--) {
        leaving += area[along][m.cell] * m.source[end];
        all = upwind_row(s, way, op, &m, speed, all);
        if (more == 0) break;
        m.cell += run.step;
        m.source += run.source;
        m.target += run.target;
        m.coming += run.base;
        m.entering += has_flow ? run.faces[BL_LANE] : 0;
        if (has_slot(s, BL_MIDDLE)) move_crossing(&m.middle);
        move_crossing(&m.outer);
    }
    *stored = all;
    return (way == BL_HIGH ? weight : -weight) * leaving;
}

/* As a kernel's `transport`, up to the limiter. */
INLINE bl_amount upwind_means(const bl_operator *op, const bl_row_update *row, range *stored) {
    const shape with_middle = {1, 3, BL_NO_SLOT};
    const shape without = {1, 2, BL_NO_SLOT};
    const bool has_middle = op->layout.axis[BL_MIDDLE] >= 0;
    if (bl_first_way(row->directions[BL_LANE]) == BL_HIGH)
        return has_middle ? upwind_run(with_middle, BL_HIGH, op, row, stored)
                          : upwind_run(without, BL_HIGH, op, row, stored);
    return has_middle ? upwind_run(with_middle, BL_LOW, op, row, stored)
                      : upwind_run(without, BL_LOW, op, row, stored);
}

#endif
