/* Damage to a checkpoint is either detected or changes nothing that is read. With the environment
 * variable BOLTZLENS_EXHAUSTIVE set, every byte is tried, and not a sample of them. */
#include "support_checkpoint.h"

#include <fcntl.h>
#include <hdf5.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cmocka.h>

enum { STEPS = 3, STATE_BYTES = 3 * 2 * 4 * sizeof(double) };

static bl_error error;
static sample intact;
static char path[BL_PATH_SIZE];
static int complaints;

static herr_t count_complaint(hid_t stack, void *count) {
    (void)stack;
    ++*(int *)count;
    return 0;
}

static int set_up(void **state) {
    if (shared_directory_new(state) != 0) return -1;
    H5Eset_auto2(H5E_DEFAULT, count_complaint, &complaints);
    intact = sample_new(MPI_COMM_WORLD, 2, 1, (const int[]){3, 2}, 0, false);
    sample_fill(&intact);
    return sample_write(&intact, *state, STEPS, 1, path, &error) == BL_OK ? 0 : -1;
}

/* The caller's handler has heard nothing and is still in place, and nothing is left open. */
static int tear_down(void **state) {
    H5E_auto2_t handler = NULL;
    void *data = NULL;
    H5Eget_auto2(H5E_DEFAULT, &handler, &data);
    const bool clean = handler == count_complaint && data == &complaints && complaints == 0 &&
                       H5Fget_obj_count(H5F_OBJ_ALL, H5F_OBJ_ALL) == 0;
    sample_release(&intact);
    return shared_directory_release(state) == 0 && clean ? 0 : -1;
}

static bool is_refused(void) {
    const bl_status status = sample_read(&intact, path, STEPS, &error);
    if (status == BL_OK) return false;
    assert_int_equal(status, BL_BAD_INPUT);
    assert_non_null(strstr(error.message, path));
    return true;
}

static off_t stride(void) {
    return getenv("BOLTZLENS_EXHAUSTIVE") ? 1 : 7;
}

static void flip(int file, off_t at) {
    unsigned char byte = 0;
    assert_int_equal(pread(file, &byte, 1, at), 1);
    byte ^= 1U << (at % 8);
    assert_int_equal(pwrite(file, &byte, 1, at), 1);
}

static void flipped_bits_are_detected_or_harmless(void **state) {
    (void)state;
    const int file = open(path, O_RDWR);
    const off_t size = lseek(file, 0, SEEK_END);
    off_t refused = 0;
    for (off_t at = 0; at < size; at += stride()) {
        flip(file, at);
        refused += is_refused();
        flip(file, at);
    }
    close(file);
    assert_true(refused * stride() > STATE_BYTES);
    assert_false(is_refused());
}

static void any_truncation_is_detected(void **state) {
    (void)state;
    struct stat found;
    assert_int_equal(stat(path, &found), 0);
    for (off_t size = found.st_size - 1; size >= 0; size -= stride()) {
        assert_int_equal(truncate(path, size), 0);
        assert_true(is_refused());
        assert_non_null(strstr(error.message, "damaged"));
    }
}

/* What a crash can leave on a file system that records a file's size before its contents. */
static void a_tail_of_zeros_is_detected(void **state) {
    (void)state;
    struct stat found;
    assert_int_equal(stat(path, &found), 0);
    for (off_t size = found.st_size - 1; size >= 0; size -= 31) {
        assert_int_equal(truncate(path, size), 0);
        assert_int_equal(truncate(path, found.st_size), 0);
        assert_true(is_refused());
    }
}

static void set_attribute(const char *owner, const char *name, int value) {
    const hid_t file = H5Fopen(path, H5F_ACC_RDWR, H5P_DEFAULT);
    const hid_t group = H5Gopen2(file, owner, H5P_DEFAULT);
    const hid_t attribute = H5Aopen(group, name, H5P_DEFAULT);
    assert_true(H5Awrite(attribute, H5T_NATIVE_INT, &value) >= 0);
    H5Aclose(attribute);
    H5Gclose(group);
    H5Fclose(file);
}

static void a_newer_format_is_refused_by_name(void **state) {
    (void)state;
    set_attribute("/", "format_version", 3);
    bl_checkpoint record;
    bool damaged = true;
    assert_int_equal(bl_checkpoint_read(path, MPI_COMM_WORLD, &record, &damaged, &error),
                     BL_BAD_INPUT);
    assert_false(damaged);
    assert_non_null(strstr(error.message, "format version 3"));
    assert_null(strstr(error.message, "damaged"));
    bl_checkpoint_clear(&record);
}

static void an_impossible_counter_is_refused(void **state) {
    (void)state;
    set_attribute("counters", "frames", -1);
    assert_true(is_refused());
    assert_non_null(strstr(error.message, "'frames' is out of range"));
}

static void other_kinds_of_file_are_refused(void **state) {
    (void)state;
    H5Fclose(H5Fcreate(path, H5F_ACC_TRUNC, H5P_DEFAULT, H5P_DEFAULT));
    assert_true(is_refused());
    assert_non_null(strstr(error.message, "no format attribute"));
    assert_int_equal(unlink(path), 0);
    assert_true(is_refused());
    assert_non_null(strstr(error.message, "No such file"));
    assert_int_equal(mkfifo(path, 0600), 0);
    assert_true(is_refused());
    assert_non_null(strstr(error.message, "not a regular file"));
}

int main(int argc, char **argv) {
    MPI_Init(&argc, &argv);
#define TEST(name) cmocka_unit_test_setup_teardown(name, set_up, tear_down)
    const struct CMUnitTest tests[] = {
        TEST(flipped_bits_are_detected_or_harmless), TEST(any_truncation_is_detected),
        TEST(a_tail_of_zeros_is_detected),           TEST(a_newer_format_is_refused_by_name),
        TEST(an_impossible_counter_is_refused),      TEST(other_kinds_of_file_are_refused)};
    const int failed = cmocka_run_group_tests(tests, NULL, NULL);
    bl_checkpoint_quiet_exit();
    MPI_Finalize();
    return failed;
}
