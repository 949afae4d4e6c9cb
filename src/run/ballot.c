#include "run/ballot.h"

#include "base/collective.h"
#include "base/log.h"

#include <math.h>
#include <time.h>

static const double seconds_between_votes = 0.1;

bl_ballot bl_ballot_open(MPI_Comm comm, int64_t step) {
    return (bl_ballot){.comm = comm, .ranks = bl_ranks(comm), .due = step + 1, .last_step = step};
}

/* The steps that fill the time between votes, at the pace since the last. */
static int stride(const bl_ballot *ballot, int64_t step, double seconds) {
    const double steps = (double)(step - ballot->last_step);
    const double pace = fmax(seconds - ballot->last_seconds, 1e-6 * steps) / steps;
    return (int)fmax(1, seconds_between_votes / pace);
}

void bl_ballot_cast(bl_ballot *ballot, int64_t step, double seconds, int count, int votes[]) {
    if (ballot->ranks == 1) return;
    const int stepped = step > ballot->last_step;
    int all[BL_MAX_VOTES + 1];
    for (int v = 0; v < count; v++) all[v] = votes[v];
    all[count] = stepped ? -stride(ballot, step, seconds) : 0; /* the shortest stride wins */
    MPI_Allreduce(MPI_IN_PLACE, all, count + 1, MPI_INT, MPI_MAX, ballot->comm);
    for (int v = 0; v < count; v++) votes[v] = all[v];
    if (!stepped) return;
    ballot->due = step - all[count];
    ballot->last_step = step;
    ballot->last_seconds = seconds;
}

void bl_vote_idly(MPI_Comm comm, int count, int votes[]) {
    MPI_Request request = MPI_REQUEST_NULL;
    MPI_Iallreduce(MPI_IN_PLACE, votes, count, MPI_INT, MPI_MAX, comm, &request);
    const double started = bl_seconds();
    for (int done = 0; !done; MPI_Request_get_status(request, &done, MPI_STATUS_IGNORE))
        if (bl_seconds() - started > 1e-3) nanosleep(&(struct timespec){.tv_nsec = 500000}, NULL);
    MPI_Wait(&request, MPI_STATUS_IGNORE);
}

bl_status bl_agree_idly(MPI_Comm comm, bl_status status, bl_error *error) {
    int failed = status != BL_OK;
    bl_vote_idly(comm, 1, &failed);
    return failed ? bl_agree(comm, status, error) : BL_OK;
}
