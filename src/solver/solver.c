#include "solver/solver.h"

#include "base/collective.h"
#include "base/memory.h"
#include "solver/subnormal.h"
#include "solver/sweep.h"

#include <math.h>
#include <stdlib.h>

/* A cell mean further outside the bounds than this share of the data's scale is not round-off. */
static const double MEAN_TOLERANCE = 1e-12;

struct bl_solver {
    const bl_deck *deck;
    MPI_Comm neighbours; /* for the halo's messages alone */
    bl_plan plan;
    const char *kernel_name;
    bl_kernel kernel;
    bl_operator *op;
    bl_inflow *inflow;
    bl_halo *halo;
    bl_sweep sweep;
    bl_field field;
    size_t state_bytes;

    double scale; /* of the bounds, and of all ranks' data at the start */
    long double particles_in, particles_out;
    double mean_excess;
    bl_status status;
    bl_error error;
};

static bl_status allocate(bl_solver *s, const bl_layout *layout, bl_error *error) {
    const double bytes = bl_layout_state_size(layout) * sizeof(double);
    if (bytes > 0x1p62)
        return BL_FAIL(error, BL_FAILED, "out of memory: the state needs %s on each rank",
                       bl_format_size(bytes).text);
    s->state_bytes = (size_t)bytes;
    s->field.values = bl_alloc_pages(s->state_bytes, "the state", error);
    if (!s->field.values) return BL_FAILED;
    BL_TRY(bl_layout_describe(layout, &s->field, error));
    BL_TRY(bl_operator_new(layout, &s->deck->scheme, &s->op, error));
    BL_TRY(bl_inflow_new(s->op, s->deck, &s->inflow, error));
    BL_TRY(bl_halo_new(s->op, &s->kernel, s->neighbours, &s->halo, error));
    s->sweep = (bl_sweep){s->op, &s->kernel, s->inflow, s->halo, .state = s->field.values};
    return bl_sweep_allocate(&s->sweep, error);
}

static bl_status construct(bl_solver *s, const bl_domain *domain, bl_error *error) {
    MPI_Comm comm = s->field.comm;
    bl_layout layout;
    const bl_status chosen =
        bl_layout_choose(domain, bl_ranks(comm), bl_rank(comm), &layout, error);
    BL_TRY(bl_agree(comm, chosen, error));
    MPI_Allreduce(MPI_IN_PLACE, &layout.cache_bytes, 1, MPI_DOUBLE, MPI_MIN, comm);
    BL_TRY(bl_kernel_choose(&layout, comm, &s->kernel_name, &s->kernel, error));
    return bl_agree(comm, allocate(s, &layout, error), error);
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
    bl_sweep_clear(&solver->sweep);
    bl_halo_release(solver->halo);
    bl_inflow_release(solver->inflow);
    bl_operator_release(solver->op);
    bl_field_release_offsets(&solver->field);
    bl_release_pages(solver->field.values, solver->state_bytes);
    MPI_Comm_free(&solver->neighbours);
    free(solver);
}

/* Collective. Takes the inflow at time t, and agrees on the scale of all the data. */
static bl_status open_inflow(bl_solver *s, double t, double scale, bl_error *error) {
    BL_TRY(bl_agree(s->field.comm, bl_inflow_take(s->inflow, &s->kernel, 0, t, error), error));
    const bl_scheme *scheme = &s->deck->scheme;
    s->scale = fmax(scale, s->inflow->scale);
    if (isfinite(scheme->f_min)) s->scale = fmax(s->scale, fabs(scheme->f_min));
    if (isfinite(scheme->f_max)) s->scale = fmax(s->scale, fabs(scheme->f_max));
    MPI_Allreduce(MPI_IN_PLACE, &s->scale, 1, MPI_DOUBLE, MPI_MAX, s->field.comm);
    return BL_OK;
}

bl_status bl_solver_start(bl_solver *solver, bl_error *error) {
    const bl_samples nodes = bl_initial_samples(&solver->op->layout, solver->deck);
    double scale = 0;
    const bl_status taken =
        bl_samples_take(&nodes, &solver->deck->scheme, 0, solver->field.values, &scale, error);
    BL_TRY(bl_agree(solver->field.comm, taken, error));
    BL_TRY(open_inflow(solver, 0, scale, error));

    /* The counts and maps are of stages, which this is not. */
    bl_record *record = &solver->sweep.record;
    const int n_tallies = record->n_tallies;
    record->n_tallies = 0;
    fenv_t mode;
    bl_flush_subnormals(&mode);
    bl_sweep_limit(&solver->sweep);
    bl_restore_subnormals(&mode);
    record->n_tallies = n_tallies;
    record->limited = 0;
    return BL_OK;
}

bl_status bl_solver_resume(bl_solver *solver, const bl_totals *totals, double t, bl_error *error) {
    bl_record *record = &solver->sweep.record;
    record->f_min[0] = totals->f_min;
    record->f_max[0] = totals->f_max;
    solver->mean_excess = totals->mean_excess;
    if (bl_rank(solver->field.comm) == 0) {
        solver->particles_in = totals->inflow;
        solver->particles_out = totals->outflow;
        record->limited = totals->limited;
    }
    return open_inflow(solver, t, fmax(fabs(totals->f_min), fabs(totals->f_max)), error);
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
    solver->sweep.record.n_tallies = count;
    solver->sweep.record.tallies = tallies;
}

/* The step rule promises that cell means stay within the bounds. This checks that they did. */
static void check_means(bl_solver *s, double t, double dt) {
    bl_record *record = &s->sweep.record;
    double excess = 0;
    double scale = fmax(s->scale, s->inflow->scale);
    for (int lane = 0; lane < BL_LANES; lane++) {
        excess = fmax(excess, record->excess[lane]);
        scale = fmax(scale, fmax(-record->f_min[lane], record->f_max[lane]));
        record->excess[lane] = 0;
    }
    if (excess > s->mean_excess) s->mean_excess = excess;
    /* A neighbour's round-off may come from larger data than this rank has yet seen. */
    if (excess <= MEAN_TOLERANCE * scale || s->status != BL_OK ||
        excess <= MEAN_TOLERANCE * scale + bl_halo_excess(s->halo))
        return;
    s->status = BL_FAIL(&s->error, BL_FAILED,
                        "a cell mean left the bounds [%g, %g] by %.3g in the step of %.6g from "
                        "t = %.6g, which is more than round-off",
                        s->deck->scheme.f_min, s->deck->scheme.f_max, excess, dt, t);
}

void bl_solver_step(bl_solver *solver, double t, double dt) {
    const bl_runge_kutta *method = bl_runge_kutta_of_degree(solver->op->basis.n - 1);
    for (int k = 0; k < method->stages; k++) {
        if (solver->status == BL_OK &&
            bl_inflow_take(solver->inflow, &solver->kernel, k, t + method->stage[k].time * dt,
                           &solver->error) != BL_OK)
            solver->status = BL_FAILED;
        solver->particles_in += dt * method->stage[k].weight * bl_inflow_rate(solver->inflow, k);
    }
    fenv_t mode;
    bl_flush_subnormals(&mode);
    for (int sheet = 0; sheet < solver->op->layout.count[BL_PASSIVE]; sheet++) {
        solver->particles_out += bl_sweep_step(&solver->sweep, sheet, dt);
        check_means(solver, t, dt);
    }
    bl_restore_subnormals(&mode);
    const bl_record *record = &solver->sweep.record;
    for (int k = 0; k < record->n_tallies; k++) record->tallies[k]->stages += method->stages;
}

bl_status bl_solver_status(const bl_solver *solver, bl_error *error) {
    if (solver->status != BL_OK) *error = solver->error;
    return solver->status;
}

bl_totals bl_solver_totals(const bl_solver *solver) {
    const bl_record *record = &solver->sweep.record;
    long double sums[2] = {solver->particles_in, solver->particles_out};
    double highest[3] = {-INFINITY, -INFINITY, solver->mean_excess};
    for (int lane = 0; lane < BL_LANES; lane++) {
        highest[0] = fmax(highest[0], -record->f_min[lane]);
        highest[1] = fmax(highest[1], record->f_max[lane]);
    }
    int64_t limited = record->limited;
    MPI_Comm comm = solver->field.comm;
    MPI_Allreduce(MPI_IN_PLACE, sums, 2, MPI_LONG_DOUBLE, MPI_SUM, comm);
    MPI_Allreduce(MPI_IN_PLACE, highest, 3, MPI_DOUBLE, MPI_MAX, comm);
    MPI_Allreduce(MPI_IN_PLACE, &limited, 1, MPI_INT64_T, MPI_SUM, comm);
    /* Adding zero turns -0 into 0. */
    return (bl_totals){(double)sums[0], (double)sums[1], .f_min = 0 - highest[0],
                       0 + highest[1],  highest[2],      limited};
}
