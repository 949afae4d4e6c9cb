/* What a geometry says of a particle's direction. products/ derives every moment from this. */
#ifndef BL_GEOMETRY_MOMENTS_H
#define BL_GEOMETRY_MOMENTS_H

#include "base/limits.h"
#include "deck/metric.h"

#include <stdbool.h>

enum { BL_MAX_COMPONENTS = 3 };

/* A function of one coordinate. */
typedef double bl_factor(const bl_metric *metric, double x);

/* A component of the direction's unit vector: the product over the angle axes of a function and a
 * nodal table, either of which may be NULL for 1. */
typedef struct {
    const char *name; /* "r", for the arrays H_r and K_rr; not used if there is no other */
    bl_factor *factor[BL_MAX_AXES];
    const double *table[BL_MAX_AXES];
} bl_component;

typedef struct {
    /* The components that symmetry does not cancel. A vector array has them in this order. */
    int components;
    bl_component component[BL_MAX_COMPONENTS];
    /* The integral of 1 over all directions, in the angles' coordinates: 2 for mu alone. */
    double whole_sky;
    /* Bit a if axis a has discrete ordinates or groups. It then has one node a cell, and the
     * integral of g over a cell is the node's `weight` times g at the node. */
    unsigned discrete;
    /* In spherical symmetry, what turns the energy flux at r into the luminosity that a distant
     * observer would find in a unit solid angle. Otherwise NULL. */
    bl_factor *luminosity_factor;
} bl_moments;

#endif
