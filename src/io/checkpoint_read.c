/* Reading a checkpoint. No HDF5 call here is collective, so damage that one rank alone meets cannot
 * leave another waiting. */
#include "io/checkpoint_parts.h"

#include "base/collective.h"
#include "base/memory.h"

#include <errno.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

/* Opening a pipe would block. */
static bl_status check_readable(const char *path, bl_error *error) {
    struct stat found;
    const bool readable = stat(path, &found) == 0 && access(path, R_OK) == 0;
    if (readable && S_ISREG(found.st_mode)) return BL_OK;
    return BL_FAIL(error, BL_BAD_INPUT, "cannot read the checkpoint '%s': %s", path,
                   readable ? "it is not a regular file" : strerror(errno));
}

/* Puts the path before the cause. */
static bl_status explain(bl_status status, const char *path, bool damaged, bl_error *error) {
    if (status == BL_BAD_INPUT && damaged)
        bl_error_prefix(error, "the checkpoint '%s' is damaged: ", path);
    else if (status != BL_OK)
        bl_error_prefix(error, "cannot read the checkpoint '%s': ", path);
    return status;
}

static bl_status read_record(const char *path, bl_checkpoint *checkpoint, bool *newer,
                             bl_error *error) {
    BL_TRY(check_readable(path, error));
    bl_status status = BL_OK;
    H5E_BEGIN_TRY {
        bl_h5 h5 = bl_h5_open(path, error);
        bl_record_get(&h5, checkpoint, newer);
        status = bl_h5_close(&h5);
    }
    H5E_END_TRY
    return explain(status, path, !*newer, error);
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
                             bool *newer, bl_error *error) {
    *checkpoint = (bl_checkpoint){0};
    bool is_newer = false;
    const bl_status status =
        bl_rank(comm) == 0 ? read_record(path, checkpoint, &is_newer, error) : BL_OK;
    MPI_Bcast(&is_newer, 1, MPI_C_BOOL, 0, comm);
    if (newer) *newer = is_newer;
    BL_TRY(bl_agree(comm, status, error));
    MPI_Bcast(&checkpoint->counters, sizeof checkpoint->counters, MPI_BYTE, 0, comm);
    MPI_Bcast(&checkpoint->checksum, 1, MPI_UINT64_T, 0, comm);
    BL_TRY(share_text(comm, &checkpoint->deck_text, error));
    return share_text(comm, &checkpoint->table_text, error);
}

static bl_status read_block(const char *path, bl_field *field, bl_error *error) {
    BL_TRY(check_readable(path, error));
    bl_status status = BL_OK;
    bool same_grid = false;
    H5E_BEGIN_TRY {
        bl_h5 h5 = bl_h5_open(path, error);
        bl_record_match_grid(&h5, field->grid);
        same_grid = h5.status == BL_OK;
        bl_state_get(&h5, field);
        status = bl_h5_close(&h5);
    }
    H5E_END_TRY
    return explain(status, path, same_grid, error);
}

bl_status bl_checkpoint_read_state(const char *path, const bl_checkpoint *checkpoint,
                                   bl_field *field, bl_error *error) {
    BL_TRY(bl_agree(field->comm, read_block(path, field, error), error));
    if (bl_field_checksum(field) == checkpoint->checksum) return BL_OK;
    bl_error_set(error, "the state does not match its checksum");
    return explain(BL_BAD_INPUT, path, true, error);
}

void bl_checkpoint_clear(bl_checkpoint *checkpoint) {
    free((char *)checkpoint->deck_text);
    free((char *)checkpoint->table_text);
    free((char *)checkpoint->history);
    bl_frame_clear(&checkpoint->products);
    *checkpoint = (bl_checkpoint){0};
}
