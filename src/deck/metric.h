/* A static spherical metric in isotropic coordinates: from a mass, formulas or a table. */
#ifndef BL_DECK_METRIC_H
#define BL_DECK_METRIC_H

#include "base/error.h"

#include <stdbool.h>

typedef struct bl_metric bl_metric;

/* The values may be non-positive or NaN: the geometry checks them at the points that it uses. */
double bl_metric_lapse(const bl_metric *metric, double r);
double bl_metric_psi(const bl_metric *metric, double r);

/* Refuses a radius at which the metric is NaN because it needs a table that has no value there. */
bl_status bl_metric_try(const bl_metric *metric, double r, bl_error *error);

/* If r is the areal radius, gamma takes the place of psi, and bl_metric_psi_origin is its origin.
 */
bool bl_metric_is_areal(const bl_metric *metric);
double bl_metric_gamma(const bl_metric *metric, double r);

/* Refuses a horizon in [r_min, r_max], and a table that does not cover it or is not positive there.
 * A deck has checked its own grid; this is for a grid that comes from elsewhere. */
bl_status bl_metric_check_range(const bl_metric *metric, double r_min, double r_max,
                                bl_error *error);

/* Where each was written, for messages: "star.ini:9: metric.table". */
const char *bl_metric_lapse_origin(const bl_metric *metric);
const char *bl_metric_psi_origin(const bl_metric *metric);
const char *bl_metric_origin(const bl_metric *metric);

#endif
