/* The deck's initial and inflow formulas, taken at the solver's points. A formula is evaluated
 * only over the axes that it uses, and its values are copied along the others. */
#ifndef BL_SOLVER_DATA_H
#define BL_SOLVER_DATA_H

#include "solver/layout.h"

/* Values at a block's nodes, or at the points of one of its faces, stored in rows like the state.
 * A face keeps one cell along each slot that its formula does not use. */
typedef struct {
    const bl_layout *layout;
    const bl_formula *formula;
    int slot, side;            /* of the face; the slot is -1 for the nodes */
    int count[BL_SLOTS];       /* cells kept */
    int lanes, entries;        /* a row is [block][entries][lanes] */
    bl_index stride[BL_SLOTS]; /* between cells, or lane blocks; 0 where one is kept */
    double size;               /* in doubles */
} bl_samples;

bl_samples bl_initial_samples(const bl_layout *layout, const bl_deck *deck);
bl_samples bl_inflow_samples(const bl_layout *layout, const bl_deck *deck, int slot, int side);

static inline bl_index bl_samples_row(const bl_samples *samples, const int cell[BL_SLOTS]) {
    return cell[BL_MIDDLE] * samples->stride[BL_MIDDLE] +
           cell[BL_OUTER] * samples->stride[BL_OUTER] +
           cell[BL_PASSIVE] * samples->stride[BL_PASSIVE];
}

/* Fills `values`, or only checks the data if that is NULL, and raises `*scale` to their largest
 * magnitude. Where nothing flows in, a face's formula is not evaluated and `values` stays as it is.
 * Data that is not finite, or out of bounds with the limiter on, is BL_BAD_INPUT. */
bl_status bl_samples_take(const bl_samples *samples, const bl_scheme *scheme, double t,
                          double *values, double *scale, bl_error *error);

#endif
