#include "adaptor/locate.h"

#include <dirent.h>
#include <dlfcn.h>
#include <errno.h>
#include <link.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

/* The deepest binary is ROOT/lib/boltzlens/boltzlens-host. */
enum { DEEPEST = 3 };

static const char shipped_folder[] = "share/boltzlens/pipelines";

/* The file that holds this code. The loader gives the main program no name. */
static const char *own_file(void) {
    Dl_info info;
    struct link_map *map = NULL;
    const bool found = dladdr1(shipped_folder, &info, (void **)&map, RTLD_DL_LINKMAP) != 0;
    return found && map->l_name[0] ? map->l_name : "/proc/self/exe";
}

bl_status bl_locate(const char *relative, char path[BL_PATH_SIZE], bl_error *error) {
    char self[BL_PATH_SIZE];
    if (!realpath(own_file(), self))
        return BL_FAIL(error, BL_FAILED, "cannot resolve '%s': %s", own_file(), strerror(errno));
    int length = (int)strlen(self);
    for (int up = 0; up < DEEPEST && length > 0; up++) {
        length = (int)((char *)memrchr(self, '/', (size_t)length) - self);
        BL_TRY(bl_path(path, error, "%.*s/%s", length, self, relative));
        if (access(path, F_OK) == 0) return BL_OK;
    }
    return BL_FAIL(error, BL_FAILED, "%s is missing from the installation that holds '%s'",
                   relative, self);
}

bl_status bl_absolute_path(const char *given, char path[BL_PATH_SIZE], bl_error *error) {
    char here[BL_PATH_SIZE];
    if (given[0] == '/') return bl_path(path, error, "%s", given);
    if (!getcwd(here, sizeof here))
        return BL_FAIL(error, BL_FAILED, "cannot find the working directory: %s", strerror(errno));
    return bl_path(path, error, "%s/%s", here, given);
}

static bool names_script(const char *name) {
    const size_t length = strlen(name);
    return length > 3 && strcmp(name + length - 3, ".py") == 0;
}

static int is_script(const struct dirent *entry) {
    return names_script(entry->d_name);
}

static bl_status refuse_name(const char *name, const char *folder, bl_error *error) {
    char list[512] = "";
    struct dirent **entries = NULL;
    const int count = scandir(folder, &entries, is_script, alphasort);
    for (int i = 0; i < count; i++) {
        const size_t used = strlen(list);
        snprintf(list + used, sizeof list - used, "%s%.*s", i ? ", " : "",
                 (int)strlen(entries[i]->d_name) - 3, entries[i]->d_name);
        free(entries[i]);
    }
    free(entries);
    return BL_FAIL(error, BL_BAD_INPUT,
                   "no shipped pipeline is named '%s': they are %s. Give your own as a path that "
                   "ends in .py",
                   name, list);
}

bl_status bl_locate_pipeline(const char *pipeline, char path[BL_PATH_SIZE], bl_error *error) {
    if (!strchr(pipeline, '/') && !names_script(pipeline)) {
        char folder[BL_PATH_SIZE];
        BL_TRY(bl_locate(shipped_folder, folder, error));
        BL_TRY(bl_path(path, error, "%s/%s.py", folder, pipeline));
        return access(path, R_OK) == 0 ? BL_OK : refuse_name(pipeline, folder, error);
    }
    BL_TRY(bl_absolute_path(pipeline, path, error));
    struct stat file;
    if (access(path, R_OK) != 0 || stat(path, &file) != 0)
        return BL_FAIL(error, BL_BAD_INPUT, "cannot read the pipeline '%s': %s", path,
                       strerror(errno));
    if (!S_ISREG(file.st_mode))
        return BL_FAIL(error, BL_BAD_INPUT, "the pipeline '%s' is not a file", path);
    return BL_OK;
}
