/* A run from its set-up to its outcome. */
#include "base/collective.h"
#include "base/log.h"
#include "base/memory.h"
#include "run/advice.h"
#include "run/state.h"

#include <math.h>

static void announce(const bl_run_state *run) {
    const bl_summary *summary = run->summary;
    const bl_deck *deck = run->deck;
    bl_note("%s: %s, degree %d, %.0f unknowns (%s) on %d rank%s, %s %s", deck->name,
            deck->space->name, deck->scheme.degree, summary->unknowns,
            bl_format_size(summary->plan.state_bytes).text, summary->ranks,
            summary->ranks == 1 ? "" : "s", summary->kernel, deck->steady ? "solver" : "kernel");
    if (*run->checkpoint_path)
        bl_note("restarting from %s at %s", run->checkpoint_path, bl_run_moment(run).text);
}

static bl_status solve(bl_run_state *run, bl_error *error) {
    int n_tallies = 0;
    bl_tally *const *tallies = bl_products_tallies(bl_insitu_products(run->insitu), &n_tallies);
    bl_simulation_set_tallies(run->simulation, n_tallies, tallies);
    run->ballot = bl_ballot_open(run->comm, run->simulation->step);
    run->progress = bl_progress_start();
    if (run->counters.frames > 0) bl_run_census(run);
    BL_TRY(bl_run_write_summary(run, error));
    if (run->root) announce(run);
    return run->deck->steady ? bl_run_iterate(run, error) : bl_run_evolve(run, error);
}

static bl_status write_outcome(bl_run_state *run, bl_status status, bl_error *error) {
    run->summary->running = false;
    run->summary->status = status;
    run->summary->message = *error;
    bl_error cause;
    if (bl_run_write_summary(run, &cause) == BL_OK || status == BL_FAILED) return status;
    *error = cause;
    return BL_FAILED;
}

static bl_status drain(bl_run_state *run, bl_status status, bl_error *error) {
    bl_error cause;
    const bool failed = bl_insitu_drain(run->insitu, &cause) != BL_OK;
    if (status != BL_OK || (!failed && run->counters.catalyst_failures == 0)) return status;
    return BL_FAIL(error, BL_PIPELINE_FAILED,
                   "the run finished, but a pipeline failed%s; `boltzlens replay %s` draws the "
                   "stored products again",
                   failed ? "" : " before the restart", run->deck->directory);
}

static bl_status conclude(bl_run_state *run, bl_status status, bl_error *error) {
    /* Bad input that shows only once files are written is a failed run. */
    if (status == BL_BAD_INPUT) status = BL_FAILED;
    run->failed = status == BL_FAILED;
    if (run->root && !run->failed) bl_directory_remove_stop(run->deck->directory);
    /* A kill may follow a stop closely, so the summary does not wait for the pipelines. */
    if (status == BL_STOPPED) status = write_outcome(run, status, error);
    status = write_outcome(run, drain(run, status, error), error);
    bl_insitu_write_page(run->insitu, true);
    if (run->root) bl_progress_erase();
    return status;
}

static bl_status set_up(bl_run_state *run, bl_error *error) {
    const bl_run_options *options = run->options;
    const bl_directory_mode mode = options->overwrite ? BL_DIRECTORY_OVERWRITE
                                   : options->restart ? BL_DIRECTORY_CONTINUE
                                                      : BL_DIRECTORY_REFUSE;
    BL_TRY(bl_simulation_new(run->deck, run->comm, &run->simulation, error));
    if (run->root) bl_advise(run->simulation->domain, bl_simulation_plan(run->simulation)->dt);
    BL_TRY(bl_insitu_new(run->deck, run->simulation->domain, run->simulation->field, mode,
                         &run->insitu, error));
    bl_insitu_set_interrupt(run->insitu, bl_run_interrupt_wait, run);
    run->progress = bl_progress_start();
    if (bl_matter_collides(run->simulation->domain->matter))
        run->history.groups |= BL_HISTORY_MATTER;
    run->summary->has_energy = bl_space_find(run->deck->space, BL_ENERGY_AXIS) >= 0;
    if (run->summary->has_energy) run->history.groups |= BL_HISTORY_ENERGY;
    if (run->deck->steady) run->history.groups |= BL_HISTORY_STEADY;
    return bl_run_begin(run, error);
}

bl_status bl_run(const bl_deck *deck, MPI_Comm comm, const bl_run_options *options,
                 bl_summary *summary, bl_error *error) {
    *summary = (bl_summary){.deck = deck, .running = true};
    bl_run_state run = {.deck = deck,
                        .options = options,
                        .comm = comm,
                        .root = bl_rank(comm) == 0,
                        .summary = summary,
                        .looked_around = -INFINITY,
                        .checkpoint_step = -1};
    bl_status status = set_up(&run, error);
    if (status == BL_OK) status = solve(&run, error);
    if (run.opened) status = conclude(&run, status, error);
    bl_history_clear(&run.history);
    bl_insitu_release(run.insitu);
    bl_simulation_release(run.simulation);
    return status;
}
