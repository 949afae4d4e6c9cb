/* Sizes that every folder shares. */
#ifndef BL_BASE_LIMITS_H
#define BL_BASE_LIMITS_H

enum {
    BL_MAX_AXES = 4,
    BL_MAX_DEGREE = 3,
    BL_MAX_NODES = BL_MAX_DEGREE + 1, /* along one axis of a cell */
    BL_MAX_CELL_NODES = BL_MAX_NODES * BL_MAX_NODES * BL_MAX_NODES * BL_MAX_NODES,
    BL_NAME_SIZE = 64 /* of a product, array or axis, with the terminator */
};

#define BL_PI 3.14159265358979323846

#endif
