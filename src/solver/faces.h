/* The values that enter a rank's block through the edges of the grid: from the deck's inflow
 * formulas at each stage's time, or from a mirror. Neighbours and periodic faces are halo.h's. */
#ifndef BL_SOLVER_FACES_H
#define BL_SOLVER_FACES_H

#include "solver/kernel.h"
#include "solver/samples.h"

/* A closed face is one block of zeros. A mirror holds the sheets of one group. */
typedef struct {
    bl_samples samples;
    bl_sampling *sampling; /* of an inflow, while it has yet to be taken at some time */
    int copies;            /* one for each stage if the formula uses t, or else one */
    bl_held_samples copy[BL_MAX_STAGES];
    bl_amount rate[BL_MAX_STAGES]; /* at which each copy enters */
} bl_face;

typedef struct {
    const bl_operator *op;
    bl_face face[BL_FLUX_SLOTS][2];
    double *leaving; /* one row's face values, on their way through a mirror */
    double scale;    /* the inflow's largest magnitude so far */
} bl_faces;

bl_status bl_faces_new(const bl_operator *op, bl_faces **faces, bl_error *error);
void bl_faces_release(bl_faces *faces);

/* What bl_faces_new allocates. */
double bl_faces_bytes(const bl_state_layout *layout);

/* Evaluates the inflow at t = 0 as a run would, in little memory. */
bl_status bl_faces_check(const bl_state_layout *layout, bl_error *error);

/* Makes the inflow of a stage that at time t. After a failure it is stale but usable. */
bl_status bl_faces_take_inflow(bl_faces *faces, int stage, double t, bl_error *error);

/* What enters through the inflow faces in unit time. */
bl_amount bl_faces_inflow_rate(const bl_faces *faces, int stage);

/* Fills the mirrors from `source`, which holds the sheets of one group. */
void bl_faces_reflect(bl_faces *faces, const bl_kernel *kernel, const double *source);

/* The values that enter a sheet through one face; bl_samples_row finds a row's among them. */
const double *bl_faces_of_sheet(const bl_faces *faces, int stage, int slot, int side, int sheet);

#endif
