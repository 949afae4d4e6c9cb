/* Inline, ParaView shares a process with the solver's MPI. Given handles of one MPI, another aborts
 * the job, so that has to be found out before ParaView starts. */
#ifndef BL_ADAPTOR_SAME_MPI_H
#define BL_ADAPTOR_SAME_MPI_H

#include "base/error.h"

/* Fails if the module, a handle from dlopen, links an MPI other than the one that is running. */
bl_status bl_require_same_mpi(void *module, bl_error *error);

#endif
