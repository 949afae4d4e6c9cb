/* A table's value between its points. */
#include "deck/table/table.h"

#include <math.h>
#include <string.h>

/* The points along one axis that a value is made from: one, two, or up to four for a cubic. */
typedef struct {
    int count;
    int below; /* which of them lies just below x */
    double x;
    const double *at; /* the first */
    double fraction;  /* of the way from the first of two to the second */
} stencil;

static bool covers(const bl_table *table, int d, double x) {
    const double min = table->data.axis[d].min;
    const double max = table->data.axis[d].max;
    const double slack = table->data.axis[d].slack;
    return table->nearest || !(x < min - slack * fabs(min) || x > max + slack * fabs(max));
}

static stencil locate(const bl_table *table, int d, double x) {
    const double *point = table->points[d];
    const int count = table->data.axis[d].count;
    if (x >= point[count - 1]) return (stencil){1, .at = point + count - 1};
    const int low = bl_interval_of(point, count, x);
    if (x <= point[low]) return (stencil){1, .at = point + low};
    const double fraction = (x - point[low]) / (point[low + 1] - point[low]);
    if (table->interpolation != BL_CUBIC) return (stencil){2, 0, x, point + low, fraction};
    const int width = count < 4 ? count : 4;
    const int centred = low > 0 ? low - 1 : 0;
    const int first = centred + width > count ? count - width : centred;
    return (stencil){width, low - first, x, point + first, fraction};
}

/* Lagrange's polynomial, kept between its neighbours where the values are monotone, and kept from
 * changing the sign that they share. */
static double cubic(const stencil *s, const double y[]) {
    double sum = 0;
    bool rises = false;
    bool falls = false;
    bool negative = false;
    for (int i = 0; i < s->count; i++) {
        double weight = 1;
        for (int j = 0; j < s->count; j++)
            if (j != i) weight *= (s->x - s->at[j]) / (s->at[i] - s->at[j]);
        sum += weight * y[i];
        rises |= i > 0 && y[i] > y[i - 1];
        falls |= i > 0 && y[i] < y[i - 1];
        negative |= y[i] < 0;
    }
    if (rises && falls) return negative ? sum : fmax(sum, 0);
    const double *pair = y + s->below;
    return fmin(fmax(sum, fmin(pair[0], pair[1])), fmax(pair[0], pair[1]));
}

/* Interpolates along the axes from `d` on. With `logs`, a value that is not positive gives NaN. */
static double blend(const bl_table *table, const stencil s[], int d, const double *values,
                    bool logs) {
    while (d < table->shown.dims && s[d].count == 1) d++;
    if (d >= table->shown.dims) return !logs ? *values : (*values > 0 ? log(*values) : NAN);
    double y[4] = {0};
    for (int i = 0; i < s[d].count; i++)
        y[i] = blend(table, s, d + 1, values + (size_t)i * table->stride[d], logs);
    return s[d].count > 2 ? cubic(&s[d], y) : y[0] + s[d].fraction * (y[1] - y[0]);
}

static double blend_logs(const bl_table *table, const stencil linear[], const double *values) {
    stencil s[BL_MAX_TABLE_AXES] = {{0}};
    for (int d = 0; d < table->shown.dims; d++) {
        s[d] = linear[d];
        if (s[d].count == 2 && !table->is_index[d] && s[d].at[0] > 0)
            s[d].fraction = log(s[d].x / s[d].at[0]) / log(s[d].at[1] / s[d].at[0]);
    }
    return exp(blend(table, s, 0, values, true));
}

static const bl_table_call *recorded(const bl_table *table, const double x[]) {
    for (int i = 0; i < table->n_calls && i < BL_MAX_TABLE_CALLS; i++) {
        int d = 0;
        while (d < table->shown.dims && table->calls[i].x[d] == x[d]) d++;
        if (d == table->shown.dims) return &table->calls[i];
    }
    return NULL;
}

void bl_table_record(bl_table *table, const double x[], double value) {
    if (isnan(value) || recorded(table, x) || table->n_calls++ >= BL_MAX_TABLE_CALLS) return;
    bl_table_call *call = &table->calls[table->n_calls - 1];
    memcpy(call->x, x, (size_t)table->shown.dims * sizeof *x);
    call->value = value;
}

bool bl_table_value(const bl_table *table, const double x[], double *value) {
    *value = NAN;
    for (int d = 0; d < table->shown.dims; d++)
        if (isnan(x[d])) return true;
    const double *values = table->data.numbers;
    if (!values) {
        const bl_table_call *call = recorded(table, x);
        if (call) *value = call->value;
        return call;
    }
    stencil s[BL_MAX_TABLE_AXES] = {{0}};
    bool between = false;
    for (int d = 0; d < table->shown.dims; d++) {
        if (!covers(table, d, x[d])) return false;
        s[d] = locate(table, d, x[d]);
        values += (size_t)(s[d].at - table->points[d]) * table->stride[d];
        between |= s[d].count > 1;
    }
    if (between && table->spline.count) *value = bl_spline_eval(&table->spline, x[0]);
    if (between && table->interpolation == BL_LOG) *value = blend_logs(table, s, values);
    if (isnan(*value)) *value = blend(table, s, 0, values, false);
    return true;
}

void bl_table_blame(const bl_table *table, const double x[], const char *origin, bl_error *error) {
    const bl_deck_table *shown = &table->shown;
    if (shown->absent) {
        (void)BL_REFUSE(
            origin, error,
            "this needs table %s, whose file '%s' is not there; give its new place as %s.file",
            shown->name, shown->file, table->section);
        return;
    }
    int d = 0;
    while (d < shown->dims - 1 && covers(table, d, x[d])) d++;
    (void)BL_REFUSE(
        origin, error,
        "%s = %s is outside table %s, whose argument %d runs from %s to %s in '%s'; check its "
        "unit, or set %s.outside = nearest",
        BL_EXCERPT(shown->axis[d].name), BL_NUMBER(x[d]), shown->name, d + 1,
        BL_NUMBER(shown->axis[d].min), BL_NUMBER(shown->axis[d].max), shown->file, table->section);
}
