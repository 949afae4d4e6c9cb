/* From a pipeline, as a deck names it, to its script. */
#ifndef BL_ADAPTOR_SCRIPTS_H
#define BL_ADAPTOR_SCRIPTS_H

#include "base/file.h"

/* The script for a shipped pipeline's name or for a path. BL_BAD_INPUT if it cannot be read. */
bl_status bl_locate_pipeline(const char *pipeline, char path[BL_PATH_SIZE], bl_error *error);

#endif
