/* VTK series: DIRECTORY/NAME.pvd lists DIRECTORY/NAME/NAME_00000.vtr and so on. One rank only. */
#ifndef BL_IO_SERIES_H
#define BL_IO_SERIES_H

#include "io/manifest.h"
#include "products/frame.h"

typedef struct bl_series bl_series;

/* For writing. A product continues the run's series of its name, if there is one. */
bl_status bl_series_new(const char *directory, bl_series **series, bl_error *error);
void bl_series_release(bl_series *series);

/* Each .vtr is whole before its .pvd lists it, so a reader or a kill never meets half a file. */
bl_status bl_series_write(bl_series *series, const bl_frame *frame, bl_error *error);

/* Changes nothing. Fails unless the run's series can be read and cut back to the frames before
 * `first`, and the products of `frame`, which may be NULL, have the shapes of those frames. */
bl_status bl_series_check(const bl_manifest *manifest, int first, const bl_frame *frame,
                          bl_error *error);

/* Takes the frames from `first` on out of the run's indexes, which must come before the removal of
 * their files. An index left empty is removed, and a damaged one is made again. */
bl_status bl_series_cut(bl_manifest *manifest, int first, bl_error *error);

/* Adds to the manifest, in memory, each index that Boltzlens wrote and the frames that it lists. */
bl_status bl_series_adopt(bl_manifest *manifest, bl_error *error);

/* One more than the highest stored frame index; 0 if there are no series. */
bl_status bl_series_count(const char *directory, int *count, bl_error *error);

/* Reads back the products stored for one frame index. There may be none. A damaged or
 * missing file is BL_BAD_INPUT, and leaves the frame empty. */
bl_status bl_series_read(const char *directory, int index, bl_frame *frame, bl_error *error);

#endif
