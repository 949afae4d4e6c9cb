#include "library/layout.h"

#include "base/collective.h"
#include "base/memory.h"
#include "geometry/geometry.h"
#include "library/call.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <xxhash.h>

_Static_assert(BL_MAX_AXES >= sizeof((bl_layout){0}).cells / sizeof(int), "see boltzlens.h");

/* Counts of cells are exact in a double below this. */
static const double most_cells = 0x1p53;
enum { MOST_CELLS_AN_AXIS = 1 << 28 };

static bl_status find_space(const char *name, const bl_space **space, bl_error *error) {
    char names[BL_NAME_SIZE * 4] = "";
    for (const bl_space *const *known = bl_geometry_spaces(); *known; known++) {
        *space = *known;
        if (name && strcmp(name, (*known)->name) == 0) return BL_OK;
        const size_t used = strlen(names);
        snprintf(names + used, sizeof names - used, "%s%s", used ? ", " : "", (*known)->name);
    }
    return BL_FAIL(error, BL_BAD_INPUT, "layout->geometry is '%.80s', not one of %s",
                   name ? name : "(NULL)", names);
}

static bl_status check_axis(const bl_layout *layout, int a, const bl_space_axis *axis,
                            bl_error *error) {
    const int cells = layout->cells[a];
    const double *edges = layout->edges[a];
    if (cells < 1 || cells > MOST_CELLS_AN_AXIS)
        return BL_FAIL(error, BL_BAD_INPUT, "layout->cells[%d], along %s, is %d, not 1 to %d", a,
                       axis->name, cells, MOST_CELLS_AN_AXIS);
    if (!edges)
        return BL_FAIL(error, BL_BAD_INPUT, "layout->edges[%d], along %s, is NULL", a, axis->name);
    for (int i = 0; i <= cells; i++) {
        if (!isfinite(edges[i]) || edges[i] < axis->lowest || edges[i] > axis->highest)
            return BL_FAIL(error, BL_BAD_INPUT,
                           "layout->edges[%d][%d] is %.17g, but %s is finite and in [%.17g, %.17g]",
                           a, i, edges[i], axis->name, axis->lowest, axis->highest);
        if (i > 0 && edges[i] <= edges[i - 1])
            return BL_FAIL(error, BL_BAD_INPUT,
                           "the edges along %s must rise, but layout->edges[%d][%d] is %g after %g",
                           axis->name, a, i, edges[i], edges[i - 1]);
    }
    const int first = layout->first[a];
    const int count = layout->count[a];
    if (first < 0 || count < 0 || count > cells - first)
        return BL_FAIL(error, BL_BAD_INPUT,
                       "a block of %d cells from cell %d is not within the %d cells along %s",
                       count, first, cells, axis->name);
    return BL_OK;
}

static double product_of(int dims, const int count[]) {
    double product = 1;
    for (int a = 0; a < dims; a++) product *= count[a];
    return product;
}

static bl_status check_alone(const bl_layout *layout, const bl_space **space, bl_error *error) {
    BL_TRY(BL_REQUIRE(layout, error));
    BL_TRY(find_space(layout->geometry, space, error));
    if (layout->degree < 0 || layout->degree > BL_MAX_DEGREE)
        return BL_FAIL(error, BL_BAD_INPUT, "layout->degree is %d, not 0 to %d", layout->degree,
                       BL_MAX_DEGREE);
    for (int a = 0; a < (*space)->dims; a++)
        BL_TRY(check_axis(layout, a, &(*space)->axis[a], error));
    const double cells = product_of((*space)->dims, layout->cells);
    if (cells < most_cells) return BL_OK;
    return BL_FAIL(error, BL_BAD_INPUT, "a grid of %g cells is too large", cells);
}

static bl_status check_same_grid(const bl_layout *layout, int dims, MPI_Comm comm,
                                 bl_error *error) {
    uint64_t hash =
        XXH3_64bits_withSeed(layout->geometry, strlen(layout->geometry), (uint64_t)layout->degree);
    for (int a = 0; a < dims; a++)
        hash = XXH3_64bits_withSeed(layout->edges[a],
                                    ((size_t)layout->cells[a] + 1) * sizeof(double), hash);
    uint64_t first_hash = hash;
    MPI_Bcast(&first_hash, 1, MPI_UINT64_T, 0, comm);
    if (hash == first_hash) return BL_OK;
    return BL_FAIL(error, BL_BAD_INPUT,
                   "the geometry, degree, cells or edges of rank %d are not those of rank 0; "
                   "each rank describes the whole grid",
                   bl_rank(comm));
}

static bl_block block_of(const bl_layout *layout, int dims) {
    bl_block block = {.count = BL_ONE_FOR_EACH_AXIS};
    memcpy(block.first, layout->first, (size_t)dims * sizeof(int));
    memcpy(block.count, layout->count, (size_t)dims * sizeof(int));
    return block;
}

static bool overlap(const bl_block *x, const bl_block *y) {
    for (int a = 0; a < BL_MAX_AXES; a++)
        if (x->first[a] >= y->first[a] + y->count[a] || y->first[a] >= x->first[a] + x->count[a])
            return false;
    return bl_block_cells(x) > 0 && bl_block_cells(y) > 0;
}

/* Blocks within the grid tile it if no two overlap and their cells add up. */
static bl_status check_tiling(const bl_layout *layout, int dims, MPI_Comm comm, bl_error *error) {
    const int rank = bl_rank(comm);
    const bl_block mine = block_of(layout, dims);
    bl_block *blocks = NULL;
    bl_status status = bl_agree(comm, BL_NEW(blocks, bl_ranks(comm), error), error);
    if (!blocks) return BL_FAILED;
    if (status == BL_OK)
        MPI_Allgather(&mine, sizeof mine, MPI_BYTE, blocks, sizeof mine, MPI_BYTE, comm);
    double covered = 0;
    for (int other = 0; other < bl_ranks(comm) && status == BL_OK; other++) {
        covered += product_of(dims, blocks[other].count);
        if (other != rank && overlap(&mine, &blocks[other]))
            status = BL_FAIL(error, BL_BAD_INPUT,
                             "the blocks of ranks %d and %d overlap; leave ghost cells out", rank,
                             other);
    }
    free(blocks);
    BL_TRY(bl_agree(comm, status, error));
    const double cells = product_of(dims, layout->cells);
    if (covered == cells) return BL_OK;
    return BL_FAIL(error, BL_BAD_INPUT, "the ranks' blocks cover %.0f of the grid's %.0f cells",
                   covered, cells);
}

bl_status bl_layout_check(const bl_layout *layout, MPI_Comm comm, const bl_space **space,
                          bl_error *error) {
    const bl_status status = check_alone(layout, space, error);
    BL_TRY(bl_agree_naming_rank(comm, status, error));
    BL_TRY(status);
    BL_TRY(bl_agree(comm, check_same_grid(layout, (*space)->dims, comm, error), error));
    return check_tiling(layout, (*space)->dims, comm, error);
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

bl_status bl_layout_field(const bl_layout *layout, const bl_grid *grid, MPI_Comm comm,
                          bl_field *field, bl_error *error) {
    static const char *const names[2][BL_MAX_AXES] = {
        {"cell_stride[0]", "cell_stride[1]", "cell_stride[2]", "cell_stride[3]"},
        {"node_stride[0]", "node_stride[1]", "node_stride[2]", "node_stride[3]"}};
    const int dims = grid->dims;
    *field = (bl_field){.grid = grid, .comm = comm, .block = block_of(layout, dims)};
    int extent[2 * BL_MAX_AXES] = {0};
    int64_t given[2 * BL_MAX_AXES] = {0};
    const char *name[2 * BL_MAX_AXES] = {0};
    for (int k = 0; k < 2 * dims; k++) {
        const int a = k % dims;
        extent[k] = k < dims ? layout->count[a] : grid->basis.n;
        given[k] = k < dims ? layout->cell_stride[a] : layout->node_stride[a];
        name[k] = names[k / dims][a];
    }
    bl_index stride[2 * BL_MAX_AXES] = {0};
    BL_TRY(bl_resolve_strides(2 * dims, extent, name, given, stride, error));
    return bl_field_set_strides(field, stride, stride + dims, error);
}
