/* What a deck needs to know of a geometry. geometry/ supplies these, so deck/ names none. */
#ifndef BL_DECK_SPACE_H
#define BL_DECK_SPACE_H

#include "base/limits.h"

#include <stdbool.h>

typedef struct {
    const char *name;
    double lowest, highest; /* the coordinate's whole range; either may be infinite */
    bool whole_by_default;  /* min and max default to that range */
} bl_space_axis;

typedef struct {
    const char *name;
    int dims;
    bl_space_axis axis[BL_MAX_AXES];
    bool has_metric; /* takes a [metric], a function of axis 0 */
} bl_space;

#endif
