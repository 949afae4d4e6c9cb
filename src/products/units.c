#include "products/units.h"

#include <math.h>
#include <stdio.h>

/* Exact, by the definition of the SI. */
static const double planck = 6.62607015e-27; /* erg s */
static const double light = 2.99792458e10;   /* cm / s */

static bl_unit named(const char *prefix, const char *name) {
    bl_unit unit = BL_NO_UNIT;
    if (name) snprintf(unit.text, sizeof unit.text, "%s%s", prefix, name);
    return unit;
}

/* With no energy axis, f is no occupation number and gives no density, so only rates convert. */
static bl_unit grey_cgs(const bl_units *units, bl_quantity quantity) {
    const double rate = light / units->centimetres;
    if (quantity == BL_NUMBER_RATE) return (bl_unit){"1/s", rate};
    if (quantity == BL_HEATING_RATE) return (bl_unit){"erg/s", rate * units->ergs};
    if (quantity == BL_FORCE_DENSITY) return (bl_unit){"dyn", units->ergs / units->centimetres};
    return BL_NO_UNIT;
}

/* One spin state has 1 / (h c)^3 levels in a unit of volume, solid angle and E^2 dE. */
static bl_unit cgs(const bl_units *units, bl_quantity quantity) {
    const double number = 2 * BL_PI * pow(units->ergs / (planck * light), 3);
    const double energy = number * units->ergs;
    const double length = units->centimetres;
    const bl_unit table[] = {
        [BL_NUMBER_DENSITY] = {"1/cm^3", number},
        [BL_ENERGY_DENSITY] = {"erg/cm^3", energy},
        [BL_ENERGY_FLUX] = {"erg/cm^2/s", energy * light},
        [BL_LUMINOSITY] = {"erg/s", energy * light * 4 * BL_PI * length * length},
        [BL_NUMBER_RATE] = {"1/cm^3/s", number * light / length},
        [BL_HEATING_RATE] = {"erg/cm^3/s", energy * light / length},
        [BL_FORCE_DENSITY] = {"dyn/cm^3", energy / length}};
    return table[quantity];
}

bl_unit bl_unit_of(const bl_deck *deck, bl_quantity quantity) {
    const bl_units *units = &deck->units;
    if (quantity == BL_PARTICLE_ENERGY) return named("", units->energy);
    if (quantity == BL_OPACITY) return named("1/", units->length);
    if (units->length && units->energy)
        return bl_space_find(deck->space, BL_ENERGY_AXIS) < 0 ? grey_cgs(units, quantity)
                                                              : cgs(units, quantity);
    const bool is_rate = quantity == BL_NUMBER_RATE || quantity == BL_HEATING_RATE;
    return (bl_unit){"", is_rate && units->time ? units->light_speed : 1};
}

const char *bl_axis_unit(const bl_deck *deck, int axis) {
    const bl_space_axis *along = &deck->space->axis[axis];
    if (along->role == BL_ENERGY_AXIS) return deck->units.energy;
    /* An axis of space whose whole range is finite is an angle, as in spherical coordinates. */
    return along->role == BL_SPACE_AXIS && isinf(along->highest) ? deck->units.length : NULL;
}
