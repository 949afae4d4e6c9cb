#include "library/blocks.h"

#include "base/collective.h"
#include "base/memory.h"

#include <math.h>
#include <stdlib.h>

/* Counts of cells are exact in a double below this. */
static const double most_cells = 0x1p53;
enum { MOST_CELLS_AN_AXIS = 1 << 28 };

bl_status bl_check_cells(const char *member, const char *axis, int cells, bl_error *error) {
    if (cells >= 1 && cells <= MOST_CELLS_AN_AXIS) return BL_OK;
    return BL_FAIL(error, BL_BAD_INPUT, "%s, along %s, is %d, not 1 to %d", member, axis, cells,
                   MOST_CELLS_AN_AXIS);
}

bl_status bl_check_rising(const char *member, const bl_space_axis *axis, int count,
                          const double x[], bl_error *error) {
    if (!x) return BL_FAIL(error, BL_BAD_INPUT, "%s, along %s, is NULL", member, axis->name);
    for (int i = 0; i < count; i++) {
        if (!isfinite(x[i]) || x[i] < axis->lowest || x[i] > axis->highest)
            return BL_FAIL(error, BL_BAD_INPUT, "%s[%d] is %.17g, but %s is finite and in [%g, %g]",
                           member, i, x[i], axis->name, axis->lowest, axis->highest);
        if (i > 0 && x[i] <= x[i - 1])
            return BL_FAIL(error, BL_BAD_INPUT,
                           "%s must rise, but %s[%d] is %g after %g; a negative stride reads an "
                           "array backwards",
                           axis->name, member, i, x[i], x[i - 1]);
    }
    return BL_OK;
}

bl_status bl_check_range(const char *axis, int cells, int first, int count, bl_error *error) {
    if (first >= 0 && count >= 0 && count <= cells - first) return BL_OK;
    return BL_FAIL(error, BL_BAD_INPUT,
                   "a block of %d cells from cell %d is not within the %d cells along %s", count,
                   first, cells, axis);
}

bl_status bl_check_same(uint64_t hash, const char *what, MPI_Comm comm, bl_error *error) {
    uint64_t first_hash = hash;
    MPI_Bcast(&first_hash, 1, MPI_UINT64_T, 0, comm);
    bl_status status = BL_OK;
    if (hash != first_hash)
        status = BL_FAIL(error, BL_BAD_INPUT,
                         "the %s of rank %d are not those of rank 0; each rank gives them for the "
                         "whole grid",
                         what, bl_rank(comm));
    return bl_agree(comm, status, error);
}

static double product_of(int dims, const int count[]) {
    double product = 1;
    for (int a = 0; a < dims; a++) product *= count[a];
    return product;
}

static bool overlap(const bl_block *x, const bl_block *y) {
    for (int a = 0; a < BL_MAX_AXES; a++)
        if (x->first[a] >= y->first[a] + y->count[a] || y->first[a] >= x->first[a] + x->count[a])
            return false;
    return bl_block_cells(x) > 0 && bl_block_cells(y) > 0;
}

/* Blocks within the grid tile it if no two overlap and their cells add up. */
bl_status bl_check_tiling(int dims, const int cells[], const bl_block *mine, MPI_Comm comm,
                          bl_error *error) {
    const double all = product_of(dims, cells);
    if (all >= most_cells)
        return BL_FAIL(error, BL_BAD_INPUT, "a grid of %g cells is too large", all);
    const int rank = bl_rank(comm);
    bl_block *blocks = NULL;
    bl_status status = bl_agree(comm, BL_NEW(blocks, bl_ranks(comm), error), error);
    if (!blocks) return BL_FAILED;
    if (status == BL_OK)
        MPI_Allgather(mine, sizeof *mine, MPI_BYTE, blocks, sizeof *mine, MPI_BYTE, comm);
    double covered = 0;
    for (int other = 0; other < bl_ranks(comm) && status == BL_OK; other++) {
        covered += product_of(dims, blocks[other].count);
        if (other != rank && overlap(mine, &blocks[other]))
            status = BL_FAIL(error, BL_BAD_INPUT,
                             "the blocks of ranks %d and %d overlap; leave ghost cells out", rank,
                             other);
    }
    free(blocks);
    BL_TRY(bl_agree(comm, status, error));
    if (covered == all) return BL_OK;
    return BL_FAIL(error, BL_BAD_INPUT, "the ranks' blocks cover %.0f of the grid's %.0f cells",
                   covered, all);
}

bl_status bl_resolve_strides(int rank, const int extent[], const char *const name[],
                             const int64_t given[], bl_index stride[], bl_error *error) {
    bool dense = true;
    for (int k = 0; k < rank; k++) dense = dense && given[k] == 0;
    const bool empty = product_of(rank, extent) == 0;
    bl_index size = 1;
    for (int k = rank - 1; k >= 0; k--) {
        const bool varies = !empty && extent[k] > 1;
        stride[k] = dense || !varies ? size : given[k];
        if (varies && (stride[k] == 0 || fabs((double)stride[k]) * extent[k] > 0x1p57))
            return BL_FAIL(error, BL_BAD_INPUT, "%s is %lld, for %d entries", name[k],
                           (long long)stride[k], extent[k]);
        size *= extent[k];
    }
    return BL_OK;
}
