/* A run's figures: history rows, the summary and the progress line. */
#include "base/collective.h"
#include "base/log.h"
#include "run/budget.h"
#include "run/schedule.h"
#include "run/state.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

static double ratio(double part, double whole) {
    return whole > 0 ? part / whole : 0;
}

static double limiter_share(const bl_run_state *run, int64_t limited, int64_t steps) {
    const bl_plan *plan = bl_simulation_plan(run->simulation);
    /* A steady solve is limited once, at its end. */
    const double stages = run->deck->steady ? 1 : (double)steps * plan->stages;
    const double layer_stages = stages * plan->layers;
    return ratio((double)limited, layer_stages * bl_grid_cells(run->simulation->field->grid));
}

static double updates_per_second(const bl_run_state *run) {
    const bl_simulation *simulation = run->simulation;
    if (simulation->steady) return 0;
    const double steps = (double)(simulation->step - run->summary->first_step);
    const double updates =
        steps * bl_simulation_plan(simulation)->stages * bl_grid_unknowns(simulation->field->grid);
    return ratio(updates, run->summary->seconds.solve);
}

double bl_run_interval(const bl_run_state *run) {
    return run->counters.steered_interval > 0 ? run->counters.steered_interval
                                              : run->deck->interval;
}

static double net_gain(const bl_balance *balance) {
    return balance->inflow - balance->outflow + balance->from_matter;
}

static double largest_flow(const bl_balance *balance) {
    return fmax(fmax(fabs(balance->inflow), fabs(balance->outflow)), fabs(balance->from_matter));
}

static double imbalance_since(double initial, const bl_balance *balance) {
    const double scale = fmax(fmax(fabs(balance->held), fabs(initial)), largest_flow(balance));
    return ratio(fabs(balance->held - initial - net_gain(balance)), scale);
}

static void balance_over_time(bl_run_state *run) {
    bl_counters *counters = &run->counters;
    bl_balance *particles = &run->summary->particles;
    bl_balance *energy = &run->summary->energy;
    if (run->simulation->step == 0) counters->initial_particles = particles->held;
    /* A checkpoint that does not know the initial energy starts that balance afresh. */
    if (run->simulation->step == 0 || isnan(counters->initial_energy))
        counters->initial_energy = energy->held - net_gain(energy);
    particles->error = imbalance_since(counters->initial_particles, particles);
    energy->error = imbalance_since(counters->initial_energy, energy);
}

/* The solver finds the rates of energy only for its final state. */
static void balance_rates(bl_run_state *run) {
    bl_balance *energy = &run->summary->energy;
    run->summary->particles.error = bl_steady_get_report(run->simulation->steady)->balance_error;
    if (run->bounded)
        energy->error = ratio(fabs(net_gain(energy)), largest_flow(energy));
    else
        *energy = (bl_balance){energy->held, NAN, NAN, NAN, NAN};
}

static void close_balance(bl_run_state *run, const bl_census *census) {
    const bl_totals totals = run->counters.totals = bl_simulation_totals(run->simulation);
    run->summary->particles = (bl_balance){census->particles, totals.inflow, totals.outflow,
                                           .from_matter = totals.from_matter};
    run->summary->energy = (bl_balance){census->energy, totals.energy_inflow, totals.energy_outflow,
                                        .from_matter = totals.energy_from_matter};
    if (run->deck->steady)
        balance_rates(run);
    else
        balance_over_time(run);
}

void bl_run_census(bl_run_state *run) {
    const bl_census census = bl_field_census(run->simulation->field);
    close_balance(run, &census);
}

bl_status bl_run_record_frame(bl_run_state *run, bl_census_taker *taker, bl_error *error) {
    const double started = bl_seconds();
    const bl_census census = bl_census_end(taker);
    close_balance(run, &census);
    const int frame = bl_insitu_last_frame(run->insitu)->index;
    bl_counters *counters = &run->counters;
    const bl_history_row row = {
        .time = run->simulation->time,
        .step = (double)run->simulation->step,
        .frame = frame,
        .particles = run->summary->particles,
        .energy = run->summary->energy,
        .residual = counters->residual,
        .f_min = census.min,
        .f_max = census.max,
        .limiter_share = limiter_share(run, counters->totals.limited - counters->frame_limited,
                                       run->simulation->step - counters->frame_step)};
    counters->frames = frame + 1;
    counters->frame_step = run->simulation->step;
    if (!run->deck->steady) counters->frame_limited = counters->totals.limited;
    const bl_status status = run->root ? bl_history_add(&run->history, &row, error) : BL_OK;
    run->census_seconds += bl_seconds() - started;
    return bl_agree(run->comm, status, error);
}

bl_status bl_run_measure(bl_run_state *run, bool with_errors, bl_error *error) {
    const bl_simulation *simulation = run->simulation;
    bl_summary *summary = run->summary;
    if (run->counters.frame_step != simulation->step) bl_run_census(run);
    summary->checksum = bl_field_checksum(simulation->field);
    summary->has_checksum = true;
    if (!with_errors || !run->deck->exact) return BL_OK;
    bl_norms norms = {0};
    BL_TRY(bl_simulation_error(simulation, &norms, error));
    summary->has_errors = true;
    summary->error_l1 = norms.l1;
    summary->error_linf = norms.linf;
    return BL_OK;
}

static void gather_solver(bl_run_state *run) {
    const bl_simulation *simulation = run->simulation;
    bl_summary *summary = run->summary;
    summary->time = simulation->time;
    summary->steps = simulation->step;
    summary->ranks = bl_ranks(run->comm);
    summary->kernel = simulation->steady ? "steady" : bl_solver_kernel(simulation->solver);
    if (simulation->steady) summary->steady = *bl_steady_get_report(simulation->steady);
    summary->plan = *bl_simulation_plan(simulation);
    summary->stages = simulation->step * summary->plan.stages;
    summary->unknowns = bl_grid_unknowns(simulation->field->grid);
    summary->totals = bl_simulation_totals(simulation);
    summary->limiter_share = limiter_share(run, summary->totals.limited, summary->steps);
    summary->updates_per_second = updates_per_second(run);
    const double peak_mb = bl_peak_resident_bytes() / 1e6;
    MPI_Reduce(&peak_mb, &summary->peak_rss_mb, 1, MPI_DOUBLE, MPI_MAX, 0, run->comm);
}

/* The frames that a restart will draw are not lost. Nor is it a pipeline's failure if a batch
 * system, which signals every process of a job, has ended the host along with the run. */
static void leave_to_restart(const bl_run_state *run, bl_insitu_counts *counts) {
    const bool skips = run->deck->catalyst.skip_when_busy;
    if (run->deck->vtk && !skips) counts->catalyst.skipped = 0;
    if (run->stop >= BL_STOP_BY_SIGNAL && (run->deck->vtk || skips))
        counts->catalyst.failures = counts->settled_failures;
}

static void gather_output(bl_run_state *run) {
    bl_summary *summary = run->summary;
    bl_insitu_counts counts = bl_insitu_get_counts(run->insitu);
    const bool short_of_end =
        run->deck->steady ? run->stopped_early : run->simulation->time < run->deck->t_end;
    if (run->stop != BL_GO_ON && short_of_end) leave_to_restart(run, &counts);
    summary->frames = counts.frames;
    summary->seconds.products = counts.products_seconds + run->census_seconds;
    summary->seconds.catalyst = counts.catalyst_seconds;
    summary->seconds.total = bl_seconds() - run->options->started;
    memcpy(summary->catalyst.backend, counts.catalyst.backend, BL_NAME_SIZE);
    summary->catalyst.frames = run->counters.catalyst_frames + counts.catalyst.frames;
    summary->catalyst.skipped = run->counters.catalyst_skipped + counts.catalyst.skipped;
    summary->catalyst.failures = run->counters.catalyst_failures + counts.catalyst.failures;
    summary->catalyst.next_frame = counts.frames_drawn;
}

bl_status bl_run_write_summary(bl_run_state *run, bl_error *error) {
    gather_solver(run);
    gather_output(run);
    run->summary_written = bl_seconds();
    const bl_status status =
        run->root ? bl_summary_write(run->deck->directory, run->summary, error) : BL_OK;
    return bl_agree(run->comm, status, error);
}

bl_moment_text bl_run_moment(const bl_run_state *run) {
    const long long step = run->simulation->step;
    bl_moment_text moment;
    if (run->deck->steady)
        snprintf(moment.text, sizeof moment.text, "iteration %lld, with a residual of %.2e", step,
                 run->counters.residual);
    else
        snprintf(moment.text, sizeof moment.text, "t = %s, step %lld",
                 bl_format_time(run->simulation->time, 9, run->deck->units.time).text, step);
    return moment;
}

void bl_run_show_progress(bl_run_state *run, const char *waiting_for) {
    if (!run->root) return;
    const bl_simulation *simulation = run->simulation;
    if (simulation->steady) {
        const bl_position position = {.step = simulation->step,
                                      .residual = run->counters.residual,
                                      .tolerance = run->deck->scheme.tolerance,
                                      .waiting_for = waiting_for};
        if (simulation->step > 0) bl_progress_show(&run->progress, &position);
        return;
    }
    const double dt = bl_simulation_plan(simulation)->dt;
    const bl_work left = bl_work_left(simulation->time, dt, bl_run_interval(run), run->deck->t_end);
    /* The pace includes output, since the rest of the run will have its share of that too. */
    const double pace = ratio(bl_seconds() - run->progress.started,
                              (double)(simulation->step - run->summary->first_step));
    const bl_position position = {.time = simulation->time,
                                  .t_end = run->deck->t_end,
                                  .unit = run->deck->units.time,
                                  .step = simulation->step,
                                  .updates_per_second = updates_per_second(run),
                                  .seconds_left = pace * left.steps,
                                  .waiting_for = waiting_for};
    bl_progress_show(&run->progress, &position);
}
