/* Checkpoint files that nothing goes wrong with, and the folder that holds them. */
#include "support_checkpoint.h"

#include "base/collective.h"

#include <hdf5.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <cmocka.h>

static bl_error error;

static void assert_stored_in_c_order(const char *path, int dims, size_t unknowns) {
    double *values = calloc(unknowns, sizeof *values);
    const hid_t file = H5Fopen(path, H5F_ACC_RDONLY, H5P_DEFAULT);
    const hid_t dataset = H5Dopen2(file, "f", H5P_DEFAULT);
    const hid_t space = H5Dget_space(dataset);
    assert_int_equal(H5Sget_simple_extent_ndims(space), 2 * dims);
    assert_int_equal(H5Sget_simple_extent_npoints(space), unknowns);
    assert_true(H5Dread(dataset, H5T_NATIVE_DOUBLE, H5S_ALL, H5S_ALL, H5P_DEFAULT, values) >= 0);
    size_t wrong = 0;
    for (size_t i = 0; i < unknowns; i++) wrong += values[i] != (double)i + 0.5;
    assert_int_equal(wrong, 0);
    H5Sclose(space);
    H5Dclose(dataset);
    H5Fclose(file);
    free(values);
}

static void round_trip(const char *directory, int dims, int degree, const int cells[], int split) {
    char path[BL_PATH_SIZE];
    sample written = sample_new(MPI_COMM_WORLD, dims, degree, cells, split, split % 2 == 0);
    sample_fill(&written);
    assert_int_equal(sample_write(&written, directory, 7, 1, path, &error), BL_OK);
    sample back = sample_new(MPI_COMM_WORLD, dims, degree, cells, (split + 1) % dims, split % 2);
    assert_int_equal(sample_read(&back, path, 7, &error), BL_OK);
    if (bl_rank(MPI_COMM_WORLD) == 0)
        assert_stored_in_c_order(path, dims, (size_t)bl_grid_unknowns(back.grid));
    sample_release(&written);
    sample_release(&back);
}

/* On three ranks, the axis of two cells leaves one of them empty. */
static void any_partition_and_layout_reads_any_other(void **state) {
    for (int dims = 2; dims <= BL_MAX_AXES; dims++)
        for (int split = 0; split < dims; split++)
            round_trip(*state, dims, (dims + split) % (dims > 4 ? 2 : 4),
                       (const int[]){5, 2, 4, 3, 1, 2, 3}, split);
}

/* Cells of degree 2 straddle the stripes' ends. */
static void a_state_of_several_stripes_is_whole(void **state) {
    round_trip(*state, 3, 2, (const int[]){3, 201, 167}, 2);
    round_trip(*state, 2, 3, (const int[]){2, 70001}, 0);
}

static void long_paths_and_colons_are_ordinary(void **state) {
    char directory[BL_PATH_SIZE];
    snprintf(directory, sizeof directory, "%s/%0200d/%0200d", (char *)*state, 0, 1);
    round_trip(directory, 2, 1, (const int[]){5, 4}, 0);
    snprintf(directory, sizeof directory, "%s/at 12:30, 100%%s", (char *)*state);
    round_trip(directory, 2, 1, (const int[]){5, 4}, 0);
}

static void another_grid_is_refused(void **state) {
    char path[BL_PATH_SIZE];
    sample s = sample_new(MPI_COMM_WORLD, 2, 1, (const int[]){5, 4}, 0, false);
    sample_fill(&s);
    assert_int_equal(sample_write(&s, *state, 1, 1, path, &error), BL_OK);
    s.grid->axis[1].edges[2] = 0.51;
    assert_int_equal(sample_read(&s, path, 1, &error), BL_BAD_INPUT);
    assert_non_null(strstr(error.message, "edge 2 along z is 0.5, not 0.51"));
    sample_release(&s);
    s = sample_new(MPI_COMM_WORLD, 2, 1, (const int[]){4, 5}, 0, false);
    assert_int_equal(sample_read(&s, path, 1, &error), BL_BAD_INPUT);
    assert_non_null(strstr(error.message, "5 cells along r, not 4"));
    sample_release(&s);
}

static void assert_listed(const char *directory, int count, const char *const names[]) {
    bl_checkpoint_paths list;
    assert_int_equal(bl_checkpoint_list(directory, MPI_COMM_WORLD, &list, &error), BL_OK);
    assert_int_equal(list.count, count);
    for (int i = 0; i < count; i++) assert_string_equal(strrchr(list.path[i], '/') + 1, names[i]);
    free(list.path);
}

static void touch(const char *directory, const char *name) {
    char path[BL_PATH_SIZE];
    snprintf(path, sizeof path, "%s/" BL_CHECKPOINT_FOLDER "/%s", directory, name);
    if (bl_rank(MPI_COMM_WORLD) == 0) assert_int_equal(bl_write_file(path, "x", 1, &error), BL_OK);
}

static void the_newest_are_kept_and_others_files_left(void **state) {
    const char *directory = *state;
    char path[BL_PATH_SIZE];
    assert_listed(directory, 0, NULL);
    sample s = sample_new(MPI_COMM_WORLD, 2, 0, (const int[]){3, 3}, 0, false);
    assert_int_equal(sample_write(&s, directory, 5, 2, path, &error), BL_OK);
    const char *const users[] = {"notes.txt", "step_1.h5.bak", "step_.h5", "step_2.h5.tmp"};
    for (int i = 0; i < 4; i++) touch(directory, users[i]);
    assert_listed(directory, 1, (const char *[]){"step_000000005.h5"});

    const int64_t steps[] = {999999999, 5000000000, 5000000000, 20};
    for (int i = 0; i < 4; i++)
        assert_int_equal(sample_write(&s, directory, steps[i], 2, path, &error), BL_OK);
    assert_listed(directory, 3,
                  (const char *[]){"step_5000000000.h5", "step_999999999.h5", "step_000000020.h5"});
    assert_int_equal(count_checkpoint_files(directory), 3 + 4);

    cut_back(directory, 20);
    assert_listed(directory, 1, (const char *[]){"step_000000020.h5"});
    cut_back(directory, -1);
    assert_int_equal(count_checkpoint_files(directory), 4);
    sample_release(&s);
}

int main(int argc, char **argv) {
    MPI_Init(&argc, &argv);
#define TEST(name)                                                                                 \
    cmocka_unit_test_setup_teardown(name, shared_directory_new, shared_directory_release)
    const struct CMUnitTest tests[] = {
        TEST(any_partition_and_layout_reads_any_other), TEST(a_state_of_several_stripes_is_whole),
        TEST(long_paths_and_colons_are_ordinary), TEST(another_grid_is_refused),
        TEST(the_newest_are_kept_and_others_files_left)};
    const int failed = cmocka_run_group_tests(tests, NULL, NULL);
    MPI_Finalize();
    return failed;
}
