/* Each function here is compiled for each shape of cell, so that its loops have fixed lengths. */
#include "steady/column.h"

#include "base/processor.h"
#include "steady/dense.h"

#include <math.h>

/* Elimination needs no pivoting while each pivot is at least this share of its row. */
static const double SMALLEST_PIVOT = 1e-4;

typedef struct {
    int x, a, y; /* nodes along each axis */
    int flowing;
    int plane, nodes;
    int rows; /* `nodes`, rounded up to whole vectors */
} shape;

BL_INLINE shape shape_of(int n, int flowing) {
    const int a = flowing > BL_A ? n : 1;
    const int y = flowing > BL_Y ? n : 1;
    const int nodes = n * a * y;
    return (shape){n, a, y, flowing, n * a, nodes, nodes < 3 ? nodes : (nodes + 3) / 4 * 4};
}

/* Unit vectors let the matrix be written in whole vectors, which are then quick to read back. */
BL_INLINE const double *unit(int k) {
    static const double spike[2 * BL_MAX_FLOW_NODES] = {[BL_MAX_FLOW_NODES] = 1};
    return spike + BL_MAX_FLOW_NODES - k;
}

/* A cell's equations for g = f - base. Where collisions outweigh the flow, `base` is the value to
 * which they alone would bring f. They then cancel exactly, at any opacity. Elsewhere it is 0. */
typedef struct {
    _Alignas(64) double matrix[BL_MAX_FLOW_NODES * BL_MAX_FLOW_NODES]; /* by columns */
    _Alignas(64) double g[BL_MAX_FLOW_NODES];                          /* first the right side */
    double base[BL_MAX_FLOW_NODES], collisions[BL_MAX_FLOW_NODES];
    double size[BL_MAX_FLOW_NODES]; /* of each row */
    bool thick[BL_MAX_FLOW_NODES];
    /* Scattering outweighs the flow at some node. What flows through such a cell is a small
     * difference between its values, which a limiter would change many times over. So a sweep does
     * not limit it. */
    bool diffusive;
    double plane_size[BL_MAX_PLANE]; /* the part of `size` that is the same along the column */
    double mass[BL_MAX_NODES];       /* along Y */
} equations;

BL_INLINE void add_transport(shape s, const bl_column *c, int y, equations *e) {
    const bl_y_matrix *along_y = &c->y_matrix[y];
#pragma GCC unroll 9
    for (int from = 0; from < s.nodes; from++) {
        const int j = from / s.plane;
        const int p = from % s.plane;
        const double *loss = c->plane.loss + p * s.plane;
        for (int to = 0; to < s.y; to++) {
            double *entries = e->matrix + from * s.rows + to * s.plane;
            const double mass = to == j ? e->mass[j] : 0;
            const double climb = s.flowing > BL_Y ? fabs(c->plane.climb[p]) *
                                                        along_y->loss[c->plane.climb[p] > 0][to][j]
                                                  : 0;
#pragma omp simd
            for (int q = 0; q < s.plane; q++) entries[q] = mass * loss[q] + climb * unit(p)[q];
        }
        for (int q = s.nodes; q < s.rows; q++) e->matrix[from * s.rows + q] = 0;
    }
    for (int j = 0; j < s.y; j++)
        for (int p = 0; p < s.plane; p++)
            e->size[j * s.plane + p] =
                e->mass[j] * e->plane_size[p] +
                (s.flowing > BL_Y ? fabs(c->plane.climb[p]) * along_y->size[j] : 0);
}

BL_INLINE void add_inflow(shape s, const bl_column *c, int y, equations *e) {
    const bl_plane *plane = &c->plane;
    const bl_basis *basis = &c->mesh->grid->basis;
    for (int q = 0; q < s.rows; q++) e->g[q] = 0;
    for (int side = 0; side < 2; side++) {
        const double *l = basis->face[side];
        const double *along_x = c->upwind[BL_X][side];
        const double *along_a = s.flowing > BL_A ? c->upwind[BL_A][side] : NULL;
        for (int j = 0; j < s.y && along_x; j++)
            for (int k = 0; k < s.a; k++) {
                const double flow =
                    e->mass[j] * plane->in[BL_X][side][k] * along_x[(y * s.y + j) * s.a + k];
                for (int i = 0; i < s.x; i++) e->g[j * s.plane + k * s.x + i] += flow * l[i];
            }
        for (int j = 0; j < s.y && along_a; j++)
            for (int i = 0; i < s.x; i++) {
                const double flow =
                    e->mass[j] * plane->in[BL_A][side][i] * along_a[(y * s.y + j) * s.x + i];
                for (int k = 0; k < s.a; k++) e->g[j * s.plane + k * s.x + i] += flow * l[k];
            }
    }
    for (int p = 0; p < s.plane && s.flowing > BL_Y; p++) {
        const int side = plane->climb[p] < 0;
        const double flow = fabs(plane->climb[p]) * bl_mesh_y_edge(c->mesh, y + side) *
                            c->y_faces[(y + side) * s.plane + p];
        for (int j = 0; j < s.y; j++) e->g[j * s.plane + p] += flow * basis->face[side][j];
    }
}

BL_INLINE void add_collisions(shape s, const bl_column *c, int y, equations *e) {
    bool any_thick = false;
    bool diffusive = false;
    for (int j = 0; j < s.y; j++)
        for (int p = 0; p < s.plane; p++) {
            const int q = j * s.plane + p;
            const int point = (y * s.y + j) * s.x + p % s.x;
            const bl_point_matter *m = &c->matter[point];
            const double mean = c->mean ? c->mean[point] : 0;
            const double weight = c->plane.weight[p] * e->mass[j];
            const double emission = m->absorption * m->equilibrium + m->scattering * mean;
            e->collisions[q] = weight * (m->absorption + m->scattering);
            e->thick[q] = e->collisions[q] > e->size[q];
            e->base[q] = e->thick[q] ? mean + m->absorbed * (m->equilibrium - mean) : 0;
            e->g[q] += weight * (m->source + (e->thick[q] ? 0 : emission));
            any_thick |= e->thick[q];
            diffusive |= weight * m->scattering > e->size[q];
        }
    e->diffusive = diffusive;
    for (int from = 0; from < s.nodes && any_thick; from++) {
#pragma omp simd
        for (int to = 0; to < s.rows; to++)
            e->g[to] -= e->matrix[from * s.rows + to] * e->base[from];
    }
    for (int from = 0; from < s.nodes; from++) {
        e->size[from] += e->collisions[from];
#pragma omp simd
        for (int to = 0; to < s.rows; to++)
            e->matrix[from * s.rows + to] += e->collisions[from] * unit(from)[to];
    }
}

BL_INLINE void assemble(shape s, const bl_column *c, int y, equations *e) {
    add_transport(s, c, y, e);
    add_inflow(s, c, y, e);
    if (c->matter) add_collisions(s, c, y, e);
}

/* Gauss-Jordan elimination by columns. False if it needed pivoting. */
BL_INLINE bool eliminate(shape s, equations *e) {
    double inverse[BL_MAX_FLOW_NODES];
#pragma GCC unroll 9
    for (int k = 0; k < s.nodes; k++) {
        const double *pivots = e->matrix + k * s.rows;
        if (!(fabs(pivots[k]) > SMALLEST_PIVOT * e->size[k])) return false;
        inverse[k] = 1 / pivots[k];
        _Alignas(64) double multiple[BL_MAX_FLOW_NODES];
        const double scale = inverse[k];
#pragma omp simd
        for (int q = 0; q < s.rows; q++) multiple[q] = pivots[q] * (1 - unit(k)[q]) * scale;
        for (int from = k + 1; from <= s.nodes; from++) {
            double *column = from < s.nodes ? e->matrix + from * s.rows : e->g;
            const double top = column[k];
#pragma omp simd
            for (int q = 0; q < s.rows; q++) column[q] -= multiple[q] * top;
        }
    }
    for (int q = 0; q < s.nodes; q++) e->g[q] *= inverse[q];
    return true;
}

/* A node that neither flows nor collides keeps its value, as it would in time. */
static void solve_with_pivoting(bl_column *c, int y, equations *e) {
    shape s = shape_of(c->mesh->n[BL_X], c->mesh->flowing);
    s.rows = s.nodes;
    assemble(s, c, y, e);
    for (int q = 0; q < s.nodes; q++)
        if (e->size[q] == 0) {
            c->piles_up |= e->g[q] != 0;
            e->matrix[q * s.rows + q] = 1;
            e->g[q] = c->f[y * s.nodes + q];
        }
    int pivots[BL_MAX_FLOW_NODES];
    bl_dense_factorise(s.nodes, e->matrix, pivots);
    bl_dense_solve(s.nodes, e->matrix, pivots, 1, e->g);
}

/* The value at the end of a line of nodes. */
BL_INLINE double end_value(int n, const double l[], const double *f, int step) {
    double value = 0;
    for (int q = 0; q < n; q++) value += l[q] * f[q * step];
    return value;
}

/* Whether a node or a point of any face lies outside the bounds. */
BL_INLINE bool may_need_limiting(shape s, const bl_column *c, const double *f) {
    const bl_basis *basis = &c->mesh->grid->basis;
    const double f_min = c->mesh->domain->deck->scheme.f_min;
    const double f_max = c->mesh->domain->deck->scheme.f_max;
    int outside = 0;
    for (int q = 0; q < s.nodes; q++) outside |= (f[q] < f_min) | (f[q] > f_max);
    for (int axis = 0, step = 1; axis < s.flowing; axis++, step *= s.x)
        for (int side = 0; side < 2; side++)
            for (int line = 0; line < s.nodes / s.x; line++) {
                const double value = end_value(s.x, basis->face[side],
                                               f + line / step * step * s.x + line % step, step);
                outside |= (value < f_min) | (value > f_max);
            }
    return outside;
}

BL_INLINE void tally_collisions(shape s, bl_column *c, int y, const equations *e) {
    double gain = 0;
    for (int j = 0; j < s.y; j++)
        for (int p = 0; p < s.plane; p++) {
            const int q = j * s.plane + p;
            const int point = (y * s.y + j) * s.x + p % s.x;
            const bl_point_matter *m = &c->matter[point];
            const double mean = c->mean ? c->mean[point] : 0;
            const double lift = m->absorbed * (m->equilibrium - mean); /* base - J, if thick */
            const double at_base =
                e->thick[q] ? m->scattering * lift : m->absorption * m->equilibrium;
            gain +=
                c->plane.weight[p] * e->mass[j] * (at_base - m->absorption * e->g[q] + m->source);
            if (c->mean)
                c->drift[point] +=
                    c->plane.share[p / s.x] * (e->g[q] + (e->thick[q] ? lift : -mean));
        }
    c->from_matter += gain;
}

BL_INLINE void solve_cell(shape s, bl_column *c, int y, equations *e) {
    double *f = c->f + (bl_index)y * s.nodes;
    for (int j = 0; j < s.y; j++) e->mass[j] = bl_mesh_y_mass(c->mesh, y * s.y + j);
    if (c->mode == BL_SWEEP_KEEP)
        for (int q = 0; q < s.nodes; q++) e->g[q] = f[q];
    else {
        assemble(s, c, y, e);
        if (!eliminate(s, e)) solve_with_pivoting(c, y, e);
        for (int q = 0; q < s.nodes; q++) f[q] = e->base[q] + e->g[q];
    }
    for (int p = 0; p < s.plane && s.flowing > BL_Y; p++) {
        const int side = c->plane.climb[p] >= 0;
        c->y_faces[(y + side) * s.plane + p] =
            end_value(s.y, c->mesh->grid->basis.face[side], f + p, s.plane);
    }
    if (c->mode == BL_SWEEP_BOUNDED) {
        c->marks[y].limited = c->marks[y].clamped = false;
        if (!e->diffusive && may_need_limiting(s, c, f)) {
            double before[BL_MAX_FLOW_NODES];
            for (int q = 0; q < s.nodes; q++) before[q] = f[q];
            bl_limit_cell(c, y, f);
            for (int q = 0; q < s.nodes; q++) e->g[q] += f[q] - before[q];
        }
    }
    if (c->matter && c->counted) tally_collisions(s, c, y, e);
}

BL_INLINE void solve_column(shape s, bl_column *c) {
    equations e;
    e.diffusive = false;
    for (int q = 0; q < s.nodes; q++) {
        e.base[q] = e.collisions[q] = 0;
        e.thick[q] = false;
    }
    for (int to = 0; to < s.plane; to++) {
        e.plane_size[to] = 0;
        for (int from = 0; from < s.plane; from++)
            e.plane_size[to] += fabs(c->plane.loss[from * s.plane + to]);
    }
    c->from_matter = 0;
    const int cells = c->mesh->cells[BL_Y];
    for (int k = 0; k < cells; k++) solve_cell(s, c, c->upwards ? k : cells - 1 - k, &e);
}

BL_INLINE void trace_column(shape s, const bl_mesh *mesh, const double *f, int axis, int side,
                            double *inlet) {
    const double *l = mesh->grid->basis.face[side];
    for (bl_index j = 0; j < (bl_index)mesh->cells[BL_Y] * s.y; j++, f += s.plane)
        for (int t = 0; t < s.a; t++)
            *inlet++ =
                axis == BL_X ? end_value(s.x, l, f + t * s.x, 1) : end_value(s.a, l, f + t, s.x);
}

#define KERNEL(n, flowing)                                                                         \
    BL_FOR_EACH_PROCESSOR static void solve_##n##_##flowing(bl_column *column) {                   \
        solve_column(shape_of(n, flowing), column);                                                \
    }                                                                                              \
    static void trace_##n##_##flowing(const bl_mesh *mesh, const double *f, int axis, int side,    \
                                      double *inlet) {                                             \
        trace_column(shape_of(n, flowing), mesh, f, axis, side, inlet);                            \
    }
#define KERNELS(n) KERNEL(n, 1) KERNEL(n, 2) KERNEL(n, 3)
#define LISTED(n)                                                                                  \
    {                                                                                              \
        {solve_##n##_1, trace_##n##_1}, {solve_##n##_2, trace_##n##_2}, {                          \
            solve_##n##_3, trace_##n##_3                                                           \
        }                                                                                          \
    }

KERNELS(1)
KERNELS(2)
KERNELS(3)
KERNELS(4)

bl_column_kernel bl_column_kernel_for(const bl_mesh *mesh) {
    const bl_column_kernel kernels[BL_MAX_NODES][BL_FLOW_AXES] = {LISTED(1), LISTED(2), LISTED(3),
                                                                  LISTED(4)};
    return kernels[mesh->n[BL_X] - 1][mesh->flowing - 1];
}
