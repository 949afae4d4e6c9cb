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

/* Reads up to `most` bytes of FOLDER/NAME, or of NAME if `folder` is NULL, and adds a terminator;
 * the caller frees. `bytes` is NULL if there is no regular file of that name. A file that is there
 * and cannot be read is BL_FAILED, so that it is never taken for a missing or a damaged one. */
bl_status bl_read_start(const char *folder, const char *name, size_t most, char **bytes,
                        size_t *size, bl_error *error);

/* Writes PATH.tmp and renames it, so a reader or a kill finds the old file or the new one, whole.
 * With `durable`, so does a power loss. */
bl_status bl_write_file(const char *path, const void *bytes, size_t size, bl_error *error);
bl_status bl_replace_file(const char *path, const void *bytes, size_t size, bool durable,
                          bl_error *error);

/* Adds all of the text or, on failure, none. */
bl_status bl_append_file(const char *path, const char *text, bl_error *error);

/* Removes FOLDER/NAME, whole or half written, if it is there. */
bl_status bl_remove_file(const char *folder, const char *name, bl_error *error);

/* Renames a file to PATH.WORD, with a number added if that name is taken. */
bl_status bl_set_aside(const char *path, const char *word, char aside[BL_PATH_SIZE],
                       bl_error *error);

/* Returns once the file or folder, or all of its file system, is on the disk. It passes over one
 * that is missing or forbidden. */
typedef enum { BL_SYNC_FILE, BL_SYNC_FILE_SYSTEM } bl_sync_extent;
bl_status bl_sync(const char *path, bl_sync_extent extent, bl_error *error);

/* All of the bytes, through a descriptor. The message is the cause alone. A failure is BL_FAILED,
 * but a file that ends too soon is BL_BAD_INPUT. */
bl_status bl_write_at(int file, int64_t at, const void *bytes, size_t size, bl_error *error);
bl_status bl_read_at(int file, int64_t at, void *bytes, size_t size, bl_error *error);

/* Whether an errno tells of a failing disk, server or machine, and not of what was asked. */
bool bl_is_disk_fault(int cause);

#endif
