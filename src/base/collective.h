/* Collective failure: how one rank's error becomes everyone's, so that none is left waiting. */
#ifndef BL_BASE_COLLECTIVE_H
#define BL_BASE_COLLECTIVE_H

#include "base/error.h"

#include <mpi.h>

/* Collective. Every rank gets the status and message of the lowest rank that failed, or BL_OK.
 * Call it between any local work that can fail and the next communication. */
bl_status bl_agree(MPI_Comm comm, bl_status status, bl_error *error);

int bl_rank(MPI_Comm comm);
int bl_ranks(MPI_Comm comm);

#endif
