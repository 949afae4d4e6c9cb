/* index.html: the run's images, history and summary on one page. One rank only. */
#ifndef BL_IO_PAGE_H
#define BL_IO_PAGE_H

#include "base/error.h"

/* Rewrites DIRECTORY/index.html from whichever of summary.json, history.csv, deck.ini and
 * images/SERIES_00000.png are there now. While the summary says that the run is going
 * on, a long history is thinned, so the size does not grow with the frames. */
bl_status bl_page_write(const char *directory, bl_error *error);

#endif
