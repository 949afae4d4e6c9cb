#include "geometry/tables.h"

#include <math.h>

enum { MEAN_POINTS = 8 };

double bl_unity(const bl_metric *metric, double x) {
    (void)metric, (void)x;
    return 1;
}

double bl_coordinate(const bl_metric *metric, double x) {
    (void)metric;
    return x;
}

double bl_square(const bl_metric *metric, double x) {
    (void)metric;
    return x * x;
}

double bl_cube(const bl_metric *metric, double x) {
    return x * bl_square(metric, x);
}

double bl_one_minus_square(const bl_metric *metric, double x) {
    (void)metric;
    return (1 - x) * (1 + x);
}

static bl_index nodes_along(const bl_domain *domain, int axis) {
    return (bl_index)domain->grid->axis[axis].cells * domain->grid->basis.n;
}

void bl_set_bracket(bl_domain *domain, int axis, bl_factor *g) {
    const bl_axis *along = &domain->grid->axis[axis];
    bl_flux *flux = &domain->flux[axis];
    for (int i = 0; i <= along->cells; i++) flux->edge[i] = g(domain->metric, along->edges[i]);
    for (bl_index j = 0; j < nodes_along(domain, axis); j++)
        flux->factor[axis][j] = g(domain->metric, along->nodes[j]);
}

void bl_scale_by(const bl_domain *domain, int axis, bl_factor *g, double *table) {
    const bl_axis *along = &domain->grid->axis[axis];
    if (domain->grid->basis.n > 1) {
        for (bl_index j = 0; j < nodes_along(domain, axis); j++)
            table[j] *= g(domain->metric, along->nodes[j]);
        return;
    }
    double x[MEAN_POINTS];
    double w[MEAN_POINTS];
    bl_gauss(MEAN_POINTS, x, w);
    for (int i = 0; i < along->cells; i++) {
        const double width = along->edges[i + 1] - along->edges[i];
        const double centre = g(domain->metric, along->nodes[i]);
        double deviation = 0;
        for (int p = 0; p < MEAN_POINTS; p++)
            deviation += w[p] * (g(domain->metric, along->nodes[i] + width * x[p]) - centre);
        table[i] *= centre + deviation;
    }
}

/* (D g)_q = (g(high) l_q(1/2) - g(low) l_q(-1/2) - sum_p w_p g_p l_q'(x_p)) / (w_q h). D is zero on
 * constants, so g(low) is taken off first, which makes that exact. */
void bl_differentiate(const bl_grid *grid, int axis, bl_index i, const double edge[2],
                      const double node[], long double derivative[]) {
    const bl_basis *basis = &grid->basis;
    const long double low = edge[0];
    for (int q = 0; q < basis->n; q++) {
        long double sum = (edge[1] - low) * basis->face[1][q];
        for (int p = 0; p < basis->n; p++)
            sum -= basis->w[p] * (node[p] - low) * basis->slope[p][q];
        derivative[q] = sum / grid->axis[axis].weight[i * basis->n + q];
    }
}

void bl_scale_by_derivative(const bl_domain *domain, int axis, double scale, bl_factor *g,
                            double *table) {
    const bl_axis *along = &domain->grid->axis[axis];
    const int n = along->n;
    for (bl_index i = 0; i < along->cells; i++) {
        const double edge[2] = {g(domain->metric, along->edges[i]),
                                g(domain->metric, along->edges[i + 1])};
        double node[BL_MAX_NODES] = {0};
        for (int p = 0; p < n; p++) node[p] = g(domain->metric, along->nodes[i * n + p]);
        long double derivative[BL_MAX_NODES] = {0};
        bl_differentiate(domain->grid, axis, i, edge, node, derivative);
        for (int q = 0; q < n; q++) table[i * n + q] *= (double)(scale * derivative[q]);
    }
}

double bl_largest_at_nodes(const bl_domain *domain, int axis, bl_factor *g) {
    double largest = 0;
    for (bl_index j = 0; j < nodes_along(domain, axis); j++)
        largest = fmax(largest, fabs(g(domain->metric, domain->grid->axis[axis].nodes[j])));
    return largest;
}

double bl_shortest_crossing(const bl_domain *domain, int axis, bl_factor *g, unsigned sides) {
    const double *edges = domain->grid->axis[axis].edges;
    double shortest = INFINITY;
    for (int i = 0; i < domain->grid->axis[axis].cells; i++)
        for (int side = 0; side < 2; side++)
            if (sides >> side & 1U)
                shortest = fmin(shortest, (edges[i + 1] - edges[i]) /
                                              fabs(g(domain->metric, edges[i + side])));
    return shortest;
}
