#include "support_solver.h"

#include "base/collective.h"

#include <math.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdio.h>
#include <string.h>

#include <cmocka.h>

typedef struct {
    uint64_t state;
    test_problem problem;
} draw;

static double uniform(draw *d, double low, double high) {
    d->state = d->state * 6364136223846793005U + 1442695040888963407U;
    return low + (high - low) * ldexp((double)(d->state >> 11), -53);
}

static int below(draw *d, int count) {
    return (int)uniform(d, 0, count);
}

static void BL_PRINTF(2) say(draw *d, const char *format, ...) {
    const size_t used = strlen(d->problem.text);
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(d->problem.text + used, sizeof d->problem.text - used, format, arguments);
    va_end(arguments);
}

static void draw_axis(draw *d, const char *name, double min, double max, int cells) {
    static const char *const spacings[] = {"uniform", "(x + 2 * x^3) / 3", "sin(pi * x / 2)",
                                           "log"};
    say(d, "[%s]\nmin = %.17g\nmax = %.17g\ncells = %d\nspacing = %s\n", name, min, max, cells,
        spacings[below(d, min > 0 ? 4 : 3)]);
}

/* The whole range as often as a part of it, whose ends are then open. */
static void draw_angle(draw *d, const char *name, double min, double max, int cells) {
    const double span = below(d, 2) ? 0 : max - min;
    const double low = min + span * uniform(d, 0, 0.45);
    draw_axis(d, name, low, max - span * uniform(d, 0, 0.45), cells);
}

static void draw_metric(draw *d, double r_min) {
    const int kind = below(d, r_min > 0 ? 3 : 2);
    if (kind == 2) { /* often with the photon sphere in the grid */
        say(d, "[metric]\nmass = %.17g\n", uniform(d, 0, 1.5) * r_min);
    } else if (kind == 1) { /* with a lapse that both rises and falls */
        say(d, "[metric]\nlapse = 0.7 + 0.2 * sin(%.3f * r)\n", uniform(d, 0, 4));
        say(d, "psi = 1 + %.3f * exp(-r^2)\n", uniform(d, 0, 1));
    } else {
        say(d, "[metric]\ntable = star.txt\n");
        const double depth = uniform(d, 0.1, 0.7);
        for (int k = 0; k <= 40; k++) {
            const double r = k / 8.0;
            const size_t used = strlen(d->problem.table);
            snprintf(d->problem.table + used, sizeof d->problem.table - used, "%g %.9f %.9f\n", r,
                     1 - depth / (1 + r * r), 1 + depth / (2 + r * r));
        }
    }
}

/* A wave much shorter than a cell, over some of the axes, cut off at both bounds. */
static void draw_rough(draw *d, const char *key, const bl_space *space, bool in_time) {
    say(d, "%s = low + (high - low) * min(1, max(0, 0.5 + %.1f * sin(%.3f", key,
        below(d, 2) ? 1e3 : 0.8, uniform(d, 0, 6));
    for (int a = 0; a < space->dims; a++)
        if (below(d, 4)) say(d, " + %.3f * %s", uniform(d, 1, 60), space->axis[a].name);
    say(d, "%s)))\n", in_time ? " + 90 * t" : "");
}

test_problem draw_problem(unsigned seed, test_data data, int fewest) {
    draw d = {.state = seed * 0x9E3779B97F4A7C15U};
    const bl_space *space = bl_geometry_spaces()[seed % 3];
    const int degree = (int)(seed / 3 % 4);
    const int bounds = below(&d, 4);
    say(&d, "[define]\nlow = %g\nhigh = %g\n", bounds == 1 ? -0.3 : 0, bounds > 1 ? 1 : 40.0);
    say(&d, "[scheme]\ndegree = %d\nrule = %s\n", degree, below(&d, 4) ? "sharp" : "paper");
    say(&d, "f_min = low\nf_max = %s\nlimiter = %s\n", bounds == 0 ? "none" : "high",
        data == ROUGH_DATA ? "on" : "off");
    say(&d, "[problem]\ngeometry = %s\nt_end = 1\n", space->name);
    if (data == ROUGH_DATA) {
        draw_rough(&d, "initial", space, false);
        draw_rough(&d, "inflow", space, below(&d, 2));
    } else {
        say(&d, "initial = %g\ninflow = %g\n", CONSTANT_VALUE, CONSTANT_VALUE);
    }
    const double r_min = below(&d, 3) ? uniform(&d, 0.2, 2) : 0;
    if (space->has_metric) draw_metric(&d, r_min);
    const int widest = below(&d, space->dims); /* long enough for several vectors */
    const int spread = space->dims == 2 ? 9 : space->dims + degree < 6 ? 4 : 2;
    for (int a = 0; a < space->dims; a++) {
        const bl_space_axis *axis = &space->axis[a];
        const int cells = fewest + below(&d, a == widest ? 19 : spread);
        const double min = a == 0 ? r_min : below(&d, 2) * 0.25;
        if (axis->whole_by_default)
            draw_angle(&d, axis->name, axis->lowest, axis->highest, cells);
        else
            draw_axis(&d, axis->name, min, min + uniform(&d, 0.5, 3), cells);
    }
    return d.problem;
}

static void check(bl_status status, const bl_error *error, const test_problem *problem) {
    if (status != BL_OK) fail_msg("%s\n%s", error->message, problem->text);
}

test_run open_problem(const test_problem *problem) {
    const bl_deck_source source = {.path = "drawn.ini",
                                   .text = problem->text,
                                   .table_text = *problem->table ? problem->table : NULL,
                                   .spaces = bl_geometry_spaces()};
    test_run run = {0};
    bl_error error;
    check(bl_deck_parse(&source, &run.deck, &error), &error, problem);
    check(bl_domain_new(run.deck, &run.domain, &error), &error, problem);
    return run;
}

test_run start_run(const test_problem *problem, MPI_Comm comm, const char *kernel) {
    test_run run = open_problem(problem);
    bl_error error;
    bl_plan plan;
    check(bl_solver_plan(run.deck, run.domain, bl_ranks(comm), &plan, &error), &error, problem);
    check(bl_solver_new(run.deck, run.domain, &plan, comm, kernel, &run.solver, &error), &error,
          problem);
    check(bl_solver_start(run.solver, &error), &error, problem);
    run.field = bl_solver_field(run.solver);
    return run;
}

void take_steps(test_run *run, int steps, double share_of_full_step) {
    const double dt = fmin(bl_solver_get_plan(run->solver)->dt, 10) * share_of_full_step;
    for (int step = 0; step < steps; step++) {
        bl_solver_step(run->solver, run->time, dt);
        run->time += dt;
    }
}

void end_run(test_run *run) {
    bl_solver_release(run->solver);
    bl_domain_release(run->domain);
    bl_deck_release(run->deck);
}
