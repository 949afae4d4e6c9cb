#include "solver/sweep.h"

#include "base/memory.h"
#include "solver/strips.h"

#include <math.h>
#include <stdlib.h>

enum {
    BATCH_ROWS = 32,
    STAGGER = 5 * BL_LANES /* between scratch arrays, so that they do not share cache sets */
};

/* Takes `size` doubles of the scratch, if there is one. */
static double *carve(double *scratch, double *used, double size) {
    double *piece = scratch ? scratch + (bl_index)*used + STAGGER : NULL;
    *used += size + STAGGER;
    return piece;
}

/* Returns the doubles that the scratch needs. */
static double divide_scratch(const bl_layout *layout, bl_sweep *sweep) {
    const bl_route route = bl_route_at_worst(layout);
    const int stages = bl_layout_stages(layout);
    const double face = (double)bl_layout_face_size(layout, BL_OUTER);
    const double row = stages > 1 ? (double)layout->row_size : 0;
    const bool banded = route.band < layout->count[BL_MIDDLE];
    const double slabs = banded ? layout->count[BL_OUTER] : 0;
    double *scratch = sweep->scratch;
    double used = 0;
    sweep->record.marks =
        carve(scratch, &used, (double)layout->blocks * BL_LANES * BL_TALLY_ARRAYS);
    sweep->faces = carve(scratch, &used, face);
    for (int stage = 0; stage < stages; stage++) {
        sweep->behind[stage].row = carve(scratch, &used, face);
        sweep->behind[stage].slab = carve(scratch, &used, face * route.band);
    }
    sweep->window = carve(scratch, &used, row * (double)route.window);
    sweep->overhang = carve(scratch, &used, 2 * slabs * (stages - 1) * row);
    for (int stage = 0; stage < stages; stage++)
        sweep->behind[stage].band = carve(scratch, &used, face * slabs);
    return used;
}

double bl_sweep_bytes(const bl_layout *layout) {
    return divide_scratch(layout, &(bl_sweep){0}) * sizeof(double);
}

bl_status bl_sweep_allocate(bl_sweep *sweep, bl_error *error) {
    const bl_layout *layout = &sweep->op->layout;
    sweep->scratch_bytes = (size_t)bl_sweep_bytes(layout);
    sweep->scratch = bl_alloc_pages(sweep->scratch_bytes, "the Runge-Kutta stages", error);
    if (!sweep->scratch) return BL_FAILED;
    divide_scratch(layout, sweep);
    for (int lane = 0; lane < BL_LANES; lane++)
        sweep->record.f_max[lane] = -(sweep->record.f_min[lane] = INFINITY);
    return BL_NEW(sweep->record.marked, (bl_index)layout->blocks * BL_LANES, error);
}

void bl_sweep_clear(bl_sweep *sweep) {
    bl_release_pages(sweep->scratch, sweep->scratch_bytes);
    free(sweep->record.marked);
    *sweep = (bl_sweep){0};
}

/* How many rows the stage may take now, without overtaking the stage before or leaving the window.
 */
static bl_index rows_ready(bl_pass *p, int stage, bl_index end) {
    const bl_route *route = &p->route;
    const bl_stop *stop = &p->stage[stage].stop;
    if (stop->position == end) return 0;
    const int last = p->method->stages - 1;
    const bl_index before = p->stage[stage > 0 ? stage - 1 : last].stop.position;
    bl_index rows = stage == 0      ? before + route->lead - stop->position
                    : before == end ? route->run
                                    : before - route->lag - stop->position;
    if (rows > route->run) rows = route->run;
    if (rows <= 0 || !p->has_neighbours) return rows;
    return bl_halo_arrived(p->sweep->halo, stage, stop) ? rows : 0;
}

static void advance(bl_pass *p, int stage, bl_index end) {
    const bl_index most = rows_ready(p, stage, end);
    if (most <= 0) return;
    bl_sweep *sweep = p->sweep;
    bl_row *row = &p->stage[stage].row;
    bl_pass_connect(p, stage, most);
    const int rows = 1 + row->run.more;
    p->outflow += sweep->kernel->advance(sweep->op, row, &sweep->record);
    if (rows == 1) bl_pass_send(p, stage, &p->stage[stage].stop, row->target);
    bl_pass_skip(p, stage, rows);
}

/* Takes all the stages up to a position. The outflow is summed in batches, for accuracy and speed.
 */
static long double advance_to(bl_pass *p, bl_index end) {
    const int stages = p->method->stages;
    long double outflow = 0;
    do {
        for (int round = 0; round < BATCH_ROWS; round++)
            for (int stage = 0; stage < stages; stage++) advance(p, stage, end);
        outflow += p->outflow;
        p->outflow = 0;
    } while (p->stage[stages - 1].stop.position < end);
    return outflow;
}

double bl_sweep_step(bl_sweep *sweep, int sheet, double dt) {
    bl_pass p;
    bl_pass_begin(&p, sweep, sheet, dt);
    if (p.has_neighbours) bl_halo_begin(sweep->halo, &p.route, sweep->state);
    const bool in_strips = bl_route_strip_blocks(p.layout) > 0 && p.route.lag == 0;
    const bl_index segment = in_strips ? bl_route_segment_slabs(p.layout) : p.route.positions;
    long double outflow = 0;
    for (bl_index first = 0; first < p.route.positions; first += segment) {
        const bl_index end =
            first + segment < p.route.positions ? first + segment : p.route.positions;
        if (in_strips) bl_strips_advance(&p, (int)(end - first));
        outflow += advance_to(&p, end);
    }
    if (p.has_neighbours) bl_halo_end(sweep->halo);
    return (double)outflow * dt;
}

void bl_sweep_limit(bl_sweep *sweep) {
    const bl_layout *layout = &sweep->op->layout;
    bl_row row = {.beta = 1};
    int *cell = row.cell;
    for (cell[BL_PASSIVE] = 0; cell[BL_PASSIVE] < layout->count[BL_PASSIVE]; cell[BL_PASSIVE]++)
        for (cell[BL_OUTER] = 0; cell[BL_OUTER] < layout->count[BL_OUTER]; cell[BL_OUTER]++)
            for (cell[BL_MIDDLE] = 0; cell[BL_MIDDLE] < layout->count[BL_MIDDLE];
                 cell[BL_MIDDLE]++) {
                row.target = sweep->state + bl_layout_row(layout, cell);
                row.source = row.base = row.prefetch = row.target;
                sweep->kernel->advance(sweep->op, &row, &sweep->record);
            }
}
