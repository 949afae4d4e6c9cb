#include "solver/sweep.h"

#include "base/memory.h"

#include <math.h>
#include <stdlib.h>

enum {
    PREFETCH_DOUBLES = 512, /* how far ahead of the first stage the state is fetched, at least */
    STAGGER = 5 * BL_LANES  /* between scratch arrays, so that they do not share cache sets */
};

static const bl_runge_kutta *method_of(const bl_layout *layout) {
    return bl_runge_kutta_of_degree(layout->nodes[BL_LANE] - 1);
}

/* Takes `size` doubles of the scratch, if there is one. */
static double *carve(double *scratch, double *used, double size) {
    double *piece = scratch ? scratch + (bl_index)*used + STAGGER : NULL;
    *used += size + STAGGER;
    return piece;
}

/* Returns the doubles that the scratch needs. */
static double divide_scratch(const bl_layout *layout, bl_sweep *sweep) {
    const double face = (double)bl_layout_face_size(layout, BL_OUTER);
    const int stages = method_of(layout)->stages;
    double used = 0;
    sweep->record.marks =
        carve(sweep->scratch, &used, (double)layout->blocks * BL_LANES * BL_TALLY_ARRAYS);
    sweep->faces = carve(sweep->scratch, &used, face);
    for (int stage = 0; stage < stages; stage++) {
        sweep->behind[stage][BL_MIDDLE] = carve(sweep->scratch, &used, face);
        sweep->behind[stage][BL_OUTER] =
            carve(sweep->scratch, &used, face * layout->count[BL_MIDDLE]);
    }
    const double rows = stages > 1 ? (double)bl_route_largest_window(layout) : 0;
    sweep->window = carve(sweep->scratch, &used, rows * (double)layout->row_size);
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
    bl_stop stop[BL_MAX_STAGES];
    bl_stop ahead; /* the row being prefetched */
    double opening[BL_FLUX_SLOTS][2];
    double dt;
    long double outflow; /* a rate, weighted over the stages */
} pass;

/* The input of `stage` in the next row along a slot, which that stage has yet to reach. */
static const double *next_row(const pass *p, int stage, int slot, const bl_row *row) {
    const bl_index rows = slot == BL_MIDDLE ? 1 : p->layout->count[BL_MIDDLE];
    if (stage == 0)
        return row->source + (p->route.way[slot] == BL_HIGH ? rows : -rows) * p->layout->row_size;
    bl_index seat = p->stop[stage].seat + rows;
    if (seat >= p->route.window) seat -= p->route.window;
    return p->sweep->window + seat * p->layout->row_size;
}

static void connect_flow(pass *p, int stage, int slot, int way, bl_row *row) {
    const bl_layout *layout = p->layout;
    const bl_sweep *sweep = p->sweep;
    const bl_stop *stop = &p->stop[stage];
    const bl_index face_step = layout->lines * BL_LANES;
    bl_flow *flow = &row->flow[slot][way];
    *flow = (bl_flow){.out = sweep->faces};
    const bool with_route = slot != BL_LANE && way == p->route.way[slot];
    if (with_route) {
        flow->out = sweep->behind[stage][slot];
        if (slot == BL_OUTER) flow->out += stop->turn[BL_MIDDLE] * face_step * layout->blocks;
    }
    if (bl_stop_on_side(layout, stop, slot, !way)) {
        if (layout->neighbour[slot][!way] >= 0)
            bl_halo_feed(sweep->halo, stage, slot, !way, stop, flow);
        else
            bl_inflow_feed(sweep->inflow, stage, slot, !way, stop->cell, flow);
    } else if (with_route) {
        flow->faces = flow->out;
        flow->faces_step = face_step;
    } else {
        flow->cells = next_row(p, stage, slot, row);
    }
    if (p->opening[slot][way] != 0 && bl_stop_on_side(layout, stop, slot, way)) {
        sweep->kernel->trace(sweep->op, slot, way, row->source, sweep->faces);
        p->outflow +=
            p->method->stage[stage].weight * p->opening[slot][way] *
            sweep->kernel->flux(sweep->op, slot, way, stop->cell, sweep->faces, face_step);
    }
}

static bool ready(pass *p, int stage) {
    const bl_index done = p->stop[stage].done;
    if (done == p->route.rows) return false;
    if (stage == 0) {
        if (done - p->stop[p->method->stages - 1].done >= p->route.window) return false;
    } else {
        const bl_index before = p->stop[stage - 1].done;
        if (before < p->route.rows && before <= done + p->route.lag) return false;
    }
    return bl_halo_arrived(p->sweep->halo, stage, &p->stop[stage]);
}

static void look_ahead(pass *p) {
    if (p->ahead.done + 1 < p->route.rows) bl_route_next(&p->route, &p->ahead);
}

static void advance(pass *p, int stage) {
    const bl_layout *layout = p->layout;
    bl_sweep *sweep = p->sweep;
    bl_stop *stop = &p->stop[stage];
    const int stages = p->method->stages;
    if (stage == 0) look_ahead(p);
    double *state = sweep->state + bl_layout_row(layout, stop->cell);
    double *between = stages > 1 ? sweep->window + stop->seat * layout->row_size : NULL;
    bl_row row;
    row.source = stage == 0 ? state : between;
    row.base = state;
    row.target = stage == stages - 1 ? state : between;
    row.dt = p->dt;
    row.beta = p->method->stage[stage].beta;
    row.prefetch =
        sweep->state + bl_layout_row(layout, p->ahead.cell) + layout->row_size * stage / stages;
    for (int slot = 0; slot < BL_SLOTS; slot++) row.cell[slot] = stop->cell[slot];
    for (int slot = 0; slot < BL_FLUX_SLOTS; slot++) {
        row.directions[slot] = bl_row_directions(sweep->op, slot, stop->cell);
        for (int way = 0; way < 2; way++)
            if (row.directions[slot] >> way & 1) connect_flow(p, stage, slot, way, &row);
    }
    sweep->kernel->advance(sweep->op, &row, &sweep->record);
    if (stage + 1 < stages) bl_halo_send(sweep->halo, stage + 1, stop, row.target);
    bl_route_next(&p->route, stop);
}

double bl_sweep_step(bl_sweep *sweep, int sheet, double dt) {
    const bl_layout *layout = &sweep->op->layout;
    pass p = {sweep, layout, method_of(layout), bl_route_of(sweep->op, sheet), .dt = dt};
    const int stages = p.method->stages;
    for (int f = 0; f < 2 * BL_FLUX_SLOTS; f++)
        p.opening[f / 2][f % 2] = bl_layout_opening(layout, f / 2, f % 2);
    p.ahead = bl_route_start(&p.route);
    for (int stage = 0; stage < stages; stage++) p.stop[stage] = p.ahead;
    for (bl_index k = p.route.lag + PREFETCH_DOUBLES / layout->row_size; k > 0; k--) look_ahead(&p);

    bl_halo_begin(sweep->halo, &p.route, sweep->state);
    while (p.stop[stages - 1].done < p.route.rows)
        for (int stage = 0; stage < stages; stage++)
            if (ready(&p, stage)) advance(&p, stage);
    bl_halo_end(sweep->halo);
    return (double)p.outflow * dt;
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
