/* What the checkpoint*.c files share. */
#ifndef BL_IO_CHECKPOINT_PARTS_H
#define BL_IO_CHECKPOINT_PARTS_H

#include "io/checkpoint.h"

#include <hdf5.h>

/* ---- checkpoint_hdf5.c ----
 *
 * An open file and its first failure. After a failure the calls below do no harm, so a caller makes
 * a series of them and looks at `status` once. The message gives the cause, but not the path. */
typedef struct {
    hid_t file;
    bl_status status;
    bl_status fault; /* the status of a call that HDF5 refuses */
    bl_error *error;
} bl_h5;

typedef struct {
    char *bytes; /* the caller frees */
    size_t size;
} bl_h5_image;

/* A file in memory. Once it is closed, `image` holds it. */
bl_h5 bl_h5_create(bl_h5_image *image, bl_error *error);

/* To read. */
bl_h5 bl_h5_open(const char *path, bl_error *error);
bl_status bl_h5_close(bl_h5 *h5);

/* Returns an HDF5 call's result, and records the cause if it is negative. */
hid_t bl_h5_check(bl_h5 *h5, hid_t result);

/* Closes any kind of identifier, and passes over that of a call that failed. */
void bl_h5_drop(bl_h5 *h5, hid_t id);

/* Records a failure unless `condition` holds. Returns true if there has been none. */
bool bl_h5_require(bl_h5 *h5, bool condition, const char *format, ...) BL_PRINTF(3);

bool bl_h5_has(bl_h5 *h5, const char *name);
void bl_h5_put_group(bl_h5 *h5, const char *name);

/* Scalar attributes of the object `owner`. HDF5's own checksums cover them. */
void bl_h5_put_number(bl_h5 *h5, const char *owner, const char *name, hid_t type,
                      const void *value);
void bl_h5_get_number(bl_h5 *h5, const char *owner, const char *name, hid_t type, void *value);
void bl_h5_put_label(bl_h5 *h5, const char *owner, const char *name, const char *label);
void bl_h5_get_label(bl_h5 *h5, const char *owner, const char *name, char label[BL_NAME_SIZE]);

/* Getting gives `least` after a failure. */
void bl_h5_put_int(bl_h5 *h5, const char *owner, const char *name, int value);
int bl_h5_get_int(bl_h5 *h5, const char *owner, const char *name, int least, int most);

/* An object's path in the file. */
typedef struct {
    char text[3 * BL_NAME_SIZE];
} bl_h5_path;

bl_h5_path bl_h5_child(const char *parent, const char *name);

/* A list is a group with a `count`, whose members are named 0, 1, and so on. */
void bl_h5_put_list(bl_h5 *h5, const char *name, int count);
bl_h5_path bl_h5_item(const char *list, int index);

/* Datasets, each with a hash that reading verifies. The caller frees what it gets, which is NULL
 * after a failure. */
void bl_h5_put_values(bl_h5 *h5, const char *name, int64_t count, const double values[]);
double *bl_h5_get_values(bl_h5 *h5, const char *name, int64_t *count);
void bl_h5_put_text(bl_h5 *h5, const char *name, const char *text);
char *bl_h5_get_text(bl_h5 *h5, const char *name);

/* ---- checkpoint_record.c: all but the state ---- */

void bl_record_put(bl_h5 *h5, const bl_checkpoint *checkpoint, const bl_grid *grid);
void bl_record_get(bl_h5 *h5, bl_checkpoint *checkpoint);

/* ---- checkpoint_grid.c ---- */

#define BL_VELOCITY_DATASET "grid/velocity"

/* `deck` names the species and the units, and may be NULL. */
void bl_record_put_grid(bl_h5 *h5, const bl_grid *grid, const bl_deck *deck);
void bl_record_verify_grid(bl_h5 *h5);
void bl_record_match_grid(bl_h5 *h5, const bl_grid *grid);
void bl_record_match_species(bl_h5 *h5, const bl_deck *deck);

/* ---- checkpoint_read.c ---- */

/* Local. Fails, saying how they differ, unless the file has this grid and these species. */
bl_status bl_checkpoint_match(const char *path, const bl_deck *deck, const bl_grid *grid,
                              bl_error *error);

/* ---- checkpoint_state.c: the dataset of the state ---- */

/* In bytes. */
typedef struct {
    int64_t state_at; /* where the values begin */
    int64_t size;     /* of the whole file */
    int64_t stripe;   /* stripes begin at its multiples */
} bl_file_plan;

/* A multiple of the file system's own stripe, and at least 4 MiB. */
int64_t bl_stripe_size(int file);

/* Adds the dataset, unwritten, as the file's last object. It leaves the plan's stripe at 0. */
bl_file_plan bl_state_declare(bl_h5 *h5, const bl_grid *grid);

/* Returns the dataset, for the caller to drop. `state_at` is 0 unless the values lie in the file as
 * one plain array of this machine's doubles. */
hid_t bl_state_open(bl_h5 *h5, const bl_grid *grid, int64_t *state_at);

/* Reads `count` cells, from the one numbered `first` in C order. */
void bl_state_get(bl_h5 *h5, hid_t dataset, const bl_grid *grid, bl_index first, bl_index count,
                  double *values);

/* ---- checkpoint_stripes.c: between the ranks' blocks and the file ---- */

/* In bytes. */
int64_t bl_state_size(const bl_grid *grid);

/* Local. Whether this rank should open the file. With fewer stripes than ranks, some need not. */
bool bl_stripes_need_rank(const bl_file_plan *plan, const bl_field *field);

/* Collective. `file` is -1 on ranks that have not opened it. Rank 0 has. */
bl_status bl_stripes_write(const bl_field *field, const bl_file_plan *plan, int file,
                           bl_error *error);

typedef bl_status bl_cell_reader(void *context, bl_index first, bl_index count, double *values,
                                 bl_error *error);

/* Collective. Has every cell read once, and puts it in the field if `fill` is set. `reader` is NULL
 * on ranks that have not opened the file. Rank 0 has. */
bl_status bl_stripes_read(bl_field *field, const bl_file_plan *plan, bl_cell_reader *reader,
                          void *context, bool fill, bl_error *error);

/* ---- checkpoint_folder.c; one rank only ---- */

#define BL_HALF_WRITTEN ".tmp"

/* Creates the folder, lists `path` in the manifest, and puts the run's files on the disk. */
bl_status bl_folder_prepare(const char *directory, const char *path, bl_error *error);
bl_status bl_folder_path(const char *directory, int64_t steps, char path[BL_PATH_SIZE],
                         bl_error *error);

/* Once the file of step `steps` has its name: keeps the newest `keep` of the run's files up to that
 * step. One that will not go earns a warning. */
void bl_folder_prune(const char *directory, int64_t steps, int keep);

#endif
