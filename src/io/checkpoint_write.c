/* Writing a checkpoint, so that no fault and no kill costs an earlier one.
 *
 * HDF5 does not survive a failed write of metadata, which it makes even on closing an unchanged
 * file: with the MPI-IO driver the other ranks wait in H5Fclose for ever, and with any driver the
 * process crashes at exit. So HDF5 never touches the disk here. Rank 0 has it lay the file out in
 * memory, all but the state's values. It writes that image, and then the ranks write the state in
 * parallel, by system calls whose failures are ordinary. */
#include "io/checkpoint_parts.h"

#include "base/collective.h"
#include "base/memory.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/statvfs.h>
#include <unistd.h>

typedef struct {
    char folder[BL_PATH_SIZE], temporary[BL_PATH_SIZE];
    int file; /* a descriptor, or -1 */
    bl_file_plan plan;
} draft;

static bl_status system_failure(int cause, bl_error *error) {
    return BL_FAIL(error, BL_FAILED, "%s", strerror(cause));
}

/* Beyond the limit the kernel sends a signal that kills by default. */
static bl_status check_size_limit(int64_t bytes, bl_error *error) {
    struct rlimit limit;
    if (getrlimit(RLIMIT_FSIZE, &limit) != 0 || (rlim_t)bytes <= limit.rlim_cur) return BL_OK;
    return BL_FAIL(error, BL_FAILED, "%s (it needs %s, and ulimit -f allows %s)", strerror(EFBIG),
                   bl_format_size((double)bytes).text, bl_format_size((double)limit.rlim_cur).text);
}

/* Where the file system cannot reserve, posix_fallocate would touch every block from one rank. */
static bl_status reserve(const draft *d, bl_error *error) {
    int cause = EINTR;
    while (cause == EINTR) cause = fallocate(d->file, 0, 0, d->plan.size) == 0 ? 0 : errno;
    if (cause == EOPNOTSUPP || cause == ENOSYS) {
        struct statvfs disk;
        const bool known = fstatvfs(d->file, &disk) == 0 && disk.f_blocks > 0;
        cause = known && (double)disk.f_bavail * (double)disk.f_frsize < (double)d->plan.size
                    ? ENOSPC
                    : 0;
    }
    if (cause == 0 && ftruncate(d->file, d->plan.size) != 0) cause = errno;
    if (cause == 0) return BL_OK;
    return BL_FAIL(error, BL_FAILED, "%s (it needs %s)", strerror(cause),
                   bl_format_size((double)d->plan.size).text);
}

/* Some file systems cannot synchronise a folder, and say so with EINVAL. */
static bl_status synchronise(int descriptor, bl_error *error) {
    return fsync(descriptor) == 0 || errno == EINVAL ? BL_OK : system_failure(errno, error);
}

static bl_status create_file(draft *d, const bl_h5_image *image, const bl_grid *grid,
                             bl_error *error) {
    BL_TRY(check_size_limit(d->plan.size, error));
    d->file = open(d->temporary, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
    if (d->file < 0) return system_failure(errno, error);
    BL_TRY(reserve(d, error));
    d->plan.stripe = bl_stripe_size(d->file);
    /* The image is padded, and its padding may reach into another rank's stripe. */
    const bool state_is_last = d->plan.state_at + bl_state_size(grid) == d->plan.size;
    const size_t wanted = (size_t)(state_is_last ? d->plan.state_at : d->plan.size);
    return bl_write_at(d->file, 0, image->bytes, wanted < image->size ? wanted : image->size,
                       error);
}

/* Rank 0. */
static bl_status write_record(draft *d, const bl_checkpoint *checkpoint, const bl_grid *grid,
                              bl_error *error) {
    bl_h5_image image;
    bl_status status = BL_OK;
    H5E_BEGIN_TRY {
        bl_h5 h5 = bl_h5_create(&image, error);
        bl_record_put(&h5, checkpoint, grid);
        d->plan = bl_state_declare(&h5, grid);
        status = bl_h5_close(&h5);
    }
    H5E_END_TRY
    if (status == BL_OK) status = create_file(d, &image, grid, error);
    free(image.bytes);
    return status;
}

/* A rank that does not see rank 0's file, as on a node's own disk, leaves the writing to others. */
static bl_status join_writers(draft *d, const bl_field *field, bl_error *error) {
    if (d->file >= 0 || !bl_stripes_need_rank(&d->plan, field)) return BL_OK;
    BL_TRY(check_size_limit(d->plan.size, error));
    d->file = open(d->temporary, O_WRONLY | O_CLOEXEC);
    if (d->file >= 0 || errno == ENOENT) return BL_OK;
    return BL_FAIL(error, BL_FAILED, "%s on rank %d", strerror(errno), bl_rank(field->comm));
}

/* The new name reaches the disk before any older file is removed. */
static bl_status publish(const draft *d, const char *path, bl_error *error) {
    const int folder = open(d->folder, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (folder < 0) return system_failure(errno, error);
    const bl_status status =
        rename(d->temporary, path) == 0 ? synchronise(folder, error) : system_failure(errno, error);
    close(folder);
    return status;
}

static bl_status write_draft(draft *d, const char *path, const bl_checkpoint *checkpoint,
                             const bl_field *field, bl_error *error) {
    MPI_Comm comm = field->comm;
    const bool first = bl_rank(comm) == 0;
    BL_TRY(bl_path(d->temporary, error, "%s" BL_HALF_WRITTEN, path));
    const char *slash = strrchr(path, '/');
    BL_TRY(bl_path(d->folder, error, "%.*s.", slash ? (int)(slash + 1 - path) : 0, path));
    if (first) unlink(d->temporary);
    BL_TRY(bl_agree(comm, first ? write_record(d, checkpoint, field->grid, error) : BL_OK, error));
    MPI_Bcast(&d->plan, sizeof d->plan, MPI_BYTE, 0, comm);
    BL_TRY(bl_agree(comm, join_writers(d, field, error), error));
    BL_TRY(bl_stripes_write(field, &d->plan, d->file, error));
    BL_TRY(bl_agree(comm, d->file >= 0 ? synchronise(d->file, error) : BL_OK, error));
    return bl_agree(comm, first ? publish(d, path, error) : BL_OK, error);
}

static bl_status explain(const char *path, bl_error *error) {
    bl_error_prefix(error, "cannot write the checkpoint '%s': ", path);
    return BL_FAILED;
}

bl_status bl_checkpoint_write_file(const char *path, const bl_checkpoint *checkpoint,
                                   const bl_field *field, bl_error *error) {
    bl_checkpoint record = *checkpoint;
    record.checksum = bl_field_checksum(field);
    draft d = {.file = -1};
    const bl_status status = write_draft(&d, path, &record, field, error);
    if (d.file >= 0) close(d.file);
    if (status == BL_OK) return BL_OK;
    if (bl_rank(field->comm) == 0 && d.file >= 0) unlink(d.temporary);
    return explain(path, error);
}

bl_status bl_checkpoint_write(const char *directory, int keep, const bl_checkpoint *checkpoint,
                              const bl_field *field, char path[BL_PATH_SIZE], bl_error *error) {
    const int64_t steps = checkpoint->counters.steps;
    if (bl_folder_path(directory, steps, path, error) != BL_OK) return BL_FAILED;
    const bool first = bl_rank(field->comm) == 0;
    const bl_status status = first ? bl_folder_prepare(directory, path, error) : BL_OK;
    if (bl_agree(field->comm, status, error) != BL_OK) return explain(path, error);
    BL_TRY(bl_checkpoint_write_file(path, checkpoint, field, error));
    if (first) bl_folder_prune(directory, steps, keep);
    return BL_OK;
}
