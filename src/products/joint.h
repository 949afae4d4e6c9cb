/* An integral whose weight ties several axes together in a way that the summation cannot take. It
 * makes its own pass, cell by cell. */
#ifndef BL_PRODUCTS_JOINT_H
#define BL_PRODUCTS_JOINT_H

#include "products/cubature.h"
#include "products/piece.h"

typedef struct bl_joint bl_joint;

/* The arguments must outlive it, the piece must not be empty, and the cubature is nodal. */
bl_status bl_joint_new(const bl_shape *shape, const bl_field *field, const bl_piece *piece,
                       bl_cubature *weight, bl_joint **joint, bl_error *error);
void bl_joint_release(bl_joint *joint);

/* Local. Fills the piece. */
void bl_joint_run(const bl_joint *joint);

#endif
