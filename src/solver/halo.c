#include "solver/halo.h"

#include "base/memory.h"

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
} bridge;

struct bl_halo {
    const bl_operator *op;
    const bl_kernel *kernel;
    MPI_Comm comm;
    int stages, n_bridges;
    bridge bridges[2 * BL_FLUX_SLOTS];
    bridge *at[BL_FLUX_SLOTS][2];
    bl_index since_poll;
};

/* Across the outer slot a segment is a band, and each stage's face is shifted as its bands are. */
static void measure(bridge *b, const bl_route *route) {
    const bl_layout *layout = route->layout;
    b->face_size = bl_layout_face_size(layout, b->slot);
    b->skew = b->slot == BL_OUTER ? route->skew : 0;
    b->face_rows = b->slot == BL_MIDDLE ? 1 : layout->count[BL_MIDDLE];
    b->segment_rows =
        b->slot == BL_OUTER ? route->band : b->face_rows * bl_route_segment_slabs(layout);
    if (b->slot != BL_OUTER) b->face_rows *= layout->count[BL_OUTER];
    b->room = b->face_rows + (bl_layout_stages(layout) - 1) * b->skew;
    b->segments = (b->room - 1) / b->segment_rows + 1;
}

static bridge widest_bridge(const bl_layout *layout, int slot, int side) {
    const bl_route route = bl_route_at_worst(layout);
    bridge b = {slot, side, .rank = layout->neighbour[slot][side]};
    measure(&b, &route);
    return b;
}

/* The rows of the face before this one. */
static bl_index face_row(const bl_layout *layout, const bridge *b, const bl_stop *stop) {
    if (b->slot != BL_LANE) return stop->turn[b->slot == BL_MIDDLE ? BL_OUTER : BL_MIDDLE];
    return (bl_index)stop->turn[BL_OUTER] * layout->count[BL_MIDDLE] + stop->turn[BL_MIDDLE];
}

static bl_index segment_of(const bridge *b, int stage, bl_index face_row) {
    return (uint32_t)(face_row + stage * b->skew) / (uint32_t)b->segment_rows;
}

static double *values_at(const bridge *b, const channel *c, bl_index segment, int row) {
    return c->values + (segment * b->segment_rows + row) * b->face_size;
}

static int tag(const bridge *b, int stage, int way) {
    return (stage * BL_FLUX_SLOTS + b->slot) * 2 + way;
}

static bool flows(const bl_halo *halo, const bridge *b, const bl_stop *stop, int way) {
    return bl_row_directions(halo->op, b->slot, stop->cell) >> way & 1;
}

static bl_status new_channel(const bridge *b, channel *c, bl_error *error) {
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

static bl_status add_bridges(bl_halo *halo, bl_error *error) {
    for (int f = 0; f < 2 * BL_FLUX_SLOTS; f++) {
        if (halo->op->layout.neighbour[f / 2][f % 2] < 0) continue;
        bridge *b = halo->at[f / 2][f % 2] = &halo->bridges[halo->n_bridges++];
        *b = widest_bridge(&halo->op->layout, f / 2, f % 2);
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
    **halo = (bl_halo){op, kernel, comm, .stages = bl_layout_stages(&op->layout)};
    const bl_status status = add_bridges(*halo, error);
    if (status != BL_OK) {
        bl_halo_release(*halo);
        *halo = NULL;
    }
    return status;
}

void bl_halo_release(bl_halo *halo) {
    if (!halo) return;
    for (bridge *b = halo->bridges; b < halo->bridges + halo->n_bridges; b++)
        for (int k = 0; k < 2 * halo->stages; k++) {
            const channel *c = k % 2 ? &b->in[k / 2] : &b->out[k / 2];
            free(c->values);
            free(c->requests);
            free(c->rows);
        }
    free(halo);
}

double bl_halo_bytes(const bl_layout *layout) {
    double doubles = 0;
    for (int slot = 0; slot < BL_FLUX_SLOTS; slot++) {
        const bridge b = widest_bridge(layout, slot, BL_LOW);
        doubles += fmin(layout->parts[slot] - 1, 2) * (double)b.room * (double)b.face_size;
    }
    return 2 * bl_layout_stages(layout) * doubles * sizeof(double);
}

/* The rows across a plane of the whole grid, counted once for each way that they flow. */
static double flowing_rows(const bl_layout *layout, int slot) {
    double rows[4] = {[1 << BL_HIGH] = 1}; /* by their directions */
    for (int other = 0; other < BL_SLOTS; other++) {
        if (other == slot || layout->axis[other] < 0) continue;
        const int span = other == BL_LANE ? layout->cells[other] : 1;
        double product[4] = {0};
        for (int i = 0; i < layout->cells[other]; i += span) {
            const bl_directions factor = bl_factor_directions(layout->domain, layout->axis[slot],
                                                              layout->axis[other], i, span);
            for (int ways = 0; ways < 4; ways++)
                product[bl_directions_times((bl_directions)ways, factor)] += rows[ways];
        }
        for (int ways = 0; ways < 4; ways++) rows[ways] = product[ways];
    }
    return rows[1] + rows[2] + 2 * rows[3];
}

double bl_halo_traffic(const bl_layout *layout) {
    const int parts = layout->parts[BL_LANE];
    double lanes = 0; /* of a whole row, with each rank's padding */
    for (int part = 0; part < parts; part++) {
        const int count = layout->cells[BL_LANE] / parts + (part < layout->cells[BL_LANE] % parts);
        lanes += ceil((double)count / BL_LANES) * BL_LANES;
    }
    double doubles = 0;
    for (int slot = 0; slot < BL_FLUX_SLOTS; slot++)
        if (layout->parts[slot] > 1)
            doubles += (layout->parts[slot] - 1) * flowing_rows(layout, slot) * layout->lines *
                       (slot == BL_LANE ? 1 : lanes);
    return doubles * sizeof(double);
}

static void expect(bl_halo *halo, const bridge *b, const bl_stop *stop) {
    if (!flows(halo, b, stop, !b->side)) return;
    for (int stage = 0; stage < halo->stages; stage++) {
        const bl_index segment = segment_of(b, stage, face_row(&halo->op->layout, b, stop));
        MPI_Request *request = &b->in[stage].requests[segment];
        if (*request != MPI_REQUEST_NULL) continue;
        const bl_index left = b->room - segment * b->segment_rows;
        const bl_index size = (left < b->segment_rows ? left : b->segment_rows) * b->face_size;
        MPI_Irecv(values_at(b, &b->in[stage], segment, 0), (int)size, MPI_DOUBLE, b->rank,
                  tag(b, stage, !b->side), halo->comm, request);
    }
}

void bl_halo_begin(bl_halo *halo, const bl_route *route, const double *state) {
    const bl_layout *layout = route->layout;
    for (bridge *b = halo->bridges; b < halo->bridges + halo->n_bridges; b++) {
        measure(b, route);
        for (int stage = 0; stage < halo->stages; stage++)
            for (bl_index k = 0; k < b->segments; k++)
                b->out[stage].rows[k] = b->in[stage].rows[k] = 0;
    }
    for (bl_stop stop = bl_route_start(route, 0); stop.position < route->positions;
         bl_route_next(route, &stop)) {
        for (bridge *b = halo->bridges; b < halo->bridges + halo->n_bridges; b++)
            if (bl_stop_on_side(layout, &stop, b->slot, b->side)) expect(halo, b, &stop);
        bl_halo_send(halo, 0, &stop, state + bl_layout_row(layout, stop.cell));
    }
}

void bl_halo_send(bl_halo *halo, int stage, const bl_stop *stop, const double *row) {
    const bl_layout *layout = &halo->op->layout;
    for (bridge *b = halo->bridges; b < halo->bridges + halo->n_bridges; b++) {
        if (!bl_stop_on_side(layout, stop, b->slot, b->side)) continue;
        const channel *c = &b->out[stage];
        const bl_index before = face_row(layout, b, stop);
        const bl_index segment = segment_of(b, stage, before);
        if (flows(halo, b, stop, b->side))
            halo->kernel->trace(halo->op, b->slot, b->side, row,
                                values_at(b, c, segment, c->rows[segment]++));
        const bool full = before + 1 == b->face_rows || segment_of(b, stage, before + 1) > segment;
        if (full && c->rows[segment] > 0)
            MPI_Isend(values_at(b, c, segment, 0), (int)(c->rows[segment] * b->face_size),
                      MPI_DOUBLE, b->rank, tag(b, stage, b->side), halo->comm,
                      &c->requests[segment]);
    }
}

bool bl_halo_arrived(bl_halo *halo, int stage, const bl_stop *stop) {
    const bl_layout *layout = &halo->op->layout;
    int arrived = 1;
    for (bridge *b = halo->bridges; b < halo->bridges + halo->n_bridges && arrived; b++) {
        if (!bl_stop_on_side(layout, stop, b->slot, b->side)) continue;
        MPI_Request *request =
            &b->in[stage].requests[segment_of(b, stage, face_row(layout, b, stop))];
        if (*request != MPI_REQUEST_NULL) MPI_Test(request, &arrived, MPI_STATUS_IGNORE);
    }
    return arrived;
}

void bl_halo_tend(bl_halo *halo, int rows) {
    halo->since_poll += rows * halo->op->layout.row_size;
    if (halo->since_poll <= POLL_DOUBLES) return;
    int any = 0;
    MPI_Iprobe(MPI_ANY_SOURCE, UNUSED_TAG, halo->comm, &any, MPI_STATUS_IGNORE);
    halo->since_poll = 0;
}

void bl_halo_feed(bl_halo *halo, int stage, int slot, int side, const bl_stop *stop,
                  bl_flow *flow) {
    const bridge *b = halo->at[slot][side];
    const channel *c = &b->in[stage];
    const bl_index segment = segment_of(b, stage, face_row(&halo->op->layout, b, stop));
    flow->faces = values_at(b, c, segment, c->rows[segment]++);
    flow->faces_step = halo->op->layout.lines * BL_LANES;
}

bool bl_halo_has_neighbours(const bl_halo *halo) {
    return halo->n_bridges > 0;
}

void bl_halo_end(bl_halo *halo) {
    for (bridge *b = halo->bridges; b < halo->bridges + halo->n_bridges; b++)
        for (int stage = 0; stage < halo->stages; stage++)
            for (bl_index k = 0; k < b->segments; k++)
                MPI_Wait(&b->out[stage].requests[k], MPI_STATUS_IGNORE);
}

double bl_halo_excess(const bl_halo *halo) {
    const bl_scheme *scheme = &halo->op->scheme;
    double excess = 0;
    for (const bridge *b = halo->bridges; b < halo->bridges + halo->n_bridges; b++)
        for (const channel *c = b->in; c < b->in + halo->stages; c++)
            for (bl_index k = 0; k < b->segments; k++)
                for (const double *f = values_at(b, c, k, 0); f < values_at(b, c, k, c->rows[k]);
                     f++)
                    excess = fmax(excess, fmax(scheme->f_min - *f, *f - scheme->f_max));
    return excess;
}
