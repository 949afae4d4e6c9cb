/* The upwind weak form, one line of the grid at a time. */
#include "matter/data.h"
#include "solver/reference/parts.h"

#include <math.h>
#include <string.h>

/* The value on one side of cell i of the line through `node` along axis a. */
static double face_value(const bl_reference *r, int a, const bl_index node[], bl_index i,
                         int side) {
    const bl_basis *basis = &r->grid->basis;
    const double *f = r->f + bl_reference_place(r, node) + (i * basis->n - node[a]) * r->stride[a];
    double value = 0;
    for (int p = 0; p < basis->n; p++) value += basis->face[side][p] * f[p * r->stride[a]];
    if (r->grid->axis[a].role != BL_ENERGY_AXIS || !r->scheme->limiter) return value;
    return fmin(fmax(value, r->scheme->f_min), r->scheme->f_max);
}

static double entering_value(bl_reference *r, int a, const bl_index node[], int side, double t) {
    const bl_deck *deck = r->domain->deck;
    const bl_axis *axis = &r->grid->axis[a];
    const bl_index last = axis->cells - 1;
    if (deck->axis[a].boundary[side] == BL_PERIODIC)
        return face_value(r, a, node, side ? 0 : last, !side);
    if (deck->axis[a].boundary[side] == BL_MIRROR) {
        const int angle = deck->space->axis[a].mirrored_angle;
        bl_index image[BL_MAX_AXES];
        memcpy(image, node, sizeof image);
        image[angle] = r->nodes[angle] - 1 - node[angle];
        return face_value(r, a, image, side ? last : 0, side);
    }
    double x[BL_MAX_AXES] = {0};
    for (int b = 0; b < r->grid->dims; b++)
        x[b] = b == a ? axis->edges[side * axis->cells] : r->grid->axis[b].nodes[node[b]];
    double value = 0;
    bl_error error;
    const bl_status status = bl_inflow_value(deck, r->grid, a, side, x, t, &value, &error);
    bl_reference_note(r, status, &error);
    return status == BL_OK ? value : 0;
}

/* `inward` is the flux into the grid through the edge node[a], and f the value that it carries. */
static void count_crossing(bl_reference *r, int a, bl_index node[], int side, double inward,
                           double f) {
    if (r->domain->deck->axis[a].boundary[side] != BL_INFLOW) return;
    const double energy = bl_reference_energy(r, node, a);
    node[a] = side * (r->nodes[a] - 1);
    if (!bl_reference_owns(r, node)) return;
    long double *sum = inward > 0 ? r->balance->inflow : r->balance->outflow;
    sum[0] += fabs(inward) * f;
    sum[1] += fabs(inward) * f * energy;
}

static void add_line(bl_reference *r, int a, const bl_index first[], double t, double weight) {
    const bl_basis *basis = &r->grid->basis;
    const int n = basis->n;
    const int cells = r->grid->axis[a].cells;
    const bl_index stride = r->stride[a];
    const double *f = r->f + bl_reference_place(r, first);
    double *change = r->change + bl_reference_place(r, first);
    double area = 1;
    for (int b = 0; b < r->grid->dims; b++)
        if (b != a) area *= r->grid->axis[b].weight[first[b]];
    bl_index node[BL_MAX_AXES];
    memcpy(node, first, sizeof node);
    for (bl_index e = 0; e <= cells; e++) {
        node[a] = e;
        const double flux = area * bl_flux_at_edge(r->domain, a, node);
        if (flux == 0) continue;
        const bl_index upwind = flux > 0 ? e - 1 : e;
        const double value = upwind >= 0 && upwind < cells
                                 ? face_value(r, a, first, upwind, flux > 0)
                                 : entering_value(r, a, first, e > 0, t);
        for (int q = 0; q < n; q++) {
            if (e > 0) change[((e - 1) * n + q) * stride] -= flux * value * basis->face[1][q];
            if (e < cells) change[(e * n + q) * stride] += flux * value * basis->face[0][q];
        }
        if (e == 0 || e == cells)
            count_crossing(r, a, node, e > 0, weight * (e ? -flux : flux), value);
    }
    for (node[a] = 0; node[a] < r->nodes[a]; node[a]++) {
        const bl_index p = node[a] % n;
        const double flux = area * bl_flux_at_node(r->domain, a, node) * f[node[a] * stride];
        for (int q = 0; q < n; q++)
            change[(node[a] - p + q) * stride] += basis->w[p] * flux * basis->slope[p][q];
    }
}

void bl_reference_transport(bl_reference *r, double t, double weight) {
    memset(r->change, 0, (size_t)r->size * sizeof *r->change);
    for (int a = 0; a < r->grid->dims; a++)
        if (r->domain->flux[a].edge)
            for (bl_box b = bl_box_of_grid(r, 1U << a, 0); !b.done; bl_box_next(&b))
                add_line(r, a, b.node, t, weight);
}
