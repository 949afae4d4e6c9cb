/* The speeds of a row's lines, and what leaves through its ends. At rest they are products of the
 * geometry's factors, and in moving matter the row has its own. */
#ifndef BL_SOLVER_TUNED_SPEEDS_H
#define BL_SOLVER_TUNED_SPEEDS_H

#include "solver/tuned/shape.h"

INLINE int first_way(unsigned ways) {
    return ways >> BL_LOW & 1 ? BL_LOW : BL_HIGH;
}

INLINE bool in_moving_matter(shape s, const bl_operator *op) {
    return s.fluxes == 3 && s.energy != BL_MIDDLE && __builtin_expect(!!op->moving.lane_speed, 0);
}

/* The factors of a flux's speed that the rows of a slab share, at each outer node. */
typedef struct {
    double value[BL_MAX_NODES];
} slab_factors;

INLINE int nodes_across(shape s, int slot, int other) {
    return other == slot ? 1 : slot_nodes(s, other);
}

INLINE void find_slab_speeds(shape s, const bl_operator *op, int slot, const int cell[],
                             double scale, slab_factors *slab) {
    const bl_flux_tables *flux = &op->flux[slot];
    if (slot != BL_LANE && flux->lane_directions >> BL_LOW & 1) scale = -scale;
    scale *= flux->speed[BL_BATCH][cell[BL_BATCH]];
    slab->value[0] = scale;
    if (slot == BL_OUTER || !has_slot(s, BL_OUTER)) return;
    UNROLL for (int o = 0; o < s.n; o++) slab->value[o] =
        scale * flux->speed[BL_OUTER][(size_t)cell[BL_OUTER] * s.n + o];
}

INLINE void keep_one_direction(int count, int direction, double speed[]) {
    ROLLED for (int j = 0; j < count; j++) if (!(bl_direction_of(speed[j]) >> direction & 1))
        speed[j] = 0;
}

/* With the middle's factors too: one for each line along the lanes, or for n lines across them. */
INLINE void find_row_speeds(shape s, const bl_operator *op, int slot, const int cell[],
                            const slab_factors *slab, double *speed) {
    const int count = nodes_across(s, slot, BL_MIDDLE);
    double factor[BL_MAX_NODES];
    UNROLL for (int m = 0; m < count; m++) factor[m] =
        slot == BL_MIDDLE || !has_slot(s, BL_MIDDLE)
            ? 1
            : op->flux[slot].speed[BL_MIDDLE][(size_t)cell[BL_MIDDLE] * count + m];
    UNROLL for (int o = 0; o < nodes_across(s, slot, BL_OUTER); o++) {
        const double product = slab->value[o];
        UNROLL for (int m = 0; m < count; m++) speed[o * count + m] = product * factor[m];
    }
}

/* One flow or none along each slot. A row whose lines flow both ways along a slot takes a round for
 * each way, with the other lines' speeds zero. A speed includes beta dt. */
enum { NO_WAY = -1 };

typedef struct {
    _Alignas(64) double speed[BL_MAX_LINES]; /* of each line along the lanes */
    /* Across the lanes, n successive lines share K times their speed but for its lane factor. */
    double matrix[BL_FLUX_SLOTS - BL_MIDDLE][BL_MAX_NODES * MAX_ENTRIES];
    vec carry[BL_MAX_LINES]; /* the face values along the lanes, from vector to vector */
    int way[BL_FLUX_SLOTS];
} round_of_flows;

typedef struct {
    slab_factors slab_speed[BL_FLUX_SLOTS];
    int rounds;
    round_of_flows round[2];
} flows;

INLINE void start_run(shape s, const bl_operator *op, const bl_row_update *row, flows *state) {
    state->rounds = 1;
    UNROLL for (int slot = 0; slot < BL_FLUX_SLOTS; slot++) {
        if (!has_slot(s, slot)) continue;
        const bl_directions ways = row->directions[slot];
        state->round[0].way[slot] = ways ? first_way(ways) : NO_WAY;
        state->round[1].way[slot] = ways == BL_BOTH_WAYS ? BL_HIGH : NO_WAY;
        if (ways == BL_BOTH_WAYS) state->rounds = 2;
        find_slab_speeds(s, op, slot, row->cell, row->beta * row->dt, &state->slab_speed[slot]);
    }
}

/* The weighted flow out through one end of the row, whose face values are in a lane of `carry`. */
INLINE bl_amount end_flux(shape s, int way, const bl_operator *op, const bl_row_update *row,
                          const round_of_flows *round) {
    bl_amount sum = {0};
    if (row->outflow_weight[way][BL_PARTICLES] == 0) return sum;
    const size_t lane = way == BL_HIGH ? ((size_t)op->layout.count[BL_LANE] - 1) % WIDTH : 0;
    double f[BL_MAX_LINES];
    UNROLL for (int k = 0; k < cell_lines(s); k++) f[k] = round->carry[k][lane];
    if (__builtin_expect(row->directions[BL_LANE] == BL_BOTH_WAYS, 0))
        UNROLL for (int k = 0; k < cell_lines(s); k++) if (round->speed[k] == 0) f[k] = 0;
    bl_amount *const *area = op->flux[BL_LANE].area.along;
    const int count = slot_nodes(s, BL_MIDDLE);
    if (in_moving_matter(s, op)) {
        const bl_amount *own = op->moving.lane_area + bl_row_number(op, row->cell) * cell_lines(s);
        UNROLL for (int k = 0; k < cell_lines(s); k++) sum += own[k] * f[k];
    } else {
        const bl_amount *middle = area[BL_MIDDLE] + (size_t)row->cell[BL_MIDDLE] * count;
        const bl_amount *outer = area[BL_OUTER] + (size_t)row->cell[BL_OUTER] * s.n;
        UNROLL for (int o = 0; o < slot_nodes(s, BL_OUTER); o++) {
            bl_amount plane = middle[0] * f[o * count];
            UNROLL for (int m = 1; m < count; m++) plane += middle[m] * f[o * count + m];
            sum = o ? sum + outer[o] * plane : outer[o] * plane;
        }
    }
    sum *= row->outflow_weight[way] * area[BL_BATCH][row->cell[BL_BATCH]];
    return way == BL_HIGH ? sum : -sum;
}

/* Returns the weighted outflow through the row's low end. */
INLINE bl_amount start_along(shape s, const bl_operator *op, const bl_row_update *row,
                             const flows *state, round_of_flows *round) {
    const int way = round->way[BL_LANE];
    if (way == NO_WAY) { /* it is still taken as a rising flow, for its blend */
        for (int k = 0; k < cell_lines(s); k++) round->carry[k] = splat(round->speed[k] = 0);
        return (bl_amount){0};
    }
    if (in_moving_matter(s, op))
        scale_all(cell_lines(s), row->beta * row->dt,
                  op->moving.lane_speed + bl_row_number(op, row->cell) * cell_lines(s),
                  round->speed);
    else
        find_row_speeds(s, op, BL_LANE, row->cell, &state->slab_speed[BL_LANE], round->speed);
    if (__builtin_expect(state->rounds > 1, 0))
        keep_one_direction(cell_lines(s), way, round->speed);
    if (way == BL_HIGH) {
        const double *entering = row->flow[BL_LANE][way].faces;
        UNROLL for (int k = 0; k < cell_lines(s); k++) round->carry[k] = splat(entering[k]);
        return (bl_amount){0};
    }
    const double *source = row->source;
    const range bounds = bounds_of(op);
    vec face[BL_MAX_NODES];
    splat_all(s.n, op->basis.face[BL_LOW], face);
    UNROLL for (int k = 0; k < cell_lines(s); k++) {
        const line l = load_line(s.n, source + k * s.n * BL_LANES, 1);
        round->carry[k] = leaving_value(s, BL_LANE, &l, face, bounds);
    }
    return end_flux(s, BL_LOW, op, row, round);
}

INLINE void start_across(shape s, int slot, const bl_operator *op, const bl_row_update *row,
                         const flows *state, round_of_flows *round) {
    if (!has_slot(s, slot) || round->way[slot] == NO_WAY) return;
    const int way = round->way[slot];
    const int entries = matrix_entries(s, slot);
    const int groups = cell_lines(s) / s.n;
    double *scaled = round->matrix[slot - BL_MIDDLE];
    if (in_moving_matter(s, op)) {
        scale_all(groups * entries, row->beta * row->dt,
                  op->moving.matrix[slot][way] + bl_row_number(op, row->cell) * groups * entries,
                  scaled);
        return;
    }
    const double *matrix = op->flux[slot].matrix[way] + (size_t)row->cell[slot] * entries;
    double speed[BL_MAX_NODES] = {0};
    find_row_speeds(s, op, slot, row->cell, &state->slab_speed[slot], speed);
    if (__builtin_expect(state->rounds > 1, 0)) keep_one_direction(groups, way, speed);
    UNROLL for (int group = 0; group < groups; group++)
        scale_all(entries, speed[group], matrix, scaled + group * entries);
}

/* These two return the weighted outflow through the row's low end, and through its high one. */
INLINE bl_amount start_row(shape s, const bl_operator *op, const bl_row_update *row, flows *state) {
    bl_amount outflow = {0};
    ROLLED for (int k = 0; k < state->rounds; k++) {
        start_across(s, BL_MIDDLE, op, row, state, &state->round[k]);
        start_across(s, BL_OUTER, op, row, state, &state->round[k]);
        outflow += start_along(s, op, row, state, &state->round[k]);
    }
    return outflow;
}

INLINE bl_amount end_row(shape s, const bl_operator *op, const bl_row_update *row,
                         const flows *state) {
    if (!(row->directions[BL_LANE] >> BL_HIGH & 1)) return (bl_amount){0};
    return end_flux(s, BL_HIGH, op, row, &state->round[row->directions[BL_LANE] == BL_BOTH_WAYS]);
}

#endif
