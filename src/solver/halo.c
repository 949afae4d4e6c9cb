#include "solver/halo.h"

#include "base/memory.h"
#include "geometry/geometry.h"

#include <limits.h>
#include <math.h>
#include <stdlib.h>

/* Some MPI libraries move a large message only from inside their own calls. */
enum { POLL_DOUBLES = 1 << 16, UNUSED_TAG = 2 * BL_FLUX_SLOTS * BL_MAX_STAGES };

/* One stage's messages in one direction. Each segment has room for all its rows, and holds those
 * with a flow, packed. */
typedef struct {
    double *values;
    MPI_Request *requests; /* [segments] */
    int *rows;             /* [segments]: packed or read so far */
} channel;

typedef struct {
    int slot, side, rank;
    bl_index face_size, face_rows; /* of a row; in a sheet */
    bl_index skew, room;           /* rows: each stage's shift, and the face's with all of them */
    bl_index segment_rows, segments;
    channel out[BL_MAX_STAGES], in[BL_MAX_STAGES];
} border;

struct bl_halo {
    const bl_operator *op;
    const bl_kernel *kernel;
    MPI_Comm comm;
    int stages, n_borders;
    border borders[2 * BL_FLUX_SLOTS];
    border *at[BL_FLUX_SLOTS][2];
    bl_index since_poll;
};

/* Across the outer slot a segment is a band, and each stage's face is shifted as its bands are. */
static void measure(border *b, const bl_route *route) {
    const bl_state_layout *layout = route->layout;
    b->face_size = bl_layout_face_size(layout, b->slot);
    b->skew = b->slot == BL_OUTER ? route->skew : 0;
    b->face_rows = b->slot == BL_MIDDLE ? 1 : layout->count[BL_MIDDLE];
    b->segment_rows =
        b->slot == BL_OUTER ? route->band : b->face_rows * bl_route_segment_slabs(layout);
    if (b->slot != BL_OUTER) b->face_rows *= layout->count[BL_OUTER];
    b->room = b->face_rows + (layout->pass_stages - 1) * b->skew;
    b->segments = (b->room - 1) / b->segment_rows + 1;
}

static border widest_border(const bl_state_layout *layout, int slot, int side) {
    const bl_route route = bl_route_at_worst(layout);
    border b = {slot, side, .rank = layout->neighbour[slot][side]};
    measure(&b, &route);
    return b;
}

/* The rows of the face before this one. */
static bl_index face_row(const bl_state_layout *layout, const border *b,
                         const bl_route_point *here) {
    if (b->slot != BL_LANE) return here->passed[b->slot == BL_MIDDLE ? BL_OUTER : BL_MIDDLE];
    return (bl_index)here->passed[BL_OUTER] * layout->count[BL_MIDDLE] + here->passed[BL_MIDDLE];
}

static bl_index segment_of(const border *b, int stage, bl_index face_row) {
    return (uint32_t)(face_row + stage * b->skew) / (uint32_t)b->segment_rows;
}

static double *values_at(const border *b, const channel *c, bl_index segment, int row) {
    return c->values + (segment * b->segment_rows + row) * b->face_size;
}

static int tag(const border *b, int stage, int way) {
    return (stage * BL_FLUX_SLOTS + b->slot) * 2 + way;
}

static bool flows(const bl_halo *halo, const border *b, const bl_route_point *here, int way) {
    return bl_row_directions(halo->op, b->slot, here->cell) >> way & 1;
}

static bl_status new_channel(const border *b, channel *c, bl_error *error) {
    if (b->segment_rows * b->face_size > INT_MAX || b->room > INT_MAX)
        return BL_FAIL(error, BL_BAD_INPUT,
                       "a face between ranks is too large for one MPI message; use more ranks");
    c->values = bl_alloc((size_t)(b->room * b->face_size), sizeof(double),
                         "the face values between ranks", error);
    if (!c->values) return BL_FAILED;
    const bl_index segments = b->slot == BL_OUTER ? b->room : b->segments; /* of any sheet */
    c->requests = bl_alloc((size_t)segments, sizeof(MPI_Request), "MPI requests", error);
    if (!c->requests) return BL_FAILED;
    for (bl_index k = 0; k < segments; k++) c->requests[k] = MPI_REQUEST_NULL;
    return BL_NEW(c->rows, segments, error);
}

static bl_status add_borders(bl_halo *halo, bl_error *error) {
    for (int f = 0; f < 2 * BL_FLUX_SLOTS; f++) {
        if (halo->op->layout.neighbour[f / 2][f % 2] < 0) continue;
        border *b = halo->at[f / 2][f % 2] = &halo->borders[halo->n_borders++];
        *b = widest_border(&halo->op->layout, f / 2, f % 2);
        for (int stage = 0; stage < halo->stages; stage++) {
            BL_TRY(new_channel(b, &b->out[stage], error));
            BL_TRY(new_channel(b, &b->in[stage], error));
        }
    }
    return BL_OK;
}

bl_status bl_halo_new(const bl_operator *op, const bl_kernel *kernel, MPI_Comm comm, bl_halo **halo,
                      bl_error *error) {
    BL_TRY(BL_NEW(*halo, 1, error));
    **halo = (bl_halo){op, kernel, comm, .stages = op->layout.pass_stages};
    const bl_status status = add_borders(*halo, error);
    if (status != BL_OK) {
        bl_halo_release(*halo);
        *halo = NULL;
    }
    return status;
}

void bl_halo_release(bl_halo *halo) {
    if (!halo) return;
    for (border *b = halo->borders; b < halo->borders + halo->n_borders; b++)
        for (int k = 0; k < 2 * halo->stages; k++) {
            const channel *c = k % 2 ? &b->in[k / 2] : &b->out[k / 2];
            free(c->values);
            free(c->requests);
            free(c->rows);
        }
    free(halo);
}

double bl_halo_bytes(const bl_state_layout *layout) {
    double doubles = 0;
    for (int slot = 0; slot < BL_FLUX_SLOTS; slot++) {
        const border b = widest_border(layout, slot, BL_LOW);
        doubles += (layout->cuts[slot] == layout->parts[slot] ? 2 : fmin(layout->cuts[slot], 2)) *
                   (double)b.room * (double)b.face_size;
    }
    return 2 * layout->pass_stages * doubles * sizeof(double);
}

/* In moving matter: the rows across a plane of a sheet, counted once for each way that they flow.
 */
static double moving_rows(const bl_state_layout *layout, int slot) {
    const bl_grid *grid = layout->domain->grid;
    const int flux = layout->axis[slot];
    double rows = 0;
    for (int i = 0; i < (flux == 0 ? 1 : grid->axis[0].cells); i++)
        for (int j = 0; j < (flux == 1 ? 1 : grid->axis[1].cells); j++) {
            const bl_node_range nodes[2] = {bl_nodes_of_cells(grid, 0, i, 1),
                                            bl_nodes_of_cells(grid, 1, j, 1)};
            rows += __builtin_popcount(bl_joint_directions(layout->domain, flux, nodes));
        }
    return rows;
}

/* The rows across a plane of the whole grid, counted once for each way that they flow. A row takes
 * in the whole lane axis, one node of the batch, and one cell of any other axis. */
static double flowing_rows(const bl_state_layout *layout, int slot) {
    const bl_domain *domain = layout->domain;
    const bl_grid *grid = domain->grid;
    const int flux = layout->axis[slot];
    double rows[4] = {[1 << BL_HIGH] = grid->velocity ? moving_rows(layout, slot) : 1};
    for (int b = grid->velocity ? 2 : 0; b < grid->dims; b++) {
        if (b == flux) continue;
        const bl_index nodes = bl_all_nodes(grid, b).count;
        const bl_index span = b == layout->axis[BL_LANE]         ? nodes
                              : layout->axes[BL_BATCH] >> b & 1U ? 1
                                                                 : grid->axis[b].n;
        double product[4] = {0}; /* by their directions */
        for (bl_index j = 0; j < nodes; j += span) {
            const bl_directions factor =
                bl_factor_directions(domain, flux, b, (bl_node_range){j, span});
            for (int ways = 0; ways < 4; ways++)
                product[bl_directions_times((bl_directions)ways, factor)] += rows[ways];
        }
        for (int ways = 0; ways < 4; ways++) rows[ways] = product[ways];
    }
    return rows[1] + rows[2] + 2 * rows[3];
}

double bl_halo_traffic(const bl_state_layout *layout) {
    const int parts = layout->parts[BL_LANE];
    double lanes = 0; /* of a whole row, with each rank's padding */
    for (int part = 0; part < parts; part++) {
        const int count = layout->cells[BL_LANE] / parts + (part < layout->cells[BL_LANE] % parts);
        lanes += ceil((double)count / BL_LANES) * BL_LANES;
    }
    double doubles = 0;
    for (int slot = 0; slot < BL_FLUX_SLOTS; slot++)
        if (layout->cuts[slot] > 0)
            doubles += layout->cuts[slot] * flowing_rows(layout, slot) * layout->lines *
                       (slot == BL_LANE ? 1 : lanes);
    return doubles * sizeof(double);
}

static void expect(bl_halo *halo, const border *b, const bl_route_point *here) {
    if (!flows(halo, b, here, !b->side)) return;
    for (int stage = 0; stage < halo->stages; stage++) {
        const bl_index segment = segment_of(b, stage, face_row(&halo->op->layout, b, here));
        MPI_Request *request = &b->in[stage].requests[segment];
        if (*request != MPI_REQUEST_NULL) continue;
        const bl_index left = b->room - segment * b->segment_rows;
        const bl_index size = (left < b->segment_rows ? left : b->segment_rows) * b->face_size;
        MPI_Irecv(values_at(b, &b->in[stage], segment, 0), (int)size, MPI_DOUBLE, b->rank,
                  tag(b, stage, !b->side), halo->comm, request);
    }
}

void bl_halo_begin(bl_halo *halo, const bl_route *route, const double *sheet) {
    const bl_state_layout *layout = route->layout;
    for (border *b = halo->borders; b < halo->borders + halo->n_borders; b++) {
        measure(b, route);
        for (int stage = 0; stage < halo->stages; stage++)
            for (bl_index k = 0; k < b->segments; k++)
                b->out[stage].rows[k] = b->in[stage].rows[k] = 0;
    }
    for (bl_route_point here = bl_route_start(route, 0); here.position < route->positions;
         bl_route_next(route, &here)) {
        for (border *b = halo->borders; b < halo->borders + halo->n_borders; b++)
            if (bl_row_is_on_side(layout, &here, b->slot, b->side)) expect(halo, b, &here);
        bl_halo_send(halo, 0, &here, sheet + bl_layout_row(layout, here.cell));
    }
}

void bl_halo_send(bl_halo *halo, int stage, const bl_route_point *here, const double *row) {
    const bl_state_layout *layout = &halo->op->layout;
    for (border *b = halo->borders; b < halo->borders + halo->n_borders; b++) {
        if (!bl_row_is_on_side(layout, here, b->slot, b->side)) continue;
        const channel *c = &b->out[stage];
        const bl_index before = face_row(layout, b, here);
        const bl_index segment = segment_of(b, stage, before);
        if (flows(halo, b, here, b->side))
            halo->kernel->trace(halo->op, b->slot, b->side, row,
                                values_at(b, c, segment, c->rows[segment]++));
        const bool full = before + 1 == b->face_rows || segment_of(b, stage, before + 1) > segment;
        if (full && c->rows[segment] > 0)
            MPI_Isend(values_at(b, c, segment, 0), (int)(c->rows[segment] * b->face_size),
                      MPI_DOUBLE, b->rank, tag(b, stage, b->side), halo->comm,
                      &c->requests[segment]);
    }
}

bool bl_halo_arrived(bl_halo *halo, int stage, const bl_route_point *here) {
    const bl_state_layout *layout = &halo->op->layout;
    int arrived = 1;
    for (border *b = halo->borders; b < halo->borders + halo->n_borders && arrived; b++) {
        if (!bl_row_is_on_side(layout, here, b->slot, b->side)) continue;
        MPI_Request *request =
            &b->in[stage].requests[segment_of(b, stage, face_row(layout, b, here))];
        if (*request != MPI_REQUEST_NULL) MPI_Test(request, &arrived, MPI_STATUS_IGNORE);
    }
    return arrived;
}

void bl_halo_progress(bl_halo *halo, int rows) {
    halo->since_poll += rows * halo->op->layout.row_size;
    if (halo->since_poll <= POLL_DOUBLES) return;
    int any = 0;
    MPI_Iprobe(MPI_ANY_SOURCE, UNUSED_TAG, halo->comm, &any, MPI_STATUS_IGNORE);
    halo->since_poll = 0;
}

void bl_halo_feed(bl_halo *halo, int stage, int slot, int side, const bl_route_point *here,
                  bl_flow *flow) {
    const border *b = halo->at[slot][side];
    const channel *c = &b->in[stage];
    const bl_index segment = segment_of(b, stage, face_row(&halo->op->layout, b, here));
    flow->faces = values_at(b, c, segment, c->rows[segment]++);
    flow->faces_step = halo->op->layout.lines * BL_LANES;
}

bool bl_halo_has_neighbours(const bl_halo *halo) {
    return halo->n_borders > 0;
}

void bl_halo_end(bl_halo *halo) {
    for (border *b = halo->borders; b < halo->borders + halo->n_borders; b++)
        for (int stage = 0; stage < halo->stages; stage++)
            for (bl_index k = 0; k < b->segments; k++)
                MPI_Wait(&b->out[stage].requests[k], MPI_STATUS_IGNORE);
}

double bl_halo_excess(const bl_halo *halo) {
    const bl_operator *op = halo->op;
    double excess = 0;
    for (const border *b = halo->borders; b < halo->borders + halo->n_borders; b++)
        for (const channel *c = b->in; c < b->in + halo->stages; c++)
            for (bl_index k = 0; k < b->segments; k++)
                for (const double *f = values_at(b, c, k, 0); f < values_at(b, c, k, c->rows[k]);
                     f++)
                    excess = fmax(excess, fmax(op->f_min - *f, *f - op->f_max));
    return excess;
}
