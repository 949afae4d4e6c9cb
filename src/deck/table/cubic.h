/* Cubic interpolation in a table of several axes. */
#ifndef BL_DECK_TABLE_CUBIC_H
#define BL_DECK_TABLE_CUBIC_H

#include "deck/table/table.h"

enum { BL_TABLE_RUN = 128 }; /* points that are interpolated together */

enum { BL_CUBIC_POINTS = 4 }; /* along each axis, that a value is made from */

/* The weight of number `k` of those points along axis `d`, from that argument's cells and
 * fractions. It is 0 if the axis has too few points. */
void bl_cubic_weights(const bl_table *table, int d, int k, int n, const double *cell,
                      const double *fraction, double *weight);

/* As bl_table_blend, with those weights in weight[BL_CUBIC_POINTS * d + k]. */
void bl_cubic_blend(const bl_table *table, int n, const double *const cell[],
                    const double *const fraction[], const double *const weight[], double *value);

/* The whole look-up, at one point. */
double bl_cubic_value(const bl_table *table, const double x[]);

#endif
