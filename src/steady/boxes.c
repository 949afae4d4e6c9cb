/* The tree is laid out twice: first to count its bytes, and then in one allocation of that size. */
#include "steady/boxes.h"

#include "base/memory.h"

#include <assert.h>
#include <stdlib.h>

bool bl_side_is_open(const bl_dissection_shape *shape, const bl_extent *extent, int side) {
    const int axis = side / 2;
    if (extent->count[axis] == shape->cells[axis]) return false;
    const int edge = extent->first[axis] + side % 2 * extent->count[axis];
    return shape->periodic[axis] || (edge > 0 && edge < shape->cells[axis]);
}

/* Where a side's values start among a box's; for side 4, how many those are. */
static int side_start(const bl_dissection_shape *shape, const bl_extent *extent, int side) {
    int start = 0;
    for (int before = 0; before < side; before++)
        if (bl_side_is_open(shape, extent, before))
            start += extent->count[!(before / 2)] * shape->face_size;
    return start;
}

static void *take(bl_dissection *d, size_t count, size_t size) {
    void *memory = d->storage ? d->storage + d->bytes : NULL;
    d->bytes += (count * size + sizeof(double) - 1) / sizeof(double) * sizeof(double);
    return memory;
}

static int strip_start(const bl_dissection_shape *shape, int rank) {
    const int spare = shape->cells[0] % shape->ranks;
    return rank * (shape->cells[0] / shape->ranks) + (rank < spare ? rank : spare);
}

/* Lists a half's values. The first half's high side meets the second's low side, and the other two
 * meet as well if the box goes right round a periodic axis. */
static void order_half(const bl_dissection_shape *shape, const bl_box *box, int axis, int which) {
    bl_box *half = box->half[which];
    const bool ring = shape->periodic[axis] && box->extent.count[axis] == shape->cells[axis];
    const int sides[4] = {2 * axis + !which, 2 * axis + which, 2 * !axis, 2 * !axis + 1};
    int next = 0;
    for (int k = 0; k < 4; k++) {
        if (!bl_side_is_open(shape, &half->extent, sides[k])) continue;
        const int along = !(sides[k] / 2);
        const int start = side_start(shape, &half->extent, sides[k]);
        const int target =
            side_start(shape, &box->extent, sides[k]) +
            (half->extent.first[along] - box->extent.first[along]) * shape->face_size;
        for (int v = 0; v < half->extent.count[along] * shape->face_size; v++, next++) {
            half->order[next] = start + v;
            half->in_parent[next] = k == 0 || (k == 1 && ring) ? -1 : target + v;
        }
    }
    assert(next == half->size);
}

static size_t larger(size_t a, size_t b) {
    return a > b ? a : b;
}

/* The box of an extent that belongs to `ranks` ranks from `rank` on. */
static bl_box lay_out(bl_dissection *d, bl_extent extent, int rank, int ranks) {
    const bl_dissection_shape *shape = &d->shape;
    const size_t groups = (size_t)shape->groups;
    bl_box box = {.extent = extent, .size = side_start(shape, &extent, 4), .rank = rank};
    box.order = take(d, (size_t)box.size, sizeof(int));
    box.in_parent = take(d, (size_t)box.size, sizeof(int));
    box.values = take(d, groups * (size_t)box.size, sizeof(double));
    box.work_size = (size_t)16 * (size_t)(shape->face_size * shape->face_size);
    if (rank != shape->rank || (extent.count[0] == 1 && extent.count[1] == 1)) return box;

    const int axis = ranks == 1 && extent.count[1] > extent.count[0];
    const int near_ranks = (ranks + 1) / 2;
    bl_extent near = extent;
    bl_extent far = extent;
    near.count[axis] = ranks > 1 ? strip_start(shape, rank + near_ranks) - extent.first[0]
                                 : extent.count[axis] / 2;
    far.first[axis] += near.count[axis];
    far.count[axis] -= near.count[axis];
    const bl_box halves[2] = {
        lay_out(d, near, rank, near_ranks),
        lay_out(d, far, ranks > 1 ? rank + near_ranks : rank, ranks > 1 ? ranks - near_ranks : 1)};
    box.shared = (halves[0].size + halves[1].size - box.size) / 2;
    const size_t shared = (size_t)box.shared;
    const size_t size = (size_t)box.size;
    box.blocks_size = 3 * shared * shared + 2 * shared * size;
    box.blocks = take(d, groups * box.blocks_size, sizeof(double));
    box.pivots = take(d, groups * shared, sizeof(int));
    box.work_size = (2 * shared + size) * (size + 2);
    for (int h = 0; h < 2; h++) box.work_size = larger(box.work_size, halves[h].work_size);
    for (int h = 0; h < 2; h++) {
        box.work_size += (size_t)halves[h].size * (size_t)halves[h].size;
        box.half[h] = take(d, 1, sizeof box);
        if (!box.half[h]) continue;
        *box.half[h] = halves[h];
        order_half(shape, &box, axis, h);
    }
    return box;
}

static void lay_out_all(bl_dissection *d) {
    const bl_dissection_shape *shape = &d->shape;
    int rank = 0;
    int ranks = shape->ranks;
    d->parent = -1;
    while (rank != shape->rank) {
        const int near_ranks = (ranks + 1) / 2;
        const bool far = shape->rank >= rank + near_ranks;
        d->parent = rank;
        ranks = far ? ranks - near_ranks : near_ranks;
        rank += far ? near_ranks : 0;
    }
    d->first = strip_start(shape, rank);
    d->count = strip_start(shape, rank + 1) - d->first;
    d->bytes = 0;
    const bl_extent extent = {{d->first, 0},
                              {strip_start(shape, rank + ranks) - d->first, shape->cells[1]}};
    const bl_box root = lay_out(d, extent, rank, ranks);
    d->root = take(d, 1, sizeof root);
    if (d->root) *d->root = root;
    d->work = take(d, root.work_size + (size_t)root.size * (size_t)root.size, sizeof(double));
}

double bl_dissection_bytes(const bl_dissection_shape *shape) {
    bl_dissection d = {.shape = *shape};
    lay_out_all(&d);
    return (double)d.bytes;
}

bl_status bl_dissection_new(const bl_dissection_shape *shape, MPI_Comm comm,
                            bl_dissection **dissection, bl_error *error) {
    BL_TRY(BL_NEW(*dissection, 1, error));
    bl_dissection *d = *dissection;
    *d = (bl_dissection){.shape = *shape, .comm = comm};
    lay_out_all(d);
    d->storage = bl_alloc_pages(d->bytes, "the accelerator's factors", error);
    if (!d->storage) return BL_FAILED;
    lay_out_all(d);
    return BL_OK;
}

void bl_dissection_release(bl_dissection *d) {
    if (d) bl_release_pages(d->storage, d->bytes);
    free(d);
}
