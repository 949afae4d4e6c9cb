/* A host's list of axes: checked, and put in the order space, angles, energy, species. */
#ifndef BL_LIBRARY_AXES_H
#define BL_LIBRARY_AXES_H

#include "deck/space.h"
#include "grid/field.h"

#include <boltzlens.h>

typedef enum { BL_CARTESIAN, BL_CYLINDRICAL, BL_SPHERICAL_POLAR } bl_coordinates;

/* The axes that a grid may have. The first three are its coordinates of space. */
enum { BL_SLOT_MU = 3, BL_SLOT_PHI, BL_SLOT_DIRECTION, BL_SLOT_ENERGY, BL_SLOT_SPECIES, BL_SLOTS };

/* The pointers in `axis` are the host's, and so last only as long as its call. */
typedef struct {
    bl_coordinates coordinates;
    int dims, degree;
    int in_slot[BL_SLOTS];   /* the axis in each slot, or -1 */
    int slot[BL_MAX_AXES];   /* of each axis */
    int listed[BL_MAX_AXES]; /* each axis's place in the host's list */
    bl_host_axis axis[BL_MAX_AXES];
    bl_block block;
} bl_axes;

/* The name, range and role of the axis in a slot. */
bl_space_axis bl_slot_axis(bl_coordinates coordinates, int slot);

/* Collective. Also checks that all ranks describe the same grid, and that their blocks tile it. */
bl_status bl_axes_take(const char *coordinates, int n_axes, const bl_host_axis given[],
                       MPI_Comm comm, bl_axes *axes, bl_error *error);

/* Local. Sets the strides of a field that has its grid and block, and gives the limiter's. */
bl_status bl_axes_strides(const bl_axes *axes, bl_field *field, int64_t limiter_stride[],
                          bl_error *error);

#endif
