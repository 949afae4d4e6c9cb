/* The kernel, vectorised across the cells of a row. This file is compiled once for each instruction
 * set, and its core once for each shape of a cell. */
#include "solver/tuned/collide.h"
#include "solver/tuned/faces.h"
#include "solver/tuned/tile.h"
#include "solver/tuned/upwind.h"

INLINE bl_amount transport_run(shape s, limiter *limit, const bl_operator *op, bl_row_update *row,
                               bl_record *record) {
    bl_amount outflow = {0};
    range nodes[MAX_TILE_VECTORS];
    flows state;
    start_run(s, op, row, &state);
    do {
        outflow += start_row(s, op, row, &state);
        findings found = open_findings(record);
        for (tile t = {.nodes = nodes}; t.begin < row_vectors(op); t.begin = t.end) {
            t.end = tile_end(s, op, t.begin);
            transport_tile(s, op, row, t, &state);
            limit_tile(s, limit, op, row->cell, row->target, t, record, &found);
        }
        close_findings(op, row->cell, &found, record);
        outflow += end_row(s, op, row, &state);
    } while (has_slot(s, BL_MIDDLE) && bl_row_next(row));
    return outflow;
}

#define SPECIALISE(name, ...)                                                                      \
    static __attribute__((noinline)) void limit_##name(const bl_operator *op, const doubts *list,  \
                                                       bl_record *record, findings *found) {       \
        limit_doubtful((shape){__VA_ARGS__}, op, list, record, found);                             \
    }                                                                                              \
    static bl_amount transport_##name(const bl_operator *op, bl_row_update *row,                   \
                                      bl_record *record) {                                         \
        return transport_run((shape){__VA_ARGS__}, limit_##name, op, row, record);                 \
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
static __attribute__((noinline)) void limit_run(const bl_operator *op, bl_row_update *row,
                                                bl_record *record) {
    const shape s = {1, 3, BL_NO_SLOT};
    do {
        findings found = open_findings(record);
        for (size_t v = 0; v < row_vectors(op); v++) {
            range nodes = node_range(s, row->target + vector_at(v, 1));
            limit_tile(s, limit_means, op, row->cell, row->target, (tile){v, v + 1, &nodes}, record,
                       &found);
        }
        close_findings(op, row->cell, &found, record);
    } while (bl_row_next(row));
}

/* Degree 0 at rest. No row reads another's new values, so the limiter can wait for the run's end.
 */
static bl_amount transport_at_rest(const bl_operator *op, bl_row_update *row, bl_record *record) {
    range stored;
    const bl_amount outflow = upwind_means(op, row, record->marks, &stored);
    if (any_outside(stored, bounds_of(op))) {
        limit_run(op, row, record);
    } else {
        store(record->f_min, least(stored.low, load(record->f_min)));
        store(record->f_max, most(stored.high, load(record->f_max)));
    }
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
