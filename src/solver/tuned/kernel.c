/* The tuned kernel: one fused pass over a row, vectorised across its cells. This file is compiled
 * once for each instruction set, and its core once for each dimension and degree. */
#include "solver/tuned/faces.h"
#include "solver/tuned/limiter.h"
#include "solver/tuned/marks.h"
#include "solver/tuned/transport.h"
#include "solver/tuned/upwind.h"

enum { MAX_TILE_VECTORS = TILE_NODES * BL_LANES / WIDTH };

INLINE range bounds_of(const bl_scheme *scheme) {
    return scheme->limiter ? (range){splat(scheme->f_min), splat(scheme->f_max)}
                           : (range){splat(-INFINITY), splat(INFINITY)};
}

/* What a row has stored, and the limiter's marks in it. */
typedef struct {
    range stored;
    int marked;
} findings;

/* The nodes' range, which the run's extrema need anyway, clears most vectors. The others are taken
 * together afterwards, which lets the processor overlap their long chains of dependent steps. */
INLINE void limit_tile(shape s, const bl_operator *op, const bl_row *row, tile t, bl_record *record,
                       findings *found) {
    const range bounds = bounds_of(&op->scheme);
    const vec overshoot = splat(op->overshoot);
    const size_t padded = (size_t)op->layout.count[BL_LANE] / WIDTH;
    double *target = row->target;
    const range *nodes = t.nodes;
    size_t doubtful[MAX_TILE_VECTORS];
    int count = 0;
    range stored = found->stored;
    for (size_t v = t.begin; v < t.end; v++) {
        const range r = nodes[v - t.begin];
        if (any_outside(envelope(r, overshoot), bounds) || v == padded)
            doubtful[count++] = v;
        else
            stored = joined(r, stored);
    }
    for (int k = 0; k < count; k++) {
        const size_t v = doubtful[k];
        double *f = target + vector_at(v, cell_nodes(s));
        ranges r = {nodes[v - t.begin], envelope(nodes[v - t.begin], overshoot)};
        if (v == padded) r = (ranges){real_lanes(op, v, r.nodes), real_lanes(op, v, r.checked)};
        if (any_outside(r.checked, bounds))
            r.checked = overlap(r.checked, checked_range(s, op, f, r.nodes, r.checked, bounds));
        if (any_outside(r.checked, bounds)) {
            double *marks =
                record->n_tallies ? record->marks + (bl_index)found->marked * MARKS_SIZE : NULL;
            r.nodes = limit(s, op, v, row->cell, &r, f, record, marks);
            if (marks) record->marked[found->marked++] = (int)v * WIDTH;
        }
        stored = joined(r.nodes, stored);
    }
    found->stored = stored;
}

/* At degree 0 the fluxes are done, and only the limiter is left. */
INLINE void advance_tiles(shape s, const bl_operator *op, const bl_row *row, flows *state,
                          bl_record *record) {
    range nodes[MAX_TILE_VECTORS];
    findings found = {{load(record->f_min), load(record->f_max)}, 0};
    const size_t vectors = row_vectors(op);
    for (tile t = {.nodes = nodes}; t.begin < vectors; t.begin = t.end) {
        t.end = t.begin + tile_vectors(s) < vectors ? t.begin + tile_vectors(s) : vectors;
        if (s.n > 1)
            transport_tile(s, op, row, t, state);
        else
            for (size_t v = t.begin; v < t.end; v++)
                nodes[v - t.begin] = node_range(s, row->target + vector_at(v, 1));
        limit_tile(s, op, row, t, record, &found);
    }
    store(record->f_min, found.stored.low);
    store(record->f_max, found.stored.high);
    if (found.marked > 0) add_marks(&op->layout, row->cell, record, found.marked);
}

/* Only round-off takes a cell mean out of bounds, so this is seldom called. */
static __attribute__((noinline)) void limit_means(const bl_operator *op, bl_row *row,
                                                  bl_record *record) {
    do advance_tiles((shape){1, 1, 1}, op, row, NULL, record);
    while (bl_row_next(row));
}

/* No row reads another's new values, so the limiter can wait until the run is done. */
INLINE double advance_means(const bl_operator *op, bl_row *row, bl_record *record) {
    range stored;
    const double outflow = transport_means(op, row, record->marks, &stored);
    if (any_outside(stored, bounds_of(&op->scheme))) {
        limit_means(op, row, record);
    } else {
        store(record->f_min, least(stored.low, load(record->f_min)));
        store(record->f_max, most(stored.high, load(record->f_max)));
    }
    return outflow;
}

INLINE double advance_run(shape s, const bl_operator *op, bl_row *row, bl_record *record) {
    if (s.n == 1) return advance_means(op, row, record);
    double outflow = 0;
    flows state;
    start_run(s, op, row, &state);
    do {
        outflow += start_row(s, op, row, &state);
        advance_tiles(s, op, row, &state, record);
        outflow += end_row(s, op, row, &state);
    } while (s.middle > 1 && bl_row_next(row));
    return outflow;
}

#define SPECIALISE(name, ...)                                                                      \
    static double advance_##name(const bl_operator *op, bl_row *row, bl_record *record) {          \
        return advance_run((shape){__VA_ARGS__}, op, row, record);                                 \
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
