/* Cubic interpolation in a table of several axes. */
#ifndef BL_DECK_TABLE_CUBIC_H
#define BL_DECK_TABLE_CUBIC_H

#include "deck/table/table.h"

enum { BL_TABLE_RUN = 128 }; /* points that are interpolated together */

/* bl_table_blend for the `n` points from number `first` on, which are at most a run. */
void bl_blend_cubic(const bl_table *table, int first, int n, const double *const cell[],
                    const double *const fraction[], double *value);

#endif
