/* Reading a checkpoint. Rank 0 alone calls HDF5, so damage cannot leave another rank waiting. */
#include "io/checkpoint_parts.h"

#include "base/collective.h"
#include "base/memory.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>
#include <xxhash.h>

/* Puts the path before the cause. */
static bl_status explain(bl_status status, const char *path, bool damaged, bl_error *error) {
    if (status == BL_BAD_INPUT && damaged)
        bl_error_prefix(error, "the checkpoint '%s' is damaged: ", path);
    else if (status != BL_OK)
        bl_error_prefix(error, "cannot read the checkpoint '%s': ", path);
    return status;
}

/* Without O_NONBLOCK, opening a pipe would wait for a writer. */
static bl_status open_file(const char *path, int *file, bl_error *error) {
    *file = open(path, O_RDONLY | O_NONBLOCK | O_CLOEXEC);
    struct stat found;
    const int cause = *file >= 0 && fstat(*file, &found) == 0 ? 0 : errno;
    if (*file >= 0 && cause == 0 && S_ISREG(found.st_mode)) return BL_OK;
    if (*file >= 0) close(*file);
    *file = -1;
    return BL_FAIL(error, bl_is_disk_fault(cause) ? BL_FAILED : BL_BAD_INPUT, "%s",
                   cause ? strerror(cause) : "it is not a regular file");
}

static bl_status check_readable(const char *path, bl_error *error) {
    int file = -1;
    const bl_status status = open_file(path, &file, error);
    if (file >= 0) close(file);
    return explain(status, path, false, error);
}

static bl_status read_record(const char *path, bl_checkpoint *checkpoint, bool *damaged,
                             bl_error *error) {
    BL_TRY(check_readable(path, error));
    bl_status status = BL_OK;
    H5E_BEGIN_TRY {
        bl_h5 h5 = bl_h5_open(path, error);
        bl_record_get(&h5, checkpoint);
        status = bl_h5_close(&h5);
    }
    H5E_END_TRY
    *damaged = status == BL_BAD_INPUT && checkpoint->version <= BL_CHECKPOINT_VERSION;
    return explain(status, path, *damaged, error);
}

/* Rank 0's text, which may be NULL. */
static bl_status share_text(MPI_Comm comm, const char **text, bl_error *error) {
    int size = *text ? (int)strnlen(*text, INT_MAX - 1) + 1 : 0;
    MPI_Bcast(&size, 1, MPI_INT, 0, comm);
    if (size == 0) return BL_OK;
    if (!*text) *text = bl_alloc((size_t)size, 1, "a checkpoint's deck", error);
    BL_TRY(bl_agree(comm, *text ? BL_OK : BL_FAILED, error));
    MPI_Bcast((char *)*text, size, MPI_CHAR, 0, comm);
    return BL_OK;
}

bl_status bl_checkpoint_read(const char *path, MPI_Comm comm, bl_checkpoint *checkpoint,
                             bool *damaged, bl_error *error) {
    *checkpoint = (bl_checkpoint){0};
    bool is_damaged = false;
    const bl_status status =
        bl_rank(comm) == 0 ? read_record(path, checkpoint, &is_damaged, error) : BL_OK;
    MPI_Bcast(&is_damaged, 1, MPI_C_BOOL, 0, comm);
    if (damaged) *damaged = is_damaged;
    BL_TRY(bl_agree(comm, status, error));
    MPI_Bcast(&checkpoint->counters, sizeof checkpoint->counters, MPI_BYTE, 0, comm);
    MPI_Bcast(&checkpoint->checksum, 1, MPI_UINT64_T, 0, comm);
    MPI_Bcast(&checkpoint->version, 1, MPI_INT, 0, comm);
    BL_TRY(share_text(comm, &checkpoint->deck_text, error));
    return share_text(comm, &checkpoint->table_text, error);
}

bl_status bl_checkpoint_match(const char *path, const bl_deck *deck, const bl_grid *grid,
                              bl_error *error) {
    bl_status status = BL_OK;
    H5E_BEGIN_TRY {
        bl_h5 h5 = bl_h5_open(path, error);
        bl_record_match_grid(&h5, grid);
        bl_record_match_species(&h5, deck);
        status = bl_h5_close(&h5);
    }
    H5E_END_TRY
    return status;
}

/* Where this rank reads cells from: straight from the file, or through HDF5 if another program has
 * compressed the state or changed its type. */
typedef struct {
    const bl_grid *grid;
    bl_file_plan plan;
    int file; /* a descriptor, or -1 */
    bl_h5 h5;
    hid_t dataset;
    uint64_t checksum; /* of the cells read so far */
} source;

static bl_status read_cells(void *context, bl_index first, bl_index count, double *values,
                            bl_error *error) {
    source *from = context;
    const int nodes = bl_grid_cell_nodes(from->grid);
    const size_t cell_bytes = (size_t)nodes * sizeof *values;
    if (from->plan.state_at > 0) {
        BL_TRY(bl_read_at(from->file, from->plan.state_at + first * (int64_t)cell_bytes, values,
                          (size_t)count * cell_bytes, error));
    } else {
        bl_state_get(&from->h5, from->dataset, from->grid, first, count, values);
        BL_TRY(from->h5.status);
    }
    for (bl_index c = 0; c < count; c++)
        from->checksum +=
            XXH3_64bits_withSeed(values + c * nodes, cell_bytes, (uint64_t)(first + c));
    return BL_OK;
}

/* Rank 0. */
static bl_status find_state(const char *path, source *from, bool *same_grid, bl_error *error) {
    BL_TRY(open_file(path, &from->file, error));
    from->h5 = bl_h5_open(path, error);
    bl_record_match_grid(&from->h5, from->grid);
    *same_grid = from->h5.status == BL_OK;
    from->dataset = bl_state_open(&from->h5, from->grid, &from->plan.state_at);
    from->plan.size = lseek(from->file, 0, SEEK_END);
    from->plan.stripe = bl_stripe_size(from->file);
    return from->h5.status;
}

static bl_status read_stripes(const char *path, source *from, bl_field *field, bool fill,
                              bl_error *error) {
    MPI_Bcast(&from->plan, sizeof from->plan, MPI_BYTE, 0, field->comm);
    /* A rank that does not see the file leaves the reading to the others. */
    if (from->file < 0 && from->plan.state_at > 0 && bl_stripes_need_rank(&from->plan, field))
        open_file(path, &from->file, error);
    const bool reads = from->file >= 0 && lseek(from->file, 0, SEEK_END) == from->plan.size;
    const bool first = bl_rank(field->comm) == 0;
    BL_TRY(
        bl_stripes_read(field, &from->plan, first || reads ? read_cells : NULL, from, fill, error));
    MPI_Allreduce(MPI_IN_PLACE, &from->checksum, 1, MPI_UINT64_T, MPI_SUM, field->comm);
    return BL_OK;
}

static bl_status read_state(const char *path, const bl_checkpoint *checkpoint, bl_field *field,
                            bool fill, bl_error *error) {
    MPI_Comm comm = field->comm;
    source from = {.grid = field->grid,
                   .file = -1,
                   .h5 = {.file = H5I_INVALID_HID},
                   .dataset = H5I_INVALID_HID};
    bl_status status = BL_OK;
    bool same_grid = false;
    H5E_BEGIN_TRY {
        if (bl_rank(comm) == 0) status = find_state(path, &from, &same_grid, error);
        MPI_Bcast(&same_grid, 1, MPI_C_BOOL, 0, comm);
        status = bl_agree(comm, status, error);
        if (status == BL_OK) status = read_stripes(path, &from, field, fill, error);
        bl_h5_drop(&from.h5, from.dataset);
        bl_h5_close(&from.h5);
    }
    H5E_END_TRY
    if (from.file >= 0) close(from.file);
    if (status == BL_OK && from.checksum != checkpoint->checksum)
        status = BL_FAIL(error, BL_BAD_INPUT, "the state does not match its checksum");
    return explain(status, path, same_grid, error);
}

bl_status bl_checkpoint_read_state(const char *path, const bl_checkpoint *checkpoint,
                                   bl_field *field, bl_error *error) {
    return read_state(path, checkpoint, field, true, error);
}

bl_status bl_checkpoint_verify_state(const char *path, const bl_checkpoint *checkpoint,
                                     const bl_field *field, bl_error *error) {
    bl_field view = *field;
    return read_state(path, checkpoint, &view, false, error);
}

void bl_checkpoint_clear(bl_checkpoint *checkpoint) {
    free((char *)checkpoint->deck_text);
    free((char *)checkpoint->table_text);
    free((char *)checkpoint->history);
    bl_frame_clear(&checkpoint->products);
    *checkpoint = (bl_checkpoint){0};
}
