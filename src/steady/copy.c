/* In each round a rank sends to one rank and receives from another, a slab of cells at a time. */
#include "base/collective.h"
#include "base/memory.h"
#include "steady/steady.h"

#include <stdlib.h>

enum { BUFFER = 1 << 18 }; /* values; more than a cell has */

/* The cells that two blocks share, in C order. */
typedef struct {
    bl_block block;
    bl_index cells, done;
} overlap;

static overlap overlap_of(const bl_block *a, const bl_block *b) {
    overlap shared = {0};
    for (int d = 0; d < BL_MAX_AXES; d++) {
        const int ends[2] = {a->first[d] + a->count[d], b->first[d] + b->count[d]};
        const int first = a->first[d] > b->first[d] ? a->first[d] : b->first[d];
        const int end = ends[ends[1] < ends[0]];
        shared.block.first[d] = first;
        shared.block.count[d] = end > first ? end - first : 0;
    }
    shared.cells = bl_block_cells(&shared.block);
    return shared;
}

/* How many values the next message holds. */
static int next_size(const overlap *shared, int nodes) {
    const bl_index left = shared->cells - shared->done;
    return (int)(left < BUFFER / nodes ? left : BUFFER / nodes) * nodes;
}

static void move(const bl_field *field, overlap *shared, double *buffer, bool to_field) {
    const int nodes = bl_grid_cell_nodes(field->grid);
    bl_index offset[BL_MAX_CELL_NODES] = {0};
    bl_field_node_offsets(field, offset);
    for (const double *end = buffer + next_size(shared, nodes); buffer < end; buffer += nodes) {
        double *values = field->values;
        bl_index rest = shared->done++;
        for (int a = field->grid->dims - 1; a >= 0; rest /= shared->block.count[a--])
            values += field->cell_offset[a][shared->block.first[a] - field->block.first[a] +
                                            rest % shared->block.count[a]];
        for (int q = 0; q < nodes; q++)
            if (to_field)
                values[offset[q]] = buffer[q];
            else
                buffer[q] = values[offset[q]];
    }
}

static void copy_round(const bl_field *from, const bl_field *to, int shift, double *buffers) {
    const int ranks = bl_ranks(from->comm);
    const int target = (bl_rank(from->comm) + shift) % ranks;
    const int source = (bl_rank(from->comm) + ranks - shift) % ranks;
    const int nodes = bl_grid_cell_nodes(from->grid);
    bl_block wanted;
    bl_block offered;
    MPI_Sendrecv(&to->block, sizeof wanted, MPI_BYTE, source, 4, &wanted, sizeof wanted, MPI_BYTE,
                 target, 4, from->comm, MPI_STATUS_IGNORE);
    MPI_Sendrecv(&from->block, sizeof offered, MPI_BYTE, target, 5, &offered, sizeof offered,
                 MPI_BYTE, source, 5, from->comm, MPI_STATUS_IGNORE);
    overlap out = overlap_of(&from->block, &wanted);
    overlap in = overlap_of(&offered, &to->block);
    while (out.done < out.cells || in.done < in.cells) {
        const int sent = next_size(&out, nodes);
        const int received = next_size(&in, nodes);
        move(from, &out, buffers, false);
        MPI_Sendrecv(buffers, sent, MPI_DOUBLE, sent ? target : MPI_PROC_NULL, 6, buffers + BUFFER,
                     received, MPI_DOUBLE, received ? source : MPI_PROC_NULL, 6, from->comm,
                     MPI_STATUS_IGNORE);
        move(to, &in, buffers + BUFFER, true);
    }
}

bl_status bl_field_copy(const bl_field *from, bl_field *to, bl_error *error) {
    double *buffers = NULL;
    const bl_status status = bl_agree(from->comm, BL_NEW(buffers, 2 * BUFFER, error), error);
    for (int shift = 0; shift < bl_ranks(from->comm) && status == BL_OK && buffers; shift++)
        copy_round(from, to, shift, buffers);
    free(buffers);
    return status;
}
