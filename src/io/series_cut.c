/* A run's series at a restart: whether they can go on, and cutting them back. */
#include "io/series.h"

#include "base/log.h"
#include "io/pvd.h"
#include "io/shape.h"
#include "io/vtr.h"

#include <math.h>
#include <string.h>

/* Leaves the product empty if the frame is not the run's, or is missing or damaged. */
static bl_status read_frame(const bl_manifest *manifest, const char *series, int index,
                            bl_product *product, bl_error *error) {
    char path[BL_PATH_SIZE];
    BL_TRY(bl_pvd_frame_path(path, manifest->directory, series, index, error));
    const char *name = path + strlen(manifest->directory) + 1;
    if (!bl_manifest_find(manifest, name)) return BL_OK;
    const bl_status status = bl_vtr_read(path, product, error);
    if (status != BL_OK) bl_product_clear(product);
    return status == BL_BAD_INPUT ? BL_OK : status;
}

/* Fills an empty index with the frames before `first`. Those that a damaged or missing file no
 * longer lists are found through the manifest, and tell their own times. */
static bl_status recover_index(const bl_manifest *manifest, int first, bl_pvd *pvd, bool *damaged,
                               bl_error *error) {
    bl_status status = first > 0 ? bl_pvd_read(manifest->directory, pvd, error) : BL_OK;
    *damaged = status == BL_BAD_INPUT;
    if (*damaged) status = BL_OK;
    bl_pvd_cut(pvd, first);
    const int unlisted = pvd->count > 0 ? pvd->entries[pvd->count - 1].index + 1 : 0;
    for (int index = unlisted; index < first && status == BL_OK; index++) {
        bl_product stored = {0};
        status = read_frame(manifest, pvd->name, index, &stored, error);
        const double time = bl_vtr_number(&stored, "TimeValue");
        if (status == BL_OK && isfinite(time)) status = bl_pvd_add(pvd, index, time, error);
        bl_product_clear(&stored);
    }
    return status;
}

/* Compares with the last frame that can be read. */
static bl_status compare_last(const bl_manifest *manifest, const bl_pvd *pvd,
                              const bl_product *product, bl_error *error) {
    bl_product stored = {0};
    for (int k = pvd->count - 1; k >= 0 && stored.field_data.count == 0; k--) {
        bl_product_clear(&stored);
        BL_TRY(read_frame(manifest, pvd->name, pvd->entries[k].index, &stored, error));
    }
    const bl_status status =
        stored.field_data.count > 0 ? bl_check_same_shape(&stored, product, error) : BL_OK;
    bl_product_clear(&stored);
    if (status != BL_OK)
        bl_error_prefix(error, "cannot continue the series '%s/%s.pvd': ", manifest->directory,
                        pvd->name);
    return status;
}

bl_status bl_series_check(const bl_manifest *manifest, int first, const bl_frame *frame,
                          bl_error *error) {
    bl_status status = BL_OK;
    for (size_t i = 0; i < manifest->count && status == BL_OK; i++) {
        bl_pvd pvd = {0};
        if (!bl_pvd_name(manifest->entry[i].name, pvd.name)) continue;
        bool damaged = false;
        status = recover_index(manifest, first, &pvd, &damaged, error);
        for (int p = 0; frame && p < frame->n_products && status == BL_OK; p++)
            if (strcmp(frame->products[p].name, pvd.name) == 0)
                status = compare_last(manifest, &pvd, &frame->products[p], error);
        bl_pvd_clear(&pvd);
    }
    return status;
}

bl_status bl_series_cut(bl_manifest *manifest, int first, bl_error *error) {
    bl_status status = BL_OK;
    for (size_t i = 0; i < manifest->count && status == BL_OK; i++) {
        bl_manifest_entry *entry = &manifest->entry[i];
        bl_pvd pvd = {0};
        if (!bl_pvd_name(entry->name, pvd.name)) continue;
        bool damaged = false;
        status = recover_index(manifest, first, &pvd, &damaged, error);
        if (status == BL_OK && damaged)
            bl_warn("'%s/%s' is damaged, and is made again from its %d frames", manifest->directory,
                    entry->name, pvd.count);
        entry->gone = pvd.count == 0;
        if (status == BL_OK)
            status = entry->gone ? bl_remove_file(manifest->directory, entry->name, error)
                                 : bl_pvd_write(manifest->directory, &pvd, error);
        bl_pvd_clear(&pvd);
    }
    return status;
}
