/* A cell's equations for g = f - base. Where collisions outweigh the flow, a node is *thick*, and
 * `base` is the value to which they alone would bring f. They then cancel exactly, at any opacity.
 * Elsewhere it is 0. A node is coupled only to those on the lines through it. */
#ifndef BL_STEADY_KERNEL_EQUATIONS_H
#define BL_STEADY_KERNEL_EQUATIONS_H

#include "steady/kernel/flows.h"

/* A pass along the front's columns. */
typedef struct {
    bl_front *front;
    work_space *w;
    const flows *flows;
    int step;
    mask active, counted;
    int upwards;
    bool last; /* only the last pass is stored and counted */
} pass;

typedef struct {
    vec diagonal[NODES], along_y[NODES][NY]; /* the rest of the matrix is in the flows */
    vec right[NODES];
    vec size[NODES]; /* of each row */
} equations;

/* The last three are set only if `any` is. */
typedef struct {
    bool any;
    mask thick[NODES];
    vec base[NODES];
    /* Scattering outweighs the flow at some node. What flows through such a cell is a small
     * difference between its values, which a limiter would change many times over. So a sweep does
     * not limit it. */
    mask diffusive;
} thickness;

/* What node q loses for each unit at another place in its line. */
INLINE vec coupling(const pass *c, const equations *e, int axis, int q, int place) {
    return axis == BL_Y ? e->along_y[q][place % NY] : c->flows->loss[axis][q % PLANE][place];
}

INLINE void add_transport(const pass *c, bool plain, int y, equations *e) {
    const flows *flow = c->flows;
    const y_cell *cell = &c->w->y_cells[y];
    OVER_CELL for (int q = 0; q < NODES; q++) {
        const int p = q % PLANE;
        const int j = q / PLANE;
        e->diagonal[q] = flow->diagonal[p];
        e->size[q] = flow->size[p];
        if (!HAS_Y) continue;
        UNROLL for (int m = 0; m < NY; m++) {
            vec loss = flow->climb[c->upwards][p] * cell->loss[c->upwards][j][m];
            if (!plain) loss += flow->climb[!c->upwards][p] * cell->loss[!c->upwards][j][m];
            e->along_y[q][m] = loss;
        }
        e->diagonal[q] += e->along_y[q][j];
        e->size[q] = madd(flow->speed[p], splat(cell->size[j]), e->size[q]);
    }
}

INLINE void add_inflow_across(const pass *c, int axis, int face, int y, equations *e) {
    const vec *values = c->w->inflow[axis][face] + y * LINES;
    const vec *l = c->w->face[c->front->way[axis] ^ face];
    OVER_CELL for (int line = 0; line < LINES; line++) {
        const vec flow = c->flows->in[axis][face][line % NA] * values[line];
        UNROLL for (int m = 0; m < N; m++) {
            vec *right = &e->right[node_of(axis, line, m)];
            *right = axis == BL_X && face == BEHIND ? flow * l[m] : madd(flow, l[m], *right);
        }
    }
}

INLINE void add_inflow_along_y(const pass *c, int upwards, int y, equations *e) {
    const vec *values = y_face(c->front, upwards, y + !upwards);
    const double *entry = c->w->y_cells[y].entry[upwards];
    OVER_CELL for (int p = 0; p < PLANE; p++) {
        const vec flow = c->flows->climb[upwards][p] * values[p];
        UNROLL for (int j = 0; j < NY; j++) {
            e->right[j * PLANE + p] = madd(flow, splat(entry[j]), e->right[j * PLANE + p]);
        }
    }
}

INLINE void add_inflow(const pass *c, bool plain, int y, equations *e) {
    UNROLL for (int axis = 0; axis < PLANE_AXES; axis++) {
        add_inflow_across(c, axis, BEHIND, y, e);
        if (!plain && c->front->turns[axis]) add_inflow_across(c, axis, AHEAD, y, e);
    }
    if (HAS_Y) add_inflow_along_y(c, c->upwards, y, e);
    if (HAS_Y && !plain && c->flows->goes[!c->upwards]) add_inflow_along_y(c, !c->upwards, y, e);
}

INLINE void add_thick_supply(const pass *c, const point *points, equations *e, thickness *t) {
    t->diffusive = (mask){0};
    OVER_CELL for (int q = 0; q < NODES; q++) {
        const point *at = &points[point_of(q)];
        const vec weight = c->flows->weight[q % PLANE];
        t->thick[q] = below(e->size[q], weight * at->opacity);
        t->diffusive |= below(e->size[q], weight * at->scattering);
        t->base[q] = where(t->thick[q], at->mean + at->lift);
        e->right[q] = madd(weight, choose(t->thick[q], at->source, at->supply), e->right[q]);
    }
    OVER_CELL for (int q = 0; q < NODES; q++) {
        vec right = msub(e->diagonal[q], t->base[q], e->right[q]);
        UNROLL for (int axis = 0; axis < FLOWING; axis++) {
            UNROLL for (int m = 0; m < N; m++) {
                if (m == place_of(axis, q)) continue;
                right = msub(coupling(c, e, axis, q, m),
                             t->base[node_of(axis, line_of(axis, q), m)], right);
            }
        }
        e->right[q] = right;
    }
}

INLINE void add_collisions(const pass *c, int y, equations *e, thickness *t) {
    const point *points = c->w->points + y * POINTS;
    vec collisions[NODES];
    mask thick = {0};
    OVER_CELL for (int q = 0; q < NODES; q++) {
        collisions[q] = c->flows->weight[q % PLANE] * points[point_of(q)].opacity;
        thick |= below(e->size[q], collisions[q]);
    }
    t->any = bits(thick & c->active);
    if (t->any)
        add_thick_supply(c, points, e, t);
    else {
        OVER_CELL for (int q = 0; q < NODES; q++) {
            e->right[q] =
                madd(c->flows->weight[q % PLANE], points[point_of(q)].supply, e->right[q]);
        }
    }
    OVER_CELL for (int q = 0; q < NODES; q++) {
        e->diagonal[q] += collisions[q];
        e->size[q] += collisions[q];
    }
}

INLINE void assemble(const pass *c, bool plain, int y, equations *e, thickness *t) {
    add_transport(c, plain, y, e);
    add_inflow(c, plain, y, e);
    t->any = false;
    if (c->front->matter) add_collisions(c, y, e, t);
}

#endif
