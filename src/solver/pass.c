#include "solver/pass.h"

#include "solver/face_flux.h"

#include <assert.h>
#include <string.h>

/* How far ahead of the first stage the state is fetched, at least. */
enum { PREFETCH_DOUBLES = 512 };

static inline bl_index fewer(bl_index a, bl_index b) {
    return a < b ? a : b;
}

static void go_on(const bl_route *route, bl_route_point *point, bl_index position) {
    while (point->position < fewer(position, route->positions))
        bl_route_skip(route, point,
                      (int)fewer(position - point->position, bl_route_rows_left(route, point)));
}

static void begin_stage(bl_pass *pass, int k) {
    const bl_operator *op = pass->transporter->op;
    const bl_pass_task *task = &pass->task;
    const bl_route *route = &pass->route;
    const bl_runge_kutta *method = bl_runge_kutta_of_degree(op->basis.n - 1);
    const int in_step = task->first_stage + k;
    bl_pass_stage *stage = &pass->stage[k];
    stage->here = stage->coming = bl_route_start(route, k);
    stage->weight = method->stage[in_step].weight;
    stage->row.cell[BL_LANE] = 0;
    stage->row.cell[BL_BATCH] = task->sheet;
    stage->row.dt = task->dt;
    stage->row.beta = method->stage[in_step].beta;
    stage->row.spare = pass->transporter->spare_row;
    for (int side = 0; side < 2; side++) {
        stage->row.outflow_weight[side] = stage->weight * op->flux[BL_LANE].opening[side];
        for (int slot = 0; slot < BL_FLUX_SLOTS; slot++)
            stage->edge[slot][side] =
                bl_faces_of_sheet(pass->transporter->faces, in_step, slot, side, task->sheet);
    }
    /* A stage on its own needs each row only once, so what the kernel fetches itself is enough. */
    if (pass->stages < pass->layout->stages) {
        stage->coming.position = route->positions;
        return;
    }
    const bl_index least = PREFETCH_DOUBLES / pass->layout->row_size + 1;
    const bl_index ahead =
        stage->here.position + (k + 1) * route->lag + (least > route->run ? least : route->run);
    go_on(route, &stage->coming, ahead);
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
    const int slab = p->route.band < p->layout->count[BL_MIDDLE] ? here->passed[BL_OUTER] : 0;
    flow->faces = flow->out =
        slot == BL_OUTER ? p->transporter->behind[stage].slab + here->in_band * p->face_size
                         : p->transporter->behind[stage].row + slab * p->face_size;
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

static inline __attribute__((always_inline)) void connect_flow(bl_pass *p, int stage, int slot,
                                                               int way) {
    const bl_route_point *here = &p->stage[stage].here;
    bl_flow *flow = &p->stage[stage].row.flow[slot][way];
    const bool enters = bl_row_is_on_side(p->layout, here, slot, !way);
    if (slot != BL_LANE) {
        flow->cells = NULL;
        flow->faces_step = p->layout->lines * BL_LANES;
        flow->out = p->transporter->spare_faces;
        if (way == p->route.way[slot])
            hand_on(p, stage, slot, flow);
        else if (!enters)
            flow->cells = next_row(p, stage, slot);
    }
    if (enters) feed(p, stage, slot, !way, flow);
}

/* Inlined with a literal slot, since it may run for every row. */
static inline __attribute__((always_inline)) void connect_flows(bl_pass *p, int stage, int slot) {
    bl_row_update *row = &p->stage[stage].row;
    row->directions[slot] = bl_row_directions(p->transporter->op, slot, row->cell);
    for (unsigned ways = row->directions[slot]; ways; ways &= ways - 1)
        connect_flow(p, stage, slot, bl_first_way(ways));
}

static inline bool has_messages(const bl_pass *p, const bl_route_point *here, int slot) {
    for (int side = 0; side < 2; side++)
        if (p->layout->neighbour[slot][side] >= 0 && bl_row_is_on_side(p->layout, here, slot, side))
            return true;
    return false;
}

/* How many rows from the stage's place lie evenly spaced in memory, with their upwind values. A row
 * with messages of its own goes alone. The result may be less than one. */
static bl_index rows_in_line(const bl_pass *p, int stage) {
    const bl_route *route = &p->route;
    const bl_route_point *here = &p->stage[stage].here;
    const bl_route_point *coming = &p->stage[stage].coming;
    const int slot = bl_layout_run_slot(p->layout);
    const int way = route->way[slot];
    if (first_in_band(p, stage) < 0 || (p->has_neighbours && (has_messages(p, here, BL_MIDDLE) ||
                                                              has_messages(p, here, BL_OUTER))))
        return 0;
    const bool last_differs =
        p->layout->neighbour[slot][way] >= 0 || p->stage[stage].row.directions[slot] >> !way & 1;
    bl_index rows = fewer(bl_route_rows_left(route, here),
                          p->layout->count[slot] - here->passed[slot] - last_differs);
    if (slot == BL_MIDDLE && coming->position < route->positions)
        rows = fewer(rows, bl_route_rows_left(route, coming));
    if (p->stages == 1) return rows;
    const int reach = stage > 0 ? route->skew : 0; /* to the next row in the ring */
    if (slot == BL_MIDDLE)
        rows = fewer(rows, route->band - overhang_of(p) - first_in_band(p, stage) - reach);
    rows = fewer(rows, route->ring_size - here->ring_index - reach);
    return route->lag > 0 ? fewer(rows, route->ring_size - ring_index_ahead(p, stage, 0, 1)) : rows;
}

/* How many of the rows from this one have its flows. `step` is +1 or -1 along the run slot. */
static int rows_alike(const bl_operator *op, const bl_row_update *row, bl_index step, int most) {
    const int slot = bl_layout_run_slot(&op->layout);
    const int cell = row->cell[slot];
    const bl_directions *lane = op->moving.lane_speed
                                    ? op->moving.lane_directions + bl_row_number(op, row->cell)
                                    : op->flux[BL_LANE].directions[slot] + cell;
    const bl_directions *across =
        slot == BL_MIDDLE ? op->flux[BL_OUTER].directions[slot] + cell : lane;
    int alike = 1;
    while (alike < most && lane[alike * step] == *lane && across[alike * step] == *across) alike++;
    return alike;
}

/* The rows of a run have the same flows, and at most one along each slot. */
static void find_run(bl_pass *p, int stage, bl_index most) {
    bl_row_update *row = &p->stage[stage].row;
    const int slot = bl_layout_run_slot(p->layout);
    const bl_index step = p->route.way[slot] == BL_HIGH ? 1 : -1;
    const bl_index size = p->layout->row_size;
    const bl_face(*face)[2] = p->transporter->faces->face;
    const int outer_way = bl_first_way(row->directions[BL_OUTER]);
    const bool enters = bl_row_is_on_side(p->layout, &p->stage[stage].here, BL_OUTER, !outer_way);
    const bl_index rows =
        most > 1 && !bl_row_flows_both_ways(row) ? fewer(most, rows_in_line(p, stage)) : 1;
    row->run = (bl_row_run){
        .more = rows > 1 ? rows_alike(p->transporter->op, row, step, (int)rows) - 1 : 0,
        .step = (int)step,
        .source = stage == 0 ? step * size : size,
        .base = step * size,
        .target = stage + 1 == p->stages ? step * size : size,
        .faces[BL_LANE] =
            step * face[BL_LANE][!bl_first_way(row->directions[BL_LANE])].samples.stride[slot],
        .faces[BL_OUTER] =
            enters ? step * face[BL_OUTER][!outer_way].samples.stride[slot] : p->face_size,
        .out = outer_way == p->route.way[BL_OUTER] ? p->face_size : 0};
}

/* Through one side of the grid, from the rows of the run that lie on it. */
static void count_outflow(bl_pass *p, int stage, int slot, int side) {
    const bl_transporter *transporter = p->transporter;
    const bl_row_update *row = &p->stage[stage].row;
    const int along = bl_layout_run_slot(p->layout);
    const int edge = side == BL_HIGH ? p->layout->count[slot] - 1 : 0;
    int first = 0;
    int last = row->run.more;
    if (slot == along) first = last = (edge - row->cell[slot]) * row->run.step;
    if (slot == along ? first > row->run.more || first < 0 : row->cell[slot] != edge) return;
    int cell[BL_SLOTS];
    memcpy(cell, row->cell, sizeof cell);
    for (int k = first; k <= last; k++) {
        cell[along] = row->cell[along] + k * row->run.step;
        transporter->kernel->trace(transporter->op, slot, side, row->source + k * row->run.source,
                                   transporter->spare_faces);
        p->outflow += p->stage[stage].weight * bl_face_flux(transporter->op, slot, side, side, cell,
                                                            transporter->spare_faces,
                                                            p->layout->lines * BL_LANES);
    }
}

void bl_pass_connect(bl_pass *pass, int stage, bl_index most) {
    const bl_route_point *here = &pass->stage[stage].here;
    bl_row_update *row = &pass->stage[stage].row;
    const bool last = stage + 1 == pass->stages;
    const bl_pass_task *task = &pass->task;
    const bl_index start = bl_layout_row(pass->layout, here->cell);
    double *held = pass->stages > 1 ? between(pass, stage, 0, 0) : NULL;
    row->source = stage == 0 ? task->source + start : held;
    row->base = task->base + start;
    row->target = last ? task->target + start : held;
    const bl_route_point *coming = &pass->stage[stage].coming;
    const bl_index ahead = coming->position == pass->route.positions
                               ? start
                               : bl_layout_row(pass->layout, coming->cell);
    row->prefetch = task->source + ahead + stage * pass->face_size;
    row->cell[BL_MIDDLE] = here->cell[BL_MIDDLE];
    row->cell[BL_OUTER] = here->cell[BL_OUTER];
    connect_flows(pass, stage, BL_LANE);
    connect_flows(pass, stage, BL_MIDDLE);
    connect_flows(pass, stage, BL_OUTER);
    find_run(pass, stage, most);
    for (int slot = BL_MIDDLE; slot <= BL_OUTER; slot++)
        for (int side = 0; side < 2; side++)
            if (pass->layout->face[slot][side] == BL_INFLOW_FACE &&
                row->directions[slot] >> side & 1)
                count_outflow(pass, stage, slot, side);
}

void bl_pass_skip(bl_pass *pass, int stage, int rows) {
    bl_pass_stage *at = &pass->stage[stage];
    bl_route_skip(&pass->route, &at->here, rows);
    go_on(&pass->route, &at->coming, at->coming.position + rows);
    if (pass->has_neighbours) bl_halo_progress(pass->transporter->halo, rows);
}
