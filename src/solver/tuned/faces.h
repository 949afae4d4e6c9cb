/* A row's values on the faces of its cells, for the halo, mirrors and the balances. */
#ifndef BL_SOLVER_TUNED_FACES_H
#define BL_SOLVER_TUNED_FACES_H

#include "solver/tuned/shape.h"

/* Only one lane is wanted, so each line is loaded into the first. */
INLINE void trace_end(shape s, const bl_operator *op, int side, const double *row, double *faces) {
    const size_t cell = side == BL_HIGH ? (size_t)op->layout.count[BL_LANE] - 1 : 0;
    const double *end = row + vector_at(cell / WIDTH, cell_nodes(s)) + cell % WIDTH;
    vec face[BL_MAX_NODES];
    splat_all(s.n, op->basis.face[side], face);
    for (int k = 0; k < cell_lines(s); k++) {
        vec nodes[BL_MAX_NODES];
        UNROLL for (int p = 0; p < s.n; p++) nodes[p] = splat(end[(k * s.n + p) * BL_LANES]);
        const line l = line_of(s.n, nodes);
        faces[k] = leaving_value(s, BL_LANE, &l, face, bounds_of(op))[0];
    }
}

INLINE void trace_across(shape s, const bl_operator *op, int slot, int side, const double *row,
                         double *faces) {
    vec face[BL_MAX_NODES];
    splat_all(s.n, op->basis.face[side], face);
    const int step = node_step(s, slot);
    const range bounds = bounds_of(op);
    for (size_t v = 0; v < row_vectors(op); v++) {
        const double *from = row + vector_at(v, cell_nodes(s));
        double *to = faces + vector_at(v, cell_lines(s));
        ROLLED for (int node = 0; node < cell_nodes(s); node += step * s.n) {
            ROLLED for (int k = 0; k < step; k++, to += BL_LANES) {
                const line l = load_line(s.n, from + (node + k) * BL_LANES, step);
                store(to, leaving_value(s, slot, &l, face, bounds));
            }
        }
    }
}

INLINE void trace_row(shape s, const bl_operator *op, int slot, int side, const double *row,
                      double *faces) {
    if (slot == BL_LANE)
        trace_end(s, op, side, row, faces);
    else
        trace_across(s, op, slot, side, row, faces);
}

#endif
