#include "deck/space.h"

#include <math.h>

int bl_space_find(const bl_space *space, bl_axis_role role) {
    for (int a = 0; a < space->dims; a++)
        if (space->axis[a].role == role) return a;
    return -1;
}

bl_space bl_space_extend(const bl_space *plain, bool energy, bool species) {
    bl_space space = *plain;
    space.plain = plain;
    if (energy && bl_space_find(plain, BL_ENERGY_AXIS) < 0)
        space.axis[space.dims++] = (bl_space_axis){"energy", 0, INFINITY, .role = BL_ENERGY_AXIS};
    if (species)
        space.axis[space.dims++] =
            (bl_space_axis){"species", -INFINITY, INFINITY, .role = BL_SPECIES_AXIS};
    return space;
}
