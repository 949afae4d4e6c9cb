/* G, the difference between two species of the integral of f E^2 over energy, at the nodes of space
 * and the angles. Where the energies or the species are split among ranks, G is completed on the
 * rank that has the first cell of both, which is the one whose shape reads any cells. */
#ifndef BL_PRODUCTS_DIFFERENCE_H
#define BL_PRODUCTS_DIFFERENCE_H

#include "products/reducer.h"

typedef struct {
    bl_shape of_species[2]; /* nodal along space and the angles */
    bl_piece nodal;         /* G is sum 0, over the nodes of this rank's block */
    bool holds[2];          /* this rank has cells of each species */
} bl_difference;

/* Local. Gives the reducer the summations that integrate over energy. Its shape must have the
 * energy and the species BL_UNUSED. */
bl_status bl_difference_init(bl_difference *difference, bl_reducer *reducer, bl_error *error);
void bl_difference_clear(bl_difference *difference);

/* Collective, once the summations have run. */
void bl_difference_complete(const bl_difference *difference, const bl_reducer *reducer);

#endif
