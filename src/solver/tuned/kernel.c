/* The tuned kernel: one fused pass over a row, vectorised across its cells. This file is compiled
 * once for each instruction set, and its core once for each dimension and degree. */
#include "solver/tuned/faces.h"
#include "solver/tuned/limiter.h"
#include "solver/tuned/marks.h"
#include "solver/tuned/transport.h"

enum { MAX_TILE_VECTORS = TILE_NODES * BL_LANES / WIDTH };

/* Each stage fetches its share of a coming row, so that memory stays busy through all of them. */
INLINE void prefetch(shape s, const double *share, size_t v, int layer) {
    const int stages = s.n < BL_MAX_STAGES ? s.n : BL_MAX_STAGES;
    const int lines = (layer_nodes(s) + stages - 1) / stages;
    if (v % (BL_LANES / WIDTH) != 0) return;
    const double *from = share + (v * WIDTH * s.layers + layer * BL_LANES) * lines;
    UNROLL for (int k = 0; k < lines; k++) __builtin_prefetch(from + k * BL_LANES, 0, 2);
}

/* The vectors of a tile in which some cell breaks a bound. They are limited together afterwards,
 * which lets the processor overlap their long chains of dependent steps. */
typedef struct {
    int count;
    size_t vector[MAX_TILE_VECTORS];
    ranges found[MAX_TILE_VECTORS];
} offenders;

INLINE range real_lanes(const bl_operator *op, size_t v, range r) {
    const mask real = lanes_before((int)v * WIDTH, op->layout.count[BL_LANE]);
    return (range){choose(real, r.low, splat(INFINITY)), choose(real, r.high, splat(-INFINITY))};
}

/* Stores the tile in the row's target, and widens `stored` by the vectors that need no limiting. */
INLINE void check_tile(shape s, const bl_operator *op, const bl_row *row, tile t, range *stored,
                       offenders *list) {
    const bool limiter = op->scheme.limiter;
    const bool points = s.n > 2 && limiter && op->scheme.rule == BL_RULE_PAPER;
    const range bounds = limiter ? (range){splat(op->scheme.f_min), splat(op->scheme.f_max)}
                                 : (range){splat(-INFINITY), splat(INFINITY)};
    const size_t padded = (size_t)op->layout.count[BL_LANE] / WIDTH;
    const double *coming = row->prefetch;
    double *target = row->target;
    vec face[2][BL_MAX_NODES];
    splat_all(s.n, op->basis.face[BL_LOW], face[BL_LOW]);
    splat_all(s.n, op->basis.face[BL_HIGH], face[BL_HIGH]);
    range seen = *stored;
    int count = 0;
    for (size_t v = t.begin; v < t.end; v++) {
        const double *cells = t.f + vector_at(v - t.begin, cell_nodes(s));
        const double *f = cells;
        double *to = target + vector_at(v, cell_nodes(s));
        ranges r = {no_range(), no_range()};
        for (int layer = 0; layer < s.layers; layer++) {
            OPAQUE(f);
            OPAQUE(to);
            prefetch(s, coming, v, layer);
            const range faces = s.n > 1 && limiter ? face_range(s, face, f) : no_range();
            const range nodes = copy_layer(s, f, to);
            r.nodes = s.layers > 1 ? joined(r.nodes, nodes) : nodes;
            r.checked = s.layers > 1 ? joined(r.checked, faces) : faces;
            f += layer_nodes(s) * BL_LANES;
            to += layer_nodes(s) * BL_LANES;
        }
        r.checked = s.n > 1 ? joined(r.checked, r.nodes) : r.nodes;
        if (points) r.checked = widen_to_points(s, op, cells, r.checked);
        if (__builtin_expect(v == padded, 0))
            r = (ranges){real_lanes(op, v, r.nodes), real_lanes(op, v, r.checked)};
        if (any_outside(r.checked, bounds)) {
            list->vector[count] = v;
            list->found[count++] = r;
        } else {
            seen = joined(r.nodes, seen);
        }
    }
    *stored = seen;
    list->count = count;
}

INLINE void advance_row(shape s, const bl_operator *op, const bl_row *row, bl_record *record) {
    _Alignas(64) double f[BL_MAX_CELL_NODES * BL_LANES];
    offenders list;
    flows state;
    start_flows(s, op, row, &state);
    range stored = {load(record->f_min), load(record->f_max)};
    int marked = 0;
    const size_t vectors = row_vectors(op);
    for (tile t = {.f = f}; t.begin < vectors; t.begin = t.end) {
        t.end = t.begin + tile_vectors(s) < vectors ? t.begin + tile_vectors(s) : vectors;
        start_tile(s, op, row, t, &state);
        if (s.middle == s.n) add_cross_flows(s, BL_MIDDLE, op, row, t, &state);
        add_cross_flows(s, BL_OUTER, op, row, t, &state);
        check_tile(s, op, row, t, &stored, &list);
        for (int k = 0; k < list.count; k++) {
            const size_t v = list.vector[k];
            double *marks = record->n_tallies ? record->marks + (bl_index)marked * MARKS_SIZE : NULL;
            const range nodes = limit(s, op, v, row->cell, &list.found[k],
                                      row->target + vector_at(v, cell_nodes(s)), record, marks);
            stored = joined(nodes, stored);
            if (marks) record->marked[marked++] = (int)v * WIDTH;
        }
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
