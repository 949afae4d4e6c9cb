/* VTK series: DIRECTORY/NAME.pvd lists DIRECTORY/NAME/NAME_00000.vtr and so on. One rank only. */
#ifndef BL_IO_SERIES_H
#define BL_IO_SERIES_H

#include "products/frame.h"

typedef struct bl_series bl_series;

/* Takes up any series in `directory`, dropping their frames from `next_index` on. */
bl_status bl_series_new(const char *directory, int next_index, bl_series **series, bl_error *error);
void bl_series_release(bl_series *series);

/* Each .vtr is whole before its .pvd lists it, so a reader or a kill never meets half a file. */
bl_status bl_series_write(bl_series *series, const bl_frame *frame, bl_error *error);

/* Removes the files of every series in `directory` that Boltzlens wrote, and nothing else. */
bl_status bl_series_remove(const char *directory, bl_error *error);

/* One more than the highest stored frame index; 0 if there are no series. */
bl_status bl_series_count(const char *directory, int *count, bl_error *error);

/* Reads back the products stored for one frame index. There may be none. A damaged or
 * missing file is BL_BAD_INPUT, and leaves the frame empty. */
bl_status bl_series_read(const char *directory, int index, bl_frame *frame, bl_error *error);

#endif
