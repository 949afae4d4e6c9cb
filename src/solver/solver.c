#include "solver/solver.h"

#include "base/collective.h"
#include "base/memory.h"
#include "solver/initial.h"
#include "solver/reference.h"
#include "solver/step.h"
#include "solver/trial.h"

#include <limits.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

/* A cell mean further outside the bounds than this share of the data's scale is not round-off. */
static const double MEAN_TOLERANCE = 1e-12;

struct bl_solver {
    const bl_deck *deck;
    MPI_Comm neighbours; /* for the halo's messages alone */
    bl_plan plan;
    const char *kernel_name;
    bl_state_layout layout;
    bl_field field;
    size_t state_bytes;
    bl_stepper *stepper;     /* one of these two */
    bl_reference *reference; /* is NULL */

    bl_record record;
    bl_balance balance;
    double scale; /* of the bounds, and of all ranks' data at the start */
    double mean_excess;
    bl_status status;
    bl_error error;
};

static bl_status allocate(bl_solver *s, bl_kernel_maker *specialise, bl_error *error) {
    const double bytes = bl_layout_state_size(&s->layout) * sizeof(double);
    if (bytes > 0x1p62)
        return BL_FAIL(error, BL_FAILED, "out of memory: the state needs %s on each rank",
                       bl_format_size(bytes).text);
    s->state_bytes = (size_t)bytes;
    s->field.values = bl_alloc_pages(s->state_bytes, "the state", error);
    if (!s->field.values) return BL_FAILED;
    BL_TRY(bl_layout_describe(&s->layout, &s->field, error));
    if (!specialise)
        return bl_reference_new(s->layout.domain, &s->field, &s->record, &s->balance, &s->reference,
                                error);
    return bl_stepper_new(&s->layout, specialise, s->neighbours, s->field.values, &s->record,
                          &s->balance, &s->stepper, error);
}

/* Collective. */
static bl_status choose_layout(bl_solver *s, const bl_domain *domain, bl_error *error) {
    MPI_Comm comm = s->field.comm;
    const bl_status chosen =
        bl_layout_choose(domain, bl_ranks(comm), bl_rank(comm), &s->layout, error);
    BL_TRY(bl_agree(comm, chosen, error));
    MPI_Allreduce(MPI_IN_PLACE, &s->layout.cache_bytes, 1, MPI_DOUBLE, MPI_MIN, comm);
    return BL_OK;
}

static bl_status construct(bl_solver *s, const bl_domain *domain, bl_error *error) {
    s->record.f_min = INFINITY;
    s->record.f_max = -INFINITY;
    BL_TRY(choose_layout(s, domain, error));
    const bl_status screened = bl_screen_kernel(&s->kernel_name, s->deck->scheme.degree, error);
    BL_TRY(bl_agree(s->field.comm, screened, error));
    bl_kernel_maker *specialise = NULL;
    BL_TRY(bl_kernel_choose(s->field.comm, &s->kernel_name, &specialise, error));
    return bl_agree(s->field.comm, allocate(s, specialise, error), error);
}

bl_status bl_solver_new(const bl_deck *deck, const bl_domain *domain, const bl_plan *plan,
                        MPI_Comm comm, const char *kernel, bl_solver **solver, bl_error *error) {
    bl_solver *s = NULL;
    *solver = NULL;
    bl_status status = bl_agree(comm, BL_NEW(s, 1, error), error);
    if (status != BL_OK || !s) {
        free(s);
        return status;
    }
    *s = (bl_solver){deck, .plan = *plan, .kernel_name = kernel, .field.comm = comm};
    MPI_Comm_dup(comm, &s->neighbours);
    status = construct(s, domain, error);
    if (status == BL_OK)
        *solver = s;
    else
        bl_solver_release(s);
    return status;
}

void bl_solver_release(bl_solver *solver) {
    if (!solver) return;
    bl_stepper_release(solver->stepper);
    bl_reference_release(solver->reference);
    bl_field_release_offsets(&solver->field);
    bl_release_pages(solver->field.values, solver->state_bytes);
    MPI_Comm_free(&solver->neighbours);
    free(solver);
}

bl_status bl_solver_refresh(bl_solver *solver, bl_error *error) {
    const bl_domain *domain = solver->layout.domain;
    MPI_Comm comm = solver->field.comm;
    BL_TRY(choose_layout(solver, domain, error));
    bl_status status = bl_solver_plan(solver->deck, domain, bl_ranks(comm), &solver->plan, error);
    if (status == BL_OK && solver->stepper)
        status = bl_stepper_refresh(solver->stepper, &solver->layout, error);
    return bl_agree(comm, status, error);
}

/* Collective. Takes the inflow and the matter at time t, and agrees on the scale of all the data.
 */
static bl_status prepare(bl_solver *s, double t, double scale, bl_error *error) {
    const bl_status status = s->stepper ? bl_stepper_prepare(s->stepper, t, error)
                                        : bl_reference_prepare(s->reference, t, error);
    BL_TRY(bl_agree(s->field.comm, status, error));
    const bl_scheme *scheme = &s->deck->scheme;
    s->scale = fmax(s->scale, fmax(scale, s->stepper ? bl_stepper_scale(s->stepper) : 0));
    if (isfinite(scheme->f_min)) s->scale = fmax(s->scale, fabs(scheme->f_min));
    if (isfinite(scheme->f_max)) s->scale = fmax(s->scale, fabs(scheme->f_max));
    MPI_Allreduce(MPI_IN_PLACE, &s->scale, 1, MPI_DOUBLE, MPI_MAX, s->field.comm);
    return BL_OK;
}

/* Collective. The limiter's counts and maps are of stages, which this is not. */
static bl_status begin(bl_solver *s, bl_status filled, double t, double scale, bl_error *error) {
    BL_TRY(bl_agree(s->field.comm, filled, error));
    BL_TRY(prepare(s, t, scale, error));
    const bl_record before = s->record;
    s->record.n_tallies = 0;
    if (s->stepper)
        bl_stepper_limit(s->stepper);
    else
        bl_reference_limit(s->reference);
    s->record.n_tallies = before.n_tallies;
    s->record.limited = before.limited;
    return BL_OK;
}

bl_status bl_solver_start(bl_solver *solver, bl_error *error) {
    double scale = 0;
    const bl_status filled =
        bl_take_initial_data(&solver->layout, solver->field.values, &scale, error);
    return begin(solver, filled, 0, scale, error);
}

bl_status bl_solver_adopt(bl_solver *solver, double t, bl_error *error) {
    double scale = 0;
    const bl_status filled = bl_accept_state(&solver->layout, solver->field.values, &scale, error);
    return begin(solver, filled, t, scale, error);
}

bl_status bl_solver_resume(bl_solver *solver, const bl_totals *totals, double t, bl_error *error) {
    const bool first = bl_rank(solver->field.comm) == 0;
    solver->record.f_min = totals->f_min;
    solver->record.f_max = totals->f_max;
    solver->mean_excess = totals->mean_excess;
    solver->record.limited = first ? totals->limited : 0;
    solver->balance = first ? (bl_balance){{totals->inflow, totals->energy_inflow},
                                           {totals->outflow, totals->energy_outflow},
                                           {totals->from_matter, totals->energy_from_matter}}
                            : (bl_balance){.inflow = {0}};
    return prepare(solver, t, fmax(fabs(totals->f_min), fabs(totals->f_max)), error);
}

bl_field *bl_solver_field(bl_solver *solver) {
    return &solver->field;
}
const bl_plan *bl_solver_get_plan(const bl_solver *solver) {
    return &solver->plan;
}
const char *bl_solver_kernel(const bl_solver *solver) {
    return solver->kernel_name;
}

void bl_solver_set_tallies(bl_solver *solver, int count, bl_tally *const tallies[]) {
    solver->record.n_tallies = count;
    solver->record.tallies = tallies;
}

/* The step rule promises that cell means stay within the bounds. This checks that they did. */
static void check_means(bl_solver *s, double t, double dt) {
    bl_record *record = &s->record;
    const double excess = record->excess;
    double scale = fmax(s->scale, s->stepper ? bl_stepper_scale(s->stepper) : 0);
    scale = fmax(scale, fmax(-record->f_min, record->f_max));
    record->excess = 0;
    if (excess > s->mean_excess) s->mean_excess = excess;
    /* A neighbour's round-off may come from larger data than this rank has yet seen. */
    const double allowed =
        MEAN_TOLERANCE * scale + (s->stepper ? bl_stepper_halo_excess(s->stepper) : 0);
    if (excess <= allowed || s->status != BL_OK) return;
    s->status = BL_FAIL(&s->error, BL_FAILED,
                        "a cell mean left the bounds [%g, %g] by %.3g in the step of %.6g from "
                        "t = %.6g, which is more than round-off",
                        s->deck->scheme.f_min, s->deck->scheme.f_max, excess, dt, t);
}

void bl_solver_step(bl_solver *solver, double t, double dt) {
    bl_error error;
    const bl_status status = solver->stepper ? bl_stepper_step(solver->stepper, t, dt, &error)
                                             : bl_reference_step(solver->reference, t, dt, &error);
    if (status != BL_OK && solver->status == BL_OK) {
        solver->status = BL_FAILED;
        solver->error = error;
    }
    check_means(solver, t, dt);
    for (int k = 0; k < solver->record.n_tallies; k++)
        solver->record.tallies[k]->stages += solver->plan.stages * solver->plan.layers;
}

bl_status bl_solver_status(const bl_solver *solver, bl_error *error) {
    if (solver->status != BL_OK) *error = solver->error;
    return solver->status;
}

bl_status bl_solver_take_exchange(bl_solver *solver, double *particles, double *const momentum[2],
                                  bl_error *error) {
    const bl_index points = bl_matter_points(solver->field.grid);
    if (!solver->deck->matter.from_host)
        return BL_FAIL(
            error, BL_BAD_INPUT,
            "to read the exchange with the matter, the deck needs matter.from_host = on");
    double *const exchange[3] = {particles, momentum ? momentum[0] : NULL,
                                 momentum ? momentum[1] : NULL};
    for (int k = 0; k < 3; k++)
        if (exchange[k]) memset(exchange[k], 0, (size_t)points * sizeof(double));
    if (solver->stepper)
        bl_stepper_take_exchange(solver->stepper, exchange);
    else
        bl_reference_take_exchange(solver->reference, exchange);
    for (int k = 0; k < 3; k++)
        for (bl_index done = 0; exchange[k] && done < points; done += INT_MAX)
            MPI_Allreduce(MPI_IN_PLACE, exchange[k] + done,
                          (int)(points - done < INT_MAX ? points - done : INT_MAX), MPI_DOUBLE,
                          MPI_SUM, solver->field.comm);
    return BL_OK;
}

bl_totals bl_solver_totals(const bl_solver *solver) {
    const bl_record *record = &solver->record;
    bl_balance sums = solver->balance;
    double highest[3] = {-record->f_min, record->f_max, solver->mean_excess};
    int64_t limited = record->limited;
    MPI_Comm comm = solver->field.comm;
    MPI_Allreduce(MPI_IN_PLACE, &sums, sizeof sums / sizeof(long double), MPI_LONG_DOUBLE, MPI_SUM,
                  comm);
    MPI_Allreduce(MPI_IN_PLACE, highest, 3, MPI_DOUBLE, MPI_MAX, comm);
    MPI_Allreduce(MPI_IN_PLACE, &limited, 1, MPI_INT64_T, MPI_SUM, comm);
    /* Adding zero turns -0 into 0. */
    return (bl_totals){.inflow = (double)sums.inflow[BL_PARTICLES],
                       .outflow = (double)sums.outflow[BL_PARTICLES],
                       .from_matter = (double)sums.from_matter[BL_PARTICLES],
                       .energy_inflow = (double)sums.inflow[BL_ENERGY],
                       .energy_outflow = (double)sums.outflow[BL_ENERGY],
                       .energy_from_matter = (double)sums.from_matter[BL_ENERGY],
                       .f_min = 0 - highest[0],
                       .f_max = 0 + highest[1],
                       .mean_excess = highest[2],
                       .limited = limited};
}
