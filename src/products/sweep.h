/* Weighted sums of f: the one pass over the state that serves slices, moments and
 * most integrals.
 *
 * It works on rows of cells along the axis that is closest in memory, eight cells to a vector. Each
 * row is contracted over the summed axes and added to an accumulator that is still nodal along the
 * others. Only when the rows move on to another cell of the product is the accumulator reduced,
 * one axis at a time, so sub-cells and volume weights cost nothing for each unknown. */
#ifndef BL_PRODUCTS_SWEEP_H
#define BL_PRODUCTS_SWEEP_H

#include "grid/census.h"
#include "products/cubature.h"
#include "products/piece.h"
#include "products/weights.h"

typedef struct bl_sweep bl_sweep;

/* A sweep that fills the first `terms` sums of `piece`, which must not be empty. The arguments
 * must outlive it. */
bl_status bl_sweep_new(const bl_shape *shape, const bl_field *field, int terms,
                       const bl_piece *piece, bl_sweep **sweep, bl_error *error);
void bl_sweep_release(bl_sweep *sweep);

/* Makes a term that of f times `scale` times the product of g[axis]. */
bl_status bl_sweep_set_term(bl_sweep *sweep, int term, double scale,
                            const bl_multiplier g[BL_MAX_AXES], bl_error *error);

/* Whether a sweep can take a weight that ties these axes together: it must be the same all along a
 * row, and be summed away. */
bool bl_sweep_can_tie(const bl_shape *shape, const bl_field *field, unsigned axes);

/* Multiplies the one term by such a weight, whose cubature is nodal and must outlive the sweep. */
void bl_sweep_tie(bl_sweep *sweep, unsigned axes, bl_cubature *weight);

/* Local. Sweeps that read the same cells share one pass over them. It reorders the list. A pass
 * over all of the rank's cells also gives its rows to `census`, unless that is NULL. */
void bl_sweep_run(int count, bl_sweep *sweeps[], bl_census_taker *census);

#endif
