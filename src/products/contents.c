#include "products/contents.h"

#include <assert.h>
#include <float.h>
#include <stdio.h>

bl_array_spec *bl_contents_add(bl_contents *contents, const char *name, bl_unit unit,
                               bl_recipe *recipe, int first, int count) {
    assert(contents->n_arrays < BL_MAX_ARRAYS && first + count <= contents->n_sums);
    bl_array_spec *array = &contents->arrays[contents->n_arrays++];
    *array = (bl_array_spec){.unit = unit, .recipe = recipe, .count = count};
    snprintf(array->name, sizeof array->name, "%s", name);
    for (int k = 0; k < count; k++) array->of[k] = first + k;
    return array;
}

void bl_contents_add_pair(bl_contents *contents, const char *name, bl_unit unit, bl_recipe *recipe,
                          int a, int b) {
    bl_array_spec *array = bl_contents_add(contents, name, unit, recipe, a, 1);
    array->of[array->count++] = b;
}

int bl_contents_values(const bl_contents *contents) {
    int count = 0;
    for (int k = 0; k < contents->n_arrays; k++) count += bl_array_components(&contents->arrays[k]);
    return count;
}

double bl_ratio(double a, double b) {
    if (b == 0) return 0;
    const double ratio = a / b;
    return ratio < -DBL_MAX ? -DBL_MAX : ratio <= DBL_MAX ? ratio : DBL_MAX;
}

double bl_ratio_of_sums(const bl_ingredients *in) {
    return bl_ratio(in->sum[0], in->sum[1]);
}
