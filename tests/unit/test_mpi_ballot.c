#include "base/collective.h"
#include "run/ballot.h"

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>

#include <cmocka.h>

/* Takes 1000 steps on a made-up clock, on which the last rank is the slowest and has the pace. */
static int count_votes(double pace) {
    const int rank = bl_rank(MPI_COMM_WORLD);
    const int ranks = bl_ranks(MPI_COMM_WORLD);
    bl_ballot ballot = bl_ballot_open(MPI_COMM_WORLD, 0);
    int count = 0;
    for (int step = 1; step <= 1000; step++) {
        if (step < ballot.due) continue;
        int votes[2] = {rank, -step};
        bl_ballot_cast(&ballot, step, step * pace * (rank + 1) / ranks, 2, votes);
        assert_int_equal(votes[0], ranks - 1);
        assert_int_equal(votes[1], -step);
        count++;
    }
    return count;
}

static void ranks_vote_together_ten_times_a_second(void **state) {
    (void)state;
    /* 101 steps fit in a tenth of a second. A lone rank has no reason to wait. */
    assert_int_equal(count_votes(0.00099), bl_ranks(MPI_COMM_WORLD) > 1 ? 10 : 1000);
    assert_int_equal(count_votes(3), 1000);
}

static void the_last_ranks_failure_reaches_idle_ones(void **state) {
    (void)state;
    bl_error error = {""};
    const int last = bl_rank(MPI_COMM_WORLD) == bl_ranks(MPI_COMM_WORLD) - 1;
    const bl_status status = last ? BL_FAIL(&error, BL_FAILED, "the cause") : BL_OK;
    assert_int_equal(bl_agree_idly(MPI_COMM_WORLD, status, &error), BL_FAILED);
    assert_string_equal(error.message, "the cause");
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(ranks_vote_together_ten_times_a_second),
        cmocka_unit_test(the_last_ranks_failure_reaches_idle_ones),
    };
    MPI_Init(NULL, NULL);
    const int failures = cmocka_run_group_tests(tests, NULL, NULL);
    MPI_Finalize();
    return failures;
}
