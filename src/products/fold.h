/* Sums over the axes that lie closest in memory, as the angles and energy do in most host codes. A
 * table has one weight for each term and each node of those axes, so a sum is a dot product. */
#ifndef BL_PRODUCTS_FOLD_H
#define BL_PRODUCTS_FOLD_H

#include "products/row.h"

typedef struct bl_fold bl_fold;

/* Folds all the nodes in `cells` along the axes whose bits are set. */
bl_status bl_fold_new(const bl_field *field, const bl_block *cells, unsigned axes, int terms,
                      bl_fold **fold, bl_error *error);
void bl_fold_release(bl_fold *fold);

/* Sets a term's weights to the product over the folded axes of weights[axis][node]. */
void bl_fold_weigh(bl_fold *fold, int term, double *const weights[BL_MAX_AXES]);

/* As bl_row_add_queued for one line, with each term's dot product in place of a value. `values` has
 * no offset along the folded axes. */
void bl_fold_add_line(const bl_fold *fold, const bl_row *row, const double *values,
                      const double weights[]);

#endif
