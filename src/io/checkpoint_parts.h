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

/* Datasets, each with a hash that reading verifies. The caller frees what it gets, which is NULL
 * after a failure. */
void bl_h5_put_values(bl_h5 *h5, const char *name, int64_t count, const double values[]);
double *bl_h5_get_values(bl_h5 *h5, const char *name, int64_t *count);
void bl_h5_put_text(bl_h5 *h5, const char *name, const char *text);
char *bl_h5_get_text(bl_h5 *h5, const char *name);

/* ---- checkpoint_record.c: all but the state ---- */

void bl_record_put(bl_h5 *h5, const bl_checkpoint *checkpoint, const bl_grid *grid);
void bl_record_get(bl_h5 *h5, bl_checkpoint *checkpoint, bool *newer);
void bl_record_match_grid(bl_h5 *h5, const bl_grid *grid);

/* ---- checkpoint_state.c: this rank's block of the state ---- */

typedef struct {
    int64_t state_at, size; /* in bytes: where the values begin, and the whole file's */
} bl_file_plan;

/* Adds the dataset, unwritten, as the file's last object. */
bl_file_plan bl_state_declare(bl_h5 *h5, const bl_grid *grid);

bl_status bl_state_put(int file, int64_t state_at, const bl_field *field, bl_error *error);
void bl_state_get(bl_h5 *h5, bl_field *field);

/* All of the bytes, through a descriptor. */
bl_status bl_write_at(int file, int64_t at, const void *bytes, size_t size, bl_error *error);

/* ---- checkpoint_folder.c; one rank only ---- */

#define BL_HALF_WRITTEN ".tmp"

/* Creates the folder, and clears it of half-written files. */
bl_status bl_folder_prepare(const char *directory, bl_error *error);
bl_status bl_folder_path(const char *directory, int64_t steps, char path[BL_PATH_SIZE],
                         bl_error *error);

/* Keeps the newest `keep` files up to step `steps`. One that will not go earns a warning. */
void bl_folder_prune(const char *directory, int64_t steps, int keep);

#endif
