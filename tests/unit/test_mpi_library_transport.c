/* bl_transport, through the public header. */
#include "support_library.h"

static const char deck[] = "[problem]\ngeometry = spherical\nt_end = 0.6\n"
                           "initial = 0\ninflow = 0\ninflow_r_min = 1\n"
                           "[r]\nmin = 1\nmax = 3\ncells = 12\n[mu]\ncells = 10\n"
                           "[output]\ninterval = 0.2\n"
                           "[product.map]\nkind = limiter\nkeep = r\n"
                           "[product.m]\nkind = angular_moments\n";

static bl_transport *start(MPI_Comm comm, const char *override) {
    const bl_setup setup = {
        .deck_text = deck, .overrides = (const char *[]){override, NULL}, .files = BL_FILES_NONE};
    bl_transport *transport = NULL;
    assert_done(bl_transport_new(comm, &setup, &transport, &error));
    return transport;
}

/* int J r^2 dr, twice over for the range of mu. */
static double particles_in(const bl_data *j) {
    double sum = 0;
    for (int i = 0; i < j->cells[0]; i++)
        sum += 2 * j->values[i] * (pow(j->edges[0][i + 1], 3) - pow(j->edges[0][i], 3)) / 3;
    return sum;
}

/* The sphere sends out int mu dmu = 1/2 in a unit of time, and none of it has yet left. */
static void the_sphere_fills_at_its_rate_at_any_time(void **state) {
    (void)state;
    bl_transport *transport = start(MPI_COMM_WORLD, NULL);
    const double times[] = {0, 0.05, 0.05, 0.2, 3 * 0.2, 0.7};
    for (size_t k = 0; k < sizeof times / sizeof *times; k++) {
        bl_report report;
        bl_data *j = NULL;
        assert_done(bl_transport_advance(transport, times[k], &report, &error));
        assert_done(bl_transport_product(transport, "m", "J", &j, &error));
        assert_true(report.time == times[k] && j->time == times[k] && report.t_end == 0.6);
        assert_true(report.f_min == 0 && report.f_max <= 1);
        assert_near(report.inflow, times[k] / 2);
        assert_near(report.particles, times[k] / 2 - report.outflow);
        assert_near(particles_in(j), report.particles);
        bl_data_release(j);
    }
    assert_done(bl_transport_release(transport, &error));
}

static void neither_ranks_nor_fetches_nor_another_object_change_a_run(void **state) {
    (void)state;
    bl_transport *both[2] = {start(MPI_COMM_WORLD, NULL), start(MPI_COMM_SELF, NULL)};
    bl_report report[2];
    bl_data *map[2] = {0};
    for (int k = 0; k < 2; k++) assert_done(bl_transport_advance(both[k], 0.3, NULL, &error));
    assert_done(bl_transport_product(both[0], "map", "fraction", &map[0], &error));
    bl_data_release(map[0]);
    for (int k = 0; k < 2; k++) {
        assert_done(bl_transport_advance(both[k], 0.4, &report[k], &error));
        assert_done(bl_transport_product(both[k], "map", "fraction", &map[k], &error));
    }
    assert_int_equal(report[0].checksum, report[1].checksum);
    assert_true(map[0]->values[1] > 0);
    assert_memory_equal(map[0]->values, map[1]->values, 12 * sizeof(double));
    for (int k = 0; k < 2; k++) {
        bl_data_release(map[k]);
        assert_done(bl_transport_release(both[k], &error));
    }
}

static void bad_arguments_are_refused(void **state) {
    (void)state;
    bl_transport *transport = NULL;
    bl_setup setup = {.deck_text = deck, .files = BL_FILES_CONTINUE};
    assert_refused(bl_transport_new(MPI_COMM_WORLD, &setup, &transport, &error), "bl_output only");
    setup.files = BL_FILES_NONE;
    setup.overrides = (const char *[]){"problem.initial=2", NULL};
    assert_refused(bl_transport_new(MPI_COMM_WORLD, &setup, &transport, &error), "problem.initial");
    assert_refused(bl_transport_advance(transport, 1, NULL, &error), "transport is NULL");

    transport = start(MPI_COMM_WORLD, NULL);
    assert_done(bl_transport_advance(transport, 0.1, NULL, &error));
    const double times[] = {0.05, NAN, INFINITY, 1e300};
    for (int k = 0; k < 4; k++)
        assert_refused(bl_transport_advance(transport, times[k], NULL, &error), "cannot advance");
    assert_done(bl_transport_advance(transport, 0.2, NULL, &error));
    assert_done(bl_transport_release(transport, &error));
}

static void a_failure_of_the_solver_stands(void **state) {
    (void)state;
    bl_transport *transport = start(MPI_COMM_WORLD, "problem.inflow_r_min=sqrt(0.1 - t)");
    bl_data *j = NULL;
    assert_outcome(bl_transport_advance(transport, 0.4, NULL, &error), BL_FAILED, "inflow_r_min");
    assert_outcome(bl_transport_advance(transport, 0.5, NULL, &error), BL_FAILED, "inflow_r_min");
    assert_outcome(bl_transport_product(transport, "m", "J", &j, &error), BL_FAILED,
                   "inflow_r_min");
    assert_null(j);
    assert_done(bl_transport_release(transport, &error));
}

int main(int argc, char **argv) {
    MPI_Init(&argc, &argv);
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_sphere_fills_at_its_rate_at_any_time),
        cmocka_unit_test(neither_ranks_nor_fetches_nor_another_object_change_a_run),
        cmocka_unit_test(bad_arguments_are_refused),
        cmocka_unit_test(a_failure_of_the_solver_stands)};
    const int failed = cmocka_run_group_tests(tests, NULL, NULL);
    MPI_Finalize();
    return failed;
}
