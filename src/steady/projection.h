/* The moment equations: the scheme's own equations, projected at each point on 1 and on the
 * direction's components, and in axial symmetry on their product too, without which the surface of
 * a thick body converges half as fast. Being a projection, they have the scheme's diffusion limit
 * in cells of any optical depth. They live on the cells of X by Y. A cell's unknown (m, j, i) is
 * that of moment m at node j of Y and node i of X, and a face's values are (m, node along the
 * face), in C order.
 */
#ifndef BL_STEADY_PROJECTION_H
#define BL_STEADY_PROJECTION_H

#include "steady/system.h"

enum { BL_MAX_SHAPES = 4, BL_MAX_MOMENT_UNKNOWNS = BL_MAX_SHAPES * BL_MAX_PLANE };

typedef struct {
    double of[BL_MAX_SHAPES][BL_MAX_SHAPES]; /* [to][from] */
} bl_moment_matrix;

/* The plane's terms at one cell of X, summed over the angles. */
typedef struct {
    bl_moment_matrix loss[BL_MAX_NODES][BL_MAX_NODES]; /* [to][from] */
    bl_moment_matrix in[2];                            /* through each side of X */
    bl_moment_matrix climb[2][BL_MAX_NODES];           /* downwards and upwards, at each node */
} bl_moment_row;

typedef struct {
    const bl_system *system;
    int count;               /* of moments */
    int unknowns, face_size; /* of a cell */
    double *shape;           /* [polar node][node of A][moment]: the functions of angle */
    double norm[BL_MAX_SHAPES];
    double mirrored[2][BL_MAX_SHAPES]; /* each one's sign in a mirror across X, and across Y */
    bl_moment_row *rows;               /* [this rank's X] */
} bl_projection;

/* Local. After a failure, too, the caller releases it. */
bl_status bl_projection_new(const bl_system *system, bl_projection *moments, bl_error *error);
void bl_projection_release(bl_projection *moments);

/* The most that a mesh has. */
static inline int bl_projection_count(const bl_mesh *mesh) {
    return mesh->polar.axis < 0 ? 2 : 4;
}

static inline const double *bl_projection_shape(const bl_projection *moments, int polar,
                                                bl_index node) {
    const bl_mesh *mesh = &moments->system->mesh;
    return moments->shape +
           ((bl_index)polar * mesh->cells[BL_A] * mesh->n[BL_A] + node) * BL_MAX_SHAPES;
}

/* The functions' values at one side of a cell of A. */
void bl_projection_at_edge(const bl_projection *moments, int polar, int a, int side,
                           double values[BL_MAX_SHAPES]);

/* In these, `cell` is (x, y), and its faces are numbered as in dissection.h. Each has the unknowns
 * along its rows. `matrix` is what they lose, with any face that leads back to the cell itself; and
 * `feed` is what they gain from the values outside the four faces. */
void bl_projection_matrix(const bl_projection *moments, int group, const int cell[2],
                          double *matrix);
void bl_projection_feed(const bl_projection *moments, const int cell[2], const double *outside,
                        double *gain);

/* The values on the four faces, from the unknowns. */
void bl_projection_trace(const bl_projection *moments, const double *unknowns, double *faces);

/* Sets the values outside each face that leads back to the cell, from its own on the faces. */
void bl_projection_reflect(const bl_projection *moments, const int cell[2], const double *own,
                           double *outside);

#endif
