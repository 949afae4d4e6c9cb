#include "io/series.h"

#include "base/log.h"
#include "base/memory.h"
#include "io/pvd.h"
#include "io/vtr.h"

#include <dirent.h>
#include <errno.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

struct bl_series {
    char directory[BL_PATH_SIZE];
    int count;
    bl_pvd *indexes;
};

static bl_status add_index(bl_series *series, const char *name, bl_error *error) {
    bl_pvd *grown = realloc(series->indexes, ((size_t)series->count + 1) * sizeof *grown);
    if (!grown) return BL_FAIL(error, BL_FAILED, "out of memory for the series '%s'", name);
    series->indexes = grown;
    grown[series->count] = (bl_pvd){0};
    snprintf(grown[series->count++].name, BL_NAME_SIZE, "%s", name);
    return BL_OK;
}

bl_status bl_series_new(const char *directory, bl_series **series, bl_error *error) {
    BL_TRY(BL_NEW(*series, 1, error));
    return bl_path((*series)->directory, error, "%s", directory);
}

static int by_name(const void *left, const void *right) {
    return strcmp(((const bl_pvd *)left)->name, ((const bl_pvd *)right)->name);
}

/* Names the series in a directory, in order, without reading them. After a failure the caller must
 * still release `series`. */
static bl_status find_series(const char *directory, bl_series **series, bl_error *error) {
    BL_TRY(bl_series_new(directory, series, error));
    DIR *entries = opendir(directory);
    if (!entries && errno == ENOENT) return BL_OK;
    if (!entries)
        return BL_FAIL(error, BL_BAD_INPUT, "cannot list '%s': %s", directory, strerror(errno));
    bl_status status = BL_OK;
    for (const struct dirent *entry; status == BL_OK && (entry = readdir(entries));) {
        char name[BL_NAME_SIZE];
        bool ours = false;
        if (bl_pvd_name(entry->d_name, name))
            status = bl_pvd_is_ours(directory, name, &ours, error);
        if (ours) status = add_index(*series, name, error);
    }
    closedir(entries);
    if ((*series)->count > 1)
        qsort((*series)->indexes, (size_t)(*series)->count, sizeof(bl_pvd), by_name);
    return status;
}

void bl_series_release(bl_series *series) {
    if (!series) return;
    for (int k = 0; k < series->count; k++) {
        bl_pvd *pvd = &series->indexes[k];
        bl_error ignored; /* an index that keeps its blanks is as good */
        if (pvd->blank_end > 0) bl_pvd_write(series->directory, pvd, &ignored);
        bl_pvd_clear(pvd);
    }
    free(series->indexes);
    free(series);
}

/* A damaged index costs only the frames that it no longer lists. */
static bl_status read_index(const char *directory, bl_pvd *pvd, bl_error *error) {
    const bl_status status = bl_pvd_read(directory, pvd, error);
    if (status != BL_BAD_INPUT) return status;
    bl_warn("%s; going on with the %d frames listed before that", error->message, pvd->count);
    return BL_OK;
}

/* A kill may have fallen after the next frame was written, and before it was listed. */
static bl_status adopt_frames(bl_manifest *manifest, const bl_pvd *pvd, bl_error *error) {
    char path[BL_PATH_SIZE];
    BL_TRY(bl_path(path, error, "%s.pvd", pvd->name));
    BL_TRY(bl_manifest_add(manifest, path, error));
    for (int k = 0; k <= pvd->count; k++) {
        const int index = k < pvd->count ? pvd->entries[k].index : pvd->entries[k - 1].index + 1;
        BL_TRY(bl_pvd_frame_path(path, manifest->directory, pvd->name, index, error));
        bl_product next = {0};
        const bool ours = k < pvd->count || bl_vtr_read(path, &next, error) == BL_OK;
        bl_product_clear(&next);
        if (ours) BL_TRY(bl_manifest_add(manifest, path + strlen(manifest->directory) + 1, error));
    }
    return BL_OK;
}

bl_status bl_series_adopt(bl_manifest *manifest, bl_error *error) {
    bl_series *series = NULL;
    bl_status status = find_series(manifest->directory, &series, error);
    for (int k = 0; status == BL_OK && k < series->count; k++) {
        bl_pvd *pvd = &series->indexes[k];
        if (bl_pvd_read(manifest->directory, pvd, error) == BL_FAILED) status = BL_FAILED;
        if (status == BL_OK && pvd->count > 0) status = adopt_frames(manifest, pvd, error);
    }
    bl_series_release(series);
    return status;
}

/* Takes up the series of that name, or begins it. */
static bl_status find_index(bl_series *series, const char *name, bl_pvd **pvd, bl_error *error) {
    for (int k = 0; k < series->count; k++) {
        *pvd = &series->indexes[k];
        if (strcmp((*pvd)->name, name) == 0) return BL_OK;
    }
    if (!bl_pvd_is_usable(name))
        return BL_FAIL(error, BL_BAD_INPUT, "a product named '%s' cannot be a file's name", name);
    char file[BL_PATH_SIZE];
    BL_TRY(bl_path(file, error, "%s.pvd", name));
    BL_TRY(bl_manifest_claim(series->directory, file, error));
    BL_TRY(add_index(series, name, error));
    *pvd = &series->indexes[series->count - 1];
    const bl_status status = read_index(series->directory, *pvd, error);
    if (status != BL_OK) bl_pvd_clear(&series->indexes[--series->count]);
    return status;
}

static bl_status write_product(bl_series *series, const bl_frame *frame, const bl_product *product,
                               bl_error *error) {
    bl_pvd *pvd = NULL;
    BL_TRY(find_index(series, product->name, &pvd, error));
    char path[BL_PATH_SIZE];
    BL_TRY(bl_path(path, error, "%s/%s", series->directory, pvd->name));
    if (access(path, F_OK) != 0) BL_TRY(bl_make_directory(path, error));
    BL_TRY(bl_pvd_frame_path(path, series->directory, pvd->name, frame->index, error));
    BL_TRY(bl_manifest_claim(series->directory, path + strlen(series->directory) + 1, error));
    BL_TRY(bl_vtr_write(path, product, error));
    return bl_pvd_append(series->directory, pvd, frame->index, frame->time, error);
}

bl_status bl_series_write(bl_series *series, const bl_frame *frame, bl_error *error) {
    for (int p = 0; p < frame->n_products; p++)
        BL_TRY(write_product(series, frame, &frame->products[p], error));
    return BL_OK;
}

bl_status bl_series_count(const char *directory, int *count, bl_error *error) {
    bl_series *series = NULL;
    *count = 0;
    bl_status status = find_series(directory, &series, error);
    for (int k = 0; status == BL_OK && k < series->count; k++) {
        bl_pvd *pvd = &series->indexes[k];
        status = read_index(directory, pvd, error);
        if (pvd->count > 0 && pvd->entries[pvd->count - 1].index >= *count)
            *count = pvd->entries[pvd->count - 1].index + 1;
    }
    bl_series_release(series);
    return status;
}

/* The index is not parsed again for each frame, which would make a replay quadratic. It is searched
 * only where the file is missing, to tell a lost frame from one that the series never had. */
static bl_status read_product(const char *directory, bl_pvd *pvd, bl_frame *frame,
                              bl_error *error) {
    char path[BL_PATH_SIZE];
    BL_TRY(bl_pvd_frame_path(path, directory, pvd->name, frame->index, error));
    if (access(path, F_OK) != 0 && !bl_pvd_lists(directory, pvd->name, frame->index)) return BL_OK;
    bl_product *product = &frame->products[frame->n_products++];
    memcpy(product->name, pvd->name, sizeof product->name);
    BL_TRY(bl_vtr_read(path, product, error));
    const double step = bl_vtr_number(product, "step");
    frame->time = bl_vtr_number(product, "TimeValue");
    if (!isfinite(frame->time) || !(step >= 0 && step < 0x1p62))
        return BL_FAIL(error, BL_BAD_INPUT, "cannot read '%s': it lacks its time or step", path);
    frame->step = (int64_t)step;
    return BL_OK;
}

bl_status bl_series_read(const char *directory, int index, bl_frame *frame, bl_error *error) {
    bl_series *series = NULL;
    *frame = (bl_frame){.index = index};
    bl_status status = find_series(directory, &series, error);
    if (status == BL_OK) status = BL_NEW(frame->products, series->count, error);
    for (int k = 0; status == BL_OK && k < series->count; k++)
        status = read_product(directory, &series->indexes[k], frame, error);
    if (status != BL_OK) bl_frame_clear(frame);
    bl_series_release(series);
    return status;
}
