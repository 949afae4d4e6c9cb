/* The values that enter a rank's block through the edges of the grid, at each stage of a step. */
#ifndef BL_SOLVER_INFLOW_H
#define BL_SOLVER_INFLOW_H

#include "solver/data.h"
#include "solver/kernel.h"

typedef struct {
    double *values;
    double time; /* NaN until they are taken */
    double rate; /* particles that enter in unit time */
} bl_inflow_values;

/* Where nothing can enter, a face is one block of zeros. */
typedef struct {
    bl_samples samples;
    int copies; /* one for each stage if the formula uses t, or else one */
    bl_inflow_values copy[BL_MAX_STAGES];
} bl_inflow_face;

typedef struct {
    const bl_operator *op;
    bl_inflow_face face[BL_FLUX_SLOTS][2];
    double scale; /* the largest magnitude so far */
} bl_inflow;

bl_status bl_inflow_new(const bl_operator *op, const bl_deck *deck, bl_inflow **inflow,
                        bl_error *error);
void bl_inflow_release(bl_inflow *inflow);

/* What bl_inflow_new allocates. */
double bl_inflow_bytes(const bl_layout *layout, const bl_deck *deck);

/* Makes the values of a stage those at time t. After a failure they are stale but usable. */
bl_status bl_inflow_take(bl_inflow *inflow, const bl_kernel *kernel, int stage, double t,
                         bl_error *error);

/* Particles that enter in unit time. */
double bl_inflow_rate(const bl_inflow *inflow, int stage);

/* Points a flow at the values that enter the row of `cell` through one side. */
static inline void bl_inflow_feed(const bl_inflow *inflow, int stage, int slot, int side,
                                  const int cell[BL_SLOTS], bl_flow *flow) {
    const bl_inflow_face *face = &inflow->face[slot][side];
    flow->faces =
        face->copy[face->copies > 1 ? stage : 0].values + bl_samples_row(&face->samples, cell);
    flow->faces_step = face->samples.stride[BL_LANE];
}

#endif
