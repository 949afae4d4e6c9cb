/* Checked allocation. */
#ifndef BL_BASE_MEMORY_H
#define BL_BASE_MEMORY_H

#include "base/error.h"

#include <stddef.h>

/* Zeroed and aligned to 64 bytes; released with free(). On failure it returns NULL and the message
 * names `what` and the size. */
void *bl_alloc(size_t count, size_t size, const char *what, bl_error *error);

/* `BL_TRY(BL_NEW(grid->edges, cells + 1, error));` */
#define BL_NEW(pointer, count, error)                                                              \
    (((pointer) = bl_alloc((size_t)(count), sizeof *(pointer), #pointer, error)) ? BL_OK           \
                                                                                 : BL_FAILED)

/* For arrays of the state's size: zeroed, untouched until used, on huge pages where possible. */
void *bl_alloc_pages(size_t bytes, const char *what, bl_error *error);
void bl_release_pages(void *pages, size_t bytes);

typedef struct {
    char text[24];
} bl_size_text;

/* "7.2 GB", in powers of 1000. */
bl_size_text bl_format_size(double bytes);

#endif
