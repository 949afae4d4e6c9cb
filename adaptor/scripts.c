#include "adaptor/scripts.h"

#include "adaptor/locate.h"
#include "deck/nearest.h"

#include <dirent.h>
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

static bool names_script(const char *name) {
    const size_t length = strlen(name);
    return length > 3 && strcmp(name + length - 3, ".py") == 0;
}

static bl_status refuse_name(const char *name, const char *folder, bl_error *error) {
    bl_guess guess = {.word = name};
    struct dirent **entries = NULL;
    const int count = scandir(folder, &entries, NULL, alphasort);
    for (int i = 0; i < count; i++) {
        char *file = entries[i]->d_name;
        if (names_script(file)) {
            *strrchr(file, '.') = '\0';
            bl_guess_offer(&guess, file);
        }
        free(entries[i]);
    }
    free(entries);
    return BL_FAIL(error, BL_BAD_INPUT,
                   "'%s' is neither a shipped pipeline nor a path that ends in .py; %s", name,
                   bl_guess_advice(&guess).text);
}

bl_status bl_locate_pipeline(const char *pipeline, char path[BL_PATH_SIZE], bl_error *error) {
    if (!strchr(pipeline, '/') && !names_script(pipeline)) {
        char folder[BL_PATH_SIZE];
        BL_TRY(bl_locate("share/boltzlens/pipelines", folder, error));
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
