/* A host's stored frames stay until the first new one has been computed. */
#include "support_checkpoint.h"
#include "support_library.h"

#include "base/collective.h"

#include <stdio.h>
#include <unistd.h>

static const double f[2] = {0.25, 0.5};

/* Rank 0 holds both cells. */
static bl_output *open_output(const char *directory, const char *change, bl_files files,
                              int first_frame) {
    static const double r[] = {1, 2, 3};
    static const double mu[] = {-1, 1};
    char place[BL_PATH_SIZE];
    snprintf(place, sizeof place, "output.directory=%s", directory);
    const bl_setup setup = {.deck_text = "[product.n]\nkind = integral\nover = mu\n",
                            .overrides = (const char *[]){place, change, NULL},
                            .files = files,
                            .first_frame = first_frame};
    const bl_layout layout = {.geometry = "spherical",
                              .cells = {2, 1},
                              .edges = {r, mu},
                              .count = {bl_rank(MPI_COMM_WORLD) == 0 ? 2 : 0, 1},
                              .cell_stride = {1, 2}};
    bl_output *output = NULL;
    assert_done(bl_output_new(MPI_COMM_WORLD, &setup, &layout, &output, &error));
    return output;
}

static bool has_frame(const char *directory, int index) {
    char path[BL_PATH_SIZE];
    snprintf(path, sizeof path, "%s/n/n_%05d.vtr", directory, index);
    const bool found = access(path, F_OK) == 0;
    MPI_Barrier(MPI_COMM_WORLD);
    return found;
}

static void write_three_frames(const char *directory) {
    bl_output *output = open_output(directory, NULL, BL_FILES_NEW, 0);
    for (int n = 0; n < 3; n++) assert_done(bl_output_frame(output, f, n, n, NULL, &error));
    assert_done(bl_output_release(output, &error));
}

static void a_refused_first_frame_removes_nothing(void **state) {
    write_three_frames(*state);
    bl_output *output = open_output(*state, "product.n.weight=1/t", BL_FILES_OVERWRITE, 0);
    assert_refused(bl_output_frame(output, f, 0, 0, NULL, &error), "product.n.weight");
    assert_true(has_frame(*state, 2));
    assert_done(bl_output_frame(output, f, 1, 1, NULL, &error));
    assert_true(has_frame(*state, 0) && !has_frame(*state, 2));
    assert_done(bl_output_release(output, &error));
}

static void a_series_is_continued_only_in_its_shape(void **state) {
    write_three_frames(*state);
    bl_output *output = open_output(*state, "product.n.over=r", BL_FILES_CONTINUE, 1);
    assert_refused(bl_output_frame(output, f, 1, 1, NULL, &error), "another name");
    assert_done(bl_output_release(output, &error));
    assert_true(has_frame(*state, 2));
}

int main(int argc, char **argv) {
    MPI_Init(&argc, &argv);
#define TEST(name)                                                                                 \
    cmocka_unit_test_setup_teardown(name, shared_directory_new, shared_directory_release)
    const struct CMUnitTest tests[] = {TEST(a_refused_first_frame_removes_nothing),
                                       TEST(a_series_is_continued_only_in_its_shape)};
    const int failed = cmocka_run_group_tests(tests, NULL, NULL);
    MPI_Finalize();
    return failed;
}
