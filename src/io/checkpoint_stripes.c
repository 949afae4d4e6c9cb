/* Moves the state between the ranks' blocks and the file, a stripe at a time.
 *
 * A block that holds part of the last axis lies in the file in pieces of a few cells. Parallel file
 * systems lock and cache whole stripes, and are slow with such pieces. So the file is cut into
 * stripes of several megabytes, and each belongs to one rank, its `mover`, which alone reads or
 * writes it. In each round every mover handles one stripe, and exchanges its cells with the ranks
 * that hold them. A rank needs two buffers of a stripe's size, whatever the size of the state. */
#include "io/checkpoint_parts.h"

#include "base/collective.h"
#include "base/memory.h"

#include <assert.h>
#include <stdlib.h>
#include <string.h>

/* Cells that are consecutive in C order, either in the grid or in a block. */
typedef struct {
    bl_index first, count;
} cell_range;

typedef struct {
    int64_t begin, end; /* in bytes from the state's start */
    cell_range cells;
} stripe;

typedef struct {
    const bl_field *field;
    bl_file_plan plan;
    bool writing;
    MPI_Comm comm;
    int rank, ranks, nodes;
    int64_t stripes;
    int n_movers, mover; /* this rank's number among the movers, or -1 */
    int *movers;         /* their ranks */
    bl_block *blocks;    /* of all ranks */
    MPI_Request *requests;
    double *by_rank; /* a stripe's cells, with those of each rank together */
    double *buffer;  /* a message, and then the stripe in the file's order */
} exchange;

static int64_t cell_bytes(const bl_grid *grid) {
    return bl_grid_cell_nodes(grid) * (int64_t)sizeof(double);
}

int64_t bl_state_size(const bl_grid *grid) {
    int64_t bytes = cell_bytes(grid);
    for (int a = 0; a < grid->dims; a++) bytes *= grid->axis[a].cells;
    return bytes;
}

static int64_t divide_up(int64_t numerator, int64_t denominator) {
    return (numerator + denominator - 1) / denominator;
}

static int64_t count_stripes(const bl_file_plan *plan, const bl_grid *grid) {
    return divide_up(plan->state_at % plan->stripe + bl_state_size(grid), plan->stripe);
}

bool bl_stripes_need_rank(const bl_file_plan *plan, const bl_field *field) {
    const int64_t ranks = bl_ranks(field->comm);
    const int64_t stripes = count_stripes(plan, field->grid);
    const int64_t movers = stripes < ranks ? stripes : ranks;
    const int rank = bl_rank(field->comm);
    return divide_up(rank * movers, ranks) * ranks / movers == rank;
}

/* Each mover has a run of consecutive stripes. A cell that straddles two stripes is read with the
 * first, and is sent to both of their writers. */
static stripe stripe_of(const exchange *x, int mover, int64_t round) {
    const int64_t index = divide_up(mover * x->stripes, x->n_movers) + round;
    if (mover < 0 || index >= divide_up((mover + 1) * x->stripes, x->n_movers)) return (stripe){0};
    const int64_t size = bl_state_size(x->field->grid);
    const int64_t cell = cell_bytes(x->field->grid);
    const int64_t begin = index * x->plan.stripe - x->plan.state_at % x->plan.stripe;
    stripe s = {.begin = begin < 0 ? 0 : begin,
                .end = begin + x->plan.stripe < size ? begin + x->plan.stripe : size};
    s.cells.first = x->writing ? s.begin / cell : divide_up(s.begin, cell);
    s.cells.count = divide_up(s.end, cell) - s.cells.first;
    return s;
}

/* How many of the block's cells come before a cell of the grid, which may be one past the last. */
static bl_index cells_before(const bl_grid *grid, const bl_block *block, bl_index cell) {
    bl_index before = 0;
    bl_index layer = 1; /* the block's cells for each index along this axis */
    for (int a = grid->dims - 1; a >= 0; a--) {
        const bl_index i = (a > 0 ? cell % grid->axis[a].cells : cell) - block->first[a];
        cell /= grid->axis[a].cells;
        before = i < 0 ? 0 : i < block->count[a] ? before + i * layer : block->count[a] * layer;
        layer *= block->count[a];
    }
    return before;
}

/* The cells of a stripe that a rank holds, numbered within its block. */
static cell_range share_of(const exchange *x, int rank, const stripe *s) {
    const bl_grid *grid = x->field->grid;
    const bl_index first = cells_before(grid, &x->blocks[rank], s->cells.first);
    const bl_index end = cells_before(grid, &x->blocks[rank], s->cells.first + s->cells.count);
    return (cell_range){first, end - first};
}

/* Takes from `cells` those that lie in one row of the block, along the last axis. Gives the first
 * one's indices in the block, and returns their number. */
static int take_row(int dims, const bl_block *block, cell_range *cells, int index[BL_MAX_AXES]) {
    bl_index rest = cells->first;
    for (int a = dims - 1; a >= 0; rest /= block->count[a--])
        index[a] = (int)(rest % block->count[a]);
    const int room = block->count[dims - 1] - index[dims - 1];
    const int length = cells->count < room ? (int)cells->count : room;
    *cells = (cell_range){cells->first + length, cells->count - length};
    return length;
}

/* Between this rank's field and a message. */
static void copy_message(const exchange *x, cell_range cells, double *message) {
    const bl_field *field = x->field;
    const int last = field->grid->dims - 1;
    bl_index node[BL_MAX_CELL_NODES];
    bl_field_node_offsets(field, node);
    while (cells.count > 0) {
        int index[BL_MAX_AXES] = {0};
        const int length = take_row(last + 1, &field->block, &cells, index);
        double *row = field->values;
        for (int a = 0; a < last; a++) row += field->cell_offset[a][index[a]];
        for (int i = 0; i < length; i++, message += x->nodes) {
            double *cell = row + field->cell_offset[last][index[last] + i];
            if (x->writing)
                for (int q = 0; q < x->nodes; q++) message[q] = cell[node[q]];
            else
                for (int q = 0; q < x->nodes; q++) cell[node[q]] = message[q];
        }
    }
}

/* Between `by_rank` and the file's order in `buffer`. */
static void reorder(const exchange *x, const stripe *s) {
    const bl_grid *grid = x->field->grid;
    double *message = x->by_rank;
    for (int rank = 0; rank < x->ranks; rank++) {
        const bl_block *block = &x->blocks[rank];
        for (cell_range cells = share_of(x, rank, s); cells.count > 0;) {
            int index[BL_MAX_AXES] = {0};
            const size_t values = (size_t)take_row(grid->dims, block, &cells, index) * x->nodes;
            bl_index cell = 0;
            for (int a = 0; a < grid->dims; a++)
                cell = cell * grid->axis[a].cells + block->first[a] + index[a];
            double *row = x->buffer + (cell - s->cells.first) * x->nodes;
            memcpy(x->writing ? row : message, x->writing ? message : row, values * sizeof *row);
            message += values;
        }
    }
    assert(message == x->by_rank + s->cells.count * x->nodes); /* the blocks tile the grid */
}

/* Every mover posts its messages before any rank waits for one, so no order can block. */
static void swap_cells(const exchange *x, int64_t round) {
    const stripe own = stripe_of(x, x->mover, round);
    int posted = 0;
    double *message = x->by_rank;
    for (int rank = 0; rank < x->ranks && own.cells.count > 0; rank++) {
        const int values = (int)share_of(x, rank, &own).count * x->nodes;
        if (values > 0 && x->writing)
            MPI_Irecv(message, values, MPI_DOUBLE, rank, 0, x->comm, &x->requests[posted++]);
        else if (values > 0)
            MPI_Isend(message, values, MPI_DOUBLE, rank, 0, x->comm, &x->requests[posted++]);
        message += values;
    }
    for (int turn = 0; turn < x->n_movers; turn++) {
        const int mover = (turn + x->rank) % x->n_movers; /* so that not all call on one at once */
        const stripe theirs = stripe_of(x, mover, round);
        const cell_range cells = share_of(x, x->rank, &theirs);
        const int values = (int)cells.count * x->nodes;
        if (values == 0) continue;
        if (!x->writing)
            MPI_Recv(x->buffer, values, MPI_DOUBLE, x->movers[mover], 0, x->comm,
                     MPI_STATUS_IGNORE);
        copy_message(x, cells, x->buffer);
        if (x->writing) MPI_Send(x->buffer, values, MPI_DOUBLE, x->movers[mover], 0, x->comm);
    }
    for (int i = 0; i < posted; i++) MPI_Wait(&x->requests[i], MPI_STATUS_IGNORE);
}

static bl_status allocate(exchange *x, bl_error *error) {
    const int64_t size = bl_state_size(x->field->grid);
    const int64_t bytes = size < x->plan.stripe ? size : x->plan.stripe;
    const int64_t values = bytes / (int64_t)sizeof(double) + 2 * x->nodes;
    BL_TRY(BL_NEW(x->movers, x->ranks, error));
    BL_TRY(BL_NEW(x->blocks, x->ranks, error));
    x->requests = bl_alloc((size_t)x->ranks, sizeof(MPI_Request), "requests", error);
    if (!x->requests) return BL_FAILED;
    BL_TRY(BL_NEW(x->by_rank, values, error));
    return BL_NEW(x->buffer, values, error);
}

/* Collective. Close the exchange whatever the status. */
static bl_status open_exchange(exchange *x, bool has_file, bl_error *error) {
    MPI_Comm_dup(x->field->comm, &x->comm); /* apart from a solver's messages */
    x->rank = bl_rank(x->comm);
    x->ranks = bl_ranks(x->comm);
    x->nodes = bl_grid_cell_nodes(x->field->grid);
    x->stripes = count_stripes(&x->plan, x->field->grid);
    const bl_status status = allocate(x, error);
    BL_TRY(bl_agree(x->comm, status, error));
    BL_TRY(status);
    MPI_Allgather(&x->field->block, sizeof(bl_block), MPI_BYTE, x->blocks, sizeof(bl_block),
                  MPI_BYTE, x->comm);
    MPI_Allgather(&(int){has_file}, 1, MPI_INT, x->movers, 1, MPI_INT, x->comm);
    x->mover = -1;
    for (int rank = 0; rank < x->ranks; rank++) {
        if (!x->movers[rank]) continue;
        if (rank == x->rank) x->mover = x->n_movers;
        x->movers[x->n_movers++] = rank;
    }
    assert(x->n_movers > 0 && x->movers[0] == 0); /* the header's stripe is rank 0's */
    return BL_OK;
}

static void close_exchange(exchange *x) {
    free(x->movers);
    free(x->blocks);
    free((void *)x->requests);
    free(x->by_rank);
    free(x->buffer);
    MPI_Comm_free(&x->comm);
}

static bl_status write_stripe(const exchange *x, const stripe *s, int file, bl_error *error) {
    if (s->cells.count == 0) return BL_OK;
    reorder(x, s);
    const char *bytes = (const char *)x->buffer + s->begin % cell_bytes(x->field->grid);
    return bl_write_at(file, x->plan.state_at + s->begin, bytes, (size_t)(s->end - s->begin),
                       error);
}

bl_status bl_stripes_write(const bl_field *field, const bl_file_plan *plan, int file,
                           bl_error *error) {
    exchange x = {.field = field, .plan = *plan, .writing = true};
    bl_status status = open_exchange(&x, file >= 0, error);
    for (int64_t round = 0; status == BL_OK && round * x.n_movers < x.stripes; round++) {
        swap_cells(&x, round);
        const stripe own = stripe_of(&x, x.mover, round);
        status = bl_agree(x.comm, write_stripe(&x, &own, file, error), error);
    }
    close_exchange(&x);
    return status;
}

bl_status bl_stripes_read(bl_field *field, const bl_file_plan *plan, bl_cell_reader *reader,
                          void *context, bool fill, bl_error *error) {
    exchange x = {.field = field, .plan = *plan};
    bl_status status = open_exchange(&x, reader != NULL, error);
    for (int64_t round = 0; status == BL_OK && round * x.n_movers < x.stripes; round++) {
        const stripe own = stripe_of(&x, x.mover, round);
        if (reader && own.cells.count > 0)
            status = reader(context, own.cells.first, own.cells.count, x.buffer, error);
        status = bl_agree(x.comm, status, error);
        if (status != BL_OK || !fill) continue;
        if (own.cells.count > 0) reorder(&x, &own);
        swap_cells(&x, round);
    }
    close_exchange(&x);
    return status;
}
