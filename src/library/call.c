#include "library/call.h"

#include "base/collective.h"

#include <boltzlens.h>
#include <stdio.h>
#include <string.h>

const char *bl_version(void) {
    return BL_VERSION;
}

bl_status bl_call_enter(bl_call *call) {
    call->error.message[0] = '\0';
    feholdexcept(&call->host_arithmetic);
    fesetround(FE_TONEAREST);
    call->locale = newlocale(LC_ALL_MASK, "C", (locale_t)0);
    call->host_locale = uselocale(call->locale);
    int initialised = 0;
    int finalised = 0;
    MPI_Initialized(&initialised);
    MPI_Finalized(&finalised);
    if (initialised && !finalised) return BL_OK;
    return BL_FAIL(&call->error, BL_BAD_INPUT, "called %s",
                   finalised ? "after MPI_Finalize" : "before MPI_Init");
}

bl_status bl_call_leave(bl_call *call, const char *function, bl_status status, bl_error *error) {
    if (error && status == BL_OK) error->message[0] = '\0';
    if (error && status != BL_OK) bl_error_set(error, "%s: %s", function, call->error.message);
    uselocale(call->host_locale);
    if (call->locale) freelocale(call->locale);
    fesetenv(&call->host_arithmetic);
    return status;
}

void bl_suggest(bl_error *error, int index, const char *name) {
    const size_t used = strlen(error->message);
    snprintf(error->message + used, sizeof error->message - used, "%s%s",
             index == 0 ? "; it has " : ", ", name);
}

static bl_status read_size(const char *what, const void *theirs, size_t least, size_t *size,
                           bl_error *error) {
    enum { MOST = 4096 };
    if (!theirs) return BL_FAIL(error, BL_BAD_INPUT, "%s is NULL", what);
    memcpy(size, theirs, sizeof *size);
    if (*size >= least && *size <= MOST) return BL_OK;
    return BL_FAIL(error, BL_BAD_INPUT, "the size of %s is %zu; set it to the struct's sizeof",
                   what, *size);
}

bl_status bl_take_struct(const char *what, const void *theirs, void *ours, size_t size,
                         bl_error *error) {
    size_t given = 0;
    BL_TRY(read_size(what, theirs, size, &given, error));
    for (size_t at = size; at < given; at++)
        if (((const char *)theirs)[at])
            return BL_FAIL(error, BL_BAD_INPUT, "%s sets a member that Boltzlens %s does not have",
                           what, BL_VERSION);
    memcpy(ours, theirs, size);
    return BL_OK;
}

bl_status bl_give_struct(const char *what, const void *ours, size_t size, void *theirs,
                         bl_error *error) {
    size_t given = 0;
    BL_TRY(read_size(what, theirs, size, &given, error));
    memset(theirs, 0, given);
    memcpy(theirs, ours, size);
    memcpy(theirs, &given, sizeof given);
    return BL_OK;
}

bl_status bl_agree_naming_rank(MPI_Comm comm, bl_status status, bl_error *error) {
    if (status != BL_OK && bl_ranks(comm) > 1)
        bl_error_prefix(error, "on rank %d, ", bl_rank(comm));
    return bl_agree(comm, status, error);
}
