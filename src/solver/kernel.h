/* The kernel does a stage's arithmetic. It takes a run of rows through transport and the limiter,
 * and the rows of a site through collisions and the limiter. */
#ifndef BL_SOLVER_KERNEL_H
#define BL_SOLVER_KERNEL_H

#include "solver/operator.h"
#include "solver/record.h"

/* Where a row's flow in one direction along one slot finds its upwind values. Face values are
 * shaped as bl_layout_face_size says. Along the lane slot, `faces` is at the row's upwind end. */
typedef struct {
    const double *cells; /* the upwind row; or NULL, and then: */
    const double *faces;
    bl_index faces_step; /* from block to block; 0 if they are all alike */
    double *out;         /* gets the row's own downwind face values, and may be `faces` */
} bl_flow;

/* The rows that follow one along the layout's run slot, and how far its pointers move for each.
 * They have the same flows, and at most one along each slot. Along the run slot itself, a flow that
 * has no `cells` takes the face values that the row before left in `out`. */
typedef struct {
    int more, step;                /* of the cell */
    bl_index source, base, target; /* `cells` move as the source does, and `prefetch` as the base */
    bl_index faces[BL_FLUX_SLOTS], out; /* across the run */
} bl_row_run;

/* target = limit(base + beta (source + dt L(source) - base)). Any of the three may be the same. */
typedef struct {
    int cell[BL_SLOTS];
    bl_directions directions[BL_FLUX_SLOTS];
    bl_flow flow[BL_FLUX_SLOTS][2];
    const double *source, *base;
    double *target;
    double dt, beta;
    bl_amount outflow_weight[2]; /* for the flow out through each end of the row; often 0 */
    const double *prefetch;      /* 1/n of a row that a later run needs: the stages share a row */
    double *spare;               /* room for a row */
    bl_row_run run;
} bl_row_update;

static inline bool bl_row_flows_both_ways(const bl_row_update *row) {
    return row->directions[BL_LANE] == BL_BOTH_WAYS || row->directions[BL_MIDDLE] == BL_BOTH_WAYS ||
           row->directions[BL_OUTER] == BL_BOTH_WAYS;
}

/* The rows of all the angles at one place in space and energy, which collide together. A point is a
 * node of a cell but for its angle, and data at the points is shaped as bl_samples has it. */
typedef struct {
    bl_index offset;                   /* from the site's first row */
    int cell, sheet;                   /* along the angle's slot, and from the first row's sheet */
    double weight[BL_MAX_NODES];       /* of its nodes in J */
    double direction[2][BL_MAX_NODES]; /* their components along each axis of space */
} bl_angle_row;

typedef struct {
    const double *values;
    bl_index step; /* from block to block; 0 if they are all alike */
} bl_site_values;

typedef struct {
    double *values;       /* the first row */
    const double *coming; /* that of the next site, to be prefetched */
    int cell[BL_SLOTS];
    int n_angles;
    const bl_angle_row *angles;
    double dt; /* of the implicit solve */
    bl_site_values absorption, equilibrium, scattering, source;
    /* A point's factors along the lanes and along the slot that is not the angle's. */
    const double *lane_rate, *lane_volume[2];
    double rate[BL_MAX_NODES], velocity[BL_MAX_NODES]; /* the rate is lapse / lorentz */
    bl_amount volume[BL_MAX_NODES];                    /* with the stage's weight in the step */
    /* NULL, or where to add the particles that each point gains, and then their two moments. */
    double *exchange[3];
} bl_site;

typedef struct {
    /* Transport, then the limiter. Returns what leaves through the source rows' two ends, each
     * times its outflow_weight. */
    bl_amount (*transport)(const bl_operator *op, const bl_row_update *row, bl_record *record);
    /* Collisions, then the limiter. Returns what the radiation gains. */
    bl_amount (*collide)(const bl_operator *op, const bl_site *site, bl_record *record);
    /* The values that leave a row on one side of its cells, to the bit as `transport` finds them.
     */
    void (*trace)(const bl_operator *op, int slot, int side, const double *row, double *faces);
} bl_kernel;

/* Each gives its kernel for the operator's slots and degree. */
bl_kernel bl_kernel_avx512(const bl_operator *op);
bl_kernel bl_kernel_avx2(const bl_operator *op);
bl_kernel bl_kernel_portable(const bl_operator *op);

/* Collective. Replaces `*name`, which may be NULL for the best, by the name of a kernel that every
 * rank can run. `*specialise` is NULL for the reference step, which has no kernel. */
typedef bl_kernel bl_kernel_maker(const bl_operator *op);
bl_status bl_kernel_choose(MPI_Comm comm, const char **name, bl_kernel_maker **specialise,
                           bl_error *error);

#endif
