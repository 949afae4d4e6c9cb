#include "run/benchmark.h"

#include "base/collective.h"
#include "base/log.h"
#include "base/memory.h"
#include "run/budget.h"
#include "solver/solver.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { TRIAD_LENGTH = 50000000, WARM_STEPS = 2, DECK_SIZE = 1024 };

bl_status bl_triad_start(MPI_Comm comm, bl_triad *triad, bl_error *error) {
    MPI_Comm node;
    MPI_Comm_split_type(comm, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &node);
    *triad = (bl_triad){comm, .length = (size_t)(TRIAD_LENGTH - 1) / (size_t)bl_ranks(node) + 1};
    MPI_Comm_free(&node);
    const size_t bytes = 3 * triad->length * sizeof(double);
    BL_TRY(bl_budget_check(comm, (double)bytes, "the triad", error));
    /* On huge pages, like the state. */
    triad->a = bl_alloc_pages(bytes, "the triad", error);
    const bl_status status = bl_agree(comm, triad->a ? BL_OK : BL_FAILED, error);
    if (status != BL_OK || !triad->a) {
        bl_triad_clear(triad);
        return status;
    }
    triad->b = triad->a + triad->length;
    triad->c = triad->b + triad->length;
    for (size_t i = 0; i < 3 * triad->length; i++) triad->a[i] = 1;
    return BL_OK;
}

void bl_triad_clear(bl_triad *triad) {
    bl_release_pages(triad->a, 3 * triad->length * sizeof(double));
    triad->a = NULL;
}

/* With wide vectors where the processor has them, so that the yardstick is not held back. */
#if defined(__x86_64__) && defined(__GLIBC__)
__attribute__((target_clones("avx2", "default")))
#endif
static void
stream(size_t length, double *restrict a, const double *restrict b, const double *restrict c) {
    for (size_t i = 0; i < length; i++) a[i] = b[i] + 3 * c[i];
}

/* The time at which the slowest rank is here. */
static double all_here(MPI_Comm comm) {
    MPI_Barrier(comm);
    return bl_seconds();
}

static double triad_rate(bl_triad *triad) {
    double length = (double)triad->length;
    MPI_Allreduce(MPI_IN_PLACE, &length, 1, MPI_DOUBLE, MPI_SUM, triad->comm);
    const double start = all_here(triad->comm);
    stream(triad->length, triad->a, triad->b, triad->c);
    return length / (all_here(triad->comm) - start);
}

/* Even counts that differ by at most two from axis to axis. */
static void choose_cells(const bl_benchmark_case *c, int cells[]) {
    const int dims = c->space->dims;
    const double wanted = c->megabytes * 1e6 / sizeof(double) / pow(c->degree + 1, dims);
    const int side = 2 * (int)fmax(1, floor(pow(wanted, 1.0 / dims) / 2));
    double total = pow(side, dims);
    for (int a = 0; a < dims; a++) {
        cells[a] = total < wanted ? side + 2 : side;
        total *= (double)cells[a] / side;
    }
}

/* A front from one bound to the other, so that the limiter fires at both, with ripples on each
 * side, so that no region is constant. Rough data has a front in nearly every cell. */
static const char *const FRONT = "side < 0 ? 1 - ripple : ripple";
static const char *const ROUGH = "sin(1e7 * side) > 0";
static const char *const CONSTANT = "0.5";

static void write_deck(const bl_benchmark_case *c, const int cells[], const char *initial,
                       char text[DECK_SIZE]) {
    const bl_space *space = c->space;
    snprintf(text, DECK_SIZE,
             "[define]\nside = %s - 2\nripple = 0.1 * sin(3 * side)^2\n"
             "[problem]\ngeometry = %s\nt_end = 1\ninitial = %s\ninflow = 0.5\n"
             "[scheme]\ndegree = %d\n%s",
             space->axis[0].name, space->name, initial, c->degree,
             space->has_metric ? "[metric]\nmass = 2/3\n" : "");
    for (int a = 0; a < space->dims; a++) {
        const char *range = a == 0 ? "min = 1\nmax = 3\n" : "min = 0\nmax = 2\n";
        snprintf(text + strlen(text), DECK_SIZE - strlen(text), "[%s]\ncells = %d\n%s",
                 space->axis[a].name, cells[a], space->axis[a].whole_by_default ? "" : range);
    }
}

static int rising(const void *a, const void *b) {
    return (*(const double *)a > *(const double *)b) - (*(const double *)a < *(const double *)b);
}

static double median(double values[], int count) {
    qsort(values, (size_t)count, sizeof *values, rising);
    return (values[(count - 1) / 2] + values[count / 2]) / 2;
}

static bl_status time_steps(bl_solver *solver, int steps, bl_triad *triad,
                            bl_benchmark_result *result, bl_error *error) {
    const bl_plan *plan = bl_solver_get_plan(solver);
    const bl_grid *grid = bl_solver_field(solver)->grid;
    const double updates = bl_grid_unknowns(grid) * plan->stages;
    double solver_rates[BL_MAX_BENCHMARK_STEPS];
    double triad_rates[BL_MAX_BENCHMARK_STEPS];
    double ratios[BL_MAX_BENCHMARK_STEPS];
    for (int step = 0; step < WARM_STEPS; step++) bl_solver_step(solver, step * plan->dt, plan->dt);
    const int64_t limited = bl_solver_totals(solver).limited;
    for (int k = 0; k < steps; k++) {
        triad_rates[k] = triad_rate(triad);
        const double start = all_here(triad->comm);
        bl_solver_step(solver, (WARM_STEPS + k) * plan->dt, plan->dt);
        solver_rates[k] = updates / (all_here(triad->comm) - start);
        ratios[k] = solver_rates[k] / triad_rates[k];
    }
    result->kernel = bl_solver_kernel(solver);
    result->state_bytes = plan->state_bytes;
    result->limited_share = (double)(bl_solver_totals(solver).limited - limited) /
                            (bl_grid_cells(grid) * plan->stages * steps);
    result->updates_per_second = median(solver_rates, steps);
    result->triad_per_second = median(triad_rates, steps);
    result->ratio = median(ratios, steps);
    result->step_seconds = updates / result->updates_per_second;
    return bl_agree(triad->comm, bl_solver_status(solver, error), error);
}

/* Times the set-up, and then `steps` steps if there are any. */
static bl_status solve(const bl_benchmark_case *c, const bl_deck *deck, const bl_domain *domain,
                       int steps, bl_triad *triad, bl_benchmark_result *result, bl_error *error) {
    MPI_Comm comm = triad->comm;
    bl_plan plan;
    BL_TRY(bl_agree(comm, bl_solver_plan(deck, domain, bl_ranks(comm), &plan, error), error));
    BL_TRY(bl_budget_check(comm, plan.rank_bytes, "the benchmark's grid", error));
    bl_solver *solver = NULL;
    const double start = all_here(comm);
    BL_TRY(bl_solver_new(deck, domain, comm, c->kernel, &solver, error));
    bl_status status = bl_solver_start(solver, error);
    result->set_up_seconds = all_here(comm) - start;
    if (status == BL_OK && steps > 0) status = time_steps(solver, steps, triad, result, error);
    bl_solver_release(solver);
    return status;
}

static bl_status pose(const bl_benchmark_case *c, const char *initial, int steps, bl_triad *triad,
                      bl_benchmark_result *result, bl_error *error) {
    char text[DECK_SIZE];
    write_deck(c, result->cells, initial, text);
    const bl_deck_source source = {"bench", text, .spaces = bl_geometry_spaces()};
    bl_deck *deck = NULL;
    bl_domain *domain = NULL;
    BL_TRY(bl_deck_new(&source, triad->comm, &deck, error));
    bl_status status = bl_agree(triad->comm, bl_domain_new(deck, &domain, error), error);
    if (status == BL_OK) status = solve(c, deck, domain, steps, triad, result, error);
    bl_domain_release(domain);
    bl_deck_release(deck);
    return status;
}

bl_status bl_benchmark(const bl_benchmark_case *wanted, bl_triad *triad,
                       bl_benchmark_result *result, bl_error *error) {
    memcpy(result->cells, wanted->cells, sizeof result->cells);
    if (wanted->cells[0] == 0) choose_cells(wanted, result->cells);
    BL_TRY(pose(wanted, wanted->rough ? ROUGH : FRONT, wanted->steps, triad, result, error));
    return pose(wanted, CONSTANT, 0, triad, result, error);
}
