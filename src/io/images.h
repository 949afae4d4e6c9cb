/* The pictures that pipelines leave in an output directory. One rank only. */
#ifndef BL_IO_IMAGES_H
#define BL_IO_IMAGES_H

#include "base/error.h"

#define BL_IMAGE_FOLDER "images"

/* Removes images/SERIES_00000.png from frame `first` on, whole or half written, and for `first` = 0
 * the Cinema databases too. Files of other names stay, with their folders. */
bl_status bl_images_remove(const char *directory, int first, bl_error *error);

#endif
