#include "io/images.h"

#include "io/prune.h"

#include <fnmatch.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>

static bl_status visit_image(const char *folder, const char *name, int first, bl_error *error) {
    const char *mark = strrchr(name, '_');
    if (!mark) return BL_OK;
    const size_t digits = strspn(mark + 1, "0123456789");
    const char *ending = mark + 1 + digits;
    /* Indices are padded to five digits. A date, as in plot_20240131.png, is not an index that a
     * run could have drawn its way to. */
    const bool numbered = digits == 5 || (digits == 6 && mark[1] != '0');
    const bool ours = numbered && (strcmp(ending, ".png") == 0 || strcmp(ending, ".png.tmp") == 0);
    return ours && strtol(mark + 1, NULL, 10) >= first ? bl_remove_file(folder, name, "", error)
                                                       : BL_OK;
}

static bl_status visit_view(const char *folder, const char *name, int first, bl_error *error) {
    (void)first;
    const bool ours = fnmatch("*.png", name, 0) == 0 || fnmatch("*.png.tmp", name, 0) == 0 ||
                      strcmp(name, "data.csv") == 0;
    return ours ? bl_remove_file(folder, name, "", error) : BL_OK;
}

static bl_status visit_database(const char *folder, const char *name, int first, bl_error *error) {
    return fnmatch("*.cdb", name, 0) == 0 ? bl_prune_folder(folder, name, visit_view, first, error)
                                          : BL_OK;
}

bl_status bl_images_remove(const char *directory, int first, bl_error *error) {
    BL_TRY(bl_prune_folder(directory, BL_IMAGE_FOLDER, visit_image, first, error));
    return first == 0 ? bl_prune_folder(directory, "cinema", visit_database, first, error) : BL_OK;
}
