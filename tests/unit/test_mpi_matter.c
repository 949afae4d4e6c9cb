/* Collisions and a host's calls, against closed forms, on any number of ranks. */
#include "base/collective.h"
#include "grid/census.h"
#include "support_solver.h"

#include <math.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <cmocka.h>

static test_run BL_PRINTF(2) start(const char *kernel, const char *format, ...) {
    test_problem problem = {0};
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(problem.text, sizeof problem.text, format, arguments);
    va_end(arguments);
    return start_run(&problem, MPI_COMM_WORLD, kernel);
}

static const char BOX[] = "[problem]\ngeometry = slab\nt_end = 1\nboundary_z_min = periodic\n"
                          "boundary_z_max = periodic\n[z]\nmin = 0\nmax = 1\ncells = 6\n";

/* At degree 0 a step is one of backward Euler. J relaxes by absorption alone, and the part of f
 * that is odd in mu by both opacities. The cells' centres are at mu = -1/2 and 1/2. */
static void a_uniform_box_relaxes_as_backward_euler_says(void **state) {
    (void)state;
    for (int power = -2; power <= 12; power += 2) {
        const double scattering = pow(10, power);
        test_run run = start(NULL,
                             "%s[mu]\ncells = 2\n[scheme]\ndegree = 0\n[problem]\n"
                             "initial = 0.5 + 0.4 * mu\n[matter]\nabsorption = 3\n"
                             "equilibrium = 0.9\nscattering = %g\n",
                             BOX, scattering);
        take_steps(&run, 5, 1);
        const double dt = run.time / 5;
        const double mean = 0.9 - 0.4 / pow(1 + 3 * dt, 5);
        const double odd = 0.2 / pow(1 + (3 + scattering) * dt, 5);
        const bl_census census = bl_field_census(run.field);
        assert_true(fabs(census.max - (mean + odd)) < 1e-15 &&
                    fabs(census.min - (mean - odd)) < 1e-15);
        assert_true(fabs(bl_solver_totals(run.solver).from_matter - 2 * (mean - 0.5)) < 1e-15);
        end_run(&run);
    }
}

/* A step takes the coefficients at its end. In the first two nothing absorbs, and the equilibrium
 * is 0 / 0. In the sixth the opacity is negative. */
static void coefficients_follow_the_time_until_one_goes_bad(void **state) {
    (void)state;
    test_run run = start(NULL,
                         "%s[mu]\ncells = 2\n[scheme]\ndegree = 0\n[problem]\ninitial = 0.5\n"
                         "[define]\non = t > 0.025\n[matter]\n"
                         "absorption = on * (55 - 1000 * t) * (z < 2)\n"
                         "equilibrium = on * (0.9 - t) / on\n",
                         BOX);
    bl_error error;
    double f = 0.5;
    for (int step = 1; step <= 5; step++) {
        const double t = 0.01 * step;
        const double depth = step > 2 ? 0.01 * (55 - 1000 * t) : 0;
        f = (f + depth * (0.9 - t)) / (1 + depth);
        bl_solver_step(run.solver, t - 0.01, 0.01);
        assert_int_equal(bl_solver_status(run.solver, &error), BL_OK);
        const bl_census census = bl_field_census(run.field);
        assert_true(fabs(census.min - f) < 1e-15 && fabs(census.max - f) < 1e-15);
    }
    bl_solver_step(run.solver, 0.05, 0.01);
    assert_int_equal(bl_agree(MPI_COMM_WORLD, bl_solver_status(run.solver, &error), &error),
                     BL_FAILED);
    assert_non_null(strstr(error.message, "at z = 0.0833333, t = 0.06, but an opacity cannot"));
    end_run(&run);
}

static void the_step_is_the_same_at_any_opacity(void **state) {
    (void)state;
    double dt[2];
    for (int k = 0; k < 2; k++) {
        test_run run = start(NULL, "%s[mu]\ncells = 4\n%s", BOX,
                             k ? "[matter]\nabsorption = 1e12\nscattering = 1e12\n" : "");
        dt[k] = bl_solver_get_plan(run.solver)->dt;
        end_run(&run);
    }
    assert_true(dt[0] == dt[1]);
}

/* With coarse angles one line of nodes is much faster than its cell. A wave that comes round again
 * would grow at a step that suited only the cell. */
static void a_periodic_wave_does_not_grow_on_coarse_angles(void **state) {
    (void)state;
    static const char *const grids[] = {
        "geometry = slab\n",
        "geometry = axial\n[r]\nmin = 100\nmax = 200\ncells = 1\n[phi]\ncells = 1\n"};
    for (int k = 0; k < 6; k++) {
        test_run run = start(NULL,
                             "[z]\nmin = 0\nmax = 1\ncells = 12\n[mu]\ncells = 2\n[scheme]\n"
                             "limiter = off\ndegree = %d\n[problem]\nt_end = 1\ninitial = z < 0.3\n"
                             "boundary_z_min = periodic\nboundary_z_max = periodic\n%s",
                             1 + k / 2, grids[k % 2]);
        take_steps(&run, 600, 1);
        assert_true(bl_solver_totals(run.solver).f_max < 1.6);
        end_run(&run);
    }
}

/* Uniform motion of the matter changes nothing in its own frame: an isotropic f stays so, and
 * relaxes to the equilibrium. Its particles number lorentz times as many for a static observer. */
static void moving_matter_brings_f_to_its_equilibrium(void **state) {
    (void)state;
    test_run run = start(NULL,
                         "%s[mu]\ncells = 3\n[energy]\nmin = 0\nmax = 1\ncells = 3\n[matter]\n"
                         "velocity = 0.6\nabsorption = 1e9\nequilibrium = 0.25\n",
                         BOX);
    take_steps(&run, 3, 1);
    const bl_totals totals = bl_solver_totals(run.solver);
    const double lorentz = 1.25;
    assert_true(fabs(totals.from_matter - lorentz * 0.25 * 2 / 3) < 1e-14);
    assert_true(fabs(totals.energy_from_matter / bl_field_census(run.field).energy - 1) < 1e-14);
    end_run(&run);
}

static const char *const HOSTS[] = {
    "geometry = spherical\n[matter]\nvelocity = 0.2 * sin(3 * r)\n",
    "geometry = spherical_gr\n[metric]\nmass = 0.3\n",
    "geometry = axial\n[z]\nmin = 0\nmax = 1\ncells = 2\n[phi]\ncells = 3\n"};

static test_run start_host(const char *kernel, const char *geometry) {
    test_run run = start(kernel,
                         "[r]\nmin = 1\nmax = 2\ncells = 9\n[mu]\ncells = 3\n[energy]\nmin = 1\n"
                         "max = 2\ncells = 3\n[matter]\nfrom_host = on\n[problem]\nt_end = 1\n"
                         "species = a, b\ninitial = (1 + sin(5 * r + 2 * mu)) / 2\n%s",
                         geometry);
    const bl_index points = bl_matter_points(run.domain->grid);
    double *values = calloc((size_t)points, sizeof *values);
    bl_error error;
    for (int k = BL_ABSORPTION; k <= BL_SCATTERING; k++) {
        for (bl_index p = 0; p < points; p++)
            values[p] = (k == BL_EQUILIBRIUM ? 1 : 30) * pow(sin((double)p + k), 2);
        assert_int_equal(bl_matter_set(run.domain->matter, k, values, &error), BL_OK);
    }
    values[points - 1] = -1;
    assert_int_equal(bl_matter_set(run.domain->matter, BL_ABSORPTION, values, &error),
                     BL_BAD_INPUT);
    assert_non_null(strstr(error.message, "species = 1"));
    free(values);
    return run;
}

/* [3][points]: the particles, and their two moments. */
static double *take_exchange(const test_run *run) {
    const bl_index points = bl_matter_points(run->domain->grid);
    double *exchange = calloc(3 * (size_t)points, sizeof *exchange);
    bl_error error;
    assert_int_equal(bl_solver_take_exchange(run->solver, exchange,
                                             (double *[]){exchange + points, exchange + 2 * points},
                                             &error),
                     BL_OK);
    return exchange;
}

static void a_host_reads_back_the_exchange_that_the_reference_makes(void **state) {
    (void)state;
    for (size_t g = 0; g < sizeof HOSTS / sizeof *HOSTS; g++) {
        test_run runs[2] = {start_host(NULL, HOSTS[g]), start_host("reference", HOSTS[g])};
        const bl_index points = bl_matter_points(runs[0].domain->grid);
        for (int round = 0; round < 2; round++) {
            const double before = bl_solver_totals(runs[0].solver).from_matter;
            double *exchange[2];
            for (int k = 0; k < 2; k++) {
                take_steps(&runs[k], 1, 1);
                exchange[k] = take_exchange(&runs[k]);
            }
            double sum = 0;
            double largest[3] = {0};
            for (bl_index p = 0; p < 3 * points; p++) {
                if (p < points) sum += exchange[0][p];
                largest[p / points] = fmax(largest[p / points], fabs(exchange[1][p]));
                assert_true(fabs(exchange[0][p] - exchange[1][p]) < 1e-12 * largest[0] + 1e-16);
            }
            assert_true(largest[1] > 0 && (largest[2] > 0) == (g == 2));
            assert_true(fabs(bl_solver_totals(runs[0].solver).from_matter - before - sum) < 1e-13);
            free(exchange[0]);
            free(exchange[1]);
        }
        end_run(&runs[0]);
        end_run(&runs[1]);
    }
}

static void a_velocity_that_a_host_sets_acts_as_the_decks_would(void **state) {
    (void)state;
    test_run given = start_host(NULL, HOSTS[0]);
    test_run set = start_host(NULL, "geometry = spherical\n[matter]\nvelocity = 0\n");
    bl_error error;
    assert_int_equal(bl_domain_set_velocity(set.domain, given.domain->grid->velocity,
                                            given.domain->edge_velocity, &error),
                     BL_OK);
    assert_int_equal(bl_solver_refresh(set.solver, &error), BL_OK);
    assert_int_equal(bl_solver_start(set.solver, &error), BL_OK);
    take_steps(&given, 3, 1);
    take_steps(&set, 3, 1);
    assert_true(bl_field_checksum(given.field) == bl_field_checksum(set.field));
    end_run(&given);
    end_run(&set);
}

static void a_state_outside_the_bounds_is_refused_on_every_rank(void **state) {
    (void)state;
    test_run run = start(NULL, "%s[mu]\ncells = 2\n", BOX);
    bl_error error;
    assert_int_equal(bl_solver_adopt(run.solver, 0, &error), BL_OK);
    if (bl_rank(MPI_COMM_WORLD) == 0) *bl_field_cursor(run.field).values = 1.5;
    assert_int_equal(bl_solver_adopt(run.solver, 0, &error), BL_BAD_INPUT);
    assert_non_null(strstr(error.message, "f is 1.5 at z = "));
    end_run(&run);
}

int main(int argc, char **argv) {
    MPI_Init(&argc, &argv);
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_uniform_box_relaxes_as_backward_euler_says),
        cmocka_unit_test(coefficients_follow_the_time_until_one_goes_bad),
        cmocka_unit_test(the_step_is_the_same_at_any_opacity),
        cmocka_unit_test(a_periodic_wave_does_not_grow_on_coarse_angles),
        cmocka_unit_test(moving_matter_brings_f_to_its_equilibrium),
        cmocka_unit_test(a_host_reads_back_the_exchange_that_the_reference_makes),
        cmocka_unit_test(a_velocity_that_a_host_sets_acts_as_the_decks_would),
        cmocka_unit_test(a_state_outside_the_bounds_is_refused_on_every_rank),
    };
    const int failures = cmocka_run_group_tests(tests, NULL, NULL);
    if (failures) MPI_Abort(MPI_COMM_WORLD, 1);
    MPI_Finalize();
    return 0;
}
