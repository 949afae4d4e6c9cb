#include "solver/pass.h"

enum {
    PREFETCH_DOUBLES = 512
}; /* how far ahead of the first stage the state is fetched, at least */

void bl_pass_begin(bl_pass *pass, bl_sweep *sweep, int sheet, double dt) {
    const bl_layout *layout = &sweep->op->layout;
    *pass = (bl_pass){sweep,
                      layout,
                      bl_runge_kutta_of_degree(sweep->op->basis.n - 1),
                      bl_route_of(sweep->op, sheet),
                      bl_halo_has_neighbours(sweep->halo),
                      .face_size = bl_layout_face_size(layout, BL_OUTER)};
    const bl_route *route = &pass->route;
    for (int f = 0; f < 2 * BL_FLUX_SLOTS; f++)
        pass->opening[f / 2][f % 2] = bl_layout_opening(layout, f / 2, f % 2);
    const bl_index least = PREFETCH_DOUBLES / layout->row_size + 1;
    for (int k = 0; k < pass->method->stages; k++) {
        bl_pass_stage *stage = &pass->stage[k];
        stage->stop = stage->coming = bl_route_start(route, k);
        stage->row =
            (bl_row){.cell[BL_PASSIVE] = sheet, .dt = dt, .beta = pass->method->stage[k].beta};
        for (int way = 0; way < 2; way++)
            stage->row.gauge[way] = pass->method->stage[k].weight * pass->opening[BL_LANE][way];
        const bl_index ahead =
            stage->stop.position + (k + 1) * route->lag + (least > route->run ? least : route->run);
        while (stage->coming.position < ahead && stage->coming.position < route->positions)
            bl_route_next(route, &stage->coming);
    }
}

/* The rows at a band's end that the next band finishes. */
static inline int overhang_of(const bl_pass *p) {
    return (p->method->stages - 1) * p->route.skew;
}

/* A row's place in the band that the first stage took it in; negative if that was the last band. */
static inline int first_in_band(const bl_pass *p, int stage) {
    return p->stage[stage].stop.in_band - stage * p->route.skew;
}

static inline bl_index seat_ahead(const bl_pass *p, int stage, int rows, int slabs) {
    const bl_index seat = p->stage[stage].stop.seat + rows + (bl_index)slabs * p->route.band;
    return seat < p->route.window ? seat : seat - p->route.window;
}

/* Where the row `rows` further along the band and `slabs` further on waits between stages. */
static inline double *between(const bl_pass *p, int stage, int rows, int slabs) {
    const bl_stop *stop = &p->stage[stage].stop;
    const int overhang = overhang_of(p);
    const int in_band = first_in_band(p, stage) + rows;
    if (in_band >= 0 && in_band < p->route.band - overhang)
        return p->sweep->window + seat_ahead(p, stage, rows, slabs) * p->layout->row_size;
    const int parity = (stop->band + (in_band < 0)) % 2;
    const bl_index slab =
        (bl_index)parity * p->layout->count[BL_OUTER] + stop->turn[BL_OUTER] + slabs;
    const int place = overhang + (in_band < 0 ? in_band : in_band - p->route.band);
    return p->sweep->overhang + (slab * overhang + place) * p->layout->row_size;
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
    const bl_stop *stop = &p->stage[stage].stop;
    if (slot == BL_OUTER) {
        flow->faces = flow->out = p->sweep->behind[stage].slab + stop->in_band * p->face_size;
        return;
    }
    double *const within = p->sweep->behind[stage].row;
    double *const across = p->sweep->behind[stage].band + stop->turn[BL_OUTER] * p->face_size;
    const bool more = stop->turn[BL_MIDDLE] + 1 < p->layout->count[BL_MIDDLE];
    flow->faces = stop->in_band == 0 ? across : within;
    flow->out = stop->in_band + 1 == p->route.band && more ? across : within;
}

static inline void feed(const bl_pass *p, int stage, int slot, int side, bl_flow *flow) {
    const bl_stop *stop = &p->stage[stage].stop;
    if (p->layout->neighbour[slot][side] >= 0)
        bl_halo_feed(p->sweep->halo, stage, slot, side, stop, flow);
    else
        bl_inflow_feed(p->sweep->inflow, stage, slot, side, stop->cell, flow);
}

static void gauge_outflow(bl_pass *p, int stage, int slot, int way) {
    const bl_sweep *sweep = p->sweep;
    const bl_row *row = &p->stage[stage].row;
    sweep->kernel->trace(sweep->op, slot, way, row->source, sweep->faces);
    p->outflow += p->method->stage[stage].weight * p->opening[slot][way] *
                  sweep->kernel->flux(sweep->op, slot, way, row->cell, sweep->faces,
                                      p->layout->lines * BL_LANES);
}

static inline __attribute__((always_inline)) void connect_flow(bl_pass *p, int stage, int slot,
                                                               int way) {
    const bl_stop *stop = &p->stage[stage].stop;
    bl_flow *flow = &p->stage[stage].row.flow[slot][way];
    const bool enters = bl_stop_on_side(p->layout, stop, slot, !way);
    if (slot != BL_LANE) {
        flow->cells = NULL;
        flow->faces_step = p->layout->lines * BL_LANES;
        flow->out = p->sweep->faces;
        if (way == p->route.way[slot])
            hand_on(p, stage, slot, flow);
        else if (!enters)
            flow->cells = next_row(p, stage, slot);
        if (bl_stop_on_side(p->layout, stop, slot, way) && p->opening[slot][way] != 0)
            gauge_outflow(p, stage, slot, way);
    }
    if (enters) feed(p, stage, slot, !way, flow);
}

/* Inlined with a literal slot, since it may run for every row. */
static inline __attribute__((always_inline)) void connect_flows(bl_pass *p, int stage, int slot) {
    bl_row *row = &p->stage[stage].row;
    row->directions[slot] = bl_row_directions(p->sweep->op, slot, row->cell);
    for (unsigned ways = row->directions[slot]; ways; ways &= ways - 1)
        connect_flow(p, stage, slot, ways >> BL_LOW & 1 ? BL_LOW : BL_HIGH);
}

static inline bl_index fewer(bl_index a, bl_index b) {
    return a < b ? a : b;
}

/* How many rows from the stage's stop lie evenly spaced in memory, with their neighbours, and on no
 * edge of the band or the block. It may be less than one. */
static bl_index rows_in_line(const bl_pass *p, int stage) {
    const bl_route *route = &p->route;
    const bl_stop *stop = &p->stage[stage].stop;
    const bl_stop *coming = &p->stage[stage].coming;
    const int *count = p->layout->count;
    if (stop->in_band == 0 || stop->turn[BL_MIDDLE] == 0 || first_in_band(p, stage) < 0 ||
        stop->turn[BL_OUTER] == 0 || stop->turn[BL_OUTER] + 1 == count[BL_OUTER])
        return 0;
    bl_index rows = bl_route_rows_left(route, stop) - 1;
    if (coming->position < route->positions) rows = fewer(rows, bl_route_rows_left(route, coming));
    if (p->method->stages == 1) return rows;
    const int reach = stage > 0 ? route->skew : 0; /* to the next row in the window */
    rows = fewer(rows, route->band - overhang_of(p) - first_in_band(p, stage) - reach);
    rows = fewer(rows, route->window - stop->seat - reach);
    return route->lag > 0 ? fewer(rows, route->window - seat_ahead(p, stage, 0, 1)) : rows;
}

/* The rows of a run have the same flows, and at most one along each slot. */
static void find_run(bl_pass *p, int stage, bl_index most) {
    bl_row *row = &p->stage[stage].row;
    row->run.more = 0;
    const bl_index rows = most > 1 ? fewer(most, rows_in_line(p, stage)) : 1;
    if (rows < 2) return;
    for (int slot = 0; slot < BL_FLUX_SLOTS; slot++)
        if (row->directions[slot] == BL_BOTH_WAYS) return;
    const bl_flux_tables *flux = p->sweep->op->flux;
    const bl_directions *lane = flux[BL_LANE].directions[BL_MIDDLE] + row->cell[BL_MIDDLE];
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
        .target = stage + 1 == p->method->stages ? step * size : size,
        .faces = {[BL_LANE] =
                      step * p->sweep->inflow->face[BL_LANE][side].samples.stride[BL_MIDDLE],
                  [BL_OUTER] = p->face_size}};
}

void bl_pass_connect(bl_pass *pass, int stage, bl_index most) {
    const bl_stop *stop = &pass->stage[stage].stop;
    const bl_stop *coming = &pass->stage[stage].coming;
    bl_row *row = &pass->stage[stage].row;
    const bool last = stage + 1 == pass->method->stages;
    double *state = pass->sweep->state + bl_layout_row(pass->layout, stop->cell);
    double *held = stage == 0 && last ? state : between(pass, stage, 0, 0);
    row->source = stage == 0 ? state : held;
    row->base = state;
    row->target = last ? state : held;
    row->prefetch = coming->position == pass->route.positions
                        ? state
                        : pass->sweep->state + bl_layout_row(pass->layout, coming->cell) +
                              stage * pass->face_size;
    row->cell[BL_MIDDLE] = stop->cell[BL_MIDDLE];
    row->cell[BL_OUTER] = stop->cell[BL_OUTER];
    connect_flows(pass, stage, BL_LANE);
    connect_flows(pass, stage, BL_MIDDLE);
    connect_flows(pass, stage, BL_OUTER);
    find_run(pass, stage, most);
}
