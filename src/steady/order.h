/* The order in which a sweep visits the columns, and where each finds its upwind values.
 *
 * A sweep makes a pass in each direction of X. At each x it goes both ways along A, and it takes
 * each column both ways along Y, but it visits a cell only in the directions in which something
 * flows there. A face is *lagged* if the cell that it feeds is visited before the face has its
 * final value. Lagged values are unknowns of the outer iteration. */
#ifndef BL_STEADY_ORDER_H
#define BL_STEADY_ORDER_H

#include "steady/plane.h"

/* An *inlet* holds the values on one face of a column, as [Y][face point]. */
typedef enum {
    BL_NO_INLET,    /* nothing enters, or the values are read from the neighbour */
    BL_PLAIN_INLET, /* inflow, or values that are final before they are read */
    BL_LAGGED_INLET
} bl_inlet_kind;

/* The columns of a *run*, from cell `first` of A up to `end`, have faces of the same kinds. Their
 * inlets are numbered one after the other, and these numbers are those of the first column. */
typedef struct {
    int first, end;
    int32_t inlet[2][2]; /* [X or A][side], numbered within their kind */
    int32_t y_inlet;     /* among the columns with lagged faces along Y, or -1 */
    uint8_t kind[2][2];
    uint8_t passes[2]; /* for X and A: bit 0 if the first pass visits it, and bit 1 the second */
    uint8_t in[2], out[2]; /* a bit for each side with a flow in, and out */
    uint8_t passes_on[2];  /* ...and for each whose outflow goes to an inlet, or leaves the rank */
} bl_column_faces;

typedef struct {
    int first_way[2]; /* of X and A: 1 if the first pass goes upwards */
    bool polar_falls; /* the polar nodes are taken from the last to the first */
    /* Ranks along X hand on their faces band by band. Band k has the cells of A from band_edge[k]
     * to band_edge[k + 1], and the bands are taken in the direction of A's first pass. */
    int bands, *band_edge, *band_of;
    bl_column_faces *runs; /* of each cell of X in turn */
    bl_index *first_run;   /* [X + 1] */
    bool y_closed; /* what enters along Y is lagged; if not, only faces inside a column are */
    bool lags;     /* on any rank */
    /* Sizes in values. A layer's lagged values are its inlets, and then those of Y. Its plain
     * values are its inlets, and then for each column what enters along Y at each node of the
     * plane. */
    bl_index inlet_size, y_inlet_size, lagged_inlets, plain_inlets, lagged_size, plain_size;
} bl_order;

/* Collective. After a failure, too, the caller releases it. */
bl_status bl_order_new(const bl_mesh *mesh, MPI_Comm comm, bl_order *order, bl_error *error);
void bl_order_release(bl_order *order);

/* The run that holds a column. The next in memory follows it along A, if anything does. */
static inline const bl_column_faces *bl_order_faces(const bl_order *order, const bl_mesh *mesh,
                                                    bl_plane_cell cell) {
    const bl_column_faces *run = order->runs + order->first_run[cell.x - mesh->first];
    while (run->end <= cell.a) run++;
    return run;
}

#endif
