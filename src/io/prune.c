#include "io/prune.h"

#include "base/file.h"

#include <dirent.h>
#include <errno.h>
#include <string.h>
#include <unistd.h>

bl_status bl_remove_file(const char *folder, const char *name, const char *ending,
                         bl_error *error) {
    char path[BL_PATH_SIZE];
    BL_TRY(bl_path(path, error, "%s/%s%s", folder, name, ending));
    if (unlink(path) == 0 || errno == ENOENT) return BL_OK;
    return BL_FAIL(error, BL_FAILED, "cannot remove '%s': %s", path, strerror(errno));
}

bl_status bl_prune_folder(const char *parent, const char *name, bl_pruner *visit, int first,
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
