/* The manifest: a run's own record of the files that it wrote, DIRECTORY/.boltzlens_files. No other
 * file is ever removed or replaced. A name is added before its file is made, so a kill leaves no
 * file unlisted. One rank only.
 *
 * Pipelines add to it too. The line `+ NAME` adds a path from the directory, and `- NAME` takes it
 * back. The files above a line `= on the disk` have been flushed. `! has a checkpoint` says that
 * one was completed, and `! being overwritten` that the run's removal has begun, which a restart
 * then finishes. */
#ifndef BL_IO_MANIFEST_H
#define BL_IO_MANIFEST_H

#include "base/file.h"

#define BL_MANIFEST_FILE ".boltzlens_files"

typedef struct {
    char *name;  /* a path from the directory */
    size_t line; /* where it was last added */
    bool gone;
} bl_manifest_entry;

typedef struct {
    const char *directory;
    bool complete;      /* false in a directory of the first release, which kept no manifest */
    bool discarded;     /* --overwrite began to remove this run, and was killed */
    bool checkpointed;  /* one of the listed checkpoints was written to its end */
    size_t synced_line; /* the files added before this line are on the disk */
    size_t count, capacity;
    bl_manifest_entry *entry; /* sorted by name */
} bl_manifest;

/* A directory with no manifest has an empty one. Clear it whatever the status. */
bl_status bl_manifest_read(const char *directory, bl_manifest *manifest, bl_error *error);
void bl_manifest_clear(bl_manifest *manifest);

/* NULL unless the name is listed and not gone. */
bl_manifest_entry *bl_manifest_find(const bl_manifest *manifest, const char *name);

/* In memory only. Sort after the last. */
bl_status bl_manifest_add(bl_manifest *manifest, const char *name, bl_error *error);
void bl_manifest_sort(bl_manifest *manifest);

/* Replaces the file by a complete one, without the entries that are gone. No pipeline may be
 * drawing. */
bl_status bl_manifest_write(const bl_manifest *manifest, bool durable, bl_error *error);

/* The calls below work on the file itself. */

/* Call before writing DIRECTORY/NAME. Someone else's file of that name is set aside. */
bl_status bl_manifest_claim(const char *directory, const char *name, bl_error *error);

/* Call once a listed file has been removed or renamed. */
bl_status bl_manifest_forget(const char *directory, const char *name, bl_error *error);

/* Call once a listed checkpoint has its name. */
bl_status bl_manifest_note_checkpoint(const char *directory, bl_error *error);

/* Returns once the listed files, their names and the manifest would survive a power loss. */
bl_status bl_manifest_sync(const char *directory, bl_error *error);

#endif
