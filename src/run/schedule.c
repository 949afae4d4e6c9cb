#include "run/schedule.h"

#include <float.h>
#include <math.h>

static const double round_off = 8 * DBL_EPSILON;
static const double stretch = 1e-6;    /* of a step */
static const double same_frame = 1e-9; /* of an interval */

static double multiple(double k, double interval) {
    double scale = 1;
    for (int places = 0; places <= 22; places++) { /* 1e22 is the last exact power of ten */
        const double digits = round(interval * scale);
        if (digits >= 1e12 || k * digits >= 0x1p53) break;
        if (digits / scale == interval) return k * digits / scale;
        scale *= 10;
    }
    return k * interval;
}

/* How many multiples lie in (0, time], give or take round-off. */
static double multiples_reached(double time, double interval) {
    return floor(time / interval * (1 + round_off));
}

double bl_next_multiple(double time, double interval) {
    if (isinf(interval)) return INFINITY;
    return multiple(multiples_reached(time, interval) + 1, interval);
}

double bl_next_frame_time(double time, double interval, double t_end) {
    if (interval >= t_end) return t_end;
    const double next = bl_next_multiple(time, interval);
    return next < t_end - same_frame * interval - round_off * t_end ? next : t_end;
}

bool bl_step_lands(double time, double dt, double target) {
    return target - time <= dt * (1 + stretch);
}

static double steps_over(double span, double dt) {
    return fmax(1, ceil(span / dt - stretch));
}

bl_work bl_work_left(double time, double dt, double interval, double t_end) {
    if (time >= t_end) return (bl_work){0, 0};
    const double first = bl_next_frame_time(time, interval, t_end);
    bl_work work = {1, steps_over(first - time, dt)};
    if (first == t_end) return work;
    const double slack = same_frame + round_off * t_end / interval;
    const double whole = fmax(0, ceil((t_end - first) / interval - slack) - 1);
    work.frames += whole + 1;
    work.steps +=
        whole * steps_over(interval, dt) + steps_over(t_end - first - whole * interval, dt);
    return work;
}
