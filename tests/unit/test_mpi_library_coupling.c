/* bl_transport coupled to a host, through the public header. */
#include "support_library.h"

#include <stdio.h>
#include <unistd.h>

enum { CELLS = 6, NODES = 2 * CELLS, ENERGIES = 4, SPECIES = 2, EACH = ENERGIES * SPECIES };
enum { UNKNOWNS = NODES * 4 * EACH };

static const char deck[] = "[problem]\ngeometry = slab\nt_end = 1\nspecies = a, b\n"
                           "multiplicity = 1, 4\ninitial = (2 + mu) / 4\n"
                           "boundary_z_min = periodic\nboundary_z_max = periodic\n"
                           "[z]\nmin = 0\nmax = 3\ncells = 6\n[mu]\ncells = 2\n"
                           "[energy]\nmin = 0\nmax = 3\ncells = 2\n"
                           "[scheme]\ntolerance = 1e-11\n"
                           "[matter]\nfrom_host = on\nvelocity = 0\n"
                           "[product.m]\nkind = angular_moments\nenergy = 1\nspecies = b\n"
                           "[product.k]\nkind = matter\nenergy = 1\nspecies = b\n";

/* Of f = 1 at rest: the length, the range of mu, the integral of E^2, and the multiplicities. */
static const double volume = 3 * 2 * 9 * 5;

static int rank, ranks;

static bl_transport *start(MPI_Comm comm, const char *const overrides[]) {
    const bl_setup setup = {.deck_text = deck, .overrides = overrides, .files = BL_FILES_NONE};
    bl_transport *transport = NULL;
    assert_done(bl_transport_new(comm, &setup, &transport, &error));
    return transport;
}

static void set_all(bl_transport *transport, bl_matter_key key, double value) {
    double values[CELLS * EACH];
    for (int i = 0; i < CELLS * EACH; i++) values[i] = value;
    assert_done(bl_transport_set_matter(transport, key, values, (int64_t)CELLS * EACH, &error));
}

static bl_accounts balanced_accounts(bl_transport *transport) {
    bl_accounts a = {.size = sizeof a};
    assert_done(bl_transport_accounts(transport, &a, &error));
    const double expected = a.initial + a.inflow - a.outflow + a.from_matter + a.from_host;
    assert_near(a.particles / volume, expected / volume);
    return a;
}

static double sum_of(const double values[], int count) {
    double sum = 0;
    for (int i = 0; i < count; i++) sum += values[i];
    return sum;
}

static double first_value(bl_transport *transport, const char *product, const char *array) {
    bl_data *data = NULL;
    assert_done(bl_transport_product(transport, product, array, &data, &error));
    const double value = data->values[0];
    bl_data_release(data);
    return value;
}

/* Changes all of the matter, with opacities from thin to very thick. */
static void stir(bl_transport *transport, int round) {
    double values[NODES * EACH];
    for (int key = BL_MATTER_ABSORPTION; key <= BL_MATTER_SCATTERING; key++) {
        for (int i = 0; i < NODES * EACH; i++) {
            const double x = sin(1.7 * i * (key + 1) + round);
            values[i] = key == BL_MATTER_EQUILIBRIUM ? x * x : pow(10, 6 * x);
        }
        assert_done(bl_transport_set_matter(transport, (bl_matter_key)key, values,
                                            (int64_t)NODES * EACH, &error));
    }
    for (int i = 0; i < CELLS; i++) values[i] = 0.3 * sin(i + round);
    assert_done(bl_transport_set_velocity(transport, values, CELLS, NULL, 0, &error));
}

static void what_the_matter_gains_the_radiation_loses(void **state) {
    (void)state;
    bl_transport *both[] = {start(MPI_COMM_WORLD, NULL), start(MPI_COMM_SELF, NULL)};
    double gained = 0;
    for (int round = 1; round <= 4; round++) {
        bl_report report[2];
        for (int k = 0; k < 2; k++) {
            stir(both[k], round);
            assert_done(bl_transport_advance(both[k], 0.1 * round, &report[k], &error));
        }
        assert_true(report[0].checksum == report[1].checksum);
        assert_true(report[0].f_min >= 0 && report[0].f_max <= 1);
        double by_cell[CELLS][SPECIES];
        double by_node[NODES][SPECIES];
        const bl_matter_gain gain[] = {{sizeof *gain, CELLS, .particles = *by_cell},
                                       {sizeof *gain, NODES, .particles = *by_node}};
        for (int k = 0; k < 2; k++)
            assert_done(bl_transport_take_exchange(both[k], &gain[k], &error));
        assert_near(by_cell[2][1], by_node[4][1] + by_node[5][1]);
        gained += sum_of(*by_cell, CELLS * SPECIES);
        const bl_accounts accounts = balanced_accounts(both[0]);
        assert_near(accounts.initial, volume / 2);
        assert_near(gained / volume, -accounts.from_matter / volume);
        assert_true(fabs(gained) > 0.1 && fabs(accounts.from_host) > 0.1);
    }
    for (int k = 0; k < 2; k++) assert_done(bl_transport_release(both[k], &error));
}

/* The radiation has J = 1/2 and H = 1/12, and all of it is absorbed. */
static void an_absorber_takes_the_energy_and_the_momentum(void **state) {
    (void)state;
    bl_transport *transport = start(MPI_COMM_WORLD, NULL);
    set_all(transport, BL_MATTER_ABSORPTION, 1e12);
    assert_near(first_value(transport, "k", "absorption"), 1e12);
    assert_done(bl_transport_advance(transport, 0.5, NULL, &error));
    double energy[CELLS][SPECIES];
    double momentum[CELLS][SPECIES];
    const bl_matter_gain gain = {sizeof gain, CELLS, .energy = *energy, .momentum = *momentum};
    assert_done(bl_transport_take_exchange(transport, &gain, &error));
    const double each = 0.5 * 2 * 81 / 4;
    assert_near(energy[3][0], each / 2);
    assert_near(energy[3][1], 4 * each / 2);
    assert_near(momentum[5][0], each / 12);
    assert_done(bl_transport_take_exchange(transport, &gain, &error));
    assert_true(energy[3][0] == 0);
    assert_done(bl_transport_release(transport, &error));
}

/* With f kept, the count is the integral of gamma (1 + v mu) f. */
static void a_new_velocity_is_accounted_for(void **state) {
    (void)state;
    bl_transport *transport = start(MPI_COMM_WORLD, NULL);
    double v[NODES];
    for (int i = 0; i < NODES; i++) v[i] = 0.6;
    assert_done(bl_transport_set_velocity(transport, NULL, 0, v, CELLS + 1, &error));
    assert_near(balanced_accounts(transport).from_host, volume * (1.25 * (0.5 + 0.6 / 12) - 0.5));
    assert_done(bl_transport_set_velocity(transport, v, NODES, NULL, 0, &error));
    assert_done(bl_transport_advance(transport, 0.25, NULL, &error));
    assert_near(balanced_accounts(transport).particles, volume * 1.25 * 0.55);
    assert_near(first_value(transport, "m", "H"), 1.0 / 12);
    assert_done(bl_transport_release(transport, &error));
}

static void the_state_is_read_and_set(void **state) {
    (void)state;
    bl_transport *transport = start(MPI_COMM_WORLD, NULL);
    bl_solver_axis mu = {.size = sizeof mu};
    assert_done(bl_transport_axis(transport, "mu", &mu, &error));
    double f[CELLS][2][2][SPECIES][2][2][2];
    double *flat = (double *)f;
    assert_done(bl_transport_get_state(transport, flat, UNKNOWNS, &error));
    assert_near(f[5][1][0][1][0][1][0], (2 + mu.points[3]) / 4);
    assert_near(f[0][0][1][0][1][1][1], (2 + mu.points[1]) / 4);

    flat[UNKNOWNS - 1] = 1.5;
    assert_refused(bl_transport_set_state(transport, flat, UNKNOWNS, &error), "1.5 at z = 2.89");
    assert_refused(bl_transport_set_state(transport, flat, 5, &error), "length is 5");
    assert_near(first_value(transport, "m", "J"), 0.5);

    int64_t own = 8;
    const char *const names[] = {"z", "mu", "energy", "species"};
    for (int a = 0; a < 4; a++) {
        bl_solver_axis axis = {.size = sizeof axis};
        assert_done(bl_transport_axis(transport, names[a], &axis, &error));
        own *= axis.count;
    }
    assert_done(bl_transport_get_state(transport, flat, own, &error));
    for (int i = 0; i < own; i++) flat[i] /= 2;
    assert_done(bl_transport_set_state(transport, flat, own, &error));
    assert_near(first_value(transport, "m", "H"), 1.0 / 24);
    assert_near(balanced_accounts(transport).from_host, -volume / 4);
    assert_done(bl_transport_release(transport, &error));
}

static void a_solve_follows_the_hosts_matter(void **state) {
    (void)state;
    const char *const modes[] = {"problem.mode=evolve", "problem.mode=steady"};
    for (int m = 0; m < 2; m++) {
        bl_transport *transport = start(MPI_COMM_WORLD, (const char *[]){modes[m], NULL});
        bl_solve_report report = {.size = sizeof report};
        assert_int_not_equal(bl_transport_solve(transport, 1, &report, &error), BL_OK);
        assert_near(first_value(transport, "m", "H"), 1.0 / 12);
        set_all(transport, BL_MATTER_ABSORPTION, 3);
        for (int k = 1; k <= 2; k++) {
            set_all(transport, BL_MATTER_EQUILIBRIUM, 0.125 * k);
            assert_done(bl_transport_solve(transport, k, &report, &error));
            assert_true(report.iterations > 0 && report.residual <= 1e-11);
            assert_true(fabs(first_value(transport, "m", "J") - 0.125 * k) < 1e-9);
            assert_true(balanced_accounts(transport).time == k);
        }
        assert_done(bl_transport_advance(transport, 2.5, NULL, &error));
        assert_true(fabs(balanced_accounts(transport).particles / volume - 0.25) < 1e-9);
        assert_refused(bl_transport_solve(transport, 1, NULL, &error), "cannot go from t = 2.5");
        assert_done(bl_transport_release(transport, &error));
    }
}

static void go_on_from_a_checkpoint(const char *mode) {
    const char *const overrides[] = {mode, NULL};
    char path[64];
    snprintf(path, sizeof path, "coupling_%d.h5", (int)getpid());
    MPI_Bcast(path, sizeof path, MPI_CHAR, 0, MPI_COMM_WORLD);
    bl_transport *both[] = {start(MPI_COMM_WORLD, overrides), start(MPI_COMM_SELF, overrides)};
    stir(both[0], 1);
    assert_done(bl_transport_advance(both[0], 0.25, NULL, &error));
    assert_done(bl_transport_write_checkpoint(both[0], rank == 0 ? path : NULL, &error));
    assert_refused(bl_transport_load_checkpoint(both[0], "absent.h5", &error), "absent.h5");
    assert_done(bl_transport_advance(both[1], 0.4, NULL, &error));
    stir(both[1], 1);
    assert_done(bl_transport_load_checkpoint(both[1], path, &error));
    bl_report report[2];
    for (int k = 0; k < 2; k++) {
        assert_done(bl_transport_advance(both[k], 0.5, &report[k], &error));
        balanced_accounts(both[k]);
        assert_done(bl_transport_release(both[k], &error));
    }
    assert_true(report[0].checksum == report[1].checksum && report[0].steps == report[1].steps);
    MPI_Barrier(MPI_COMM_WORLD);
    if (rank == 0) assert_int_equal(unlink(path), 0);
}

static void a_checkpoint_goes_on_to_the_same_bits(void **state) {
    (void)state;
    go_on_from_a_checkpoint("problem.mode=evolve");
    go_on_from_a_checkpoint("problem.mode=steady");
}

static void bad_matter_is_refused_and_changes_nothing(void **state) {
    (void)state;
    bl_transport *t = start(MPI_COMM_WORLD, NULL);
    const int64_t length = (int64_t)CELLS * EACH;
    const bool last = rank == ranks - 1;
    double x[CELLS * EACH] = {-1};
    assert_refused(bl_transport_set_matter(t, BL_MATTER_ABSORPTION, x, length, &error), "negative");
    assert_refused(bl_transport_set_matter(t, BL_MATTER_SOURCE, x, length, &error), "f_max = none");
    assert_refused(bl_transport_set_matter(t, (bl_matter_key)4, x, length, &error), "key is 4");
    assert_refused(bl_transport_set_matter(t, BL_MATTER_SOURCE, x, length - last, &error),
                   "must be 96 for the nodes of space or 48 for its cells");
    assert_refused(bl_transport_set_velocity(t, x, CELLS, NULL, 0, &error), "values[0] is -1");
    assert_refused(bl_transport_set_velocity(t, NULL, 0, x, CELLS, &error), "6 cells have 7");
    x[0] = 0.5;
    assert_refused(bl_transport_set_velocity(t, NULL, 0, x, CELLS + 1, &error), "periodic");
    x[0] = last;
    if (ranks > 1)
        assert_refused(bl_transport_set_matter(t, BL_MATTER_SCATTERING, x, length, &error),
                       "not those of rank 0");
    const bl_matter_gain gain = {sizeof gain, 5, .particles = x};
    assert_refused(bl_transport_take_exchange(t, &gain, &error), "gain->places is 5");
    assert_refused(bl_transport_accounts(t, &(bl_accounts){0}, &error), "sizeof");
    assert_refused(bl_transport_axis(t, "r", NULL, &error), "it has z, mu, energy, species");
    assert_done(bl_transport_advance(t, 0.25, NULL, &error));
    assert_near(first_value(t, "m", "H"), 1.0 / 12);
    assert_done(bl_transport_release(t, &error));

    t = start(MPI_COMM_WORLD,
              (const char *[]){"matter.from_host=off", "matter.absorption=1", NULL});
    x[0] = 0;
    assert_refused(bl_transport_set_matter(t, BL_MATTER_SOURCE, x, length, &error), "from_host");
    assert_refused(bl_transport_set_velocity(t, x, CELLS, NULL, 0, &error), "from_host");
    assert_refused(bl_transport_take_exchange(t, &gain, &error), "from_host");
    assert_done(bl_transport_release(t, &error));
}

int main(int argc, char **argv) {
    MPI_Init(&argc, &argv);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    MPI_Comm_size(MPI_COMM_WORLD, &ranks);
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(what_the_matter_gains_the_radiation_loses),
        cmocka_unit_test(an_absorber_takes_the_energy_and_the_momentum),
        cmocka_unit_test(a_new_velocity_is_accounted_for),
        cmocka_unit_test(the_state_is_read_and_set),
        cmocka_unit_test(a_solve_follows_the_hosts_matter),
        cmocka_unit_test(a_checkpoint_goes_on_to_the_same_bits),
        cmocka_unit_test(bad_matter_is_refused_and_changes_nothing),
    };
    const int failed = cmocka_run_group_tests(tests, NULL, NULL);
    MPI_Finalize();
    return failed;
}
