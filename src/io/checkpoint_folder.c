/* The folder of a run's checkpoints: their names, and which are kept. A file that the manifest does
 * not list is the user's, whatever its name. */
#include "io/checkpoint_parts.h"

#include "base/collective.h"
#include "base/log.h"
#include "base/memory.h"
#include "io/manifest.h"

#include <dirent.h>
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* The step in "step_DIGITS.h5", or else -1. */
static int64_t steps_of(const char *file) {
    char digits[19] = "";
    int end = 0;
    if (sscanf(file, "step_%18[0-9].h5%n", digits, &end) != 1 || end == 0 || file[end]) return -1;
    return strtoll(digits, NULL, 10);
}

int64_t bl_checkpoint_steps(const char *name) {
    static const char folder[] = BL_CHECKPOINT_FOLDER "/";
    return strncmp(name, folder, strlen(folder)) == 0 ? steps_of(name + strlen(folder)) : -1;
}

static int is_checkpoint(const struct dirent *entry) {
    return steps_of(entry->d_name) >= 0;
}

static int newest_first(const struct dirent **a, const struct dirent **b) {
    const int64_t left = steps_of((*a)->d_name);
    const int64_t right = steps_of((*b)->d_name);
    return (left < right) - (left > right);
}

typedef struct {
    int count;
    struct dirent **entry;
    bl_manifest manifest;
} folder;

/* Release `found` whatever the status. */
static bl_status scan(const char *directory, folder *found, bl_error *error) {
    *found = (folder){0};
    char path[BL_PATH_SIZE];
    BL_TRY(bl_path(path, error, "%s/" BL_CHECKPOINT_FOLDER, directory));
    const int count = scandir(path, &found->entry, is_checkpoint, newest_first);
    if (count < 0 && errno != ENOENT && errno != ENOTDIR)
        return BL_FAIL(error, BL_FAILED, "cannot list '%s': %s", path, strerror(errno));
    found->count = count < 0 ? 0 : count;
    return bl_manifest_read(directory, &found->manifest, error);
}

static void release(folder *found) {
    for (int i = 0; i < found->count; i++) free(found->entry[i]);
    free((void *)found->entry);
    bl_manifest_clear(&found->manifest);
}

/* The file's name in the manifest, or NULL. */
static const char *listed_as(const folder *found, int i) {
    char name[sizeof BL_CHECKPOINT_FOLDER + sizeof found->entry[i]->d_name];
    snprintf(name, sizeof name, BL_CHECKPOINT_FOLDER "/%s", found->entry[i]->d_name);
    const bl_manifest_entry *entry = bl_manifest_find(&found->manifest, name);
    return entry ? entry->name : NULL;
}

void bl_folder_prune(const char *directory, int64_t steps, int keep) {
    folder found;
    bl_error error;
    bl_status status = scan(directory, &found, &error);
    if (status == BL_OK && !found.manifest.checkpointed)
        status = bl_manifest_note_checkpoint(directory, &error);
    int kept = 1; /* the file just written */
    for (int i = 0; i < found.count && status == BL_OK; i++) {
        const char *name = listed_as(&found, i);
        if (!name || bl_checkpoint_steps(name) >= steps || ++kept <= keep) continue;
        status = bl_remove_file(directory, name, &error);
        if (status == BL_OK) status = bl_manifest_forget(directory, name, &error);
    }
    if (status != BL_OK) bl_warn("%s", error.message);
    release(&found);
}

bl_status bl_folder_path(const char *directory, int64_t steps, char path[BL_PATH_SIZE],
                         bl_error *error) {
    return bl_path(path, error, "%s/" BL_CHECKPOINT_FOLDER "/step_%09lld.h5", directory,
                   (long long)steps);
}

bl_status bl_folder_prepare(const char *directory, const char *path, bl_error *error) {
    char folder_path[BL_PATH_SIZE];
    BL_TRY(bl_path(folder_path, error, "%s/" BL_CHECKPOINT_FOLDER, directory));
    BL_TRY(bl_make_directory(folder_path, error));
    BL_TRY(bl_manifest_claim(directory, path + strlen(directory) + 1, error));
    return bl_manifest_sync(directory, error);
}

static bl_status list_here(const char *directory, bl_checkpoint_paths *list, bl_error *error) {
    folder found;
    bl_status status = scan(directory, &found, error);
    if (status == BL_OK && found.count > 0) status = BL_NEW(list->path, found.count, error);
    int newest_other = -1;
    for (int pass = found.manifest.discarded; pass < 2; pass++)
        for (int i = 0; i < found.count && status == BL_OK; i++) {
            if ((listed_as(&found, i) != NULL) != (pass == 0)) continue;
            if (pass == 1 && i == 0 && list->count > 0) newest_other = list->count;
            status = bl_path(list->path[list->count++], error, "%s/" BL_CHECKPOINT_FOLDER "/%s",
                             directory, found.entry[i]->d_name);
        }
    list->newer_of_others = newest_other;
    release(&found);
    return status;
}

bl_status bl_checkpoint_list(const char *directory, MPI_Comm comm, bl_checkpoint_paths *list,
                             bl_error *error) {
    *list = (bl_checkpoint_paths){.newer_of_others = -1};
    const bool first = bl_rank(comm) == 0;
    bl_status status = first ? list_here(directory, list, error) : BL_OK;
    MPI_Bcast(&list->count, 1, MPI_INT, 0, comm);
    if (!first && list->count > 0) status = BL_NEW(list->path, list->count, error);
    status = bl_agree(comm, status, error);
    for (int i = 0; i < list->count && status == BL_OK; i++)
        MPI_Bcast(list->path[i], BL_PATH_SIZE, MPI_CHAR, 0, comm);
    if (status == BL_OK) return BL_OK;
    free(list->path);
    *list = (bl_checkpoint_paths){.newer_of_others = -1};
    return status;
}

void bl_checkpoint_warn_of_others(const bl_checkpoint_paths *list) {
    if (list->newer_of_others > 0)
        bl_warn(
            "passing over '%s', which the run has no record of writing; name the file to use it",
            list->path[list->newer_of_others]);
}
