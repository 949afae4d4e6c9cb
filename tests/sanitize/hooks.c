/* Linked into every program of a sanitizer build, to keep MPI's own leaks out of the reports.
 * Suppressing them by call stack would need the slow unwinder, which adds seconds to each start. */
#include <dlfcn.h>
#include <sanitizer/lsan_interface.h>

#pragma GCC visibility push(default)

/* These stand in front of the MPI library's, and exempt what is allocated inside them alone:
 * a communicator or a datatype that is never freed is still reported. */

int MPI_Init(int *argc, char ***argv) {
    int (*init)(int *, char ***) = dlsym(RTLD_NEXT, __func__);
    __lsan_disable();
    const int status = init(argc, argv);
    __lsan_enable();
    return status;
}

int MPI_Init_thread(int *argc, char ***argv, int required, int *provided) {
    int (*init)(int *, char ***, int, int *) = dlsym(RTLD_NEXT, __func__);
    __lsan_disable();
    const int status = init(argc, argv, required, provided);
    __lsan_enable();
    return status;
}

int MPI_Finalize(void) {
    int (*finalize)(void) = dlsym(RTLD_NEXT, __func__);
    __lsan_disable();
    const int status = finalize();
    __lsan_enable();
    return status;
}

/* Open MPI unloads its plug-ins before the leak check, and leaks.supp could then not name them. */
int dlclose(void *handle) {
    (void)handle;
    return 0;
}

#pragma GCC visibility pop
