/* Writing a checkpoint, so that no fault and no kill costs an earlier one.
 *
 * If HDF5 fails to write metadata, it leaves ranks waiting in H5Fclose and crashes at exit; and
 * MPI-IO can hang when one rank alone fails to open a file. So rank 0 builds all of the metadata in
 * memory and writes it with system calls, reserving the room for the state, and every rank tries
 * opening the file. Parallel HDF5 then only puts values into space that the file already owns. */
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

enum { LONGEST_MPI_PATH = 200 };

typedef struct {
    MPI_Comm comm;
    char temporary[BL_PATH_SIZE];
    int file, folder; /* descriptors, or -1 */
    int64_t bytes;    /* of the finished file */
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
    while (cause == EINTR) cause = fallocate(d->file, 0, 0, d->bytes) == 0 ? 0 : errno;
    if (cause == EOPNOTSUPP || cause == ENOSYS) {
        struct statvfs disk;
        const bool known = fstatvfs(d->file, &disk) == 0 && disk.f_blocks > 0;
        cause =
            known && (double)disk.f_bavail * (double)disk.f_frsize < (double)d->bytes ? ENOSPC : 0;
    }
    if (cause == 0 && ftruncate(d->file, d->bytes) != 0) cause = errno;
    if (cause == 0) return BL_OK;
    return BL_FAIL(error, BL_FAILED, "%s (it needs %s)", strerror(cause),
                   bl_format_size((double)d->bytes).text);
}

/* Some file systems cannot synchronise a folder, and say so with EINVAL. */
static bl_status synchronise(int descriptor, bl_error *error) {
    return fsync(descriptor) == 0 || errno == EINVAL ? BL_OK : system_failure(errno, error);
}

static bl_status create_file(draft *d, const char *image, size_t size, bl_error *error) {
    BL_TRY(check_size_limit(d->bytes, error));
    d->file = open(d->temporary, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
    if (d->file < 0) return system_failure(errno, error);
    BL_TRY(reserve(d, error));
    for (size_t done = 0; done < size;) {
        const ssize_t written = write(d->file, image + done, size - done);
        if (written < 0 && errno != EINTR) return system_failure(errno, error);
        if (written > 0) done += (size_t)written;
    }
    return synchronise(d->file, error); /* so that ranks on other nodes see it */
}

/* Rank 0. */
static bl_status write_record(draft *d, const bl_checkpoint *checkpoint, const bl_grid *grid,
                              bl_error *error) {
    bl_h5_image image;
    bl_h5 h5 = bl_h5_create(&image, error);
    bl_record_put(&h5, checkpoint, grid);
    d->bytes = bl_state_declare(&h5, grid);
    bl_status status = bl_h5_close(&h5);
    const size_t size = image.size < (size_t)d->bytes ? image.size : (size_t)d->bytes;
    if (status == BL_OK) status = create_file(d, image.bytes, size, error);
    free(image.bytes);
    return status;
}

static bl_status join(draft *d, const char *directory, bl_error *error) {
    char folder[BL_PATH_SIZE];
    BL_TRY(check_size_limit(d->bytes, error));
    BL_TRY(bl_path(folder, error, "%s/" BL_CHECKPOINT_FOLDER, directory));
    d->folder = open(folder, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (d->folder >= 0 && d->file < 0) d->file = open(d->temporary, O_WRONLY | O_CLOEXEC);
    if (d->folder >= 0 && d->file >= 0) return BL_OK;
    return BL_FAIL(error, BL_FAILED, "%s on rank %d; all ranks must share the output directory",
                   strerror(errno), bl_rank(d->comm));
}

/* Open MPI 4.1 overruns a buffer on a long path, and ROMIO takes all before a colon for the name of
 * a file system. Such a file is reached through its folder's descriptor. */
static const char *name_for_mpi(const draft *d, char alias[BL_PATH_SIZE]) {
    if (strlen(d->temporary) <= LONGEST_MPI_PATH && !strchr(d->temporary, ':')) return d->temporary;
    snprintf(alias, BL_PATH_SIZE, "/proc/self/fd/%d%s", d->folder, strrchr(d->temporary, '/'));
    return alias;
}

static bl_status write_state(const draft *d, const bl_field *field, bl_error *error) {
    char alias[BL_PATH_SIZE];
    bl_h5 h5 = bl_h5_open_to_write(name_for_mpi(d, alias), d->comm, error);
    bl_state_put(&h5, field);
    BL_TRY(bl_h5_close(&h5));
    return synchronise(d->file, error);
}

static bl_status publish(const draft *d, const char *path, bl_error *error) {
    if (rename(d->temporary, path) != 0) return system_failure(errno, error);
    return synchronise(d->folder, error);
}

static bl_status write_draft(draft *d, const char *directory, const bl_checkpoint *checkpoint,
                             const bl_field *field, const char *path, bl_error *error) {
    const bool first = bl_rank(d->comm) == 0;
    bl_status status = first ? bl_folder_prepare(directory, path, d->temporary, error) : BL_OK;
    if (first && status == BL_OK) status = write_record(d, checkpoint, field->grid, error);
    BL_TRY(bl_agree(d->comm, status, error));
    MPI_Bcast(d->temporary, BL_PATH_SIZE, MPI_CHAR, 0, d->comm);
    MPI_Bcast(&d->bytes, 1, MPI_INT64_T, 0, d->comm);
    BL_TRY(bl_agree(d->comm, join(d, directory, error), error));
    BL_TRY(bl_agree(d->comm, write_state(d, field, error), error));
    return bl_agree(d->comm, first ? publish(d, path, error) : BL_OK, error);
}

bl_status bl_checkpoint_write(const char *directory, int keep, const bl_checkpoint *checkpoint,
                              const bl_field *field, char path[BL_PATH_SIZE], bl_error *error) {
    if (bl_folder_path(directory, checkpoint->counters.steps, path, error) != BL_OK)
        return BL_FAILED;
    bl_checkpoint record = *checkpoint;
    record.checksum = bl_field_checksum(field);
    draft d = {.comm = field->comm, .file = -1, .folder = -1};
    bl_status status = BL_OK;
    H5E_BEGIN_TRY
    status = write_draft(&d, directory, &record, field, path, error);
    H5E_END_TRY
    const bool first = bl_rank(field->comm) == 0;
    if (first && d.file >= 0 && status != BL_OK) unlink(d.temporary);
    if (d.file >= 0) close(d.file);
    if (d.folder >= 0) close(d.folder);
    if (status != BL_OK) {
        bl_error_prefix(error, "cannot write the checkpoint '%s': ", path);
        return BL_FAILED;
    }
    if (first) bl_folder_prune(directory, checkpoint->counters.steps, keep);
    return BL_OK;
}
