/* A crossing on a host's discrete ordinates is a sum over them, with the host's weights. */
#include "support_library.h"

enum { CELLS = 2, DIRECTIONS = 6, GROUPS = 3 };

static const double directions[DIRECTIONS][3] = {{1, 0, 0},  {-1, 0, 0}, {0, 1, 0},
                                                 {0, -1, 0}, {0, 0, 1},  {0, 0, -1}};

/* The first species exceeds the second by (cell + 1) / 8 along +x, and falls short by 1 / 16 along
 * -z. The ranks share the energies, so none of them can see a sign alone. */
static void a_crossing_sums_the_hosts_directions(void **state) {
    (void)state;
    int rank = 0;
    int ranks = 1;
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    MPI_Comm_size(MPI_COMM_WORLD, &ranks);
    const int first = GROUPS * rank / ranks;
    const size_t size = sizeof(bl_host_axis);
    const bl_host_axis axes[] = {{size, "energy", GROUPS, .ordinates = (double[]){1, 2, 3},
                                  .weights = (double[]){4, 1, 1}, .first = first,
                                  .count = GROUPS * (rank + 1) / ranks - first},
                                 {size, "x", CELLS, .edges = (double[]){0, 1, 2}},
                                 {size, "species", .cells = 2},
                                 {size, "direction", DIRECTIONS, .ordinates = *directions,
                                  .weights = (double[]){2, 2, 1, 1, 1, 1}}};
    double f[GROUPS][CELLS][2][DIRECTIONS] = {{{{0}}}};
    for (int group = 0; group < GROUPS; group++)
        for (int cell = 0; cell < CELLS; cell++) {
            f[group][cell][0][0] = (cell + 1) / 8.0;
            f[group][cell][1][5] = 1 / 16.0;
            /* These two cancel in the sum over energy. */
            if (group < 2) f[group][cell][group][2] = 0.5;
        }
    const bl_setup setup = {.deck_text = "[problem]\nspecies = a, b\n"
                                         "[product.c]\nkind = crossing\nbetween = a, b\n",
                            .files = BL_FILES_NONE};
    bl_output *output = NULL;
    assert_done(bl_output_new_on(MPI_COMM_WORLD, &setup, "cartesian", 4, axes, &output, &error));
    assert_done(bl_output_frame(output, (double *)f[first], 0, 0, NULL, &error));

    /* The sum of E^2 dE is 17, and the weights of the directions add up to 8. */
    const struct {
        const char *name;
        double values[CELLS];
    } arrays[] = {{"positive", {17.0 / 16, 17.0 / 8}},
                  {"negative", {17.0 / 64, 17.0 / 64}},
                  {"depth", {1.0 / 4, 1.0 / 8}}};
    for (size_t k = 0; k < sizeof arrays / sizeof *arrays; k++) {
        bl_data *data = NULL;
        assert_done(bl_output_product(output, "c", arrays[k].name, &data, &error));
        for (int cell = 0; cell < CELLS; cell++)
            assert_near(data->values[cell], arrays[k].values[cell]);
        bl_data_release(data);
    }
    assert_done(bl_output_release(output, &error));
}

int main(int argc, char **argv) {
    MPI_Init(&argc, &argv);
    const struct CMUnitTest tests[] = {cmocka_unit_test(a_crossing_sums_the_hosts_directions)};
    const int failed = cmocka_run_group_tests(tests, NULL, NULL);
    MPI_Finalize();
    return failed;
}
