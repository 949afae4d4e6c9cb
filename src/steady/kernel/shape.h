/* The shape of cell that this copy of the kernel is compiled for, and its work space. */
#ifndef BL_STEADY_KERNEL_SHAPE_H
#define BL_STEADY_KERNEL_SHAPE_H

#include "solver/tuned/vector.h"
#include "steady/front.h"

enum {
    N = BL_NODES,
    FLOWING = BL_FLOWING,
    PLANE_AXES = FLOWING > BL_A ? 2 : 1,
    HAS_Y = FLOWING > BL_Y,
    NA = FLOWING > BL_A ? N : 1,
    NY = HAS_Y ? N : 1,
    PLANE = N * NA,
    NODES = PLANE * NY,
    LINES = NODES / N, /* of nodes along any one axis; so also the points of a face */
    POINTS = N * NY
};

/* A loop over the nodes or lines of a cell. The largest cell would take long to compile. */
#if BL_NODES == 4 && BL_FLOWING == 3
#define OVER_CELL ROLLED
#else
#define OVER_CELL UNROLL
#endif

/* The two faces along an axis, as the sweep meets them. */
enum { AHEAD, BEHIND };

INLINE int stride(int axis) {
    return axis == BL_X ? 1 : axis == BL_A ? N : PLANE;
}

/* Node q is at `place` in `line` along an axis; `node_of` is the inverse. */
INLINE int place_of(int axis, int q) {
    return q / stride(axis) % N;
}
INLINE int line_of(int axis, int q) {
    return q / stride(axis) / N * stride(axis) + q % stride(axis);
}
INLINE int node_of(int axis, int line, int place) {
    return (line / stride(axis) * N + place) * stride(axis) + line % stride(axis);
}

INLINE int point_of(int q) {
    return q / PLANE * N + q % N;
}

/* Where each of a bl_plane_factors starts in a list. The edges are AHEAD and BEHIND, and have the
 * sign of the outward normal. */
enum {
    ACROSS = 0,
    EDGE = ACROSS + NA,
    INSIDE = EDGE + 2,
    CLIMB = INSIDE + N,
    MASS = CLIMB + N,
    FACTORS = MASS + N
};

/* The matter at a point. Those that a thin cell needs come first. */
typedef struct {
    vec opacity, supply;      /* supply = emission + scattering J */
    vec absorption, emission; /* emission = absorption equilibrium + source */
    vec mean, drift;
    vec scattering, source;
    vec lift;           /* what collisions alone would add to J */
    vec thick_emission; /* emission - absorption (J + lift), free of cancellation */
} point;

/* A cell of Y. Each node's equation is divided by its `mass`, and so is the rest of this. */
typedef struct {
    double mass[NY], size[NY];
    double loss[2][NY][NY]; /* as in bl_y_matrix */
    double entry[2][NY];    /* what a unit flow of each direction brings each node */
} y_cell;

typedef struct {
    vec face[2][N], face_products[2][N][N], slope[N][N]; /* of the basis */
    vec f_min, f_max;
    vec overshoot; /* face values exceed the nodes' range by at most this share of it */
    vec x_factors[FACTORS];
    vec share; /* of the layer, in the mean over all angles */
    vec from_matter;
    vec *inflow[2][2]; /* [X or A][AHEAD or BEHIND][Y][face point] */
    point *points;     /* [Y][point] */
    y_cell *y_cells;
    /* [way][factor][a_length]. The cells are in the reverse of the sweep's order, so that a front's
     * are side by side; and the first and last are repeated, for lanes beyond the ends. */
    double *a_factors;
    bl_index a_length;
    double *spare; /* a column, in which idle lanes are stored */
} work_space;

INLINE int y_cells_of(const bl_front *front) {
    return HAS_Y ? front->mesh->cells[BL_Y] : 1;
}

INLINE vec *y_face(const bl_front *front, int upwards, int edge) {
    return (vec *)front->y_faces[upwards] + (bl_index)edge * PLANE;
}

/* The value at one end of a line of a cell's nodes. */
INLINE vec end_value(const vec face[N], const vec f[NODES], int axis, int line) {
    vec value = face[0] * f[node_of(axis, line, 0)];
    UNROLL for (int m = 1; m < N; m++) value = madd(face[m], f[node_of(axis, line, m)], value);
    return value;
}

INLINE vec size_of(vec a) {
    return where(~(mask)splat(-0.0), a);
}

#endif
