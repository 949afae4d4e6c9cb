/* A whole Runge-Kutta step over one sheet, in one pass over its memory.
 *
 * The stages follow one another along the route, a few rows apart. The state is updated in place,
 * and the stages between live in a window of rows that is reused as it moves. */
#ifndef BL_SOLVER_SWEEP_H
#define BL_SOLVER_SWEEP_H

#include "solver/halo.h"
#include "solver/inflow.h"

/* Its user sets the first members, and keeps what they point to alive. */
typedef struct {
    const bl_operator *op;
    const bl_kernel *kernel;
    const bl_inflow *inflow;
    bl_halo *halo;
    double *state;

    bl_record record;
    double *scratch; /* holds the rest, but for the record's list */
    size_t scratch_bytes;
    double *window;   /* [seat][row] */
    double *overhang; /* [band parity][slab][stages - 1][row]: rows that the next band finishes */
    struct {
        double *row;  /* the downwind face values of the last row along the middle slot, */
        double *band; /* [slab]: of the last band's last rows, */
        double *slab; /* [row in the band]: and of the last slab */
    } behind[BL_MAX_STAGES];
    double *faces; /* one row's, for any passing use */
} bl_sweep;

bl_status bl_sweep_allocate(bl_sweep *sweep, bl_error *error);
void bl_sweep_clear(bl_sweep *sweep);

/* What bl_sweep_allocate takes. */
double bl_sweep_bytes(const bl_layout *layout);

/* The inflow must have been taken for each stage. Returns the particles that left the grid. */
double bl_sweep_step(bl_sweep *sweep, int sheet, double dt);

/* Only the limiter, over the whole state. */
void bl_sweep_limit(bl_sweep *sweep);

#endif
