/* The tuned kernel: one fused pass over a row, vectorised across its cells. This file is compiled
 * once for each instruction set, and its core once for each dimension and degree. */
#include "solver/tuned/limiter.h"
#include "solver/tuned/marks.h"
#include "solver/tuned/transport.h"

/* Each stage fetches its share of a coming row, so that memory stays busy through all of them. */
INLINE void prefetch(shape s, const bl_row *row, site at) {
    const int stages = s.n < BL_MAX_STAGES ? s.n : BL_MAX_STAGES;
    const int lines = (layer_nodes(s) + stages - 1) / stages;
    if (at.i % BL_LANES != 0) return;
    const double *from = row->prefetch + ((bl_index)at.i * s.layers + at.layer * BL_LANES) * lines;
    UNROLL for (int k = 0; k < lines; k++) __builtin_prefetch(from + k * BL_LANES, 0, 2);
}

INLINE void blend(shape s, const bl_row *row, bl_index start, vec f[]) {
    UNROLL for (int node = 0; node < layer_nodes(s); node++) f[node] =
        load(row->source + start + node * BL_LANES);
    if (s.n == 1 || row->source == row->base) return;
    const vec beta = splat(row->beta);
    UNROLL for (int node = 0; node < layer_nodes(s); node++) {
        const vec base = load(row->base + start + node * BL_LANES);
        f[node] = madd(beta, f[node] - base, base);
    }
}

INLINE void advance_row(shape s, const bl_operator *op, const bl_row *row, bl_record *record) {
    const int count = op->layout.count[BL_LANE];
    flows state;
    start_flows(s, op, row, &state);
    range stored = {load(record->f_min), load(record->f_max)};
    int marked = 0;
    for (int i = 0; i < count; i += WIDTH) {
        double *target = row->target + vector_at(i, cell_nodes(s));
        range nodes = no_range();
        range checked = no_range();
        _Pragma("GCC unroll 1") for (int layer = 0; layer < s.layers; layer++) {
            const site at = {i, layer, i + WIDTH >= count};
            const int first = layer * layer_nodes(s) * BL_LANES;
            vec f[MAX_LAYER_NODES];
            prefetch(s, row, at);
            blend(s, row, vector_at(i, cell_nodes(s)) + first, f);
            add_flows(s, op, row, at, &state, f);
            UNROLL for (int node = 0; node < layer_nodes(s); node++)
                store(target + first + node * BL_LANES, f[node]);
            nodes = joined(nodes, node_range(s, f));
            if (s.n > 1 && op->scheme.limiter) checked = joined(checked, face_range(s, op, f));
        }
        if (s.n > 2 && op->scheme.limiter) checked = widen_to_points(s, op, target, checked);
        checked = joined(checked, nodes);
        const bool padded = i + WIDTH > count;
        if (padded) {
            const mask real = lanes_before(i, count);
            checked = (range){choose(real, checked.low, splat(INFINITY)),
                              choose(real, checked.high, splat(-INFINITY))};
        }
        if (op->scheme.limiter && bits(below(checked.low, splat(op->scheme.f_min)) |
                                       below(splat(op->scheme.f_max), checked.high))) {
            nodes = limit(s, op, i, row->cell, checked, nodes, target, record,
                          record->marks + (bl_index)marked * MARKS_SIZE);
            record->marked[marked++] = i;
        }
        if (padded) {
            const mask real = lanes_before(i, count);
            nodes =
                (range){choose(real, nodes.low, stored.low), choose(real, nodes.high, stored.high)};
        }
        stored = joined(nodes, stored);
    }
    store(record->f_min, stored.low);
    store(record->f_max, stored.high);
    if (marked > 0) add_marks(&op->layout, row->cell, record, marked);
}

#define SPECIALISE(name, ...)                                                                      \
    static void advance_##name(const bl_operator *op, const bl_row *row, bl_record *record) {      \
        advance_row((shape){__VA_ARGS__}, op, row, record);                                        \
    }                                                                                              \
    static void trace_##name(const bl_operator *op, int slot, int side, const double *row,         \
                             double *faces) {                                                      \
        trace_row((shape){__VA_ARGS__}, op, slot, side, row, faces);                               \
    }                                                                                              \
    static double flux_##name(const bl_operator *op, int slot, int direction,                      \
                              const int cell[BL_SLOTS], const double *faces, bl_index step) {      \
        return face_flux((shape){__VA_ARGS__}, op, slot, direction, cell, faces, step);            \
    }

#define KERNEL(name)                                                                               \
    { advance_##name, trace_##name, flux_##name }

SPECIALISE(degree0, 1, 1, 1)
SPECIALISE(degree1_2d, 2, 1, 1)
SPECIALISE(degree1_3d, 2, 2, 1)
SPECIALISE(degree1_4d, 2, 2, 2)
SPECIALISE(degree2_2d, 3, 1, 1)
SPECIALISE(degree2_3d, 3, 3, 1)
SPECIALISE(degree2_4d, 3, 3, 3)
SPECIALISE(degree3_2d, 4, 1, 1)
SPECIALISE(degree3_3d, 4, 4, 1)
SPECIALISE(degree3_4d, 4, 4, 4)

bl_kernel BL_KERNEL(const bl_layout *layout) {
    static const bl_kernel kernels[BL_MAX_NODES][BL_MAX_AXES - 1] = {
        {KERNEL(degree0), KERNEL(degree0), KERNEL(degree0)},
        {KERNEL(degree1_2d), KERNEL(degree1_3d), KERNEL(degree1_4d)},
        {KERNEL(degree2_2d), KERNEL(degree2_3d), KERNEL(degree2_4d)},
        {KERNEL(degree3_2d), KERNEL(degree3_3d), KERNEL(degree3_4d)},
    };
    const bl_grid *grid = layout->domain->grid;
    return kernels[grid->basis.n - 1][grid->dims - 2];
}
