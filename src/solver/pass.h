/* One pass over the memory of a sheet, which takes it through the transport and the limiter of one
 * stage or of several.
 *
 * The stages follow one another along the route, a few rows apart, and those between the first and
 * the last live in a ring buffer of rows. The pass tells each row where to find its upwind values:
 * in a neighbouring row, on the grid's faces, or in the halo. */
#ifndef BL_SOLVER_PASS_H
#define BL_SOLVER_PASS_H

#include "solver/faces.h"
#include "solver/halo.h"
#include "solver/timestep.h"

/* What every pass uses. Its owner sets the first members, and keeps what they point to alive. */
typedef struct {
    const bl_operator *op;
    const bl_kernel *kernel;
    const bl_faces *faces;
    bl_halo *halo;
    bl_record *record;

    double *scratch; /* holds the rest */
    size_t scratch_bytes;
    double *ring;     /* [ring index][row] */
    double *overhang; /* [band parity][slab][stages - 1][row]: rows that the next band finishes */
    struct {
        double *row;  /* [slab, if there are bands]: the downwind face values of its last row, */
        double *slab; /* [row in the band]: and those of the last slab */
    } behind[BL_MAX_STAGES];
    double *spare_faces, *spare_row; /* of one row each, for any passing use */
} bl_transporter;

bl_status bl_transporter_allocate(bl_transporter *transporter, bl_error *error);
void bl_transporter_clear(bl_transporter *transporter);

/* What bl_transporter_allocate takes. */
double bl_transporter_bytes(const bl_state_layout *layout);

/* The layout's pass_stages from `first_stage` on. The three arrays are the sheet's: the input of
 * the first stage, the state at the step's start, and the output of the last. Any may be the same.
 */
typedef struct {
    int sheet, first_stage;
    double dt;
    const double *source, *base;
    double *target;
    /* NULL, or if the layout's slabs collide, what is told of the target's slabs [first, end) as
     * soon as they are finished. It may change them. */
    void (*finish_slabs)(void *context, int first, int end);
    void *context;
} bl_pass_task;

/* Adds to `outflow` the particles and the energy that leave the grid. */
void bl_transport_sheet(bl_transporter *transporter, const bl_pass_task *task,
                        long double outflow[2]);

/* ---- For transport.c and strips.c ---- */

typedef struct {
    bl_route_point here;
    bl_route_point coming; /* the row that it prefetches meanwhile */
    bl_row_update row;
    double weight;                        /* of the stage in the step */
    const double *edge[BL_FLUX_SLOTS][2]; /* the sheet's values on the faces of the grid */
} bl_pass_stage;

typedef struct {
    bl_transporter *transporter;
    const bl_state_layout *layout;
    bl_pass_task task;
    int stages;
    bl_route route;
    bool has_neighbours;
    bl_index face_size;
    bl_pass_stage stage[BL_MAX_STAGES];
    bl_amount outflow; /* a rate, weighted over the stages */
} bl_pass;

void bl_pass_begin(bl_pass *pass, bl_transporter *transporter, const bl_pass_task *task);

/* Fills the stage's `row` for where it is, with a run of at most `most` rows. Once a row, in the
 * route's order. */
void bl_pass_connect(bl_pass *pass, int stage, bl_index most);

/* Offers the neighbours a row that has passed the stage. */
static inline void bl_pass_send(const bl_pass *pass, int stage, const bl_route_point *here,
                                const double *row) {
    if (pass->has_neighbours && stage + 1 < pass->stages)
        bl_halo_send(pass->transporter->halo, stage + 1, here, row);
}

/* Moves the stage on, past the rows of its run. */
void bl_pass_skip(bl_pass *pass, int stage, int rows);

#endif
