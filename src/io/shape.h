/* Whether a product can follow a stored one in the same series. */
#ifndef BL_IO_SHAPE_H
#define BL_IO_SHAPE_H

#include "products/frame.h"

/* BL_BAD_INPUT if they differ in kind, axes or cells. Other arrays only earn a warning, since a
 * reader finds each array by its name. */
bl_status bl_check_same_shape(const bl_product *stored, const bl_product *product, bl_error *error);

#endif
