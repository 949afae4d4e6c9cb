/* The terms and arrays of moments, derived from the geometry's components of a direction. */
#ifndef BL_PRODUCTS_MOMENTS_H
#define BL_PRODUCTS_MOMENTS_H

#include "products/reducer.h"

static inline const bl_moments *bl_moments_of(const bl_shape *shape) {
    return shape->domain->geometry->angular_moments;
}

/* The mean over all directions of f, to be added to sum number `sum`. */
bl_term bl_angular_mean(const bl_shape *shape, int sum);

/* The term times a component of the direction. It can take two. */
bl_term bl_times_component(const bl_shape *shape, bl_term term, int component);

/* Twice the integral of the term times E^power over the energy. With no energy axis, it is the term
 * times problem.mean_energy to the power less 2. */
bl_term bl_over_energy(const bl_shape *shape, bl_term term, int power);

/* The sums of the angular moments are J, then H_a, then K_ab for a <= b. */
enum { BL_SUM_J, BL_SUM_H };
int bl_angular_sums(const bl_shape *shape);
bl_status bl_start_angular_moments(bl_reducer *reducer, bl_error *error);

/* H / J, from the sums J and H_a. With several components it takes the length of H. */
bl_recipe bl_flux_factor;

/* Appends the array `name` from the sums at `first`, one for each component. With several it is a
 * vector, which is followed by the arrays name_r, name_z and so on. */
void bl_add_vector(bl_shape *shape, const char *name, bl_unit unit, int first);

#endif
