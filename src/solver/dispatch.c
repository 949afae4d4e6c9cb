/* Picks the kernel when the program runs, since login and compute nodes differ. */
#include "base/collective.h"
#include "solver/kernel.h"
#include "solver/solver.h"

#include <stdlib.h>
#include <string.h>

static bool always(void) {
    return true;
}

#ifdef __x86_64__
static bool has_avx2(void) {
    return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
}

static bool has_avx512(void) {
    return has_avx2() && __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") &&
           __builtin_cpu_supports("avx512vl");
}
#endif

/* Fastest first. A processor that runs one runs all that follow it. */
static const struct {
    const char *name;
    bool (*runs)(void);
    bl_kernel_maker *specialise;
} kernels[] = {
#ifdef __x86_64__
    {"avx512", has_avx512, bl_kernel_avx512},
    {"avx2", has_avx2, bl_kernel_avx2},
#endif
    {"portable", always, bl_kernel_portable},
    {"reference", always, NULL},
};

static bl_status find(const char *name, int *index, bl_error *error) {
    if (!name) name = getenv("BOLTZLENS_KERNEL");
    const bool any = !name || !*name;
    for (*index = 0; *index < (int)(sizeof kernels / sizeof *kernels); ++*index) {
        if (!any && strcmp(name, kernels[*index].name) != 0) continue;
        if (kernels[*index].runs()) return BL_OK;
        if (!any)
            return BL_FAIL(error, BL_BAD_INPUT, "this processor cannot run the %s kernel", name);
    }
    return BL_FAIL(error, BL_BAD_INPUT,
                   "there is no kernel '%s'; BOLTZLENS_KERNEL may be avx512 or avx2 (on x86-64), "
                   "portable or reference",
                   name ? name : "");
}

bl_status bl_solver_choose_kernel(const char **name, bl_error *error) {
    int index = 0;
    BL_TRY(find(NULL, &index, error));
    *name = kernels[index].name;
    return BL_OK;
}

bl_status bl_kernel_choose(MPI_Comm comm, const char **name, bl_kernel_maker **specialise,
                           bl_error *error) {
    int index = 0;
    BL_TRY(bl_agree(comm, find(*name, &index, error), error));
    MPI_Allreduce(MPI_IN_PLACE, &index, 1, MPI_INT, MPI_MAX, comm);
    *name = kernels[index].name;
    *specialise = kernels[index].specialise;
    return BL_OK;
}
