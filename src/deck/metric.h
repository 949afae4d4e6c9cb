/* A static spherical metric in isotropic coordinates: from a mass, formulas or a table. */
#ifndef BL_DECK_METRIC_H
#define BL_DECK_METRIC_H

typedef struct bl_metric bl_metric;

/* The values may be non-positive or NaN: the geometry checks them at the points that it uses. */
double bl_metric_lapse(const bl_metric *metric, double r);
double bl_metric_psi(const bl_metric *metric, double r);

/* Where it was written, for messages: "star.ini:9: metric.table". */
const char *bl_metric_origin(const bl_metric *metric);

#endif
