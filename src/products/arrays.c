#include "products/arrays.h"

#include "grid/tally.h"

#include <float.h>
#include <math.h>

int bl_sum_count(const bl_shape *shape) {
    if (shape->moments) return shape->moments->count;
    if (shape->spec->kind == BL_LIMITER_MAP) return BL_TALLY_ARRAYS;
    return shape->spec->kind == BL_SLICE && shape->deck->exact ? 2 : 1;
}

static int components(const bl_moment_array *array) {
    return array->recipe == BL_VECTOR ? 3 : 1;
}

int bl_value_count(const bl_shape *shape) {
    if (shape->spec->kind == BL_SLICE && shape->deck->exact) return 3;
    if (!shape->moments) return bl_sum_count(shape);
    int count = 0;
    for (const bl_moment_array *array = shape->moments->arrays; array->name; array++)
        count += components(array);
    return count;
}

/* Finite, even over a subnormal denominator. */
static double ratio(double a, double b) {
    return b == 0 ? 0 : fmax(-DBL_MAX, fmin(a / b, DBL_MAX));
}

static void apply(bl_recipe recipe, double a, double b, double c, double *value) {
    switch (recipe) {
    case BL_VECTOR:
        value[0] = a;
        value[1] = b;
        break;
    case BL_RATIO:
        *value = ratio(a, b);
        break;
    case BL_ROOT_RATIO:
        *value = sqrt(fmax(ratio(a, b), 0));
        break;
    case BL_LENGTH_RATIO:
        *value = ratio(hypot(a, b), c);
        break;
    case BL_ITSELF:
        *value = a;
        break;
    }
}

static double *last_values(const bl_arrays *arrays) {
    return arrays->item[arrays->count - 1].values;
}

static bl_status add_sum(const char *name, const bl_piece *whole, int sum, bl_arrays *arrays,
                         bl_error *error) {
    return bl_arrays_add(arrays, name, 1, whole->cells, bl_piece_sum(whole, sum), error);
}

static bl_status add_moments(const bl_moments *moments, const bl_piece *whole, bl_arrays *arrays,
                             bl_error *error) {
    for (const bl_moment_array *array = moments->arrays; array->name; array++) {
        const int width = components(array);
        BL_TRY(bl_arrays_add(arrays, array->name, width, whole->cells, NULL, error));
        const double *a = bl_piece_sum(whole, array->of[0]);
        const double *b = bl_piece_sum(whole, array->of[1]);
        const double *c = bl_piece_sum(whole, array->of[2]);
        for (bl_index i = 0; i < whole->cells; i++)
            apply(array->recipe, a[i], b[i], c[i], last_values(arrays) + i * width);
    }
    return BL_OK;
}

static bl_status add_slice(const bl_piece *whole, bl_arrays *arrays, bl_error *error) {
    BL_TRY(add_sum("f", whole, 0, arrays, error));
    if (whole->count == 1) return BL_OK;
    BL_TRY(add_sum("exact", whole, 1, arrays, error));
    BL_TRY(add_sum("error", whole, 0, arrays, error));
    for (bl_index i = 0; i < whole->cells; i++) last_values(arrays)[i] -= bl_piece_sum(whole, 1)[i];
    return BL_OK;
}

static bl_status add_limiter_map(const bl_shape *shape, const bl_piece *whole, int64_t stages,
                                 bl_arrays *arrays, bl_error *error) {
    static const char *const names[BL_TALLY_ARRAYS] = {[BL_TALLY_LIMITED] = "fraction",
                                                       [BL_TALLY_LOWER] = "fraction_lower",
                                                       [BL_TALLY_UPPER] = "fraction_upper",
                                                       [BL_TALLY_THETA] = "theta_min",
                                                       [BL_TALLY_CORRECTION] = "correction_max"};
    const bl_index cells_in_bin = bl_block_cells(&shape->region) / whole->cells;
    for (int s = 0; s < BL_TALLY_ARRAYS; s++) {
        BL_TRY(add_sum(names[s], whole, s, arrays, error));
        double *values = last_values(arrays);
        for (bl_index i = 0; i < whole->cells && whole->rules[s] == BL_ADD; i++)
            values[i] = ratio(values[i], (double)stages * (double)cells_in_bin);
    }
    return BL_OK;
}

bl_status bl_add_cell_arrays(const bl_shape *shape, const bl_piece *whole, int64_t stages,
                             bl_arrays *arrays, bl_error *error) {
    if (shape->moments) return add_moments(shape->moments, whole, arrays, error);
    if (shape->spec->kind == BL_SLICE) return add_slice(whole, arrays, error);
    if (shape->spec->kind == BL_INTEGRAL) return add_sum("integral", whole, 0, arrays, error);
    return add_limiter_map(shape, whole, stages, arrays, error);
}
