/* The weak form on one cell of the plane, in one layer. A cell's matrix, which gives what each node
 * loses, is made of this and of the tables along Y:
 *
 *     loss (y mass) + |climb| (y matrix of climb's direction) + weight (y mass) opacity */
#ifndef BL_STEADY_PLANE_H
#define BL_STEADY_PLANE_H

#include "steady/mesh.h"

typedef struct {
    double loss[BL_MAX_PLANE * BL_MAX_PLANE]; /* [from * plane_nodes + to], along X and A */
    /* [X or A][side][node of the other axis]: the flow in and out through a face, never negative */
    double in[2][2][BL_MAX_NODES], out[2][2][BL_MAX_NODES];
    double climb[BL_MAX_PLANE];  /* the flow along Y at each node, with its sign */
    double weight[BL_MAX_PLANE]; /* of collisions */
    double share[BL_MAX_NODES];  /* of each node of A, in the mean over all angles */
} bl_plane;

/* Any rank may ask for any cell. The second fills `in`, `out` and `climb` alone. */
void bl_plane_build(const bl_mesh *mesh, int polar, bl_plane_cell cell, bl_plane *plane);
void bl_plane_flows(const bl_mesh *mesh, int polar, bl_plane_cell cell, bl_plane *plane);

/* What a unit flow along Y takes from each node of cell y: [direction][to][from], where direction 1
 * is upwards. */
typedef struct {
    double loss[2][BL_MAX_NODES][BL_MAX_NODES];
    double size[BL_MAX_NODES]; /* the mean over the directions of the sum of sizes in a row */
} bl_y_matrix;

bl_y_matrix bl_y_matrix_of(const bl_mesh *mesh, int y);

#endif
