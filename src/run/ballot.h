/* How ranks that step with their neighbours alone come to decide something together. A lone rank
 * looks after every step. Several vote about ten times a second, and each vote fixes the step of
 * the next, so all come to it without a reduction in every step. */
#ifndef BL_RUN_BALLOT_H
#define BL_RUN_BALLOT_H

#include "base/error.h"

#include <mpi.h>
#include <stdint.h>

enum { BL_MAX_VOTES = 7 };

typedef struct {
    MPI_Comm comm;
    int ranks;
    int64_t due; /* the step after which to vote */
    int64_t last_step;
    double last_seconds;
} bl_ballot;

bl_ballot bl_ballot_open(MPI_Comm comm, int64_t step);

/* Collective. Each vote becomes its largest over the ranks. `seconds` is the time spent stepping
 * since the ballot was opened. A vote may be called before it is due. */
void bl_ballot_cast(bl_ballot *ballot, int64_t step, double seconds, int count, int votes[]);

/* Collective. The largest of each vote again, for when rank 0 may be long in coming: the others
 * sleep, where MPI's own waiting would spin on cores that the pipelines could use. */
void bl_vote_idly(MPI_Comm comm, int count, int votes[]);

/* Collective. bl_agree, waiting in the same way. */
bl_status bl_agree_idly(MPI_Comm comm, bl_status status, bl_error *error);

#endif
