/* Checkpoints: one HDF5 file that holds all that a run needs to go on, whatever the ranks and the
 * memory layout. docs/reference/checkpoints.md gives the format. */
#ifndef BL_IO_CHECKPOINT_H
#define BL_IO_CHECKPOINT_H

#include "base/file.h"
#include "products/frame.h"
#include "solver/solver.h"

enum { BL_CHECKPOINT_VERSION = 2 };

/* Within a run's directory. */
#define BL_CHECKPOINT_FOLDER "checkpoints"

/* Each member is one row of the table in checkpoint_record.c. */
typedef struct {
    double time;
    int64_t steps, stages;
    int64_t frames;                    /* written so far, so the index of the next */
    int64_t frame_step, frame_limited; /* steps and totals.limited at the last frame */
    double initial_particles;
    double initial_energy; /* NaN from format version 1, whose sums of energy are all 0 */
    bl_totals totals;
    double steered_interval; /* 0 unless steering has changed the frame interval */
    int64_t catalyst_frames, catalyst_skipped, catalyst_failures;
    int64_t iterations; /* of a steady solve... */
    double residual;    /* ...and how far it has come */
    int64_t keep;       /* the checkpoint.keep in force; 0 if the file does not say */
} bl_counters;

/* All of a checkpoint but the grid and the state. */
typedef struct {
    bl_counters counters;
    const char *deck_text;  /* bl_deck.text */
    const char *table_text; /* bl_deck.table_text, or NULL */
    const char *history;    /* the text of history.csv, or NULL. On rank 0 only. */
    bl_frame products;      /* from bl_products_save. On rank 0 only. */
    const bl_deck *deck;    /* names the species and units to write, or NULL */
    /* These are set by reading, and ignored by writing. */
    uint64_t checksum; /* bl_field_checksum */
    int version;       /* of the format */
} bl_checkpoint;

/* Collective. Writes DIRECTORY/checkpoints/step_STEPS.h5, creating the folder, and gives that path.
 * The file has its name only once it is whole and on the disk, with all that the run has written so
 * far. Then, and only then, all but the newest `keep` of the run's checkpoints up to this step go.
 * A failure is BL_FAILED, and changes no earlier file. */
bl_status bl_checkpoint_write(const char *directory, int keep, const bl_checkpoint *checkpoint,
                              const bl_field *field, char path[BL_PATH_SIZE], bl_error *error);

/* Collective. The same, to a path of the caller's in a folder that exists. It replaces any file of
 * that name, and removes no other. */
bl_status bl_checkpoint_write_file(const char *path, const bl_checkpoint *checkpoint,
                                   const bl_field *field, bl_error *error);

/* Collective. Reads and verifies all but the state. A file that is missing, forbidden, damaged or
 * of a newer format is BL_BAD_INPUT, and a read error is BL_FAILED. `damaged`, unless NULL, says
 * whether the bytes were read and found wrong: a restart passes over no other file. Clear
 * `checkpoint` whatever the status. */
bl_status bl_checkpoint_read(const char *path, MPI_Comm comm, bl_checkpoint *checkpoint,
                             bool *damaged, bl_error *error);

/* Collective. Fills the field and verifies it. Damage, or a grid that is not the field's, is
 * BL_BAD_INPUT, and a read error is BL_FAILED. Either may leave anything in the field. */
bl_status bl_checkpoint_read_state(const char *path, const bl_checkpoint *checkpoint,
                                   bl_field *field, bl_error *error);

/* Collective. Fails as that would, but leaves the field alone. */
bl_status bl_checkpoint_verify_state(const char *path, const bl_checkpoint *checkpoint,
                                     const bl_field *field, bl_error *error);

/* Collective. Lays a deck of the checkpoint's problem on the stored edges, with the stored
 * velocity. The caller releases a domain that is not NULL, whatever the status. */
bl_status bl_checkpoint_domain(const char *path, const bl_deck *deck, MPI_Comm comm,
                               bl_domain **domain, bl_error *error);

/* Collective. The file that a user means by `name`: itself, or a run's newest checkpoint. */
bl_status bl_checkpoint_find(const char *name, MPI_Comm comm, char path[BL_PATH_SIZE],
                             bl_error *error);

/* Collective. Fills the field from deck->start, whose grid must be the field's. */
bl_status bl_checkpoint_start(const bl_deck *deck, bl_field *field, bl_error *error);

/* Local. Refuses what that would, short of reading the state. */
bl_status bl_checkpoint_check_start(const bl_deck *deck, const bl_grid *grid, bl_error *error);

/* Frees what bl_checkpoint_read allocated, and zeroes the rest. */
void bl_checkpoint_clear(bl_checkpoint *checkpoint);

/* HDF5 1.10 loses track of some memory in a damaged file, and at exit prints a page about it. This
 * turns HDF5's messages off for the whole process, so it is for a program and not for a library. */
void bl_checkpoint_quiet_exit(void);

typedef struct {
    int count;
    char (*path)[BL_PATH_SIZE]; /* [count]; the caller frees */
    int newer_of_others;        /* on rank 0, one that is newer than all of the run's own; or -1 */
} bl_checkpoint_paths;

/* Collective. The checkpoints of a run's directory, intact or not, newest (highest step) first:
 * those in its manifest, and then any others. There may be none, or no such directory. */
bl_status bl_checkpoint_list(const char *directory, MPI_Comm comm, bl_checkpoint_paths *list,
                             bl_error *error);

/* Local. Tells the user if the list's first file is not the newest. */
void bl_checkpoint_warn_of_others(const bl_checkpoint_paths *list);

/* The step in a name of the form checkpoints/step_STEPS.h5, or else -1. */
int64_t bl_checkpoint_steps(const char *name);

#endif
