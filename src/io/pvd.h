/* The index of one series: DIRECTORY/NAME.pvd, which gives the time of each frame's file.
 *
 * While a run adds to it, the file has blanks before its closing tags, and each new line is written
 * over them. When they run out it is replaced by one with twice the room. So the file is valid XML
 * at every moment, and the bytes written grow in step with the frames. */
#ifndef BL_IO_PVD_H
#define BL_IO_PVD_H

#include "base/file.h"
#include "base/limits.h"

#include <stdbool.h>

typedef struct {
    int index;
    size_t start; /* of its line in the text */
} bl_pvd_entry;

/* The text is kept, so that a frame costs one line of formatting however many went before. */
typedef struct {
    char name[BL_NAME_SIZE];
    int count;
    bl_pvd_entry *entries; /* rising by index */
    char *text;            /* all but the closing tags */
    size_t length;
    size_t blank_at, blank_end; /* in the file; the end is 0 if it has none */
} bl_pvd;

/* Whether a series' name stays within the directory, and XML can hold it. */
bool bl_pvd_is_usable(const char *name);

/* Whether `file` is NAME.pvd, for a usable NAME, which it gives. */
bool bl_pvd_name(const char *file, char name[BL_NAME_SIZE]);

/* NAME/NAME_00000.vtr, from the directory. */
bl_status bl_pvd_frame_path(char path[BL_PATH_SIZE], const char *directory, const char *name,
                            int index, bl_error *error);

/* Whether DIRECTORY/NAME.pvd starts as bl_pvd_write's files do. */
bl_status bl_pvd_is_ours(const char *directory, const char *name, bool *ours, bl_error *error);

/* Whether that file names the frame. It is a plain search, and much faster than bl_pvd_read. */
bool bl_pvd_lists(const char *directory, const char *name, int index);

/* Fills an empty index whose name is set, if there is such a file. On BL_BAD_INPUT it has the
 * entries before the damage. A read error is BL_FAILED. */
bl_status bl_pvd_read(const char *directory, bl_pvd *pvd, bl_error *error);

/* Replaces the file by one with no blanks. */
bl_status bl_pvd_write(const char *directory, bl_pvd *pvd, bl_error *error);

/* Drops the frames from `index` on. */
void bl_pvd_cut(bl_pvd *pvd, int index);

/* Lists a frame as the last, in place of any from `index` on. Appending does so in the file too. */
bl_status bl_pvd_add(bl_pvd *pvd, int index, double time, bl_error *error);
bl_status bl_pvd_append(const char *directory, bl_pvd *pvd, int index, double time,
                        bl_error *error);

void bl_pvd_clear(bl_pvd *pvd);

#endif
