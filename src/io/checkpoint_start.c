/* A checkpoint that the user names: by its file or by its run's directory, and as problem.start. */
#include "io/checkpoint_parts.h"

#include "base/collective.h"

#include <stdlib.h>
#include <sys/stat.h>

static bl_status find_here(const char *name, char path[BL_PATH_SIZE], bl_error *error) {
    struct stat found;
    if (stat(name, &found) != 0 || !S_ISDIR(found.st_mode)) return bl_path(path, error, "%s", name);
    bl_checkpoint_paths list;
    BL_TRY(bl_checkpoint_list(name, MPI_COMM_SELF, &list, error));
    bl_checkpoint_warn_of_others(&list);
    const bl_status status =
        list.count > 0 ? bl_path(path, error, "%s", list.path[0])
                       : BL_FAIL(error, BL_BAD_INPUT,
                                 "there is no checkpoint in '%s/" BL_CHECKPOINT_FOLDER
                                 "'; a run with checkpoint.keep = 1 leaves one at its end",
                                 name);
    free(list.path);
    return status;
}

bl_status bl_checkpoint_find(const char *name, MPI_Comm comm, char path[BL_PATH_SIZE],
                             bl_error *error) {
    BL_TRY(bl_agree(comm, bl_rank(comm) == 0 ? find_here(name, path, error) : BL_OK, error));
    MPI_Bcast(path, BL_PATH_SIZE, MPI_CHAR, 0, comm);
    return BL_OK;
}

static bl_status open_start(const bl_deck *deck, const bl_grid *grid, MPI_Comm comm,
                            char path[BL_PATH_SIZE], bl_checkpoint *checkpoint, bl_error *error) {
    BL_TRY(bl_checkpoint_find(deck->start, comm, path, error));
    BL_TRY(bl_checkpoint_read(path, comm, checkpoint, NULL, error));
    const bl_status status =
        bl_rank(comm) == 0 ? bl_checkpoint_match(path, deck, grid, error) : BL_OK;
    if (status == BL_BAD_INPUT)
        bl_error_prefix(error, "the grid must be that of the checkpoint '%s', but ", path);
    else if (status != BL_OK)
        bl_error_prefix(error, "cannot read the checkpoint '%s': ", path);
    return bl_agree(comm, status, error);
}

/* `field` is NULL to leave the state unread. */
static bl_status read_start(const bl_deck *deck, const bl_grid *grid, MPI_Comm comm,
                            bl_field *field, bl_error *error) {
    char path[BL_PATH_SIZE] = "";
    bl_checkpoint checkpoint = {0};
    bl_status status = open_start(deck, grid, comm, path, &checkpoint, error);
    if (status == BL_OK && field)
        status = bl_checkpoint_read_state(path, &checkpoint, field, error);
    bl_checkpoint_clear(&checkpoint);
    if (status != BL_OK) bl_error_prefix(error, "%s: ", bl_deck_origin(deck, "problem", "start"));
    return status;
}

bl_status bl_checkpoint_start(const bl_deck *deck, bl_field *field, bl_error *error) {
    return read_start(deck, field->grid, field->comm, field, error);
}

bl_status bl_checkpoint_check_start(const bl_deck *deck, const bl_grid *grid, bl_error *error) {
    return read_start(deck, grid, MPI_COMM_SELF, NULL, error);
}
