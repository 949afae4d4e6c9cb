/* bl_output, through the public header. */
#include "support_library.h"

#include "base/collective.h"
#include "support_checkpoint.h"

#include <fenv.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

enum { NR = 4, NMU = 2, ROOM = 512 };
static const double r_edges[NR + 1] = {1, 1.5, 2.5, 3, 5};
static const double mu_edges[NMU + 1] = {-1, 0.25, 1};

static const bl_setup in_memory = {.deck_text = "[product.f]\nkind = slice\n"
                                                "[product.m]\nkind = angular_moments\n"
                                                "[product.map]\nkind = limiter\nkeep = r\n",
                                   .files = BL_FILES_NONE};
static int rank, ranks;

/* On three ranks, a split of mu leaves rank 0 empty. */
static bl_layout split_along(int axis, int degree) {
    bl_layout layout = {.geometry = "spherical",
                        .degree = degree,
                        .cells = {NR, NMU},
                        .edges = {r_edges, mu_edges},
                        .count = {NR, NMU}};
    layout.first[axis] = layout.cells[axis] * rank / ranks;
    layout.count[axis] = layout.cells[axis] * (rank + 1) / ranks - layout.first[axis];
    return layout;
}

static double gauss_point(const double edges[], int cell, int q) {
    const double half = (edges[cell + 1] - edges[cell]) / 2;
    return edges[cell] + half + (2 * q - 1) * half / sqrt(3);
}

/* f = scale r (2 + mu), which degree 1 holds exactly. `s` is the four strides. */
static void fill(double *f, const bl_layout *layout, const int64_t s[4], double scale) {
    for (int i = 0; i < layout->count[0]; i++)
        for (int j = 0; j < layout->count[1]; j++)
            for (int q = 0; q < 4; q++)
                f[i * s[0] + j * s[1] + q / 2 * s[2] + q % 2 * s[3]] =
                    scale * gauss_point(r_edges, layout->first[0] + i, q / 2) *
                    (2 + gauss_point(mu_edges, layout->first[1] + j, q % 2));
}

static double mean_radius(int i) {
    const double a = r_edges[i];
    const double b = r_edges[i + 1];
    return 0.75 * (pow(b, 4) - pow(a, 4)) / (pow(b, 3) - pow(a, 3));
}

static void assert_products(bl_output *output, double time, double scale) {
    bl_data *f = NULL;
    bl_data *h = NULL;
    assert_done(bl_output_product(output, "f", "f", &f, &error));
    assert_done(bl_output_product(output, "m", "H", &h, &error));
    assert_true(f->time == time && f->dims == 2 && h->dims == 1 && h->components == 1);
    assert_true(f->cells[0] == NR && f->cells[1] == NMU && f->cells[2] == 1);
    assert_string_equal(f->axis[1], "mu");
    assert_true(!h->axis[1] && !h->edges[1]);
    assert_memory_equal(f->edges[1], mu_edges, sizeof mu_edges);
    for (int i = 0; i < NR; i++) {
        assert_near(h->values[i], scale * mean_radius(i) / 3);
        for (int j = 0; j < NMU; j++)
            assert_near(f->values[j * NR + i],
                        scale * mean_radius(i) * (2 + (mu_edges[j] + mu_edges[j + 1]) / 2));
    }
    bl_data_release(f);
    bl_data_release(h);
}

static void any_strides_give_the_closed_form(void **state) {
    (void)state;
    for (int k = 0; k < 8; k++) {
        bl_layout layout = split_along(k % 2, 1);
        const int64_t strides[4][4] = {{4L * layout.count[1], 4, 2, 1}, /* the default */
                                       {1, 6, 24, 48},                  /* Fortran's, with ghosts */
                                       {-30, 12, -6, 3},                /* backwards, with gaps */
                                       {2, 16, 1, 8}};                  /* a grid of points */
        const int64_t *s = strides[k / 2];
        for (int a = 0; a < 2 && k >= 2; a++) {
            layout.cell_stride[a] = s[a];
            layout.node_stride[a] = s[2 + a];
        }
        bl_output *output = NULL;
        assert_done(bl_output_new(MPI_COMM_WORLD, &in_memory, &layout, &output, &error));
        double memory[2][ROOM];
        for (int frame = 0; frame < 2; frame++) {
            for (int i = 0; i < ROOM; i++) memory[0][i] = memory[1][i] = NAN;
            double *f = layout.count[1] > 0 ? memory[frame] + ROOM / 2 : NULL;
            fill(f, &layout, s, frame + 1);
            assert_done(bl_output_frame(output, f, frame, frame, NULL, &error));
            assert_products(output, frame, frame + 1);
        }
        assert_done(bl_output_release(output, &error));
    }
}

static void objects_are_independent_and_leave_the_host_as_it_was(void **state) {
    (void)state;
    const bl_layout layout = split_along(0, 1);
    bl_output *output[2] = {0};
    double f[ROOM];
    const int traps = FE_INVALID | FE_DIVBYZERO | FE_OVERFLOW;
    const bool can_trap = feenableexcept(traps) != -1;
    MPI_Comm comm = MPI_COMM_NULL;
    MPI_Comm_dup(MPI_COMM_WORLD, &comm);
    for (int k = 0; k < 2; k++)
        assert_done(bl_output_new(comm, &in_memory, &layout, &output[k], &error));
    MPI_Comm_free(&comm);
    for (int k = 0; k < 2; k++) {
        fill(f, &layout, (const int64_t[]){4L * NMU, 4, 2, 1}, k);
        assert_done(bl_output_frame(output[k], f, 5 - k, 0, NULL, &error));
    }
    for (int k = 0; k < 2; k++) {
        assert_products(output[k], 5 - k, k);
        assert_done(bl_output_release(output[k], &error));
    }
    assert_int_equal(fedisableexcept(traps) & traps, can_trap ? traps : 0);
}

static void assert_map(bl_output *output, const char *array, const double expected[NR]) {
    bl_data *map = NULL;
    assert_done(bl_output_product(output, "map", array, &map, &error));
    for (int i = 0; i < NR; i++) assert_near(map->values[i], expected[i]);
    bl_data_release(map);
}

static void limiter_factors_make_the_maps(void **state) {
    (void)state;
    static const double zeros[NR * NMU] = {0};
    static const double theta[3][NR][NMU] = {{{1, 1}, {0.5, 1}, {0.25, 0.75}, {1, 1}},
                                             {{1, 1}, {1, 1}, {0, 1}, {1, 0.9}},
                                             {{0, -1}, {0, NAN}, {0, 2}, {0, 2}}};
    static const double correction[NR][NMU] = {{9, 9}, {0.1, 9}, {0.3, 0.2}, {9, 9}};
    static const unsigned char broken[NR][NMU] = {{3, 3}, {1, 3}, {3, 2}, {3, 3}};
    const bl_layout layout = split_along(0, 0);
    const int i = layout.first[0];
    bl_output *output = NULL;
    assert_done(bl_output_new(MPI_COMM_WORLD, &in_memory, &layout, &output, &error));
    const bl_limiting stages[] = {{theta[0][i], correction[i], broken[i], {NMU, 1}},
                                  {.theta = theta[1][i]},
                                  {.theta = theta[2][i]}};
    assert_done(bl_output_limiter(output, &stages[0], &error));
    assert_done(bl_output_limiter(output, &stages[1], &error));
    assert_refused(bl_output_limiter(output, &stages[2], &error), "not in [0, 1]");
    assert_refused(bl_output_limiter(output, &(bl_limiting){0}, &error), "theta is NULL");
    assert_done(bl_output_frame(output, zeros, 0, 0, NULL, &error));
    assert_map(output, "fraction", (const double[]){0, 0.25, 0.75, 0.25});
    assert_map(output, "fraction_lower", (const double[]){0, 0.25, 0.25, 0});
    assert_map(output, "fraction_upper", (const double[]){0, 0, 0.5, 0});
    assert_map(output, "theta_min", (const double[]){1, 0.5, 0, 0.9});
    assert_map(output, "correction_max", (const double[]){0, 0.1, 0.3, 0});
    assert_done(bl_output_frame(output, zeros, 1, 1, NULL, &error));
    assert_map(output, "fraction", zeros);
    assert_done(bl_output_release(output, &error));
}

/* Only the last rank gives the bad layout. */
static void assert_layout_refused(const bl_layout *bad, const char *words) {
    const bl_layout good = split_along(0, 1);
    bl_output *output = (bl_output *)&error;
    assert_refused(
        bl_output_new(MPI_COMM_WORLD, &in_memory, rank == ranks - 1 ? bad : &good, &output, &error),
        words);
    assert_null(output);
}

#define ASSERT_CHANGE_REFUSED(change, words)                                                       \
    do {                                                                                           \
        bl_layout bad = split_along(0, 1);                                                         \
        bad.change;                                                                                \
        assert_layout_refused(&bad, words);                                                        \
    } while (0)

static void one_ranks_bad_layout_is_refused_on_all(void **state) {
    (void)state;
    const double edges[][NMU + 1] = {{-1, -1, 1}, {-1, NAN, 1}, {-1, 0, 1.5}, {-1, 0, 1}};
    assert_layout_refused(NULL, "layout is NULL");
    ASSERT_CHANGE_REFUSED(geometry = "round", "'round', not one of spherical");
    ASSERT_CHANGE_REFUSED(geometry = NULL, "layout->geometry");
    ASSERT_CHANGE_REFUSED(degree = 4, "degree is 4");
    ASSERT_CHANGE_REFUSED(cells[1] = 0, "along mu, is 0");
    ASSERT_CHANGE_REFUSED(edges[1] = NULL, "along mu, is NULL");
    ASSERT_CHANGE_REFUSED(edges[1] = edges[0], "must rise");
    ASSERT_CHANGE_REFUSED(edges[1] = edges[1], "edges[1][1] is nan");
    ASSERT_CHANGE_REFUSED(edges[1] = edges[2], "edges[1][2] is 1.5");
    ASSERT_CHANGE_REFUSED(first[1] = 1, "not within the 2 cells along mu");
    ASSERT_CHANGE_REFUSED(count[0] = -1, "not within");
    ASSERT_CHANGE_REFUSED(count[0]--, "cover 6 of the grid's 8 cells");
    ASSERT_CHANGE_REFUSED(cell_stride[0] = 8, "is 0, for 2 entries");
    if (ranks == 1) return;
    ASSERT_CHANGE_REFUSED(first[0]--, "overlap");
    ASSERT_CHANGE_REFUSED(edges[1] = edges[3], "are not those of rank 0");
    ASSERT_CHANGE_REFUSED(degree = 2, "are not those of rank 0");
}

static void a_bad_setup_is_refused(void **state) {
    (void)state;
    const bl_layout layout = split_along(0, 0);
    const struct {
        bl_setup setup;
        const char *words;
    } cases[] = {{{.files = BL_FILES_NONE}, "neither deck_path nor deck_text"},
                 {{.deck_path = "missing.ini"}, "missing.ini"},
                 {{.deck_text = "[product.f]\nkind = slise\n"}, "slise"},
                 {{.deck_text = "[product.f]\nkind = slice\nr = 7\n"}, "7"},
                 {{.deck_text = "[problem]\ngeometry = axial\n"}, "axial"},
                 {{.deck_text = "", .files = (bl_files)9}, "files is 9"},
                 {{.deck_text = "", .first_frame = 2}, "first_frame is 2"}};
    bl_output *output = NULL;
    for (size_t c = 0; c < sizeof cases / sizeof *cases; c++)
        assert_refused(bl_output_new(MPI_COMM_WORLD, &cases[c].setup, &layout, &output, &error),
                       cases[c].words);
    assert_refused(bl_output_new(MPI_COMM_WORLD, NULL, &layout, &output, &error), "setup is NULL");
    assert_refused(bl_output_new(MPI_COMM_NULL, &in_memory, &layout, &output, &error), "COMM_NULL");
    assert_int_equal(bl_output_new(MPI_COMM_WORLD, &in_memory, &layout,
                                   rank == ranks - 1 ? NULL : &output, NULL),
                     BL_BAD_INPUT);
}

static void only_rank_0s_setup_counts(void **state) {
    (void)state;
    const bl_layout layout = split_along(0, 0);
    bl_setup setup = in_memory;
    setup.overrides = (const char *[]){"product.more.kind=slice", "product.more.mu=1", NULL};
    bl_output *output = NULL;
    bl_data *more = NULL;
    assert_done(bl_output_new(MPI_COMM_WORLD, rank == 0 ? &setup : NULL, &layout, &output, &error));
    const double f[NR][NMU] = {{0, 1}, {0, 2}, {0, 3}, {0, 4}};
    assert_done(bl_output_frame(output, f[layout.first[0]], 0, 0, NULL, &error));
    assert_done(bl_output_product(output, "more", "f", &more, &error));
    for (int i = 0; i < NR; i++) assert_near(more->values[i], i + 1);
    bl_data_release(more);
    assert_done(bl_output_release(output, &error));
}

static void a_metric_must_suit_the_hosts_grid(void **state) {
    (void)state;
    bl_layout layout = split_along(0, 0);
    layout.geometry = "spherical_gr";
    layout.cells[2] = layout.count[2] = NR;
    layout.edges[2] = r_edges;
    bl_setup setup = {.deck_text = "[metric]\nmass = 3\n", .files = BL_FILES_NONE};
    bl_output *output = NULL;
    assert_refused(bl_output_new(MPI_COMM_WORLD, &setup, &layout, &output, &error), "horizon");
    setup.overrides = (const char *[]){"metric.mass=1", NULL};
    assert_done(bl_output_new(MPI_COMM_WORLD, &setup, &layout, &output, &error));
    assert_done(bl_output_release(output, &error));
}

static void a_refused_call_leaves_the_object_usable(void **state) {
    (void)state;
    const bl_layout layout = split_along(0, 0);
    const double f[NR * NMU] = {0};
    const bool last = rank == ranks - 1;
    bl_output *output = NULL;
    bl_data *data = NULL;
    assert_refused(bl_output_frame(NULL, f, 0, 0, NULL, &error), "output is NULL");
    assert_done(bl_output_new(MPI_COMM_WORLD, &in_memory, &layout, &output, &error));
    assert_refused(bl_output_product(output, "f", "f", &data, &error), "no frame");
    assert_refused(bl_output_frame(output, last ? NULL : f, 0, 0, NULL, &error), "f is NULL");
    assert_refused(bl_output_frame(output, f, last ? NAN : 0, 0, NULL, &error), "time is nan");
    assert_done(bl_output_frame(output, f, 0, 0, NULL, &error));
    assert_refused(bl_output_frame(output, f, 0, 1, NULL, &error), "not after the last frame's");
    assert_refused(bl_output_product(output, "g", "f", &data, &error), "it has f, m, map");
    assert_refused(bl_output_product(output, "m", "f", &data, &error), "it has J, H, K");
    assert_refused(bl_output_product(output, "m", "J", last ? NULL : &data, &error),
                   "data is NULL");
    assert_done(bl_output_frame(output, f, 1, 1, NULL, &error));
    assert_done(bl_output_release(output, &error));
    assert_done(bl_output_release(NULL, &error));
}

/* Writes `frames` frames from the setup's first on, and returns how many files the series has. */
static int write_frames(const char *directory, bl_files files, int first, int frames) {
    char text[BL_PATH_SIZE];
    snprintf(text, sizeof text, "output.directory=%s", directory);
    const bl_setup setup = {NULL, in_memory.deck_text, (const char *[]){text, NULL}, files, first};
    const bl_layout layout = split_along(0, 0);
    bl_output *output = NULL;
    if (bl_output_new(MPI_COMM_WORLD, &setup, &layout, &output, &error) != BL_OK) return -1;
    for (int n = first; n < first + frames; n++)
        assert_done(bl_output_frame(output, (const double[NR * NMU]){0}, n, n, NULL, &error));
    assert_done(bl_output_release(output, &error));
    MPI_Barrier(MPI_COMM_WORLD);
    int count = 0;
    for (int n = 0; n < 10; n++) {
        snprintf(text, sizeof text, "%s/f/f_%05d.vtr", directory, n);
        count += access(text, F_OK) == 0;
    }
    return count;
}

static void files_are_replaced_only_on_request(void **state) {
    assert_int_equal(write_frames(*state, BL_FILES_NONE, 0, 2), 0);
    assert_int_equal(write_frames(*state, BL_FILES_NEW, 0, 5), 5);
    assert_int_equal(write_frames(*state, BL_FILES_NEW, 0, 1), -1);
    assert_non_null(strstr(error.message, "BL_FILES_OVERWRITE"));
    assert_int_equal(write_frames(*state, BL_FILES_CONTINUE, 3, 1), 4);
    assert_int_equal(write_frames(*state, BL_FILES_OVERWRITE, 0, 2), 2);
}

static bool is_refused_without_mpi(const char *words) {
    bl_output *output = NULL;
    return bl_output_new(MPI_COMM_WORLD, &in_memory, NULL, &output, &error) == BL_BAD_INPUT &&
           strstr(error.message, words);
}

int main(int argc, char **argv) {
    if (!is_refused_without_mpi("before MPI_Init")) return 1;
    MPI_Init(&argc, &argv);
    rank = bl_rank(MPI_COMM_WORLD);
    ranks = bl_ranks(MPI_COMM_WORLD);
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(any_strides_give_the_closed_form),
        cmocka_unit_test(objects_are_independent_and_leave_the_host_as_it_was),
        cmocka_unit_test(limiter_factors_make_the_maps),
        cmocka_unit_test(one_ranks_bad_layout_is_refused_on_all),
        cmocka_unit_test(a_bad_setup_is_refused),
        cmocka_unit_test(only_rank_0s_setup_counts),
        cmocka_unit_test(a_metric_must_suit_the_hosts_grid),
        cmocka_unit_test(a_refused_call_leaves_the_object_usable),
        cmocka_unit_test_setup_teardown(files_are_replaced_only_on_request, shared_directory_new,
                                        shared_directory_release)};
    const int failed = cmocka_run_group_tests(tests, NULL, NULL);
    MPI_Finalize();
    return failed || !is_refused_without_mpi("after MPI_Finalize");
}
