/* Weighted sums of f: the one pass over the state that serves slices, moments and
 * most integrals.
 *
 * It works on rows of cells along the axis that is closest in memory, eight cells to a vector. Each
 * row is contracted over the summed axes and added to an accumulator that is still nodal along the
 * others. Only when the rows move on to another cell of the product is the accumulator reduced,
 * one axis at a time, so sub-cells and volume weights cost nothing for each unknown. */
#ifndef BL_PRODUCTS_SUMMATION_H
#define BL_PRODUCTS_SUMMATION_H

#include "grid/census.h"
#include "products/cubature.h"
#include "products/row.h"
#include "products/weights.h"

typedef struct bl_summation bl_summation;

/* f times `scale` times the product of g[axis], which is added to one of the piece's sums. */
typedef struct {
    int sum;
    double scale;
    bl_multiplier g[BL_MAX_AXES];
} bl_term;

/* A summation of `terms` terms, at most BL_MAX_TERMS, into `piece`, which must not be empty. Each
 * term must then be set. The arguments must outlive it. */
bl_status bl_summation_new(const bl_shape *shape, const bl_field *field, int terms,
                           const bl_piece *piece, bl_summation **summation, bl_error *error);
void bl_summation_release(bl_summation *summation);

/* Sets all of its terms, or sets them anew. */
bl_status bl_summation_set_terms(bl_summation *summation, int count, const bl_term terms[],
                                 bl_error *error);

/* Whether a summation can take a weight that ties these axes together: it must be the same all
 * along a row, and be summed away. */
bool bl_summation_can_tie(const bl_shape *shape, const bl_field *field, unsigned axes);

/* A summation whose one term is f times such a weight, with a nodal cubature. */
bl_status bl_summation_new_tied(const bl_shape *shape, const bl_field *field, unsigned axes,
                                bl_cubature *weight, const bl_piece *piece,
                                bl_summation **summation, bl_error *error);

/* Local. Each summation replaces the sums that its terms name. Summations that read the same rows
 * of the same field share one pass over them. It reorders the list. A pass over all of the rank's
 * cells may also give its rows to `census`, unless that is NULL. */
void bl_summation_run(int count, bl_summation *summations[], bl_census_taker *census);

#endif
