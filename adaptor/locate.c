#include "adaptor/locate.h"

#include <dlfcn.h>
#include <errno.h>
#include <link.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* The deepest binary is ROOT/lib/boltzlens/boltzlens-host. */
enum { DEEPEST = 3 };

static const char landmark[] = "an address in this file";

/* The file that holds this code. The loader gives the main program no name. */
static const char *own_file(void) {
    Dl_info info;
    struct link_map *map = NULL;
    const bool found = dladdr1(landmark, &info, (void **)&map, RTLD_DL_LINKMAP) != 0;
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
