/* The list of a run's images that index.html holds. */
#ifndef BL_IO_PAGE_IMAGES_H
#define BL_IO_PAGE_IMAGES_H

#include "base/error.h"

#include <cjson/cJSON.h>
#include <stddef.h>

/* Appends DIRECTORY/images/SERIES_00000.png to the array `list`: each as its name, or a long
 * stretch of consecutive frames as the pair of its first and last names. If that makes more than
 * `most` entries, they are thinned evenly, but each series keeps its newest. */
bl_status bl_page_list_images(const char *directory, size_t most, cJSON *list, bl_error *error);

#endif
