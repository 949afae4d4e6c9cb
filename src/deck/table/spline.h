/* Smooth interpolation of a table's column. */
#ifndef BL_DECK_SPLINE_H
#define BL_DECK_SPLINE_H

#include "deck/arena.h"

/* A piecewise cubic in s, which is r or, for radii spaced by ratio, asinh(r / scale). */
typedef struct {
    int count;
    double scale; /* 0 if s is r */
    double *s, *slope;
    const double *y;
} bl_spline;

/* The interval of `count` rising points that holds x, or the nearest. */
int bl_interval_of(const double *points, int count, double x);

/* Two or more rising radii. `y` must outlive the spline. */
bl_status bl_spline_fit(bl_arena *arena, int count, const double *r, const double *y,
                        bl_spline *spline, bl_error *error);

/* Exact at the table's radii, and constant beyond its ends. */
double bl_spline_eval(const bl_spline *spline, double r);

#endif
