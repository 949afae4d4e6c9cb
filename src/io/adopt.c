#include "io/adopt.h"

#include "io/checkpoint.h"
#include "io/directory.h"
#include "io/images.h"
#include "io/series.h"

#include <dirent.h>
#include <errno.h>
#include <stdlib.h>
#include <string.h>

static const struct {
    const char *name, *mark;
} marks[] = {{BL_DECK_FILE, BL_DECK_MARK},
             {BL_SUMMARY_FILE, "\"boltzlens_version\""},
             {BL_HISTORY_FILE, "time,step,particles,"},
             {BL_STEERING_FILE, ", t = "},
             {BL_PAGE_FILE, "<title>Boltzlens"}};
enum { MARKS = sizeof marks / sizeof *marks };

static bl_status starts_with_mark(const char *directory, const char *name, const char *mark,
                                  size_t within, bool *marked, bl_error *error) {
    char *start = NULL;
    size_t size = 0;
    BL_TRY(bl_read_start(directory, name, 1 << 14, &start, &size, error));
    *marked = start && memmem(start, size < within ? size : within, mark, strlen(mark));
    free(start);
    return BL_OK;
}

bl_status bl_is_marked(const char *directory, const char *name, bool *marked, bl_error *error) {
    *marked = false;
    for (int m = 0; m < MARKS; m++)
        if (strcmp(marks[m].name, name) == 0)
            return starts_with_mark(directory, name, marks[m].mark, 256, marked, error);
    return BL_OK;
}

typedef struct {
    bl_manifest *manifest;
    const char *deck; /* the text of the run's deck.ini */
} adoption;

/* `name` is a path from the run's directory. */
typedef bl_status visitor(const adoption *run, const char *name, bl_error *error);

static bl_status visit_folder(const adoption *run, const char *folder, visitor *visit,
                              bl_error *error) {
    char path[BL_PATH_SIZE];
    BL_TRY(bl_path(path, error, "%s/%s", run->manifest->directory, folder));
    struct dirent **entries = NULL;
    const int count = scandir(path, &entries, NULL, NULL);
    if (count < 0 && errno != ENOENT && errno != ENOTDIR)
        return BL_FAIL(error, BL_FAILED, "cannot list '%s': %s", path, strerror(errno));
    bl_status status = BL_OK;
    for (int i = 0; i < count; i++) {
        const bool wanted = entries[i]->d_name[0] != '.' && !strchr(entries[i]->d_name, '\n');
        if (status == BL_OK && wanted)
            status = bl_path(path, error, "%s/%s", folder, entries[i]->d_name);
        if (status == BL_OK && wanted) status = visit(run, path, error);
        free(entries[i]);
    }
    free((void *)entries);
    return status;
}

static bl_status visit_checkpoint(const adoption *run, const char *name, bl_error *error) {
    const int64_t steps = bl_checkpoint_steps(name);
    if (steps < 0) return BL_OK;
    char path[BL_PATH_SIZE];
    BL_TRY(bl_path(path, error, "%s/%s", run->manifest->directory, name));
    bl_checkpoint checkpoint;
    bool damaged = false;
    const bl_status status = bl_checkpoint_read(path, MPI_COMM_SELF, &checkpoint, &damaged, error);
    const bool ours = status == BL_OK && checkpoint.counters.steps == steps;
    bl_checkpoint_clear(&checkpoint);
    if (ours) return bl_manifest_add(run->manifest, name, error);
    return damaged ? BL_OK : status;
}

/* Pictures are named after their product: PRODUCT_00000.png, PRODUCT.volume_00000.png, PRODUCT.cdb.
 */
static bool is_of_a_product(const adoption *run, const char *file) {
    static const char opening[] = "\n[product.";
    for (const char *name = run->deck; (name = strstr(name, opening));) {
        name += strlen(opening);
        const size_t length = strcspn(name, "]");
        if (strncmp(file, name, length) != 0) continue;
        if (file[length] == '.' || file + length == strrchr(file, '_')) return true;
    }
    return false;
}

/* The shipped pipelines put a text chunk with this keyword before a PNG's pixels. */
static bl_status visit_picture(const adoption *run, const char *name, bl_error *error) {
    bool marked = false;
    if (bl_frame_of_file(name) >= 0)
        BL_TRY(
            starts_with_mark(run->manifest->directory, name, "tEXtBoltzlens", 256, &marked, error));
    return marked ? bl_manifest_add(run->manifest, name, error) : BL_OK;
}

static bl_status visit_image(const adoption *run, const char *name, bl_error *error) {
    return is_of_a_product(run, strchr(name, '/') + 1) ? visit_picture(run, name, error) : BL_OK;
}

static bl_status visit_database(const adoption *run, const char *name, bl_error *error) {
    if (!is_of_a_product(run, strchr(name, '/') + 1)) return BL_OK;
    const size_t before = run->manifest->count;
    BL_TRY(visit_folder(run, name, visit_picture, error));
    char table[BL_PATH_SIZE];
    BL_TRY(bl_path(table, error, "%s/" BL_CINEMA_TABLE, name));
    return run->manifest->count > before ? bl_manifest_add(run->manifest, table, error) : BL_OK;
}

static bl_status adopt_with_deck(const adoption *run, bl_error *error) {
    if (strstr(run->deck, "\ntable = " BL_TABLE_FILE "\n"))
        BL_TRY(bl_manifest_add(run->manifest, BL_TABLE_FILE, error));
    BL_TRY(visit_folder(run, BL_CHECKPOINT_FOLDER, visit_checkpoint, error));
    BL_TRY(visit_folder(run, BL_IMAGE_FOLDER, visit_image, error));
    return visit_folder(run, BL_CINEMA_FOLDER, visit_database, error);
}

bl_status bl_adopt_files(bl_manifest *manifest, bl_error *error) {
    const char *directory = manifest->directory;
    for (int m = 0; m < MARKS; m++) {
        bool marked = false;
        BL_TRY(bl_is_marked(directory, marks[m].name, &marked, error));
        if (marked) BL_TRY(bl_manifest_add(manifest, marks[m].name, error));
    }
    BL_TRY(bl_series_adopt(manifest, error));
    char *deck = NULL;
    size_t size = 0;
    BL_TRY(bl_read_start(directory, BL_DECK_FILE, 1 << 26, &deck, &size, error));
    const bl_status status = deck && strstr(deck, BL_DECK_MARK)
                                 ? adopt_with_deck(&(adoption){manifest, deck}, error)
                                 : BL_OK;
    free(deck);
    bl_manifest_sort(manifest);
    return status;
}
