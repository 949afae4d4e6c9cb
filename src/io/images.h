/* The pictures that pipelines leave in an output directory. One rank only. */
#ifndef BL_IO_IMAGES_H
#define BL_IO_IMAGES_H

#include "base/error.h"

#define BL_IMAGE_FOLDER "images"
#define BL_CINEMA_FOLDER "cinema"
#define BL_CINEMA_TABLE "data.csv"

/* The number in a name that ends like _00003.png or _00003.vtr, or else -1. */
int bl_frame_of_file(const char *name);

/* If DIRECTORY/NAME is the table of a Cinema database, drops its rows from frame `first` on. */
bl_status bl_cinema_cut(const char *directory, const char *name, int first, bl_error *error);

#endif
