/* Along each axis in turn, the last first, it takes Lagrange's polynomial through the four nearest
 * points, or through all of them on a shorter axis. Every loop is over the points of a run. */
#include "deck/table/cubic.h"

#include "base/processor.h"

#include <math.h>

enum { RUN = BL_TABLE_RUN, WIDEST = 4 };

/* The table's points along one axis that each value is made from. */
typedef struct {
    int width, stride;
    const double *fraction;
    double below[RUN]; /* which of them is the last at or below x */
    double weight[WIDEST][RUN];
} stencils;

typedef struct {
    int n, dims; /* the axes along which any point lies between two of the table's */
    stencils along[BL_MAX_TABLE_AXES];
} run;

/* `place` is in widths of each point's cell from its lower end, so that no product overflows. */
BL_INLINE void weigh(stencils *s, int n, double place[WIDEST][RUN]) {
    for (int k = 0; k < WIDEST; k++) {
        double *restrict weight = s->weight[k];
        double divisor[RUN];
        for (int i = 0; i < n; i++) weight[i] = k < s->width, divisor[i] = 1;
        if (k >= s->width) continue;
        for (int j = 0; j < s->width; j++) {
            if (j == k) continue;
            for (int i = 0; i < n; i++) {
                weight[i] *= s->fraction[i] - place[j][i];
                divisor[i] *= place[k][i] - place[j][i];
            }
        }
        for (int i = 0; i < n; i++) weight[i] /= divisor[i];
    }
}

/* Adds the place of each stencil's first point to `offset`. */
BL_INLINE void locate(const bl_table *table, int d, int n, const double *cell, stencils *s,
                      int offset[]) {
    const int count = table->data.axis[d].count;
    const double *points = table->points[d];
    const int width = s->width = count < WIDEST ? count : WIDEST;
    double place[WIDEST][RUN];
    double length[RUN];
    for (int i = 0; i < n; i++) {
        const int low = (int)cell[i];
        const int centred = low > 0 ? low - 1 : 0;
        const int first = centred + width > count ? count - width : centred;
        offset[i] += first * s->stride;
        s->below[i] = low - first;
        length[i] = low + 1 < count ? points[low + 1] - points[low] : 1;
        for (int j = 0; j < WIDEST; j++)
            place[j][i] = points[j < width ? first + j : low] - points[low];
    }
    for (int j = 0; j < WIDEST; j++)
        for (int i = 0; i < n; i++) place[j][i] /= length[i];
    weigh(s, n, place);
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
        else if (d + 1 < r->dims)
            blend(r, d + 1, from, offset, y[j]);
        else
            for (int i = 0; i < n; i++) y[j][i] = from[offset[i]];
    }
    combine(s, n, y, value);
}

BL_FOR_EACH_PROCESSOR static void blend_from(const bl_table *table, int first, int n,
                                             const double *const cell[],
                                             const double *const fraction[], double *value) {
    run r;
    r.n = n, r.dims = 0;
    int offset[RUN] = {0};
    for (int d = 0; d < table->shown.dims; d++) {
        stencils *s = &r.along[r.dims];
        s->stride = (int)table->stride[d];
        s->fraction = fraction[d] + first;
        int between = 0;
        for (int i = 0; i < n; i++) between |= s->fraction[i] != 0;
        if (between)
            locate(table, d, n, cell[d] + first, s, offset);
        else
            for (int i = 0; i < n; i++) offset[i] += (int)cell[d][first + i] * s->stride;
        r.dims += between;
    }
    if (r.dims)
        blend(&r, 0, table->data.numbers, offset, value);
    else
        for (int i = 0; i < n; i++) value[i] = table->data.numbers[offset[i]];
}

void bl_blend_cubic(const bl_table *table, int first, int n, const double *const cell[],
                    const double *const fraction[], double *value) {
    blend_from(table, first, n, cell, fraction, value);
}
