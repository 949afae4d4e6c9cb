/* The kernel, vectorised across the cells of a row. This file is compiled once for each instruction
 * set, and its core once for each shape of a cell. */
#include "solver/tuned/collide.h"
#include "solver/tuned/faces.h"
#include "solver/tuned/tile.h"
#include "solver/tuned/upwind.h"

typedef bl_amount round_taker(const bl_operator *op, const bl_row_update *row, round_kind round,
                              bl_record *record);

INLINE bl_amount take_rounds(round_taker *take, const bl_operator *op, const bl_row_update *row,
                             bl_record *record) {
    if (!bl_row_flows_both_ways(row)) return take(op, row, ONLY_ROUND, record);
    const bl_amount outflow = take(op, row, FIRST_ROUND, record);
    return outflow + take(op, row, SECOND_ROUND, record);
}

#define APART static __attribute__((noinline))

#define SPECIALISE(name, ...)                                                                      \
    APART void limit_##name(const bl_operator *op, const tile *t, bl_record *record) {             \
        limit_tile((shape){__VA_ARGS__}, op, t, record);                                           \
    }                                                                                              \
    APART bl_amount round_##name(const bl_operator *op, const bl_row_update *row,                  \
                                 round_kind round, bl_record *record) {                            \
        return transport_run((shape){__VA_ARGS__}, limit_##name, op, row, round, record);          \
    }                                                                                              \
    static bl_amount transport_##name(const bl_operator *op, const bl_row_update *row,             \
                                      bl_record *record) {                                         \
        return take_rounds(round_##name, op, row, record);                                         \
    }                                                                                              \
    static bl_amount collide_##name(const bl_operator *op, const bl_site *site,                    \
                                    bl_record *record) {                                           \
        return collide_site((shape){__VA_ARGS__}, limit_##name, op, site, record);                 \
    }                                                                                              \
    static void trace_##name(const bl_operator *op, int slot, int side, const double *row,         \
                             double *faces) {                                                      \
        trace_row((shape){__VA_ARGS__}, op, slot, side, row, faces);                               \
    }

#define SPECIALISE_NODES(n)                                                                        \
    SPECIALISE(n##_by_1, n, 1, BL_NO_SLOT)                                                         \
    SPECIALISE(n##_by_2, n, 2, BL_NO_SLOT)                                                         \
    SPECIALISE(n##_by_3, n, 3, BL_NO_SLOT)                                                         \
    SPECIALISE(n##_energy_in_lanes, n, 3, BL_LANE)                                                 \
    SPECIALISE(n##_energy_in_middle, n, 3, BL_MIDDLE)

#define KERNEL(name)                                                                               \
    { transport_##name, collide_##name, trace_##name }

#define KERNELS(n)                                                                                 \
    {                                                                                              \
        KERNEL(n##_by_1), KERNEL(n##_by_2), KERNEL(n##_by_3), KERNEL(n##_energy_in_lanes),         \
            KERNEL(n##_energy_in_middle)                                                           \
    }

SPECIALISE(means, 1, 3, BL_NO_SLOT)
SPECIALISE_NODES(2)
SPECIALISE_NODES(3)
SPECIALISE_NODES(4)

/* Only round-off takes a cell mean out of bounds, so this is seldom called. */
APART void limit_run(const bl_operator *op, const bl_row_update *row, bl_record *record) {
    tile t = {.slot = bl_layout_run_slot(&op->layout), .rows = 1};
    memcpy(t.cell, row->cell, sizeof t.cell);
    for (int k = 0; k <= row->run.more; k++, t.cell[t.slot] += row->run.step) {
        t.values = row->target + k * row->run.target;
        for (t.begin = 0; t.begin < row_vectors(op); t.begin++) {
            const vec f = load(t.values + vector_at(t.begin, 1));
            t.end = t.begin + 1;
            t.lanes[0] = (uint8_t)bits(real_lanes(op, t.begin));
            t.nodes[0] = (range){f, f};
            limit_means(op, &t, record);
        }
    }
}

/* Degree 0 at rest. No row reads another's new values, so the limiter can wait for the run's end.
 */
static bl_amount transport_at_rest(const bl_operator *op, const bl_row_update *row,
                                   bl_record *record) {
    range stored;
    const bl_amount outflow = upwind_means(op, row, &stored);
    if (any_outside(stored, bounds_of(op)))
        limit_run(op, row, record);
    else
        widen_extrema(stored, record);
    return outflow;
}

bl_kernel BL_KERNEL(const bl_operator *op) {
    static const bl_kernel kernels[][5] = {KERNELS(2), KERNELS(3), KERNELS(4)};
    if (op->basis.n == 1)
        return (bl_kernel){op->moving.lane_speed ? transport_means : transport_at_rest,
                           collide_means, trace_means};
    const int *axis = op->layout.axis;
    const int fluxes = 1 + (axis[BL_OUTER] >= 0) + (axis[BL_MIDDLE] >= 0);
    return kernels[op->basis.n - 2]
                  [op->clipped_slot == BL_NO_SLOT ? fluxes - 1 : 3 + op->clipped_slot];
}
