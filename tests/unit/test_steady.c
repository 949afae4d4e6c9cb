/* The steady solver against closed forms, and on problems that have no steady state. */
#include "support_steady.h"

static test_solve solve(const char *text, const char *const *overrides) {
    return solve_steady(text, overrides, MPI_COMM_SELF);
}

/* The mass-weighted mean of |f - problem.exact| at the nodes. */
static double mean_error(const char *text, const char *const *overrides) {
    test_solve s = solve(text, overrides);
    double error = 0;
    double volume = 0;
    for (test_node n = first_node(s.field); n.value; next_node(&n)) {
        error += n.mass * fabs(*n.value - bl_formula_eval(s.deck->exact, n.x, 0));
        volume += n.mass;
    }
    end_solve(&s);
    return error / volume;
}

/* The energy at infinity and the angular momentum are constant along rays. */
static const char moving[] =
    "[problem]\ngeometry = spherical_gr\nmode = steady\ninflow = steady\nexact = steady\n"
    "[define]\nn = 8\nalpha = sqrt(1 - 0.5 / r)\nv = -0.3 * exp(-2 * (r - 2)^2)\n"
    "steady = exp(-(alpha * energy * (1 + v * mu))^2 / (1 - v^2) - (r * energy)^2 * (1 - mu^2) / "
    "10)\n"
    "[metric]\nlapse = alpha\ngamma = alpha\n[matter]\nvelocity = v\n"
    "[r]\nmin = 1\nmax = 3\ncells = n\n[mu]\ncells = n\n[energy]\nmin = 0\nmax = 1\ncells = n\n"
    "[scheme]\nlimiter = off\ntolerance = 1e-10\n";

/* The errors of degrees 1 and 2 are those of an independent implementation. */
static void moving_matter_converges_at_the_schemes_order(void **state) {
    (void)state;
    const double expected[][2] = {{0, 0}, {1.12e-3, 2.88e-4}, {5.93e-5, 7.22e-6}, {0, 0}};
    for (int degree = 0; degree <= 3; degree++) {
        char setting[32];
        snprintf(setting, sizeof setting, "scheme.degree=%d", degree);
        const double errors[2] = {mean_error(moving, LIST(setting)),
                                  mean_error(moving, LIST(setting, "define.n=16"))};
        assert_true(log2(errors[0] / errors[1]) > degree + 0.8);
        for (int k = 0; k < 2 && expected[degree][0] > 0; k++)
            expect_near(errors[k] / expected[degree][k], 1, 0.01);
    }
}

static void a_constant_crosses_a_shock_unchanged(void **state) {
    (void)state;
    assert_true(mean_error(moving, LIST("define.steady=0.7", "define.v=r < 1.9 ? -0.05 : -0.4",
                                        "scheme.limiter=on", "matter.scattering=10^(6 - 3 * r)")) <
                1e-9);
}

static const char spherical[] =
    "[problem]\ngeometry = spherical\nmode = steady\n[define]\ndepth = 1\n"
    "[matter]\nscattering = r < 1 ? depth : 0\nsource = r < 0.25 ? 1 : 0\n"
    "[r]\nmin = 0\nmax = 1.25\ncells = 40\n[mu]\ncells = 8\n[scheme]\nf_max = none\n";

static const char axial[] =
    "[problem]\ngeometry = axial\nmode = steady\nboundary_z_min = mirror\n[define]\ndepth = 1\n"
    "[matter]\nscattering = r^2 + z^2 < 1 ? depth : 0\nsource = r^2 + z^2 < 0.0625 ? 1 : 0\n"
    "[r]\nmin = 0\nmax = 1.25\ncells = 16\n[z]\nmin = 0\nmax = 1.25\ncells = 16\n"
    "[mu]\ncells = 4\n[phi]\ncells = 4\n[scheme]\nf_max = none\n";

static void iterations_at_most_double_with_the_optical_depth(void **state) {
    (void)state;
    const char *const decks[] = {spherical, axial};
    for (size_t d = 0; d < COUNT(decks); d++) {
        int thin = 0;
        for (int power = 0; power <= 6; power++) {
            char setting[32];
            snprintf(setting, sizeof setting, "define.depth=1e%d", power);
            test_solve s = solve(decks[d], LIST(setting));
            if (power == 0) thin = s.report.iterations;
            assert_true(s.report.iterations >= 1 && s.report.iterations <= 2 * thin);
            assert_true(s.report.f_min >= 0 && s.report.balance_error <= 1e-6);
            end_solve(&s);
        }
    }
}

/* With a uniform source, J = depth (1 - r^2) / 2. At this depth the residual would be lost in the
 * round-off of f, were it found from the stored values. */
static void a_thick_sphere_has_the_diffusion_limit(void **state) {
    (void)state;
    const double error =
        mean_error(spherical, LIST("define.depth=1e8", "r.max=1", "matter.source=1",
                                   "scheme.degree=2", "problem.exact=depth * (1 - r^2) / 2"));
    assert_true(error < 1e-6 * 1e8);
}

static void an_answer_is_a_good_first_guess(void **state) {
    (void)state;
    test_solve s = solve(moving, LIST("matter.scattering=30", "scheme.tolerance=1e-6"));
    bl_steady *again = NULL;
    assert_int_equal(bl_steady_new(s.domain, MPI_COMM_SELF, &again, &s.error), BL_OK);
    assert_int_equal(bl_field_copy(s.field, bl_steady_field(again), &s.error), BL_OK);
    assert_int_equal(bl_steady_start(again, &s.error), BL_OK);
    assert_int_equal(bl_steady_iterate(again, &s.error), BL_OK);
    assert_true(s.report.iterations > 3 && bl_steady_get_report(again)->converged);
    bl_steady_release(again);
    end_solve(&s);
}

/* A beam's edge trips the limiter, which must leave the shape of the spectrum alone. */
static void the_limiter_keeps_the_redshifted_spectrum(void **state) {
    (void)state;
    test_solve s = solve("[problem]\ngeometry = spherical_gr\nmode = steady\ninflow_r_min = 1 / "
                         "(exp(energy / 4) + 1)\n"
                         "[metric]\nmass = 0.2\n[r]\nmin = 1\nmax = 10\ncells = 40\nspacing = log\n"
                         "[mu]\ncells = 8\nspacing = 1 - (1 - x)^2\n[energy]\nmin = 0\nmax = "
                         "100\ncells = 20\nspacing = x^2\n",
                         NULL);
    double sums[2] = {0};
    for (test_node n = first_node(s.field); n.value; next_node(&n))
        if (n.index[0] == 79) {
            sums[0] += n.mass * *n.value;
            sums[1] += n.mass * *n.value * n.x[2];
        }
    const double r = s.field->grid->axis[0].nodes[79];
    const double redshift = 0.9 / 1.1 * (r + 0.1) / (r - 0.1);
    assert_true(s.report.limited > 100);
    expect_near(sums[1] / sums[0] / (4 * 3.151374 * redshift), 1, 2e-3); /* F_3(0) / F_2(0) */
    end_solve(&s);
}

/* The error is that of an independent implementation, over three Gauss points along each axis. */
static void one_bounded_sweep_solves_the_radiating_sphere(void **state) {
    (void)state;
    test_solve s = solve(
        SPHERE, LIST("r.cells=64", "mu.cells=64", "problem.inflow=1e-6", "problem.inflow_r_min=1"));
    const bl_grid *grid = s.field->grid;
    double x[3];
    double w[3];
    bl_gauss(3, x, w);
    double error = 0;
    for (int point = 0; point < 192 * 192; point++) {
        const int at[2] = {point / 192, point % 192};
        const int cell[2] = {at[0] / 3, at[1] / 3};
        const double r = 1 + (cell[0] + 0.5 + x[at[0] % 3]) / 32;
        const double mu = -1 + (cell[1] + 0.5 + x[at[1] % 3]) / 32;
        double l[2][BL_MAX_NODES];
        for (int a = 0; a < 2; a++) bl_basis_eval(&grid->basis, x[at[a] % 3], l[a]);
        double f = 0;
        for (int q = 0; q < 4; q++)
            f += l[0][q / 2] * l[1][q % 2] *
                 value_at(s.field, (bl_index[]){2 * cell[0] + q / 2, 2 * cell[1] + q % 2});
        error +=
            w[at[0] % 3] * w[at[1] % 3] * r * r * fabs(f - (mu > sqrt(1 - 1 / (r * r)) ? 1 : 1e-6));
    }
    expect_near(error / (32 * 32) / (52.0 / 3), 6.96e-3, 1e-5);
    assert_true(s.report.iterations == 1 && s.report.clamped == 0 &&
                s.report.balance_error < 1e-13);
    assert_true(s.report.f_min >= 0 && s.report.f_max == 1);
    end_solve(&s);
}

static const char slab[] =
    "[problem]\ngeometry = slab\nmode = steady\ninitial = 0.25\ninflow = 0.5\n"
    "[z]\nmin = 0\nmax = 1\ncells = 4\n[mu]\ncells = 3\n[scheme]\ndegree = 2\nf_max = none\n";

static void particles_that_never_move_keep_their_initial_values(void **state) {
    (void)state;
    assert_true(mean_error(slab, LIST("problem.exact=abs(mu) < 1e-9 ? 0.25 : 0.5")) < 1e-14);
}

static void a_problem_with_no_supply_is_empty(void **state) {
    (void)state;
    assert_true(mean_error(slab, LIST("problem.inflow=0", "matter.scattering=100",
                                      "problem.exact=0")) == 0);
}

static void expect_failure(const char *text, const char *const *overrides, bl_status status,
                           const char *const *parts) {
    test_solve s = try_solve(source_of(text, overrides), MPI_COMM_SELF);
    assert_int_equal(s.status, status);
    expect_message(&s.error, parts);
    end_solve(&s);
}

#define MIRRORS "problem.boundary_z_min=mirror", "problem.boundary_z_max=mirror"

static void problems_with_no_single_steady_state_are_refused(void **state) {
    (void)state;
    expect_failure(slab, LIST(MIRRORS, "matter.scattering=1", "matter.source=1"), BL_BAD_INPUT,
                   LIST("nothing absorbs", "no steady state"));
    expect_failure(slab, LIST(MIRRORS, "problem.species=a,b", "matter.absorption=1 - species"),
                   BL_BAD_INPUT, LIST("at species = 1", "depends on the initial data"));
    expect_failure(slab, LIST("matter.source=1"), BL_BAD_INPUT, LIST("no steady state", "mu = 0"));
}

static void a_solve_that_stalls_says_how_far_it_came(void **state) {
    (void)state;
    expect_failure(spherical, LIST("scheme.tolerance=1e-30", "r.cells=10"), BL_FAILED,
                   LIST("did not converge", "the residual came down to", "1e-30"));
}

static void data_that_depend_on_time_are_refused(void **state) {
    (void)state;
    expect_failure(SPHERE, LIST("matter.absorption=t"), BL_BAD_INPUT,
                   LIST("matter.absorption", "depends on t"));
    expect_failure(SPHERE, LIST("problem.inflow_r_max=t"), BL_BAD_INPUT,
                   LIST("inflow_r_max", "depends on t"));
}

int main(int argc, char **argv) {
    MPI_Init(&argc, &argv);
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(moving_matter_converges_at_the_schemes_order),
        cmocka_unit_test(a_constant_crosses_a_shock_unchanged),
        cmocka_unit_test(iterations_at_most_double_with_the_optical_depth),
        cmocka_unit_test(a_thick_sphere_has_the_diffusion_limit),
        cmocka_unit_test(an_answer_is_a_good_first_guess),
        cmocka_unit_test(the_limiter_keeps_the_redshifted_spectrum),
        cmocka_unit_test(one_bounded_sweep_solves_the_radiating_sphere),
        cmocka_unit_test(particles_that_never_move_keep_their_initial_values),
        cmocka_unit_test(a_problem_with_no_supply_is_empty),
        cmocka_unit_test(problems_with_no_single_steady_state_are_refused),
        cmocka_unit_test(a_solve_that_stalls_says_how_far_it_came),
        cmocka_unit_test(data_that_depend_on_time_are_refused),
    };
    const int failures = cmocka_run_group_tests(tests, NULL, NULL);
    MPI_Finalize();
    return failures;
}
