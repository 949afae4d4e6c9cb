#include "io/manifest.h"

#include "base/log.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

static const char title[] = "# The files that Boltzlens wrote here. It removes no others.";
static const char discarded_line[] = "! being overwritten";
static const char checkpointed_line[] = "! has a checkpoint";
static const char synced_line[] = "= on the disk";

static bl_status out_of_memory(bl_error *error) {
    return BL_FAIL(error, BL_FAILED, "out of memory listing the run's files");
}

bl_status bl_manifest_add(bl_manifest *manifest, const char *name, bl_error *error) {
    if (manifest->count == manifest->capacity) {
        const size_t capacity = 2 * manifest->capacity + 64;
        bl_manifest_entry *grown = realloc(manifest->entry, capacity * sizeof *grown);
        if (!grown) return out_of_memory(error);
        manifest->entry = grown;
        manifest->capacity = capacity;
    }
    char *copy = strdup(name);
    if (!copy) return out_of_memory(error);
    manifest->entry[manifest->count++] = (bl_manifest_entry){.name = copy, .line = SIZE_MAX};
    return BL_OK;
}

static int by_name(const void *left, const void *right) {
    return strcmp(((const bl_manifest_entry *)left)->name,
                  ((const bl_manifest_entry *)right)->name);
}

static int by_name_and_line(const void *left, const void *right) {
    const bl_manifest_entry *a = left;
    const bl_manifest_entry *b = right;
    const int order = by_name(a, b);
    return order != 0 ? order : (a->line > b->line) - (a->line < b->line);
}

/* The last line about a name is the one that holds. */
void bl_manifest_sort(bl_manifest *manifest) {
    bl_manifest_entry *entry = manifest->entry;
    if (manifest->count > 1) qsort(entry, manifest->count, sizeof *entry, by_name_and_line);
    size_t kept = 0;
    for (size_t i = 0; i < manifest->count; i++) {
        if (entry[i].gone || (i + 1 < manifest->count && by_name(&entry[i], &entry[i + 1]) == 0))
            free(entry[i].name);
        else
            entry[kept++] = entry[i];
    }
    manifest->count = kept;
}

bl_manifest_entry *bl_manifest_find(const bl_manifest *manifest, const char *name) {
    if (manifest->count == 0) return NULL;
    const bl_manifest_entry key = {.name = (char *)name};
    bl_manifest_entry *found = bsearch(&key, manifest->entry, manifest->count, sizeof key, by_name);
    return found && !found->gone ? found : NULL;
}

/* Whatever has become of the file, its names must not lead out of the directory. */
static bool stays_inside(const char *name) {
    for (const char *part = name;; part++) {
        const size_t length = strcspn(part, "/");
        if (length <= 2 && strspn(part, ".") >= length) return false;
        part += length;
        if (!*part) return true;
    }
}

static bl_status read_line(bl_manifest *manifest, const char *text, size_t line, bl_error *error) {
    if (strcmp(text, title) == 0) manifest->complete = true;
    if (strcmp(text, discarded_line) == 0) manifest->discarded = true;
    if (strcmp(text, checkpointed_line) == 0) manifest->checkpointed = true;
    if (strcmp(text, synced_line) == 0) manifest->synced_line = line;
    if ((*text != '+' && *text != '-') || text[1] != ' ' || !stays_inside(text + 2)) return BL_OK;
    BL_TRY(bl_manifest_add(manifest, text + 2, error));
    manifest->entry[manifest->count - 1].line = line;
    manifest->entry[manifest->count - 1].gone = *text == '-';
    return BL_OK;
}

bl_status bl_manifest_read(const char *directory, bl_manifest *manifest, bl_error *error) {
    *manifest = (bl_manifest){.directory = directory};
    char *text = NULL;
    size_t size = 0;
    BL_TRY(bl_read_start(directory, BL_MANIFEST_FILE, SIZE_MAX, &text, &size, error));
    bl_status status = BL_OK;
    /* A last line with no end was cut short. */
    char *start = text;
    for (size_t line = 0; text && status == BL_OK; line++) {
        char *end = memchr(start, '\n', size - (size_t)(start - text));
        if (!end) break;
        *end = '\0';
        status = read_line(manifest, start, line, error);
        start = end + 1;
    }
    free(text);
    bl_manifest_sort(manifest);
    return status;
}

void bl_manifest_clear(bl_manifest *manifest) {
    for (size_t i = 0; i < manifest->count; i++) free(manifest->entry[i].name);
    free(manifest->entry);
    *manifest = (bl_manifest){.directory = manifest->directory};
}

bl_status bl_manifest_write(const bl_manifest *manifest, bool durable, bl_error *error) {
    char path[BL_PATH_SIZE];
    BL_TRY(bl_path(path, error, "%s/" BL_MANIFEST_FILE, manifest->directory));
    char *text = NULL;
    size_t size = 0;
    FILE *stream = open_memstream(&text, &size);
    if (!stream) return out_of_memory(error);
    fprintf(stream, "%s\n", title);
    if (manifest->discarded) fprintf(stream, "%s\n", discarded_line);
    if (manifest->checkpointed) fprintf(stream, "%s\n", checkpointed_line);
    for (size_t i = 0; i < manifest->count; i++)
        if (!manifest->entry[i].gone) fprintf(stream, "+ %s\n", manifest->entry[i].name);
    const bool whole = !ferror(stream);
    bl_status status = fclose(stream) == 0 && whole ? BL_OK : out_of_memory(error);
    if (status == BL_OK) status = bl_replace_file(path, text, size, durable, error);
    free(text);
    return status;
}

static bl_status append(const char *directory, const char *mark, const char *name,
                        bl_error *error) {
    char path[BL_PATH_SIZE];
    char line[BL_PATH_SIZE];
    BL_TRY(bl_path(path, error, "%s/" BL_MANIFEST_FILE, directory));
    BL_TRY(bl_path(line, error, "%s%s\n", mark, name));
    return bl_append_file(path, line, error);
}

bl_status bl_manifest_claim(const char *directory, const char *name, bl_error *error) {
    char path[BL_PATH_SIZE];
    BL_TRY(bl_path(path, error, "%s/%s", directory, name));
    struct stat found;
    if (lstat(path, &found) == 0) {
        bl_manifest manifest;
        const bl_status status = bl_manifest_read(directory, &manifest, error);
        const bool ours = bl_manifest_find(&manifest, name) != NULL;
        bl_manifest_clear(&manifest);
        if (status != BL_OK || ours) return status;
        char aside[BL_PATH_SIZE];
        BL_TRY(bl_set_aside(path, "kept", aside, error));
        bl_warn("the run has no record of writing '%s' and needs its name, so it is now '%s'", path,
                aside);
    }
    return append(directory, "+ ", name, error);
}

bl_status bl_manifest_forget(const char *directory, const char *name, bl_error *error) {
    return append(directory, "- ", name, error);
}

bl_status bl_manifest_note_checkpoint(const char *directory, bl_error *error) {
    return append(directory, checkpointed_line, "", error);
}

/* The files at the top are rewritten as the run goes on. Those in folders are written once. */
static bool needs_sync(const bl_manifest *manifest, const bl_manifest_entry *entry) {
    return entry->line >= manifest->synced_line || !strchr(entry->name, '/');
}

/* A stop signal leaves little time, so above some number of files one call flushes their whole file
 * system. */
static bl_status sync_files(const bl_manifest *manifest, bl_error *error) {
    enum { MANY_FILES = 256 };
    size_t count = 0;
    for (size_t i = 0; i < manifest->count; i++) count += needs_sync(manifest, &manifest->entry[i]);
    char last_folder[BL_PATH_SIZE] = "";
    for (size_t i = 0; i < manifest->count; i++) {
        const bl_manifest_entry *entry = &manifest->entry[i];
        if (!needs_sync(manifest, entry)) continue;
        char path[BL_PATH_SIZE];
        BL_TRY(bl_path(path, error, "%s/%s", manifest->directory, entry->name));
        const bool in_folder = strchr(entry->name, '/') != NULL;
        if (!in_folder || count <= MANY_FILES) BL_TRY(bl_sync(path, BL_SYNC_FILE, error));
        *strrchr(path, '/') = '\0';
        if (!in_folder || strcmp(path, last_folder) == 0) continue;
        BL_TRY(bl_sync(path, count <= MANY_FILES ? BL_SYNC_FILE : BL_SYNC_FILE_SYSTEM, error));
        memcpy(last_folder, path, sizeof path);
    }
    return BL_OK;
}

bl_status bl_manifest_sync(const char *directory, bl_error *error) {
    bl_manifest manifest;
    bl_status status = bl_manifest_read(directory, &manifest, error);
    if (status == BL_OK) status = sync_files(&manifest, error);
    const bool first_time = manifest.synced_line == 0;
    bl_manifest_clear(&manifest);
    BL_TRY(status);
    BL_TRY(append(directory, synced_line, "", error));
    char path[BL_PATH_SIZE];
    BL_TRY(bl_path(path, error, "%s/" BL_MANIFEST_FILE, directory));
    BL_TRY(bl_sync(path, BL_SYNC_FILE, error));
    BL_TRY(bl_sync(directory, BL_SYNC_FILE, error));
    BL_TRY(bl_path(path, error, "%s/..", directory));
    return first_time ? bl_sync(path, BL_SYNC_FILE, error) : BL_OK;
}
