#include "io/directory.h"

#include "base/file.h"
#include "base/log.h"
#include "base/memory.h"
#include "io/checkpoint.h"
#include "io/images.h"
#include "io/series.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

#define LOCK_FILE ".lock"

/* The deck is the first file of a run, and this line tells it from a user's own. */
#define DECK_MARK "# Written by Boltzlens: the deck of the run in this directory."

/* The deck is last, so that a directory stays marked as ours while any other is left. */
static const char *const our_files[] = {BL_SUMMARY_FILE, BL_HISTORY_FILE, BL_STEERING_FILE,
                                        "index.html",    BL_TABLE_FILE,   BL_DECK_FILE};
enum { OUR_FILES = sizeof our_files / sizeof *our_files };

struct bl_directory {
    const char *path;
    bl_directory_mode mode;
    bool claimed, holds_run;
    int lock; /* a descriptor, or -1 */
    char lock_path[BL_PATH_SIZE];
};

static bool exists(const char *folder, const char *name) {
    char path[BL_PATH_SIZE];
    bl_error ignored;
    return bl_path(path, &ignored, "%s/%s", folder, name) == BL_OK && access(path, F_OK) == 0;
}

static bool opens_with(const char *folder, const char *name, const char *mark) {
    char path[BL_PATH_SIZE];
    bl_error ignored;
    FILE *file = bl_path(path, &ignored, "%s/%s", folder, name) == BL_OK ? fopen(path, "re") : NULL;
    if (!file) return false;
    char start[128];
    start[fread(start, 1, sizeof start - 1, file)] = '\0';
    fclose(file);
    return strstr(start, mark) != NULL;
}

static bool has_checkpoints(const char *path) {
    bl_checkpoint_paths list = {0};
    bl_error ignored;
    const bool found = bl_checkpoint_list(path, MPI_COMM_SELF, &list, &ignored) == BL_OK;
    free(list.path);
    return found && list.count > 0;
}

static bool is_marked(const char *path) {
    return opens_with(path, BL_DECK_FILE, DECK_MARK) ||
           opens_with(path, BL_SUMMARY_FILE, "\"boltzlens_version\"");
}

bool bl_directory_holds_run(const char *path) {
    return is_marked(path) || has_checkpoints(path);
}

bl_status bl_directory_check_writable(const char *path, bl_error *error) {
    char nearest[BL_PATH_SIZE];
    BL_TRY(bl_path(nearest, error, "%s%s/", path[0] == '/' ? "" : "./", path));
    /* Up to the first folder that exists. The final slash makes a file in the way an error. */
    while (access(nearest, W_OK | X_OK) != 0) {
        const int cause = errno;
        nearest[strlen(nearest) - 1] = '\0';
        char *slash = strrchr(nearest, '/');
        const bool misnamed = cause == ENOTDIR || cause == ENAMETOOLONG || cause == ELOOP;
        if (cause != ENOENT || !slash)
            return BL_FAIL(error, misnamed ? BL_BAD_INPUT : BL_FAILED,
                           "cannot write in the output directory '%s': %s", path, strerror(cause));
        slash[1] = '\0';
    }
    return BL_OK;
}

static bool is_named(int descriptor, const char *path) {
    struct stat held;
    struct stat named;
    return fstat(descriptor, &held) == 0 && stat(path, &named) == 0 && held.st_ino == named.st_ino;
}

/* Returns 0 or an errno. Ranks outlive a killed launcher for a moment, and a restart may follow at
 * once, so a restart waits a little. */
static int try_lock(int file, bl_directory_mode mode) {
    const double deadline = bl_seconds() + (mode == BL_DIRECTORY_CONTINUE ? 3 : 0);
    while (flock(file, LOCK_EX | LOCK_NB) != 0) {
        const int cause = errno;
        if (cause != EWOULDBLOCK || bl_seconds() >= deadline) return cause;
        nanosleep(&(struct timespec){.tv_nsec = 20000000}, NULL);
    }
    return 0;
}

/* The lock is the kernel's, so it dies with the process. It is on a file and not on the directory,
 * since network file systems share only the former between machines. */
static bl_status lock(bl_directory *directory, bl_error *error) {
    BL_TRY(bl_path(directory->lock_path, error, "%s/" LOCK_FILE, directory->path));
    while (directory->lock < 0) {
        const int file = open(directory->lock_path, O_RDWR | O_CREAT | O_CLOEXEC, 0666);
        if (file < 0)
            return BL_FAIL(error, BL_FAILED, "cannot write in the output directory '%s': %s",
                           directory->path, strerror(errno));
        const int cause = try_lock(file, directory->mode);
        /* The last owner may have removed this file just as it let go of it. */
        if (cause != EWOULDBLOCK && is_named(file, directory->lock_path))
            directory->lock = file;
        else
            close(file);
        if (cause == EWOULDBLOCK)
            return BL_FAIL(error, BL_BAD_INPUT,
                           "the output directory '%s' is in use by another run; wait for it, or "
                           "choose another output.directory",
                           directory->path);
        if (cause != 0)
            bl_warn("cannot lock '%s' (%s), so nothing keeps a second run out of it",
                    directory->path, strerror(cause));
    }
    return BL_OK;
}

static bl_status claim(bl_directory *directory, bl_error *error) {
    const char *path = directory->path;
    BL_TRY(lock(directory, error));
    directory->claimed = true;
    directory->holds_run = bl_directory_holds_run(path);
    if (directory->holds_run && directory->mode == BL_DIRECTORY_REFUSE)
        return BL_FAIL(error, BL_BAD_INPUT,
                       "the output directory '%s' already holds a run; give --restart to continue "
                       "it, --overwrite to replace it, or another output.directory",
                       path);
    if (is_marked(path)) return BL_OK;
    for (int f = 0; f < OUR_FILES; f++)
        if (exists(path, our_files[f]))
            return BL_FAIL(error, BL_BAD_INPUT,
                           "a run would replace '%s/%s', which Boltzlens did not write; move it, "
                           "or choose another output.directory",
                           path, our_files[f]);
    return BL_OK;
}

bl_status bl_directory_new(const char *path, bl_directory_mode mode, bl_directory **directory,
                           bl_error *error) {
    *directory = NULL;
    BL_TRY(bl_directory_check_writable(path, error));
    bl_directory *made = NULL;
    BL_TRY(BL_NEW(made, 1, error));
    *made = (bl_directory){.path = path, .mode = mode, .lock = -1};
    const bl_status status = exists(path, ".") ? claim(made, error) : BL_OK;
    if (status == BL_OK)
        *directory = made;
    else
        bl_directory_release(made);
    return status;
}

void bl_directory_release(bl_directory *directory) {
    if (directory && directory->lock >= 0) {
        unlink(directory->lock_path);
        close(directory->lock);
    }
    free(directory);
}

/* Checkpoints go first: a kill part-way must not leave one whose frames are gone. */
static bl_status clear(const char *path, bl_error *error) {
    BL_TRY(bl_checkpoint_remove(path, -1, error));
    BL_TRY(bl_series_remove(path, error));
    BL_TRY(bl_images_remove(path, 0, error));
    for (int f = 0; f < OUR_FILES; f++) {
        char file[BL_PATH_SIZE];
        BL_TRY(bl_path(file, error, "%s/%s", path, our_files[f]));
        if (unlink(file) != 0 && errno != ENOENT)
            return BL_FAIL(error, BL_FAILED, "cannot remove '%s': %s", file, strerror(errno));
    }
    return BL_OK;
}

static bl_status write_deck(const char *folder, const bl_deck *deck, bl_error *error) {
    char path[BL_PATH_SIZE];
    BL_TRY(bl_path(path, error, "%s/" BL_DECK_FILE, folder));
    const size_t size = sizeof DECK_MARK + strlen(deck->text);
    char *text = NULL;
    BL_TRY(BL_NEW(text, size + 1, error));
    snprintf(text, size + 1, DECK_MARK "\n%s", deck->text);
    const bl_status status = bl_write_file(path, text, size, error);
    free(text);
    if (status != BL_OK || !deck->table_text) return status;
    BL_TRY(bl_path(path, error, "%s/" BL_TABLE_FILE, folder));
    return bl_write_file(path, deck->table_text, strlen(deck->table_text), error);
}

bl_status bl_directory_open(bl_directory *directory, const bl_deck *deck, int next_frame,
                            bl_error *error) {
    if (!directory->claimed) {
        BL_TRY(bl_make_directory(directory->path, error));
        BL_TRY(claim(directory, error));
    }
    if (directory->holds_run && (directory->mode == BL_DIRECTORY_OVERWRITE || next_frame == 0))
        BL_TRY(clear(directory->path, error));
    else if (directory->holds_run)
        BL_TRY(bl_images_remove(directory->path, next_frame, error));
    return write_deck(directory->path, deck, error);
}

bool bl_directory_has_stop(const char *path) {
    return exists(path, BL_STOP_FILE);
}

void bl_directory_remove_stop(const char *path) {
    char file[BL_PATH_SIZE];
    bl_error ignored;
    if (bl_path(file, &ignored, "%s/" BL_STOP_FILE, path) == BL_OK) remove(file);
}

bl_status bl_directory_append(const char *path, const char *name, const char *text,
                              bl_error *error) {
    char file_path[BL_PATH_SIZE];
    BL_TRY(bl_path(file_path, error, "%s/%s", path, name));
    struct stat before = {0};
    stat(file_path, &before);
    FILE *file = fopen(file_path, "ae");
    const bool written = file && fputs(text, file) >= 0;
    if (file && fclose(file) == 0 && written) return BL_OK;
    const int cause = errno;
    const bool whole = !file || truncate(file_path, before.st_size) == 0;
    return BL_FAIL(error, BL_FAILED, "cannot write '%s'%s: %s", file_path,
                   whole ? "" : ", whose last line may be cut short", strerror(cause));
}
