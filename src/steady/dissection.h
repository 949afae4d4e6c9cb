/* A direct solver for cells in two dimensions that are coupled through their faces.
 *
 * A box of cells has a *response*: the matrix that gives its values on its open faces from the
 * values just outside them. Two boxes are joined by solving for the faces that they share, as in
 * the adding method of radiative transfer, and the boxes are halves of halves of the grid, as in
 * nested dissection. Each rank has a strip along the first axis. Strips are joined in pairs.
 *
 * A cell's faces are numbered 2 * axis + side. Several independent groups share the boxes. */
#ifndef BL_STEADY_DISSECTION_H
#define BL_STEADY_DISSECTION_H

#include "base/error.h"

#include <mpi.h>
#include <stdbool.h>

enum { BL_MAX_FACE_SIZE = 16 };

typedef struct {
    int cells[2];
    bool periodic[2]; /* a periodic axis of one cell is left to the cell's own response */
    int face_size;    /* values on a face of a cell */
    int groups;
    int ranks, rank; /* along the first axis, which is shared out as by bl_partition_block */
} bl_dissection_shape;

typedef struct bl_dissection bl_dissection;

/* Local. */
double bl_dissection_bytes(const bl_dissection_shape *shape);
bl_status bl_dissection_new(const bl_dissection_shape *shape, MPI_Comm comm,
                            bl_dissection **dissection, bl_error *error);
void bl_dissection_release(bl_dissection *dissection);

/* Fills a cell's response on all four faces, by columns. False if the cell is singular. */
typedef bool bl_cell_response(void *context, int group, const int cell[2], double *response);

/* Collective. False on a rank that met a singular matrix. */
bool bl_dissection_factorise(bl_dissection *dissection, bl_cell_response *respond, void *context);

/* Collective. `faces` is [group][this rank's cell][face][value]. It comes with each cell's values
 * for nothing outside it, and is left with the values outside each face; 0 if the face is closed.
 * Groups that are `skipped` are left with no meaning. */
void bl_dissection_solve(bl_dissection *dissection, const bool skipped[], double *faces);

#endif
