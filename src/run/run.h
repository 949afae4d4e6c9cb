/* A whole run: from initial data or a checkpoint to t_end or an early stop, with its output. */
#ifndef BL_RUN_RUN_H
#define BL_RUN_RUN_H

#include "io/summary.h"

#include <stdatomic.h>

typedef struct {
    bool restart;
    const char *restart_file; /* or NULL for the newest intact checkpoint */
    bool overwrite;
    double started;                /* bl_seconds() when the program began, for wall_limit */
    const atomic_int *stop_signal; /* a handler sets it to the signal's number; never NULL */
} bl_run_options;

/* Collective. With BL_BAD_INPUT nothing has been written. With BL_OK, BL_PIPELINE_FAILED or
 * BL_STOPPED, `summary` holds on rank 0 what summary.json does. */
bl_status bl_run(const bl_deck *deck, MPI_Comm comm, const bl_run_options *options,
                 bl_summary *summary, bl_error *error);

#endif
