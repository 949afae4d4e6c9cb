/* Takes the stages of a pass in turn, and owns the memory between them. */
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
static double divide_scratch(const bl_state_layout *layout, bl_transporter *transporter) {
    const bl_route route = bl_route_at_worst(layout);
    const int stages = layout->pass_stages;
    const double face = (double)bl_layout_face_size(layout, BL_OUTER);
    const double row = stages > 1 ? (double)layout->row_size : 0;
    const bool banded = route.band < layout->count[BL_MIDDLE];
    const double slabs = layout->count[BL_OUTER];
    double *scratch = transporter->scratch;
    double used = 0;
    transporter->spare_faces = carve(scratch, &used, face);
    for (int stage = 0; stage < stages; stage++) {
        transporter->behind[stage].row = carve(scratch, &used, banded ? face * slabs : face);
        transporter->behind[stage].slab = carve(scratch, &used, face * route.band);
    }
    transporter->ring = carve(scratch, &used, row * (double)route.ring_size);
    transporter->overhang = carve(scratch, &used, banded ? 2 * slabs * (stages - 1) * row : 0);
    transporter->spare_row = carve(scratch, &used, (double)layout->row_size);
    return used;
}

double bl_transporter_bytes(const bl_state_layout *layout) {
    return divide_scratch(layout, &(bl_transporter){0}) * sizeof(double);
}

bl_status bl_transporter_allocate(bl_transporter *transporter, bl_error *error) {
    const bl_state_layout *layout = &transporter->op->layout;
    transporter->scratch_bytes = (size_t)bl_transporter_bytes(layout);
    transporter->scratch =
        bl_alloc_pages(transporter->scratch_bytes, "the Runge-Kutta stages", error);
    if (!transporter->scratch) return BL_FAILED;
    divide_scratch(layout, transporter);
    return BL_OK;
}

void bl_transporter_clear(bl_transporter *transporter) {
    bl_release_pages(transporter->scratch, transporter->scratch_bytes);
    *transporter = (bl_transporter){0};
}

/* How many rows the stage may take now, without overtaking the stage before or leaving the ring.
 */
static bl_index rows_ready(bl_pass *p, int stage, bl_index end) {
    const bl_route *route = &p->route;
    const bl_route_point *here = &p->stage[stage].here;
    if (here->position == end) return 0;
    const int last = p->stages - 1;
    const bl_index before = p->stage[stage > 0 ? stage - 1 : last].here.position;
    bl_index rows = stage == 0      ? before + route->lead - here->position
                    : before == end ? route->run
                                    : before - route->lag - here->position;
    if (rows > route->run) rows = route->run;
    if (rows > end - here->position) rows = end - here->position;
    if (rows <= 0 || !p->has_neighbours) return rows;
    return bl_halo_arrived(p->transporter->halo, stage, here) ? rows : 0;
}

static void advance(bl_pass *p, int stage, bl_index end) {
    const bl_index most = rows_ready(p, stage, end);
    if (most <= 0) return;
    bl_transporter *transporter = p->transporter;
    bl_row_update *row = &p->stage[stage].row;
    bl_pass_connect(p, stage, most);
    const int rows = 1 + row->run.more;
    p->outflow += transporter->kernel->transport(transporter->op, row, transporter->record);
    if (rows == 1) bl_pass_send(p, stage, &p->stage[stage].here, row->target);
    bl_pass_skip(p, stage, rows);
}

/* Takes all the stages up to a position. The outflow is summed in batches, for accuracy and speed.
 */
static void advance_to(bl_pass *p, bl_index end, long double outflow[2]) {
    const bl_route_point *last = &p->stage[p->stages - 1].here;
    do {
        for (int round = 0; round < BATCH_ROWS && last->position < end; round++)
            for (int stage = 0; stage < p->stages; stage++) advance(p, stage, end);
        for (int k = 0; k < 2; k++) outflow[k] += (long double)p->outflow[k] * p->task.dt;
        p->outflow = (bl_amount){0};
    } while (last->position < end);
}

/* The route has one band, so its positions [first, end) are whole slabs. */
static void finish_slabs(const bl_pass *p, bl_index first, bl_index end) {
    const int slabs = (int)((end - first) / p->route.band);
    const int passed = (int)(first / p->route.band);
    const int lowest =
        p->route.way[BL_OUTER] == BL_HIGH ? passed : p->layout->count[BL_OUTER] - passed - slabs;
    p->task.finish_slabs(p->task.context, lowest, lowest + slabs);
}

void bl_transport_sheet(bl_transporter *transporter, const bl_pass_task *task,
                        long double outflow[2]) {
    bl_pass p;
    bl_pass_begin(&p, transporter, task);
    if (p.has_neighbours) bl_halo_begin(transporter->halo, &p.route, task->source);
    const bool in_strips = bl_route_strip_blocks(p.layout) > 0 && p.route.lag == 0;
    bl_index segment = in_strips ? bl_route_segment_slabs(p.layout) : p.route.positions;
    if (task->finish_slabs) segment = (bl_index)bl_route_cached_slabs(p.layout) * p.route.band;
    for (bl_index first = 0; first < p.route.positions; first += segment) {
        const bl_index end =
            first + segment < p.route.positions ? first + segment : p.route.positions;
        if (in_strips) bl_strips_advance(&p, (int)(end - first));
        advance_to(&p, end, outflow);
        if (task->finish_slabs) finish_slabs(&p, first, end);
    }
    if (p.has_neighbours) bl_halo_end(transporter->halo);
}
