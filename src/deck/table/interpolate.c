/* A table's value between its points. */
#include "deck/table/table.h"

#include "base/processor.h"
#include "deck/table/cubic.h"

#include <assert.h>
#include <math.h>
#include <string.h>

enum { RUN = BL_TABLE_RUN };

static bool covers(const bl_table *table, int d, double x) {
    const double min = table->data.axis[d].min;
    const double max = table->data.axis[d].max;
    const double slack = table->data.axis[d].slack;
    return table->nearest || !(x < min - slack * fabs(min) || x > max + slack * fabs(max));
}

void bl_table_misses(const bl_table *table, int d, int n, const double *x, double *miss) {
    for (int i = 0; i < n; i++)
        miss[i] = isnan(x[i]) ? NAN : table->shown.absent || !covers(table, d, x[i]);
}

static int cell_of(const bl_table *table, int d, double x) {
    const int count = table->data.axis[d].count;
    if (x >= table->points[d][count - 1]) return count - 1;
    return x > table->points[d][0] ? bl_interval_of(table->points[d], count, x) : 0;
}

static bool is_between(const bl_table *table, int d, int cell, double x) {
    return cell < table->data.axis[d].count - 1 && x > table->points[d][cell];
}

void bl_table_cells(const bl_table *table, int d, int n, const double *x, double *cell) {
    for (int i = 0, low = 0; i < n; i++) {
        if (!is_between(table, d, low, x[i]) || x[i] >= table->points[d][low + 1])
            low = cell_of(table, d, x[i]);
        cell[i] = low;
    }
}

void bl_table_fractions(const bl_table *table, int d, bool logs, int n, const double *x,
                        const double *cell, double *fraction) {
    const double *measured = NULL;
    double log_width = 0;
    for (int i = 0; i < n; i++) {
        const double *at = table->points[d] + (int)cell[i];
        if (!is_between(table, d, (int)cell[i], x[i])) {
            fraction[i] = isnan(x[i]) ? NAN : 0;
        } else if (logs && !table->is_index[d] && at[0] > 0) {
            if (at != measured) log_width = log(at[1] / at[0]);
            measured = at;
            fraction[i] = log(x[i] / at[0]) / log_width;
        } else {
            fraction[i] = (x[i] - at[0]) / (at[1] - at[0]);
        }
    }
}

/* A run of points, and the axes along which any of them lies between two of the table's. */
typedef struct {
    const bl_table *table;
    bool logs;
    int n, dims;
    const double *fraction[BL_MAX_TABLE_AXES];
    int (*step)[RUN]; /* to the next value, or 0 if the point needs none */
} run;

BL_INLINE double stored(const run *r, int offset) {
    if (!r->logs) return r->table->data.numbers[offset];
    double *kept = &r->table->logs[offset];
    if (__builtin_expect(*kept == 0, 0)) {
        const double value = r->table->data.numbers[offset];
        *kept = value > 0 ? log(value) : NAN;
    }
    return *kept;
}

/* Interpolates along the run's axes from `d` on. */
BL_FOR_EACH_PROCESSOR static void blend_run(const run *r, int d, const int offset[],
                                            double *restrict value) {
    const int n = r->n;
    const int *step = r->step[d];
    const double *fraction = r->fraction[d];
    assert(fraction);
    double above[RUN];
    if (d + 1 == r->dims) {
        for (int i = 0; i < n; i++) {
            value[i] = stored(r, offset[i]);
            above[i] = stored(r, offset[i] + step[i]);
        }
    } else {
        int next[RUN];
        for (int i = 0; i < n; i++) next[i] = offset[i] + step[i];
        blend_run(r, d + 1, offset, value);
        blend_run(r, d + 1, next, above);
    }
    /* A point on the table's keeps its value's bits, even -0, whatever its neighbours need. */
    for (int i = 0; i < n; i++) {
        const double blended = value[i] + fraction[i] * (above[i] - value[i]);
        value[i] = fraction[i] == 0 ? value[i] : blended;
    }
}

BL_FOR_EACH_PROCESSOR static void blend_from(const bl_table *table, bool logs, int first, int n,
                                             const double *const cell[],
                                             const double *const fraction[], double *value) {
    int steps[BL_MAX_TABLE_AXES][RUN] = {{0}};
    run r = {table, logs, n, .step = steps};
    int offset[RUN] = {0};
    int between[RUN] = {0};
    for (int d = 0; d < table->shown.dims; d++) {
        const int stride = (int)table->stride[d];
        const double *low = cell[d] + first;
        const double *beyond = r.fraction[r.dims] = fraction[d] + first;
        int *step = r.step[r.dims];
        int any = 0;
        for (int i = 0; i < n; i++) {
            offset[i] += (int)low[i] * stride;
            between[i] |= step[i] = beyond[i] > 0 ? stride : 0;
            any |= beyond[i] != 0;
        }
        r.dims += any;
    }
    if (r.dims)
        blend_run(&r, 0, offset, value);
    else
        for (int i = 0; i < n; i++) value[i] = table->data.numbers[offset[i]];
    for (int i = 0; i < n && logs; i++) value[i] = between[i] ? exp(value[i]) : NAN;
}

void bl_table_blend(const bl_table *table, bool logs, int n, const double *const cell[],
                    const double *const fraction[], double *value) {
    for (int first = 0; first < n; first += RUN)
        blend_from(table, logs, first, n - first < RUN ? n - first : RUN, cell, fraction,
                   value + first);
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

bool bl_table_is_pointwise(const bl_table *table) {
    return table->shown.absent || table->spline.count > 0;
}

double bl_table_value(const bl_table *table, const double x[]) {
    for (int d = 0; d < table->shown.dims; d++)
        if (isnan(x[d])) return NAN;
    if (!table->data.numbers) {
        const bl_table_call *call = recorded(table, x);
        return call ? call->value : NAN;
    }
    const double value = bl_spline_eval(&table->spline, x[0]);
    /* It is NaN if the spline's slopes have overflowed. */
    return isnan(value) ? bl_cubic_value(table, x) : value;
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
