#include "grid/tally.h"

#include "base/memory.h"

#include <stdlib.h>

bl_status bl_tally_new(const bl_block *region, unsigned keep, const int order[BL_MAX_AXES],
                       bl_tally **tally, bl_error *error) {
    bl_tally *t = NULL;
    *tally = NULL;
    BL_TRY(BL_NEW(t, 1, error));
    t->region = *region;
    t->bins = 1;
    for (int k = 0; k < BL_MAX_AXES; k++)
        if (keep >> order[k] & 1U) {
            t->stride[order[k]] = t->bins;
            t->bins *= region->count[order[k]];
        }
    for (int k = 0; k < BL_TALLY_ARRAYS; k++) {
        t->array[k] = bl_alloc((size_t)t->bins, sizeof(double), "a limiter map", error);
        if (!t->array[k]) {
            bl_tally_release(t);
            return BL_FAILED;
        }
    }
    bl_tally_reset(t);
    *tally = t;
    return BL_OK;
}

void bl_tally_reset(bl_tally *tally) {
    for (int k = 0; k < BL_TALLY_ARRAYS; k++)
        for (bl_index bin = 0; bin < tally->bins; bin++)
            tally->array[k][bin] = k == BL_TALLY_THETA ? 1 : 0;
    tally->stages = 0;
}

void bl_tally_release(bl_tally *tally) {
    if (!tally) return;
    for (int k = 0; k < BL_TALLY_ARRAYS; k++) free(tally->array[k]);
    free(tally);
}
