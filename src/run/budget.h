/* How much memory there is, so that what cannot fit is refused before it is allocated. The kernel
 * grants pages that it does not have, and kills the job, without a word, when they are touched. */
#ifndef BL_RUN_BUDGET_H
#define BL_RUN_BUDGET_H

#include "base/error.h"

#include <mpi.h>

/* Local. Fails with BL_BAD_INPUT, naming `what` and the sizes, unless this process can have
 * `rank_bytes` more, and its node `node_bytes` for its `node_ranks` ranks together. The environment
 * variable BOLTZLENS_MEMORY_MB, a node's allowance, overrules the limits that are found. */
bl_status bl_budget_allows(double rank_bytes, double node_bytes, int node_ranks, const char *what,
                           bl_error *error);

/* Collective. The same, adding up the ranks that share a node. */
bl_status bl_budget_check(MPI_Comm comm, double rank_bytes, const char *what, bl_error *error);

/* The most that this process has had in memory at once. */
double bl_peak_resident_bytes(void);

#endif
