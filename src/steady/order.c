#include "steady/order.h"

#include "base/collective.h"
#include "base/memory.h"

#include <stdlib.h>
#include <string.h>

/* How many messages a rank should send in a pass for each rank along X, to keep them all busy. */
enum { STAGES_FOR_EACH_RANK = 8 };

/* Flows are found once for each column, by keeping those of three cells of X. */
typedef struct {
    const bl_mesh *mesh;
    bl_order *order;
    struct {
        int x_after; /* x + 1, or 0 if it is empty */
        bl_column_faces faces;
    } * known;     /* [x % 3][A] */
    int *ways;     /* [2 * e + way] is set if anything crosses edge e of A that way */
    bl_index room; /* for runs */
    bl_index y_inlets;
} builder;

static bool goes_both_ways(const bl_mesh *mesh, const bl_plane *plane) {
    unsigned directions = 0;
    for (int p = 0; p < mesh->plane_nodes; p++)
        directions |= (plane->climb[p] < 0 ? 1U : 0U) | (plane->climb[p] > 0 ? 2U : 0U);
    return directions == 3;
}

/* The signs of the flows along X and A are the same in every layer. */
static bl_column_faces classify(const bl_mesh *mesh, bl_plane_cell cell) {
    bl_plane plane;
    bl_plane_flows(mesh, 0, cell, &plane);
    bl_column_faces faces = {.y_inlet = goes_both_ways(mesh, &plane) ? 0 : -1};
    for (int axis = 0; axis < 2; axis++)
        for (int side = 0; side < 2; side++)
            for (int t = 0; t < mesh->n[!axis]; t++) {
                faces.in[axis] |= (plane.in[axis][side][t] > 0) << side;
                faces.out[axis] |= (plane.out[axis][side][t] > 0) << side;
            }
    return faces;
}

static void choose_passes(const bl_order *order, bl_column_faces *faces) {
    for (int axis = 0; axis < 2; axis++) {
        faces->passes[axis] = 0;
        for (int pass = 0; pass < 2; pass++) {
            const int way = order->first_way[axis] ^ pass;
            if ((faces->out[axis] >> way | faces->in[axis] >> !way) & 1)
                faces->passes[axis] |= 1 << pass;
        }
        if (!faces->passes[axis]) faces->passes[axis] = 1;
    }
}

/* A column's flows and passes. */
static bl_column_faces look_up(const builder *b, bl_plane_cell cell) {
    const bl_index slot = (bl_index)(cell.x % 3) * b->mesh->cells[BL_A] + cell.a;
    if (b->known[slot].x_after != cell.x + 1) {
        b->known[slot].x_after = cell.x + 1;
        b->known[slot].faces = classify(b->mesh, cell);
    }
    bl_column_faces faces = b->known[slot].faces;
    choose_passes(b->order, &faces);
    return faces;
}

static bool same_signs(const double a[], const double b[], int count) {
    for (int k = 0; k < count; k++)
        if ((a[k] > 0) != (b[k] > 0) || (a[k] < 0) != (b[k] < 0)) return false;
    return true;
}

/* True only if every flow at x has the sign that it has at x - 1, and this rank has both. */
static bool flows_as_before(const bl_mesh *mesh, int x) {
    if (mesh->moves || !bl_mesh_owns(mesh, x) || !bl_mesh_owns(mesh, x - 1)) return false;
    const bl_plane_factors before = bl_plane_factors_of(mesh, BL_X, x - 1);
    const bl_plane_factors here = bl_plane_factors_of(mesh, BL_X, x);
    return same_signs(before.edge, here.edge, 2) &&
           same_signs(before.across, here.across, BL_MAX_NODES) &&
           same_signs(before.climb, here.climb, BL_MAX_NODES);
}

/* A number that rises through the sweep, for a cell's first or last visit. */
static double visit_time(const bl_mesh *mesh, const bl_order *order, bl_plane_cell cell,
                         const bl_column_faces *faces, bool last) {
    const int at[2] = {cell.x, cell.a};
    double time = 0;
    for (int axis = 0; axis < 2; axis++) {
        const int pass = last ? faces->passes[axis] >> 1 : !(faces->passes[axis] & 1);
        const int band = order->band_of[cell.a];
        const int cells = mesh->cells[axis];
        time = 2 * time + pass;
        if (axis == BL_X)
            time = time * order->bands + (order->first_way[BL_A] ? band : order->bands - 1 - band);
        time = time * cells + (order->first_way[axis] ^ pass ? at[axis] : cells - 1 - at[axis]);
    }
    return time;
}

static bl_inlet_kind kind_of(const builder *b, bl_plane_cell cell, int axis, int side) {
    const bl_mesh *mesh = b->mesh;
    const bl_column_faces own = look_up(b, cell);
    bl_plane_cell from;
    int from_side = 0;
    if (!(own.in[axis] >> side & 1)) return BL_NO_INLET;
    if (!bl_mesh_beyond(mesh, cell, axis, side, &from, &from_side)) return BL_PLAIN_INLET;
    const bl_column_faces upwind = look_up(b, from);
    if (visit_time(mesh, b->order, from, &upwind, true) >=
        visit_time(mesh, b->order, cell, &own, false))
        return BL_LAGGED_INLET;
    return bl_mesh_owns(mesh, from.x) && from_side != side ? BL_NO_INLET : BL_PLAIN_INLET;
}

/* A column as a run of its own, with no numbers yet. */
static bl_column_faces describe(const builder *b, bl_plane_cell cell) {
    bl_column_faces faces = look_up(b, cell);
    faces.first = cell.a;
    faces.end = cell.a + 1;
    if (b->order->y_closed) faces.y_inlet = 0;
    for (int face = 0; face < 4; face++) {
        const int axis = face / 2;
        const int side = face % 2;
        bl_plane_cell next;
        int next_side = 0;
        faces.kind[axis][side] = kind_of(b, cell, axis, side);
        if (faces.out[axis] >> side & 1 &&
            (!bl_mesh_beyond(b->mesh, cell, axis, side, &next, &next_side) ||
             !bl_mesh_owns(b->mesh, next.x) || kind_of(b, next, axis, next_side) != BL_NO_INLET))
            faces.passes_on[axis] |= 1 << side;
    }
    return faces;
}

static bool alike(const bl_column_faces *a, const bl_column_faces *b) {
    bool same = (a->y_inlet < 0) == (b->y_inlet < 0);
    for (int axis = 0; axis < 2; axis++)
        same &= a->kind[axis][0] == b->kind[axis][0] && a->kind[axis][1] == b->kind[axis][1] &&
                a->in[axis] == b->in[axis] && a->out[axis] == b->out[axis] &&
                a->passes_on[axis] == b->passes_on[axis];
    return same;
}

static void find_ways(const builder *b) {
    const bl_mesh *mesh = b->mesh;
    for (bl_plane_cell cell = {mesh->first, 0}; bl_mesh_owns(mesh, cell.x); cell.x++) {
        if (flows_as_before(mesh, cell.x)) continue;
        for (cell.a = 0; cell.a < mesh->cells[BL_A]; cell.a++) {
            const bl_column_faces faces = classify(mesh, cell);
            b->ways[2 * cell.a] |= faces.out[BL_A] & 1;
            b->ways[2 * cell.a + 1] |= faces.in[BL_A] & 1;
        }
    }
}

/* A band may end wherever nothing flows against the first pass. */
static void cut_bands(const bl_mesh *mesh, const int *ways, bl_order *order) {
    const int cells = mesh->cells[BL_A];
    int votes = 0;
    for (int e = 1; e < cells; e++) votes += ways[2 * e + 1] - ways[2 * e];
    order->first_way[BL_A] = votes >= 0;
    /* The ranks that differ only in X have the same layers, and so agree on this. */
    const double layers = (double)mesh->groups * mesh->polar.count;
    const double width =
        mesh->parts[0] == 1 ? cells : cells * layers / (STAGES_FOR_EACH_RANK * mesh->parts[0]);
    for (int a = 0; a < cells; a++) {
        if (a == 0 || (a - order->band_edge[order->bands - 1] >= width &&
                       !ways[2 * a + !order->first_way[BL_A]]))
            order->band_edge[order->bands++] = a;
        order->band_of[a] = order->bands - 1;
    }
    order->band_edge[order->bands] = cells;
}

/* Adds a run to those at x, and numbers its inlets. */
static bl_status add_run(builder *b, int x, bl_column_faces run, bl_error *error) {
    bl_order *order = b->order;
    bl_index *count = &order->first_run[x - b->mesh->first + 1];
    if (*count == b->room) {
        bl_column_faces *runs = NULL;
        BL_TRY(BL_NEW(runs, 2 * b->room, error));
        memcpy(runs, order->runs, (size_t)b->room * sizeof *runs);
        free(order->runs);
        order->runs = runs;
        b->room *= 2;
    }
    for (int face = 0; face < 4; face++) {
        const bl_inlet_kind kind = run.kind[face / 2][face % 2];
        bl_index *inlets = kind == BL_LAGGED_INLET ? &order->lagged_inlets : &order->plain_inlets;
        run.inlet[face / 2][face % 2] = (int32_t)*inlets;
        if (kind != BL_NO_INLET) *inlets += run.end - run.first;
    }
    if (run.y_inlet >= 0) {
        run.y_inlet = (int32_t)b->y_inlets;
        b->y_inlets += run.end - run.first;
    }
    order->runs[(*count)++] = run;
    return BL_OK;
}

static bl_status add_row(builder *b, int x, bl_error *error) {
    const bl_mesh *mesh = b->mesh;
    bl_index *first = b->order->first_run + (x - mesh->first);
    first[1] = first[0];
    if (flows_as_before(mesh, x - 1) && flows_as_before(mesh, x) && flows_as_before(mesh, x + 1)) {
        for (bl_index k = first[-1]; k < first[0]; k++)
            BL_TRY(add_run(b, x, b->order->runs[k], error));
        return BL_OK;
    }
    bl_column_faces run = describe(b, (bl_plane_cell){x, 0});
    while (run.end < mesh->cells[BL_A]) {
        const bl_column_faces next = describe(b, (bl_plane_cell){x, run.end});
        if (alike(&run, &next)) {
            run.end++;
            continue;
        }
        BL_TRY(add_run(b, x, run, error));
        run = next;
    }
    return add_run(b, x, run, error);
}

static bl_status find_runs(builder *b, bl_error *error) {
    const bl_mesh *mesh = b->mesh;
    bl_order *order = b->order;
    const bl_index columns = (bl_index)mesh->count * mesh->cells[BL_A];
    for (int x = mesh->first; bl_mesh_owns(mesh, x); x++) BL_TRY(add_row(b, x, error));
    order->inlet_size = (bl_index)mesh->cells[BL_Y] * mesh->face_points;
    order->y_inlet_size =
        (bl_index)(order->y_closed ? 1 : mesh->cells[BL_Y] - 1) * mesh->plane_nodes;
    order->lagged_size =
        order->lagged_inlets * order->inlet_size + b->y_inlets * order->y_inlet_size;
    order->plain_size = order->plain_inlets * order->inlet_size +
                        (mesh->flowing > BL_Y ? columns * mesh->plane_nodes : 0);
    return BL_OK;
}

static bl_status allocate(builder *b, bl_error *error) {
    const int cells = b->mesh->cells[BL_A];
    BL_TRY(BL_NEW(b->order->band_edge, cells + 1, error));
    BL_TRY(BL_NEW(b->order->band_of, cells, error));
    BL_TRY(BL_NEW(b->order->first_run, b->mesh->count + 1, error));
    BL_TRY(BL_NEW(b->order->runs, b->room, error));
    BL_TRY(BL_NEW(b->known, 3 * cells, error));
    return BL_NEW(b->ways, 2 * cells, error);
}

bl_status bl_order_new(const bl_mesh *mesh, MPI_Comm comm, bl_order *order, bl_error *error) {
    /* Going towards a mirror first, a sweep has the reflected values when it needs them. */
    *order = (bl_order){.first_way = {bl_mesh_boundary(mesh, BL_X, 1) == BL_MIRROR &&
                                      bl_mesh_boundary(mesh, BL_X, 0) == BL_INFLOW &&
                                      mesh->flowing == 1},
                        .polar_falls = bl_mesh_boundary(mesh, BL_Y, 1) == BL_MIRROR,
                        .y_closed = bl_mesh_boundary(mesh, BL_Y, 0) != BL_INFLOW &&
                                    bl_mesh_boundary(mesh, BL_Y, 1) != BL_INFLOW};
    builder b = {mesh, order, .room = mesh->count};
    bl_status status = bl_agree(comm, allocate(&b, error), error);
    if (status == BL_OK && b.ways) {
        find_ways(&b);
        MPI_Allreduce(MPI_IN_PLACE, b.ways, 2 * mesh->cells[BL_A], MPI_INT, MPI_MAX, comm);
        cut_bands(mesh, b.ways, order);
        status = bl_agree(comm, find_runs(&b, error), error);
        int lags = order->lagged_size > 0;
        MPI_Allreduce(MPI_IN_PLACE, &lags, 1, MPI_INT, MPI_MAX, comm);
        order->lags = lags;
    }
    free(b.known);
    free(b.ways);
    return status;
}

void bl_order_release(bl_order *order) {
    free(order->band_edge);
    free(order->band_of);
    free(order->first_run);
    free(order->runs);
}
