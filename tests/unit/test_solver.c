/* The scheme's promises, on seeded random problems. */
#include "support_solver.h"

#include "grid/census.h"
#include "solver/trial.h"

#include <fenv.h>
#include <float.h>
#include <math.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdlib.h>

#include <cmocka.h>

enum { SEEDS = 240, STEPS = 4 };

/* Runs a rough problem, and says whether it kept every promise. The means are those that the
 * limiter finds after each stage, before it changes or clamps anything. */
static bool keeps_promises(test_problem problem, double share_of_full_step, int64_t *limited) {
    test_run run = start_run(&problem, MPI_COMM_SELF, NULL);
    const bl_scheme scheme = run.deck->scheme;
    const double before = count_particles(run.field);
    take_steps(&run, STEPS, share_of_full_step);
    bl_census after = bl_field_census(run.field);
    after.particles = count_particles(run.field);
    const bl_totals totals = bl_solver_totals(run.solver);
    bl_error error;
    const bool failed = bl_solver_status(run.solver, &error) != BL_OK;
    end_run(&run);

    *limited += totals.limited;
    assert_true(after.min >= scheme.f_min && after.max <= scheme.f_max);
    assert_true(totals.f_min >= scheme.f_min && totals.f_min <= after.min);
    assert_true(totals.f_max <= scheme.f_max && totals.f_max >= after.max);
    const double size = fmax(fmax(fabs(before), fabs(after.particles)),
                             fmax(fabs(totals.inflow), fabs(totals.outflow)));
    const double imbalance =
        fabs(after.particles - before - totals.inflow + totals.outflow - totals.from_matter);
    const bool bounded = totals.mean_excess <= 1e-13 * fmax(1, totals.f_max);
    if (totals.mean_excess > 1e-9) assert_true(failed);
    return bounded && !failed && imbalance <= 1e-12 * size;
}

static void means_stay_in_bounds_and_particles_balance(void **state) {
    (void)state;
    int64_t limited = 0;
    for (unsigned seed = 0; seed < 3 * SEEDS; seed++)
        if (!keeps_promises(draw_any_problem(seed, ROUGH_DATA), 1, &limited))
            fail_msg("seed %u:\n%s", seed, draw_any_problem(seed, ROUGH_DATA).text);
    assert_true(limited > 100 * SEEDS);
}

static void too_large_a_step_breaks_them_in_each_geometry_and_degree(void **state) {
    (void)state;
    int64_t limited = 0;
    for (unsigned kind = 0; kind < 12; kind++) {
        unsigned seed = kind;
        while (seed < SEEDS && keeps_promises(draw_problem(seed, ROUGH_DATA, 1), 30, &limited))
            seed += 12;
        if (seed >= SEEDS) fail_msg("no problem of kind %u failed", kind);
    }
}

/* The reference step shows that the geometry's tables are divergence-free, which the tuned
 * kernel's difference form takes for granted. */
static void a_constant_stays_constant(void **state) {
    (void)state;
    for (unsigned seed = 0; seed < 216; seed++)
        for (int reference = 0; reference < 2; reference++) {
            const test_problem problem = draw_any_problem(seed, CONSTANT_DATA);
            test_run run = start_run(&problem, MPI_COMM_SELF, reference ? "reference" : NULL);
            take_steps(&run, reference ? 2 : 20, 1);
            const bl_totals totals = bl_solver_totals(run.solver);
            end_run(&run);
            const double drift = fmax(totals.f_max - CONSTANT_VALUE, CONSTANT_VALUE - totals.f_min);
            if (fabs(drift) > (reference ? 1e-13 : 0))
                fail_msg("seed %u drifts by %g:\n%s", seed, drift, problem.text);
        }
}

static double largest_difference(const bl_field *a, const bl_field *b) {
    bl_index offset[BL_MAX_CELL_NODES] = {0};
    bl_field_node_offsets(a, offset);
    double largest = 0;
    for (bl_cursor c = bl_field_cursor(a); c.values; bl_cursor_next(&c))
        for (int node = 0; node < bl_grid_cell_nodes(a->grid); node++) {
            const bl_index at = c.values - a->values + offset[node];
            const double difference = fabs(a->values[at] - b->values[at]);
            largest = difference <= largest ? largest : difference;
        }
    return largest;
}

static double total_volume(const bl_grid *grid) {
    double volume = 1;
    for (int a = 0; a < grid->dims; a++) {
        double sum = 0;
        for (int j = 0; j < grid->axis[a].cells * grid->axis[a].n; j++)
            sum += grid->axis[a].mass[j];
        volume *= sum;
    }
    return volume;
}

static void agrees_with_the_reference(void **state) {
    const char *kernel = *state;
    const char *chosen = NULL;
    bl_error error;
    setenv("BOLTZLENS_KERNEL", kernel, 1);
    const bl_status status = bl_solver_choose_kernel(&chosen, &error);
    unsetenv("BOLTZLENS_KERNEL");
    if (status != BL_OK) {
        print_message("%s\n", error.message);
        skip();
    }
    for (unsigned seed = 0; seed < 192; seed++) {
        const test_problem problem = draw_any_problem(seed, ROUGH_DATA);
        test_run tuned = start_run(&problem, MPI_COMM_SELF, kernel);
        test_run plain = start_run(&problem, MPI_COMM_SELF, "reference");
        assert_string_equal(bl_solver_kernel(tuned.solver), kernel);
        const bl_census content = bl_field_census(plain.field);
        const double volume = total_volume(plain.field->grid);
        const int axis = bl_grid_find(plain.field->grid, BL_ENERGY_AXIS);
        const double most_energy = axis < 0 ? 0 : 10 * plain.deck->axis[axis].max;
        take_steps(&tuned, 2, 1);
        take_steps(&plain, 2, 1);
        const bl_totals ours = bl_solver_totals(tuned.solver);
        const bl_totals theirs = bl_solver_totals(plain.solver);
        const double scale = fmax(1, theirs.f_max);
        const double difference = largest_difference(tuned.field, plain.field);
        end_run(&tuned);
        end_run(&plain);
        if (!(difference <= 1e-12 * scale))
            fail_msg("seed %u differs by %g:\n%s", seed, difference, problem.text);
        assert_true(fabs(ours.f_min - theirs.f_min) <= 1e-12 * scale);
        assert_true(fabs(ours.f_max - theirs.f_max) <= 1e-12 * scale);
        const double flow = fabs(theirs.inflow) + fabs(theirs.outflow);
        assert_true(fabs(ours.inflow - theirs.inflow) <= 1e-12 * flow + 1e-15);
        assert_true(fabs(ours.outflow - theirs.outflow) <= 1e-12 * flow + 1e-15);
        const double round_off = 1e-12 * volume * fmax(scale, content.max);
        assert_true(fabs(ours.from_matter - theirs.from_matter) <= round_off);
        assert_true(fabs(ours.energy_inflow - theirs.energy_inflow) +
                        fabs(ours.energy_outflow - theirs.energy_outflow) +
                        fabs(ours.energy_from_matter - theirs.energy_from_matter) <=
                    round_off * most_energy);
    }
}

/* The reference step rounds differently, so its difference shows that the trial compares. */
static void the_start_up_trial_passes_a_sound_kernel(void **state) {
    (void)state;
    const char *best = NULL;
    bl_error error;
    assert_int_equal(bl_solver_choose_kernel(&best, &error), BL_OK);
    for (int degree = 0; degree <= BL_MAX_DEGREE; degree++) {
        double difference = 1;
        assert_int_equal(bl_try_kernel(best, degree, &difference, &error), BL_OK);
        assert_true(difference < 1e-13);
        assert_int_equal(bl_try_kernel("reference", degree, &difference, &error), BL_OK);
        assert_true(difference > 0 && difference < 1e-13);
    }
}

static void tails_are_flushed_and_the_callers_mode_is_kept(void **state) {
    (void)state;
    const test_problem problem = {.text = "[problem]\ngeometry = spherical\nt_end = 1\n"
                                          "inflow_r_min = 1e-300\n[r]\nmin = 1\nmax = 2\n"
                                          "cells = 64\n[mu]\ncells = 4\n"};
    test_run run = start_run(&problem, MPI_COMM_SELF, NULL);
    fesetround(FE_UPWARD);
    take_steps(&run, 20, 1);
    assert_int_equal(fegetround(), FE_UPWARD);
    fesetround(FE_TONEAREST);
    volatile double tiny = DBL_MIN;
    assert_true(tiny / 4 > 0);
    int near_underflow = 0;
    for (bl_cursor c = bl_field_cursor(run.field); c.values; bl_cursor_next(&c)) {
        assert_int_not_equal(fpclassify(*c.values), FP_SUBNORMAL);
        near_underflow += *c.values > 0 && *c.values < 1e-305;
    }
    assert_true(near_underflow > 0);
    end_run(&run);
}

static void inflow_is_asked_for_only_where_the_flow_enters(void **state) {
    (void)state;
    const test_problem problem = {.text = "[problem]\ngeometry = spherical\nt_end = 1\n"
                                          "inflow_r_min = sqrt(mu)\ninflow_r_max = -mu\n"
                                          "inflow_mu_min = 7\n"
                                          "[r]\nmin = 1\nmax = 2\ncells = 4\n[mu]\ncells = 2\n"};
    test_run run = start_run(&problem, MPI_COMM_SELF, NULL);
    take_steps(&run, 1, 1);
    /* The two-point Gauss rule on mu^(3/2) at r = 1, and 4 times the integral of mu^2 at r = 2. */
    const double gauss = (pow(0.5 - sqrt(1.0 / 12), 1.5) + pow(0.5 + sqrt(1.0 / 12), 1.5)) / 2;
    assert_true(fabs(bl_solver_totals(run.solver).inflow / run.time - gauss - 4.0 / 3) < 1e-14);
    end_run(&run);
}

int main(int argc, char **argv) {
    MPI_Init(&argc, &argv);
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(means_stay_in_bounds_and_particles_balance),
        cmocka_unit_test(too_large_a_step_breaks_them_in_each_geometry_and_degree),
        cmocka_unit_test(a_constant_stays_constant),
        {"avx512_agrees_with_the_reference", agrees_with_the_reference, .initial_state = "avx512"},
        {"avx2_agrees_with_the_reference", agrees_with_the_reference, .initial_state = "avx2"},
        {"portable_agrees_with_the_reference", agrees_with_the_reference,
         .initial_state = "portable"},
        cmocka_unit_test(the_start_up_trial_passes_a_sound_kernel),
        cmocka_unit_test(tails_are_flushed_and_the_callers_mode_is_kept),
        cmocka_unit_test(inflow_is_asked_for_only_where_the_flow_enters),
    };
    const int failures = cmocka_run_group_tests(tests, NULL, NULL);
    MPI_Finalize();
    return failures;
}
