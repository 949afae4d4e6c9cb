#include "library/client.h"

#include "base/collective.h"
#include "base/memory.h"
#include "library/call.h"

#include <stdlib.h>

static bl_status check_setup(const bl_setup *setup, bl_error *error) {
    BL_TRY(BL_REQUIRE(setup, error));
    if (!setup->deck_path && !setup->deck_text)
        return BL_FAIL(error, BL_BAD_INPUT, "setup has neither deck_path nor deck_text");
    if ((unsigned)setup->files > BL_FILES_NONE)
        return BL_FAIL(error, BL_BAD_INPUT, "setup->files is %d, which is no BL_FILES_ value",
                       (int)setup->files);
    if (setup->first_frame < 0 || (setup->first_frame > 0 && setup->files != BL_FILES_CONTINUE))
        return BL_FAIL(error, BL_BAD_INPUT,
                       "setup->first_frame is %d; it must be 0, or above with BL_FILES_CONTINUE",
                       setup->first_frame);
    return BL_OK;
}

static bl_status duplicate(MPI_Comm comm, MPI_Comm *copy, bl_error *error) {
    if (comm == MPI_COMM_NULL || comm == (MPI_Comm)0)
        return BL_FAIL(error, BL_BAD_INPUT, "comm is MPI_COMM_NULL, or unset");
    int between_groups = 0;
    MPI_Comm_test_inter(comm, &between_groups);
    if (between_groups) return BL_FAIL(error, BL_BAD_INPUT, "comm is an intercommunicator");
    if (MPI_Comm_dup(comm, copy) == MPI_SUCCESS) return BL_OK;
    return BL_FAIL(error, BL_FAILED, "MPI cannot duplicate the communicator");
}

bl_status bl_client_new(MPI_Comm comm, const bl_setup *setup, size_t size, bool has_result,
                        bl_client **client, bl_error *error) {
    MPI_Comm own = MPI_COMM_NULL;
    BL_TRY(duplicate(comm, &own, error));
    const bool first = bl_rank(own) == 0;
    bl_client *made = bl_alloc(1, size, "the library's object", error);
    bl_status status = made ? BL_OK : BL_FAILED;
    if (!has_result) status = BL_FAIL(error, BL_BAD_INPUT, "the place for the new object is NULL");
    if (first && status == BL_OK) status = check_setup(setup, error);
    int choices[2] = {0};
    if (first && status == BL_OK) {
        choices[0] = (int)setup->files;
        choices[1] = setup->first_frame;
    }
    status = bl_agree(own, status, error);
    if (status != BL_OK || !made) {
        free(made);
        MPI_Comm_free(&own);
        return made ? status : BL_FAILED;
    }
    MPI_Bcast(choices, 2, MPI_INT, 0, own);
    *made = (bl_client){.comm = own, .files = (bl_files)choices[0], .first_frame = choices[1]};
    *client = made;
    return BL_OK;
}

bl_status bl_client_read_deck(bl_client *client, const bl_setup *setup, const bl_space *given_space,
                              bl_error *error) {
    bl_deck_source source = {.spaces = bl_geometry_spaces(), .given_space = given_space};
    if (bl_rank(client->comm) == 0) {
        source.path = setup->deck_path ? setup->deck_path : "deck";
        source.text = setup->deck_text;
        source.overrides = setup->overrides;
        while (source.overrides && source.overrides[source.n_overrides]) source.n_overrides++;
    }
    BL_TRY(bl_deck_new(&source, client->comm, &client->deck, error));
    if (client->files == BL_FILES_NONE) {
        client->deck->vtk = false;
        client->deck->catalyst.n_pipelines = 0;
        client->deck->catalyst.live = false;
    }
    return BL_OK;
}

static bl_directory_mode directory_mode(const bl_client *client) {
    const bl_deck *deck = client->deck;
    if (!deck->vtk && deck->catalyst.n_pipelines == 0 && !deck->catalyst.live)
        return BL_DIRECTORY_UNUSED;
    if (client->files == BL_FILES_NEW) return BL_DIRECTORY_REFUSE;
    return client->files == BL_FILES_OVERWRITE ? BL_DIRECTORY_OVERWRITE : BL_DIRECTORY_CONTINUE;
}

bl_status bl_client_attach(bl_client *client, const bl_domain *domain, const bl_field *field,
                           bl_error *error) {
    const bl_directory_mode mode = directory_mode(client);
    const char *directory = client->deck->directory;
    bl_status status = BL_OK;
    /* The directory would refuse this too, but with the command line's remedies. */
    if (mode == BL_DIRECTORY_REFUSE && bl_rank(client->comm) == 0 &&
        bl_directory_holds_run(directory))
        status = BL_FAIL(error, BL_BAD_INPUT,
                         "the output directory '%s' already holds a run; set setup->files to "
                         "BL_FILES_OVERWRITE to replace it, or choose another output.directory",
                         directory);
    BL_TRY(bl_agree(client->comm, status, error));
    return bl_insitu_new(client->deck, domain, field, mode, &client->insitu, error);
}

void bl_client_detach(bl_client *client) {
    bl_insitu_release(client->insitu);
    client->insitu = NULL;
}

void bl_client_release(bl_client *client) {
    if (client->deck) bl_deck_release(client->deck);
    MPI_Comm_free(&client->comm);
    free(client);
}
