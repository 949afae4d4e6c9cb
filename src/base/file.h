/* Paths and whole files. */
#ifndef BL_BASE_FILE_H
#define BL_BASE_FILE_H

#include "base/error.h"

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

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

/* All of the bytes, through a descriptor. The message is the cause alone. A failure is BL_FAILED,
 * but a file that ends too soon is BL_BAD_INPUT. */
bl_status bl_write_at(int file, int64_t at, const void *bytes, size_t size, bl_error *error);
bl_status bl_read_at(int file, int64_t at, void *bytes, size_t size, bl_error *error);

/* Whether an errno tells of a failing disk, server or machine, and not of what was asked. */
bool bl_is_disk_fault(int cause);

#endif
