/* Properties of the steady solver on seeded random problems. */
#include "base/collective.h"
#include "solver/kernel.h"
#include "support_solver.h"
#include "support_steady.h"

#include <ctype.h>
#include <float.h>

enum { SEEDS = 64 };

#define UNLIMITED LIST("scheme.limiter=off", "scheme.tolerance=1e-9")

/* The drawn problem, with 1 in place of t. */
static test_problem draw_timeless(unsigned seed) {
    test_problem problem = draw_problem_with_matter(seed, ROUGH_DATA);
    for (char *c = problem.text + 1; *c; c++)
        if (*c == 't' && c[-1] == ' ' && !isalpha((unsigned char)c[1]) && c[1] != '_') *c = '1';
    return problem;
}

/* False if the problem is refused, as when it is closed and nothing absorbs; or if it has a single
 * cell of mu, in which particles that gravity or a mirror traps need have no steady state. */
static bool solve_drawn(unsigned seed, const char *const *overrides, MPI_Comm comm, test_solve *s) {
    const test_problem problem = draw_timeless(seed);
    bl_deck_source source = source_of(problem.text, overrides);
    source.table_text = *problem.table ? problem.table : NULL;
    *s = try_solve(source, comm);
    if (s->status == BL_OK) return true;
    if (s->status != BL_BAD_INPUT && s->deck->axis[1].cells > 1)
        fail_msg("seed %u: %s", seed, s->error.message);
    end_solve(s);
    return false;
}

static double largest(double value) {
    MPI_Allreduce(MPI_IN_PLACE, &value, 1, MPI_DOUBLE, MPI_MAX, MPI_COMM_WORLD);
    return value;
}

static double largest_difference(const test_solve *s, const test_solve *whole) {
    double difference = 0;
    for (test_node n = first_node(s->field); n.value; next_node(&n)) {
        const double here = fabs(*n.value - value_at(whole->field, n.index));
        difference = isnan(here) ? INFINITY : fmax(difference, here);
    }
    return largest(difference);
}

static bl_solver *start_stepper(test_solve *s, const bl_plan *plan) {
    bl_solver *stepper = NULL;
    if (bl_solver_new(s->deck, s->domain, plan, MPI_COMM_WORLD, NULL, &stepper, &s->error) != BL_OK)
        fail_msg("%s", s->error.message);
    return stepper;
}

/* The mean distance of a stepper's state from the answer, over the answer's mean size. */
static double distance(test_solve *s, bl_solver *stepper) {
    bl_steady *other = NULL;
    assert_int_equal(bl_steady_new(s->domain, MPI_COMM_WORLD, &other, &s->error), BL_OK);
    assert_int_equal(bl_field_copy(bl_solver_field(stepper), bl_steady_field(other), &s->error),
                     BL_OK);
    double sums[2] = {0, DBL_MIN};
    for (test_node n = first_node(s->field); n.value; next_node(&n)) {
        sums[0] += n.mass * fabs(value_at(bl_steady_field(other), n.index) - *n.value);
        sums[1] += n.mass * fabs(*n.value);
    }
    MPI_Allreduce(MPI_IN_PLACE, sums, 2, MPI_DOUBLE, MPI_SUM, MPI_COMM_WORLD);
    bl_steady_release(other);
    return sums[0] / sums[1];
}

static void the_answer_is_bounded_and_balanced(void **state) {
    (void)state;
    unsigned solved = 0;
    for (unsigned seed = 0; seed < SEEDS; seed++) {
        test_solve s;
        if (!solve_drawn(seed, NULL, MPI_COMM_WORLD, &s)) continue;
        const bl_scheme *scheme = &s.deck->scheme;
        for (test_node n = first_node(s.field); n.value; next_node(&n))
            if (!(*n.value >= scheme->f_min && *n.value <= scheme->f_max))
                fail_msg("seed %u: f = %g", seed, *n.value);
        if (!(s.report.balance_error <= scheme->tolerance))
            fail_msg("seed %u: the balance is %g", seed, s.report.balance_error);
        end_solve(&s);
        solved++;
    }
    assert_true(solved > SEEDS / 2);
}

static void expect_rate(unsigned seed, const char *name, double found, double expected,
                        double scale) {
    if (!(fabs(found - expected) <= 1e-6 * scale + 1e-12))
        fail_msg("seed %u: %s is %g, but %g in a time step", seed, name, found, expected);
}

/* The time stepper shares the geometry's tables with the steady solver, but no code for the weak
 * form, the faces or the collisions. The state is copied to its partition. */
static void the_time_stepper_keeps_the_unlimited_answer(void **state) {
    (void)state;
    unsigned stepped = 0;
    for (unsigned seed = 0; seed < SEEDS; seed++) {
        test_solve s;
        bl_plan plan;
        if (!solve_drawn(seed, UNLIMITED, MPI_COMM_WORLD, &s)) continue;
        if (bl_solver_plan(s.deck, s.domain, bl_ranks(MPI_COMM_WORLD), &plan, &s.error) == BL_OK) {
            const double dt = fmin(plan.dt, 10);
            bl_solver *stepper = start_stepper(&s, &plan);
            assert_int_equal(bl_field_copy(s.field, bl_solver_field(stepper), &s.error), BL_OK);
            assert_int_equal(bl_solver_adopt(stepper, 0, &s.error), BL_OK);
            bl_solver_step(stepper, 0, dt);
            const double change = distance(&s, stepper);
            if (!(change < 1e-6)) fail_msg("seed %u: f changes by %g", seed, change);
            const bl_totals sums = bl_solver_totals(stepper);
            const bl_steady_report *rates = &s.report;
            const double flow = fabs(rates->inflow) + fabs(rates->outflow);
            const double power = fabs(rates->energy_inflow) + fabs(rates->energy_outflow);
            expect_rate(seed, "inflow", rates->inflow, sums.inflow / dt, flow);
            expect_rate(seed, "outflow", rates->outflow, sums.outflow / dt, flow);
            expect_rate(seed, "energy_inflow", rates->energy_inflow, sums.energy_inflow / dt,
                        power);
            expect_rate(seed, "energy_outflow", rates->energy_outflow, sums.energy_outflow / dt,
                        power);
            bl_solver_release(stepper);
            stepped++;
        }
        end_solve(&s);
    }
    assert_true(stepped > SEEDS / 2);
}

static void a_long_evolution_ends_at_the_answer(void **state) {
    (void)state;
    test_solve s = solve_steady(
        "[problem]\ngeometry = spherical_gr\nt_end = 1\ninflow = 0.1 + mu^2 / 2\n"
        "[metric]\nmass = 0.2\n"
        "[matter]\nabsorption = 1 + energy\nequilibrium = exp(-r * energy)\nscattering = 4 / r\n"
        "velocity = 0.3 * cos(2 * r)\n"
        "[r]\nmin = 1\nmax = 3\ncells = 6\n[mu]\ncells = 3\n[energy]\nmin = 0.5\nmax = 2\ncells = "
        "3\n",
        UNLIMITED, MPI_COMM_WORLD);
    bl_plan plan;
    assert_int_equal(bl_solver_plan(s.deck, s.domain, bl_ranks(MPI_COMM_WORLD), &plan, &s.error),
                     BL_OK);
    bl_solver *stepper = start_stepper(&s, &plan);
    assert_int_equal(bl_solver_start(stepper, &s.error), BL_OK);
    const int steps = (int)(20 / plan.dt);
    for (int step = 0; step < steps; step++) bl_solver_step(stepper, step * plan.dt, plan.dt);
    const bl_totals before = bl_solver_totals(stepper);
    bl_solver_step(stepper, steps * plan.dt, plan.dt);
    const bl_totals after = bl_solver_totals(stepper);
    expect_rate(0, "from_matter", s.report.from_matter,
                (after.from_matter - before.from_matter) / plan.dt, s.report.inflow);
    expect_rate(0, "energy_from_matter", s.report.energy_from_matter,
                (after.energy_from_matter - before.energy_from_matter) / plan.dt,
                s.report.energy_inflow);
    assert_true(distance(&s, stepper) < 1e-7);
    bl_solver_release(stepper);
    end_solve(&s);
}

static void the_answer_does_not_depend_on_the_ranks(void **state) {
    (void)state;
    unsigned axes_split = 0;
    for (unsigned seed = 0; seed < SEEDS; seed++) {
        test_solve shared;
        test_solve alone;
        if (!solve_drawn(seed, UNLIMITED, MPI_COMM_WORLD, &shared)) continue;
        assert_true(solve_drawn(seed, UNLIMITED, MPI_COMM_SELF, &alone));
        const double difference = largest_difference(&shared, &alone) / fmax(1, alone.report.f_max);
        if (!(difference < 1e-5)) fail_msg("seed %u: f differs by %g", seed, difference);
        const bl_grid *grid = shared.field->grid;
        for (int a = 0; a < grid->dims; a++)
            if (shared.field->block.count[a] < grid->axis[a].cells)
                axes_split |= 1U << grid->axis[a].role;
        end_solve(&shared);
        end_solve(&alone);
    }
    const unsigned expected = 1U << BL_SPACE_AXIS | 1U << BL_ANGLE_AXIS | 1U << BL_ENERGY_AXIS;
    assert_int_equal(axes_split & expected, bl_ranks(MPI_COMM_WORLD) > 1 ? expected : 0);
}

/* Neither scatters, and no flow turns back. Each has thick and thin cells, an edge for the limiter
 * at both bounds, and rows that do not fill the last strip. */
#define ONE_SWEEP                                                                                  \
    "[matter]\nabsorption = x > 1.5 ? (x > 2.5 ? 1e3 : 0.3) : 0\nequilibrium = x > 2.7\n"          \
    "[problem]\nmode = steady\ninflow = sin(9 * mu) > 0\n"
static const char *const ONE_SWEEP_DECKS[] = {
    ONE_SWEEP "geometry = slab\n[z]\nmin = 1\nmax = 3\ncells = 21\n[mu]\ncells = 6\n"
              "[define]\nx = z\n",
    ONE_SWEEP "geometry = spherical\n[r]\nmin = 1\nmax = 3\ncells = 21\n[mu]\ncells = 10\n"
              "[define]\nx = r\n",
    ONE_SWEEP "geometry = axial\n[r]\nmin = 1\nmax = 3\ncells = 11\n[z]\nmin = 0\nmax = 1\n"
              "cells = 3\n[mu]\ncells = 2\n[phi]\ncells = 4\n[define]\nx = r + z / 9\n"};

static void a_sweep_has_the_same_bits_on_any_ranks(void **state) {
    (void)state;
    for (int k = 0; k < 4 * 3; k++) {
        char degree[32];
        snprintf(degree, sizeof degree, "scheme.degree=%d", k % 4);
        test_solve shared = solve_steady(ONE_SWEEP_DECKS[k / 4], LIST(degree), MPI_COMM_WORLD);
        test_solve alone = solve_steady(ONE_SWEEP_DECKS[k / 4], LIST(degree), MPI_COMM_SELF);
        assert_int_equal(shared.report.iterations, 1);
        assert_true(alone.report.limited > 0 || k % 4 == 0);
        assert_int_equal(shared.report.limited, alone.report.limited);
        assert_true(largest_difference(&shared, &alone) == 0);
        end_solve(&shared);
        end_solve(&alone);
    }
}

/* Compares each vector kernel that this processor has with the portable one. */
static void expect_kernels_to_agree(bl_deck_source source, double tolerance) {
    static const char *const kernels[] = {"avx2", "avx512"};
    test_solve portable = try_solve_with(source, "portable", MPI_COMM_SELF);
    for (int k = 0; k < 2 && portable.status == BL_OK; k++) {
        const char *name = kernels[k];
        bl_kernel_maker *unused = NULL;
        bl_error error;
        if (bl_kernel_choose(MPI_COMM_WORLD, &name, &unused, &error) != BL_OK) continue;
        test_solve s = try_solve_with(source, name, MPI_COMM_SELF);
        assert_int_equal(s.status, BL_OK);
        assert_string_equal(bl_steady_kernel(s.steady), name);
        const double difference = largest_difference(&s, &portable);
        if (!(difference <= tolerance * fmax(1, portable.report.f_max)))
            fail_msg("%s differs by %g:\n%s", name, difference, source.text);
        end_solve(&s);
    }
    end_solve(&portable);
}

static void the_kernels_agree(void **state) {
    (void)state;
    for (int k = 0; k < 4 * 3; k++) {
        char degree[32];
        snprintf(degree, sizeof degree, "scheme.degree=%d", k % 4);
        expect_kernels_to_agree(source_of(ONE_SWEEP_DECKS[k / 4], LIST(degree)), 1e-11);
    }
    for (unsigned seed = 0; seed < SEEDS; seed++) {
        const test_problem problem = draw_timeless(seed);
        bl_deck_source source = source_of(problem.text, UNLIMITED);
        source.table_text = *problem.table ? problem.table : NULL;
        expect_kernels_to_agree(source, 1e-5);
    }
}

int main(int argc, char **argv) {
    MPI_Init(&argc, &argv);
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_answer_is_bounded_and_balanced),
        cmocka_unit_test(the_time_stepper_keeps_the_unlimited_answer),
        cmocka_unit_test(a_long_evolution_ends_at_the_answer),
        cmocka_unit_test(the_answer_does_not_depend_on_the_ranks),
        cmocka_unit_test(a_sweep_has_the_same_bits_on_any_ranks),
        cmocka_unit_test(the_kernels_agree),
    };
    if (cmocka_run_group_tests(tests, NULL, NULL)) MPI_Abort(MPI_COMM_WORLD, 1);
    MPI_Finalize();
    return 0;
}
