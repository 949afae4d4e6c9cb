/* kind = angular_moments: J, H and K, in the matter's frame. */
#include "products/kind.h"
#include "products/moments.h"

#include <stdio.h>

static void add_components(bl_shape *shape) {
    const bl_moments *moments = bl_moments_of(shape);
    const bl_component *along = moments->component;
    bl_contents *contents = &shape->contents;
    char name[BL_NAME_SIZE];
    int sum = BL_SUM_H;
    for (int a = 0; a < moments->components; a++) {
        snprintf(name, sizeof name, "H_%s", along[a].name);
        bl_contents_add(contents, name, BL_NO_UNIT, NULL, sum++, 1);
    }
    bl_contents_add(contents, "H", BL_NO_UNIT, NULL, BL_SUM_H, moments->components);
    for (int a = 0; a < moments->components; a++)
        for (int b = a; b < moments->components; b++) {
            snprintf(name, sizeof name, "K_%s%s", along[a].name, along[b].name);
            bl_contents_add(contents, name, BL_NO_UNIT, NULL, sum++, 1);
        }
}

static bl_status define(bl_shape *shape, bl_error *error) {
    (void)error;
    const int components = bl_moments_of(shape)->components;
    const int sum_k = BL_SUM_H + components;
    bl_contents *contents = &shape->contents;
    contents->summed = bl_grid_axes(shape->domain->grid, BL_ANGLE_AXIS);
    contents->n_sums = bl_angular_sums(shape);
    bl_contents_add(contents, "J", BL_NO_UNIT, NULL, BL_SUM_J, 1);
    if (components == 1) {
        bl_contents_add(contents, "H", BL_NO_UNIT, NULL, BL_SUM_H, 1);
        bl_contents_add(contents, "K", BL_NO_UNIT, NULL, sum_k, 1);
    } else {
        add_components(shape);
    }
    bl_contents_add(contents, "flux_factor", BL_NO_UNIT, bl_flux_factor, BL_SUM_J, 1 + components);
    if (components == 1)
        bl_contents_add_pair(contents, "eddington_factor", BL_NO_UNIT, bl_ratio_of_sums, sum_k,
                             BL_SUM_J);
    return BL_OK;
}

const bl_kind bl_angular_moments_kind = {.define = define, .start = bl_start_angular_moments};
