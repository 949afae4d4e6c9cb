/* The scheme's tables for one rank's block, in the form that the kernel reads.
 *
 * Along a slot with a flux, a line of nodes f_0 ... f_(n-1) with upwind face value f_in changes at
 *
 *     df_q/dt = v sum_p K_qp d_p,    d_0 = f_in - f_0,    d_p = f_p - f_0.
 *
 * v is the product of `speed` over the other slots. K is the DG operator less f_q times the
 * scheme's derivative of the bracketed factor. Those terms add up to zero over the slots, because
 * the flow is divergence-free, and without them a constant is steady to the last bit. Along the
 * energy the value that leaves is clipped to the bounds, which adds v X_q times the part cut off.
 *
 * A table along the lane slot is [block][entry][8], with zeros in the padding. One along any other
 * slot is [cell][entry]. An absent slot has a factor of 1, and no flow. */
#ifndef BL_SOLVER_OPERATOR_H
#define BL_SOLVER_OPERATOR_H

#include "solver/layout.h"

enum { BL_MAX_LOBATTO = 6 }; /* points of the paper's rule along a line */

/* A number of particles and their energy at infinity, or a factor of each. */
typedef double bl_amount __attribute__((vector_size(16)));
enum { BL_PARTICLES, BL_ENERGY };

/* Two such tables along the lanes, or one along each other slot. */
typedef struct {
    double *lane[2];
    bl_amount *along[BL_SLOTS];
} bl_amount_tables;

typedef struct {
    double *matrix[2];       /* [direction]: entry q * n + p is K_qp, and any entry n * n + q X_q */
    double *speed[BL_SLOTS]; /* factor * w h / mass, along each other slot */
    bl_amount_tables area;   /* factor * w h, likewise: the weights of a flux through a face */
    bl_amount opening[2];    /* [side]: the flux's own factor on an inflow face; otherwise 0 */
    bl_directions *directions[BL_SLOTS]; /* [cell], along each other slot */
    bl_directions lane_directions;       /* the lane factor's one sign; its tables are magnitudes */
    bl_directions across_directions;     /* of the factor along the other slot, on all ranks */
    bool even_along_lanes;               /* the lane factor of the speed is 1 on the whole grid */
    int n_points;                        /* inside a line, that the limiter checks too */
    double point[BL_MAX_LOBATTO - 2][BL_MAX_NODES]; /* the basis there */
} bl_flux_tables;

/* In moving matter the energy is in the lanes, and what depends on space and mu is no product. Each
 * row of a sheet then has these of its own, in place of factors along the middle and outer slots.
 */
typedef struct {
    double *lane_speed;               /* [row][line]; NULL at rest */
    bl_amount *lane_area;             /* [row][line] */
    bl_directions *lane_directions;   /* [row] */
    double *matrix[BL_FLUX_SLOTS][2]; /* [direction][row][node of the other slot]: v K */
    bl_amount
        *area[BL_FLUX_SLOTS][2]; /* [side][cell of the other slot][node], on the grid's edge */
    double *share;               /* [row]: along the middle at each outer node, then the outer */
} bl_row_tables;

typedef struct {
    bl_state_layout layout;
    bl_basis basis;
    double f_min, f_max; /* infinite with the limiter off */
    int clipped_slot;    /* the energy's, if it has a flux and the limiter acts within cells */
    bl_flux_tables flux[BL_FLUX_SLOTS];
    bl_row_tables moving;
    double overshoot; /* no checked point lies further from a cell's nodes than this times their
                         spread */
    bool has_inner_points;        /* along some slot, n_points is not 0 */
    double *share[BL_FLUX_SLOTS]; /* a node's mass over its cell's */
    int *sheet_cell;              /* [sheet][axis]: its global cell along each axis of the batch */
} bl_operator;

bl_status bl_operator_new(const bl_state_layout *layout, bl_operator **op, bl_error *error);
void bl_operator_release(bl_operator *op);

/* The operator of up to `blocks` lane blocks from `first`, as if they were the rank's whole row. It
 * borrows the tables. */
bl_operator bl_operator_strip(const bl_operator *op, int first, int blocks);

/* The row's number in its sheet. */
static inline bl_index bl_row_number(const bl_operator *op, const int cell[BL_SLOTS]) {
    return (bl_index)cell[BL_OUTER] * op->layout.count[BL_MIDDLE] + cell[BL_MIDDLE];
}

/* The ways that the flow along `slot` takes in the row of `cell`. They are the same for all the
 * rows along that slot. */
static inline bl_directions bl_row_directions(const bl_operator *op, int slot,
                                              const int cell[BL_SLOTS]) {
    if (slot == BL_LANE && op->moving.lane_speed)
        return op->moving.lane_directions[bl_row_number(op, cell)];
    const bl_flux_tables *flux = &op->flux[slot];
    bl_directions directions = flux->lane_directions;
    for (int other = BL_MIDDLE; other < BL_SLOTS; other++)
        if (other != slot)
            directions = bl_directions_times(directions, flux->directions[other][cell[other]]);
    return directions;
}

#endif
