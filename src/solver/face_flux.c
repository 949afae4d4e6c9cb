#include "solver/face_flux.h"

#include "base/processor.h"

/* `nodes` are the layout's. */
BL_INLINE bl_amount flux_along_lanes(const bl_operator *op, const int nodes[], int direction,
                                     const int cell[], const double *faces) {
    bl_amount *const *table = op->flux[BL_LANE].area.along;
    const bl_amount *middle = table[BL_MIDDLE] + (bl_index)cell[BL_MIDDLE] * nodes[BL_MIDDLE];
    const bl_amount *outer = table[BL_OUTER] + (bl_index)cell[BL_OUTER] * nodes[BL_OUTER];
    const bl_amount *own = op->moving.lane_area;
    if (own) own += bl_row_number(op, cell) * op->layout.lines;
    bl_amount total = {0};
    for (int o = 0, line = 0; o < nodes[BL_OUTER]; o++)
        for (int m = 0; m < nodes[BL_MIDDLE]; m++, line++) {
            const bl_amount area =
                table[BL_BATCH][cell[BL_BATCH]] * (own ? own[line] : middle[m] * outer[o]);
            if (direction == BL_HIGH ? area[BL_PARTICLES] > 0 : area[BL_PARTICLES] < 0)
                total += area * faces[line];
        }
    return total;
}

/* The n lines from `faces` in each block, with their areas along the lanes. */
BL_FOR_EACH_PROCESSOR static bl_amount sum_over_lanes(const bl_operator *op, int slot,
                                                      const double *faces, bl_index faces_step) {
    const int size = op->basis.n * BL_LANES;
    const double *particles = op->flux[slot].area.lane[BL_PARTICLES];
    const double *energy = op->flux[slot].area.lane[BL_ENERGY];
    typedef double four __attribute__((vector_size(32), aligned(8)));
    four sum[2] = {{0}};
    for (bl_index block = 0; block < op->layout.blocks; block++)
        for (int at = 0; at < size; at += 4) {
            const four f = *(const four *)(faces + block * faces_step + at);
            sum[BL_PARTICLES] += *(const four *)(particles + block * size + at) * f;
            sum[BL_ENERGY] += *(const four *)(energy + block * size + at) * f;
        }
    bl_amount total = {0};
    for (int lane = 0; lane < 4; lane++)
        total += (bl_amount){sum[BL_PARTICLES][lane], sum[BL_ENERGY][lane]};
    return total;
}

static bl_amount flux_across(const bl_operator *op, int slot, int side, int direction,
                             const int cell[], const double *faces, bl_index faces_step) {
    const bl_flux_tables *flux = &op->flux[slot];
    const int other = bl_other_slot(slot);
    const int nodes = op->layout.nodes[other];
    const bl_amount *table =
        op->moving.lane_area ? op->moving.area[slot][side] : flux->area.along[other];
    const double sign = flux->lane_directions >> BL_LOW & 1 ? -1 : 1;
    bl_amount total = {0};
    for (int j = 0; j < nodes; j++) {
        const bl_amount area = sign * flux->area.along[BL_BATCH][cell[BL_BATCH]] *
                               table[(bl_index)cell[other] * nodes + j];
        if (bl_direction_of(area[BL_PARTICLES]) >> direction & 1)
            total +=
                area * sum_over_lanes(op, slot, faces + j * op->basis.n * BL_LANES, faces_step);
    }
    return total;
}

bl_amount bl_face_flux(const bl_operator *op, int slot, int side, int direction,
                       const int cell[BL_SLOTS], const double *faces, bl_index faces_step) {
    const bl_amount total = slot == BL_LANE
                                ? flux_along_lanes(op, op->layout.nodes, direction, cell, faces)
                                : flux_across(op, slot, side, direction, cell, faces, faces_step);
    return op->flux[slot].opening[side] * (direction == BL_HIGH ? total : -total);
}

/* A row has few values on a face across the lanes, so the loops are unrolled for a literal n. */
BL_INLINE bl_amount rows_along_lanes(const bl_operator *op, int n, int direction, const int first[],
                                     int rows, const double *faces, bl_index row_step) {
    const int nodes[BL_SLOTS] = {n, n, n, 1};
    int cell[BL_SLOTS] = {0, first[BL_MIDDLE], first[BL_OUTER], first[BL_BATCH]};
    bl_amount total = {0};
    for (int k = 0; k < rows; k++, cell[BL_MIDDLE]++)
        total += flux_along_lanes(op, nodes, direction, cell, faces + k * row_step);
    return total;
}

bl_amount bl_face_flux_of_rows(const bl_operator *op, int slot, int side, int direction,
                               const int cell[BL_SLOTS], int rows, const double *faces,
                               bl_index row_step, bl_index faces_step) {
    const int n = op->basis.n;
    bl_amount total = {0};
    if (slot == BL_LANE && op->layout.lines == n * n && n <= 3) {
        if (n == 1) total = rows_along_lanes(op, 1, direction, cell, rows, faces, row_step);
        if (n == 2) total = rows_along_lanes(op, 2, direction, cell, rows, faces, row_step);
        if (n == 3) total = rows_along_lanes(op, 3, direction, cell, rows, faces, row_step);
        return op->flux[slot].opening[side] * (direction == BL_HIGH ? total : -total);
    }
    int row[BL_SLOTS] = {0, cell[BL_MIDDLE], cell[BL_OUTER], cell[BL_BATCH]};
    for (int k = 0; k < rows; k++, row[BL_MIDDLE]++)
        total += bl_face_flux(op, slot, side, direction, row, faces + k * row_step, faces_step);
    return total;
}
