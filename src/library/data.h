/* Hands one array of a product to the library's caller. */
#ifndef BL_LIBRARY_DATA_H
#define BL_LIBRARY_DATA_H

#include "products/frame.h"

#include <boltzlens.h>

/* Collective. Copies it from rank 0's frame to every rank. Checks its last four arguments, which
 * are a caller's own, and leaves *data alone on failure. */
bl_status bl_data_fetch(const bl_frame *frame, MPI_Comm comm, const char *product,
                        const char *array, bl_data **data, bl_error *error);

#endif
