/* Statuses and messages. Every fallible call returns a status and leaves its cause in a bl_error.
 * Nothing below cli/ prints an error, exits or aborts. */
#ifndef BL_BASE_ERROR_H
#define BL_BASE_ERROR_H

/* bl_status and bl_error are public. The rest of that header needs MPI. */
#define BOLTZLENS_STATUS_ONLY
#include "include/boltzlens.h"
#undef BOLTZLENS_STATUS_ONLY

#define BL_PRINTF(format_index) __attribute__((format(printf, format_index, (format_index) + 1)))

void bl_error_set(bl_error *error, const char *format, ...) BL_PRINTF(2);

/* Puts formatted text in front of the message that `error` already holds. */
void bl_error_prefix(bl_error *error, const char *format, ...) BL_PRINTF(2);

/* `return BL_FAIL(error, BL_BAD_INPUT, "...", ...);` A macro, so that analysers see the status. */
#define BL_FAIL(error, status, ...) (bl_error_set(error, __VA_ARGS__), (status))

/* Returns early on failure: for functions that own nothing at that point. */
#define BL_TRY(call)                                                                               \
    do {                                                                                           \
        const bl_status bl_try_status = (call);                                                    \
        if (bl_try_status != BL_OK) return bl_try_status;                                          \
    } while (0)

#endif
