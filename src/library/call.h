/* The edge of a public call. A host may run with a locale that writes 0,5, or with traps on the
 * infinities and NaNs that we use and test for; within a call it has neither. */
#ifndef BL_LIBRARY_CALL_H
#define BL_LIBRARY_CALL_H

#include "base/error.h"

#include <fenv.h>
#include <locale.h>
#include <mpi.h>

typedef struct {
    bl_error error;
    fenv_t host_arithmetic;
    locale_t host_locale, locale;
} bl_call;

/* Fails if MPI is not running. Whatever it returns, bl_call_leave follows. */
bl_status bl_call_enter(bl_call *call);

/* Returns `status`, and gives the caller's `error`, which may be NULL, the message. */
bl_status bl_call_leave(bl_call *call, const char *function, bl_status status, bl_error *error);

#define BL_REQUIRE(pointer, error)                                                                 \
    ((pointer) ? BL_OK : BL_FAIL(error, BL_BAD_INPUT, "%s is NULL", #pointer))

/* bl_call_enter, for a call on an object. */
#define BL_CALL_ON(call, object)                                                                   \
    (bl_call_enter(call) == BL_OK ? BL_REQUIRE(object, &(call)->error) : BL_BAD_INPUT)

/* Appends one of a list of names to a message: "; it has a, b". */
void bl_suggest(bl_error *error, int index, const char *name);

/* Copy from and to a caller's struct that begins with its size; `size` is that of ours. A later
 * release's longer struct is taken if it leaves the further members at 0, and is given them as 0.
 * No struct has grown yet, so a shorter one is a mistake. */
bl_status bl_take_struct(const char *what, const void *theirs, void *ours, size_t size,
                         bl_error *error);
bl_status bl_give_struct(const char *what, const void *ours, size_t size, void *theirs,
                         bl_error *error);

/* bl_agree, for an argument that is each rank's own: the message says whose was wrong. */
bl_status bl_agree_naming_rank(MPI_Comm comm, bl_status status, bl_error *error);

#endif
