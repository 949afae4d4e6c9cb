#include "io/prune.h"

#include "base/log.h"
#include "io/checkpoint.h"
#include "io/directory.h"
#include "io/images.h"
#include "io/series.h"

#include <errno.h>
#include <string.h>
#include <unistd.h>

static bool cut_takes(const bl_cut *cut, const char *name) {
    if (strcmp(name, BL_DECK_FILE) == 0 || strcmp(name, BL_TABLE_FILE) == 0) return false;
    return cut->steps < 0 || bl_checkpoint_steps(name) > cut->steps ||
           bl_frame_of_file(name) >= cut->frames;
}

/* Whether the entry is the last of a run of entries in one folder. */
static bool ends_folder(const bl_manifest *manifest, size_t i) {
    const char *name = manifest->entry[i].name;
    const char *slash = strrchr(name, '/');
    return slash && (i + 1 == manifest->count ||
                     strncmp(name, manifest->entry[i + 1].name, (size_t)(slash + 1 - name)) != 0);
}

bl_status bl_prune_check(const bl_manifest *manifest, const bl_cut *cut, bl_error *error) {
    bool loses_files = false;
    for (size_t i = 0; i < manifest->count; i++) {
        const char *name = manifest->entry[i].name;
        loses_files |= strchr(name, '/') && cut_takes(cut, name);
        if (!loses_files || !ends_folder(manifest, i)) continue;
        loses_files = false;
        char folder[BL_PATH_SIZE];
        BL_TRY(bl_path(folder, error, "%s/%s", manifest->directory, name));
        *strrchr(folder, '/') = '\0';
        if (access(folder, W_OK | X_OK) != 0 && errno != ENOENT && errno != ENOTDIR)
            return BL_FAIL(error, BL_BAD_INPUT, "cannot remove the run's files from '%s': %s",
                           folder, strerror(errno));
    }
    return BL_OK;
}

static bl_status remove_entry(const bl_manifest *manifest, bl_manifest_entry *entry,
                              bl_error *error) {
    entry->gone = true;
    return bl_remove_file(manifest->directory, entry->name, error);
}

static bl_status set_damaged_aside(const bl_manifest *manifest, const char *name, bl_error *error) {
    char path[BL_PATH_SIZE];
    char aside[BL_PATH_SIZE];
    BL_TRY(bl_path(path, error, "%s/%s", manifest->directory, name));
    if (access(path, F_OK) != 0) return BL_OK;
    BL_TRY(bl_set_aside(path, "damaged", aside, error));
    bl_warn("the damaged checkpoint of that step is kept, with '%s' added to its name, until you "
            "remove it",
            aside + strlen(path));
    return BL_OK;
}

/* Checkpoints go first, and for good: none may outlast the frames that it counts. */
static bl_status prune_checkpoints(bl_manifest *manifest, const bl_cut *cut, bl_error *error) {
    bool any = false;
    for (size_t i = manifest->count; i-- > 0;) {
        bl_manifest_entry *entry = &manifest->entry[i];
        if (bl_checkpoint_steps(entry->name) <= cut->steps || bl_checkpoint_steps(entry->name) < 0)
            continue;
        if (cut->later_are_damaged) BL_TRY(set_damaged_aside(manifest, entry->name, error));
        BL_TRY(remove_entry(manifest, entry, error));
        any = true;
    }
    char folder[BL_PATH_SIZE];
    BL_TRY(bl_path(folder, error, "%s/" BL_CHECKPOINT_FOLDER, manifest->directory));
    return any ? bl_sync(folder, BL_SYNC_FILE, error) : BL_OK;
}

/* The checkpoints' folder is left to the caller, since the user may have set its striping. */
static void remove_empty_folders(const char *directory, const char *name) {
    char path[BL_PATH_SIZE];
    bl_error ignored;
    if (bl_checkpoint_steps(name) >= 0) return;
    if (bl_path(path, &ignored, "%s/%s", directory, name) != BL_OK) return;
    for (char *slash; (slash = strrchr(path + strlen(directory) + 1, '/'));) {
        *slash = '\0';
        if (rmdir(path) != 0) return;
    }
}

static bl_status prune_files(bl_manifest *manifest, const bl_cut *cut, bl_error *error) {
    for (size_t i = 0; i < manifest->count; i++) {
        bl_manifest_entry *entry = &manifest->entry[i];
        if (entry->gone) continue;
        if (cut_takes(cut, entry->name))
            BL_TRY(remove_entry(manifest, entry, error));
        else
            BL_TRY(bl_cinema_cut(manifest->directory, entry->name, cut->frames, error));
        if (entry->gone && ends_folder(manifest, i))
            remove_empty_folders(manifest->directory, entry->name);
    }
    return BL_OK;
}

static bool keeps_a_checkpoint(const bl_manifest *manifest, const bl_cut *cut) {
    for (size_t i = 0; i < manifest->count; i++) {
        const char *name = manifest->entry[i].name;
        if (bl_checkpoint_steps(name) >= 0 && !cut_takes(cut, name)) return true;
    }
    return false;
}

bl_status bl_prune(bl_manifest *manifest, const bl_cut *cut, bl_error *error) {
    const bool had_files = manifest->count > 0;
    if (had_files) {
        /* From here on the old run is no more, and a restart after a kill begins the new one. */
        manifest->discarded = cut->steps < 0;
        manifest->checkpointed = manifest->checkpointed && keeps_a_checkpoint(manifest, cut);
        BL_TRY(bl_manifest_write(manifest, true, error));
        BL_TRY(prune_checkpoints(manifest, cut, error));
        BL_TRY(bl_series_cut(manifest, cut->frames, error));
        BL_TRY(prune_files(manifest, cut, error));
    }
    manifest->discarded = false;
    return bl_manifest_write(manifest, had_files, error);
}
