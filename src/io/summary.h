/* summary.json: a run's state and figures, as in docs/reference/output.md. One rank only. */
#ifndef BL_IO_SUMMARY_H
#define BL_IO_SUMMARY_H

#include "io/history.h"
#include "solver/solver.h"
#include "steady/steady.h"

typedef struct {
    char backend[BL_NAME_SIZE];
    int64_t frames, skipped, failures;
    int64_t next_frame; /* the pipelines are done with all before it */
} bl_catalyst_summary;

typedef struct {
    const bl_deck *deck;
    bool running;
    bl_status status; /* once it is no longer running... */
    bl_error message; /* ...and why, unless BL_OK */

    double time;
    int64_t steps, stages, frames;
    int64_t first_step; /* where this invocation took over */
    int ranks;
    const char *kernel;
    bl_plan plan;
    double unknowns;

    bl_totals totals;
    bl_balance particles, energy; /* at the last census */
    bl_steady_report steady;      /* if the deck is */
    double limiter_share;
    bool has_energy, has_errors, has_checksum;
    double error_l1, error_linf;
    uint64_t checksum;

    double updates_per_second, peak_rss_mb;
    struct {
        double solve, products, catalyst, checkpoint, total;
    } seconds;
    bl_catalyst_summary catalyst;
} bl_summary;

bl_status bl_summary_write(const char *directory, const bl_summary *summary, bl_error *error);

/* What a restart wants to know of the summary that it finds. */
typedef struct {
    bool finished; /* the run reached its t_end */
    int64_t steps; /* -1 if there is no summary to read */
    bl_catalyst_summary catalyst;
} bl_stored_summary;

bl_stored_summary bl_summary_read(const char *directory);

#endif
