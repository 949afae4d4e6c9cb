/* A step under way over one sheet: where each stage is, and where its rows find their values. */
#ifndef BL_SOLVER_PASS_H
#define BL_SOLVER_PASS_H

#include "solver/sweep.h"

typedef struct {
    bl_stop stop;
    bl_stop coming; /* the row that it prefetches meanwhile */
    bl_row row;
} bl_pass_stage;

typedef struct {
    bl_sweep *sweep;
    const bl_layout *layout;
    const bl_runge_kutta *method;
    bl_route route;
    bool has_neighbours;
    bl_index face_size;
    bl_pass_stage stage[BL_MAX_STAGES];
    double opening[BL_FLUX_SLOTS][2];
    double outflow; /* a rate, weighted over the stages */
} bl_pass;

void bl_pass_begin(bl_pass *pass, bl_sweep *sweep, int sheet, double dt);

/* Fills the stage's `row` for its stop, with a run of at most `most` rows. Once a row, in the
 * route's order. */
void bl_pass_connect(bl_pass *pass, int stage, bl_index most);

/* Offers the neighbours a row that has passed the stage. */
static inline void bl_pass_send(const bl_pass *pass, int stage, const bl_stop *stop,
                                const double *row) {
    if (pass->has_neighbours && stage + 1 < pass->method->stages)
        bl_halo_send(pass->sweep->halo, stage + 1, stop, row);
}

/* Moves the stage on, past the rows of its run. */
static inline void bl_pass_skip(bl_pass *pass, int stage, int rows) {
    bl_pass_stage *at = &pass->stage[stage];
    bl_route_skip(&pass->route, &at->stop, rows);
    if (at->coming.position < pass->route.positions) bl_route_skip(&pass->route, &at->coming, rows);
    if (pass->has_neighbours) bl_halo_tend(pass->sweep->halo, rows);
}

#endif
