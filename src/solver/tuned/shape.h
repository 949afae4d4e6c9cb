/* The arithmetic of a cell's shape. Every argument but the data is a literal once inlined. */
#ifndef BL_SOLVER_TUNED_SHAPE_H
#define BL_SOLVER_TUNED_SHAPE_H

#include "solver/kernel.h"
#include "solver/tuned/vector.h"

/* A cell is `layers` layers along the passive slot. No line leaves its layer, so the kernel keeps
 * one layer of n x middle x n nodes in registers at a time. */
typedef struct {
    int n, middle, layers;
} shape;

enum { MAX_LAYER_NODES = BL_MAX_NODES * BL_MAX_NODES * BL_MAX_NODES };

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

/* Where the vector of lane cells from i starts, in an array of `entries` a cell. */
INLINE bl_index vector_at(int i, bl_index entries) {
    return (bl_index)((unsigned)i / BL_LANES) * entries * BL_LANES + (unsigned)i % BL_LANES;
}

/* A line of nodes, as its first and the others' differences from it. */
typedef struct {
    vec first, d[BL_MAX_NODES];
} line;

INLINE line line_of(int n, const vec *f, int step) {
    line l = {.first = f[0]};
    UNROLL for (int p = 1; p < n; p++) l.d[p] = f[p * step] - l.first;
    return l;
}

INLINE line load_line(int n, const double *f, int step) {
    vec nodes[BL_MAX_NODES];
    UNROLL for (int p = 0; p < n; p++) nodes[p] = load(f + p * step * BL_LANES);
    return line_of(n, nodes, 1);
}

/* A mean or a point value, from weights that add up to 1. It is exact on constants. */
INLINE vec weigh(int n, const line *l, const vec weight[]) {
    vec sum = l->first;
    UNROLL for (int p = 1; p < n; p++) sum = madd(weight[p], l->d[p], sum);
    return sum;
}

INLINE void splat_all(int n, const double *from, vec to[]) {
    UNROLL for (int p = 0; p < n; p++) to[p] = splat(from[p]);
}

/* `entries` vectors of a table along a slot: at the lane cells from i, or the row's cell. */
INLINE void look_up(const double *table, int slot, int entries, int i, const int cell[], vec to[]) {
    UNROLL for (int e = 0; e < entries; e++) to[e] =
        slot == BL_LANE ? load(table + vector_at(i, entries) + e * BL_LANES)
                        : splat(table[(bl_index)cell[slot] * entries + e]);
}

/* The products over the slots other than `slot` and the lane's of a flux's factors, times `scale`,
 * for the lines that flow in `direction`; zero for the other lines. */
INLINE void cross_products(shape s, const bl_flux_tables *flux, double *const table[BL_SLOTS],
                           int slot, int direction, const int cell[], double scale,
                           double product[]) {
    int count = 1;
    product[0] = flux->lane_directions >> BL_LOW & 1 ? -scale : scale;
    UNROLL for (int other = BL_MIDDLE; other < BL_SLOTS; other++) {
        const int n = slot_nodes(s, other);
        if (other == slot || (n == 1 && !table[other])) continue;
        const double *factor = table[other] + (bl_index)cell[other] * n;
        UNROLL for (int q = n - 1; q >= 0; q--) {
            UNROLL for (int j = 0; j < count; j++) product[q * count + j] = product[j] * factor[q];
        }
        count *= n;
    }
    const double sign = direction == BL_HIGH ? 1 : -1;
    for (int j = 0; j < count; j++) product[j] = sign * product[j] > 0 ? product[j] : 0;
}

#endif
