/* The error of a field against an exact solution, at three Gauss points an axis in each cell. */
#ifndef BL_PRODUCTS_NORMS_H
#define BL_PRODUCTS_NORMS_H

#include "geometry/geometry.h"
#include "grid/field.h"

typedef struct {
    double l1;   /* the volume-weighted mean of |f - exact| */
    double linf; /* its largest value */
} bl_norms;

/* Collective. Fails, naming the place, if `exact` or f is not finite at a point. */
bl_status bl_error_norms(const bl_domain *domain, const bl_field *field, const bl_formula *exact,
                         double t, bl_norms *norms, bl_error *error);

/* Local. Refuses an `exact` that is not finite at those points, of which it tries a million at
 * most, spread from each axis's first to its last. */
bl_status bl_error_norms_try(const bl_domain *domain, const bl_formula *exact, double t,
                             bl_error *error);

#endif
