/* The units of the products' arrays. Sums are taken in the deck's units with c = 1, and an array's
 * unit converts them. */
#ifndef BL_PRODUCTS_UNITS_H
#define BL_PRODUCTS_UNITS_H

#include "deck/deck.h"
#include "products/contents.h"

/* The first five are integrals of f E^p over mu and E, or their like with two angles. */
typedef enum {
    BL_NUMBER_DENSITY,
    BL_ENERGY_DENSITY,
    BL_ENERGY_FLUX,
    BL_LUMINOSITY,
    BL_PARTICLE_ENERGY,
    /* The same densities times an opacity. */
    BL_NUMBER_RATE,
    BL_HEATING_RATE,
    BL_FORCE_DENSITY,
    BL_OPACITY
} bl_quantity;

/* Densities and rates are in cgs if the deck names units of both length and energy. */
bl_unit bl_unit_of(const bl_deck *deck, bl_quantity quantity);

/* The unit of a coordinate, or NULL. */
const char *bl_axis_unit(const bl_deck *deck, int axis);

#endif
