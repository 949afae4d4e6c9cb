/* A disk that fails while a checkpoint is written: this program has its own system calls. */
#include "support_checkpoint.h"

#include "base/collective.h"

#include <errno.h>
#include <fcntl.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <cmocka.h>

static bl_error error;

/* This rank's calls on a temporary file fail once `calls_left` of them have passed. */
static struct {
    bool armed, struck, cannot_reserve;
    int calls_left;
} disk;

static bool fails(int file) {
    if (!disk.armed) return false;
    char link[64];
    char path[BL_PATH_SIZE] = "";
    snprintf(link, sizeof link, "/proc/self/fd/%d", file);
    const ssize_t length = readlink(link, path, sizeof path - 1);
    if (length < 4 || strcmp(path + length - 4, ".tmp") != 0 || disk.calls_left-- > 0) return false;
    disk.struck = true;
    errno = ENOSPC;
    return true;
}

/* NOLINTBEGIN(readability-inconsistent-declaration-parameter-name): libc's names are reserved */
/* It writes less than a stripe at a time, as it is allowed to. */
ssize_t pwrite(int file, const void *bytes, size_t size, off_t at) {
    const size_t most = 3000001;
    return fails(file) ? -1 : syscall(SYS_pwrite64, file, bytes, size > most ? most : size, at);
}

int fsync(int file) {
    return fails(file) ? -1 : 0;
}

int fallocate(int file, int mode, off_t at, off_t size) {
    errno = EOPNOTSUPP;
    if (disk.cannot_reserve || fails(file)) return -1;
    return (int)syscall(SYS_fallocate, file, mode, at, size);
}
/* NOLINTEND(readability-inconsistent-declaration-parameter-name) */

/* Of three stripes, so that each of three ranks writes. */
static sample first_checkpoint(const char *directory, char path[BL_PATH_SIZE]) {
    sample s = sample_new(MPI_COMM_WORLD, 3, 3, (const int[]){2, 100, 84}, 2, false);
    sample_fill(&s);
    assert_int_equal(sample_write(&s, directory, 1, 1, path, &error), BL_OK);
    return s;
}

static void assert_nothing_lost(sample *s, const char *directory, const char *earlier,
                                const char *cause) {
    assert_non_null(strstr(error.message, "step_000000002.h5"));
    assert_non_null(strstr(error.message, cause));
    assert_int_equal(count_checkpoint_files(directory), 1);
    assert_int_equal(sample_read(s, earlier, 1, &error), BL_OK);
}

/* Returns the number of calls at which the disk could be made to fail. */
static int fail_at_each_call(const char *directory, int failing_rank) {
    char earlier[BL_PATH_SIZE];
    char path[BL_PATH_SIZE];
    sample s = first_checkpoint(directory, earlier);
    int calls = 0;
    for (;; calls++) {
        disk.armed = failing_rank < 0 || failing_rank == bl_rank(MPI_COMM_WORLD);
        disk.calls_left = calls;
        disk.struck = false;
        const bl_status status = sample_write(&s, directory, 2, 1, path, &error);
        disk.armed = false;
        MPI_Allreduce(MPI_IN_PLACE, &disk.struck, 1, MPI_C_BOOL, MPI_LOR, MPI_COMM_WORLD);
        assert_int_equal(status, disk.struck ? BL_FAILED : BL_OK);
        if (!disk.struck) break;
        assert_nothing_lost(&s, directory, earlier, strerror(ENOSPC));
    }
    assert_int_equal(sample_read(&s, path, 2, &error), BL_OK);
    cut_back(directory, -1);
    sample_release(&s);
    return calls;
}

static void a_failure_at_any_call_on_any_rank_loses_nothing(void **state) {
    for (int rank = -1; rank < bl_ranks(MPI_COMM_WORLD); rank++)
        assert_true(fail_at_each_call(*state, rank) >= 2); /* a write and a flush at the least */
}

static void a_file_system_that_cannot_reserve_is_ordinary(void **state) {
    disk.cannot_reserve = true;
    assert_true(fail_at_each_call(*state, -1) >= 2);
    disk.cannot_reserve = false;
}

static void a_size_limit_on_one_rank_is_named(void **state) {
    char earlier[BL_PATH_SIZE];
    char path[BL_PATH_SIZE];
    sample s = first_checkpoint(*state, earlier);
    struct rlimit before;
    getrlimit(RLIMIT_FSIZE, &before);
    if (bl_rank(MPI_COMM_WORLD) == bl_ranks(MPI_COMM_WORLD) - 1)
        setrlimit(RLIMIT_FSIZE, &(struct rlimit){1000, before.rlim_max});
    const bl_status status = sample_write(&s, *state, 2, 1, path, &error);
    setrlimit(RLIMIT_FSIZE, &before);
    assert_int_equal(status, BL_FAILED);
    assert_nothing_lost(&s, *state, earlier, "ulimit -f");
    sample_release(&s);
}

static void a_rank_that_cannot_see_the_directory_leaves_it_to_the_others(void **state) {
    char earlier[BL_PATH_SIZE];
    char path[BL_PATH_SIZE];
    sample s = first_checkpoint(*state, earlier);
    const int here = open(".", O_RDONLY);
    if (bl_rank(MPI_COMM_WORLD) == 1) assert_int_equal(chdir(*state), 0);
    assert_int_equal(sample_write(&s, *state, 2, 1, path, &error), BL_OK);
    assert_int_equal(sample_read(&s, path, 2, &error), BL_OK);
    assert_int_equal(fchdir(here), 0);
    close(here);
    sample_release(&s);
}

int main(int argc, char **argv) {
    MPI_Init(&argc, &argv);
#define TEST(name)                                                                                 \
    cmocka_unit_test_setup_teardown(name, shared_directory_new, shared_directory_release)
    const struct CMUnitTest tests[] = {
        TEST(a_failure_at_any_call_on_any_rank_loses_nothing),
        TEST(a_file_system_that_cannot_reserve_is_ordinary),
        TEST(a_size_limit_on_one_rank_is_named),
        TEST(a_rank_that_cannot_see_the_directory_leaves_it_to_the_others)};
    const int failed = cmocka_run_group_tests(tests, NULL, NULL);
    MPI_Finalize();
    return failed;
}
