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
} bl_plane;

/* Any rank may ask for any cell. The second fills `in`, `out` and `climb` alone. */
void bl_plane_build(const bl_mesh *mesh, int polar, bl_plane_cell cell, bl_plane *plane);
void bl_plane_flows(const bl_mesh *mesh, int polar, bl_plane_cell cell, bl_plane *plane);

/* Each of those terms is a product of factors: one from the cell of X, one from the cell of A, one
 * from the layer, and a joint one if the matter moves. These are a cell's along X or A. */
typedef struct {
    double edge[2], inside[BL_MAX_NODES]; /* of the flow along this axis */
    double across[BL_MAX_NODES];          /* of the flow along the other */
    double climb[BL_MAX_NODES], mass[BL_MAX_NODES];
} bl_plane_factors;

typedef struct {
    double flow[BL_FLOW_AXES], mass;
} bl_layer_factors;

typedef struct {
    double edge[2][2][BL_MAX_NODES];           /* as `in` and `out` */
    double inside[BL_FLOW_AXES][BL_MAX_PLANE]; /* at the nodes */
} bl_joint_factors;

bl_plane_factors bl_plane_factors_of(const bl_mesh *mesh, int axis, int cell);
bl_layer_factors bl_layer_factors_of(const bl_mesh *mesh, int polar);
void bl_plane_joint(const bl_mesh *mesh, bl_plane_cell cell, bl_joint_factors *joint);

/* What a unit flow along Y takes from each node of cell y: [direction][to][from], where direction 1
 * is upwards. */
typedef struct {
    double loss[2][BL_MAX_NODES][BL_MAX_NODES];
    double size[BL_MAX_NODES]; /* the mean over the directions of the sum of sizes in a row */
} bl_y_matrix;

bl_y_matrix bl_y_matrix_of(const bl_mesh *mesh, int y);

#endif
