#include "io/places.h"

#include "base/log.h"
#include "base/memory.h"
#include "io/checkpoint.h"
#include "io/images.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/statvfs.h>
#include <unistd.h>

enum { DANGLING_LINK = -1 };

/* Permissions do not tell all: a quota or a server may refuse. So this makes a file, with no name
 * where the file system can. Returns 0 or an errno. */
static int try_writing(const char *folder) {
    int file = open(folder, O_TMPFILE | O_WRONLY | O_CLOEXEC, 0600);
    if (file < 0 && (errno == EOPNOTSUPP || errno == EISDIR)) {
        char path[BL_PATH_SIZE];
        bl_error ignored;
        if (bl_path(path, &ignored, "%s/.boltzlens_XXXXXX", folder) != BL_OK) return ENAMETOOLONG;
        file = mkostemp(path, O_CLOEXEC);
        if (file >= 0) unlink(path);
    }
    if (file < 0) return errno;
    close(file);
    return 0;
}

/* Shortens `path` to its nearest part that exists. Returns 0, an errno or DANGLING_LINK. */
static int find_nearest(char path[BL_PATH_SIZE]) {
    for (struct stat found;;) {
        for (size_t end = strlen(path); end > 1 && path[end - 1] == '/';) path[--end] = '\0';
        if (stat(path, &found) == 0) return S_ISDIR(found.st_mode) ? 0 : ENOTDIR;
        const int cause = errno;
        char *slash = strrchr(path, '/');
        if (cause != ENOENT || !slash) return cause;
        if (lstat(path, &found) == 0) return DANGLING_LINK;
        slash[1] = '\0';
    }
}

/* `folder` is NULL for the output directory itself. */
static bl_status check_place(const char *directory, const char *folder, char nearest[BL_PATH_SIZE],
                             bl_error *error) {
    const char *here = directory[0] == '/' ? "" : "./";
    BL_TRY(bl_path(nearest, error, "%s%s/%s", here, directory, folder ? folder : ""));
    int cause = find_nearest(nearest);
    if (cause == 0) cause = try_writing(nearest);
    if (cause == 0) return BL_OK;
    if (cause == DANGLING_LINK)
        bl_error_set(error, "'%s' is a link to a place that does not exist",
                     nearest + strlen(here));
    else
        bl_error_set(error, "%s", strerror(cause));
    if (folder)
        bl_error_prefix(error, "cannot write in '%s/%s': ", directory, folder);
    else
        bl_error_prefix(error, "cannot write in the output directory '%s': ", directory);
    const bool misnamed =
        cause == DANGLING_LINK || cause == ENOTDIR || cause == ENAMETOOLONG || cause == ELOOP;
    return misnamed || folder ? BL_BAD_INPUT : BL_FAILED;
}

bl_status bl_places_check_output(const bl_deck *deck, bl_error *error) {
    char nearest[BL_PATH_SIZE];
    BL_TRY(check_place(deck->directory, NULL, nearest, error));
    if (access(deck->directory, F_OK) != 0) return BL_OK;
    for (int p = 0; p < deck->n_products && deck->vtk; p++)
        BL_TRY(check_place(deck->directory, deck->products[p].name, nearest, error));
    if (deck->catalyst.n_pipelines == 0) return BL_OK;
    BL_TRY(check_place(deck->directory, BL_IMAGE_FOLDER, nearest, error));
    for (int p = 0; p < deck->n_products; p++)
        for (int v = 0; v < deck->products[p].n_views; v++) {
            const bl_view_setting *view = &deck->products[p].views[v];
            if (strcmp(view->key, "cinema") == 0 && view->number != 0)
                return check_place(deck->directory, BL_CINEMA_FOLDER, nearest, error);
        }
    return BL_OK;
}

bl_status bl_places_check_checkpoints(const char *directory, double state_bytes, bl_error *error) {
    char nearest[BL_PATH_SIZE];
    BL_TRY(check_place(directory, BL_CHECKPOINT_FOLDER, nearest, error));
    struct statvfs disk;
    struct rlimit limit;
    const bool known = statvfs(nearest, &disk) == 0 && disk.f_blocks > 0;
    const double room = known ? (double)disk.f_bavail * (double)disk.f_frsize : state_bytes;
    if (room < state_bytes)
        bl_warn("a checkpoint needs %s, and '%s/" BL_CHECKPOINT_FOLDER "' has room for %s",
                bl_format_size(state_bytes).text, directory, bl_format_size(room).text);
    else if (getrlimit(RLIMIT_FSIZE, &limit) == 0 && (double)limit.rlim_cur < state_bytes)
        bl_warn("a checkpoint needs %s, and ulimit -f allows %s", bl_format_size(state_bytes).text,
                bl_format_size((double)limit.rlim_cur).text);
    return BL_OK;
}
