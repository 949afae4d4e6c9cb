/* The state as an HDF5 dataset: f[cell along each axis][node along each axis], in C order. */
#include "io/checkpoint_parts.h"

#include <sys/stat.h>

static const char state_name[] = "f";

/* The shape of an array that holds `cells` along each axis. Returns its rank. */
static int array_shape(const bl_grid *grid, const int cells[], hsize_t shape[2 * BL_MAX_AXES]) {
    for (int a = 0; a < grid->dims; a++) {
        shape[a] = (hsize_t)cells[a];
        shape[grid->dims + a] = (hsize_t)grid->axis[a].n;
    }
    return 2 * grid->dims;
}

static hid_t whole_space(bl_h5 *h5, const bl_grid *grid) {
    int cells[BL_MAX_AXES] = {0};
    for (int a = 0; a < grid->dims; a++) cells[a] = grid->axis[a].cells;
    hsize_t shape[2 * BL_MAX_AXES];
    return bl_h5_check(h5, H5Screate_simple(array_shape(grid, cells, shape), shape, NULL));
}

/* Lustre, GPFS and NFS give their stripe, block or transfer size as st_blksize. */
int64_t bl_stripe_size(int file) {
    enum { LEAST = 4 << 20, MOST = 64 << 20 };
    struct stat found;
    if (fstat(file, &found) != 0 || found.st_blksize <= 0) return LEAST;
    const int64_t unit = found.st_blksize;
    return unit > MOST ? MOST : (LEAST + unit - 1) / unit * unit;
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
    const bl_file_plan plan = {.state_at = bl_h5_check(h5, (hid_t)H5Dget_offset(dataset)),
                               .size = bl_h5_check(h5, H5Fget_file_image(h5->file, NULL, 0))};
    bl_h5_drop(h5, dataset);
    bl_h5_drop(h5, list);
    bl_h5_drop(h5, one);
    bl_h5_drop(h5, space);
    return plan;
}

hid_t bl_state_open(bl_h5 *h5, const bl_grid *grid, int64_t *state_at) {
    *state_at = 0;
    if (h5->status != BL_OK) return H5I_INVALID_HID;
    const hid_t dataset = bl_h5_check(h5, H5Dopen2(h5->file, state_name, H5P_DEFAULT));
    const hid_t stored = bl_h5_check(h5, H5Dget_space(dataset));
    const hid_t type = bl_h5_check(h5, H5Dget_type(dataset));
    const hid_t expected = whole_space(h5, grid);
    if (bl_h5_require(h5, H5Sextent_equal(stored, expected) > 0,
                      "the shape of '%s' is not the grid's", state_name)) {
        const haddr_t at = H5Dget_offset(dataset);
        if (at < INT64_MAX / 2 && H5Tequal(type, H5T_NATIVE_DOUBLE) > 0) *state_at = (int64_t)at;
    }
    bl_h5_drop(h5, expected);
    bl_h5_drop(h5, type);
    bl_h5_drop(h5, stored);
    return dataset;
}

/* The largest box of cells that starts at cell `first` and is consecutive in C order, of at most
 * `count` cells. Returns the number of its cells. */
static bl_index choose_box(const bl_grid *grid, bl_index first, bl_index count, hsize_t start[],
                           int cells[]) {
    bl_index size = 1;
    bool whole = true; /* along all later axes */
    for (int a = grid->dims - 1; a >= 0; first /= grid->axis[a--].cells) {
        start[a] = (hsize_t)(first % grid->axis[a].cells);
        const int room = grid->axis[a].cells - (int)start[a];
        cells[a] = !whole ? 1 : count / size < room ? (int)(count / size) : room;
        whole = whole && cells[a] == grid->axis[a].cells;
        size *= cells[a];
    }
    return size;
}

void bl_state_get(bl_h5 *h5, hid_t dataset, const bl_grid *grid, bl_index first, bl_index count,
                  double *values) {
    const hid_t stored = bl_h5_check(h5, H5Dget_space(dataset));
    for (bl_index done = 0; done < count && h5->status == BL_OK;) {
        hsize_t start[2 * BL_MAX_AXES] = {0};
        hsize_t shape[2 * BL_MAX_AXES];
        int cells[BL_MAX_AXES] = {0};
        const bl_index size = choose_box(grid, first + done, count - done, start, cells);
        const int rank = array_shape(grid, cells, shape);
        const hid_t memory = bl_h5_check(h5, H5Screate_simple(rank, shape, NULL));
        bl_h5_check(h5, H5Sselect_hyperslab(stored, H5S_SELECT_SET, start, NULL, shape, NULL));
        bl_h5_check(h5, H5Dread(dataset, H5T_NATIVE_DOUBLE, memory, stored, H5P_DEFAULT,
                                values + done * bl_grid_cell_nodes(grid)));
        bl_h5_drop(h5, memory);
        done += size;
    }
    bl_h5_drop(h5, stored);
}
