/* Values of f that a deck gives: the initial data, the inflow and the equilibrium. */
#ifndef BL_MATTER_DATA_H
#define BL_MATTER_DATA_H

#include "deck/deck.h"
#include "grid/grid.h"

/* The values that a datum may take. Both bounds are finite. */
typedef struct {
    double low, high;
    double slack[2]; /* a value that misses `low` or `high` by no more is clamped */
    double least;    /* a smaller magnitude is flushed to zero */
} bl_data_range;

/* Of f: finite, and within the bounds while the limiter is on. */
bl_data_range bl_range_of_f(const bl_scheme *scheme);

/* Whether the value is acceptable, having been clamped or flushed if it needs that. */
bool bl_range_admits(const bl_data_range *range, double *value);

/* Whether all the values are acceptable as they are. If so, it raises `largest` to their largest
 * magnitude. */
bool bl_range_holds(const bl_data_range *range, int n, const double values[], double *largest);

/* A formula, and what is asked of its values. */
typedef struct {
    const bl_formula *formula; /* NULL if there is nothing to evaluate */
    unsigned varies;           /* the axes to evaluate it over, and BL_USES_TIME to do so again */
    bl_data_range range;
    const bl_formula *excuse; /* or NULL. Where this is 0, an unacceptable value is replaced... */
    double stand_in;          /* ...by this */
} bl_datum;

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
