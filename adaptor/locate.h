/* Finds Boltzlens's own files from the running program or library, so that its tree can move. */
#ifndef BL_ADAPTOR_LOCATE_H
#define BL_ADAPTOR_LOCATE_H

#include "base/file.h"

/* `relative` starts at the tree's root: "share/boltzlens/inputs". The result is absolute. */
bl_status bl_locate(const char *relative, char path[BL_PATH_SIZE], bl_error *error);

/* Anchors a path, which need not exist, at the working directory. */
bl_status bl_absolute_path(const char *given, char path[BL_PATH_SIZE], bl_error *error);

#endif
