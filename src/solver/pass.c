#include "solver/pass.h"

#include "solver/face_flux.h"

#include <assert.h>

/* How far ahead of the first stage the state is fetched, at least. */
enum { PREFETCH_DOUBLES = 512 };

static void begin_stage(bl_pass *pass, int k) {
    const bl_operator *op = pass->transporter->op;
    const bl_pass_task *task = &pass->task;
    const bl_route *route = &pass->route;
    const bl_runge_kutta *method = bl_runge_kutta_of_degree(op->basis.n - 1);
    const int in_step = task->first_stage + k;
    bl_pass_stage *stage = &pass->stage[k];
    stage->here = stage->coming = bl_route_start(route, k);
    stage->weight = method->stage[in_step].weight;
    stage->row = (bl_row_update){
        .cell[BL_BATCH] = task->sheet, .dt = task->dt, .beta = method->stage[in_step].beta};
    for (int side = 0; side < 2; side++) {
        stage->row.outflow_weight[side] = stage->weight * op->flux[BL_LANE].opening[side];
        for (int slot = 0; slot < BL_FLUX_SLOTS; slot++)
            stage->edge[slot][side] =
                bl_faces_of_sheet(pass->transporter->faces, in_step, slot, side, task->sheet);
    }
    const bl_index least = PREFETCH_DOUBLES / pass->layout->row_size + 1;
    const bl_index ahead =
        stage->here.position + (k + 1) * route->lag + (least > route->run ? least : route->run);
    while (stage->coming.position < ahead && stage->coming.position < route->positions)
        bl_route_next(route, &stage->coming);
}

void bl_pass_begin(bl_pass *pass, bl_transporter *transporter, const bl_pass_task *task) {
    const bl_state_layout *layout = &transporter->op->layout;
    pass->transporter = transporter;
    pass->layout = layout;
    pass->task = *task;
    pass->stages = layout->pass_stages;
    pass->route = bl_route_of(transporter->op, task->sheet);
    pass->has_neighbours = bl_halo_has_neighbours(transporter->halo);
    pass->face_size = bl_layout_face_size(layout, BL_OUTER);
    pass->outflow = (bl_amount){0};
    assert(task->first_stage + pass->stages <= layout->stages);
    for (int k = 0; k < pass->stages; k++) begin_stage(pass, k);
}

/* The rows at a band's end that the next band finishes. */
static inline int overhang_of(const bl_pass *p) {
    return (p->stages - 1) * p->route.skew;
}

/* A row's place in the band that the first stage took it in; negative if that was the last band. */
static inline int first_in_band(const bl_pass *p, int stage) {
    return p->stage[stage].here.in_band - stage * p->route.skew;
}

static inline bl_index ring_index_ahead(const bl_pass *p, int stage, int rows, int slabs) {
    const bl_index ring_index =
        p->stage[stage].here.ring_index + rows + (bl_index)slabs * p->route.band;
    return ring_index < p->route.ring_size ? ring_index : ring_index - p->route.ring_size;
}

/* Where the row `rows` further along the band and `slabs` further on waits between stages. */
static inline double *between(const bl_pass *p, int stage, int rows, int slabs) {
    const bl_route_point *here = &p->stage[stage].here;
    const int overhang = overhang_of(p);
    const int in_band = first_in_band(p, stage) + rows;
    if (in_band >= 0 && in_band < p->route.band - overhang)
        return p->transporter->ring + ring_index_ahead(p, stage, rows, slabs) * p->layout->row_size;
    const int parity = (here->band + (in_band < 0)) % 2;
    const bl_index slab =
        (bl_index)parity * p->layout->count[BL_OUTER] + here->passed[BL_OUTER] + slabs;
    const int place = overhang + (in_band < 0 ? in_band : in_band - p->route.band);
    return p->transporter->overhang + (slab * overhang + place) * p->layout->row_size;
}

/* The input of `stage` in the next row along a slot, which that stage has yet to reach. */
static inline const double *next_row(const bl_pass *p, int stage, int slot) {
    if (stage > 0) return between(p, stage, slot == BL_MIDDLE, slot == BL_OUTER);
    const bl_index rows = slot == BL_MIDDLE ? 1 : p->layout->count[BL_MIDDLE];
    return p->stage[0].row.source +
           (p->route.way[slot] == BL_HIGH ? rows : -rows) * p->layout->row_size;
}

/* A flow that follows the route takes the face values that the row before left, and leaves its own.
 */
static inline void hand_on(const bl_pass *p, int stage, int slot, bl_flow *flow) {
    const bl_route_point *here = &p->stage[stage].here;
    if (slot == BL_OUTER) {
        flow->faces = flow->out = p->transporter->behind[stage].slab + here->in_band * p->face_size;
        return;
    }
    double *const within = p->transporter->behind[stage].row;
    double *const across =
        p->transporter->behind[stage].band + here->passed[BL_OUTER] * p->face_size;
    const bool more = here->passed[BL_MIDDLE] + 1 < p->layout->count[BL_MIDDLE];
    flow->faces = here->in_band == 0 ? across : within;
    flow->out = here->in_band + 1 == p->route.band && more ? across : within;
}

static inline void feed(const bl_pass *p, int stage, int slot, int side, bl_flow *flow) {
    const bl_route_point *here = &p->stage[stage].here;
    if (p->layout->neighbour[slot][side] >= 0) {
        bl_halo_feed(p->transporter->halo, stage, slot, side, here, flow);
        return;
    }
    const bl_samples *samples = &p->transporter->faces->face[slot][side].samples;
    flow->faces = p->stage[stage].edge[slot][side] + bl_samples_row(samples, here->cell);
    flow->faces_step = samples->stride[BL_LANE];
}

static void count_outflow(bl_pass *p, int stage, int slot, int way) {
    const bl_transporter *transporter = p->transporter;
    const bl_row_update *row = &p->stage[stage].row;
    transporter->kernel->trace(transporter->op, slot, way, row->source, transporter->spare);
    p->outflow +=
        p->stage[stage].weight * bl_face_flux(transporter->op, slot, way, way, row->cell,
                                              transporter->spare, p->layout->lines * BL_LANES);
}

static inline __attribute__((always_inline)) void connect_flow(bl_pass *p, int stage, int slot,
                                                               int way) {
    const bl_route_point *here = &p->stage[stage].here;
    bl_flow *flow = &p->stage[stage].row.flow[slot][way];
    const bool enters = bl_row_is_on_side(p->layout, here, slot, !way);
    if (slot != BL_LANE) {
        flow->cells = NULL;
        flow->faces_step = p->layout->lines * BL_LANES;
        flow->out = p->transporter->spare;
        if (way == p->route.way[slot])
            hand_on(p, stage, slot, flow);
        else if (!enters)
            flow->cells = next_row(p, stage, slot);
        if (bl_row_is_on_side(p->layout, here, slot, way) &&
            p->layout->face[slot][way] == BL_INFLOW_FACE)
            count_outflow(p, stage, slot, way);
    }
    if (enters) feed(p, stage, slot, !way, flow);
}

/* Inlined with a literal slot, since it may run for every row. */
static inline __attribute__((always_inline)) void connect_flows(bl_pass *p, int stage, int slot) {
    bl_row_update *row = &p->stage[stage].row;
    row->directions[slot] = bl_row_directions(p->transporter->op, slot, row->cell);
    for (unsigned ways = row->directions[slot]; ways; ways &= ways - 1)
        connect_flow(p, stage, slot, ways >> BL_LOW & 1 ? BL_LOW : BL_HIGH);
}

static inline bl_index fewer(bl_index a, bl_index b) {
    return a < b ? a : b;
}

/* How many rows from the stage's place lie evenly spaced in memory, with their neighbours, and on
 * no edge of the band or the block. It may be less than one. */
static bl_index rows_in_line(const bl_pass *p, int stage) {
    const bl_route *route = &p->route;
    const bl_route_point *here = &p->stage[stage].here;
    const bl_route_point *coming = &p->stage[stage].coming;
    const int *count = p->layout->count;
    if (here->in_band == 0 || here->passed[BL_MIDDLE] == 0 || first_in_band(p, stage) < 0 ||
        here->passed[BL_OUTER] == 0 || here->passed[BL_OUTER] + 1 == count[BL_OUTER])
        return 0;
    bl_index rows = bl_route_rows_left(route, here) - 1;
    if (coming->position < route->positions) rows = fewer(rows, bl_route_rows_left(route, coming));
    if (p->stages == 1) return rows;
    const int reach = stage > 0 ? route->skew : 0; /* to the next row in the ring */
    rows = fewer(rows, route->band - overhang_of(p) - first_in_band(p, stage) - reach);
    rows = fewer(rows, route->ring_size - here->ring_index - reach);
    return route->lag > 0 ? fewer(rows, route->ring_size - ring_index_ahead(p, stage, 0, 1)) : rows;
}

/* The rows of a run have the same flows, and at most one along each slot. */
static void find_run(bl_pass *p, int stage, bl_index most) {
    bl_row_update *row = &p->stage[stage].row;
    row->run.more = 0;
    const bl_index rows = most > 1 ? fewer(most, rows_in_line(p, stage)) : 1;
    if (rows < 2) return;
    for (int slot = 0; slot < BL_FLUX_SLOTS; slot++)
        if (row->directions[slot] == BL_BOTH_WAYS) return;
    const bl_operator *op = p->transporter->op;
    const bl_flux_tables *flux = op->flux;
    const bl_directions *lane = op->moving.lane_speed
                                    ? op->moving.lane_directions + bl_row_number(op, row->cell)
                                    : flux[BL_LANE].directions[BL_MIDDLE] + row->cell[BL_MIDDLE];
    const bl_directions *outer = flux[BL_OUTER].directions[BL_MIDDLE] + row->cell[BL_MIDDLE];
    const bl_index step = p->route.way[BL_MIDDLE] == BL_HIGH ? 1 : -1;
    bl_index alike = 1;
    while (alike < rows && lane[alike * step] == *lane && outer[alike * step] == *outer) alike++;
    const int side = row->directions[BL_LANE] >> BL_LOW & 1 ? BL_HIGH : BL_LOW;
    const bl_index size = p->layout->row_size;
    row->run = (bl_row_run){
        .more = (int)alike - 1,
        .step = (int)step,
        .source = stage == 0 ? step * size : size,
        .base = step * size,
        .target = stage + 1 == p->stages ? step * size : size,
        .faces = {[BL_LANE] =
                      step * p->transporter->faces->face[BL_LANE][side].samples.stride[BL_MIDDLE],
                  [BL_OUTER] = p->face_size}};
}

void bl_pass_connect(bl_pass *pass, int stage, bl_index most) {
    const bl_route_point *here = &pass->stage[stage].here;
    const bl_route_point *coming = &pass->stage[stage].coming;
    bl_row_update *row = &pass->stage[stage].row;
    const bool last = stage + 1 == pass->stages;
    const bl_pass_task *task = &pass->task;
    const bl_index start = bl_layout_row(pass->layout, here->cell);
    double *held = pass->stages > 1 ? between(pass, stage, 0, 0) : NULL;
    row->source = stage == 0 ? task->source + start : held;
    row->base = task->base + start;
    row->target = last ? task->target + start : held;
    row->prefetch =
        task->source + (coming->position == pass->route.positions
                            ? start
                            : bl_layout_row(pass->layout, coming->cell) + stage * pass->face_size);
    row->cell[BL_MIDDLE] = here->cell[BL_MIDDLE];
    row->cell[BL_OUTER] = here->cell[BL_OUTER];
    connect_flows(pass, stage, BL_LANE);
    connect_flows(pass, stage, BL_MIDDLE);
    connect_flows(pass, stage, BL_OUTER);
    find_run(pass, stage, most);
}
