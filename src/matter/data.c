#include "matter/data.h"

#include <float.h>
#include <math.h>
#include <stdio.h>

/* A formula such as a + (1 - a) may miss a bound by this share of it, and is then clamped. */
static const double FORMULA_ROUND_OFF = 16 * DBL_EPSILON;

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
    if (!isfinite(*value)) return bl_refuse_data(place, *value, "", error);
    if (scheme->limiter && (*value < scheme->f_min || *value > scheme->f_max)) {
        const bool low = *value < scheme->f_min;
        const double bound = low ? scheme->f_min : scheme->f_max;
        const double span = scheme->f_max - scheme->f_min;
        if (fabs(*value - bound) >
            FORMULA_ROUND_OFF * fmax(fabs(bound), isfinite(span) ? span : 0)) {
            char rule[96];
            snprintf(rule, sizeof rule, ", outside the bounds: scheme.%s is %.15g (it may be none)",
                     low ? "f_min" : "f_max", bound);
            return bl_refuse_data(place, *value, rule, error);
        }
        *value = bound;
    }
    if (fabs(*value) < DBL_MIN) *value = 0;
    return BL_OK;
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
