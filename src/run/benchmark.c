#include "run/benchmark.h"

#include "base/collective.h"
#include "base/log.h"
#include "run/budget.h"
#include "run/resident.h"
#include "solver/solver.h"
#include "steady/steady.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

enum { WARM_STEPS = 2, DECK_SIZE = 1024 };

/* The time at which the slowest rank is here. */
static double all_here(MPI_Comm comm) {
    MPI_Barrier(comm);
    return bl_seconds();
}

/* A barrier at which a rank sleeps, so that it takes nothing from those at work. */
static void rest(MPI_Comm comm) {
    MPI_Request request;
    MPI_Ibarrier(comm, &request);
    for (int done = 0; MPI_Test(&request, &done, MPI_STATUS_IGNORE), !done;)
        nanosleep(&(struct timespec){.tv_nsec = 1000000}, NULL);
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

/* A steady state forgets its initial data, so there `data` is the inflow and the equilibrium. The
 * front then casts a beam with sharp edges. Rough data needs opaque cells to leave its mark. */
static void write_deck(const bl_benchmark_case *c, const int cells[], const char *data,
                       char text[DECK_SIZE]) {
    const bl_space *space = c->space;
    snprintf(text, DECK_SIZE,
             "[define]\nside = %s - 2\nripple = 0.1 * sin(3 * side)^2\n"
             "[problem]\ngeometry = %s\n%s = %s\n"
             "[scheme]\ndegree = %d\n%s",
             space->axis[0].name, space->name,
             c->steady ? "mode = steady\ninflow" : "t_end = 1\ninflow = 0.5\ninitial", data,
             c->degree, space->has_metric ? "[metric]\nmass = 2/3\n" : "");
    if (c->matter || c->steady)
        snprintf(text + strlen(text), DECK_SIZE - strlen(text),
                 "[matter]\nabsorption = %s + ripple\nequilibrium = %s\n%s%s",
                 c->steady && c->rough ? "1e5" : "0.2", c->steady ? data : "0.5 - ripple",
                 c->matter ? "scattering = 1 + ripple\n" : "",
                 c->moving ? "velocity = side < 0.5 ? -0.05 : -0.2\n" : "");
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

/* Some ranks and their solver: all of them, or rank 0 alone. */
typedef struct {
    MPI_Comm comm;
    bl_solver *solver; /* or else... */
    bl_steady *steady;
    const bl_grid *grid; /* NULL on a rank that is not in the team */
    const char *kernel;
    int stages, layers; /* as in bl_plan */
    double set_up_seconds;
    int steps;       /* taken */
    int64_t limited; /* in all sweeps so far */
} team;

typedef struct {
    double triad, solver; /* elements and updates a second */
} rates;

static double updates_of_a_step(const team *t) {
    return bl_grid_unknowns(t->grid) * t->stages;
}

static int64_t limited_so_far(const team *t) {
    return t->steady ? t->limited : bl_solver_totals(t->solver).limited;
}

static void take_step(team *t) {
    if (t->steady) {
        bl_steady_repeat_sweep(t->steady);
        t->limited += bl_steady_get_report(t->steady)->limited;
        return;
    }
    const double dt = bl_solver_get_plan(t->solver)->dt;
    bl_solver_step(t->solver, t->steps++ * dt, dt);
}

static rates take_turn(team *t, bl_triad *triad) {
    double length = (double)triad->length;
    MPI_Allreduce(MPI_IN_PLACE, &length, 1, MPI_DOUBLE, MPI_SUM, t->comm);
    const double start = all_here(t->comm);
    bl_triad_run(triad);
    const double middle = all_here(t->comm);
    take_step(t);
    return (rates){length / (middle - start), updates_of_a_step(t) / (all_here(t->comm) - middle)};
}

/* The steady solver is taken to its answer, so that it touches all the memory that a run would. */
static bl_status warm_up(team *t, bl_error *error) {
    while (t->solver && t->steps < WARM_STEPS) take_step(t);
    if (!t->steady) return BL_OK;
    while (!bl_steady_get_report(t->steady)->converged) BL_TRY(bl_steady_iterate(t->steady, error));
    bl_steady_finish(t->steady);
    return BL_OK;
}

static bl_status time_steps(const bl_benchmark_case *c, team *all, team *alone, bl_triad *triad,
                            bl_benchmark_result *result, bl_error *error) {
    enum { SOLVER, TRIAD, RATIO, SPEED_UP, TRIAD_SPEED_UP, FIGURES };
    double figures[FIGURES][BL_MAX_BENCHMARK_STEPS];
    const int64_t limited = limited_so_far(all);
    for (int k = 0; k < c->steps; k++) {
        const rates together = take_turn(all, triad);
        const rates one = alone->grid ? take_turn(alone, triad) : together;
        if (c->scaling) rest(all->comm);
        figures[SOLVER][k] = together.solver;
        figures[TRIAD][k] = together.triad;
        figures[RATIO][k] = together.solver / together.triad;
        figures[SPEED_UP][k] = together.solver / one.solver;
        figures[TRIAD_SPEED_UP][k] = together.triad / one.triad;
    }
    result->kernel = all->kernel;
    result->state_bytes = bl_grid_unknowns(all->grid) * sizeof(double);
    result->limited_share = (double)(limited_so_far(all) - limited) /
                            (bl_grid_cells(all->grid) * all->layers * all->stages * c->steps);
    result->updates_per_second = median(figures[SOLVER], c->steps);
    result->triad_per_second = median(figures[TRIAD], c->steps);
    result->ratio = median(figures[RATIO], c->steps);
    result->speed_up = median(figures[SPEED_UP], c->steps);
    result->triad_speed_up = median(figures[TRIAD_SPEED_UP], c->steps);
    result->step_seconds = updates_of_a_step(all) / result->updates_per_second;
    if (all->steady) return BL_OK;
    return bl_agree(all->comm, bl_solver_status(all->solver, error), error);
}

static bl_status set_up_steady(const bl_domain *domain, const char *kernel, team *t,
                               bl_error *error) {
    bl_steady_plan plan;
    BL_TRY(bl_steady_make_plan(domain, bl_ranks(t->comm), &plan, error));
    BL_TRY(bl_budget_check(t->comm, plan.rank_bytes, "the benchmark's grid", error));
    BL_TRY(bl_steady_new_with_kernel(domain, t->comm, kernel, &t->steady, error));
    t->kernel = bl_steady_kernel(t->steady);
    t->stages = 1;
    t->layers = plan.layers;
    BL_TRY(bl_steady_guess(t->steady, error));
    return bl_steady_start(t->steady, error);
}

static bl_status set_up_stepper(const bl_domain *domain, const char *kernel, team *t,
                                bl_error *error) {
    const bl_deck *deck = domain->deck;
    bl_plan plan;
    BL_TRY(bl_agree(t->comm, bl_solver_plan(deck, domain, bl_ranks(t->comm), &plan, error), error));
    BL_TRY(bl_budget_check(t->comm, plan.rank_bytes, "the benchmark's grid", error));
    BL_TRY(bl_solver_new(deck, domain, &plan, t->comm, kernel, &t->solver, error));
    t->kernel = bl_solver_kernel(t->solver);
    t->stages = plan.stages;
    t->layers = plan.layers;
    return bl_solver_start(t->solver, error);
}

/* The caller releases the team, after a failure too. */
static bl_status set_up(const bl_benchmark_case *c, const bl_domain *domain, const char *kernel,
                        team *t, bl_error *error) {
    const double start = all_here(t->comm);
    BL_TRY((c->steady ? set_up_steady : set_up_stepper)(domain, kernel, t, error));
    t->set_up_seconds = all_here(t->comm) - start;
    t->grid = domain->grid;
    return c->steps > 0 ? warm_up(t, error) : BL_OK;
}

static void release(team *t) {
    bl_solver_release(t->solver);
    bl_steady_release(t->steady);
}

/* Times the set-up, and then the steps if there are any. Memory is counted from `resident` on, up
 * to the last step, or until rank 0 makes a second solver. */
static bl_status solve(const bl_benchmark_case *c, const bl_domain *domain, double resident,
                       bl_triad *triad, bl_benchmark_result *result, bl_error *error) {
    team all = {.comm = triad->comm};
    team alone = {.comm = MPI_COMM_SELF};
    bl_status status = set_up(c, domain, c->kernel, &all, error);
    double added = bl_peak_resident_bytes() - resident;
    result->set_up_seconds = all.set_up_seconds;
    if (status == BL_OK && c->scaling && bl_rank(all.comm) == 0)
        status = set_up(c, domain, all.kernel, &alone, error);
    status = bl_agree(all.comm, status, error);
    if (status == BL_OK && c->steps > 0) {
        status = time_steps(c, &all, &alone, triad, result, error);
        if (!c->scaling) added = bl_peak_resident_bytes() - resident;
        MPI_Allreduce(&added, &result->memory_bytes, 1, MPI_DOUBLE, MPI_SUM, all.comm);
    }
    release(&alone);
    release(&all);
    return status;
}

static bl_status pose(const bl_benchmark_case *c, const char *data, bl_triad *triad,
                      bl_benchmark_result *result, bl_error *error) {
    char text[DECK_SIZE];
    write_deck(c, result->cells, data, text);
    const bl_deck_source source = {"bench", text, .spaces = bl_geometry_spaces()};
    bl_deck *deck = NULL;
    bl_domain *domain = NULL;
    const double resident = bl_restart_peak_resident();
    BL_TRY(bl_deck_new(&source, triad->comm, &deck, error));
    bl_status status = bl_agree(triad->comm, bl_domain_new(deck, &domain, error), error);
    if (status == BL_OK) status = solve(c, domain, resident, triad, result, error);
    bl_domain_release(domain);
    bl_deck_release(deck);
    return status;
}

bl_status bl_benchmark(const bl_benchmark_case *wanted, bl_triad *triad,
                       bl_benchmark_result *result, bl_error *error) {
    memcpy(result->cells, wanted->cells, sizeof result->cells);
    if (wanted->cells[0] == 0) choose_cells(wanted, result->cells);
    BL_TRY(pose(wanted, wanted->rough ? ROUGH : FRONT, triad, result, error));
    if (wanted->steady) return BL_OK; /* whose initial data are constant already */
    const bl_benchmark_case no_steps = {wanted->space, wanted->degree, .kernel = wanted->kernel,
                                        .matter = wanted->matter, .moving = wanted->moving};
    return pose(&no_steps, CONSTANT, triad, result, error);
}
