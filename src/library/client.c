#include "library/client.h"

#include "base/collective.h"
#include "base/memory.h"
#include "library/call.h"

#include <stdlib.h>
#include <string.h>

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

/* The deck's path and then its overrides, each terminated. Returns their size, and copies them
 * unless `bytes` is NULL. */
static size_t pack_words(const bl_setup *setup, char *bytes, int *overrides) {
    const char *word = setup->deck_path ? setup->deck_path : "deck";
    size_t size = 0;
    for (*overrides = -1; word; word = setup->overrides ? setup->overrides[*overrides] : NULL) {
        if (bytes) memcpy(bytes + size, word, strlen(word) + 1);
        size += strlen(word) + 1;
        ++*overrides;
    }
    return size;
}

/* The deck's reader shares rank 0's text, but takes the path and the overrides from each rank. */
static bl_status read_rank_0s(bl_client *client, const bl_setup *setup, bl_deck_source source,
                              bl_error *error) {
    MPI_Comm comm = client->comm;
    const bool first = bl_rank(comm) == 0;
    int size = first ? (int)pack_words(setup, NULL, &source.n_overrides) : 0;
    MPI_Bcast(&size, 1, MPI_INT, 0, comm);
    MPI_Bcast(&source.n_overrides, 1, MPI_INT, 0, comm);
    char *bytes = NULL;
    const char **words = NULL;
    bl_status status = BL_NEW(bytes, size, error);
    if (status == BL_OK) status = BL_NEW(words, source.n_overrides + 1, error);
    status = bl_agree(comm, status, error);
    if (status == BL_OK && words) {
        if (first) pack_words(setup, bytes, &source.n_overrides);
        MPI_Bcast(bytes, size, MPI_CHAR, 0, comm);
        words[0] = bytes;
        for (int w = 0; w < source.n_overrides; w++) words[w + 1] = strchr(words[w], '\0') + 1;
        source.path = words[0];
        source.overrides = words + 1;
        source.text = first ? setup->deck_text : NULL;
        status = bl_deck_new(&source, comm, &client->deck, error);
    }
    free((void *)words);
    free(bytes);
    return status;
}

bl_status bl_client_read_deck(bl_client *client, const bl_setup *setup, const bl_space *given_space,
                              bl_error *error) {
    const bl_deck_source source = {.spaces = bl_geometry_spaces(), .given_space = given_space};
    BL_TRY(read_rank_0s(client, setup, source, error));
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
