/* The arithmetic of a cell's shape. Every argument but the data is a literal once inlined. */
#ifndef BL_SOLVER_TUNED_SHAPE_H
#define BL_SOLVER_TUNED_SHAPE_H

#include "solver/kernel.h"
#include "solver/tuned/range.h"

/* A cell has n nodes along each of `fluxes` slots, and the loops over them are unrolled. `energy`
 * is the operator's clipped_slot. */
typedef struct {
    int n, fluxes, energy;
} shape;

INLINE bool has_slot(shape s, int slot) {
    return slot == BL_LANE || s.fluxes > (slot == BL_OUTER ? 1 : 2);
}

INLINE int slot_nodes(shape s, int slot) {
    return has_slot(s, slot) ? s.n : 1;
}
INLINE int cell_lines(shape s) {
    return slot_nodes(s, BL_MIDDLE) * slot_nodes(s, BL_OUTER);
}
INLINE int cell_nodes(shape s) {
    return s.n * cell_lines(s);
}

/* Of K and, along the energy, X. */
enum { MAX_ENTRIES = BL_MAX_NODES * (BL_MAX_NODES + 1) };

INLINE int matrix_entries(shape s, int slot) {
    return s.n * (s.n + (slot == s.energy));
}

/* The distance between the nodes of a line, and its first node. */
INLINE int node_step(shape s, int slot) {
    return slot == BL_LANE ? 1 : slot == BL_MIDDLE ? s.n : s.n * slot_nodes(s, BL_MIDDLE);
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

INLINE range bounds_of(const bl_operator *op) {
    return (range){splat(op->f_min), splat(op->f_max)};
}

/* The value that leaves a line through the face whose basis values are `face`. */
INLINE vec leaving_value(shape s, int slot, const line *l, const vec face[], range bounds) {
    const vec value = weigh(s.n, l, face);
    return slot == s.energy ? clamped(value, bounds) : value;
}

INLINE void splat_all(int n, const double *from, vec to[]) {
    UNROLL for (int p = 0; p < n; p++) to[p] = splat(from[p]);
}

/* to = scale * from, four at a time. */
INLINE void scale_all(int count, double scale, const double *from, double *to) {
    typedef double four __attribute__((vector_size(32), aligned(8)));
    UNROLL for (int k = 0; k + 4 <= count; k += 4) * (four *)(to + k) =
        scale * *(const four *)(from + k);
    UNROLL for (int k = count / 4 * 4; k < count; k++) to[k] = scale * from[k];
}

/* `entries` vectors of a table along a slot: at vector v of the lanes, or at the row's cell. */
INLINE void look_up(const double *table, int slot, int entries, size_t v, const int cell[],
                    vec to[]) {
    table += slot == BL_LANE ? vector_at(v, entries) : (size_t)cell[slot] * entries;
    UNROLL for (int e = 0; e < entries; e++) to[e] =
        slot == BL_LANE ? load(table + e * BL_LANES) : splat(table[e]);
}

/* In several chains, so that the comparisons need not wait for one another. */
INLINE range node_range(shape s, const double *f) {
    const int chains = cell_nodes(s) < 4 ? 1 : s.n;
    range chain[BL_MAX_NODES];
    UNROLL for (int node = 0; node < cell_nodes(s); node++) {
        const range r = {load(f + node * BL_LANES), load(f + node * BL_LANES)};
        chain[node % chains] = node < chains ? r : joined(chain[node % chains], r);
    }
    UNROLL for (int k = 1; k < chains; k++) chain[0] = joined(chain[0], chain[k]);
    return chain[0];
}

INLINE bool fits_registers(shape s) {
    enum { REGISTER_NODES = 9 };
    return cell_nodes(s) <= REGISTER_NODES;
}

INLINE size_t fewer(size_t a, size_t b) {
    return a < b ? a : b;
}

#endif
