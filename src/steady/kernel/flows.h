/* The weak form on the plane, as in plane.h, for each column of the front. */
#ifndef BL_STEADY_KERNEL_FLOWS_H
#define BL_STEADY_KERNEL_FLOWS_H

#include "steady/kernel/shape.h"

typedef struct {
    vec loss[2][PLANE][N];             /* [X or A][to][place of `from` in their line] */
    vec diagonal[PLANE];               /* the sum of the two axes' */
    vec size[PLANE];                   /* the sum of the sizes in a row */
    vec in[2][2][NA], out[2][2][NA];   /* [X or A][AHEAD or BEHIND][line] */
    vec climb[2][PLANE], speed[PLANE]; /* downwards and upwards, never negative; and their sum */
    vec weight[PLANE], share[NA];
    bool goes[2]; /* downwards, and upwards, in some active lane */
} flows;

/* The factors of moving matter, which depend on both X and A. */
typedef struct {
    vec edge[2][2][NA], inside[2][PLANE], climb[PLANE];
} joint_factors;

static void list_factors(const bl_mesh *mesh, int axis, int way, int cell, double list[FACTORS]) {
    const bl_plane_factors factors = bl_plane_factors_of(mesh, axis, cell);
    list[EDGE + AHEAD] = way ? factors.edge[1] : -factors.edge[0];
    list[EDGE + BEHIND] = way ? -factors.edge[0] : factors.edge[1];
    for (int t = 0; t < NA; t++) list[ACROSS + t] = factors.across[t];
    for (int m = 0; m < N; m++) {
        list[INSIDE + m] = factors.inside[m];
        list[CLIMB + m] = factors.climb[m];
        list[MASS + m] = factors.mass[m];
    }
}

static void tabulate_a(const bl_mesh *mesh, work_space *w) {
    const int last = mesh->cells[BL_A] - 1;
    for (int way = 0; way < 2; way++)
        for (int k = 0; k < w->a_length; k++) {
            const int inside = k < WIDTH ? 0 : k - WIDTH > last ? last : k - WIDTH;
            double list[FACTORS];
            list_factors(mesh, BL_A, way, way ? last - inside : inside, list);
            for (int n = 0; n < FACTORS; n++)
                w->a_factors[(way * FACTORS + n) * w->a_length + k] = list[n];
        }
}

/* The factors along X take in those of the layer. */
static void tabulate_x(const bl_front *front, work_space *w) {
    const bl_mesh *mesh = front->mesh;
    const bl_layer_factors layer = bl_layer_factors_of(mesh, front->layer.polar);
    for (int lane = 0; lane < WIDTH; lane++) {
        double list[FACTORS];
        list_factors(mesh, BL_X, front->way[BL_X],
                     bl_front_cell(front, lane < front->rows ? lane : 0, 0).x, list);
        for (int n = 0; n < FACTORS; n++)
            w->x_factors[n][lane] = list[n] * (n < EDGE    ? layer.flow[BL_A]
                                               : n < CLIMB ? layer.flow[BL_X]
                                               : n < MASS  ? layer.flow[BL_Y]
                                                           : layer.mass);
    }
    w->share = splat(layer.mass / mesh->all_angles);
}

static void gather_joint(const bl_front *front, int step, joint_factors *joint) {
    memset(joint, 0, sizeof *joint);
    for (int lane = 0; lane < WIDTH; lane++) {
        if (!(front->active >> lane & 1)) continue;
        bl_joint_factors found;
        bl_plane_joint(front->mesh, bl_front_cell(front, lane, step), &found);
        for (int axis = 0; axis < PLANE_AXES; axis++) {
            for (int face = AHEAD; face <= BEHIND; face++)
                for (int t = 0; t < NA; t++)
                    joint->edge[axis][face][t][lane] = found.edge[axis][front->way[axis] ^ face][t];
            for (int p = 0; p < PLANE; p++) joint->inside[axis][p][lane] = found.inside[axis][p];
        }
        for (int p = 0; p < PLANE && HAS_Y; p++) joint->climb[p][lane] = found.inside[BL_Y][p];
    }
}

/* Line t along an axis. `own` are that axis's factors, and `across` is the other's for the line. */
INLINE void find_line(const work_space *w, int axis, int way, bool turns, int t, const vec own[],
                      vec across, const joint_factors *joint, flows *to) {
    vec out[2];
    UNROLL for (int face = AHEAD; face <= BEHIND; face++) {
        vec outward = across * own[EDGE + face];
        if (joint) outward *= joint->edge[axis][face][t];
        out[face] = turns ? most(outward, splat(0)) : face == AHEAD ? outward : splat(0);
        to->out[axis][face][t] = out[face];
        to->in[axis][face][t] = out[face] - outward;
    }
    UNROLL for (int from = 0; from < N; from++) {
        vec inside = across * own[INSIDE + from];
        if (joint) inside *= joint->inside[axis][node_of(axis, t, from)];
        UNROLL for (int m = 0; m < N; m++) {
            vec loss = msub(inside, w->slope[from][m], out[AHEAD] * w->face_products[way][from][m]);
            if (turns) loss = madd(out[BEHIND], w->face_products[!way][from][m], loss);
            to->loss[axis][node_of(axis, t, m)][from] = loss;
        }
    }
}

INLINE void find_climb(bl_front *front, const vec x[], const vec a[], const joint_factors *joint,
                       flows *to) {
    unsigned goes[2] = {0};
    UNROLL for (int p = 0; p < PLANE; p++) {
        vec climb = x[CLIMB + p % N] * a[CLIMB + p / N];
        if (joint) climb *= joint->climb[p];
        store(front->climb + p * WIDTH, climb);
        to->climb[0][p] = most(-climb, splat(0));
        to->climb[1][p] = most(climb, splat(0));
        to->speed[p] = size_of(climb);
        goes[0] |= bits(below(climb, splat(0)));
        goes[1] |= bits(below(splat(0), climb));
    }
    UNROLL for (int upwards = 0; upwards < 2; upwards++) {
        to->goes[upwards] = goes[upwards] & front->active;
    }
}

/* Unless the front is `plain`, its flows may turn, and the matter may move. */
INLINE void find_flows(bl_front *front, const work_space *w, bool plain, int step, flows *to) {
    const int cell = bl_front_cell(front, 0, step).a;
    const double *table = w->a_factors + front->way[BL_A] * FACTORS * w->a_length + WIDTH +
                          (front->way[BL_A] ? front->mesh->cells[BL_A] - 1 - cell : cell);
    const vec *x = w->x_factors;
    vec a[FACTORS];
    UNROLL for (int n = 0; n < FACTORS; n++) a[n] = load(table + n * w->a_length);
    joint_factors gathered;
    const joint_factors *joint = !plain && front->mesh->moves ? &gathered : NULL;
    if (joint) gather_joint(front, step, &gathered);
    UNROLL for (int axis = 0; axis < PLANE_AXES; axis++) {
        UNROLL for (int t = 0; t < NA; t++) {
            find_line(w, axis, front->way[axis], !plain, t, axis == BL_X ? x : a,
                      (axis == BL_X ? a : x)[ACROSS + t], joint, to);
        }
    }
    UNROLL for (int p = 0; p < PLANE; p++) {
        vec diagonal = to->loss[BL_X][p][p % N];
        if (PLANE_AXES > 1) diagonal += to->loss[BL_A][p][p / N];
        vec size = size_of(diagonal);
        UNROLL for (int axis = 0; axis < PLANE_AXES; axis++) {
            UNROLL for (int m = 0; m < N; m++) {
                if (m != place_of(axis, p)) size += size_of(to->loss[axis][p][m]);
            }
        }
        to->diagonal[p] = diagonal;
        to->size[p] = size;
        to->weight[p] = x[MASS + p % N] * a[MASS + p / N];
    }
    UNROLL for (int k = 0; k < NA; k++) to->share[k] = w->share * a[MASS + k];
    if (HAS_Y) find_climb(front, x, a, joint, to);
}

#endif
