/* A run in progress, as the files of this folder share it. Every call is collective unless it says
 * otherwise. */
#ifndef BL_RUN_STATE_H
#define BL_RUN_STATE_H

#include "io/checkpoint.h"
#include "io/history.h"
#include "run/ballot.h"
#include "run/insitu.h"
#include "run/progress.h"
#include "run/run.h"
#include "run/simulation.h"

/* Reasons to stop. A signal's number is added to the last. */
enum { BL_GO_ON, BL_STOP_BY_STEERING, BL_STOP_BY_FILE, BL_STOP_BY_WALL_LIMIT, BL_STOP_BY_SIGNAL };

typedef struct {
    const bl_deck *deck;
    const bl_run_options *options;
    MPI_Comm comm;
    bool root;
    bl_simulation *simulation;
    bl_insitu *insitu;

    /* Its Catalyst counts are those of earlier invocations; a checkpoint adds this one's. */
    bl_counters counters;
    bl_summary *summary;
    bl_history history;
    bl_progress progress;
    double census_seconds;
    double summary_written; /* on the wall clock */

    bl_ballot ballot;
    double looked_around; /* on the wall clock: for a STOP file and steering commands */
    int stop_wish, stop;  /* this rank's reason to stop, and the one agreed */
    bool opened;          /* the output directory has been written to */
    bool failed, stopped_early;
    bool bounded; /* a steady solve has ended, and restored the bounds */

    bool checkpoint_asked;
    int64_t checkpoint_step; /* of the newest checkpoint in the directory, or -1 */
    char checkpoint_path[BL_PATH_SIZE];
} bl_run_state;

/* evolve.c and iterate.c. From the first state to the last frame, in time and for a steady state.
 */
bl_status bl_run_evolve(bl_run_state *run, bl_error *error);
bl_status bl_run_iterate(bl_run_state *run, bl_error *error);

/* control.c. The ranks share their failures and wishes, and do the chores that rank 0 finds due. */
bl_status bl_run_confer(bl_run_state *run, bool after_frame, bl_error *error);
bl_status bl_run_take_frame(bl_run_state *run, bl_error *error);
bl_status bl_run_keep_checkpoint(bl_run_state *run, bl_error *error);
bl_insitu_interrupt bl_run_interrupt_wait;

/* control.c. The two ways to end: after the last frame, and on request with BL_STOPPED. */
bl_status bl_run_close(bl_run_state *run, bl_error *error);
bl_status bl_run_stop_early(bl_run_state *run, bl_error *error);

/* restart.c. Fills the state from a checkpoint or the initial data as the options say, and only
 * then touches the output directory. */
bl_status bl_run_begin(bl_run_state *run, bl_error *error);

/* restart.c. Does nothing if this step has one already. */
bl_status bl_run_checkpoint(bl_run_state *run, bl_error *error);

/* report.c. Local. The frame interval, steered or not. */
double bl_run_interval(const bl_run_state *run);

/* report.c. Counts the particles, in one pass over the state, and closes the balance. */
void bl_run_census(bl_run_state *run);

/* report.c. Adds the row of the frame just taken, and ends its census. */
bl_status bl_run_record_frame(bl_run_state *run, bl_census_taker *taker, bl_error *error);

/* report.c. The figures of the final state. */
bl_status bl_run_measure(bl_run_state *run, bool with_errors, bl_error *error);

/* report.c. */
bl_status bl_run_write_summary(bl_run_state *run, bl_error *error);

typedef struct {
    char text[80];
} bl_moment_text;

/* report.c. Local. "t = 0.5, step 20" or "iteration 3, with a residual of 0.001". */
bl_moment_text bl_run_moment(const bl_run_state *run);

/* report.c. Local. */
void bl_run_show_progress(bl_run_state *run, const char *waiting_for);

#endif
