/* An integral whose weight ties several axes together, so that the sweep cannot take it. It makes
 * its own pass, cell by cell. */
#ifndef BL_PRODUCTS_JOINT_H
#define BL_PRODUCTS_JOINT_H

#include "products/piece.h"

typedef struct bl_joint bl_joint;

/* The arguments must outlive it, and the piece must not be empty. */
bl_status bl_joint_new(const bl_shape *shape, const bl_field *field, const bl_piece *piece,
                       bl_joint **joint, bl_error *error);
void bl_joint_release(bl_joint *joint);

/* Local. Either fails if it finds that the weight is not finite. The second fills the piece. */
bl_status bl_joint_set_time(bl_joint *joint, double t, bl_error *error);
bl_status bl_joint_run(bl_joint *joint, bl_error *error);

#endif
