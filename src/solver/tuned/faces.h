/* A row's values on the faces of its cells, for the halo and the particle balance. */
#ifndef BL_SOLVER_TUNED_FACES_H
#define BL_SOLVER_TUNED_FACES_H

#include "solver/tuned/speeds.h"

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
        faces[k] = weigh(s.n, &l, face)[0];
    }
}

INLINE void trace_across(shape s, const bl_operator *op, int slot, int side, const double *row,
                         double *faces) {
    vec face[BL_MAX_NODES];
    splat_all(s.n, op->basis.face[side], face);
    const int step = node_step(s, slot);
    for (size_t v = 0; v < row_vectors(op); v++) {
        const double *from = row + vector_at(v, cell_nodes(s));
        double *to = faces + vector_at(v, cell_lines(s));
        ROLLED for (int node = 0; node < cell_nodes(s); node += step * s.n) {
            ROLLED for (int k = 0; k < step; k++, to += BL_LANES) {
                const line l = load_line(s.n, from + (node + k) * BL_LANES, step);
                store(to, weigh(s.n, &l, face));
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

/* Zero for the lines that do not flow in `direction`. */
INLINE void find_areas(shape s, const bl_flux_tables *flux, int slot, int direction,
                       const int cell[], double area[]) {
    slab_factors slab;
    find_slab_factors(s, flux, flux->area, slot, cell, 1, &slab);
    find_row_factors(s, flux->area, slot, direction, true, cell, &slab, area);
}

INLINE double flux_across(shape s, const bl_operator *op, int slot, int direction, const int cell[],
                          const double *faces, bl_index faces_step) {
    const bl_flux_tables *flux = &op->flux[slot];
    double area[BL_MAX_LINES];
    find_areas(s, flux, slot, direction, cell, area);
    vec sum = {0};
    for (size_t v = 0; v < row_vectors(op); v++) {
        const double *f = faces + vector_in(v, (size_t)faces_step);
        vec lane_area[BL_MAX_NODES];
        look_up(flux->area[BL_LANE], BL_LANE, s.n, v, cell, lane_area);
        ROLLED for (int k = 0; k < cell_lines(s) / s.n; k++) {
            vec part = {0};
            UNROLL for (int q = 0; q < s.n; q++) part =
                madd(lane_area[q], load(f + (k * s.n + q) * BL_LANES), part);
            sum = madd(splat(area[k]), part, sum);
        }
    }
    double total = 0;
    for (int lane = 0; lane < WIDTH; lane++) total += sum[lane];
    return total;
}

INLINE double face_flux(shape s, const bl_operator *op, int slot, int direction, const int cell[],
                        const double *faces, bl_index faces_step) {
    double total = 0;
    if (slot == BL_LANE) {
        double area[BL_MAX_LINES];
        find_areas(s, &op->flux[slot], BL_LANE, direction, cell, area);
        for (int k = 0; k < cell_lines(s); k++) total += area[k] * faces[k];
    } else if (slot == BL_MIDDLE && s.middle == s.n) {
        total = flux_across(s, op, BL_MIDDLE, direction, cell, faces, faces_step);
    } else {
        total = flux_across(s, op, BL_OUTER, direction, cell, faces, faces_step);
    }
    return direction == BL_HIGH ? total : -total;
}

#endif
