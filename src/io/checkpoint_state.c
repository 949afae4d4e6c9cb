/* The state is the dataset f[cell along each axis][node along each axis], in C order. A rank moves
 * its block through one small buffer, a slab at a time. */
#include "io/checkpoint_parts.h"

#include "base/memory.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { SLAB_VALUES = 1 << 20 };

static const char state_name[] = "f";
static const int one_cell[BL_MAX_AXES] = BL_ONE_FOR_EACH_AXIS;

/* Steps `index` through a box in C order, `step` cells at a time. Returns false after the last. */
static bool advance(int dims, const bl_block *box, const int step[], int index[]) {
    for (int a = BL_MAX_AXES - 1; a >= 0; a--) {
        if (a >= dims) continue;
        if (step[a] < box->first[a] + box->count[a] - index[a]) {
            index[a] += step[a];
            return true;
        }
        index[a] = box->first[a];
    }
    return false;
}

/* The last axes are taken whole, so that a slab lies in the file in as few pieces as it can. */
static bl_index choose_slab(const bl_field *field, int shape[]) {
    bl_index values = bl_grid_cell_nodes(field->grid);
    for (int a = field->grid->dims - 1; a >= 0; a--) {
        const bl_index room = SLAB_VALUES / values;
        shape[a] = room < field->block.count[a] ? (int)room : field->block.count[a];
        values *= shape[a];
    }
    return values;
}

static void copy_slab(const bl_field *field, const bl_block *slab, double *buffer, bool to_buffer) {
    const int last = field->grid->dims - 1;
    const int nodes = bl_grid_cell_nodes(field->grid);
    const bl_index *along = field->cell_offset[last] + slab->first[last] - field->block.first[last];
    bl_index node[BL_MAX_CELL_NODES];
    bl_field_node_offsets(field, node);
    int index[BL_MAX_AXES];
    memcpy(index, slab->first, sizeof index);
    do {
        bl_index line = 0;
        for (int a = 0; a < last; a++)
            line += field->cell_offset[a][index[a] - field->block.first[a]];
        for (int i = 0; i < slab->count[last]; i++, buffer += nodes) {
            double *cell = field->values + line + along[i];
            if (to_buffer)
                for (int q = 0; q < nodes; q++) buffer[q] = cell[node[q]];
            else
                for (int q = 0; q < nodes; q++) cell[node[q]] = buffer[q];
        }
    } while (advance(last, slab, one_cell, index));
}

/* The shape of an array that holds `cells` along each axis. Returns its rank. */
static int array_shape(const bl_grid *grid, const int cells[], hsize_t shape[2 * BL_MAX_AXES]) {
    for (int a = 0; a < grid->dims; a++) {
        shape[a] = (hsize_t)cells[a];
        shape[grid->dims + a] = (hsize_t)grid->basis.n;
    }
    return 2 * grid->dims;
}

static hid_t whole_space(bl_h5 *h5, const bl_grid *grid) {
    int cells[BL_MAX_AXES] = {0};
    for (int a = 0; a < grid->dims; a++) cells[a] = grid->axis[a].cells;
    hsize_t shape[2 * BL_MAX_AXES];
    return bl_h5_check(h5, H5Screate_simple(array_shape(grid, cells, shape), shape, NULL));
}

typedef bl_status slab_visitor(void *context, const bl_field *field, const bl_block *slab,
                               double *buffer, bl_error *error);

static bl_status visit_slabs(const bl_field *field, slab_visitor *visit, void *context,
                             bl_error *error) {
    const bl_block *block = &field->block;
    if (bl_block_cells(block) == 0) return BL_OK;
    const int dims = field->grid->dims;
    int shape[BL_MAX_AXES] = {0};
    double *slab_buffer = NULL;
    BL_TRY(BL_NEW(slab_buffer, choose_slab(field, shape), error));
    bl_block slab = *block;
    bl_status status = BL_OK;
    do {
        for (int a = 0; a < dims; a++) {
            const int left = block->first[a] + block->count[a] - slab.first[a];
            slab.count[a] = left < shape[a] ? left : shape[a];
        }
        status = visit(context, field, &slab, slab_buffer, error);
    } while (status == BL_OK && advance(dims, block, shape, slab.first));
    free(slab_buffer);
    return status;
}

/* Writing the first value makes HDF5 place the dataset, and it goes last in the file. An early
 * allocation would put metadata after it, and so the whole state's room into the image. */
bl_file_plan bl_state_declare(bl_h5 *h5, const bl_grid *grid) {
    static const hsize_t origin[2 * BL_MAX_AXES] = {0};
    static const double zero = 0;
    const hid_t space = whole_space(h5, grid);
    const hid_t one = bl_h5_check(h5, H5Screate(H5S_SCALAR));
    const hid_t list = bl_h5_check(h5, H5Pcreate(H5P_DATASET_CREATE));
    bl_h5_check(h5, H5Pset_fill_time(list, H5D_FILL_TIME_NEVER));
    const hid_t dataset = bl_h5_check(h5, H5Dcreate2(h5->file, state_name, H5T_NATIVE_DOUBLE, space,
                                                     H5P_DEFAULT, list, H5P_DEFAULT));
    bl_h5_check(h5, H5Fflush(h5->file, H5F_SCOPE_LOCAL)); /* places all metadata */
    bl_h5_check(h5, H5Sselect_elements(space, H5S_SELECT_SET, 1, origin));
    bl_h5_check(h5, H5Dwrite(dataset, H5T_NATIVE_DOUBLE, one, space, H5P_DEFAULT, &zero));
    const bl_file_plan plan = {bl_h5_check(h5, (hid_t)H5Dget_offset(dataset)),
                               bl_h5_check(h5, H5Fget_file_image(h5->file, NULL, 0))};
    bl_h5_drop(h5, dataset);
    bl_h5_drop(h5, list);
    bl_h5_drop(h5, one);
    bl_h5_drop(h5, space);
    return plan;
}

bl_status bl_write_at(int file, int64_t at, const void *bytes, size_t size, bl_error *error) {
    for (size_t done = 0; done < size;) {
        const ssize_t written =
            pwrite(file, (const char *)bytes + done, size - done, at + (int64_t)done);
        if (written < 0 && errno == EINTR) continue;
        if (written <= 0)
            return BL_FAIL(error, BL_FAILED, "%s", strerror(written < 0 ? errno : ENOSPC));
        done += (size_t)written;
    }
    return BL_OK;
}

typedef struct {
    int file;
    int64_t state_at;
} destination;

static bl_status write_slab(void *context, const bl_field *field, const bl_block *slab,
                            double *buffer, bl_error *error) {
    const destination *to = context;
    const bl_grid *grid = field->grid;
    const int64_t cell_bytes = bl_grid_cell_nodes(grid) * (int64_t)sizeof(double);
    /* The axes from `outer` on make one piece of the file. */
    int outer = grid->dims - 1;
    int64_t piece = cell_bytes * slab->count[outer];
    while (outer > 0 && slab->count[outer] == grid->axis[outer].cells)
        piece *= slab->count[--outer];

    copy_slab(field, slab, buffer, true);
    const char *bytes = (const char *)buffer;
    int index[BL_MAX_AXES];
    memcpy(index, slab->first, sizeof index);
    do {
        bl_index cell = 0;
        for (int a = 0; a < grid->dims; a++) cell = cell * grid->axis[a].cells + index[a];
        BL_TRY(
            bl_write_at(to->file, to->state_at + cell * cell_bytes, bytes, (size_t)piece, error));
        bytes += piece;
    } while (advance(outer, slab, one_cell, index));
    return BL_OK;
}

bl_status bl_state_put(int file, int64_t state_at, const bl_field *field, bl_error *error) {
    return visit_slabs(field, write_slab, &(destination){file, state_at}, error);
}

typedef struct {
    bl_h5 *h5;
    hid_t dataset, space;
} source;

static bl_status read_slab(void *context, const bl_field *field, const bl_block *slab,
                           double *buffer, bl_error *error) {
    (void)error; /* it is the file's own */
    const source *from = context;
    bl_h5 *h5 = from->h5;
    hsize_t start[2 * BL_MAX_AXES] = {0};
    hsize_t shape[2 * BL_MAX_AXES];
    for (int a = 0; a < field->grid->dims; a++) start[a] = (hsize_t)slab->first[a];
    const int rank = array_shape(field->grid, slab->count, shape);
    const hid_t memory = bl_h5_check(h5, H5Screate_simple(rank, shape, NULL));
    bl_h5_check(h5, H5Sselect_hyperslab(from->space, H5S_SELECT_SET, start, NULL, shape, NULL));
    bl_h5_check(
        h5, H5Dread(from->dataset, H5T_NATIVE_DOUBLE, memory, from->space, H5P_DEFAULT, buffer));
    bl_h5_drop(h5, memory);
    copy_slab(field, slab, buffer, false);
    return h5->status;
}

void bl_state_get(bl_h5 *h5, bl_field *field) {
    if (h5->status != BL_OK) return;
    const hid_t dataset = bl_h5_check(h5, H5Dopen2(h5->file, state_name, H5P_DEFAULT));
    const hid_t stored = bl_h5_check(h5, H5Dget_space(dataset));
    const hid_t expected = whole_space(h5, field->grid);
    if (bl_h5_require(h5, H5Sextent_equal(stored, expected) > 0,
                      "the shape of '%s' is not the grid's", state_name))
        h5->status = visit_slabs(field, read_slab, &(source){h5, dataset, stored}, h5->error);
    bl_h5_drop(h5, expected);
    bl_h5_drop(h5, stored);
    bl_h5_drop(h5, dataset);
}
