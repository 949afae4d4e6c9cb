/* The loop of a steady run. */
#include "base/log.h"
#include "run/state.h"

#include <math.h>

/* Frames of unfinished iterates are this far apart at least, and take at most this share of the
 * time that goes into solving. */
static const double pipeline_seconds = 5;
static const double live_seconds = 0.5;
static const double watching_share = 0.05;

typedef struct {
    double solved; /* seconds.solve at the last frame */
    double spent;  /* the seconds that the frames before it had cost */
} watch;

static double seconds_watching(const bl_run_state *run) {
    const bl_insitu_counts counts = bl_insitu_get_counts(run->insitu);
    return counts.products_seconds + counts.catalyst_seconds + run->census_seconds;
}

/* Only pipelines and Live watch. They always get the first iterate. */
static bool frame_is_due(const bl_run_state *run, const watch *last) {
    const bl_deck_catalyst *catalyst = &run->deck->catalyst;
    const bl_counters *counters = &run->counters;
    if (catalyst->n_pipelines == 0 && !catalyst->live) return false;
    if (counters->frames == 0) return true;
    if (counters->steered_interval > 0)
        return (double)(run->simulation->step - counters->frame_step) >= counters->steered_interval;
    const double pause = fmax(catalyst->live ? live_seconds : pipeline_seconds,
                              (seconds_watching(run) - last->spent) / watching_share);
    int due = run->summary->seconds.solve - last->solved >= pause;
    MPI_Bcast(&due, 1, MPI_INT, 0, run->comm);
    return due;
}

static bl_status between_iterations(bl_run_state *run, watch *last, bl_error *error) {
    BL_TRY(bl_run_confer(run, false, error));
    if (run->stop != BL_GO_ON) return BL_OK;
    if (frame_is_due(run, last)) {
        *last = (watch){run->summary->seconds.solve, seconds_watching(run)};
        BL_TRY(bl_run_take_frame(run, error));
        /* The next frame may be the answer, which would be too late for a pipeline's commands. */
        bl_insitu_wait(run->insitu);
        BL_TRY(bl_run_confer(run, true, error));
    }
    return run->checkpoint_asked ? bl_run_keep_checkpoint(run, error) : BL_OK;
}

static bl_status iterate(bl_run_state *run, bl_error *error) {
    const double started = bl_seconds();
    const bl_status status = bl_simulation_iterate(run->simulation, error);
    run->summary->seconds.solve += bl_seconds() - started;
    run->counters.iterations = run->simulation->step;
    run->counters.residual = bl_steady_get_report(run->simulation->steady)->residual;
    return status;
}

static void restore_bounds(bl_run_state *run) {
    const double started = bl_seconds();
    bl_run_show_progress(run, "the bounds to be restored");
    bl_simulation_finish(run->simulation);
    run->summary->seconds.solve += bl_seconds() - started;
    run->bounded = true;
    bl_run_census(run);
    run->checkpoint_step = -1; /* one of this iteration holds the state as it was before */
}

static bl_status give_answer(bl_run_state *run, bl_error *error) {
    const bl_steady_report *report = bl_steady_get_report(run->simulation->steady);
    if (run->root && report->rebalanced > 0.01)
        bl_warn("restoring the bounds and the balance changed f by up to %.3g%%; the grid does not "
                "resolve a sharp edge in the opacities or the data. Smooth the edge, or put it on "
                "the cells' faces",
                100 * report->rebalanced);
    if (run->root && report->balance_error > fmax(0.01, run->simulation->deck->scheme.tolerance))
        bl_warn("within the bounds, the particles miss their balance by %.3g%%, so this is not a "
                "steady state; smooth the opacities, or use problem.mode = evolve",
                100 * report->balance_error);
    if (run->counters.frames == 0 || run->counters.frame_step != run->simulation->step)
        BL_TRY(bl_run_take_frame(run, error));
    return bl_run_close(run, error);
}

bl_status bl_run_iterate(bl_run_state *run, bl_error *error) {
    const bl_steady_report *report = bl_steady_get_report(run->simulation->steady);
    watch last = {0};
    bl_status solved = iterate(run, error);
    while (solved == BL_OK && !report->converged) {
        BL_TRY(between_iterations(run, &last, error));
        if (run->stop != BL_GO_ON) break;
        solved = iterate(run, error);
    }
    restore_bounds(run);
    if (solved == BL_OK)
        return report->converged ? give_answer(run, error) : bl_run_stop_early(run, error);

    /* A solve that stalls short of its tolerance may still be of use, so its state is kept. */
    bl_error cause;
    if (solved == BL_FAILED && report->residual < 1 && give_answer(run, &cause) != BL_OK &&
        run->root)
        bl_warn("the last iterate could not be kept: %s", cause.message);
    return BL_FAILED;
}
