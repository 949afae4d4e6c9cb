/* The STREAM triad, a = b + s c with ordinary stores: the yardstick of the benchmark. */
#ifndef BL_RUN_TRIAD_H
#define BL_RUN_TRIAD_H

#include "base/error.h"

#include <mpi.h>
#include <stddef.h>

typedef struct {
    MPI_Comm comm;
    size_t length; /* on this rank */
    double *a, *b, *c;
} bl_triad;

/* Collective. Each array takes 400 MB on each node. */
bl_status bl_triad_start(MPI_Comm comm, bl_triad *triad, bl_error *error);
void bl_triad_clear(bl_triad *triad);

/* Local. One pass over this rank's arrays. */
void bl_triad_run(bl_triad *triad);

#endif
