#include "matter/data.h"

#include "base/processor.h"

#include <float.h>
#include <math.h>
#include <stdio.h>
#include <string.h>

/* A formula such as a + (1 - a) may miss a bound by this share of it, and is then clamped. */
static const double FORMULA_ROUND_OFF = 16 * DBL_EPSILON;

bl_data_range bl_range_of_f(const bl_scheme *scheme) {
    bl_data_range range = {-DBL_MAX, DBL_MAX, .least = DBL_MIN};
    if (!scheme->limiter) return range;
    const double span = scheme->f_max - scheme->f_min;
    for (int side = 0; side < 2; side++) {
        const double bound = side ? scheme->f_max : scheme->f_min;
        if (!isfinite(bound)) continue;
        *(side ? &range.high : &range.low) = bound;
        range.slack[side] = FORMULA_ROUND_OFF * fmax(fabs(bound), isfinite(span) ? span : 0);
    }
    return range;
}

bool bl_range_admits(const bl_data_range *range, double *value) {
    if (!(*value >= range->low && *value <= range->high)) {
        const bool high = *value > range->high;
        const double bound = high ? range->high : range->low;
        if (!(fabs(*value - bound) <= range->slack[high])) return false;
        *value = bound;
    }
    if (fabs(*value) < range->least) *value = 0;
    return true;
}

static int64_t bits_of(double x) {
    int64_t bits = 0;
    memcpy(&bits, &x, sizeof bits);
    return bits;
}

/* Magnitudes rise with their bits, and a maximum of integers vectorises. -0 counts as too small. */
BL_FOR_EACH_PROCESSOR static bool holds(const bl_data_range *range, int n, const double values[],
                                        double *largest) {
    const double low = range->low;
    const double high = range->high;
    const double least = range->least;
    int64_t most = bits_of(*largest);
    int64_t good = 0;
    for (int i = 0; i < n; i++) {
        const double x = values[i];
        const int64_t size = bits_of(fabs(x));
        most = size > most ? size : most;
        good += (x >= low) & (x <= high) & ((fabs(x) >= least) | (bits_of(x) == 0));
    }
    if (good == n) memcpy(largest, &most, sizeof most);
    return good == n;
}

bool bl_range_holds(const bl_data_range *range, int n, const double values[], double *largest) {
    return holds(range, n, values, largest);
}

bl_status bl_refuse_data(const bl_data_place *place, double value, const char *rule,
                         bl_error *error) {
    const bl_place_text where = bl_grid_place(place->grid, place->uses, place->x);
    char when[40] = "";
    if (place->uses & BL_USES_TIME)
        snprintf(when, sizeof when, "%st = %.6g", *where.text ? ", " : "", place->t);
    char number[40];
    snprintf(number, sizeof number, "%.15g", value);
    const char *const spelled = isnan(value)   ? "NaN (not a number)"
                                : isinf(value) ? "infinite"
                                               : number;
    return BL_FAIL(error, BL_BAD_INPUT, "%s: %s is %s %s%s%s%s", place->origin, place->what,
                   spelled, *where.text || *when ? "at " : "everywhere", where.text, when, rule);
}

bl_status bl_accept_data(const bl_data_place *place, const bl_scheme *scheme, double *value,
                         bl_error *error) {
    const bl_data_range range = bl_range_of_f(scheme);
    if (bl_range_admits(&range, value)) return BL_OK;
    if (!isfinite(*value)) return bl_refuse_data(place, *value, "", error);
    const bool low = *value < scheme->f_min;
    char rule[96];
    snprintf(rule, sizeof rule, ", outside the bounds: scheme.%s is %.15g (it may be none)",
             low ? "f_min" : "f_max", low ? scheme->f_min : scheme->f_max);
    return bl_refuse_data(place, *value, rule, error);
}

bl_status bl_initial_value(const bl_deck *deck, const bl_grid *grid, const double x[],
                           double *value, bl_error *error) {
    const bl_formula *formula = deck->initial;
    BL_TRY(bl_formula_try(formula, x, 0, value, error));
    const bl_data_place place = {
        bl_formula_origin(formula), "the initial value", grid, bl_formula_uses(formula), x, 0};
    return bl_accept_data(&place, &deck->scheme, value, error);
}

bl_status bl_inflow_value(const bl_deck *deck, const bl_grid *grid, int axis, int side,
                          const double x[], double t, double *value, bl_error *error) {
    const bl_formula *formula = deck->axis[axis].inflow[side];
    BL_TRY(bl_formula_try(formula, x, t, value, error));
    const bl_data_place place = {bl_formula_origin(formula),
                                 "the inflow",
                                 grid,
                                 bl_formula_uses(formula) | 1U << axis,
                                 x,
                                 t};
    return bl_accept_data(&place, &deck->scheme, value, error);
}
