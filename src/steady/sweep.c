/* A sweep, in the order of order.h. While it runs, `residual` holds the mean of f - J at the
 * points, and at each lagged face the value that its cell last read. */
#include "steady/system.h"

#include <math.h>
#include <string.h>

static void copy(double *to, const double *from, bl_index count) {
    memcpy(to, from, (size_t)count * sizeof *to);
}

static double *as_read(const bl_system *s, const double *lagged) {
    return s->residual + (lagged - s->unknowns);
}

static double *outgoing(const bl_system *s, int side, bl_layer layer, int a) {
    const bl_mesh *mesh = &s->mesh;
    const bl_index face = 2 * bl_mesh_layer_index(mesh, layer) + side;
    return s->outgoing + (face * mesh->cells[BL_A] + a) * s->order.inlet_size;
}

static void find_upwind(bl_system *s, bl_layer layer, bl_plane_cell cell,
                        const bl_column_faces *faces) {
    for (int face = 0; face < 4; face++) {
        const int axis = face / 2;
        const int side = face % 2;
        s->column.upwind[axis][side] = NULL;
        if (!(faces->in[axis] >> side & 1)) continue;
        double *values = bl_system_inlet(s, layer, cell, axis, side);
        if (faces->kind[axis][side] == BL_LAGGED_INLET)
            copy(as_read(s, values), values, s->order.inlet_size);
        if (!values) {
            bl_plane_cell from;
            int from_side = 0;
            bl_mesh_beyond(&s->mesh, cell, axis, side, &from, &from_side);
            values = s->traces + face * s->order.inlet_size;
            s->kernel.trace(&s->mesh, s->f + bl_mesh_column(&s->mesh, layer, from), axis, from_side,
                            values);
        }
        s->column.upwind[axis][side] = values;
    }
}

/* Gives the values on one face to whatever lies beyond it. Returns what leaves the grid. */
static double pass_on(bl_system *s, bl_layer layer, bl_plane_cell cell, int axis, int side,
                      bool last) {
    const bl_mesh *mesh = &s->mesh;
    const int lines = mesh->n[!axis];
    bl_plane_cell next;
    int next_side = 0;
    if (!bl_mesh_beyond(mesh, cell, axis, side, &next, &next_side)) {
        if (!last) return 0;
        double *values = s->traces + 4 * s->order.inlet_size;
        double outflow = 0;
        s->kernel.trace(mesh, s->column.f, axis, side, values);
        for (bl_index j = 0; j < s->order.inlet_size / lines; j++)
            for (int t = 0; t < lines; t++)
                outflow += bl_mesh_y_mass(mesh, j) * s->column.plane.out[axis][side][t] * *values++;
        return outflow;
    }
    double *inlet = bl_mesh_owns(mesh, next.x) ? bl_system_inlet(s, layer, next, axis, next_side)
                                               : outgoing(s, side, layer, cell.a);
    if (!inlet) return 0;
    s->kernel.trace(mesh, s->column.f, axis, side, inlet);
    /* A mirror reverses the nodes of A. */
    for (bl_index j = 0; j < s->order.inlet_size && next_side == side; j += lines)
        for (int t = 0; t < lines / 2; t++) {
            const double value = inlet[j + t];
            inlet[j + t] = inlet[j + lines - 1 - t];
            inlet[j + lines - 1 - t] = value;
        }
    return 0;
}

/* The same for the ends of the column. */
static double pass_on_along_y(bl_system *s, bl_layer layer, bl_plane_cell cell) {
    const bl_mesh *mesh = &s->mesh;
    double outflow = 0;
    for (int p = 0; p < mesh->plane_nodes; p++) {
        const double climb = s->column.plane.climb[p];
        if (climb == 0) continue;
        const int edge = climb > 0 ? mesh->cells[BL_Y] : 0;
        const double value = s->column.y_faces[edge * mesh->plane_nodes + p];
        const bl_boundary boundary = bl_mesh_boundary(mesh, BL_Y, climb > 0);
        bl_layer next = layer;
        if (boundary == BL_MIRROR) next.polar = mesh->polar.count - 1 - layer.polar;
        if (boundary == BL_INFLOW)
            outflow += fabs(climb) * bl_mesh_y_edge(mesh, edge) * value;
        else
            bl_system_y_entry(s, next, cell)[p] = value;
    }
    return outflow;
}

/* Where particles go both up and down a column, it is solved upwards and then downwards. */
static void solve_along_y(bl_system *s, bl_layer layer, bl_plane_cell cell, bool last) {
    const bl_mesh *mesh = &s->mesh;
    bl_column *c = &s->column;
    const int nodes = mesh->plane_nodes;
    const double *entry = bl_system_y_entry(s, layer, cell);
    for (int p = 0; p < nodes; p++)
        c->y_faces[(c->plane.climb[p] < 0 ? mesh->cells[BL_Y] : 0) * nodes + p] = entry[p];
    if (s->order.y_closed) copy(as_read(s, entry), entry, nodes);
    double *lagged = s->order.y_closed ? NULL : bl_system_y_inlet(s, layer, cell);
    const bl_index size = s->order.y_inlet_size;
    if (lagged) {
        copy(c->y_faces + nodes, lagged, size);
        c->upwards = true;
        c->counted = false;
        s->kernel.solve(c);
        copy(s->y_before, c->y_faces + nodes, size);
    }
    c->upwards = !(bl_y_directions(mesh, &c->plane) & 1U);
    c->counted = last;
    s->kernel.solve(c);
    if (!lagged) return;
    copy(lagged, c->y_faces + nodes, size);
    double *read = as_read(s, lagged);
    for (bl_index k = 0; k < size; k += nodes)
        for (int p = 0; p < nodes; p++)
            read[k + p] = c->plane.climb[p] < 0 ? lagged[k + p] : s->y_before[k + p];
}

/* Only a column's last visit is counted. */
static void visit(bl_system *s, bl_layer layer, bl_plane_cell cell, const bl_column_faces *faces,
                  bool last) {
    const bl_mesh *mesh = &s->mesh;
    bl_column *c = &s->column;
    const bl_index point = bl_mesh_first_point(mesh, cell.x);
    bl_plane_build(mesh, layer.polar, cell, &c->plane);
    c->f = s->f + bl_mesh_column(mesh, layer, cell);
    c->matter = s->matter ? bl_system_matter(s, layer.group, cell.x) : NULL;
    c->mean = s->means ? s->unknowns + layer.group * s->size + point : NULL;
    c->drift = c->mean ? as_read(s, c->mean) : NULL;
    c->counted = last;
    find_upwind(s, layer, cell, faces);
    double outflow = 0;
    if (mesh->flowing > BL_Y) {
        solve_along_y(s, layer, cell, last);
        outflow = pass_on_along_y(s, layer, cell);
    } else
        s->kernel.solve(c);
    for (int face = 0; face < 4; face++)
        if (faces->out[face / 2] >> face % 2 & 1)
            outflow += pass_on(s, layer, cell, face / 2, face % 2, last);
    if (!last) return;
    s->rates[layer.group].of[BL_RATE_OUTFLOW] += outflow;
    s->rates[layer.group].of[BL_RATE_FROM_MATTER] += c->from_matter;
    if (c->mode == BL_SWEEP_BOUNDED) bl_system_count_marks(s, layer, cell);
}

static int end_cell(const bl_mesh *mesh, int side) {
    return side ? mesh->first + mesh->count - 1 : mesh->first;
}

/* The rank beyond one side of X; across a periodic face only if `wrapping`. */
static int neighbour(const bl_mesh *mesh, int side, bool wrapping) {
    const int ranks = mesh->parts[0];
    const int place = mesh->place[0] + (side ? 1 : -1);
    if (place >= 0 && place < ranks) return place;
    return wrapping && bl_mesh_boundary(mesh, BL_X, side) == BL_PERIODIC ? (place + ranks) % ranks
                                                                         : MPI_PROC_NULL;
}

/* Moves the values received for the cells of A from `first` up to `end` into their inlets. */
static void take_incoming(bl_system *s, bl_layer layer, int side, int first, int end) {
    for (bl_plane_cell cell = {end_cell(&s->mesh, side), first}; cell.a < end; cell.a++) {
        double *inlet = bl_system_inlet(s, layer, cell, BL_X, side);
        if (inlet) copy(inlet, s->incoming + cell.a * s->order.inlet_size, s->order.inlet_size);
    }
}

/* Narrows a range of A to the cells in which particles cross this rank's face in a given way. Both
 * ranks find the same. */
static void narrow(const bl_system *s, int side, int way, int *first, int *end) {
    const bl_column_faces *row =
        &s->order
             .faces[bl_mesh_plane_index(&s->mesh, (bl_plane_cell){end_cell(&s->mesh, side), 0})];
    int low = *end;
    int high = *first;
    for (int a = *first; a < *end; a++)
        if ((side == way ? row[a].out[BL_X] : row[a].in[BL_X]) >> side & 1) {
            if (a < low) low = a;
            high = a + 1;
        }
    *first = low;
    *end = high;
}

/* Receives a band's values on the upwind side, or sends them on the other. */
static void hand_over(bl_system *s, bl_layer layer, int band, int side, int way) {
    const int rank = neighbour(&s->mesh, side, false);
    if (rank == MPI_PROC_NULL) return;
    int first = s->order.band_edge[band];
    int end = s->order.band_edge[band + 1];
    narrow(s, side, way, &first, &end);
    if (first >= end) return;
    const int count = (int)((end - first) * s->order.inlet_size);
    if (side == way) {
        MPI_Send(outgoing(s, side, layer, first), count, MPI_DOUBLE, rank, 0, s->line);
        return;
    }
    MPI_Recv(s->incoming + first * s->order.inlet_size, count, MPI_DOUBLE, rank, 0, s->line,
             MPI_STATUS_IGNORE);
    take_incoming(s, layer, side, first, end);
}

static void sweep_band(bl_system *s, bl_layer layer, int x_pass, int band) {
    const bl_mesh *mesh = &s->mesh;
    const bl_order *order = &s->order;
    const int way = order->first_way[BL_X] ^ x_pass;
    const int first = order->band_edge[band];
    const int width = order->band_edge[band + 1] - first;
    hand_over(s, layer, band, !way, way);
    for (int x = end_cell(mesh, !way); bl_mesh_owns(mesh, x); x += way ? 1 : -1)
        for (int a_pass = 0; a_pass < 2; a_pass++)
            for (int k = 0; k < width; k++) {
                const bl_plane_cell cell = {
                    x, first + (order->first_way[BL_A] ^ a_pass ? k : width - 1 - k)};
                const bl_column_faces *faces = &order->faces[bl_mesh_plane_index(mesh, cell)];
                const int x_left = faces->passes[BL_X] >> x_pass;
                const int a_left = faces->passes[BL_A] >> a_pass;
                if (x_left & a_left & 1) visit(s, layer, cell, faces, x_left == 1 && a_left == 1);
            }
    hand_over(s, layer, band, way, way);
}

/* Gives the lagged faces between ranks their final values. */
static void exchange(bl_system *s, bl_layer layer) {
    const bl_mesh *mesh = &s->mesh;
    const int count = (int)(mesh->cells[BL_A] * s->order.inlet_size);
    for (int side = 0; side < 2; side++) {
        const int from = neighbour(mesh, !side, true);
        MPI_Sendrecv(outgoing(s, side, layer, 0), count, MPI_DOUBLE, neighbour(mesh, side, true), 1,
                     s->incoming, count, MPI_DOUBLE, from, 1, s->line, MPI_STATUS_IGNORE);
        if (from != MPI_PROC_NULL) take_incoming(s, layer, !side, 0, mesh->cells[BL_A]);
    }
}

static void weigh_mismatch(const bl_lagged_point *point, void *context) {
    bl_system *s = context;
    const bl_basis *basis = &s->mesh.grid->basis;
    double spread = 0; /* over the equations of the line's nodes */
    for (int q = 0; q < basis->n; q++) spread += fabs(basis->face[0][q]);
    for (BL_EACH_AWAKE(g, s)) {
        const bl_index k = g * s->size + point->unknown;
        s->residual[k] = point->flow * s->mismatch[k];
        s->rates[g].of[BL_RATE_MISMATCH] += spread * fabs(s->residual[k]);
    }
}

static void find_residual(bl_system *s) {
    const bl_mesh *mesh = &s->mesh;
    const int n = mesh->n[BL_X];
    const bl_index y_nodes = (bl_index)mesh->cells[BL_Y] * mesh->n[BL_Y];
    for (BL_EACH_AWAKE(g, s))
        for (bl_index k = g * s->size + s->means; k < (g + 1) * s->size; k++) {
            s->mismatch[k] = s->unknowns[k] - s->residual[k];
            s->residual[k] = 0;
        }
    bl_system_each_lagged(s, weigh_mismatch, s);
    for (BL_EACH_AWAKE(g, s)) {
        double *residual = s->residual + g * s->size;
        double sum = s->rates[g].of[BL_RATE_MISMATCH];
        for (bl_index k = 0; k < s->means; k++) {
            const bl_index x = (mesh->first + k / n / y_nodes) * n + k % n;
            s->unknowns[g * s->size + k] += residual[k];
            residual[k] *= s->matter[g * mesh->points + k].scattering * mesh->all_angles *
                           bl_mesh_x_weight(mesh, x) * bl_mesh_y_mass(mesh, k / n % y_nodes);
            sum += fabs(residual[k]);
        }
        s->rates[g].of[BL_RATE_RESIDUAL] = sum;
    }
}

void bl_system_sweep(bl_system *s, bl_sweep_mode mode) {
    const bl_mesh *mesh = &s->mesh;
    const bl_order *order = &s->order;
    const int polar = mesh->polar.count;
    s->column.mode = mode;
    s->limited = s->clamped = 0;
    for (int t = 0; t < s->n_tallies && mode == BL_SWEEP_BOUNDED; t++)
        bl_tally_reset(s->tallies[t]);
    for (BL_EACH_AWAKE(g, s)) {
        memset(s->residual + g * s->size, 0, (size_t)s->size * sizeof(double));
        for (bl_rate k = BL_RATE_OUTFLOW; k < BL_RATES; k++) s->rates[g].of[k] = 0;
    }
    for (int pass = 0; pass < 2; pass++)
        for (int k = 0; k < mesh->groups * polar; k++) {
            const bl_layer layer = {k / polar,
                                    order->polar_falls ? polar - 1 - k % polar : k % polar};
            for (int band = 0; band < order->bands && !s->resting[layer.group]; band++)
                sweep_band(s, layer, pass, order->first_way[BL_A] ? band : order->bands - 1 - band);
        }
    for (int k = 0; k < mesh->groups * polar && order->lags && mesh->parts[0] > 1; k++)
        if (!s->resting[k / polar]) exchange(s, (bl_layer){k / polar, k % polar});
    find_residual(s);
    bl_system_sum_rates(s, BL_RATE_OUTFLOW, BL_RATES);
}
