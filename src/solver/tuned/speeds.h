/* The speeds of a row's lines, which are products of the geometry's factors. */
#ifndef BL_SOLVER_TUNED_SPEEDS_H
#define BL_SOLVER_TUNED_SPEEDS_H

#include "solver/tuned/shape.h"

INLINE int first_way(unsigned ways) {
    return ways >> BL_LOW & 1 ? BL_LOW : BL_HIGH;
}

/* Each of `count` products times each of a cell's factors along `other`. Returns the new count. */
INLINE int spread(shape s, int slot, int other, double *const table[BL_SLOTS], const int cell[],
                  int count, const double *from, double *to) {
    const bool absent = other == slot || (slot_nodes(s, other) == 1 && s.n > 1);
    const int n = absent ? 1 : slot_nodes(s, other);
    double factor[BL_MAX_NODES];
    UNROLL for (int q = 0; q < n; q++) factor[q] =
        absent ? 1 : table[other][(size_t)cell[other] * n + q];
    UNROLL for (int j = count - 1; j >= 0; j--) {
        const double product = from[j];
        UNROLL for (int q = 0; q < n; q++) to[j * n + q] = product * factor[q];
    }
    return count * n;
}

/* The part of a flux's factors that the rows of a slab share, times `scale`. */
typedef struct {
    double value[BL_MAX_NODES * BL_MAX_NODES];
} slab_factors;

INLINE void find_slab_factors(shape s, const bl_flux_tables *flux, double *const table[BL_SLOTS],
                              int slot, const int cell[], double scale, slab_factors *slab) {
    double product[BL_MAX_NODES];
    product[0] = slot != BL_LANE && flux->lane_directions >> BL_LOW & 1 ? -scale : scale;
    const int count = spread(s, slot, BL_PASSIVE, table, cell, 1, product, product);
    spread(s, slot, BL_OUTER, table, cell, count, product, slab->value);
}

/* The rest but for the lane's: one for each line along the lanes, or for n lines across them. If
 * the lines are `mixed`, those that do not flow in `direction` get zero. */
INLINE void find_row_factors(shape s, double *const table[BL_SLOTS], int slot, int direction,
                             bool mixed, const int cell[], const slab_factors *slab,
                             double *result) {
    const int count = spread(s, slot, BL_MIDDLE, table, cell,
                             s.layers * (slot == BL_OUTER ? 1 : s.n), slab->value, result);
    if (__builtin_expect(!mixed, 1)) return;
    ROLLED for (int j = 0; j < count; j++) if (!(bl_direction_of(result[j]) >> direction & 1))
        result[j] = 0;
}

/* One flow or none along each slot. A row whose lines flow both ways along a slot takes a round for
 * each way, with the other lines' speeds zero. A speed includes beta dt. */
enum { NO_WAY = -1 };

typedef struct {
    _Alignas(64) double speed[BL_MAX_LINES]; /* of each line along the lanes */
    /* Across the lanes, n successive lines share K times their speed but for its lane factor. */
    double matrix[BL_FLUX_SLOTS - BL_MIDDLE][(BL_MAX_LINES * BL_MAX_NODES)];
    vec carry[BL_MAX_LINES]; /* the face values along the lanes, from vector to vector */
    int way[BL_FLUX_SLOTS];
} round_of_flows;

typedef struct {
    slab_factors slab_speed[BL_FLUX_SLOTS], slab_area;
    int rounds;
    round_of_flows round[2];
} flows;

INLINE void start_run(shape s, const bl_operator *op, const bl_row *row, flows *state) {
    const bl_flux_tables *flux = op->flux;
    state->rounds = 1;
    UNROLL for (int slot = 0; slot < BL_FLUX_SLOTS; slot++) {
        if (slot_nodes(s, slot) == 1) continue;
        const bl_directions ways = row->directions[slot];
        state->round[0].way[slot] = ways ? first_way(ways) : NO_WAY;
        state->round[1].way[slot] = ways == BL_BOTH_WAYS ? BL_HIGH : NO_WAY;
        if (ways == BL_BOTH_WAYS) state->rounds = 2;
        find_slab_factors(s, &flux[slot], flux[slot].speed, slot, row->cell, row->beta * row->dt,
                          &state->slab_speed[slot]);
    }
    find_slab_factors(s, flux, flux->area, BL_LANE, row->cell, 1, &state->slab_area);
}

/* The gauged flow out through one end of the row, whose face values are in one lane of `carry`. */
INLINE double end_flux(shape s, int way, const bl_operator *op, const bl_row *row,
                       const flows *state, const vec carry[]) {
    if (row->gauge[way] == 0) return 0;
    double area[BL_MAX_LINES];
    find_row_factors(s, op->flux[BL_LANE].area, BL_LANE, way, state->rounds > 1, row->cell,
                     &state->slab_area, area);
    const size_t lane = way == BL_HIGH ? ((size_t)op->layout.count[BL_LANE] - 1) % WIDTH : 0;
    double sum[2] = {0};
    UNROLL for (int k = 0; k < cell_lines(s); k++) sum[k % 2] += area[k] * carry[k][lane];
    return (way == BL_HIGH ? row->gauge[way] : -row->gauge[way]) * (sum[0] + sum[1]);
}

/* Returns the gauged outflow through the row's low end. */
INLINE double start_along(shape s, const bl_operator *op, const bl_row *row, const flows *state,
                          round_of_flows *round) {
    const int way = round->way[BL_LANE];
    if (way == NO_WAY) { /* it is still taken as a rising flow, for its blend */
        for (int k = 0; k < cell_lines(s); k++) round->carry[k] = splat(round->speed[k] = 0);
        return 0;
    }
    find_row_factors(s, op->flux[BL_LANE].speed, BL_LANE, way, state->rounds > 1, row->cell,
                     &state->slab_speed[BL_LANE], round->speed);
    if (way == BL_HIGH) {
        const double *entering = row->flow[BL_LANE][way].faces;
        UNROLL for (int k = 0; k < cell_lines(s); k++) round->carry[k] = splat(entering[k]);
        return 0;
    }
    const double *source = row->source;
    vec face[BL_MAX_NODES];
    splat_all(s.n, op->basis.face[BL_LOW], face);
    UNROLL for (int k = 0; k < cell_lines(s); k++) {
        const line l = load_line(s.n, source + k * s.n * BL_LANES, 1);
        round->carry[k] = weigh(s.n, &l, face);
    }
    return end_flux(s, BL_LOW, op, row, state, round->carry);
}

INLINE void start_across(shape s, int slot, const bl_operator *op, const bl_row *row,
                         const flows *state, round_of_flows *round) {
    if (slot_nodes(s, slot) == 1 || round->way[slot] == NO_WAY) return;
    const int way = round->way[slot];
    const int entries = s.n * s.n;
    const double *matrix = op->flux[slot].matrix[way] + (size_t)row->cell[slot] * entries;
    double speed[BL_MAX_LINES];
    find_row_factors(s, op->flux[slot].speed, slot, way, state->rounds > 1, row->cell,
                     &state->slab_speed[slot], speed);
    UNROLL for (int group = 0; group < cell_lines(s) / s.n; group++)
        scale_all(entries, speed[group], matrix, round->matrix[slot - BL_MIDDLE] + group * entries);
}

/* These two return the gauged outflow through the row's low end, and through its high one. */
INLINE double start_row(shape s, const bl_operator *op, const bl_row *row, flows *state) {
    double outflow = 0;
    ROLLED for (int k = 0; k < state->rounds; k++) {
        start_across(s, BL_MIDDLE, op, row, state, &state->round[k]);
        start_across(s, BL_OUTER, op, row, state, &state->round[k]);
        outflow += start_along(s, op, row, state, &state->round[k]);
    }
    return outflow;
}

INLINE double end_row(shape s, const bl_operator *op, const bl_row *row, const flows *state) {
    if (!(row->directions[BL_LANE] >> BL_HIGH & 1)) return 0;
    const round_of_flows *round = &state->round[row->directions[BL_LANE] == BL_BOTH_WAYS];
    return end_flux(s, BL_HIGH, op, row, state, round->carry);
}

#endif
