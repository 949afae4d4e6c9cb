/* What a run does between steps or iterations: frames, checkpoints, steering and stopping. */
#include "base/collective.h"
#include "base/log.h"
#include "run/state.h"

#include <signal.h>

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

bool bl_run_interrupt_wait(void *context, const char *busy_with) {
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

bl_status bl_run_confer(bl_run_state *run, bool after_frame, bl_error *error) {
    enum { FAILED, STOP, LOOK, SUMMARY, VOTES };
    const double now = bl_seconds();
    int votes[VOTES];
    votes[FAILED] = bl_simulation_status(run->simulation, error) != BL_OK;
    votes[LOOK] = run->root && now - run->looked_around >= look_seconds;
    votes[STOP] = wish_to_stop(run, now, votes[LOOK]);
    votes[SUMMARY] = run->root && now - run->summary_written >= summary_seconds;
    bl_ballot_cast(&run->ballot, run->simulation->step, run->summary->seconds.solve, VOTES, votes);
    /* Waiting here for a slower rank is part of the cost of solving. */
    if (!after_frame) run->summary->seconds.solve += bl_seconds() - now;
    if (votes[FAILED])
        return bl_agree(run->comm, bl_simulation_status(run->simulation, error), error);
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

bl_status bl_run_take_frame(bl_run_state *run, bl_error *error) {
    const bl_simulation *simulation = run->simulation;
    bl_census_taker census = bl_census_begin(simulation->field);
    BL_TRY(bl_insitu_frame(run->insitu, simulation->time, simulation->step, &census, error));
    BL_TRY(bl_run_record_frame(run, &census, error));
    return bl_run_confer(run, true, error);
}

bl_status bl_run_keep_checkpoint(bl_run_state *run, bl_error *error) {
    /* A restart redraws undrawn frames from their VTK files. Without those, draw them first. */
    if (!run->deck->vtk) bl_insitu_wait(run->insitu);
    return bl_run_checkpoint(run, error);
}

bl_status bl_run_close(bl_run_state *run, bl_error *error) {
    if (run->deck->checkpoint.present) BL_TRY(bl_run_keep_checkpoint(run, error));
    BL_TRY(bl_run_measure(run, true, error));
    bl_insitu_wait(run->insitu);
    BL_TRY(take_steering(run, error));
    return run->checkpoint_asked ? bl_run_checkpoint(run, error) : BL_OK;
}

bl_status bl_run_stop_early(bl_run_state *run, bl_error *error) {
    run->stopped_early = true;
    BL_TRY(bl_run_checkpoint(run, error));
    /* The error norms can take longer than a batch system waits. */
    BL_TRY(bl_run_measure(run, run->stop < BL_STOP_BY_WALL_LIMIT, error));
    return BL_FAIL(error, BL_STOPPED, "stopped by %s at %s; --restart goes on from %s",
                   stop_cause(run->stop), bl_run_moment(run).text, run->checkpoint_path);
}
