/* The solver on several ranks, against itself on one. It runs on any number of ranks. */
#include "base/collective.h"
#include "grid/census.h"
#include "support_solver.h"

#include <math.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdlib.h>

#include <cmocka.h>

enum { SEEDS = 96, STEPS = 3 };

static double bytes_sent;
static int reductions;

/* MPI's profiling interface lets the test count what really goes to the library. */
int MPI_Isend(const void *buf, int count, MPI_Datatype datatype, int dest, int tag, MPI_Comm comm,
              MPI_Request *request) {
    int size = 0;
    MPI_Type_size(datatype, &size);
    bytes_sent += (double)count * size;
    return PMPI_Isend(buf, count, datatype, dest, tag, comm, request);
}

int MPI_Allreduce(const void *sendbuf, void *recvbuf, int count, MPI_Datatype datatype, MPI_Op op,
                  MPI_Comm comm) {
    reductions++;
    return PMPI_Allreduce(sendbuf, recvbuf, count, datatype, op, comm);
}

static bool fits(const test_problem *problem, int ranks) {
    test_run run = open_problem(problem);
    bl_plan plan;
    bl_error error;
    const bl_status status = bl_solver_plan(run.deck, run.domain, ranks, &plan, &error);
    end_run(&run);
    return status == BL_OK;
}

static void compare_with_one_rank(const test_problem *problem, unsigned *axes_split) {
    test_run alone = start_run(problem, MPI_COMM_SELF, NULL);
    setenv("BOLTZLENS_CACHE_KB", "1", 1); /* for the narrowest bands */
    test_run shared = start_run(problem, MPI_COMM_WORLD, NULL);
    unsetenv("BOLTZLENS_CACHE_KB");
    const double before = fabs(bl_field_census(alone.field).particles);
    take_steps(&alone, STEPS, 1);
    const double content = before + fabs(bl_field_census(alone.field).particles);
    bytes_sent = reductions = 0;
    take_steps(&shared, STEPS, 1);
    assert_int_equal(reductions, 0);

    const bl_plan *plan = bl_solver_get_plan(shared.solver);
    MPI_Allreduce(MPI_IN_PLACE, &bytes_sent, 1, MPI_DOUBLE, MPI_SUM, MPI_COMM_WORLD);
    assert_int_equal(bytes_sent, plan->halo_bytes * plan->stages * STEPS);
    for (int a = 0; a < BL_MAX_AXES; a++) *axes_split |= (unsigned)(plan->parts[a] > 1) << a;

    const bl_totals one = bl_solver_totals(alone.solver);
    const bl_totals many = bl_solver_totals(shared.solver);
    if (bl_field_checksum(alone.field) != bl_field_checksum(shared.field))
        fail_msg("the state differs:\n%s", problem->text);
    assert_true(one.f_min == many.f_min && one.f_max == many.f_max);
    assert_int_equal(one.limited, many.limited);
    const double flow = fabs(one.inflow) + fabs(one.outflow);
    assert_true(fabs(one.inflow - many.inflow) + fabs(one.outflow - many.outflow) <= 1e-13 * flow);
    assert_true(fabs(one.from_matter - many.from_matter) <= 1e-13 * (flow + content));
    end_run(&alone);
    end_run(&shared);
}

static void the_state_is_the_same_to_the_bit_and_the_messages_are_as_planned(void **state) {
    (void)state;
    const int ranks = bl_ranks(MPI_COMM_WORLD);
    unsigned axes_split = 0;
    for (unsigned seed = 0; seed < SEEDS; seed++) {
        const test_problem problem =
            draw_problem(1000 + seed, ROUGH_DATA, 1 + (int)(seed / 12 % 3));
        if (fits(&problem, ranks)) compare_with_one_rank(&problem, &axes_split);
    }
    assert_int_equal(axes_split, ranks > 1 ? 15 : 0);
}

static void so_they_are_with_matter_mirrors_and_periodic_faces(void **state) {
    (void)state;
    const int ranks = bl_ranks(MPI_COMM_WORLD);
    unsigned axes_split = 0;
    for (unsigned seed = 0; seed < 2 * SEEDS; seed++) {
        const test_problem problem = draw_problem_with_matter(1024 + seed, ROUGH_DATA);
        if (fits(&problem, ranks)) compare_with_one_rank(&problem, &axes_split);
    }
    assert_int_equal(axes_split & 31, ranks > 1 ? 31 : 0);
}

int main(int argc, char **argv) {
    MPI_Init(&argc, &argv);
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_state_is_the_same_to_the_bit_and_the_messages_are_as_planned),
        cmocka_unit_test(so_they_are_with_matter_mirrors_and_periodic_faces),
    };
    const int failures = cmocka_run_group_tests(tests, NULL, NULL);
    if (failures) MPI_Abort(MPI_COMM_WORLD, 1);
    MPI_Finalize();
    return 0;
}
