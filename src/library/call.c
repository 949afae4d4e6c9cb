#include "library/call.h"

#include "base/collective.h"

#include <boltzlens.h>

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

bl_status bl_agree_naming_rank(MPI_Comm comm, bl_status status, bl_error *error) {
    if (status != BL_OK && bl_ranks(comm) > 1)
        bl_error_prefix(error, "on rank %d, ", bl_rank(comm));
    return bl_agree(comm, status, error);
}
