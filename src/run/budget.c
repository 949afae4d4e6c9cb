#include "run/budget.h"

#include "base/collective.h"
#include "base/file.h"
#include "base/memory.h"

#include <math.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <unistd.h>

#define ALLOWANCE "BOLTZLENS_MEMORY_MB"

typedef struct {
    double bytes;
    const char *source; /* completes "but ... 2 GB" */
} limit;

static limit tighter(limit held, double bytes, const char *source) {
    return bytes < held.bytes ? (limit){fmax(bytes, 0), source} : held;
}

/* Copies what follows `label` on the first line of a file that holds it. */
static bool find_line(const char *path, const char *label, char rest[BL_PATH_SIZE]) {
    FILE *file = fopen(path, "re");
    if (!file) return false;
    const char *found = NULL;
    while (!found && fgets(rest, BL_PATH_SIZE, file)) found = strstr(rest, label);
    fclose(file);
    if (!found) return false;
    found += strlen(label);
    memmove(rest, found, strlen(found) + 1);
    rest[strcspn(rest, "\n")] = '\0';
    return true;
}

/* NaN if there is none; it then loses every comparison. */
static double find_number(const char *path, const char *label) {
    char rest[BL_PATH_SIZE];
    if (!find_line(path, label, rest)) return NAN;
    char *end = NULL;
    const double number = strtod(rest, &end);
    return end == rest ? NAN : number;
}

/* A batch system sets the limit on the job's group, some levels above the process's own. */
static limit apply_cgroup(limit held, const char *label, const char *mount, const char *file) {
    char group[BL_PATH_SIZE];
    if (!find_line("/proc/self/cgroup", label, group)) return held;
    for (char *end = group + strlen(group); end; end = strrchr(group, '/')) {
        *end = '\0';
        char path[BL_PATH_SIZE];
        bl_error ignored;
        if (bl_path(path, &ignored, "%s%s/%s", mount, group, file) == BL_OK)
            held = tighter(held, find_number(path, ""), "the job's control group allows");
    }
    return held;
}

static limit node_limit(void) {
    const double pages = (double)sysconf(_SC_PHYS_PAGES);
    limit held = {pages > 0 ? pages * (double)sysconf(_SC_PAGESIZE) : INFINITY, "the node has"};
    const double unused =
        find_number("/proc/meminfo", "MemAvailable:") + find_number("/proc/meminfo", "SwapFree:");
    held = tighter(held, 1024 * unused, "the node's free memory is");
    held = apply_cgroup(held, "0::", "/sys/fs/cgroup", "memory.max");
    return apply_cgroup(held, ":memory:", "/sys/fs/cgroup/memory", "memory.limit_in_bytes");
}

static limit apply_rlimit(limit held, int resource, const char *usage, const char *source) {
    struct rlimit found;
    if (getrlimit(resource, &found) != 0 || found.rlim_cur == RLIM_INFINITY) return held;
    const double used = fmax(0, 1024 * find_number("/proc/self/status", usage));
    return tighter(held, (double)found.rlim_cur - used, source);
}

static limit process_limit(void) {
    const limit held =
        apply_rlimit((limit){INFINITY, ""}, RLIMIT_AS, "VmSize:", "ulimit -v leaves");
    return apply_rlimit(held, RLIMIT_DATA, "VmData:", "ulimit -d leaves");
}

static bl_status find_limits(limit *node, limit *process, bl_error *error) {
    const char *allowance = getenv(ALLOWANCE);
    if (!allowance || !*allowance) {
        *node = node_limit();
        *process = process_limit();
        return BL_OK;
    }
    char *end = NULL;
    *node = (limit){1e6 * strtod(allowance, &end), ALLOWANCE " allows"};
    *process = *node;
    if (*end || !(node->bytes > 0))
        return BL_FAIL(error, BL_BAD_INPUT, ALLOWANCE " is '%s', not a positive number", allowance);
    return BL_OK;
}

bl_status bl_budget_allows(double rank_bytes, double node_bytes, int node_ranks, const char *what,
                           bl_error *error) {
    limit node;
    limit process;
    BL_TRY(find_limits(&node, &process, error));
    if (node_bytes > node.bytes && node_ranks > 1)
        return BL_FAIL(error, BL_BAD_INPUT,
                       "%s would need %s of memory for the %d ranks on one node, but %s %s", what,
                       bl_format_size(node_bytes).text, node_ranks, node.source,
                       bl_format_size(node.bytes).text);
    process = tighter(process, node.bytes, node.source);
    if (rank_bytes > process.bytes)
        return BL_FAIL(error, BL_BAD_INPUT, "%s would need %s of memory on one rank, but %s %s",
                       what, bl_format_size(rank_bytes).text, process.source,
                       bl_format_size(process.bytes).text);
    return BL_OK;
}

bl_status bl_budget_check(MPI_Comm comm, double rank_bytes, const char *what, bl_error *error) {
    MPI_Comm node = MPI_COMM_NULL;
    MPI_Comm_split_type(comm, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &node);
    double node_bytes = 0;
    MPI_Allreduce(&rank_bytes, &node_bytes, 1, MPI_DOUBLE, MPI_SUM, node);
    const int node_ranks = bl_ranks(node);
    MPI_Comm_free(&node);
    return bl_agree(comm, bl_budget_allows(rank_bytes, node_bytes, node_ranks, what, error), error);
}

double bl_peak_resident_bytes(void) {
    /* getrusage is the fallback, since it counts the peak of the process that started this one. */
    const double peak = find_number("/proc/self/status", "VmHWM:");
    struct rusage usage = {0};
    getrusage(RUSAGE_SELF, &usage);
    return 1024 * (isnan(peak) ? (double)usage.ru_maxrss : peak);
}
