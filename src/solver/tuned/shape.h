/* The arithmetic of a cell's shape. Every argument but the data is a literal once inlined. */
#ifndef BL_SOLVER_TUNED_SHAPE_H
#define BL_SOLVER_TUNED_SHAPE_H

#include "solver/kernel.h"
#include "solver/tuned/vector.h"

/* A cell is `layers` layers along the passive slot. No line leaves its layer, and the loops over a
 * layer's n x middle x n nodes are unrolled. */
typedef struct {
    int n, middle, layers;
} shape;

INLINE int layer_lines(shape s) {
    return s.n * s.middle;
}
INLINE int layer_nodes(shape s) {
    return s.n * layer_lines(s);
}
INLINE int cell_lines(shape s) {
    return s.layers * layer_lines(s);
}
INLINE int cell_nodes(shape s) {
    return s.layers * layer_nodes(s);
}

INLINE int slot_nodes(shape s, int slot) {
    return slot == BL_MIDDLE ? s.middle : slot == BL_PASSIVE ? s.layers : s.n;
}

/* The distance between the nodes of a line, and its first node. */
INLINE int node_step(shape s, int slot) {
    return slot == BL_LANE ? 1 : slot == BL_MIDDLE ? s.n : layer_lines(s);
}

INLINE int line_start(shape s, int slot, int line) {
    const int step = node_step(s, slot);
    return line / step * step * s.n + line % step;
}

/* Where a row's vector number v starts, in an array whose blocks are `step` doubles apart. */
INLINE size_t vector_in(size_t v, size_t step) {
    return v / (BL_LANES / WIDTH) * step + v % (BL_LANES / WIDTH) * WIDTH;
}

/* The same, with `entries` values for each cell. */
INLINE size_t vector_at(size_t v, int entries) {
    return vector_in(v, (size_t)entries * BL_LANES);
}

INLINE size_t row_vectors(const bl_operator *op) {
    return ((size_t)op->layout.count[BL_LANE] + WIDTH - 1) / WIDTH;
}

/* A line of nodes: its first, and how far each other one falls short of that. These are the
 * differences of operator.h with their sign turned, which lets a subtraction read from memory. */
typedef struct {
    vec first, drop[BL_MAX_NODES];
} line;

INLINE line line_of(int n, const vec *f) {
    line l = {.first = f[0]};
    UNROLL for (int p = 1; p < n; p++) l.drop[p] = l.first - f[p];
    return l;
}

INLINE line load_line(int n, const double *f, int step) {
    vec nodes[BL_MAX_NODES];
    UNROLL for (int p = 0; p < n; p++) nodes[p] = load(f + p * step * BL_LANES);
    return line_of(n, nodes);
}

/* A mean or a point value, from weights that add up to 1. It is exact on constants. */
INLINE vec weigh(int n, const line *l, const vec weight[]) {
    vec sum = l->first;
    UNROLL for (int p = 1; p < n; p++) sum = msub(weight[p], l->drop[p], sum);
    return sum;
}

INLINE void splat_all(int n, const double *from, vec to[]) {
    UNROLL for (int p = 0; p < n; p++) to[p] = splat(from[p]);
}

/* `entries` vectors of a table along a slot: at vector v of the lanes, or at the row's cell. */
INLINE void look_up(const double *table, int slot, int entries, size_t v, const int cell[],
                    vec to[]) {
    table += slot == BL_LANE ? vector_at(v, entries) : (size_t)cell[slot] * entries;
    UNROLL for (int e = 0; e < entries; e++) to[e] =
        slot == BL_LANE ? load(table + e * BL_LANES) : splat(table[e]);
}

/* A run of a row's vectors that fits in the first-level cache. The kernel takes it through one
 * short loop for each flow and then the limiter, with the new values waiting in `f`. */
enum { TILE_NODES = 96 };

typedef struct {
    size_t begin, end;
    double *f; /* laid out as the row is from `begin` */
} tile;

INLINE size_t tile_vectors(shape s) {
    return (size_t)(cell_nodes(s) < TILE_NODES ? TILE_NODES / cell_nodes(s) : 1) *
           (BL_LANES / WIDTH);
}

/* The products over the slots other than `slot` and the lane's of a flux's factors, times `scale`,
 * for each line. If the lines are `mixed`, those that do not flow in `direction` get zero. */
INLINE void cross_products(shape s, const bl_flux_tables *flux, double *const table[BL_SLOTS],
                           int slot, int direction, bool mixed, const int cell[], double scale,
                           double *result) {
    double product[BL_MAX_LINES];
    int count = 1;
    product[0] = slot != BL_LANE && flux->lane_directions >> BL_LOW & 1 ? -scale : scale;
    UNROLL for (int other = BL_PASSIVE; other >= BL_MIDDLE; other--) {
        const int n = slot_nodes(s, other);
        if (other == slot || (n == 1 && s.n > 1)) continue;
        const double *factor = table[other] + (size_t)cell[other] * n;
        UNROLL for (int j = count - 1; j >= 0; j--) {
            UNROLL for (int q = n - 1; q >= 0; q--) product[j * n + q] = product[j] * factor[q];
        }
        count *= n;
    }
    UNROLL for (int j = 0; j < count; j++) result[j] = product[j];
    if (__builtin_expect(!mixed, 1)) return;
    ROLLED for (int j = 0; j < count; j++) if (!(bl_direction_of(result[j]) >> direction & 1))
        result[j] = 0;
}

#endif
