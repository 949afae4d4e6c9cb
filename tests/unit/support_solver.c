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

/* Ten to a power that swings between two others, over some of the points' axes. */
static void draw_opacity(draw *d, const char *key, const bl_space *space) {
    const int kind = below(d, 6);
    if (kind == 0) return;
    const double power = uniform(d, -2, 12);
    if (kind == 1) {
        say(d, "%s = 10^%.3f\n", key, power);
        return;
    }
    char phase[256] = "";
    for (int a = 0; a < space->dims; a++)
        if (space->axis[a].role != BL_ANGLE_AXIS && below(d, 4))
            snprintf(phase + strlen(phase), sizeof phase - strlen(phase), " + %.3f * %s",
                     uniform(d, 1, 9), space->axis[a].name);
    if (kind == 2) snprintf(phase + strlen(phase), sizeof phase - strlen(phase), " + 90 * t");
    say(d, "%s = cos(0%s) > -0.5 ? 10^(%.3f * sin(1%s)) : 0\n", key, phase, power, phase);
}

static void draw_collisions(draw *d, const bl_space *space, bool all_angles, bool has_source) {
    draw_opacity(d, "absorption", space);
    if (all_angles) draw_opacity(d, "scattering", space);
    if (has_source)
        say(d, "source = %.3f * sin(3 * %s)^2\n", uniform(d, 0, 9), space->axis[0].name);
}

/* Returns a bit for each angle that must be symmetric. */
static unsigned draw_boundaries(draw *d, const bl_space *space, bool *periodic) {
    unsigned mirrored = 0;
    for (int a = 0; a < space->dims && space->axis[a].role == BL_SPACE_AXIS; a++) {
        const bl_space_axis *axis = &space->axis[a];
        const bool joined = axis->may_be_periodic && below(d, 3) == 0;
        if (a == 0) *periodic = joined;
        for (int side = 0; side < 2; side++) {
            if (!joined && below(d, 3)) continue;
            say(d, "boundary_%s_%s = %s\n", axis->name, side ? "max" : "min",
                joined ? "periodic" : "mirror");
            if (!joined) mirrored |= 1U << axis->mirrored_angle;
        }
    }
    return mirrored;
}

/* With a shock. If the faces are `tied`, it is 0 at both. */
static void draw_velocity(draw *d, const char *x, double min, double max, bool tied) {
    say(d, "velocity = (%.3f * sin(%.3f * %s) + (%s > %.4f ? 0.3 : -0.1))", uniform(d, -0.6, 0.6),
        uniform(d, 0, 9), x, x, uniform(d, min, max));
    if (tied) say(d, " * sin(pi * (%s - %.17g) / %.17g)", x, min, max - min);
    say(d, "\n");
}

static void draw_grid(draw *d, const bl_space *space, int degree, const double range[2],
                      unsigned mirrored, bool all_angles) {
    const int widest = below(d, space->dims);
    const int dims = space->dims - (bl_space_find(space, BL_SPECIES_AXIS) >= 0);
    const int spread = dims + degree > 6 ? 2 : dims + degree > 4 ? 3 : 6;
    for (int a = 0; a < dims; a++) {
        const bl_space_axis *axis = &space->axis[a];
        const int cells = 1 + below(d, a == widest ? (spread > 2 ? 19 : 6) : spread);
        if (mirrored >> a & 1U)
            say(d, "[%s]\ncells = %d\nspacing = %s\n", axis->name, cells,
                below(d, 2) ? "uniform" : "x + sin(2 * pi * x) / 9");
        else if (axis->whole_by_default && all_angles)
            draw_axis(d, axis->name, axis->lowest, axis->highest, cells);
        else if (axis->whole_by_default)
            draw_angle(d, axis->name, axis->lowest, axis->highest, cells);
        else if (a == 0)
            draw_axis(d, axis->name, range[0], range[1], cells);
        else
            draw_axis(d, axis->name, below(d, 2) * 0.25, uniform(d, 0.5, 3), cells);
    }
}

test_problem draw_problem_with_matter(unsigned seed, test_data data) {
    draw d = {.state = (seed + 77777) * 0x9E3779B97F4A7C15U};
    const bl_space *plain = bl_geometry_spaces()[seed % 4];
    const int degree = (int)(seed / 4 % 4);
    const bool moving = plain->takes_velocity && seed / 16 % 2;
    const bool has_energy = moving || (plain->dims + degree < 7 && below(&d, 2));
    const bl_space space = bl_space_extend(plain, has_energy, below(&d, 3) == 0);
    const int bounds = below(&d, 4);
    say(&d, "[define]\nlow = %g\nhigh = %g\n", bounds == 1 ? -0.3 : 0, bounds > 1 ? 1 : 40.0);
    say(&d, "[scheme]\ndegree = %d\nrule = %s\n", degree,
        moving || below(&d, 6) ? "sharp" : "paper");
    say(&d, "f_min = low\nf_max = %s\nlimiter = %s\n", bounds == 0 ? "none" : "high",
        data == ROUGH_DATA || below(&d, 2) ? "on" : "off");
    if (below(&d, 4) == 0) say(&d, "[units]\nlength = km\ntime = ms\n");
    say(&d, "[problem]\ngeometry = %s\nt_end = 1\n", space.name);
    if (bl_space_find(&space, BL_SPECIES_AXIS) >= 0)
        say(&d, "species = one, two\nmultiplicity = 1, 4\n");
    bool periodic = false;
    const unsigned mirrored = draw_boundaries(&d, &space, &periodic);
    bl_space points = space; /* with another axis in place of each angle */
    for (int a = 0; a < space.dims; a++)
        if (space.axis[a].role == BL_ANGLE_AXIS) points.axis[a] = space.axis[0];
    if (data == ROUGH_DATA) {
        draw_rough(&d, "initial", &space, false);
        draw_rough(&d, "inflow", &space, below(&d, 2));
        say(&d, "[matter]\n");
        draw_rough(&d, "equilibrium", &points, below(&d, 4) == 0);
    } else {
        say(&d, "initial = %g\ninflow = %g\n[matter]\nequilibrium = %g\n", CONSTANT_VALUE,
            CONSTANT_VALUE, CONSTANT_VALUE);
    }
    const bool all_angles = below(&d, 4);
    if (below(&d, 5)) draw_collisions(&d, &space, all_angles, bounds == 0 && data == ROUGH_DATA);
    const double min = below(&d, 3) ? uniform(&d, 0.2, 2) : 0;
    const double range[2] = {min, min + uniform(&d, 0.5, 3)};
    if (moving) draw_velocity(&d, space.axis[0].name, range[0], range[1], periodic || mirrored);
    if (space.has_metric && below(&d, 2))
        say(&d, "[metric]\nlapse = 0.7 + 0.2 * sin(2 * r)\ngamma = 1 - r^2 / (1 + r^3)\n");
    else if (space.has_metric)
        draw_metric(&d, min);
    draw_grid(&d, &space, degree, range, mirrored, all_angles);
    return d.problem;
}

test_problem draw_any_problem(unsigned seed, test_data data) {
    return seed % 3 ? draw_problem_with_matter(seed - seed / 3 - 1, data)
                    : draw_problem(seed / 3, data, 1);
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

double count_particles(const bl_field *field) {
    const bl_grid *grid = field->grid;
    bl_index offset[BL_MAX_CELL_NODES];
    bl_field_node_offsets(field, offset);
    long double sum = 0;
    for (bl_cursor c = bl_field_cursor(field); c.values; bl_cursor_next(&c))
        for (int k = 0; k < bl_grid_cell_nodes(grid); k++) {
            bl_index node[BL_MAX_AXES] = {0};
            for (int a = grid->dims - 1, rest = k; a >= 0; rest /= grid->axis[a--].n)
                node[a] =
                    (field->block.first[a] + c.cell[a]) * grid->axis[a].n + rest % grid->axis[a].n;
            sum += bl_grid_node_mass(grid, node) * c.values[offset[k]];
        }
    return (double)sum;
}

void end_run(test_run *run) {
    bl_solver_release(run->solver);
    bl_domain_release(run->domain);
    bl_deck_release(run->deck);
}
