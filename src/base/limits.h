/* Sizes that every folder shares. */
#ifndef BL_BASE_LIMITS_H
#define BL_BASE_LIMITS_H

enum {
    BL_MAX_AXES = 7, /* six of phase space, and the species */
    BL_MAX_SPECIES = 16,
    BL_MAX_DEGREE = 3,
    BL_MAX_NODES = BL_MAX_DEGREE + 1, /* along one axis of a cell */
    BL_MAX_CELL_NODES = 4096,         /* BL_MAX_NODES along each of six axes */
    BL_NAME_SIZE = 64                 /* of a product, array or axis, with the terminator */
};

/* Initialises an array that has an entry for each axis. */
#define BL_ONE_FOR_EACH_AXIS                                                                       \
    { 1, 1, 1, 1, 1, 1, 1 }

/* What an axis stands for. A grid's axes come in this order. The species axis has a cell for each
 * species, with one node at any degree, and that node's coordinate is the species' number. */
typedef enum { BL_SPACE_AXIS, BL_ANGLE_AXIS, BL_ENERGY_AXIS, BL_SPECIES_AXIS } bl_axis_role;

#define BL_PI 3.14159265358979323846

#endif
