/* A sweep, in the order of order.h and with the fronts of front.h. While it runs, `residual` holds
 * the mean of f - J at the points, and at each lagged face the value that its cell last read. */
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

/* Lists what enters a lane's column, unless the kernel has it from the step before, in which the
 * lanes of `before` were active. Returns false if the column reads an inlet. */
static bool list_feeds(bl_system *s, int lane, const bl_column_faces *faces, unsigned before) {
    bl_front *front = &s->front;
    const bl_plane_cell cell = bl_front_cell(front, lane, 0);
    bool no_inlet = true;
    for (int axis = 0; axis < 2; axis++) {
        const int way = front->way[axis];
        const bool handed_on = (axis == BL_X ? before << 1 : before) >> lane & 1;
        front->turns[axis] |= (faces->in[axis] >> way | faces->out[axis] >> !way) & 1;
        for (int side = 0; side < 2; side++) {
            const bl_inlet_kind kind = faces->kind[axis][side];
            if (!(faces->in[axis] >> side & 1) || (kind == BL_NO_INLET && side != way && handed_on))
                continue;
            bl_feed *feed = &front->feeds[front->n_feeds++];
            *feed = (bl_feed){.lane = lane, .axis = axis, .side = side};
            if (kind == BL_NO_INLET) {
                bl_plane_cell from;
                int from_side = 0;
                bl_mesh_beyond(&s->mesh, cell, axis, side, &from, &from_side);
                feed->column = s->f + bl_mesh_column(&s->mesh, front->layer, from);
                continue;
            }
            no_inlet = false;
            feed->inlet = bl_system_inlet(s, front->layer, cell, axis, side);
            if (kind == BL_LAGGED_INLET)
                copy(as_read(s, feed->inlet), feed->inlet, s->order.inlet_size);
        }
    }
    return no_inlet;
}

/* Gives the values on one face to whatever lies beyond it. Returns what leaves the grid. */
static double pass_on(bl_system *s, int lane, int axis, int side) {
    const bl_mesh *mesh = &s->mesh;
    const bl_front *front = &s->front;
    const bl_plane_cell cell = bl_front_cell(front, lane, 0);
    const int lines = mesh->n[!axis];
    bl_plane_cell next;
    int next_side = 0;
    if (!bl_mesh_beyond(mesh, cell, axis, side, &next, &next_side)) {
        if (!(front->counted >> lane & 1)) return 0;
        bl_plane plane;
        double *values = s->scratch;
        double outflow = 0;
        bl_plane_flows(mesh, front->layer.polar, cell, &plane);
        s->kernel->trace(front, front->f[lane], axis, side, values);
        for (bl_index j = 0; j < s->order.inlet_size / lines; j++)
            for (int t = 0; t < lines; t++)
                outflow += bl_mesh_y_mass(mesh, j) * plane.out[axis][side][t] * *values++;
        return outflow;
    }
    double *inlet = bl_mesh_owns(mesh, next.x)
                        ? bl_system_inlet(s, front->layer, next, axis, next_side)
                        : outgoing(s, side, front->layer, cell.a);
    s->kernel->trace(front, front->f[lane], axis, side, inlet);
    /* A mirror reverses the nodes of A. */
    for (bl_index j = 0; j < s->order.inlet_size && next_side == side; j += lines)
        for (int t = 0; t < lines / 2; t++) {
            const double value = inlet[j + t];
            inlet[j + t] = inlet[j + lines - 1 - t];
            inlet[j + lines - 1 - t] = value;
        }
    return 0;
}

/* A column's lagged values on the faces inside it, or NULL. */
static double *lagged_along_y(const bl_system *s, bl_plane_cell cell) {
    return s->order.y_closed ? NULL : bl_system_y_inlet(s, s->front.layer, cell);
}

/* Gives the kernel what enters a lane's column along Y. It ignores a value of the wrong direction.
 */
static void enter_along_y(bl_system *s, int lane) {
    const bl_mesh *mesh = &s->mesh;
    bl_front *front = &s->front;
    const bl_plane_cell cell = bl_front_cell(front, lane, 0);
    const int nodes = mesh->plane_nodes;
    const int lanes = s->kernel->lanes;
    const double *entry = bl_system_y_entry(s, front->layer, cell);
    double *down = front->y_faces[0] + lane;
    for (int p = 0; p < nodes; p++)
        front->y_faces[1][p * lanes + lane] = down[(mesh->cells[BL_Y] * nodes + p) * lanes] =
            entry[p];
    if (s->order.y_closed) copy(as_read(s, entry), entry, nodes);
    const double *lagged = lagged_along_y(s, cell);
    for (bl_index k = 0; lagged && k < s->order.y_inlet_size; k++)
        down[(nodes + k) * lanes] = lagged[k];
}

/* Passes on what leaves it along Y. Returns what leaves the grid. */
static double leave_along_y(bl_system *s, int lane) {
    const bl_mesh *mesh = &s->mesh;
    const bl_front *front = &s->front;
    const bl_plane_cell cell = bl_front_cell(front, lane, 0);
    const int nodes = mesh->plane_nodes;
    const int lanes = s->kernel->lanes;
    const bl_boundary ends[2] = {bl_mesh_boundary(mesh, BL_Y, 0), bl_mesh_boundary(mesh, BL_Y, 1)};
    double *lagged = lagged_along_y(s, cell);
    double outflow = 0;
    for (int p = 0; p < nodes; p++) {
        const double climb = front->climb[p * lanes + lane];
        const bool up = climb > 0;
        const double *values = front->y_faces[up] + lane;
        for (bl_index k = p; lagged && k < s->order.y_inlet_size; k += nodes) {
            lagged[k] = values[(nodes + k) * lanes];
            *as_read(s, lagged + k) = up ? front->y_before[(nodes + k) * lanes + lane] : lagged[k];
        }
        if (climb == 0) continue;
        const int edge = up ? mesh->cells[BL_Y] : 0;
        const double value = values[(edge * nodes + p) * lanes];
        bl_layer next = front->layer;
        if (ends[up] == BL_MIRROR) next.polar = mesh->polar.count - 1 - next.polar;
        if (ends[up] == BL_INFLOW)
            outflow += fabs(climb) * bl_mesh_y_edge(mesh, edge) * value;
        else
            bl_system_y_entry(s, next, cell)[p] = value;
    }
    return outflow;
}

/* Solves the active lanes' columns, whose faces are given, and as many more of the front's steps as
 * need nothing from here. */
static void advance(bl_system *s, const bl_column_faces *const faces[], unsigned before) {
    bl_front *front = &s->front;
    const bool has_y = s->mesh.flowing > BL_Y;
    bool repeats = !has_y && front->active == before;
    front->n_feeds = 0;
    front->turns[BL_X] = front->turns[BL_A] = false;
    for (int lane = 0; lane < front->rows; lane++) {
        if (!faces[lane]) continue;
        front->f[lane] =
            s->f + bl_mesh_column(&s->mesh, front->layer, bl_front_cell(front, lane, 0));
        repeats &= list_feeds(s, lane, faces[lane], before);
        repeats &= !faces[lane]->passes_on[BL_X] && !faces[lane]->passes_on[BL_A];
        if (has_y) enter_along_y(s, lane);
    }
    if (!repeats) front->steps = 1;
    s->kernel->advance(front);
    for (int lane = 0; lane < front->rows; lane++) {
        if (!faces[lane]) continue;
        double outflow = has_y ? leave_along_y(s, lane) : 0;
        for (int face = 0; face < 4; face++)
            if (faces[lane]->passes_on[face / 2] >> face % 2 & 1)
                outflow += pass_on(s, lane, face / 2, face % 2);
        if (front->counted >> lane & 1) s->rates[front->layer.group].of[BL_RATE_OUTFLOW] += outflow;
    }
}

/* The cells of A from `first` up to `end`, in one pass along X. */
typedef struct {
    int x_pass, first, end;
} band_pass;

static int lesser(int a, int b) {
    return a < b ? a : b;
}

static bool visits(const bl_column_faces *faces, int x_pass, int a_pass) {
    return faces->passes[BL_X] >> x_pass & faces->passes[BL_A] >> a_pass & 1;
}

/* Finds the faces of the columns that the front visits, and for how many steps they stay the same.
 * Lane 0 is `done` cells into the band. Only a column's last visit is counted. */
static void place_front(bl_system *s, band_pass band, int a_pass, int done,
                        const bl_column_faces *faces[]) {
    bl_front *front = &s->front;
    const int width = band.end - band.first;
    const int way = front->way[BL_A];
    front->cell.a = way ? band.first + done : band.end - 1 - done;
    front->steps = width + front->rows;
    front->active = front->counted = 0;
    for (int lane = 0; lane < front->rows; lane++) {
        const int into = done - lane;
        faces[lane] = NULL;
        if (into < 0) front->steps = lesser(front->steps, -into);
        if (into < 0 || into >= width) continue;
        const bl_plane_cell cell = bl_front_cell(front, lane, 0);
        const bl_column_faces *run = bl_order_faces(&s->order, &s->mesh, cell);
        const int left = way ? run->end - cell.a : cell.a - run->first + 1;
        front->steps = lesser(front->steps, lesser(left, width - into));
        if (!visits(run, band.x_pass, a_pass)) continue;
        faces[lane] = run;
        front->active |= 1U << lane;
        if (run->passes[BL_X] >> band.x_pass == 1 && run->passes[BL_A] >> a_pass == 1)
            front->counted |= 1U << lane;
    }
}

static void sweep_strip(bl_system *s, band_pass band) {
    bl_front *front = &s->front;
    bool begun = false;
    for (int a_pass = 0; a_pass < 2; a_pass++) {
        unsigned before = 0;
        front->way[BL_A] = s->order.first_way[BL_A] ^ a_pass;
        for (int done = 0; done < band.end - band.first + front->rows - 1; done += front->steps) {
            const bl_column_faces *faces[BL_MAX_LANES] = {0};
            place_front(s, band, a_pass, done, faces);
            if (front->active) {
                if (!begun) s->kernel->begin_strip(front);
                begun = true;
                advance(s, faces, before);
            }
            before = front->active;
        }
    }
    if (!begun) return;
    s->kernel->end_strip(front);
    s->rates[front->layer.group].of[BL_RATE_FROM_MATTER] += front->from_matter;
}

/* A strip makes its first pass along A in all its rows before its second in any. So the row at
 * `next` cannot join that at x if its first pass visits a neighbour of a column in x's second. */
static bool may_join(const bl_system *s, band_pass band, int x, int next) {
    for (int a = band.first; a < band.end;) {
        const bl_column_faces *own = bl_order_faces(&s->order, &s->mesh, (bl_plane_cell){x, a});
        const bl_column_faces *beyond =
            bl_order_faces(&s->order, &s->mesh, (bl_plane_cell){next, a});
        if (visits(own, band.x_pass, 1) && visits(beyond, band.x_pass, 0)) return false;
        a = lesser(own->end, beyond->end);
    }
    return true;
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
    int low = *end;
    int high = *first;
    for (int a = *first; a < *end; a++) {
        const bl_column_faces *faces =
            bl_order_faces(&s->order, &s->mesh, (bl_plane_cell){end_cell(&s->mesh, side), a});
        if ((side == way ? faces->out[BL_X] : faces->in[BL_X]) >> side & 1) {
            if (a < low) low = a;
            high = a + 1;
        }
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
    const int step = way ? 1 : -1;
    const band_pass pass = {x_pass, order->band_edge[band], order->band_edge[band + 1]};
    bl_front *front = &s->front;
    front->layer = layer;
    front->way[BL_X] = way;
    front->matter = s->matter ? bl_system_matter(s, layer.group, mesh->first) : NULL;
    front->mean = s->means ? s->unknowns + layer.group * s->size : NULL;
    front->drift = front->mean ? as_read(s, front->mean) : NULL;
    hand_over(s, layer, band, !way, way);
    for (int x = end_cell(mesh, !way); bl_mesh_owns(mesh, x);) {
        front->cell.x = x;
        for (front->rows = 1, x += step; front->rows < s->kernel->lanes && bl_mesh_owns(mesh, x) &&
                                         may_join(s, pass, x - step, x);
             x += step)
            front->rows++;
        sweep_strip(s, pass);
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
    s->front.mode = mode;
    if (mode == BL_SWEEP_BOUNDED) bl_counts_reset(&s->counts);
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
