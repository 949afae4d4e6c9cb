#include "adaptor/same_mpi.h"

#include <dlfcn.h>

/* A search through a handle sees only that module and what it links. MPI_Initialized takes no
 * handles, so it is safe to call in any MPI. */
bl_status bl_require_same_mpi(void *module, bl_error *error) {
    int (*initialized)(int *) = dlsym(module, "MPI_Initialized");
    int running = 1;
    if (initialized) initialized(&running);
    if (running) return BL_OK;
    Dl_info library;
    return BL_FAIL(error, BL_FAILED,
                   "it was built with another MPI, %s, so it needs catalyst.mode = isolated",
                   dladdr(initialized, &library) ? library.dli_fname : "of unknown name");
}
