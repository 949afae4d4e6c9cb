/* Starts and ends the host process. */
#ifndef BL_ADAPTOR_CHILD_H
#define BL_ADAPTOR_CHILD_H

#include "adaptor/engine.h"

#include <sys/types.h>

typedef struct {
    bool by_itself; /* it crashed or exited, and was not killed from outside */
    bool crashed;   /* with a signal that tells of a fault */
    char how[96];   /* "was killed by signal 9 (Killed)" */
} bl_child_end;

/* The host gets its own copies of the two descriptors. */
bl_status bl_child_start(const bl_engine_plan *plan, int socket, int frame_file, pid_t *child,
                         bl_error *error);

bool bl_child_has_ended(pid_t child);

/* Gives it `seconds` to leave, then kills it and all that it started. */
bl_child_end bl_child_stop(pid_t child, double seconds);

#endif
