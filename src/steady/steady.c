#include "steady/steady.h"

#include "base/collective.h"
#include "base/memory.h"
#include "solver/subnormal.h"
#include "steady/accelerator.h"
#include "steady/dense.h"
#include "steady/krylov.h"
#include "steady/settle.h"

#include <assert.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

enum {
    PATIENCE = 100,       /* iterations in which the residual must halve */
    BOUNDED_PATIENCE = 3, /* bounded sweeps in which the imbalance must fall by a tenth */
    MOST_BOUNDED_SWEEPS = 30
};

struct bl_steady {
    bl_system system;
    bl_field field;
    bl_krylov krylov;
    bl_accelerator *accelerator; /* NULL with no scattering */
    double *tried,
        *best; /* the unknowns that the last bounded sweep started from, and the best one */
    bl_steady_report report;
    double residual[BL_MAX_SPECIES];
    double mismatch; /* the part of the residual that is on lagged faces */
    double least;    /* residual so far */
    double goal;     /* half of the residual at... */
    int goal_set;    /* ...this iteration */
    bool started, finished;
};

static const bl_scheme *scheme_of(const bl_steady *steady) {
    return &steady->system.mesh.domain->deck->scheme;
}

/* If nothing scatters or lags, the first sweep is the answer, and may as well be bounded. */
static bool iterates(const bl_steady *steady) {
    return steady->system.mesh.scatters || steady->system.order.lags;
}

static bl_status check_losses(const bl_system *s, bl_error *error) {
    const bl_mesh *mesh = &s->mesh;
    for (int g = 0; g < mesh->groups; g++) {
        if (s->rates[g].of[BL_RATE_LOSS] > 0) continue;
        bl_index node[BL_MAX_AXES] = {0};
        double x[BL_MAX_AXES] = {0};
        bl_mesh_layer_nodes(mesh, (bl_layer){g, 0}, node);
        unsigned axes = 0;
        for (int a = 0; a < mesh->grid->dims; a++) {
            x[a] = mesh->grid->axis[a].nodes[node[a]];
            axes |= (unsigned)(a == mesh->energy.axis || a == mesh->species.axis) << a;
        }
        return BL_FAIL(error, BL_BAD_INPUT,
                       "%s: nothing can leave the grid and nothing absorbs%s%s, so %s; add "
                       "absorption, open a face, or use problem.mode = evolve",
                       bl_deck_origin(mesh->domain->deck, "problem", "mode"), axes ? " at " : "",
                       bl_grid_place(mesh->grid, axes, x).text,
                       s->rates[g].of[BL_RATE_SUPPLY] > 0
                           ? "the source fills it for ever and there is no steady state"
                           : "the steady state depends on the initial data");
    }
    return BL_OK;
}

static bl_status set_up(const bl_domain *domain, MPI_Comm comm, const char *kernel,
                        bl_steady *steady, bl_error *error) {
    bl_system *s = &steady->system;
    BL_TRY(bl_system_new(domain, comm, kernel, s, error));
    BL_TRY(bl_agree(comm, check_losses(s, error), error));
    return bl_agree(comm, bl_mesh_view(&s->mesh, comm, s->f, &steady->field, error), error);
}

bl_status bl_steady_new(const bl_domain *domain, MPI_Comm comm, bl_steady **steady,
                        bl_error *error) {
    return bl_steady_new_with_kernel(domain, comm, NULL, steady, error);
}

const char *bl_steady_kernel(const bl_steady *steady) {
    return steady->system.kernel_name;
}

bl_status bl_steady_new_with_kernel(const bl_domain *domain, MPI_Comm comm, const char *kernel,
                                    bl_steady **steady, bl_error *error) {
    bl_steady_plan plan;
    *steady = NULL;
    BL_TRY(bl_steady_make_plan(domain, bl_ranks(comm), &plan, error));
    BL_TRY(bl_agree(comm, bl_dense_open(error), error));
    bl_steady *made = NULL;
    bl_status status = bl_agree(comm, BL_NEW(made, 1, error), error);
    if (status != BL_OK || !made) {
        free(made);
        return status;
    }
    status = set_up(domain, comm, kernel, made, error);
    if (status == BL_OK)
        *steady = made;
    else
        bl_steady_release(made);
    return status;
}

void bl_steady_release(bl_steady *steady) {
    if (!steady) return;
    bl_accelerator_release(steady->accelerator);
    bl_krylov_release(&steady->krylov);
    free(steady->tried);
    bl_field_release_offsets(&steady->field);
    bl_system_release(&steady->system);
    free(steady);
}

bl_field *bl_steady_field(bl_steady *steady) {
    return &steady->field;
}

const bl_steady_report *bl_steady_get_report(const bl_steady *steady) {
    return &steady->report;
}

void bl_steady_set_tallies(bl_steady *steady, int count, bl_tally *const tallies[]) {
    steady->system.counts.n_tallies = count;
    steady->system.counts.tallies = tallies;
}

bl_status bl_steady_guess(bl_steady *steady, bl_error *error) {
    return bl_agree(steady->system.comm, bl_system_take_initial(&steady->system, error), error);
}

static double relative(double amount, double scale) {
    return amount == 0 ? 0 : fabs(amount) / scale;
}

static double worse(double a, double b) {
    return isnan(a) || a > b ? a : b;
}

/* Updates the report from the groups' rates, and returns the residual. */
static double take_stock(bl_steady *steady) {
    const bl_system *s = &steady->system;
    const bl_deck *deck = s->mesh.domain->deck;
    bl_rates species[BL_MAX_SPECIES] = {0};
    for (int g = 0; g < s->mesh.groups && bl_rank(s->team) == 0; g++) {
        const double mass = bl_mesh_group_mass(&s->mesh, g);
        for (bl_rate k = 0; k < BL_RATES; k++)
            species[bl_mesh_group_species(&s->mesh, g)].of[k] += mass * s->rates[g].of[k];
    }
    MPI_Allreduce(MPI_IN_PLACE, species, BL_MAX_SPECIES * BL_RATES, MPI_DOUBLE, MPI_SUM, s->comm);
    bl_steady_report *report = &steady->report;
    double residual = 0;
    bl_rates total = {0};
    report->balance_error = steady->mismatch = 0;
    for (int k = 0; k < BL_MAX_SPECIES; k++) {
        const double *rate = species[k].of;
        const double gain = bl_net_gain(&species[k]);
        double scale = fmax(fabs(rate[BL_RATE_INFLOW]), fabs(rate[BL_RATE_OUTFLOW]));
        if (scale == 0) scale = rate[BL_RATE_SUPPLY];
        steady->residual[k] = isfinite(gain) ? relative(rate[BL_RATE_RESIDUAL], scale) : NAN;
        residual = worse(residual, steady->residual[k]);
        steady->mismatch = worse(steady->mismatch, relative(rate[BL_RATE_MISMATCH], scale));
        report->balance_error = worse(report->balance_error, relative(gain, scale));
        for (bl_rate r = 0; r < BL_RATES; r++) total.of[r] += deck->units.light_speed * rate[r];
    }
    report->inflow = total.of[BL_RATE_INFLOW];
    report->outflow = total.of[BL_RATE_OUTFLOW];
    report->from_matter = total.of[BL_RATE_FROM_MATTER];
    report->energy_inflow = total.of[BL_RATE_ENERGY_INFLOW];
    report->energy_outflow = total.of[BL_RATE_ENERGY_OUTFLOW];
    report->energy_from_matter = total.of[BL_RATE_ENERGY_FROM_MATTER];
    return residual;
}

static void copy_unknowns(const bl_system *s, double *to, const double *from) {
    for (BL_EACH_AWAKE(g, s))
        memcpy(to + g * s->size, from + g * s->size, (size_t)s->size * sizeof *to);
}

static double sweep(bl_steady *steady, bl_sweep_mode mode) {
    fenv_t saved;
    bl_flush_subnormals(&saved);
    bl_system_sweep(&steady->system, mode);
    const double residual = take_stock(steady);
    bl_restore_subnormals(&saved);
    steady->report.bounded_sweeps += mode == BL_SWEEP_BOUNDED;
    return residual;
}

bl_status bl_steady_start(bl_steady *steady, bl_error *error) {
    bl_system *s = &steady->system;
    assert(!steady->started);
    steady->started = true;
    steady->least = steady->goal = INFINITY;
    if (!iterates(steady)) return BL_OK;
    bl_system_sweep(s, BL_SWEEP_KEEP);
    /* A group that nothing feeds is empty, and so has no scale against which a guess could fade. */
    for (int g = 0; g < s->mesh.groups; g++)
        if (s->rates[g].of[BL_RATE_SUPPLY] == 0)
            memset(s->unknowns + g * s->size, 0, (size_t)s->size * sizeof(double));
    BL_TRY(bl_agree(s->comm, BL_NEW(steady->tried, 2 * s->mesh.groups * s->size, error), error));
    steady->best = steady->tried + s->mesh.groups * s->size;
    BL_TRY(bl_krylov_new(s, &steady->krylov, error));
    return s->mesh.scatters ? bl_accelerator_new(s, &steady->accelerator, error) : BL_OK;
}

static void improve_unknowns(bl_steady *steady) {
    bl_system *s = &steady->system;
    fenv_t saved;
    bl_flush_subnormals(&saved);
    bl_krylov_add(&steady->krylov);
    copy_unknowns(s, s->unknowns, steady->krylov.unknowns);
    if (steady->accelerator)
        bl_accelerator_correct(steady->accelerator, steady->krylov.residual, s->unknowns);
    bl_restore_subnormals(&saved);
}

static bl_status check_progress(bl_steady *steady, bl_error *error) {
    const bl_steady_report *report = &steady->report;
    int piles_up = steady->system.front.piles_up;
    MPI_Allreduce(MPI_IN_PLACE, &piles_up, 1, MPI_INT, MPI_MAX, steady->system.comm);
    if (piles_up)
        return BL_FAIL(error, BL_BAD_INPUT,
                       "there is no steady state: the source feeds particles with mu = 0, which "
                       "neither move nor collide; use an even number of mu cells");
    if (isnan(report->residual))
        return BL_FAIL(error, BL_FAILED,
                       "the steady solve broke down in iteration %d, with values beyond double "
                       "precision; the problem may have no steady state",
                       report->iterations);
    steady->least = fmin(steady->least, report->residual);
    if (report->residual < steady->goal) {
        steady->goal = report->residual / 2;
        steady->goal_set = report->iterations;
    }
    if (report->converged || report->iterations - steady->goal_set < PATIENCE) return BL_OK;
    return BL_FAIL(error, BL_FAILED,
                   "the steady solve did not converge: in %d iterations the residual came down to "
                   "%.3g, but scheme.tolerance is %.3g. Either round-off allows no less, or some "
                   "particles are trapped where nothing absorbs them",
                   report->iterations, steady->least, scheme_of(steady)->tolerance);
}

bl_status bl_steady_iterate(bl_steady *steady, bl_error *error) {
    bl_steady_report *report = &steady->report;
    assert(steady->started && !steady->finished);
    if (report->converged) return BL_OK;
    bl_system *s = &steady->system;
    /* A species rests once it has converged. */
    for (int g = 0; g < s->mesh.groups && report->iterations > 0; g++)
        s->resting[g] =
            steady->residual[bl_mesh_group_species(&s->mesh, g)] <= scheme_of(steady)->tolerance;
    if (report->iterations > 0 && iterates(steady)) improve_unknowns(steady);
    report->residual =
        sweep(steady,
              !iterates(steady) && scheme_of(steady)->limiter ? BL_SWEEP_BOUNDED : BL_SWEEP_LINEAR);
    report->iterations++;
    report->converged = report->residual <= scheme_of(steady)->tolerance;
    const bl_status status = check_progress(steady, error);
    report->converged &= status == BL_OK;
    return status;
}

/* The limiter changes J and the lagged faces, so bounded sweeps are iterated too. They are not
 * linear and need not converge, so the best of them is kept. */
static void sweep_within_bounds(bl_steady *steady) {
    bl_system *s = &steady->system;
    const bl_steady_report *report = &steady->report;
    double least = INFINITY;
    int idle = 0;
    bl_krylov_restart(&steady->krylov);
    for (;; improve_unknowns(steady)) {
        copy_unknowns(s, steady->tried, s->unknowns);
        sweep(steady, BL_SWEEP_BOUNDED);
        const double imbalance = worse(report->balance_error, steady->mismatch);
        if (!report->converged || imbalance <= scheme_of(steady)->tolerance) return;
        idle = imbalance < 0.9 * least ? 0 : idle + 1;
        const bool best = imbalance < least || report->bounded_sweeps == 1;
        if (best) {
            least = imbalance;
            copy_unknowns(s, steady->best, steady->tried);
        }
        if (idle < BOUNDED_PATIENCE && report->bounded_sweeps < MOST_BOUNDED_SWEEPS) continue;
        if (best) return;
        copy_unknowns(s, s->unknowns, steady->best);
        sweep(steady, BL_SWEEP_BOUNDED);
        return;
    }
}

static void restore_bounds(bl_steady *steady) {
    bl_system *s = &steady->system;
    bl_steady_report *report = &steady->report;
    if (iterates(steady)) {
        sweep_within_bounds(steady);
        bl_settle_bounds(s);
        take_stock(steady);
    } else if (report->iterations == 0)
        sweep(steady, BL_SWEEP_BOUNDED);
    if (!report->converged || !(report->balance_error > scheme_of(steady)->tolerance)) return;
    report->rebalanced = bl_settle_balance(s);
    MPI_Allreduce(MPI_IN_PLACE, &report->rebalanced, 1, MPI_DOUBLE, MPI_MAX, s->comm);
}

static void count_limited(bl_steady *steady) {
    const bl_system *s = &steady->system;
    int64_t counts[2] = {s->counts.limited, s->counts.clamped};
    MPI_Allreduce(MPI_IN_PLACE, counts, 2, MPI_INT64_T, MPI_SUM, s->comm);
    steady->report.limited = counts[0];
    steady->report.clamped = counts[1];
}

void bl_steady_finish(bl_steady *steady) {
    bl_system *s = &steady->system;
    bl_steady_report *report = &steady->report;
    assert(steady->started && !steady->finished);
    steady->finished = true;
    memset(s->resting, 0, (size_t)s->mesh.groups * sizeof *s->resting);
    if (scheme_of(steady)->limiter) restore_bounds(steady);
    bl_settle_energy(s);
    take_stock(steady);
    count_limited(steady);
    for (int t = 0; t < s->counts.n_tallies; t++)
        s->counts.tallies[t]->stages = bl_mesh_layers(&s->mesh);
    bl_system_find_range(s, &report->f_min, &report->f_max);
}

void bl_steady_repeat_sweep(bl_steady *steady) {
    assert(steady->finished);
    sweep(steady, BL_SWEEP_BOUNDED);
    count_limited(steady);
}
