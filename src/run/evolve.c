/* The time loop. */
#include "base/log.h"
#include "run/schedule.h"
#include "run/state.h"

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
        BL_TRY(bl_run_confer(run, false, error));
    if (frame_due) BL_TRY(bl_run_take_frame(run, error));
    return run->checkpoint_asked ? bl_run_keep_checkpoint(run, error) : BL_OK;
}

bl_status bl_run_evolve(bl_run_state *run, bl_error *error) {
    const bl_simulation *simulation = run->simulation;
    if (run->counters.frames == 0) BL_TRY(bl_run_take_frame(run, error));
    while (simulation->time < run->deck->t_end) {
        BL_TRY(take_step(run, error));
        /* Each invocation takes a step at least, so that a chain of short jobs gets somewhere. */
        if (run->stop != BL_GO_ON && simulation->time < run->deck->t_end)
            return bl_run_stop_early(run, error);
    }
    /* Only a restart that cut t_end back to its checkpoint's time is without its last frame. */
    if (run->counters.frame_step != simulation->step) {
        BL_TRY(bl_run_take_frame(run, error));
        run->checkpoint_step = -1;
    }
    return bl_run_close(run, error);
}
