#include "io/images.h"

#include "base/file.h"

#include <fnmatch.h>
#include <stdlib.h>
#include <string.h>

int bl_frame_of_file(const char *name) {
    const char *mark = strrchr(name, '_');
    if (!mark) return -1;
    const size_t digits = strspn(mark + 1, "0123456789");
    const bool padded = digits == 5 || (digits > 5 && digits < 10 && mark[1] != '0');
    const char *ending = mark + 1 + digits;
    if (!padded || (strcmp(ending, ".png") != 0 && strcmp(ending, ".vtr") != 0)) return -1;
    return (int)strtol(mark + 1, NULL, 10);
}

/* A row ends in the name of its image. Returns the size of what is left. */
static size_t cut_rows(char *text, int first) {
    size_t kept = 0;
    for (char *row = text, *end; (end = strchr(row, '\n')); row = end + 1) {
        char *last = row + strcspn(row, "\r\n");
        const char ending = *last;
        *last = '\0';
        const bool stays = bl_frame_of_file(row) < first;
        *last = ending;
        if (!stays) continue;
        memmove(text + kept, row, (size_t)(end + 1 - row));
        kept += (size_t)(end + 1 - row);
    }
    return kept;
}

bl_status bl_cinema_cut(const char *directory, const char *name, int first, bl_error *error) {
    if (fnmatch(BL_CINEMA_FOLDER "/*.cdb/" BL_CINEMA_TABLE, name, FNM_PATHNAME) != 0) return BL_OK;
    char path[BL_PATH_SIZE];
    BL_TRY(bl_path(path, error, "%s/%s", directory, name));
    char *text = NULL;
    size_t size = 0;
    BL_TRY(bl_read_start(directory, name, SIZE_MAX, &text, &size, error));
    const size_t kept = text ? cut_rows(text, first) : 0;
    const bl_status status = kept < size ? bl_write_file(path, text, kept, error) : BL_OK;
    free(text);
    return status;
}
