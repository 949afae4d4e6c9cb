/* What a sweep asks of its kernel, which solves several columns at once, one in each lane of a
 * vector.
 *
 * A *row* is all the columns at one cell of X, and a *strip* is a few neighbouring rows. The
 * *front* has a column of each, and moves along A. Each row is one step behind the row upwind of
 * it, so no column of the front needs another:
 *
 *     lane 2    x + 2    . . # . . . .
 *     lane 1    x + 1    . . . # . . .
 *     lane 0    x        . . . . # . .      A ->
 *
 * The kernel hands what leaves a column to the two columns that it feeds in the next step. Any
 * other inflow is listed as a *feed*. A lane's values do not depend on what the other lanes hold.
 */
#ifndef BL_STEADY_FRONT_H
#define BL_STEADY_FRONT_H

#include "steady/marks.h"
#include "steady/plane.h"

enum { BL_MAX_LANES = 8 };

typedef enum {
    BL_SWEEP_KEEP, /* solves nothing, and only takes J and the faces' values from the state */
    BL_SWEEP_LINEAR,
    BL_SWEEP_BOUNDED /* also limits each cell before its outflow is used */
} bl_sweep_mode;

typedef struct {
    int lane, axis, side;
    const double *inlet;  /* or else... */
    const double *column; /* ...the state in the neighbour beyond that side */
} bl_feed;

typedef struct {
    /* For the whole solve. */
    const bl_mesh *mesh;
    double largest; /* of the data, for telling round-off */
    /* If set, a bounded sweep never changes a cell's balance: it flattens a cell that it cannot
     * bound, and leaves it outside the bounds. */
    bool conserves;
    void *work; /* the kernel's own */
    /* [downwards or upwards][edge of Y][node of the plane][lane]. A cell reads what enters it, and
     * writes what leaves. */
    double *y_faces[2];
    /* If particles go both up and down the front, it is solved upwards and then downwards. These
     * are the upward values that the second pass read. */
    double *y_before;

    /* For a strip. */
    bl_sweep_mode mode;
    bl_layer layer;
    int rows;
    int way[2];                    /* along X and A: 1 if upwards */
    const bl_point_matter *matter; /* at the group's points; NULL with no collisions */
    const double *mean;            /* J there; NULL with no scattering */
    double *drift;                 /* there too; it gains the strip's part of the mean of f - J */

    /* For some steps that are all alike. Only a single step may read an inlet. */
    bl_plane_cell cell; /* of lane 0 in the first step; it may lie beyond the end of A */
    int steps;
    unsigned active, counted; /* a bit for each lane; only the counted add to the results */
    bool turns[2];            /* some flow along X, or A, goes against `way` */
    double *f[BL_MAX_LANES];  /* each active lane's first column */
    int n_feeds;
    bl_feed feeds[4 * BL_MAX_LANES];

    /* Results. */
    double climb[BL_MAX_PLANE * BL_MAX_LANES]; /* [node of the plane][lane], as in bl_plane */
    double from_matter;                        /* in the strip */
    bl_counts *counts;                         /* of a bounded sweep */
    bool piles_up;                             /* a source feeds a node from which nothing leaves */
} bl_front;

/* A lane's column, some steps on. */
static inline bl_plane_cell bl_front_cell(const bl_front *front, int lane, int steps) {
    return (bl_plane_cell){front->cell.x + (front->way[BL_X] ? lane : -lane),
                           front->cell.a + (front->way[BL_A] ? steps - lane : lane - steps)};
}

typedef struct {
    int lanes;
    /* Sets `work`, which the caller frees. */
    bl_status (*prepare)(bl_front *front, bl_error *error);
    void (*begin_strip)(bl_front *front);
    void (*advance)(bl_front *front);
    void (*end_strip)(bl_front *front);
    /* Fills an inlet with the values of a column on one side of X or A. */
    void (*trace)(const bl_front *front, const double *f, int axis, int side, double *inlet);
} bl_front_kernel;

/* `*name` is that of a time step's kernel. If there is none such here, it becomes "portable". */
const bl_front_kernel *bl_front_kernel_for(const bl_mesh *mesh, const char **name);

#endif
