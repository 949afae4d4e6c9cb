/* kind = closures: the Eddington factor, beside what moment methods predict for it from J and H. */
#include "products/kind.h"
#include "products/moments.h"

#include <math.h>

/* H_a K_ab H_b / (J H^2), from all the angular sums. With one component it is K / J. Otherwise,
 * with no flux to look along, it is 1/3: the mean over all directions. */
static double along_flux(const bl_ingredients *in) {
    int components = 1;
    while ((components + 1) * (components + 2) / 2 < in->count) components++;
    const double *flux = in->sum + BL_SUM_H;
    const double *pressure = flux + components;
    if (components == 1) return bl_ratio(*pressure, in->sum[BL_SUM_J]);
    double length = 0;
    for (int a = 0; a < components; a++) length = hypot(length, flux[a]);
    if (length == 0) return in->sum[BL_SUM_J] == 0 ? 0 : 1.0 / 3;
    double sum = 0;
    for (int a = 0; a < components; a++)
        for (int b = a; b < components; b++)
            sum += (a == b ? 1 : 2) * (flux[a] / length) * (flux[b] / length) * *pressure++;
    return bl_ratio(sum, in->sum[BL_SUM_J]);
}

static double flux_size(const bl_ingredients *in) {
    return fmin(fabs(bl_flux_factor(in)), 1);
}

/* The polynomial that stands in for the inverse Langevin function in maximum-entropy closures. */
static double saturation(double x) {
    return x * x * (3 - x + 3 * x * x) / 5;
}

static double minerbo(const bl_ingredients *in) {
    return (1 + 2 * saturation(flux_size(in))) / 3;
}

static double levermore(const bl_ingredients *in) {
    const double h = flux_size(in);
    return (3 + 4 * h * h) / (5 + 2 * sqrt(4 - 3 * h * h));
}

static double kershaw(const bl_ingredients *in) {
    const double h = flux_size(in);
    return (1 + 2 * h * h) / 3;
}

/* For fermions, whose flux factor is at most 1 - J. */
static double cernohorsky_bludman(const bl_ingredients *in) {
    const double j = fmin(fmax(in->sum[BL_SUM_J] / in->states, 0), 1);
    const double x = fmin(bl_ratio(flux_size(in), 1 - j), 1);
    return (1 + 2 * (1 - j) * (1 - 2 * j) * saturation(x)) / 3;
}

static bl_status define(bl_shape *shape, bl_error *error) {
    (void)error;
    const int j_and_h = 1 + bl_moments_of(shape)->components;
    bl_contents *contents = &shape->contents;
    contents->summed = bl_grid_axes(shape->domain->grid, BL_ANGLE_AXIS);
    contents->n_sums = bl_angular_sums(shape);
    const struct {
        const char *name;
        bl_recipe *recipe;
        int sums;
    } arrays[] = {{"J", NULL, 1},
                  {"flux_factor", bl_flux_factor, j_and_h},
                  {"eddington_factor", along_flux, contents->n_sums},
                  {"minerbo", minerbo, j_and_h},
                  {"levermore", levermore, j_and_h},
                  {"kershaw", kershaw, j_and_h},
                  {"cernohorsky_bludman", cernohorsky_bludman, j_and_h}};
    for (size_t k = 0; k < sizeof arrays / sizeof *arrays; k++)
        bl_contents_add(contents, arrays[k].name, BL_NO_UNIT, arrays[k].recipe, BL_SUM_J,
                        arrays[k].sums);
    return BL_OK;
}

const bl_kind bl_closures_kind = {.define = define, .start = bl_start_angular_moments};
