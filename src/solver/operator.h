/* The scheme's tables for one rank's block, in the form that the kernels read.
 *
 * Along a slot with a flux, a line of nodes f_0 ... f_(n-1) with upwind face value f_in changes at
 *
 *     df_q/dt = v sum_p K_qp d_p,    d_0 = f_in - f_0,    d_p = f_p - f_0.
 *
 * v is the product of `speed` over the other slots. K is the DG operator less f_q times the
 * scheme's derivative of the bracketed factor. Those terms add up to zero over the slots, because
 * the flow is divergence-free, and without them a constant is steady to the last bit.
 *
 * A table along the lane slot is [block][entry][8], with zeros in the padding. One along any other
 * slot is [cell][entry]. An absent slot has a factor of 1, and no flow. */
#ifndef BL_SOLVER_OPERATOR_H
#define BL_SOLVER_OPERATOR_H

#include "solver/layout.h"

typedef struct {
    double *matrix[2];       /* [direction]: entry q * n + p is K_qp */
    double *speed[BL_SLOTS]; /* factor * w h / mass, along each other slot */
    double *area[BL_SLOTS];  /* factor * w h, likewise: the weights of a flux through a face */
    bl_directions *directions[BL_SLOTS]; /* [cell], along each other slot */
    bl_directions lane_directions;       /* the lane factor's one sign; its tables are magnitudes */
    bool even_along_lanes;               /* the lane factor of the speed is 1 on the whole grid */
    int n_points;                        /* inside a line, that the limiter checks too */
    double point[BL_MAX_LOBATTO - 2][BL_MAX_NODES]; /* the basis there */
} bl_flux_tables;

typedef struct {
    bl_layout layout;
    bl_basis basis;
    bl_scheme scheme;
    bl_flux_tables flux[BL_FLUX_SLOTS];
    double overshoot; /* no checked point lies further from a cell's nodes than this times their
                         spread */
    double *share[BL_SLOTS]; /* a node's mass over its cell's */
} bl_operator;

bl_status bl_operator_new(const bl_layout *layout, const bl_scheme *scheme, bl_operator **op,
                          bl_error *error);
void bl_operator_release(bl_operator *op);

/* The operator of up to `blocks` lane blocks from `first`, as if they were the rank's whole row. It
 * borrows the tables. */
bl_operator bl_operator_strip(const bl_operator *op, int first, int blocks);

/* The ways that the flow along `slot` takes in the row of `cell`. */
static inline bl_directions bl_row_directions(const bl_operator *op, int slot,
                                              const int cell[BL_SLOTS]) {
    const bl_flux_tables *flux = &op->flux[slot];
    bl_directions directions = flux->lane_directions;
    for (int other = BL_MIDDLE; other < BL_SLOTS; other++)
        if (other != slot)
            directions = bl_directions_times(directions, flux->directions[other][cell[other]]);
    return directions;
}

#endif
