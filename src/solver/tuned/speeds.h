/* The speeds of a row's lines, and what leaves through its ends. At rest they are products of the
 * geometry's factors, and in moving matter the row has its own. */
#ifndef BL_SOLVER_TUNED_SPEEDS_H
#define BL_SOLVER_TUNED_SPEEDS_H

#include "solver/tuned/shape.h"

INLINE bool in_moving_matter(shape s, const bl_operator *op) {
    return s.fluxes == 3 && s.energy != BL_MIDDLE && __builtin_expect(!!op->moving.lane_speed, 0);
}

/* The slot along which the rows of a run follow one another. */
INLINE int run_slot(shape s) {
    return has_slot(s, BL_MIDDLE) ? BL_MIDDLE : BL_OUTER;
}

/* The factors of a flux's speed that the rows of a run share, at each outer node. */
typedef struct {
    double value[BL_MAX_NODES];
} shared_factors;

INLINE int shared_count(shape s, int slot) {
    return slot != BL_OUTER && has_slot(s, BL_MIDDLE) ? s.n : 1;
}

INLINE void find_shared_factors(shape s, const bl_operator *op, int slot, const int cell[],
                                double scale, shared_factors *shared) {
    const bl_flux_tables *flux = &op->flux[slot];
    if (slot != BL_LANE && flux->lane_directions >> BL_LOW & 1) scale = -scale;
    scale *= flux->speed[BL_BATCH][cell[BL_BATCH]];
    shared->value[0] = scale;
    if (slot == BL_OUTER || !has_slot(s, BL_MIDDLE)) return;
    UNROLL for (int o = 0; o < s.n; o++) shared->value[o] =
        scale * flux->speed[BL_OUTER][(size_t)cell[BL_OUTER] * s.n + o];
}

INLINE void keep_one_direction(int count, int direction, double speed[]) {
    UNROLL for (int j = 0; j < count; j++) speed[j] =
        direction == BL_HIGH ? (speed[j] > 0 ? speed[j] : 0) : (speed[j] < 0 ? speed[j] : 0);
}

/* With the row's own factors too: one for each line along the lanes, or for n lines across them. */
INLINE void find_row_speeds(shape s, const bl_operator *op, int slot, const int cell[],
                            const shared_factors *shared, double *restrict speed) {
    const int along = run_slot(s);
    const bool varies = slot != along && has_slot(s, along);
    const int count = varies ? s.n : 1;
    const double *factor = varies ? op->flux[slot].speed[along] + (size_t)cell[along] * s.n : NULL;
    UNROLL for (int o = 0; o < shared_count(s, slot); o++) {
        UNROLL for (int m = 0; m < count; m++) speed[o * count + m] =
            varies ? shared->value[o] * factor[m] : shared->value[o];
    }
}

/* One flow or none along each slot. A row whose lines flow both ways along a slot takes a round for
 * each way, with the other lines' speeds zero. A speed includes beta dt. */
enum { NO_WAY = -1 };

typedef struct {
    _Alignas(64) double speed[BL_MAX_LINES]; /* of each line along the lanes */
    /* Across the lanes, n successive lines share K times their speed but for its lane factor. */
    double matrix[BL_FLUX_SLOTS - BL_MIDDLE][BL_MAX_NODES * MAX_ENTRIES];
    shared_factors shared[BL_FLUX_SLOTS];
    double scale;
    int cell[BL_SLOTS];
    int way[BL_FLUX_SLOTS];
    bool both_ways[BL_FLUX_SLOTS];
} speeds;

INLINE void start_speeds(shape s, const bl_operator *op, const bl_row_update *row, int round,
                         speeds *found) {
    found->scale = row->beta * row->dt;
    memcpy(found->cell, row->cell, sizeof found->cell);
    UNROLL for (int slot = 0; slot < BL_FLUX_SLOTS; slot++) {
        if (!has_slot(s, slot)) continue;
        const bl_directions ways = row->directions[slot];
        found->both_ways[slot] = ways == BL_BOTH_WAYS;
        found->way[slot] = round == 0 && ways                   ? bl_first_way(ways)
                           : round == 1 && ways == BL_BOTH_WAYS ? BL_HIGH
                                                                : NO_WAY;
        if (!in_moving_matter(s, op))
            find_shared_factors(s, op, slot, row->cell, found->scale, &found->shared[slot]);
    }
}

/* With no flow it is still taken as a rising one, for its blend. */
INLINE void find_lane_speeds(shape s, const bl_operator *op, speeds *found) {
    const int lines = cell_lines(s);
    const int way = found->way[BL_LANE];
    if (__builtin_expect(way == NO_WAY, 0))
        UNROLL for (int k = 0; k < lines; k++) found->speed[k] = 0;
    else if (in_moving_matter(s, op))
        scale_all(lines, found->scale,
                  op->moving.lane_speed + bl_row_number(op, found->cell) * lines, found->speed);
    else
        find_row_speeds(s, op, BL_LANE, found->cell, &found->shared[BL_LANE], found->speed);
    if (__builtin_expect(found->both_ways[BL_LANE], 0))
        keep_one_direction(lines, way, found->speed);
}

INLINE void find_matrix(shape s, int slot, const bl_operator *op, speeds *found) {
    if (!has_slot(s, slot) || found->way[slot] == NO_WAY) return;
    const int way = found->way[slot];
    const int entries = matrix_entries(s, slot);
    const int groups = cell_lines(s) / s.n;
    double *scaled = found->matrix[slot - BL_MIDDLE];
    if (in_moving_matter(s, op)) {
        scale_all(groups * entries, found->scale,
                  op->moving.matrix[slot][way] + bl_row_number(op, found->cell) * groups * entries,
                  scaled);
        return;
    }
    const double *matrix = op->flux[slot].matrix[way] + (size_t)found->cell[slot] * entries;
    double speed[BL_MAX_NODES] = {0};
    find_row_speeds(s, op, slot, found->cell, &found->shared[slot], speed);
    if (__builtin_expect(found->both_ways[slot], 0)) keep_one_direction(groups, way, speed);
    UNROLL for (int group = 0; group < groups; group++)
        scale_all(entries, speed[group], matrix, scaled + group * entries);
}

/* For the row at found->cell. */
INLINE void find_speeds(shape s, const bl_operator *op, speeds *found) {
    find_lane_speeds(s, op, found);
    find_matrix(s, BL_MIDDLE, op, found);
    find_matrix(s, BL_OUTER, op, found);
}

/* The flow through one end of the row, but for the factors of its sheet and of that end. Its face
 * values are in one lane of `faces`. */
INLINE bl_amount end_flux(shape s, const bl_operator *op, const speeds *found, const vec faces[],
                          size_t lane) {
    bl_amount sum = {0};
    double f[BL_MAX_LINES];
    UNROLL for (int k = 0; k < cell_lines(s); k++) f[k] = faces[k][lane];
    if (__builtin_expect(found->both_ways[BL_LANE], 0))
        UNROLL for (int k = 0; k < cell_lines(s); k++) if (found->speed[k] == 0) f[k] = 0;
    if (in_moving_matter(s, op)) {
        const bl_amount *own =
            op->moving.lane_area + bl_row_number(op, found->cell) * cell_lines(s);
        UNROLL for (int k = 0; k < cell_lines(s); k++) sum =
            k ? sum + own[k] * f[k] : own[k] * f[k];
        return sum;
    }
    bl_amount *const *area = op->flux[BL_LANE].area.along;
    const int count = slot_nodes(s, BL_MIDDLE);
    const bl_amount *middle = area[BL_MIDDLE] + (size_t)found->cell[BL_MIDDLE] * count;
    const bl_amount *outer = area[BL_OUTER] + (size_t)found->cell[BL_OUTER] * s.n;
    UNROLL for (int o = 0; o < slot_nodes(s, BL_OUTER); o++) {
        bl_amount plane =
            has_slot(s, BL_MIDDLE) ? middle[0] * f[o * count] : (bl_amount){f[o], f[o]};
        UNROLL for (int m = 1; m < count; m++) plane += middle[m] * f[o * count + m];
        sum = o ? sum + outer[o] * plane : outer[o] * plane;
    }
    return sum;
}

#endif
