/* The reference kernel: the scheme as the method page writes it, one cell at a time, straight from
 * the geometry's factors. It is slow, and is there to check the tuned kernel against. */
#include "solver/kernel.h"

#include <math.h>

/* Where a node, or the line that starts at it, sits. */
typedef struct {
    int q[BL_SLOTS];          /* in its cell */
    bl_index cell[BL_SLOTS];  /* global */
    bl_index table[BL_SLOTS]; /* in the nodal tables */
} position;

static position position_of(const bl_layout *layout, int i, const int cell[], int node) {
    position at;
    for (int slot = 0; slot < BL_SLOTS; slot++) {
        at.q[slot] = node % layout->nodes[slot];
        node /= layout->nodes[slot];
        at.cell[slot] = layout->first[slot] + (slot == BL_LANE ? i : cell[slot]);
        at.table[slot] = at.cell[slot] * layout->nodes[slot] + at.q[slot];
    }
    return at;
}

static int node_step(const bl_layout *layout, int slot) {
    int step = 1;
    for (int inner = 0; inner < slot; inner++) step *= layout->nodes[inner];
    return step;
}

static int line_start(const bl_layout *layout, int slot, int line) {
    const int step = node_step(layout, slot);
    return line / step * step * layout->nodes[slot] + line % step;
}

static bl_index lane_offset(int i, bl_index block_size, int entry) {
    return i / BL_LANES * block_size + entry * BL_LANES + i % BL_LANES;
}

static void fetch(const bl_layout *layout, const double *row, int i, double f[]) {
    for (int node = 0; node < layout->cell_nodes; node++)
        f[node] = row[lane_offset(i, layout->cell_nodes * BL_LANES, node)];
}

static double node_mass(const bl_layout *layout, const position *at) {
    double mass = 1;
    for (int slot = 0; slot < BL_SLOTS; slot++)
        if (layout->axis[slot] >= 0)
            mass *= layout->domain->grid->axis[layout->axis[slot]].mass[at->table[slot]];
    return mass;
}

/* The flux's factors across its own slot, times the quadrature weights there. */
static double line_area(const bl_operator *op, int slot, const position *at) {
    const bl_layout *layout = &op->layout;
    double area = 1;
    for (int other = 0; other < BL_SLOTS; other++) {
        const int b = layout->axis[other];
        if (other == slot || b < 0) continue;
        const double *edges = layout->domain->grid->axis[b].edges + at->cell[other];
        area *= layout->domain->flux[layout->axis[slot]].factor[b][at->table[other]] *
                op->basis.w[at->q[other]] * (edges[1] - edges[0]);
    }
    return area;
}

static double point_value(const bl_layout *layout, int slot, int line, const double basis[],
                          const double f[]) {
    double value = 0;
    for (int p = 0; p < layout->nodes[slot]; p++)
        value += basis[p] * f[line_start(layout, slot, line) + p * node_step(layout, slot)];
    return value;
}

static void trace_cell(const bl_operator *op, int slot, int side, const double *row, int i,
                       double faces[]) {
    double f[(BL_MAX_LINES * BL_MAX_NODES)] = {0};
    fetch(&op->layout, row, i, f);
    for (int line = 0; line < op->layout.lines; line++)
        faces[line] = point_value(&op->layout, slot, line, op->basis.face[side], f);
}

static void trace(const bl_operator *op, int slot, int side, const double *row, double *faces) {
    const bl_layout *layout = &op->layout;
    if (slot == BL_LANE) {
        trace_cell(op, slot, side, row, side == BL_HIGH ? layout->count[slot] - 1 : 0, faces);
        return;
    }
    for (int i = 0; i < layout->count[BL_LANE]; i++) {
        double values[BL_MAX_LINES];
        trace_cell(op, slot, side, row, i, values);
        for (int line = 0; line < layout->lines; line++)
            faces[lane_offset(i, layout->lines * BL_LANES, line)] = values[line];
    }
}

static double flux(const bl_operator *op, int slot, int direction, const int cell[BL_SLOTS],
                   const double *faces, bl_index faces_step) {
    const bl_layout *layout = &op->layout;
    double total = 0;
    for (int i = 0; i < (slot == BL_LANE ? 1 : layout->count[BL_LANE]); i++)
        for (int line = 0; line < layout->lines; line++) {
            const position at = position_of(layout, i, cell, line_start(layout, slot, line));
            const double area = line_area(op, slot, &at);
            if (bl_direction_of(area) >> direction & 1)
                total +=
                    fabs(area) * faces[slot == BL_LANE ? line : lane_offset(i, faces_step, line)];
        }
    return total;
}

/* `behind` holds the high faces of lane cell i - 1, which may have been overwritten since. */
static void find_upwind(const bl_operator *op, const bl_row *row, int slot, int way, int i,
                        const double behind[], double upwind[]) {
    const bl_flow *flow = &row->flow[slot][way];
    const bool at_end = i == (way == BL_HIGH ? 0 : op->layout.count[BL_LANE] - 1);
    if (slot == BL_LANE && way == BL_LOW && !at_end)
        trace_cell(op, slot, way, row->source, i + 1, upwind);
    else if (slot != BL_LANE && flow->cells)
        trace_cell(op, slot, way, flow->cells, i, upwind);
    else
        for (int line = 0; line < op->layout.lines; line++)
            upwind[line] = slot != BL_LANE ? flow->faces[lane_offset(i, flow->faces_step, line)]
                           : at_end        ? flow->faces[line]
                                           : behind[line];
}

/* Adds the weak form along one slot, for the lines that flow one way, to mass * df/dt. */
static void add_flow(const bl_operator *op, const bl_row *row, int slot, int way, int i,
                     const double f[], const double upwind[], double change[]) {
    const bl_layout *layout = &op->layout;
    const bl_basis *basis = &op->basis;
    const bl_flux *along = &layout->domain->flux[layout->axis[slot]];
    const bl_flow *flow = &row->flow[slot][way];
    const int step = node_step(layout, slot);
    for (int line = 0; line < layout->lines; line++) {
        const int start = line_start(layout, slot, line);
        const position at = position_of(layout, i, row->cell, start);
        const double area = line_area(op, slot, &at);
        const double *edge = along->edge + at.cell[slot];
        const double *bracket = along->factor[layout->axis[slot]] + at.table[slot];
        double face[2];
        face[way] = point_value(layout, slot, line, basis->face[way], f);
        face[!way] = upwind[line];
        if (slot != BL_LANE && !flow->cells)
            flow->out[lane_offset(i, layout->lines * BL_LANES, line)] = face[way];
        if (!(bl_direction_of(area) >> way & 1)) continue;
        for (int q = 0; q < basis->n; q++) {
            double sum = edge[BL_LOW] * face[BL_LOW] * basis->face[BL_LOW][q] -
                         edge[BL_HIGH] * face[BL_HIGH] * basis->face[BL_HIGH][q];
            for (int p = 0; p < basis->n; p++)
                sum += basis->w[p] * bracket[p] * f[start + p * step] * basis->slope[p][q];
            change[start + q * step] += area * sum;
        }
    }
}

static void find_checked_range(const bl_operator *op, const double f[], double *low, double *high) {
    const bl_layout *layout = &op->layout;
    *low = *high = f[0];
    for (int node = 0; node < layout->cell_nodes; node++) {
        *low = fmin(*low, f[node]);
        *high = fmax(*high, f[node]);
    }
    for (int slot = 0; slot < BL_FLUX_SLOTS; slot++) {
        if (layout->axis[slot] < 0) continue;
        for (int k = 0; k < 2 + op->flux[slot].n_points; k++)
            for (int line = 0; line < layout->lines; line++) {
                const double *basis = k < 2 ? op->basis.face[k] : op->flux[slot].point[k - 2];
                *low = fmin(*low, point_value(layout, slot, line, basis, f));
                *high = fmax(*high, point_value(layout, slot, line, basis, f));
            }
    }
}

static void add_marks(const bl_layout *layout, const int cell[], int i, const double marks[],
                      const bl_record *record) {
    for (int t = 0; t < record->n_tallies; t++) {
        bl_tally_span span;
        if (!bl_tally_span_of(record->tallies[t], layout, cell, &span) || i < span.first ||
            i >= span.end)
            continue;
        for (int a = 0; a < BL_TALLY_ARRAYS; a++) {
            double *bin = &record->tallies[t]->array[a][span.bin + i * span.stride];
            *bin = a == BL_TALLY_THETA        ? fmin(*bin, marks[a])
                   : a == BL_TALLY_CORRECTION ? fmax(*bin, marks[a])
                                              : *bin + marks[a];
        }
    }
}

static void limit(const bl_operator *op, const int cell[], int i, const double mass[], double f[],
                  bl_record *record) {
    const double f_min = op->scheme.f_min;
    const double f_max = op->scheme.f_max;
    double low = 0;
    double high = 0;
    find_checked_range(op, f, &low, &high);
    if (low >= f_min && high <= f_max) return;
    double content = 0;
    double volume = 0;
    for (int node = 0; node < op->layout.cell_nodes; node++) {
        content += mass[node] * f[node];
        volume += mass[node];
    }
    const double mean = content / volume;
    record->excess[0] = fmax(record->excess[0], fmax(f_min - mean, mean - f_max));
    double theta = mean > f_min && mean < f_max ? 1 : 0;
    if (theta > 0 && low < f_min) theta = (mean - f_min) / (mean - low);
    if (theta > 0 && high > f_max) theta = fmin(theta, (f_max - mean) / (high - mean));
    double marks[BL_TALLY_ARRAYS] = {[BL_TALLY_LIMITED] = 1,
                                     [BL_TALLY_LOWER] = low<f_min, [BL_TALLY_UPPER] = high> f_max,
                                     [BL_TALLY_THETA] = theta};
    for (int node = 0; node < op->layout.cell_nodes; node++) {
        const double limited = fmin(fmax(mean + theta * (f[node] - mean), f_min), f_max);
        marks[BL_TALLY_CORRECTION] = fmax(marks[BL_TALLY_CORRECTION], fabs(limited - f[node]));
        f[node] = limited;
    }
    record->limited++;
    add_marks(&op->layout, cell, i, marks, record);
}

static double advance_row(const bl_operator *op, const bl_row *row, bl_record *record) {
    const bl_layout *layout = &op->layout;
    double behind[BL_MAX_LINES] = {0};
    double outflow = 0;
    for (int way = 0; way < 2; way++) {
        trace(op, BL_LANE, way, row->source, behind);
        outflow += row->gauge[way] * flux(op, BL_LANE, way, row->cell, behind, 0);
    }
    for (int i = 0; i < layout->count[BL_LANE]; i++) {
        double f[(BL_MAX_LINES * BL_MAX_NODES)] = {0};
        double base[(BL_MAX_LINES * BL_MAX_NODES)] = {0};
        double mass[(BL_MAX_LINES * BL_MAX_NODES)] = {0};
        double change[(BL_MAX_LINES * BL_MAX_NODES)] = {0};
        fetch(layout, row->source, i, f);
        fetch(layout, row->base, i, base);
        for (int slot = 0; slot < BL_FLUX_SLOTS; slot++)
            for (int way = 0; way < 2; way++)
                if (row->directions[slot] >> way & 1) {
                    double upwind[BL_MAX_LINES] = {0};
                    find_upwind(op, row, slot, way, i, behind, upwind);
                    add_flow(op, row, slot, way, i, f, upwind, change);
                }
        trace_cell(op, BL_LANE, BL_HIGH, row->source, i, behind);
        for (int node = 0; node < layout->cell_nodes; node++) {
            const position at = position_of(layout, i, row->cell, node);
            mass[node] = node_mass(layout, &at);
            const double euler = f[node] + row->dt * change[node] / mass[node];
            f[node] = base[node] + row->beta * (euler - base[node]);
        }
        if (op->scheme.limiter) limit(op, row->cell, i, mass, f, record);
        for (int node = 0; node < layout->cell_nodes; node++) {
            row->target[lane_offset(i, layout->cell_nodes * BL_LANES, node)] = f[node];
            record->f_min[0] = fmin(record->f_min[0], f[node]);
            record->f_max[0] = fmax(record->f_max[0], f[node]);
        }
    }
    return outflow;
}

static double advance(const bl_operator *op, bl_row *row, bl_record *record) {
    double outflow = advance_row(op, row, record);
    while (bl_row_next(row)) outflow += advance_row(op, row, record);
    return outflow;
}

bl_kernel bl_kernel_reference(const bl_layout *layout) {
    (void)layout;
    return (bl_kernel){advance, trace, flux};
}
