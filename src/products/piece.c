#include "products/piece.h"

#include "base/collective.h"
#include "base/memory.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

typedef struct {
    bl_block box;
    int rank;
} sender;

struct bl_gather {
    MPI_Comm comm;
    const bl_piece *mine;
    int parent; /* -1 on rank 0, and where there is nothing to send */
    int n_senders;
    sender *senders;
    double *inbox;  /* one sum of the largest sender's box */
    bl_piece whole; /* on rank 0, unless `mine` is whole */
};

bl_status bl_piece_init(bl_piece *piece, const bl_block *box, int count, const bl_merge_rule *rules,
                        bl_error *error) {
    static const bl_merge_rule all_added[BL_MAX_SUMS] = {BL_ADD};
    *piece =
        (bl_piece){.box = *box, .cells = 1, .count = count, .rules = rules ? rules : all_added};
    for (int a = 0; a < BL_MAX_AXES; a++) {
        piece->stride[a] = box->count[a] > 1 ? piece->cells : 0;
        piece->cells *= box->count[a];
    }
    piece->values = bl_alloc((size_t)(count * piece->cells), sizeof(double), "a product", error);
    return piece->values ? BL_OK : BL_FAILED;
}

void bl_piece_clear(bl_piece *piece) {
    free(piece->values);
    *piece = (bl_piece){0};
}

static void merge_line(bl_merge_rule rule, int count, const double *from, double *into) {
    for (int i = 0; i < count; i++)
        if (rule == BL_ADD)
            into[i] += from[i];
        else
            into[i] = rule == BL_LEAST ? fmin(into[i], from[i]) : fmax(into[i], from[i]);
}

void bl_piece_merge(const bl_piece *piece, int sum, const bl_block *box, const double *values) {
    if (bl_block_cells(box) == 0) return;
    double *corner = bl_piece_sum(piece, sum) + bl_place_of(box->first, piece->stride) -
                     bl_place_of(piece->box.first, piece->stride);
    bl_block lines = *box;
    lines.count[0] = 1;
    int line[BL_MAX_AXES] = {0};
    do {
        merge_line(piece->rules[sum], box->count[0], values,
                   corner + bl_place_of(line, piece->stride));
        values += box->count[0];
    } while (bl_next_index(line, lines.count, NULL));
}

static int compare_boxes(const sender *a, const sender *b) {
    return memcmp(&a->box, &b->box, sizeof a->box);
}

static int by_box_then_rank(const void *left, const void *right) {
    const sender *a = left;
    const sender *b = right;
    const int order = compare_boxes(a, b);
    return order ? order : a->rank - b->rank;
}

/* Sorted, the ranks of one box are neighbours and form a heap, whose top reports to rank 0. */
static bl_status find_route(bl_gather *gather, const bl_shape *shape, const bl_block *blocks,
                            bl_error *error) {
    const int me = bl_rank(gather->comm);
    const int ranks = bl_ranks(gather->comm);
    sender *all = NULL;
    BL_TRY(BL_NEW(gather->senders, me == 0 ? ranks : 2, error));
    BL_TRY(BL_NEW(all, ranks, error));
    for (int r = 0; r < ranks; r++) all[r] = (sender){bl_shape_makes(shape, &blocks[r]), r};
    qsort(all, (size_t)ranks, sizeof *all, by_box_then_rank);
    for (int k = 0, top = 0; k < ranks; k++) {
        if (compare_boxes(&all[k], &all[top]) != 0) top = k;
        if (all[k].rank == 0 || bl_block_cells(&all[k].box) == 0) continue;
        const int parent = k == top ? 0 : all[top + (k - top - 1) / 2].rank;
        if (all[k].rank == me) gather->parent = parent;
        if (parent == me) gather->senders[gather->n_senders++] = all[k];
    }
    free(all);
    return BL_OK;
}

bl_status bl_gather_new(const bl_shape *shape, const bl_block *blocks, MPI_Comm comm,
                        const bl_piece *mine, bl_gather **gather, bl_error *error) {
    BL_TRY(BL_NEW(*gather, 1, error));
    bl_gather *g = *gather;
    *g = (bl_gather){.comm = comm, .mine = mine, .parent = -1};
    BL_TRY(find_route(g, shape, blocks, error));
    bl_index largest = 0;
    for (int k = 0; k < g->n_senders; k++)
        if (bl_block_cells(&g->senders[k].box) > largest)
            largest = bl_block_cells(&g->senders[k].box);
    BL_TRY(BL_NEW(g->inbox, largest, error));
    const bl_block whole = bl_shape_makes(shape, &shape->region);
    if (bl_rank(comm) != 0 || bl_block_cells(&whole) == mine->cells) return BL_OK;
    return bl_piece_init(&g->whole, &whole, mine->count, mine->rules, error);
}

void bl_gather_release(bl_gather *gather) {
    if (!gather) return;
    bl_piece_clear(&gather->whole);
    free(gather->senders);
    free(gather->inbox);
    free(gather);
}

static void start_whole(const bl_piece *whole, const bl_piece *mine) {
    static const double neutral[] = {
        [BL_ADD] = 0, [BL_LEAST] = INFINITY, [BL_GREATEST] = -INFINITY};
    for (int s = 0; s < whole->count; s++) {
        double *values = bl_piece_sum(whole, s);
        for (bl_index i = 0; i < whole->cells; i++) values[i] = neutral[whole->rules[s]];
        bl_piece_merge(whole, s, &mine->box, bl_piece_sum(mine, s));
    }
}

const bl_piece *bl_gather_run(const bl_gather *gather) {
    const bl_piece *piece = gather->whole.values ? &gather->whole : gather->mine;
    if (piece != gather->mine) start_whole(piece, gather->mine);
    for (int k = 0; k < gather->n_senders; k++) {
        const sender *from = &gather->senders[k];
        for (int s = 0; s < piece->count; s++) {
            MPI_Recv(gather->inbox, (int)bl_block_cells(&from->box), MPI_DOUBLE, from->rank, 0,
                     gather->comm, MPI_STATUS_IGNORE);
            bl_piece_merge(piece, s, &from->box, gather->inbox);
        }
    }
    for (int s = 0; s < piece->count && gather->parent >= 0; s++)
        MPI_Send(bl_piece_sum(piece, s), (int)piece->cells, MPI_DOUBLE, gather->parent, 0,
                 gather->comm);
    return bl_rank(gather->comm) == 0 ? piece : NULL;
}
