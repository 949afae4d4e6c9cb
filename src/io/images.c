#include "io/images.h"

#include "base/file.h"

#include <dirent.h>
#include <errno.h>
#include <fnmatch.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

typedef bl_status visitor(const char *path, const char *name, int first, bl_error *error);

/* Visits the entries of PARENT/NAME, if there is such a folder, and removes it if that empties it.
 */
static bl_status sweep(const char *parent, const char *name, visitor *visit, int first,
                       bl_error *error) {
    char folder[BL_PATH_SIZE];
    BL_TRY(bl_path(folder, error, "%s/%s", parent, name));
    DIR *entries = opendir(folder);
    if (!entries) return BL_OK;
    bl_status status = BL_OK;
    for (const struct dirent *entry; status == BL_OK && (entry = readdir(entries));)
        status = visit(folder, entry->d_name, first, error);
    closedir(entries);
    rmdir(folder);
    return status;
}

static bl_status remove_file(const char *folder, const char *name, bl_error *error) {
    char path[BL_PATH_SIZE];
    BL_TRY(bl_path(path, error, "%s/%s", folder, name));
    if (unlink(path) == 0 || errno == ENOENT) return BL_OK;
    return BL_FAIL(error, BL_FAILED, "cannot remove '%s': %s", path, strerror(errno));
}

static bl_status visit_image(const char *folder, const char *name, int first, bl_error *error) {
    const char *mark = strrchr(name, '_');
    if (!mark) return BL_OK;
    const size_t digits = strspn(mark + 1, "0123456789");
    const char *ending = mark + 1 + digits;
    /* Indices are padded to five digits. A date, as in plot_20240131.png, is not an index that a
     * run could have drawn its way to. */
    const bool numbered = digits == 5 || (digits == 6 && mark[1] != '0');
    const bool ours = numbered && (strcmp(ending, ".png") == 0 || strcmp(ending, ".png.tmp") == 0);
    return ours && strtol(mark + 1, NULL, 10) >= first ? remove_file(folder, name, error) : BL_OK;
}

static bl_status visit_view(const char *folder, const char *name, int first, bl_error *error) {
    (void)first;
    const bool ours = fnmatch("*.png", name, 0) == 0 || fnmatch("*.png.tmp", name, 0) == 0 ||
                      strcmp(name, "data.csv") == 0;
    return ours ? remove_file(folder, name, error) : BL_OK;
}

static bl_status visit_database(const char *folder, const char *name, int first, bl_error *error) {
    return fnmatch("*.cdb", name, 0) == 0 ? sweep(folder, name, visit_view, first, error) : BL_OK;
}

bl_status bl_images_remove(const char *directory, int first, bl_error *error) {
    BL_TRY(sweep(directory, BL_IMAGE_FOLDER, visit_image, first, error));
    return first == 0 ? sweep(directory, "cinema", visit_database, first, error) : BL_OK;
}
