#include "base/file.h"

#include "base/memory.h"

#include <errno.h>
#include <fcntl.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

bl_status bl_path(char path[BL_PATH_SIZE], bl_error *error, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    const int length = vsnprintf(path, BL_PATH_SIZE, format, arguments);
    va_end(arguments);
    if (length < 0 || length >= BL_PATH_SIZE)
        return BL_FAIL(error, BL_BAD_INPUT, "the path '%.60s...' is longer than %d bytes", path,
                       BL_PATH_SIZE - 1);
    return BL_OK;
}

bl_status bl_make_directory(const char *path, bl_error *error) {
    char partial[BL_PATH_SIZE];
    BL_TRY(bl_path(partial, error, "%s/", path));
    for (char *slash = strchr(partial + 1, '/'); slash; slash = strchr(slash + 1, '/')) {
        *slash = '\0';
        const int cause = mkdir(partial, 0777) == 0 ? 0 : errno;
        struct stat found;
        if (cause != 0 && (stat(partial, &found) != 0 || !S_ISDIR(found.st_mode)))
            return BL_FAIL(error, BL_FAILED, "cannot create the directory '%s': %s", partial,
                           strerror(cause));
        *slash = '/';
    }
    return BL_OK;
}

/* Reads in growing pieces, since a pipe has no size. */
static bl_status read_stream(FILE *file, const char *path, size_t limit, char **bytes, size_t *size,
                             bl_error *error) {
    for (size_t capacity = 4096;; capacity *= 2) {
        char *grown = realloc(*bytes, capacity + 1);
        if (!grown) return BL_FAIL(error, BL_FAILED, "out of memory reading '%s'", path);
        *bytes = grown;
        *size += fread(grown + *size, 1, capacity - *size, file);
        grown[*size] = '\0';
        if (ferror(file))
            return BL_FAIL(error, BL_BAD_INPUT, "cannot read '%s': %s", path, strerror(errno));
        if (*size > limit)
            return BL_FAIL(error, BL_BAD_INPUT, "'%s' is larger than the limit of %s", path,
                           bl_format_size((double)limit).text);
        if (*size < capacity) return BL_OK;
    }
}

bl_status bl_read_file(const char *path, size_t limit, char **bytes, size_t *size,
                       bl_error *error) {
    *bytes = NULL;
    *size = 0;
    FILE *file = fopen(path, "rbe");
    if (!file) return BL_FAIL(error, BL_BAD_INPUT, "cannot read '%s': %s", path, strerror(errno));
    const bl_status status = read_stream(file, path, limit, bytes, size, error);
    fclose(file);
    if (status != BL_OK) {
        free(*bytes);
        *bytes = NULL;
    }
    return status;
}

bl_status bl_read_start(const char *folder, const char *name, size_t most, char **bytes,
                        size_t *size, bl_error *error) {
    *bytes = NULL;
    *size = 0;
    char path[BL_PATH_SIZE];
    BL_TRY(bl_path(path, error, "%s%s%s", folder ? folder : "", folder ? "/" : "", name));
    const int file = open(path, O_RDONLY | O_NONBLOCK | O_CLOEXEC);
    if (file < 0 && (errno == ENOENT || errno == ENOTDIR)) return BL_OK;
    struct stat found;
    bl_status status = BL_OK;
    if (file < 0 || fstat(file, &found) != 0) {
        status = BL_FAIL(error, BL_FAILED, "%s", strerror(errno));
    } else if (S_ISREG(found.st_mode)) {
        *size = (size_t)found.st_size < most ? (size_t)found.st_size : most;
        *bytes = bl_alloc(*size + 1, 1, "a file's content", error);
        status = *bytes ? bl_read_at(file, 0, *bytes, *size, error) : BL_FAILED;
    }
    if (file >= 0) close(file);
    if (status == BL_OK) return BL_OK;
    free(*bytes);
    *bytes = NULL;
    bl_error_prefix(error, "cannot read '%s': ", path);
    return BL_FAILED;
}

/* Some file systems cannot synchronise a folder, and say so with EINVAL. */
bl_status bl_sync(const char *path, bl_sync_extent extent, bl_error *error) {
    const int file = open(path, O_RDONLY | O_NONBLOCK | O_CLOEXEC);
    if (file < 0 && !bl_is_disk_fault(errno)) return BL_OK;
    const bool done = file >= 0 && (extent == BL_SYNC_FILE ? fsync(file) : syncfs(file)) == 0;
    const int cause = errno;
    if (file >= 0) close(file);
    if (done || cause == EINVAL) return BL_OK;
    return BL_FAIL(error, BL_FAILED, "cannot flush '%s' to the disk: %s", path, strerror(cause));
}

bl_status bl_replace_file(const char *path, const void *bytes, size_t size, bool durable,
                          bl_error *error) {
    char temporary[BL_PATH_SIZE];
    BL_TRY(bl_path(temporary, error, "%s.tmp", path));
    FILE *file = fopen(temporary, "wbe");
    if (!file) return BL_FAIL(error, BL_FAILED, "cannot write '%s': %s", path, strerror(errno));
    const bool written = fwrite(bytes, 1, size, file) == size && fflush(file) == 0 &&
                         (!durable || fsync(fileno(file)) == 0 || errno == EINVAL);
    int cause = written ? 0 : errno;
    if (fclose(file) != 0 && cause == 0) cause = errno;
    if (cause == 0 && rename(temporary, path) != 0) cause = errno;
    if (cause == 0) return BL_OK;
    remove(temporary);
    return BL_FAIL(error, BL_FAILED, "cannot write '%s': %s", path, strerror(cause));
}

bl_status bl_write_file(const char *path, const void *bytes, size_t size, bl_error *error) {
    return bl_replace_file(path, bytes, size, false, error);
}

bl_status bl_append_file(const char *path, const char *text, bl_error *error) {
    struct stat before = {0};
    const bool sized = stat(path, &before) == 0 || errno == ENOENT;
    FILE *file = sized ? fopen(path, "ae") : NULL;
    const bool written = file && fputs(text, file) >= 0;
    if (file && fclose(file) == 0 && written) return BL_OK;
    const int cause = errno;
    const bool whole = !file || truncate(path, before.st_size) == 0;
    return BL_FAIL(error, BL_FAILED, "cannot write '%s'%s: %s", path,
                   whole ? "" : ", whose last line may be cut short", strerror(cause));
}

bl_status bl_remove_file(const char *folder, const char *name, bl_error *error) {
    static const char *const endings[] = {".tmp", ""};
    for (int e = 0; e < 2; e++) {
        char path[BL_PATH_SIZE];
        BL_TRY(bl_path(path, error, "%s/%s%s", folder, name, endings[e]));
        if (unlink(path) != 0 && errno != ENOENT && errno != ENOTDIR)
            return BL_FAIL(error, BL_FAILED, "cannot remove '%s': %s", path, strerror(errno));
    }
    return BL_OK;
}

bl_status bl_set_aside(const char *path, const char *word, char aside[BL_PATH_SIZE],
                       bl_error *error) {
    BL_TRY(bl_path(aside, error, "%s.%s", path, word));
    struct stat found;
    for (int number = 2; lstat(aside, &found) == 0; number++)
        BL_TRY(bl_path(aside, error, "%s.%s%d", path, word, number));
    if (rename(path, aside) == 0) return BL_OK;
    return BL_FAIL(error, BL_FAILED, "cannot rename '%s': %s", path, strerror(errno));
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

bl_status bl_read_at(int file, int64_t at, void *bytes, size_t size, bl_error *error) {
    for (size_t done = 0; done < size;) {
        const ssize_t got = pread(file, (char *)bytes + done, size - done, at + (int64_t)done);
        if (got < 0 && errno == EINTR) continue;
        if (got < 0) return BL_FAIL(error, BL_FAILED, "%s", strerror(errno));
        if (got == 0) return BL_FAIL(error, BL_BAD_INPUT, "it ends too soon");
        done += (size_t)got;
    }
    return BL_OK;
}

bool bl_is_disk_fault(int cause) {
    return cause == EIO || cause == ESTALE || cause == ENOMEM || cause == ETIMEDOUT ||
           cause == EMFILE || cause == ENFILE;
}
