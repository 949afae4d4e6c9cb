/* What a deck needs to know of a geometry. geometry/ supplies these, so deck/ names none. */
#ifndef BL_DECK_SPACE_H
#define BL_DECK_SPACE_H

#include "base/limits.h"

#include <stdbool.h>

typedef struct {
    const char *name;
    double lowest, highest; /* the coordinate's whole range; either may be infinite */
    bool whole_by_default;  /* min and max default to that range */
    bl_axis_role role;
    /* For an axis of space: the angle that a mirror across it reverses, about the middle of that
     * angle's whole range; and whether its two faces can be joined. */
    int mirrored_angle;
    bool may_be_periodic;
} bl_space_axis;

/* A name in formulas for values[i], where i is the whole number nearest the coordinate along
 * `axis`: a direction's mu, say, on an axis that numbers the directions. */
typedef struct {
    const char *name;
    int axis;
    const double *values; /* must outlive the deck */
    int count;
} bl_space_lookup;

enum { BL_MAX_LOOKUPS = 2 };

typedef struct bl_space {
    const char *name;
    int dims;
    bl_space_axis axis[BL_MAX_AXES];
    bool has_metric;     /* takes a [metric], a function of axis 0 */
    bool takes_velocity; /* takes matter.velocity, a function of axis 0 */
    int n_lookups;
    bl_space_lookup lookup[BL_MAX_LOOKUPS];
    /* In a space that bl_space_extend made, the geometry's own space; otherwise NULL. */
    const struct bl_space *plain;
} bl_space;

/* A geometry's own space, followed by an energy axis if that is asked for and it has none, and then
 * by the species axis if that is asked for. */
bl_space bl_space_extend(const bl_space *plain, bool energy, bool species);

/* The first axis with that role, or -1. */
int bl_space_find(const bl_space *space, bl_axis_role role);

#endif
