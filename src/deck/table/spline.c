/* The not-a-knot cubic spline, with Hyman's limit on its slopes: fourth order where the table
 * resolves the function, and without overshoot at a kink or where the table is coarse. */
#include "deck/table/spline.h"

#include <math.h>

static double abscissa(double scale, double r) {
    return scale > 0 ? asinh(r / scale) : r;
}

/* How far the intervals are from equal: the log of their arithmetic over their geometric mean. */
static double unevenness(int count, const double *r, double scale) {
    double logs = 0;
    for (int i = 1; i < count; i++) logs += log(abscissa(scale, r[i]) - abscissa(scale, r[i - 1]));
    const double width = abscissa(scale, r[count - 1]) - abscissa(scale, r[0]);
    return log(width / (count - 1)) - logs / (count - 1);
}

/* A cubic in r follows a power law poorly across a wide ratio of radii, so take whichever variable
 * spaces the table more evenly. Far above its scale, asinh is a logarithm; it also allows r = 0. */
static double choose_scale(int count, const double *r) {
    const double scale = r[0] > 0 ? 1e-8 * r[0] : r[1];
    return count > 2 && r[0] >= 0 && unevenness(count, r, scale) < unevenness(count, r, 0) ? scale
                                                                                           : 0;
}

static double width(const bl_spline *p, int i) {
    return p->s[i + 1] - p->s[i];
}

static double secant(const bl_spline *p, int i) {
    return (p->y[i + 1] - p->y[i]) / width(p, i);
}

/* below * slope[i - 1] + middle * slope[i] + above * slope[i + 1] = right */
typedef struct {
    double below, middle, above, right;
} equation;

/* At an end, one cubic covers the `outer` interval and the `inner` one next to it. Three points
 * give one parabola and two a line. The neighbour's coefficient is in both `below` and `above`. */
static equation end_equation(const bl_spline *p, int outer, int inner) {
    if (p->count == 2) return (equation){0, 1, 0, secant(p, outer)};
    if (p->count == 3) return (equation){1, 1, 1, 2 * secant(p, outer)};
    const double a = width(p, outer);
    const double b = width(p, inner);
    const double right = (3 * a + 2 * b) * b * secant(p, outer) + a * a * secant(p, inner);
    return (equation){a + b, b, a + b, right / (a + b)};
}

static equation equation_at(const bl_spline *p, int i) {
    if (i == 0) return end_equation(p, 0, 1);
    if (i == p->count - 1) return end_equation(p, i - 1, i - 2);
    const double a = width(p, i - 1);
    const double b = width(p, i);
    return (equation){b, 2 * (a + b), a, 3 * (b * secant(p, i - 1) + a * secant(p, i))};
}

static void solve_slopes(bl_spline *p, double *above) {
    for (int i = 0; i < p->count; i++) {
        equation e = equation_at(p, i);
        if (i > 0) {
            e.middle -= e.below * above[i - 1];
            e.right -= e.below * p->slope[i - 1];
        }
        above[i] = e.above / e.middle;
        p->slope[i] = e.right / e.middle;
    }
    for (int i = p->count - 2; i >= 0; i--) p->slope[i] -= above[i] * p->slope[i + 1];
}

/* A cubic is monotone if both its end slopes lie between 0 and three times its secant. */
static void limit_slopes(bl_spline *p) {
    for (int i = 0; i < p->count; i++) {
        const double left = secant(p, i > 0 ? i - 1 : 0);
        const double right = secant(p, i < p->count - 1 ? i : i - 1);
        const double bound = 3 * fmin(fabs(left), fabs(right));
        const double low = left > 0 && right > 0 ? 0 : -bound;
        const double high = left < 0 && right < 0 ? 0 : bound;
        p->slope[i] = fmin(fmax(p->slope[i], low), high);
    }
}

bl_status bl_spline_fit(bl_arena *arena, int count, const double *r, const double *y,
                        bl_spline *spline, bl_error *error) {
    *spline = (bl_spline){.count = count, .scale = choose_scale(count, r), .y = y};
    double *work = NULL;
    BL_TRY(BL_ARENA_NEW(arena, spline->s, count, error));
    BL_TRY(BL_ARENA_NEW(arena, spline->slope, count, error));
    BL_TRY(BL_ARENA_NEW(arena, work, count, error));
    for (int i = 0; i < count; i++) spline->s[i] = abscissa(spline->scale, r[i]);
    solve_slopes(spline, work);
    limit_slopes(spline);
    return BL_OK;
}

int bl_interval_of(const double *points, int count, double x) {
    int low = 0;
    for (int high = count - 1; high - low > 1;) {
        const int middle = (low + high) / 2;
        *(x < points[middle] ? &high : &low) = middle;
    }
    return low;
}

double bl_spline_eval(const bl_spline *spline, double r) {
    const double s = abscissa(spline->scale, r);
    if (s <= spline->s[0]) return spline->y[0];
    if (s >= spline->s[spline->count - 1]) return spline->y[spline->count - 1];
    const int low = bl_interval_of(spline->s, spline->count, s);
    const int high = low + 1;
    if (s == spline->s[low]) return spline->y[low]; /* even if a slope has overflowed */
    const double h = width(spline, low);
    const double u = (s - spline->s[low]) / h;
    const double rise = spline->y[high] - spline->y[low];
    const double bend_low = h * spline->slope[low] - rise;
    const double bend_high = rise - h * spline->slope[high];
    return spline->y[low] + u * (rise + (1 - u) * ((1 - u) * bend_low + u * bend_high));
}
