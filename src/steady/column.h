/* Solves the cells of one column in turn, each for its upwind values and for a given J. */
#ifndef BL_STEADY_COLUMN_H
#define BL_STEADY_COLUMN_H

#include "steady/plane.h"

/* The matter at a point. */
typedef struct {
    double absorption, scattering, equilibrium, source;
    double absorbed; /* absorption / (absorption + scattering), or 0 */
} bl_point_matter;

typedef enum {
    BL_SWEEP_KEEP, /* solves nothing, and only takes J and the faces' values from the state */
    BL_SWEEP_LINEAR,
    BL_SWEEP_BOUNDED /* also limits each cell before its outflow is used */
} bl_sweep_mode;

/* What the limiter did to a cell. */
typedef struct {
    bool limited, lower, upper, clamped;
    double theta, correction;
} bl_cell_marks;

typedef struct {
    const bl_mesh *mesh;
    const bl_y_matrix *y_matrix; /* [Y] */
    bl_sweep_mode mode;
    double largest; /* of the data, for telling round-off */
    /* If set, a bounded sweep never changes a cell's balance: it flattens a cell that it cannot
     * bound, and leaves it outside the bounds. */
    bool conserves;
    bl_plane plane;
    bool upwards;
    double *f;
    const double *upwind[2][2]; /* [X or A][side]: an inlet, or NULL if nothing enters */
    /* [edge of Y][node of the plane]. A cell reads what enters it, and writes what leaves. */
    double *y_faces;
    const bl_point_matter *matter; /* at the column's points; NULL with no collisions */
    const double *mean;            /* J there; NULL with no scattering */
    /* Results. Only if it is `counted` are the first two found. */
    bool counted;
    double *drift; /* at the points; it gains the column's part of the mean of f - J */
    double from_matter;
    bl_cell_marks *marks; /* [Y], in a bounded sweep */
    bool piles_up;        /* a source feeds a node from which nothing leaves */
} bl_column;

typedef struct {
    void (*solve)(bl_column *column);
    /* Fills an inlet with the values of a column on one side of X or A. */
    void (*trace)(const bl_mesh *mesh, const double *f, int axis, int side, double *inlet);
} bl_column_kernel;

bl_column_kernel bl_column_kernel_for(const bl_mesh *mesh);

/* Brings cell y within the bounds on its faces and at its nodes, and keeps what it loses in all.
 * The values that leave along Y are in `y_faces`, and are limited too. */
void bl_limit_cell(bl_column *column, int y, double f[]);

/* Clips the nodes of cell y. If the others have room to make up for that, the cell absorbs as much
 * as before; or holds as much, if it does not absorb. */
void bl_limit_nodes(bl_column *column, int y, double f[]);

#endif
