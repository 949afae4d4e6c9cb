/* A back end: a module, lib/boltzlens/backend-NAME.so, that exports `bl_backend_table`. ParaView
 * starts once in a process, so a back end has no instances. */
#ifndef BL_ADAPTOR_BACKENDS_BACKEND_H
#define BL_ADAPTOR_BACKENDS_BACKEND_H

#include "products/frame.h"

#include <stdbool.h>

enum { BL_DESCRIPTION_SIZE = 256 };

typedef struct {
    const char *script; /* Catalyst is given this file `copies` times, as so many pipelines */
    int copies;
    bool has_mpi;     /* MPI is running in this process, and ParaView must keep to... */
    int64_t mpi_comm; /* ...this Fortran handle of a communicator of one rank */
} bl_backend_start;

typedef struct {
    bool present;     /* its library loaded, even if it then failed */
    bool is_paraview; /* and so runs Python scripts */
    char description[BL_DESCRIPTION_SIZE];
} bl_backend_about;

typedef struct {
    bl_status (*start)(const bl_backend_start *start, bl_backend_about *about, bl_error *error);

    /* Runs statements in ParaView's interpreter, outside any frame. False if there is no way in. */
    bool (*run_python)(const char *statements);

    /* The frame must stay as it is until the next one has been executed, or until `finish`. */
    bl_status (*execute)(const bl_frame *frame, bl_error *error);

    void (*finish)(void);
} bl_backend;

/* A function, since two modules loaded together must not define the same variable. */
__attribute__((visibility("default"))) const bl_backend *bl_backend_table(void);

#endif
