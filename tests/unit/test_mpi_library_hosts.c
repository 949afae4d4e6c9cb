/* bl_output_new_on: hosts' grids of up to seven axes, through the public header. */
#include "support_library.h"

#include <stdio.h>
#include <stdlib.h>

static int rank, ranks;

/* Symmetric about 0, as Gauss-Legendre rules on [-1, 1]. */
static const double gauss_2[] = {-0.57735026918962576, 0.57735026918962576};
static const double ones[] = {1, 1, 1, 1, 1, 1, 1, 1};
static const double four_phi[] = {M_PI / 4, 3 * M_PI / 4, 5 * M_PI / 4, 7 * M_PI / 4};
static const double unit_edges[] = {0.5, 1, 2, 2.5};

static bl_host_axis cells_of(const char *name, int cells, const double *edges, int degree) {
    return (bl_host_axis){sizeof(bl_host_axis), name, cells, degree, .edges = edges};
}

static bl_host_axis ordinates_of(const char *name, int count, const double *ordinates) {
    return (bl_host_axis){sizeof(bl_host_axis), name, count, .ordinates = ordinates,
                          .weights = ones};
}

static bl_host_axis shared_out(bl_host_axis axis) {
    axis.first = axis.cells * rank / ranks;
    axis.count = axis.cells * (rank + 1) / ranks - axis.first;
    return axis;
}

/* f of the coordinates along the axes as listed; along a list, of the entry's number. */
typedef double distribution(const double x[]);

static double coordinate(const bl_host_axis *axis, int cell, int node) {
    if (!axis->edges) return axis->ordinates && *axis->name != 'd' ? axis->ordinates[cell] : cell;
    const double width = axis->edges[cell + 1] - axis->edges[cell];
    return axis->edges[cell] + width * (1 + (axis->degree ? gauss_2[node] : 0)) / 2;
}

/* Takes a frame of a dense array. The first axis must be shared out. */
static bl_output *frame_of(const char *coordinates, int n, const bl_host_axis axes[],
                           const char *deck, distribution *f) {
    int extent[14];
    size_t size = 1;
    for (int k = 0; k < 2 * n; k++) {
        const bl_host_axis *axis = &axes[k % n];
        const bool shared = k == 0;
        extent[k] = k >= n ? axis->degree + 1 : shared ? axis->count : axis->cells;
        size *= (size_t)extent[k];
    }
    double *values = calloc(size + 1, sizeof *values);
    assert_non_null(values);
    for (size_t at = 0; at < size; at++) {
        int index[14] = {0};
        double x[7] = {0};
        size_t rest = at;
        for (int k = 2 * n - 1; k >= 0; rest /= (size_t)extent[k--])
            index[k] = (int)(rest % (size_t)extent[k]);
        for (int a = 0; a < n; a++)
            x[a] = coordinate(&axes[a], axes[a].first + index[a], index[n + a]);
        values[at] = f(x);
    }
    const bl_setup setup = {.deck_text = deck, .files = BL_FILES_NONE};
    bl_output *output = NULL;
    assert_done(bl_output_new_on(MPI_COMM_WORLD, &setup, coordinates, n, axes, &output, &error));
    assert_done(bl_output_frame(output, values, 0, 0, NULL, &error));
    free(values);
    return output;
}

static double value_of(bl_output *output, const char *product, const char *array, int at) {
    bl_data *data = NULL;
    assert_done(bl_output_product(output, product, array, &data, &error));
    const double value = data->values[at];
    bl_data_release(data);
    return value;
}

static const char moments[] = "[product.m]\nkind = angular_moments\n";

/* With mu and phi as the last two of five axes: H is (0.3, 0.2, 0.1) / 3 along the polar axis,
 * along phi = 0 and along phi = pi / 2. */
static double drifting(const double x[]) {
    const double s = sqrt(1 - x[3] * x[3]);
    return 1 + 0.3 * x[3] + 0.2 * s * cos(x[4]) + 0.1 * s * sin(x[4]);
}

static void each_coordinate_system_has_its_frame(void **state) {
    (void)state;
    const struct {
        const char *coordinates, *axis[3];
        double h[3];
    } cases[] = {{"cartesian", {"x", "y", "z"}, {0.2, 0.1, 0.3}},
                 {"cylindrical", {"r", "z", "azimuth"}, {0.2, 0.3, 0.1}},
                 {"spherical", {"r", "theta", "azimuth"}, {0.3, 0.2, 0.1}}};
    for (size_t c = 0; c < sizeof cases / sizeof *cases; c++) {
        const bl_host_axis axes[] = {shared_out(cells_of(cases[c].axis[2], 2, unit_edges, 0)),
                                     cells_of(cases[c].axis[0], 3, unit_edges, 1),
                                     cells_of(cases[c].axis[1], 1, unit_edges, 0),
                                     ordinates_of("mu", 2, gauss_2),
                                     ordinates_of("phi", 4, four_phi)};
        bl_output *output = frame_of(cases[c].coordinates, 5, axes, moments, drifting);
        assert_near(value_of(output, "m", "J", 5), 1);
        assert_near(value_of(output, "m", "flux_factor", 5), sqrt(0.14) / 3);
        for (int k = 0; k < 3; k++) {
            char name[32];
            snprintf(name, sizeof name, "H_%s", cases[c].axis[k]);
            assert_near(value_of(output, "m", name, 4), cases[c].h[k] / 3);
            assert_near(value_of(output, "m", "H", 3 * 4 + k), cases[c].h[k] / 3);
            snprintf(name, sizeof name, "K_%s%s", cases[c].axis[k], cases[c].axis[k]);
            assert_near(value_of(output, "m", name, 0), 1.0 / 3);
        }
        assert_done(bl_output_release(output, &error));
    }
}

/* Axes: r, theta, azimuth, mu, phi, energy, species. */
static double linear_in_each(const double x[]) {
    return x[0] * x[1] * x[2] * (1 + x[3]) * x[4] * x[5] * (1 + x[6]);
}

static void seven_axes_of_nodes_have_their_true_volumes(void **state) {
    (void)state;
    const bl_host_axis axes[] = {shared_out(cells_of("r", 3, unit_edges, 1)),
                                 cells_of("theta", 1, (double[]){0, M_PI / 2}, 1),
                                 cells_of("azimuth", 1, (double[]){0, 4}, 1),
                                 cells_of("mu", 2, (double[]){-1, 0.5, 1}, 1),
                                 cells_of("phi", 2, (double[]){0, 1, 2 * M_PI}, 1),
                                 cells_of("energy", 2, (double[]){0, 0.5, 2}, 1),
                                 cells_of("species", 2, NULL, 0)};
    bl_output *output = frame_of("spherical", 7, axes,
                                 "[problem]\nspecies = a, b\nmultiplicity = 1, 4\n"
                                 "[product.e]\nkind = energy_moments\n"
                                 "[product.all]\nkind = energy_moments\nover = species\n",
                                 linear_in_each);
    /* The means of r over [1, 2], of theta with the weight sin(theta), and of the other angles. */
    const double j = (15.0 / 4) / (7.0 / 3) * 1 * 2 * M_PI;
    assert_near(value_of(output, "e", "number_density_a", 1), 2 * j * 16 / 4);
    assert_near(value_of(output, "e", "energy_flux_r_b", 1), 2 * (2 * j / 3) * 32 / 5);
    assert_near(value_of(output, "all", "energy_density", 1), 2 * (9 * j) * 32 / 5);
    assert_done(bl_output_release(output, &error));
}

/* Half of the corners of a cube, with the azimuthal component above 0. */
#define C 0.57735026918962576
static const double half_cube[4][3] = {{C, C, C}, {C, -C, C}, {-C, C, C}, {-C, -C, C}};

/* Axes: r, z, direction, energy. */
static double along_the_list(const double x[]) {
    const double *n = half_cube[(int)x[2]];
    return (1 + 0.6 * n[0] - 0.3 * n[1]) / x[3];
}

static void a_list_on_half_of_the_sky_stands_for_its_mirror_image(void **state) {
    (void)state;
    const bl_host_axis axes[] = {
        shared_out(cells_of("r", 3, unit_edges, 0)), cells_of("z", 2, unit_edges, 1),
        ordinates_of("direction", 4, *half_cube), ordinates_of("energy", 2, (double[]){2, 3})};
    bl_output *output = frame_of("cylindrical", 4, axes,
                                 "[product.e]\nkind = energy_moments\n"
                                 "[product.f]\nkind = slice\ndirection = 1\nenergy = 3\n"
                                 "[product.c]\nkind = closures\nenergy = 2\n"
                                 "[product.up]\nkind = integral\nover = direction\nenergy = 2\n"
                                 "weight = mu > 0 && phi < pi / 2\n",
                                 along_the_list);
    assert_near(value_of(output, "e", "number_density", 0), 2 * (2 + 3));
    assert_near(value_of(output, "e", "energy_flux", 0), 2 * (4 + 9) * 0.2);
    assert_near(value_of(output, "e", "energy_flux", 1), 2 * (4 + 9) * -0.1);
    assert_near(value_of(output, "e", "energy_flux", 2), 0);
    assert_near(value_of(output, "f", "f", 5), (1 + 0.9 * C) / 3);
    assert_near(value_of(output, "c", "eddington_factor", 2), 1.0 / 3);
    assert_near(value_of(output, "up", "integral", 3), M_PI / 2 * (1 + 0.3 * C) / 2);
    assert_done(bl_output_release(output, &error));
}

/* Axes: r, mu, energy. */
static double outward(const double x[]) {
    return (1 + x[1]) / 4;
}

static void one_angle_gives_the_arrays_of_spherical_symmetry(void **state) {
    (void)state;
    const bl_host_axis axes[] = {shared_out(cells_of("r", 3, unit_edges, 1)),
                                 ordinates_of("mu", 2, gauss_2),
                                 cells_of("energy", 2, (double[]){0, 1, 2}, 0)};
    bl_output *output = frame_of("spherical", 3, axes,
                                 "[matter]\nabsorption = 2\nscattering = 1\nequilibrium = 1\n"
                                 "[product.e]\nkind = energy_moments\n"
                                 "[product.k]\nkind = matter\nenergy = 1\n"
                                 "[product.x]\nkind = exchange\n",
                                 outward);
    const double flux = 2.0 / 12 * 16 / 4;
    assert_near(value_of(output, "e", "energy_flux", 1), flux);
    assert_near(value_of(output, "e", "luminosity", 1), flux * (31.0 / 5) / (7.0 / 3));
    assert_near(value_of(output, "k", "absorption", 0), 2);
    assert_near(value_of(output, "x", "particles", 2), 2 * (0.25 - 1) * 2 * 8 / 3);
    assert_done(bl_output_release(output, &error));
}

static void assert_axes_refused(const char *coordinates, int n, const bl_host_axis axes[],
                                const char *words) {
    const bl_setup setup = {.deck_text = moments, .files = BL_FILES_NONE};
    bl_output *output = (bl_output *)&error;
    assert_refused(bl_output_new_on(MPI_COMM_WORLD, &setup, coordinates, n, axes, &output, &error),
                   words);
    assert_null(output);
}

/* Makes the change on the last rank alone, or on all. */
#define ASSERT_REFUSED_WITH(on_all, change, words)                                                 \
    do {                                                                                           \
        bl_host_axis axes[4];                                                                      \
        memcpy(axes, good, sizeof axes);                                                           \
        if ((on_all) || rank == ranks - 1) (change);                                               \
        assert_axes_refused("cartesian", 4, axes, words);                                          \
    } while (0)

static void bad_axes_are_refused_on_all_ranks(void **state) {
    (void)state;
    const bl_host_axis good[] = {shared_out(cells_of("x", 3, unit_edges, 1)),
                                 cells_of("z", 2, unit_edges, 1), ordinates_of("mu", 2, gauss_2),
                                 ordinates_of("phi", 4, four_phi)};
    const double falling[] = {0.5, -0.5};
    const double rising[] = {0.25, 0.5};
    assert_axes_refused("axial", 4, good, "not one of cartesian, cylindrical, spherical");
    assert_axes_refused("spherical", 4, good, "named 'x', not one of r, theta");
    assert_axes_refused("cartesian", 3, good, "add phi");
    assert_axes_refused("cartesian", 2, good, "the grid's angles");
    assert_axes_refused("cartesian", 2, good + 2, "needs an axis named x, y or z");
    assert_axes_refused("cartesian", 8, good, "n_axes is 8");
    assert_axes_refused("cartesian", 4, NULL, "axes is NULL");
    ASSERT_REFUSED_WITH(false, axes[0].size = 0, "set it to the struct's sizeof");
    ASSERT_REFUSED_WITH(false, axes[1].name = "x", "two axes are named x");
    ASSERT_REFUSED_WITH(false, axes[1].degree = 2, "another axis has 1");
    ASSERT_REFUSED_WITH(false, axes[2].degree = 1, "along mu, is 1, not 0");
    ASSERT_REFUSED_WITH(false, axes[1].edges = NULL, "edges, along z, is NULL");
    ASSERT_REFUSED_WITH(false, axes[1].weights = ones, "only angles and energy");
    ASSERT_REFUSED_WITH(false, axes[2].ordinates = falling, "mu must rise");
    ASSERT_REFUSED_WITH(false, axes[2].weights = falling, "weights[1], along mu, is -0.5");
    ASSERT_REFUSED_WITH(false, axes[2].weights = NULL, "weights, along mu, is NULL");
    ASSERT_REFUSED_WITH(false, axes[3].edges = ones, "phi must rise");
    ASSERT_REFUSED_WITH(false, axes[0].count = 4, "not within the 3 cells along x");
    ASSERT_REFUSED_WITH(false, axes[0].cell_stride = 1, "stride, along z, is 0");
    ASSERT_REFUSED_WITH(true, axes[2].ordinates = rising, "both rising and falling z");
    ASSERT_REFUSED_WITH(true, axes[1] = cells_of("species", 2, NULL, 0), "problem.species names 0");
    const bl_host_axis listed[] = {good[0], ordinates_of("direction", 2, ones)};
    assert_axes_refused("cartesian", 2, listed, "(1, 1, 1), is not a unit vector");
    if (ranks == 1) return;
    ASSERT_REFUSED_WITH(false, axes[2].weights = rising, "are not those of rank 0");
    ASSERT_REFUSED_WITH(true, axes[0] = cells_of("x", 3, unit_edges, 1), "overlap");
}

static void a_later_releases_longer_struct_is_taken(void **state) {
    (void)state;
    struct {
        bl_host_axis axis;
        double further;
    } axes[] = {{shared_out(cells_of("z", 3, unit_edges, 0)), 0},
                {ordinates_of("mu", 2, gauss_2), 0}};
    axes[0].axis.size = axes[1].axis.size = sizeof *axes;
    const bl_setup setup = {.deck_text = moments, .files = BL_FILES_NONE};
    bl_output *output = NULL;
    assert_done(
        bl_output_new_on(MPI_COMM_WORLD, &setup, "cartesian", 2, &axes->axis, &output, &error));
    assert_done(bl_output_release(output, &error));
    axes[1].further = 1;
    assert_axes_refused("cartesian", 2, &axes->axis, "sets a member that");
}

int main(int argc, char **argv) {
    MPI_Init(&argc, &argv);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    MPI_Comm_size(MPI_COMM_WORLD, &ranks);
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_coordinate_system_has_its_frame),
        cmocka_unit_test(seven_axes_of_nodes_have_their_true_volumes),
        cmocka_unit_test(a_list_on_half_of_the_sky_stands_for_its_mirror_image),
        cmocka_unit_test(one_angle_gives_the_arrays_of_spherical_symmetry),
        cmocka_unit_test(bad_axes_are_refused_on_all_ranks),
        cmocka_unit_test(a_later_releases_longer_struct_is_taken),
    };
    const int failed = cmocka_run_group_tests(tests, NULL, NULL);
    MPI_Finalize();
    return failed;
}
