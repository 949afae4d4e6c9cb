/* What the environment tells of the launcher that started this process, and what MPI needs of it.
 */
#ifndef BL_CLI_LAUNCHER_H
#define BL_CLI_LAUNCHER_H

#include "base/error.h"

#include <stdbool.h>

/* Needs no MPI. Whether this is the launcher's first process, or there is no launcher. */
bool bl_launcher_is_first(void);

/* Before MPI starts. */
void bl_launcher_prepare(void);

/* Once MPI has started. A launcher of another MPI library starts N processes that each take
 * themselves for the only rank; that is BL_BAD_INPUT. */
bl_status bl_launcher_check(bl_error *error);

#endif
