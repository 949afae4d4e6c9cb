/* Removes a run's own files from a folder, and leaves any others. */
#ifndef BL_IO_PRUNE_H
#define BL_IO_PRUNE_H

#include "base/error.h"

/* Removes FOLDER/NAME followed by `ending`, if there is such a file. */
bl_status bl_remove_file(const char *folder, const char *name, const char *ending, bl_error *error);

/* Removes the entry if it is one of the run's, from the frame numbered `first` on. */
typedef bl_status bl_pruner(const char *folder, const char *entry, int first, bl_error *error);

/* Visits the entries of PARENT/NAME, if that exists, and removes the folder once it is empty. */
bl_status bl_prune_folder(const char *parent, const char *name, bl_pruner *visit, int first,
                          bl_error *error);

#endif
