/* The folder of a run's checkpoints: their names, and which are kept. Files with any other name are
 * the user's, and are never touched. */
#include "io/checkpoint_parts.h"

#include "base/collective.h"
#include "base/log.h"
#include "base/memory.h"

#include <dirent.h>
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* The step in "step_DIGITS.h5", half written or not; else -1. */
static int64_t parse_name(const char *name, bool *half_written) {
    char digits[19] = "";
    int end = 0;
    if (sscanf(name, "step_%18[0-9].h5%n", digits, &end) != 1 || end == 0) return -1;
    *half_written = strcmp(name + end, BL_HALF_WRITTEN) == 0;
    return *half_written || name[end] == '\0' ? strtoll(digits, NULL, 10) : -1;
}

static int64_t steps_of(const struct dirent *entry) {
    bool half_written = false;
    return parse_name(entry->d_name, &half_written);
}

static bool is_half_written(const struct dirent *entry) {
    bool half_written = false;
    return parse_name(entry->d_name, &half_written) >= 0 && half_written;
}

static int is_ours(const struct dirent *entry) {
    return steps_of(entry) >= 0;
}

static int newest_first(const struct dirent **a, const struct dirent **b) {
    return (steps_of(*a) < steps_of(*b)) - (steps_of(*a) > steps_of(*b));
}

typedef struct {
    char path[BL_PATH_SIZE];
    int count;
    struct dirent **entry;
} folder;

static bl_status scan(const char *directory, folder *found, bl_error *error) {
    found->count = 0;
    found->entry = NULL;
    BL_TRY(bl_path(found->path, error, "%s/" BL_CHECKPOINT_FOLDER, directory));
    const int count = scandir(found->path, &found->entry, is_ours, newest_first);
    if (count < 0 && errno != ENOENT && errno != ENOTDIR)
        return BL_FAIL(error, BL_FAILED, "cannot list '%s': %s", found->path, strerror(errno));
    found->count = count < 0 ? 0 : count;
    return BL_OK;
}

static void release(folder *found) {
    for (int i = 0; i < found->count; i++) free(found->entry[i]);
    free((void *)found->entry);
}

static bl_status remove_entry(const folder *found, int i, bl_error *error) {
    char path[BL_PATH_SIZE];
    BL_TRY(bl_path(path, error, "%s/%s", found->path, found->entry[i]->d_name));
    if (unlink(path) == 0 || errno == ENOENT) return BL_OK;
    return BL_FAIL(error, BL_FAILED, "cannot remove '%s': %s", path, strerror(errno));
}

bl_status bl_checkpoint_remove(const char *directory, int64_t steps, bl_error *error) {
    folder found;
    bl_status status = scan(directory, &found, error);
    for (int i = 0; i < found.count && status == BL_OK; i++)
        if (is_half_written(found.entry[i]) || steps_of(found.entry[i]) > steps)
            status = remove_entry(&found, i, error);
    if (found.count > 0) rmdir(found.path);
    release(&found);
    return status;
}

void bl_folder_prune(const char *directory, int64_t steps, int keep) {
    folder found;
    bl_error error;
    bl_status status = scan(directory, &found, &error);
    int kept = 1; /* the file just written */
    for (int i = 0; i < found.count && status == BL_OK; i++)
        if (steps_of(found.entry[i]) < steps && ++kept > keep)
            status = remove_entry(&found, i, &error);
    if (status != BL_OK) bl_warn("%s", error.message);
    release(&found);
}

bl_status bl_folder_path(const char *directory, int64_t steps, char path[BL_PATH_SIZE],
                         bl_error *error) {
    return bl_path(path, error, "%s/" BL_CHECKPOINT_FOLDER "/step_%09lld.h5", directory,
                   (long long)steps);
}

bl_status bl_folder_prepare(const char *directory, bl_error *error) {
    char path[BL_PATH_SIZE];
    BL_TRY(bl_checkpoint_remove(directory, INT64_MAX, error));
    BL_TRY(bl_path(path, error, "%s/" BL_CHECKPOINT_FOLDER, directory));
    return bl_make_directory(path, error);
}

static bl_status list_here(const char *directory, bl_checkpoint_paths *list, bl_error *error) {
    folder found;
    bl_status status = scan(directory, &found, error);
    if (found.count > 0) status = BL_NEW(list->path, found.count, error);
    for (int i = 0; i < found.count && status == BL_OK; i++)
        if (!is_half_written(found.entry[i]))
            status = bl_path(list->path[list->count++], error, "%s/%s", found.path,
                             found.entry[i]->d_name);
    release(&found);
    return status;
}

bl_status bl_checkpoint_list(const char *directory, MPI_Comm comm, bl_checkpoint_paths *list,
                             bl_error *error) {
    *list = (bl_checkpoint_paths){0};
    const bool first = bl_rank(comm) == 0;
    bl_status status = first ? list_here(directory, list, error) : BL_OK;
    MPI_Bcast(&list->count, 1, MPI_INT, 0, comm);
    if (!first && list->count > 0) status = BL_NEW(list->path, list->count, error);
    status = bl_agree(comm, status, error);
    for (int i = 0; i < list->count && status == BL_OK; i++)
        MPI_Bcast(list->path[i], BL_PATH_SIZE, MPI_CHAR, 0, comm);
    if (status == BL_OK) return BL_OK;
    free(list->path);
    list->path = NULL;
    list->count = 0;
    return status;
}
