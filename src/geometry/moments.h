/* A geometry's moments, as data: which weights to integrate f with, and which arrays to make of the
 * integrals. products/ does the arithmetic. */
#ifndef BL_GEOMETRY_MOMENTS_H
#define BL_GEOMETRY_MOMENTS_H

#include "base/limits.h"
#include "deck/metric.h"

#include <stdbool.h>

enum { BL_MAX_MOMENTS = 6, BL_MAX_MOMENT_ARRAYS = 8 };

/* A function of one coordinate. */
typedef double bl_factor(const bl_metric *metric, double x);

/* How an array comes from the moments a and b, and c. A ratio over zero is 0. */
typedef enum {
    BL_ITSELF,      /* a */
    BL_VECTOR,      /* (a, b, 0) */
    BL_RATIO,       /* a / b */
    BL_ROOT_RATIO,  /* sqrt(a / b), and 0 where that is not real */
    BL_LENGTH_RATIO /* sqrt(a^2 + b^2) / c */
} bl_recipe;

typedef struct {
    const char *name;
    bl_recipe recipe;
    int of[3]; /* a, b and c, as indices of moments */
} bl_moment_array;

/* Moment m is `scale` times the integral over the axes `over` of f times the product of
 * weight[m][axis], with no volume factor along those axes. A weight of NULL is 1. */
typedef struct {
    unsigned over;
    double scale;
    bool times_mean_energy; /* also scaled by problem.mean_energy */
    int count;
    bl_factor *weight[BL_MAX_MOMENTS][BL_MAX_AXES];
    bl_moment_array arrays[BL_MAX_MOMENT_ARRAYS + 1]; /* up to the first with no name */
} bl_moments;

/* J, H and K over axis 1, for the geometries in which that is mu and the only angle. */
extern const bl_moments bl_polar_moments;

/* The energy density and flux of those geometries, with no energy axis. */
extern const bl_moments bl_polar_grey_moments;

#endif
