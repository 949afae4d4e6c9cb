/* Drives a back end, in the host or, with mode = inline, in the solver. It answers on a socket with
 * the messages of wire.h, so the adaptor reads both modes alike. */
#ifndef BL_ADAPTOR_ENGINE_H
#define BL_ADAPTOR_ENGINE_H

#include "adaptor/backends/backend.h"

enum { BL_END_OF_ARGUMENT = 0x1f };

/* All text, since it is also the host's command line. */
typedef struct {
    const char *backend;   /* "auto", "libcatalyst" or "paraview" */
    const char *directory; /* absolute */
    const char *live;      /* "HOST:PORT", or empty */
    const char *interval;  /* between frames, for Live's panel */
    int n_scripts;
    char *const *scripts;   /* absolute; an empty one is passed over, and keeps its number */
    char *const *arguments; /* of each script, every one followed by BL_END_OF_ARGUMENT */
} bl_engine_plan;

typedef struct {
    int socket, frame_file;
    bool is_inline;
    int64_t mpi_comm; /* inline: the Fortran handle of MPI_COMM_SELF */

    const bl_backend *backend; /* NULL until it has started, and once it has finished */
    bl_frame frame;            /* the latest */
    int timer;                 /* the pipe of hangup.h, or -1 without Live */
} bl_engine;

/* Starts a back end and checks the scripts. Answers `ready` or `absent`. */
void bl_engine_start(bl_engine *engine, const bl_engine_plan *plan);

/* Calls a function of boltzlens_host.entry, where the back end allows it. */
void bl_engine_call(const bl_engine *engine, const char *function);

/* These answer `done`. The first draws the frame that is in the file. */
void bl_engine_draw(bl_engine *engine);
void bl_engine_finish(bl_engine *engine);

#endif
