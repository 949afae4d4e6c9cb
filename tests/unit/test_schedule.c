#include "run/schedule.h"

#include <math.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>

#include <cmocka.h>

typedef struct {
    bl_work work;
    double shortest, longest; /* steps, over dt */
} walk;

static walk walk_to_end(double dt, double interval, double t_end) {
    walk seen = {.shortest = INFINITY};
    double time = 0;
    while (time < t_end) {
        const double target = bl_next_frame_time(time, interval, t_end);
        const bool lands = bl_step_lands(time, dt, target);
        const double next = lands ? target : time + dt;
        seen.shortest = fmin(seen.shortest, (next - time) / dt);
        seen.longest = fmax(seen.longest, (next - time) / dt);
        seen.work.steps++;
        seen.work.frames += lands;
        time = next;
    }
    assert_true(time == t_end);
    return seen;
}

static void multiples_of_a_decimal_are_the_decimals_as_typed(void **state) {
    (void)state;
    for (int thousandths = 1; thousandths <= 300; thousandths++) {
        double time = 0;
        for (int k = 1; k <= 200; k++) {
            char typed[32];
            snprintf(typed, sizeof typed, "%de-3", k * thousandths);
            time = bl_next_multiple(time, thousandths / 1000.0);
            assert_true(time == strtod(typed, NULL));
        }
    }
    assert_true(isinf(bl_next_multiple(3, INFINITY)));
}

static void round_off_leaves_no_sliver_and_doubles_no_frame(void **state) {
    (void)state;
    for (int frames = 1; frames <= 60; frames++) {
        for (int steps = 1; steps <= 30; steps++) {
            const double t_end = 0.7 * frames / 13;
            const walk seen = walk_to_end(t_end / frames / steps, t_end / frames, t_end);
            assert_int_equal(seen.work.frames, frames);
            assert_int_equal(seen.work.steps, frames * steps);
            assert_true(seen.shortest > 1 - 1e-9 && seen.longest < 1 + 1e-9);
        }
    }
}

static void the_forecast_counts_what_the_walk_takes(void **state) {
    (void)state;
    unsigned short seed[3] = {1, 2, 3};
    for (int trial = 0; trial < 2000; trial++) {
        const double t_end = exp(10 * erand48(seed) - 5);
        const double interval = t_end * exp(-5 * erand48(seed) + 1);
        const double dt = interval * exp(-5 * erand48(seed) + 1);
        const walk seen = walk_to_end(dt, interval, t_end);
        const bl_work foretold = bl_work_left(0, dt, interval, t_end);
        assert_int_equal(foretold.frames, seen.work.frames);
        assert_int_equal(foretold.steps, seen.work.steps);
        assert_true(seen.longest < 1 + 2e-6);
    }
    assert_int_equal(bl_work_left(0, 0.1, 0, 0).steps, 0);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(multiples_of_a_decimal_are_the_decimals_as_typed),
        cmocka_unit_test(round_off_leaves_no_sliver_and_doubles_no_frame),
        cmocka_unit_test(the_forecast_counts_what_the_walk_takes),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
