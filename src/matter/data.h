/* Values of f that a deck gives: the initial data, the inflow and the equilibrium. */
#ifndef BL_MATTER_DATA_H
#define BL_MATTER_DATA_H

#include "deck/deck.h"
#include "grid/grid.h"

/* Where a value was asked for, for messages. */
typedef struct {
    const char *origin, *what; /* "sphere.ini:4: problem.initial", "the initial value" */
    const bl_grid *grid;
    unsigned uses; /* the axes to name, and BL_USES_TIME */
    const double *x;
    double t;
} bl_data_place;

/* Always BL_BAD_INPUT: "ORIGIN: WHAT is VALUE at PLACE" and then `rule`. */
bl_status bl_refuse_data(const bl_data_place *place, double value, const char *rule,
                         bl_error *error);

/* Refuses a value of f that is not finite, or that lies outside the bounds while the limiter is on.
 * It clamps one that misses a bound by round-off, and flushes a subnormal one to zero. */
bl_status bl_accept_data(const bl_data_place *place, const bl_scheme *scheme, double *value,
                         bl_error *error);

/* The initial value at a node, and the inflow at a point of the face on `side` of `axis`. `x` has
 * the coordinates that the formula uses, and for a face the coordinate of that face too. */
bl_status bl_initial_value(const bl_deck *deck, const bl_grid *grid, const double x[],
                           double *value, bl_error *error);
bl_status bl_inflow_value(const bl_deck *deck, const bl_grid *grid, int axis, int side,
                          const double x[], double t, double *value, bl_error *error);

#endif
