/* The time loop. */
#include "base/collective.h"
#include "base/log.h"
#include "base/memory.h"
#include "run/advice.h"
#include "run/schedule.h"
#include "run/state.h"

#include <math.h>
#include <signal.h>
#include <stdio.h>

/* The least time between looks at the file system and the host, and between summaries. */
static const double look_seconds = 0.05;
static const double summary_seconds = 2;

static const char *stop_cause(int stop) {
    switch (stop) {
    case BL_STOP_BY_STEERING:
        return "a steering command";
    case BL_STOP_BY_FILE:
        return "the " BL_STOP_FILE " file";
    case BL_STOP_BY_WALL_LIMIT:
        return "checkpoint.wall_limit";
    case BL_STOP_BY_SIGNAL + SIGINT:
        return "SIGINT";
    case BL_STOP_BY_SIGNAL + SIGTERM:
        return "SIGTERM";
    case BL_STOP_BY_SIGNAL + SIGUSR1:
        return "SIGUSR1";
    case BL_STOP_BY_SIGNAL + SIGHUP:
        return "SIGHUP";
    default:
        return "a signal";
    }
}

/* Local. Once made, a wish stands. */
static int wish_to_stop(bl_run_state *run, double now, bool look_for_file) {
    const int signal_number = *run->options->stop_signal;
    if (signal_number != 0)
        run->stop_wish = BL_STOP_BY_SIGNAL + signal_number;
    else if (now - run->options->started >= run->deck->checkpoint.wall_limit)
        run->stop_wish = BL_STOP_BY_WALL_LIMIT;
    else if (look_for_file && bl_directory_has_stop(run->deck->directory))
        run->stop_wish = BL_STOP_BY_FILE;
    return run->stop_wish;
}

static bool interrupt_wait(void *context, const char *busy_with) {
    bl_run_state *run = context;
    if (busy_with) bl_run_show_progress(run, busy_with);
    return wish_to_stop(run, bl_seconds(), busy_with != NULL) != BL_GO_ON || run->failed;
}

static bl_status take_steering(bl_run_state *run, bl_error *error) {
    BL_TRY(bl_insitu_steer(run->insitu, run->simulation->time, run->simulation->step, error));
    const bl_requests requests = bl_insitu_take_requests(run->insitu);
    if (requests.interval > 0) run->counters.steered_interval = requests.interval;
    if (requests.checkpoint) run->checkpoint_asked = true;
    if (requests.stop && run->stop == BL_GO_ON) run->stop = BL_STOP_BY_STEERING;
    return BL_OK;
}

/* The ranks share their failures and wishes, and do the chores that rank 0 finds due. */
static bl_status confer(bl_run_state *run, bool after_frame, bl_error *error) {
    enum { FAILED, STOP, LOOK, SUMMARY, VOTES };
    const bl_solver *solver = run->simulation->solver;
    const double now = bl_seconds();
    int votes[VOTES];
    votes[FAILED] = bl_solver_status(solver, error) != BL_OK;
    votes[LOOK] = run->root && now - run->looked_around >= look_seconds;
    votes[STOP] = wish_to_stop(run, now, votes[LOOK]);
    votes[SUMMARY] = run->root && now - run->summary_written >= summary_seconds;
    bl_ballot_cast(&run->ballot, run->simulation->step, run->summary->seconds.solve, VOTES, votes);
    /* Waiting here for a slower rank is part of the cost of solving. */
    if (!after_frame) run->summary->seconds.solve += bl_seconds() - now;
    if (votes[FAILED]) return bl_agree(run->comm, bl_solver_status(solver, error), error);
    if (votes[STOP] != BL_GO_ON) run->stop = votes[STOP];
    if (votes[LOOK]) run->looked_around = now;
    if (votes[LOOK] || after_frame) {
        BL_TRY(take_steering(run, error));
        bl_run_show_progress(run, NULL);
    }
    if (!votes[SUMMARY]) return BL_OK;
    BL_TRY(bl_run_write_summary(run, error));
    bl_insitu_write_page(run->insitu, false);
    return BL_OK;
}

static bl_status take_frame(bl_run_state *run, bl_error *error) {
    const bl_simulation *simulation = run->simulation;
    bl_census_taker census = bl_census_begin(simulation->field);
    BL_TRY(bl_insitu_frame(run->insitu, simulation->time, simulation->step, &census, error));
    BL_TRY(bl_run_record_frame(run, &census, error));
    return confer(run, true, error);
}

static bl_status keep_checkpoint(bl_run_state *run, bl_error *error) {
    /* A restart redraws undrawn frames from their VTK files. Without those, draw them first. */
    if (!run->deck->vtk) bl_insitu_wait(run->insitu);
    return bl_run_checkpoint(run, error);
}

static bl_status take_step(bl_run_state *run, bl_error *error) {
    bl_simulation *simulation = run->simulation;
    const bl_deck *deck = run->deck;
    const double target = bl_next_frame_time(simulation->time, bl_run_interval(run), deck->t_end);
    const double next_checkpoint = bl_next_multiple(simulation->time, deck->checkpoint.interval);
    const double started = bl_seconds();
    bl_simulation_step(simulation, target);
    run->summary->seconds.solve += bl_seconds() - started;

    const bool frame_due = simulation->time == target;
    if (bl_next_multiple(simulation->time, deck->checkpoint.interval) > next_checkpoint)
        run->checkpoint_asked = true;
    /* No state is written until all ranks have said that theirs is sound. */
    if (frame_due || run->checkpoint_asked || simulation->step >= run->ballot.due)
        BL_TRY(confer(run, false, error));
    if (frame_due) BL_TRY(take_frame(run, error));
    return run->checkpoint_asked ? keep_checkpoint(run, error) : BL_OK;
}

static void announce(const bl_run_state *run) {
    const bl_summary *summary = run->summary;
    bl_note("%s: %s, degree %d, %.0f unknowns (%s) on %d rank%s, %s kernel", run->deck->name,
            run->deck->space->name, run->deck->scheme.degree, summary->unknowns,
            bl_format_size(summary->plan.state_bytes).text, summary->ranks,
            summary->ranks == 1 ? "" : "s", summary->kernel);
    if (*run->checkpoint_path)
        bl_note("restarting from %s at t = %.9g, step %lld", run->checkpoint_path, summary->time,
                (long long)summary->steps);
}

static bl_status reach_end(bl_run_state *run, bl_error *error) {
    /* Only a restart that cut t_end back to its checkpoint's time is without its last frame. */
    if (run->counters.frame_step != run->simulation->step) {
        BL_TRY(take_frame(run, error));
        run->checkpoint_step = -1;
    }
    if (run->deck->checkpoint.present) BL_TRY(keep_checkpoint(run, error));
    BL_TRY(bl_run_measure(run, true, error));
    bl_insitu_wait(run->insitu);
    BL_TRY(take_steering(run, error));
    return run->checkpoint_asked ? bl_run_checkpoint(run, error) : BL_OK;
}

static bl_status stop_early(bl_run_state *run, bl_error *error) {
    BL_TRY(bl_run_checkpoint(run, error));
    /* The error norms can take longer than a batch system waits. */
    BL_TRY(bl_run_measure(run, run->stop < BL_STOP_BY_WALL_LIMIT, error));
    return BL_FAIL(error, BL_STOPPED,
                   "stopped by %s at t = %.9g, step %lld; --restart goes on from %s",
                   stop_cause(run->stop), run->simulation->time, (long long)run->simulation->step,
                   run->checkpoint_path);
}

static bl_status evolve(bl_run_state *run, bl_error *error) {
    bl_simulation *simulation = run->simulation;
    int n_tallies = 0;
    bl_tally *const *tallies = bl_products_tallies(bl_insitu_products(run->insitu), &n_tallies);
    bl_solver_set_tallies(simulation->solver, n_tallies, tallies);
    run->ballot = bl_ballot_open(run->comm, simulation->step);
    run->progress = bl_progress_start();
    if (run->counters.frames > 0) bl_run_census(run);
    BL_TRY(bl_run_write_summary(run, error));
    if (run->root) announce(run);
    if (run->counters.frames == 0) BL_TRY(take_frame(run, error));
    while (simulation->time < run->deck->t_end) {
        BL_TRY(take_step(run, error));
        /* Each invocation takes a step at least, so that a chain of short jobs gets somewhere. */
        if (run->stop != BL_GO_ON && simulation->time < run->deck->t_end)
            return stop_early(run, error);
    }
    return reach_end(run, error);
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
    if (run->root)
        bl_advise(run->simulation->domain, bl_solver_get_plan(run->simulation->solver)->dt);
    BL_TRY(bl_insitu_new(run->deck, run->simulation->domain, run->simulation->field, mode,
                         &run->insitu, error));
    bl_insitu_set_interrupt(run->insitu, interrupt_wait, run);
    run->progress = bl_progress_start();
    if (bl_matter_collides(run->simulation->domain->matter))
        run->history.groups |= BL_HISTORY_MATTER;
    if (bl_space_find(run->deck->space, BL_ENERGY_AXIS) >= 0)
        run->history.groups |= BL_HISTORY_ENERGY;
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
    if (status == BL_OK) status = evolve(&run, error);
    if (run.opened) status = conclude(&run, status, error);
    bl_history_clear(&run.history);
    bl_insitu_release(run.insitu);
    bl_simulation_release(run.simulation);
    return status;
}
