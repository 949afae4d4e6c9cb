#include "io/directory.h"

#include "base/log.h"
#include "base/memory.h"
#include "io/adopt.h"
#include "io/checkpoint.h"
#include "io/places.h"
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

static const char *const our_files[] = {BL_SUMMARY_FILE, BL_HISTORY_FILE, BL_STEERING_FILE,
                                        BL_PAGE_FILE,    BL_TABLE_FILE,   BL_DECK_FILE};
enum { OUR_FILES = sizeof our_files / sizeof *our_files };

struct bl_directory {
    const bl_deck *deck;
    const char *path;
    bl_directory_mode mode;
    bool claimed, holds_run;
    bl_manifest manifest; /* from the claim until the directory is opened */
    int lock;             /* a descriptor, or -1 */
    char lock_path[BL_PATH_SIZE];
};

static bool exists(const char *folder, const char *name) {
    char path[BL_PATH_SIZE];
    bl_error ignored;
    return bl_path(path, &ignored, "%s/%s", folder, name) == BL_OK && access(path, F_OK) == 0;
}

/* The signs that a directory holds a run. */
typedef struct {
    bool deck, summary, series, checkpoints;
} signs;

static bl_status find_signs(const char *path, signs *found, bl_error *error) {
    *found = (signs){0};
    BL_TRY(bl_is_marked(path, BL_DECK_FILE, &found->deck, error));
    BL_TRY(bl_is_marked(path, BL_SUMMARY_FILE, &found->summary, error));
    if (found->deck || found->summary) return BL_OK;
    bl_checkpoint_paths list = {0};
    BL_TRY(bl_checkpoint_list(path, MPI_COMM_SELF, &list, error));
    free(list.path);
    found->checkpoints = list.count > 0;
    int frames = 0;
    BL_TRY(bl_series_count(path, &frames, error));
    found->series = frames > 0;
    return BL_OK;
}

bool bl_directory_holds_run(const char *path) {
    signs found;
    bl_error ignored;
    find_signs(path, &found, &ignored);
    return found.deck || found.summary || found.series || found.checkpoints;
}

static bl_status check_not_theirs(const bl_directory *directory, const char *name,
                                  bl_error *error) {
    if (!exists(directory->path, name) || bl_manifest_find(&directory->manifest, name))
        return BL_OK;
    return BL_FAIL(error, BL_BAD_INPUT,
                   "a run would replace '%s/%s', which Boltzlens did not write; move it, or choose "
                   "another output.directory",
                   directory->path, name);
}

/* Learns which files are the run's. A manifest with no other sign of a run is left over from
 * a `rm *`, and says nothing of the files that are there now. */
static bl_status inspect(bl_directory *directory, bl_error *error) {
    bl_manifest *manifest = &directory->manifest;
    signs found;
    BL_TRY(find_signs(directory->path, &found, error));
    const bool marked = found.deck || found.summary;
    directory->holds_run = marked || found.series || found.checkpoints;
    if (marked || found.series) {
        BL_TRY(bl_manifest_read(directory->path, manifest, error));
        if (!manifest->complete) BL_TRY(bl_adopt_files(manifest, error));
    }
    bl_manifest_entry *deck = bl_manifest_find(manifest, BL_DECK_FILE);
    if (deck && !found.deck) deck->gone = true;
    for (int f = 0; f < OUR_FILES && !marked; f++)
        BL_TRY(check_not_theirs(directory, our_files[f], error));
    for (int p = 0; p < directory->deck->n_products && directory->deck->vtk; p++) {
        char name[BL_NAME_SIZE + sizeof ".pvd"];
        snprintf(name, sizeof name, "%s.pvd", directory->deck->products[p].name);
        BL_TRY(check_not_theirs(directory, name, error));
    }
    return BL_OK;
}

static bl_directory directory_of(const bl_deck *deck, bl_directory_mode mode) {
    return (bl_directory){.deck = deck,
                          .path = deck->directory,
                          .mode = mode,
                          .manifest.directory = deck->directory,
                          .lock = -1};
}

bl_status bl_directory_check(const bl_deck *deck, double state_bytes, bl_error *error) {
    BL_TRY(bl_places_check_output(deck, error));
    BL_TRY(bl_places_check_checkpoints(deck->directory, state_bytes, error));
    bl_directory directory = directory_of(deck, BL_DIRECTORY_UNUSED);
    const bl_status status = inspect(&directory, error);
    bl_manifest_clear(&directory.manifest);
    return status;
}

static bool is_named(int descriptor, const char *path) {
    struct stat held;
    struct stat named;
    return fstat(descriptor, &held) == 0 && stat(path, &named) == 0 && held.st_ino == named.st_ino;
}

/* Returns 0 or an errno. Ranks outlive a killed launcher for a moment, and a restart may follow at
 * once, so a restart waits a little. Any run outwaits a look by bl_directory_is_in_use. */
static int try_lock(int file, bl_directory_mode mode) {
    const double deadline = bl_seconds() + (mode == BL_DIRECTORY_CONTINUE ? 3 : 0.1);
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

bool bl_directory_is_in_use(const char *path) {
    char lock_path[BL_PATH_SIZE];
    bl_error ignored;
    if (bl_path(lock_path, &ignored, "%s/" LOCK_FILE, path) != BL_OK) return false;
    const int file = open(lock_path, O_RDONLY | O_CLOEXEC);
    if (file < 0) return false;
    const bool held = flock(file, LOCK_SH | LOCK_NB) != 0 && errno == EWOULDBLOCK;
    close(file);
    return held;
}

static bl_status claim(bl_directory *directory, bl_error *error) {
    BL_TRY(lock(directory, error));
    directory->claimed = true;
    BL_TRY(inspect(directory, error));
    if (!directory->holds_run || directory->mode != BL_DIRECTORY_REFUSE) return BL_OK;
    return BL_FAIL(error, BL_BAD_INPUT,
                   "the output directory '%s' already holds a run; give --restart to continue it, "
                   "--overwrite to replace it, or another output.directory",
                   directory->path);
}

bl_status bl_directory_new(const bl_deck *deck, bl_directory_mode mode, bl_directory **directory,
                           bl_error *error) {
    *directory = NULL;
    BL_TRY(bl_places_check_output(deck, error));
    bl_directory *made = NULL;
    BL_TRY(BL_NEW(made, 1, error));
    *made = directory_of(deck, mode);
    const bl_status status = exists(made->path, ".") ? claim(made, error) : BL_OK;
    if (status == BL_OK)
        *directory = made;
    else
        bl_directory_release(made);
    return status;
}

void bl_directory_release(bl_directory *directory) {
    if (!directory) return;
    if (directory->lock >= 0) {
        /* Ours is empty. */
        if (lseek(directory->lock, 0, SEEK_END) == 0) unlink(directory->lock_path);
        close(directory->lock);
    }
    bl_manifest_clear(&directory->manifest);
    free(directory);
}

const bl_manifest *bl_directory_manifest(const bl_directory *directory) {
    return &directory->manifest;
}

bool bl_directory_lists(const bl_directory *directory, const char *file) {
    char *real = realpath(file, NULL);
    const char *base = real ? strrchr(real, '/') : NULL;
    bool listed = false;
    for (size_t i = 0; base && i < directory->manifest.count && !listed; i++) {
        char path[BL_PATH_SIZE];
        bl_error ignored;
        const char *name = directory->manifest.entry[i].name;
        if (bl_path(path, &ignored, "%s/%s", directory->path, name) != BL_OK) continue;
        if (strcmp(strrchr(path, '/'), base) != 0) continue;
        char *other = realpath(path, NULL);
        listed = other && strcmp(other, real) == 0;
        free(other);
    }
    free(real);
    return listed;
}

static bl_status check_inputs_stay(const bl_directory *directory, bl_error *error) {
    const bl_deck *deck = directory->deck;
    for (int t = 0; t < deck->n_tables; t++)
        if (bl_directory_lists(directory, deck->tables[t].file))
            return BL_FAIL(error, BL_BAD_INPUT,
                           "replacing the run in '%s' would remove '%s', which [table.%s] reads; "
                           "copy that file elsewhere, or choose another output.directory",
                           directory->path, deck->tables[t].file, deck->tables[t].name);
    char path[BL_PATH_SIZE];
    bl_error ignored;
    if (!deck->start || bl_checkpoint_find(deck->start, MPI_COMM_SELF, path, &ignored) != BL_OK ||
        !bl_directory_lists(directory, path))
        return BL_OK;
    return BL_FAIL(error, BL_BAD_INPUT,
                   "%s: replacing the run in '%s' would remove '%s', the state to start from; "
                   "copy that file elsewhere, or choose another output.directory",
                   bl_deck_origin(deck, "problem", "start"), directory->path, path);
}

static bl_status write_own_file(const char *folder, const char *name, const char *text,
                                bool durable, bl_error *error) {
    char path[BL_PATH_SIZE];
    BL_TRY(bl_path(path, error, "%s/%s", folder, name));
    BL_TRY(bl_manifest_claim(folder, name, error));
    return bl_replace_file(path, text, strlen(text), durable, error);
}

/* Where it replaces a run's deck, a power loss must leave one or the other. */
static bl_status write_deck(const bl_directory *directory, bl_error *error) {
    const bl_deck *deck = directory->deck;
    const char *folder = directory->path;
    const bool durable = directory->holds_run;
    const size_t size = sizeof BL_DECK_MARK + strlen(deck->text) + 1;
    char *text = NULL;
    BL_TRY(BL_NEW(text, size, error));
    snprintf(text, size, BL_DECK_MARK "\n%s", deck->text);
    const bl_status status = write_own_file(folder, BL_DECK_FILE, text, durable, error);
    free(text);
    BL_TRY(status);
    if (deck->table_text)
        return write_own_file(folder, BL_TABLE_FILE, deck->table_text, durable, error);
    if (!bl_manifest_find(&directory->manifest, BL_TABLE_FILE)) return BL_OK;
    BL_TRY(bl_remove_file(folder, BL_TABLE_FILE, error));
    return bl_manifest_forget(folder, BL_TABLE_FILE, error);
}

static bl_status take_over(bl_directory *directory, const bl_cut *cut, bl_error *error) {
    BL_TRY(bl_prune(&directory->manifest, cut, error));
    char folder[BL_PATH_SIZE];
    BL_TRY(bl_path(folder, error, "%s/" BL_CHECKPOINT_FOLDER, directory->path));
    if (directory->holds_run && !directory->deck->checkpoint.present) rmdir(folder); /* if empty */
    BL_TRY(write_deck(directory, error));
    return bl_manifest_claim(directory->path, BL_PAGE_FILE, error);
}

bl_status bl_directory_open(bl_directory *directory, bl_cut cut, const bl_frame *first,
                            bl_error *error) {
    if (!directory->claimed) {
        BL_TRY(bl_make_directory(directory->path, error));
        BL_TRY(claim(directory, error));
    }
    bl_manifest *manifest = &directory->manifest;
    if (directory->mode == BL_DIRECTORY_OVERWRITE || manifest->discarded) cut.steps = -1;
    if (cut.steps < 0) {
        cut = (bl_cut){.steps = -1};
        BL_TRY(check_inputs_stay(directory, error));
    }
    BL_TRY(bl_series_check(manifest, cut.frames, directory->deck->vtk ? first : NULL, error));
    BL_TRY(bl_prune_check(manifest, &cut, error));

    /* Nothing has changed so far, and whatever goes wrong now is no fault of the input. */
    const bl_status status = take_over(directory, &cut, error);
    bl_manifest_clear(manifest);
    return status == BL_OK ? BL_OK : BL_FAILED;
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
    char file[BL_PATH_SIZE];
    BL_TRY(bl_path(file, error, "%s/%s", path, name));
    return bl_append_file(file, text, error);
}
