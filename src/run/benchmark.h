/* Times whole steps of the solver, or bounded sweeps of the steady one, against a STREAM triad on
 * the same cores. The two take turns, so that their ratio holds on a machine whose speed drifts. */
#ifndef BL_RUN_BENCHMARK_H
#define BL_RUN_BENCHMARK_H

#include "geometry/geometry.h"
#include "run/triad.h"

enum { BL_MAX_BENCHMARK_STEPS = 1000 };

typedef struct {
    const bl_space *space;
    int degree;
    int cells[BL_MAX_AXES]; /* or zeros, for a state of at least... */
    int megabytes;          /* ...this size */
    int steps;              /* to time */
    const char *kernel;     /* or NULL */
    bool rough;   /* data that the limiter acts on nearly everywhere, in place of one front */
    bool matter;  /* that absorbs and scatters */
    bool moving;  /* and has a velocity too */
    bool steady;  /* sweeps in place of steps, through matter that absorbs in any case */
    bool scaling; /* rank 0 also solves the whole grid alone, in turn with all the ranks */
} bl_benchmark_case;

/* The rates and their ratios are each the median over the timed steps. A sweep counts as a step
 * with one update of each unknown. */
typedef struct {
    int cells[BL_MAX_AXES];
    const char *kernel;
    double state_bytes, limited_share;
    double memory_bytes; /* the rise in the peak resident memory, summed over the ranks */
    double step_seconds, set_up_seconds; /* the latter with constant initial data */
    double updates_per_second, triad_per_second, ratio;
    double speed_up, triad_speed_up; /* of all the ranks over one; only with `scaling` */
} bl_benchmark_result;

/* Collective, over the triad's ranks. */
bl_status bl_benchmark(const bl_benchmark_case *wanted, bl_triad *triad,
                       bl_benchmark_result *result, bl_error *error);

#endif
