/* A field of known values, with a record to go with it, for the tests of checkpoint files. */
#ifndef BL_TESTS_SUPPORT_CHECKPOINT_H
#define BL_TESTS_SUPPORT_CHECKPOINT_H

#include "io/checkpoint.h"

typedef struct {
    bl_grid *grid;
    bl_field field;
} sample;

/* Split over `comm` along axis `split`. In memory the first axis is the fastest and the nodes are
 * the slowest if `transposed`; otherwise the layout is the file's. The values are zero. */
sample sample_new(MPI_Comm comm, int dims, int degree, const int cells[], int split,
                  bool transposed);
void sample_release(sample *s);

/* Each value is its own position in the file's order, plus a half. */
void sample_fill(sample *s);
bool sample_is_filled(const sample *s);

/* Release it with bl_checkpoint_clear. */
bl_checkpoint sample_record(int64_t steps);
bool is_sample_record(const bl_checkpoint *record, int64_t steps, bool with_rank_0_parts);

/* Collective. Writes the sample's record with `s`. */
bl_status sample_write(const sample *s, const char *directory, int64_t steps, int keep,
                       char path[BL_PATH_SIZE], bl_error *error);

/* Collective. Reads into `s`, and asserts that whatever passes for intact is the sample. */
bl_status sample_read(sample *s, const char *path, int64_t steps, bl_error *error);

/* Collective cmocka fixtures: the state is the path of an empty directory that all ranks share. */
int shared_directory_new(void **state);
int shared_directory_release(void **state);

/* Rank 0 removes the directory's checkpoints of later steps. */
void cut_back(const char *directory, int64_t steps);

/* Of any name, in DIRECTORY/checkpoints. */
int count_checkpoint_files(const char *directory);

#endif
