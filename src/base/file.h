/* Paths and whole files. */
#ifndef BL_BASE_FILE_H
#define BL_BASE_FILE_H

#include "base/error.h"

#include <stddef.h>

enum { BL_PATH_SIZE = 4096 };

/* Formats a path, refusing one that does not fit. */
bl_status bl_path(char path[BL_PATH_SIZE], bl_error *error, const char *format, ...) BL_PRINTF(3);

/* Like `mkdir -p`. */
bl_status bl_make_directory(const char *path, bl_error *error);

/* Reads at most `limit` bytes and adds a terminator; the caller frees. Fails with BL_BAD_INPUT. */
bl_status bl_read_file(const char *path, size_t limit, char **bytes, size_t *size, bl_error *error);

/* Writes PATH.tmp and renames it, so a reader or a kill finds the old file or the new one, whole.
 */
bl_status bl_write_file(const char *path, const void *bytes, size_t size, bl_error *error);

#endif
