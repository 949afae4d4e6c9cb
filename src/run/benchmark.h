/* Times whole steps of the solver against a STREAM triad on the same cores. The two take turns, so
 * that their ratio holds on a machine whose speed drifts. */
#ifndef BL_RUN_BENCHMARK_H
#define BL_RUN_BENCHMARK_H

#include "geometry/geometry.h"

enum { BL_MAX_BENCHMARK_STEPS = 1000 };

/* a = b + s c with ordinary stores, on every rank at once. */
typedef struct {
    MPI_Comm comm;
    size_t length; /* on this rank */
    double *a, *b, *c;
} bl_triad;

/* Collective. Each array takes 400 MB on each node. */
bl_status bl_triad_start(MPI_Comm comm, bl_triad *triad, bl_error *error);
void bl_triad_clear(bl_triad *triad);

typedef struct {
    const bl_space *space;
    int degree;
    int cells[BL_MAX_AXES]; /* or zeros, for a state of at least... */
    int megabytes;          /* ...this size */
    int steps;              /* to time */
    const char *kernel;     /* or NULL */
    bool rough; /* data that the limiter acts on nearly everywhere, in place of one front */
} bl_benchmark_case;

/* The rates and their ratio are each the median over the timed steps. */
typedef struct {
    int cells[BL_MAX_AXES];
    const char *kernel;
    double state_bytes, limited_share;
    double step_seconds, set_up_seconds; /* the latter with constant initial data */
    double updates_per_second, triad_per_second, ratio;
} bl_benchmark_result;

/* Collective, over the triad's ranks. */
bl_status bl_benchmark(const bl_benchmark_case *wanted, bl_triad *triad,
                       bl_benchmark_result *result, bl_error *error);

#endif
