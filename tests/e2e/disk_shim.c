/* Preloaded into a run, this watches its calls on files whose path contains $SHIM_PATH.
 *
 *   SHIM_LOG=FILE   appends a line for each: process, call, offset, size and path
 *   SHIM_FAIL=N     read number N fails with EIO, once; with 0 they all do
 *   SHIM_KILL=N     the process is killed in place of its change number N
 */
#ifndef _GNU_SOURCE
#define _GNU_SOURCE
#endif
#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define REAL(name) (__extension__(__typeof__(&(name))) dlsym(RTLD_NEXT, #name))

static bool is_watched(const char *call, const char *path, long at, size_t size) {
    const char *watched = getenv("SHIM_PATH");
    if (!watched || !strstr(path, watched)) return false;
    const char *log = getenv("SHIM_LOG");
    const int file = log ? open(log, O_WRONLY | O_APPEND | O_CREAT, 0666) : -1;
    if (file >= 0) {
        dprintf(file, "%d %s %ld %zu %s\n", getpid(), call, at, size, path);
        close(file);
    }
    return true;
}

static const char *path_of(int file) {
    static _Thread_local char path[4096];
    char link[64];
    snprintf(link, sizeof link, "/proc/self/fd/%d", file);
    const ssize_t length = readlink(link, path, sizeof path - 1);
    path[length < 0 ? 0 : length] = '\0';
    return path;
}

static long setting(const char *name) {
    const char *text = getenv(name);
    return text ? strtol(text, NULL, 10) : -1;
}

static void change(const char *call, const char *path, long at, size_t size) {
    static long changes;
    if (is_watched(call, path, at, size) && ++changes == setting("SHIM_KILL")) raise(SIGKILL);
}

static bool read_fails(int file, long at, size_t size) {
    static long reads;
    if (!is_watched("read", path_of(file), at, size)) return false;
    if (++reads != setting("SHIM_FAIL") && setting("SHIM_FAIL") != 0) return false;
    errno = EIO;
    return true;
}

/* NOLINTBEGIN(readability-inconsistent-declaration-parameter-name): libc's names are reserved */
ssize_t pread(int file, void *bytes, size_t size, off_t at) {
    return read_fails(file, at, size) ? -1 : REAL(pread)(file, bytes, size, at);
}

ssize_t pread64(int file, void *bytes, size_t size, off64_t at) {
    return read_fails(file, at, size) ? -1 : REAL(pread64)(file, bytes, size, at);
}

ssize_t pwrite(int file, const void *bytes, size_t size, off_t at) {
    change("write", path_of(file), at, size);
    return REAL(pwrite)(file, bytes, size, at);
}

ssize_t pwrite64(int file, const void *bytes, size_t size, off64_t at) {
    change("write", path_of(file), at, size);
    return REAL(pwrite64)(file, bytes, size, at);
}

/* Its size is what the stream has written, unless it appends. */
int fclose(FILE *stream) {
    const int flags = fileno(stream) < 0 ? O_RDONLY : fcntl(fileno(stream), F_GETFL);
    if ((flags & O_ACCMODE) != O_RDONLY)
        change("close", path_of(fileno(stream)), 0, flags & O_APPEND ? 0 : (size_t)ftell(stream));
    return REAL(fclose)(stream);
}

int fsync(int file) {
    change("sync", path_of(file), 0, 0);
    return REAL(fsync)(file);
}

/* The machine's other programs are not kept waiting for a real one. */
int syncfs(int file) {
    change("sync_all", path_of(file), 0, 0);
    return 0;
}

int rename(const char *from, const char *to) {
    change("rename", to, 0, 0);
    return REAL(rename)(from, to);
}

int unlink(const char *path) {
    if (access(path, F_OK) == 0) change("remove", path, 0, 0);
    return REAL(unlink)(path);
}
/* NOLINTEND(readability-inconsistent-declaration-parameter-name) */
