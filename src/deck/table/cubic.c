/* Along each axis in turn, the last first, it takes Lagrange's polynomial through the four nearest
 * points, or through all of them on a shorter axis. Every loop is over the points of a run. */
#include "deck/table/cubic.h"

#include "base/processor.h"

#include <math.h>

enum { RUN = BL_TABLE_RUN, WIDEST = BL_CUBIC_POINTS };

/* The table's points along one axis that each value is made from. */
typedef struct {
    int width, stride;
    const double *fraction, *weight[WIDEST];
    double below[RUN]; /* which of them is the last at or below x */
} stencils;

typedef struct {
    int n, dims; /* the axes along which any point lies between two of the table's */
    stencils along[BL_MAX_TABLE_AXES];
} run;

static int width_of(int count) {
    return count < WIDEST ? count : WIDEST;
}

/* The first point of the stencil for the cell above point `low`, on an axis of `count` points. */
BL_INLINE int first_of(int count, int low) {
    const int centred = low > 0 ? low - 1 : 0;
    const int last = count > WIDEST ? count - WIDEST : 0;
    return centred < last ? centred : last;
}

/* The places of the stencil's points but number k, and the product of their distances from that.
 * They are in widths of the cell from its lower end, so that no product overflows. */
static double find_others(const bl_table *table, int d, int k, int low, double other[]) {
    const int count = table->data.axis[d].count;
    const double *points = table->points[d];
    const double *stencil = points + first_of(count, low);
    const double length = low + 1 < count ? points[low + 1] - points[low] : 1;
    const double own = (stencil[k] - points[low]) / length;
    double divisor = 1;
    for (int j = 0; j + 1 < width_of(count); j++) {
        other[j] = (stencil[j + (j >= k)] - points[low]) / length;
        divisor *= own - other[j];
    }
    return divisor;
}

void bl_cubic_weights(const bl_table *table, int d, int k, int n, const double *cell,
                      const double *fraction, double *weight) {
    const int width = width_of(table->data.axis[d].count);
    double other[WIDEST - 1] = {0};
    double divisor = 1;
    for (int i = 0; i < n; i++) {
        weight[i] = 0;
        if (k >= width) continue;
        if (i == 0 || cell[i] != cell[i - 1])
            divisor = find_others(table, d, k, (int)cell[i], other);
        double product = 1;
        for (int j = 0; j + 1 < width; j++) product *= fraction[i] - other[j];
        weight[i] = product / divisor;
    }
}

/* Adds the place of each stencil's first point to `offset`. */
BL_INLINE void locate(int count, int n, const double *cell, stencils *restrict s,
                      int *restrict offset) {
    s->width = width_of(count);
    for (int i = 0; i < n; i++) {
        const int first = first_of(count, (int)cell[i]);
        offset[i] += first * s->stride;
        s->below[i] = cell[i] - first;
    }
}

/* The polynomial is kept between its neighbours where the values are monotone, and is kept from
 * going negative where none of them is. A point on the table's keeps its value's bits. Adding 0
 * times the fraction passes a NaN on, even along an axis of one point. */
BL_INLINE void combine(const stencils *s, int n, double y[WIDEST][RUN], double *restrict value) {
    for (int i = 0; i < n; i++) {
        const double a = y[0][i], b = y[1][i], c = y[2][i], d = y[3][i];
        const double below = s->below[i];
        const double left = below == 0 ? a : (below == 1 ? b : (below == 2 ? c : d));
        const double right = below == 0 ? b : (below == 1 ? c : d);
        const bool wavy = ((b > a) | (c > b) | (d > c)) & ((b < a) | (c < b) | (d < c));
        const bool negative = (a < 0) | (b < 0) | (c < 0) | (d < 0);
        const double least = wavy ? (negative ? -INFINITY : 0) : (left < right ? left : right);
        const double most = wavy ? INFINITY : (left < right ? right : left);
        double sum = s->weight[0][i] * a + s->weight[1][i] * b + s->weight[2][i] * c +
                     s->weight[3][i] * d + 0 * s->fraction[i];
        sum = sum < least ? least : sum;
        sum = sum > most ? most : sum;
        value[i] = s->fraction[i] == 0 ? left : sum;
    }
}

/* Interpolates along the run's axes from `d` on. A narrow stencil repeats its last value. */
BL_FOR_EACH_PROCESSOR static void blend(const run *r, int d, const double *numbers,
                                        const int offset[], double *restrict value) {
    const stencils *s = &r->along[d];
    const int n = r->n;
    double y[WIDEST][RUN];
    for (int j = 0; j < WIDEST; j++) {
        const double *from = numbers + j * (j < s->width ? s->stride : 0);
        if (j > 0 && j >= s->width)
            for (int i = 0; i < n; i++) y[j][i] = y[j - 1][i];
        else if (d + 1 < r->dims && d + 1 < BL_MAX_TABLE_AXES)
            blend(r, d + 1, from, offset, y[j]);
        else
            for (int i = 0; i < n; i++) y[j][i] = from[offset[i]];
    }
    combine(s, n, y, value);
}

BL_FOR_EACH_PROCESSOR static void blend_from(const bl_table *table, int first, int n,
                                             const double *const cell[],
                                             const double *const fraction[],
                                             const double *const weight[], double *value) {
    run r;
    r.n = n, r.dims = 0;
    int offset[RUN] = {0};
    for (int d = 0; d < table->shown.dims; d++) {
        stencils *s = &r.along[r.dims];
        s->stride = (int)table->stride[d];
        s->fraction = fraction[d] + first;
        for (int k = 0; k < WIDEST; k++) s->weight[k] = weight[WIDEST * d + k] + first;
        int between = 0;
        for (int i = 0; i < n; i++) between |= s->fraction[i] != 0;
        if (between)
            locate(table->data.axis[d].count, n, cell[d] + first, s, offset);
        else
            for (int i = 0; i < n; i++) offset[i] += (int)cell[d][first + i] * s->stride;
        r.dims += between;
    }
    if (r.dims)
        blend(&r, 0, table->data.numbers, offset, value);
    else
        for (int i = 0; i < n; i++) value[i] = table->data.numbers[offset[i]];
}

void bl_cubic_blend(const bl_table *table, int n, const double *const cell[],
                    const double *const fraction[], const double *const weight[], double *value) {
    for (int first = 0; first < n; first += RUN)
        blend_from(table, first, n - first < RUN ? n - first : RUN, cell, fraction, weight,
                   value + first);
}

double bl_cubic_value(const bl_table *table, const double x[]) {
    double numbers[BL_MAX_TABLE_AXES][WIDEST + 2];
    const double *cell[BL_MAX_TABLE_AXES];
    const double *fraction[BL_MAX_TABLE_AXES];
    const double *weight[WIDEST * BL_MAX_TABLE_AXES];
    for (int d = 0; d < table->shown.dims; d++) {
        double *own = numbers[d];
        cell[d] = own + WIDEST;
        fraction[d] = own + WIDEST + 1;
        bl_table_cells(table, d, 1, x + d, own + WIDEST);
        bl_table_fractions(table, d, false, 1, x + d, cell[d], own + WIDEST + 1);
        for (int k = 0; k < WIDEST; k++) {
            bl_cubic_weights(table, d, k, 1, cell[d], fraction[d], own + k);
            weight[WIDEST * d + k] = own + k;
        }
    }
    double value = 0;
    bl_cubic_blend(table, 1, cell, fraction, weight, &value);
    return value;
}
