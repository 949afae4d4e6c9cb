/* The grid as the steady solver sees it, and one rank's share of it.
 *
 * Particles flow along at most three axes:
 *
 *     X   axis 0, which is r, or z in a slab
 *     A   the last angle: mu, or phi in axial symmetry
 *     Y   z in axial symmetry, or the energy if gravity or motion shifts it
 *
 * The *plane* is X by A, and a *column* is all the cells along Y over one cell of the plane. Each
 * node of the other axes is a separate *layer* of columns. A layer belongs to a *group*, which is a
 * species, at one energy node if nothing flows in energy; groups never exchange particles. In axial
 * symmetry a group has a layer for each *polar* node, which is a node of mu.
 *
 * If nothing flows along A, each of its nodes counts as a cell. If there is no Y, it has one cell
 * with one node. Ranks share out X, the groups, and the polar nodes unless those are coupled. */
#ifndef BL_STEADY_MESH_H
#define BL_STEADY_MESH_H

#include "geometry/geometry.h"
#include "grid/field.h"

enum { BL_X, BL_A, BL_Y, BL_FLOW_AXES };
enum {
    BL_MAX_PLANE = BL_MAX_NODES * BL_MAX_NODES,
    BL_MAX_FLOW_NODES = BL_MAX_PLANE * BL_MAX_NODES
};

/* The nodes that a rank has of an axis without flow. If there is no such axis, `axis` is -1. */
typedef struct {
    int axis, first, count;
} bl_layer_range;

typedef struct {
    const bl_domain *domain;
    const bl_grid *grid;
    int axis[BL_FLOW_AXES]; /* the grid's; -1 if there is no Y */
    int cells[BL_FLOW_AXES], n[BL_FLOW_AXES];
    int flowing; /* 1, 2 or 3: how many of X, A and Y, in that order, have a flow */
    bool y_is_energy;
    bool collides, scatters, moves;
    /* Node (i, k, j) of X, A and Y is number (j * n[A] + k) * n[X] + i in its cell. A face across X
     * or A has its points in the same order, without the index of that axis. */
    int plane_nodes, cell_nodes, face_points;
    double all_angles; /* the sum of the angles' weights */

    int parts[BL_MAX_AXES], place[BL_MAX_AXES];
    bl_block block;
    int first, count; /* this rank's cells along X */
    bl_layer_range polar, energy, species;
    int groups;
    /* Sizes, in values. The state is [group][polar node][X][A][Y][node]. A *point* is a node of X
     * and Y, and a group's points are stored as [X][Y][j][i]. */
    bl_index column_size, layer_size, points;
} bl_mesh;

/* Local. Fails if the grid cannot be split over that many ranks. */
bl_status bl_mesh_choose(const bl_domain *domain, int ranks, int rank, bl_mesh *mesh,
                         bl_error *error);

/* The matter at a point. */
typedef struct {
    double absorption, scattering, equilibrium, source;
} bl_point_matter;

/* A cell of the plane, in global indices. */
typedef struct {
    int x, a;
} bl_plane_cell;

/* One of a rank's layers, in local indices. */
typedef struct {
    int group, polar;
} bl_layer;

static inline bl_index bl_mesh_plane_index(const bl_mesh *mesh, bl_plane_cell cell) {
    return (bl_index)(cell.x - mesh->first) * mesh->cells[BL_A] + cell.a;
}

static inline bl_index bl_mesh_layer_index(const bl_mesh *mesh, bl_layer layer) {
    return (bl_index)layer.group * mesh->polar.count + layer.polar;
}

static inline bl_index bl_mesh_column(const bl_mesh *mesh, bl_layer layer, bl_plane_cell cell) {
    return bl_mesh_layer_index(mesh, layer) * mesh->layer_size +
           bl_mesh_plane_index(mesh, cell) * mesh->column_size;
}

/* The first of the points in the cells at x, within their group. */
static inline bl_index bl_mesh_first_point(const bl_mesh *mesh, int x) {
    return (bl_index)(x - mesh->first) * mesh->cells[BL_Y] * mesh->n[BL_Y] * mesh->n[BL_X];
}

/* How many of the solver's cells make one of the grid's. */
static inline int bl_mesh_layers(const bl_mesh *mesh) {
    return bl_grid_cell_nodes(mesh->grid) / mesh->cell_nodes;
}

static inline bool bl_mesh_owns(const bl_mesh *mesh, int x) {
    return x >= mesh->first && x < mesh->first + mesh->count;
}

/* The factor of the volume at a node of Y. The flows along X and A have it too. */
static inline double bl_mesh_y_mass(const bl_mesh *mesh, bl_index node) {
    return mesh->axis[BL_Y] < 0 ? 1 : mesh->grid->axis[mesh->axis[BL_Y]].mass[node];
}

/* The factor of the flow along Y at one of its edges. */
static inline double bl_mesh_y_edge(const bl_mesh *mesh, int edge) {
    return mesh->axis[BL_Y] < 0 ? 0 : mesh->domain->flux[mesh->axis[BL_Y]].edge[edge];
}

/* The volume of a node of X, times the rate at which time passes for the matter there. */
static inline double bl_mesh_x_weight(const bl_mesh *mesh, bl_index node) {
    return mesh->grid->axis[0].mass[node] * mesh->grid->lapse[node] / mesh->grid->lorentz[node];
}

bl_boundary bl_mesh_boundary(const bl_mesh *mesh, int axis, int side);

/* Finds the cell beyond a face across X or A, and which of that cell's sides the face is. A mirror
 * leads to the cell of the opposite directions. False at a face through which particles leave. */
bool bl_mesh_beyond(const bl_mesh *mesh, bl_plane_cell cell, int axis, int side,
                    bl_plane_cell *next, int *next_side);

/* Sets the entries for X, A and Y in a list of indices into the grid's nodal tables. Node j of Y is
 * counted along the whole column. */
static inline void bl_mesh_place(const bl_mesh *mesh, bl_plane_cell cell, int i, int k, bl_index j,
                                 bl_index node[]) {
    node[0] = (bl_index)cell.x * mesh->n[BL_X] + i;
    node[mesh->axis[BL_A]] = (bl_index)cell.a * mesh->n[BL_A] + k;
    if (mesh->axis[BL_Y] >= 0) node[mesh->axis[BL_Y]] = j;
}

/* Sets a layer's entries in a list of indices into the grid's nodal tables. */
void bl_mesh_layer_nodes(const bl_mesh *mesh, bl_layer layer, bl_index node[BL_MAX_AXES]);

/* The factor of the volume that a group's equations leave out, and the number of its species. */
double bl_mesh_group_mass(const bl_mesh *mesh, int group);
int bl_mesh_group_species(const bl_mesh *mesh, int group);

/* Sets up the view of a state. The caller releases its offsets. */
bl_status bl_mesh_view(const bl_mesh *mesh, MPI_Comm comm, double *values, bl_field *field,
                       bl_error *error);

#endif
