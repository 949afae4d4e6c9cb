#include "solver/sweep.h"

#include "base/memory.h"

#include <math.h>
#include <stdlib.h>

enum {
    BATCH_ROWS = 32,
    PREFETCH_DOUBLES = 512, /* how far ahead of the first stage the state is fetched, at least */
    STAGGER = 5 * BL_LANES  /* between scratch arrays, so that they do not share cache sets */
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

/* A step under way. */
typedef struct {
    bl_sweep *sweep;
    const bl_layout *layout;
    const bl_runge_kutta *method;
    bl_route route;
    bool has_neighbours;
    bl_index face_size;
    bl_stop stop[BL_MAX_STAGES];
    bl_row row[BL_MAX_STAGES];
    bl_stop ahead; /* just past `coming`, the row being prefetched */
    const double *coming;
    double opening[BL_FLUX_SLOTS][2];
    double outflow; /* a rate, weighted over the stages */
} pass;

/* Where the row `rows` further along the band and `slabs` further on waits between stages. */
static inline double *between(const pass *p, int stage, int rows, int slabs) {
    const bl_route *route = &p->route;
    const bl_stop *stop = &p->stop[stage];
    const int overhang = (p->method->stages - 1) * route->skew;
    const int in_band = stop->in_band + rows - stage * route->skew; /* of the first stage */
    if (in_band < 0 || in_band >= route->band - overhang) {
        const int parity = (stop->band + (in_band < 0)) % 2;
        const bl_index slab =
            (bl_index)parity * p->layout->count[BL_OUTER] + stop->turn[BL_OUTER] + slabs;
        const int place = overhang + (in_band < 0 ? in_band : in_band - route->band);
        return p->sweep->overhang + (slab * overhang + place) * p->layout->row_size;
    }
    bl_index seat = stop->seat + rows + slabs * route->band;
    if (seat >= route->window) seat -= route->window;
    return p->sweep->window + seat * p->layout->row_size;
}

/* The input of `stage` in the next row along a slot, which that stage has yet to reach. */
static inline const double *next_row(const pass *p, int stage, int slot) {
    if (stage > 0) return between(p, stage, slot == BL_MIDDLE, slot == BL_OUTER);
    const bl_index rows = slot == BL_MIDDLE ? 1 : p->layout->count[BL_MIDDLE];
    return p->row[0].source + (p->route.way[slot] == BL_HIGH ? rows : -rows) * p->layout->row_size;
}

/* A flow that follows the route takes the face values that the row before left, and leaves its own.
 */
static inline void hand_on(const pass *p, int stage, int slot, bl_flow *flow) {
    const bl_stop *stop = &p->stop[stage];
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

static inline void feed(const pass *p, int stage, int slot, int side, bl_flow *flow) {
    if (p->layout->neighbour[slot][side] >= 0)
        bl_halo_feed(p->sweep->halo, stage, slot, side, &p->stop[stage], flow);
    else
        bl_inflow_feed(p->sweep->inflow, stage, slot, side, p->stop[stage].cell, flow);
}

static void gauge_outflow(pass *p, int stage, int slot, int way) {
    const bl_sweep *sweep = p->sweep;
    const bl_row *row = &p->row[stage];
    sweep->kernel->trace(sweep->op, slot, way, row->source, sweep->faces);
    p->outflow += p->method->stage[stage].weight * p->opening[slot][way] *
                  sweep->kernel->flux(sweep->op, slot, way, row->cell, sweep->faces,
                                      p->layout->lines * BL_LANES);
}

static inline __attribute__((always_inline)) void connect_flow(pass *p, int stage, int slot,
                                                               int way) {
    const bl_stop *stop = &p->stop[stage];
    bl_flow *flow = &p->row[stage].flow[slot][way];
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

/* Inlined with a literal slot, since this runs for every row. */
static inline __attribute__((always_inline)) void connect_flows(pass *p, int stage, int slot) {
    bl_row *row = &p->row[stage];
    row->directions[slot] = bl_row_directions(p->sweep->op, slot, row->cell);
    for (unsigned ways = row->directions[slot]; ways; ways &= ways - 1)
        connect_flow(p, stage, slot, ways >> BL_LOW & 1 ? BL_LOW : BL_HIGH);
}

static bool ready(pass *p, int stage) {
    const bl_index position = p->stop[stage].position;
    if (position == p->route.positions) return false;
    if (stage == 0) {
        if (position - p->stop[p->method->stages - 1].position >= p->route.lead) return false;
    } else {
        const bl_index before = p->stop[stage - 1].position;
        if (before < p->route.positions && before <= position + p->route.lag) return false;
    }
    return !p->has_neighbours || bl_halo_arrived(p->sweep->halo, stage, &p->stop[stage]);
}

static inline void look_ahead(pass *p) {
    if (p->ahead.position == p->route.positions) return;
    p->coming = p->sweep->state + bl_layout_row(p->layout, p->ahead.cell);
    bl_route_next(&p->route, &p->ahead);
}

/* A row of degree 0 takes little longer than connecting it. So after one in the interior, the rest
 * of its band's interior is done by moving its pointers along, for as long as the flows are alike.
 */
static void repeat_row(pass *p) {
    const bl_layout *layout = p->layout;
    const bl_operator *op = p->sweep->op;
    bl_stop *stop = &p->stop[0];
    bl_row *row = &p->row[0];
    if (stop->in_band == 0 || stop->turn[BL_OUTER] == 0 ||
        stop->turn[BL_OUTER] + 1 == layout->count[BL_OUTER] || layout->parts[BL_LANE] > 1)
        return;
    const int step = p->route.way[BL_MIDDLE] == BL_HIGH ? 1 : -1;
    const bl_index distance = step * layout->row_size;
    const int along = row->directions[BL_LANE] >> BL_HIGH & 1;
    const bl_index inflow_distance =
        step * p->sweep->inflow->face[BL_LANE][!along].samples.stride[BL_MIDDLE];
    bl_flow *middle = &row->flow[BL_MIDDLE][row->directions[BL_MIDDLE] >> BL_HIGH & 1];
    bl_flow *outer = &row->flow[BL_OUTER][row->directions[BL_OUTER] >> BL_HIGH & 1];
    const bl_directions *lane_ways = op->flux[BL_LANE].directions[BL_MIDDLE];
    const bl_directions *outer_ways = op->flux[BL_OUTER].directions[BL_MIDDLE];
    const int in_band = p->route.band - 2 - stop->in_band;
    const int in_slab = layout->count[BL_MIDDLE] - 2 - stop->turn[BL_MIDDLE];
    for (int left = in_band < in_slab ? in_band : in_slab; left > 0; left--) {
        const int cell = row->cell[BL_MIDDLE];
        if (lane_ways[cell + step] != lane_ways[cell] ||
            outer_ways[cell + step] != outer_ways[cell])
            break;
        row->cell[BL_MIDDLE] += step;
        row->source = row->base = row->target += distance;
        if (row->directions[BL_LANE]) row->flow[BL_LANE][along].faces += inflow_distance;
        if (row->directions[BL_MIDDLE] && middle->cells) middle->cells += distance;
        if (row->directions[BL_OUTER] && outer->cells)
            outer->cells += distance;
        else if (row->directions[BL_OUTER])
            outer->faces = outer->out += p->face_size;
        look_ahead(p);
        row->prefetch = p->coming;
        p->outflow += p->sweep->kernel->advance(op, row, &p->sweep->record);
        stop->position++;
        stop->in_band++;
        stop->turn[BL_MIDDLE]++;
    }
}

static void advance(pass *p, int stage) {
    bl_sweep *sweep = p->sweep;
    bl_stop *stop = &p->stop[stage];
    bl_row *row = &p->row[stage];
    const bool last = stage + 1 == p->method->stages;
    double *state = sweep->state + bl_layout_row(p->layout, stop->cell);
    double *held = stage == 0 && last ? state : between(p, stage, 0, 0);
    if (stage == 0) look_ahead(p);
    row->source = stage == 0 ? state : held;
    row->base = state;
    row->target = last ? state : held;
    row->prefetch = p->coming + stage * p->face_size;
    row->cell[BL_MIDDLE] = stop->cell[BL_MIDDLE];
    row->cell[BL_OUTER] = stop->cell[BL_OUTER];
    connect_flows(p, stage, BL_LANE);
    connect_flows(p, stage, BL_MIDDLE);
    connect_flows(p, stage, BL_OUTER);
    p->outflow += sweep->kernel->advance(sweep->op, row, &sweep->record);
    if (stage == 0 && last) repeat_row(p);
    if (p->has_neighbours && !last) bl_halo_send(sweep->halo, stage + 1, stop, row->target);
    bl_route_next(&p->route, stop);
}

static void begin_pass(pass *p, bl_sweep *sweep, int sheet, double dt) {
    const bl_layout *layout = &sweep->op->layout;
    *p = (pass){sweep,
                layout,
                bl_runge_kutta_of_degree(sweep->op->basis.n - 1),
                bl_route_of(sweep->op, sheet),
                bl_halo_has_neighbours(sweep->halo),
                .face_size = bl_layout_face_size(layout, BL_OUTER)};
    for (int f = 0; f < 2 * BL_FLUX_SLOTS; f++)
        p->opening[f / 2][f % 2] = bl_layout_opening(layout, f / 2, f % 2);
    for (int stage = 0; stage < p->method->stages; stage++) {
        const double weight = p->method->stage[stage].weight;
        p->stop[stage] = bl_route_start(&p->route, stage);
        p->row[stage] =
            (bl_row){.cell[BL_PASSIVE] = sheet, .dt = dt, .beta = p->method->stage[stage].beta};
        for (int way = 0; way < 2; way++)
            p->row[stage].gauge[way] = weight * p->opening[BL_LANE][way];
    }
    p->ahead = p->stop[0];
    for (bl_index k = p->route.lag + PREFETCH_DOUBLES / layout->row_size; k >= 0; k--)
        look_ahead(p);
}

double bl_sweep_step(bl_sweep *sweep, int sheet, double dt) {
    pass p;
    begin_pass(&p, sweep, sheet, dt);
    const int stages = p.method->stages;
    if (p.has_neighbours) bl_halo_begin(sweep->halo, &p.route, sweep->state);
    long double outflow = 0; /* summed in batches, for accuracy and speed both */
    while (p.stop[stages - 1].position < p.route.positions) {
        for (int round = 0; round < BATCH_ROWS; round++)
            for (int stage = 0; stage < stages; stage++)
                if (ready(&p, stage)) advance(&p, stage);
        outflow += p.outflow;
        p.outflow = 0;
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
