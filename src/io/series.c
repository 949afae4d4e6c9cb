#include "io/series.h"

#include "base/log.h"
#include "base/memory.h"
#include "io/prune.h"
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

/* A name that stays within the directory, and that XML can hold. */
static bool is_usable(const char *name) {
    for (const char *c = name; *c; c++)
        if (*c == '/' || (unsigned char)*c < ' ') return false;
    return *name && *name != '.';
}

static int by_name(const void *left, const void *right) {
    return strcmp(((const bl_pvd *)left)->name, ((const bl_pvd *)right)->name);
}

/* Names the series in a directory, in order, without reading them. After a failure the caller must
 * still release `series`. */
static bl_status find_series(const char *directory, bl_series **series, bl_error *error) {
    BL_TRY(BL_NEW(*series, 1, error));
    BL_TRY(bl_path((*series)->directory, error, "%s", directory));
    DIR *entries = opendir(directory);
    if (!entries && errno == ENOENT) return BL_OK;
    if (!entries)
        return BL_FAIL(error, BL_BAD_INPUT, "cannot list '%s': %s", directory, strerror(errno));
    bl_status status = BL_OK;
    for (const struct dirent *entry; status == BL_OK && (entry = readdir(entries));) {
        const char *dot = strrchr(entry->d_name, '.');
        if (!dot || strcmp(dot, ".pvd") != 0 || dot - entry->d_name >= BL_NAME_SIZE) continue;
        char name[BL_NAME_SIZE] = "";
        memcpy(name, entry->d_name, (size_t)(dot - entry->d_name));
        if (is_usable(name) && bl_pvd_is_ours(directory, name))
            status = add_index(*series, name, error);
    }
    closedir(entries);
    if ((*series)->count > 1)
        qsort((*series)->indexes, (size_t)(*series)->count, sizeof(bl_pvd), by_name);
    return status;
}

void bl_series_release(bl_series *series) {
    if (!series) return;
    for (int k = 0; k < series->count; k++) bl_pvd_clear(&series->indexes[k]);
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

/* By the folder and not the index, which does not list what a kill left behind. */
static bl_status prune_frame(const char *folder, const char *entry, int first, bl_error *error) {
    const char *product = strrchr(folder, '/') + 1;
    if (bl_pvd_frame_index(product, entry) < first) return BL_OK;
    return bl_remove_file(folder, entry, "", error);
}

/* The index changes first, so that it never lists a file that is gone. */
static bl_status drop_frames(const char *directory, bl_pvd *pvd, int first, bl_error *error) {
    if (first > 0) BL_TRY(read_index(directory, pvd, error));
    bl_pvd_cut(pvd, first);
    BL_TRY(pvd->count > 0 ? bl_pvd_write(directory, pvd, error)
                          : bl_remove_file(directory, pvd->name, ".pvd", error));
    BL_TRY(bl_remove_file(directory, pvd->name, ".pvd.tmp", error));
    return bl_prune_folder(directory, pvd->name, prune_frame, first, error);
}

bl_status bl_series_new(const char *directory, int next_index, bl_series **series,
                        bl_error *error) {
    bl_status status = find_series(directory, series, error);
    for (int k = 0; status == BL_OK && k < (*series)->count; k++)
        status =
            drop_frames(directory, &(*series)->indexes[k], next_index > 0 ? next_index : 0, error);
    if (status != BL_OK) {
        bl_series_release(*series);
        *series = NULL;
    }
    return status;
}

bl_status bl_series_remove(const char *directory, bl_error *error) {
    bl_series *series = NULL;
    const bl_status status = bl_series_new(directory, 0, &series, error);
    bl_series_release(series);
    return status;
}

static bl_status write_product(bl_series *series, const bl_frame *frame, const bl_product *product,
                               bl_error *error) {
    if (!is_usable(product->name))
        return BL_FAIL(error, BL_BAD_INPUT, "a product named '%s' cannot be a file's name",
                       product->name);
    int k = 0;
    while (k < series->count && strcmp(series->indexes[k].name, product->name) != 0) k++;
    if (k == series->count) BL_TRY(add_index(series, product->name, error));
    bl_pvd *pvd = &series->indexes[k];
    char path[BL_PATH_SIZE];
    BL_TRY(bl_path(path, error, "%s/%s", series->directory, pvd->name));
    if (access(path, F_OK) != 0) BL_TRY(bl_make_directory(path, error));
    BL_TRY(bl_pvd_frame_path(path, series->directory, pvd->name, frame->index, error));
    BL_TRY(bl_vtr_write(path, product, error));
    BL_TRY(bl_pvd_add(pvd, frame->index, frame->time, error));
    return bl_pvd_write(series->directory, pvd, error);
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

/* NaN if there is none. */
static double field_number(const bl_product *product, const char *name) {
    const bl_array *array = bl_arrays_find(&product->field_data, name);
    return array && array->values && array->tuples > 0 ? array->values[0] : NAN;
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
    const double step = field_number(product, "step");
    frame->time = field_number(product, "TimeValue");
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
