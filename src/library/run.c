/* A whole run of a deck, as the program makes it. */
#include "run/run.h"

#include "base/collective.h"
#include "base/log.h"
#include "library/call.h"
#include "library/client.h"

#include <stdio.h>
#include <string.h>

_Static_assert(sizeof(atomic_int) == sizeof(int) && ATOMIC_INT_LOCK_FREE == 2,
               "the caller's flag is read as an atomic_int");

static bl_status run_deck(bl_client *client, const bl_setup *setup, const volatile int *stop,
                          bl_error *error) {
    static const atomic_int never;
    if (client->files == BL_FILES_NONE || client->first_frame > 0)
        return BL_FAIL(error, BL_BAD_INPUT,
                       "a whole run takes neither BL_FILES_NONE nor setup->first_frame");
    const bl_run_options options = {.restart = client->files == BL_FILES_CONTINUE,
                                    .overwrite = client->files == BL_FILES_OVERWRITE,
                                    .started = bl_seconds(),
                                    .stop_signal = stop ? (const atomic_int *)stop : &never};
    BL_TRY(bl_client_read_deck(client, setup, NULL, error));
    bl_summary summary;
    const bl_status status = bl_run(client->deck, client->comm, &options, &summary, error);
    fflush(stdout);
    return status;
}

bl_status bl_run_deck(MPI_Comm comm, const bl_setup *setup, const volatile int *stop,
                      bl_error *error) {
    bl_call call;
    bl_client *client = NULL;
    bl_status status = bl_call_enter(&call);
    if (status == BL_OK)
        status = bl_client_new(comm, setup, sizeof *client, true, &client, &call.error);
    if (status == BL_OK) status = run_deck(client, setup, stop, &call.error);
    if (client) bl_client_release(client);
    return bl_call_leave(&call, __func__, status, error);
}

static bl_status copy_directory(const bl_deck *deck, char *path, size_t size, bl_error *error) {
    BL_TRY(BL_REQUIRE(path, error));
    const size_t needed = strlen(deck->directory) + 1;
    if (size < needed)
        return BL_FAIL(error, BL_BAD_INPUT, "the directory's path needs %zu bytes, not %zu", needed,
                       size);
    memcpy(path, deck->directory, needed);
    return BL_OK;
}

bl_status bl_deck_directory(MPI_Comm comm, const bl_setup *setup, char *path, size_t size,
                            bl_error *error) {
    bl_call call;
    bl_client *client = NULL;
    bl_status status = bl_call_enter(&call);
    if (status == BL_OK)
        status = bl_client_new(comm, setup, sizeof *client, true, &client, &call.error);
    if (status == BL_OK) status = bl_client_read_deck(client, setup, NULL, &call.error);
    if (status == BL_OK)
        status = bl_agree_naming_rank(
            client->comm, copy_directory(client->deck, path, size, &call.error), &call.error);
    if (client) bl_client_release(client);
    return bl_call_leave(&call, __func__, status, error);
}
