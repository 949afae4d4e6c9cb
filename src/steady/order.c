#include "steady/order.h"

#include "base/collective.h"
#include "base/memory.h"

#include <stdlib.h>

/* How many messages a rank should send in a pass for each rank along X, to keep them all busy. */
enum { STAGES_FOR_EACH_RANK = 8 };

unsigned bl_y_directions(const bl_mesh *mesh, const bl_plane *plane) {
    unsigned directions = 0;
    for (int p = 0; p < mesh->plane_nodes; p++)
        directions |= (plane->climb[p] < 0 ? 1U : 0U) | (plane->climb[p] > 0 ? 2U : 0U);
    return directions;
}

/* The signs of the flows along X and A are the same in every layer. */
static bl_column_faces classify(const bl_mesh *mesh, bl_plane_cell cell) {
    bl_plane plane;
    bl_plane_flows(mesh, 0, cell, &plane);
    bl_column_faces faces = {.y_inlet = bl_y_directions(mesh, &plane) == 3 ? 0 : -1};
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

static bl_inlet_kind kind_of(const bl_mesh *mesh, const bl_order *order, bl_plane_cell cell,
                             int axis, int side) {
    const bl_column_faces *own = &order->faces[bl_mesh_plane_index(mesh, cell)];
    bl_plane_cell from;
    int from_side = 0;
    if (!(own->in[axis] >> side & 1)) return BL_NO_INLET;
    if (!bl_mesh_beyond(mesh, cell, axis, side, &from, &from_side)) return BL_PLAIN_INLET;
    const bool local = bl_mesh_owns(mesh, from.x);
    bl_column_faces upwind =
        local ? order->faces[bl_mesh_plane_index(mesh, from)] : classify(mesh, from);
    choose_passes(order, &upwind);
    if (visit_time(mesh, order, from, &upwind, true) >= visit_time(mesh, order, cell, own, false))
        return BL_LAGGED_INLET;
    return local && from_side != side ? BL_NO_INLET : BL_PLAIN_INLET;
}

/* `ways[2 * e + way]` is set if anything crosses edge e of A that way. A band may end wherever
 * nothing flows against the first pass. */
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

static void number_inlets(const bl_mesh *mesh, bl_order *order) {
    const bl_index columns = (bl_index)mesh->count * mesh->cells[BL_A];
    bl_index y_inlets = 0;
    for (bl_index c = 0; c < columns; c++) choose_passes(order, &order->faces[c]);
    for (bl_index c = 0; c < columns; c++) {
        const bl_plane_cell cell = {mesh->first + (int)(c / mesh->cells[BL_A]),
                                    (int)(c % mesh->cells[BL_A])};
        bl_column_faces *faces = &order->faces[c];
        for (int face = 0; face < 4; face++) {
            const bl_inlet_kind kind = kind_of(mesh, order, cell, face / 2, face % 2);
            bl_index *count =
                kind == BL_LAGGED_INLET ? &order->lagged_inlets : &order->plain_inlets;
            faces->kind[face / 2][face % 2] = kind;
            if (kind != BL_NO_INLET) faces->inlet[face / 2][face % 2] = (int32_t)(*count)++;
        }
        if (order->y_closed || faces->y_inlet == 0) faces->y_inlet = (int32_t)y_inlets++;
    }
    order->inlet_size = (bl_index)mesh->cells[BL_Y] * mesh->face_points;
    order->y_inlet_size =
        (bl_index)(order->y_closed ? 1 : mesh->cells[BL_Y] - 1) * mesh->plane_nodes;
    order->lagged_size = order->lagged_inlets * order->inlet_size + y_inlets * order->y_inlet_size;
    order->plain_size = order->plain_inlets * order->inlet_size +
                        (mesh->flowing > BL_Y ? columns * mesh->plane_nodes : 0);
}

static bl_status allocate(const bl_mesh *mesh, bl_order *order, int **ways, bl_error *error) {
    BL_TRY(BL_NEW(order->band_edge, mesh->cells[BL_A] + 1, error));
    BL_TRY(BL_NEW(order->band_of, mesh->cells[BL_A], error));
    BL_TRY(BL_NEW(order->faces, (bl_index)mesh->count * mesh->cells[BL_A], error));
    return BL_NEW(*ways, 2 * mesh->cells[BL_A], error);
}

bl_status bl_order_new(const bl_mesh *mesh, MPI_Comm comm, bl_order *order, bl_error *error) {
    /* Going towards a mirror first, a sweep has the reflected values when it needs them. */
    *order = (bl_order){.first_way = {bl_mesh_boundary(mesh, BL_X, 1) == BL_MIRROR &&
                                      bl_mesh_boundary(mesh, BL_X, 0) == BL_INFLOW &&
                                      mesh->flowing == 1},
                        .polar_falls = bl_mesh_boundary(mesh, BL_Y, 1) == BL_MIRROR,
                        .y_closed = bl_mesh_boundary(mesh, BL_Y, 0) != BL_INFLOW &&
                                    bl_mesh_boundary(mesh, BL_Y, 1) != BL_INFLOW};
    int *ways = NULL;
    const bl_status status = bl_agree(comm, allocate(mesh, order, &ways, error), error);
    if (status == BL_OK && ways) {
        for (bl_plane_cell cell = {mesh->first, 0}; bl_mesh_owns(mesh, cell.x); cell.x++)
            for (cell.a = 0; cell.a < mesh->cells[BL_A]; cell.a++) {
                bl_column_faces *faces = &order->faces[bl_mesh_plane_index(mesh, cell)];
                *faces = classify(mesh, cell);
                ways[2 * cell.a] |= faces->out[BL_A] & 1;
                ways[2 * cell.a + 1] |= faces->in[BL_A] & 1;
            }
        MPI_Allreduce(MPI_IN_PLACE, ways, 2 * mesh->cells[BL_A], MPI_INT, MPI_MAX, comm);
        cut_bands(mesh, ways, order);
        number_inlets(mesh, order);
        int lags = order->lagged_size > 0;
        MPI_Allreduce(MPI_IN_PLACE, &lags, 1, MPI_INT, MPI_MAX, comm);
        order->lags = lags;
    }
    free(ways);
    return status;
}

void bl_order_release(bl_order *order) {
    free(order->band_edge);
    free(order->band_of);
    free(order->faces);
}
