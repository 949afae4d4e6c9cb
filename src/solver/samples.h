/* Data at the solver's points, stored in rows like the state: the initial data, the inflow on a
 * face, or a coefficient of the matter. It is evaluated only over the axes along which it varies.
 */
#ifndef BL_SOLVER_SAMPLES_H
#define BL_SOLVER_SAMPLES_H

#include "matter/sampling.h"
#include "solver/layout.h"

typedef struct {
    const bl_state_layout *layout;
    unsigned varies;           /* the axes over which it is evaluated */
    unsigned kept;             /* those and any others along which each cell has its own copy */
    int nodes[BL_FLUX_SLOTS];  /* in a cell */
    int count[BL_SLOTS];       /* cells stored */
    int lanes, entries;        /* a row is [block][entries][lanes] */
    bl_index stride[BL_SLOTS]; /* between cells, lane blocks or sheets; 0 where one is stored */
    double size;               /* in doubles */
} bl_samples;

/* The `absent` axes have no nodes at all: that across a face, or the angles for the matter. */
bl_samples bl_samples_of(const bl_state_layout *layout, unsigned varies, unsigned kept,
                         unsigned absent);

/* Where the values for a sheet start, and those for a row within that. */
bl_index bl_samples_sheet(const bl_samples *samples, int sheet);

static inline bl_index bl_samples_row(const bl_samples *samples, const int cell[BL_SLOTS]) {
    return cell[BL_MIDDLE] * samples->stride[BL_MIDDLE] +
           cell[BL_OUTER] * samples->stride[BL_OUTER];
}

/* `node` and `x` have the nodal index and the coordinate along each axis over which it varies. */
typedef bl_status bl_sampler(void *context, const bl_index node[], double x[], double *value,
                             bl_error *error);

/* Point by point: fills `values`, or only evaluates the data if that is NULL. It ends at the first
 * failure. */
bl_status bl_samples_take(const bl_samples *samples, bl_sampler *sampler, void *context,
                          double *values, bl_error *error);

/* Formulas are taken far faster by a bl_sampling of this box and placing, and bl_samples_spread
 * after it. Where that finds a bad value, bl_samples_take names the first. */
bl_node_box bl_samples_box(const bl_state_layout *layout);
bl_placing bl_samples_placing(const bl_samples *samples);

/* Copies the values along the axes over which they do not vary. */
void bl_samples_spread(const bl_samples *samples, double *values);

/* Data that depends on time is held for each stage of a step. */
typedef struct {
    double *values;
    double time; /* NaN until they are taken */
} bl_held_samples;

/* Returns whether held[wanted] holds time t, having swapped it with a later one that did: a step
 * often starts at the time of a later stage of the step before. `*other` is that one's index. */
bool bl_samples_recall(bl_held_samples held[], int count, int wanted, double t, int *other);

#endif
