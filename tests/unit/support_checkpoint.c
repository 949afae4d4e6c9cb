#include "support_checkpoint.h"

#include "base/collective.h"
#include "io/prune.h"

#include <dirent.h>
#include <ftw.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <cmocka.h>

static bl_grid *unit_grid(int dims, int degree, const int cells[]) {
    static const char *const names[] = {"r", "z", "y", "mu", "phi", "energy", "species"};
    static const bl_axis_role roles[BL_MAX_AXES] = {[BL_MAX_AXES - 1] = BL_SPECIES_AXIS};
    double *edges[BL_MAX_AXES] = {0};
    for (int a = 0; a < dims; a++) {
        edges[a] = calloc((size_t)cells[a] + 1, sizeof(double));
        for (int i = 0; i <= cells[a]; i++) edges[a][i] = (double)i / cells[a];
    }
    bl_grid *grid = NULL;
    bl_error error;
    assert_int_equal(
        bl_grid_new(dims, degree, names, roles, cells, (const double *const *)edges, &grid, &error),
        BL_OK);
    for (int a = 0; a < dims; a++) free(edges[a]);
    return grid;
}

sample sample_new(MPI_Comm comm, int dims, int degree, const int cells[], int split,
                  bool transposed) {
    sample s = {.grid = unit_grid(dims, degree, cells)};
    s.field = (bl_field){.grid = s.grid, .comm = comm, .block.count = BL_ONE_FOR_EACH_AXIS};
    bl_block *block = &s.field.block;
    memcpy(block->count, cells, (size_t)dims * sizeof *cells);
    block->first[split] = cells[split] * bl_rank(comm) / bl_ranks(comm);
    block->count[split] = cells[split] * (bl_rank(comm) + 1) / bl_ranks(comm) - block->first[split];

    bl_index stride[2 * BL_MAX_AXES] = {0};
    bl_index size = 1;
    for (int k = 0; k < 2 * dims; k++) {
        const int d = transposed ? k : 2 * dims - 1 - k;
        stride[d] = size;
        size *= d < dims ? block->count[d] : s.grid->axis[d - dims].n;
    }
    bl_error error;
    assert_int_equal(bl_field_set_strides(&s.field, stride, stride + dims, &error), BL_OK);
    s.field.values = calloc((size_t)size + 1, sizeof(double));
    return s;
}

void sample_release(sample *s) {
    free(s->field.values);
    bl_field_release_offsets(&s->field);
    bl_grid_release(s->grid);
}

/* Counts the values that were not yet the sample's. */
static bl_index visit(const sample *s, bool fill) {
    const int nodes = bl_grid_cell_nodes(s->grid);
    bl_index offset[BL_MAX_CELL_NODES];
    bl_field_node_offsets(&s->field, offset);
    bl_index wrong = 0;
    for (bl_cursor c = bl_field_cursor(&s->field); c.values; bl_cursor_next(&c)) {
        bl_index cell = 0;
        for (int a = 0; a < s->grid->dims; a++)
            cell = cell * s->grid->axis[a].cells + s->field.block.first[a] + c.cell[a];
        for (int q = 0; q < nodes; q++) {
            const double value = (double)(cell * nodes + q) + 0.5;
            wrong += c.values[offset[q]] != value;
            if (fill) c.values[offset[q]] = value;
        }
    }
    return wrong;
}

void sample_fill(sample *s) {
    visit(s, true);
}

bool sample_is_filled(const sample *s) {
    return visit(s, false) == 0;
}

bl_checkpoint sample_record(int64_t steps) {
    bl_checkpoint record = {.deck_text = strdup("[problem]\n# \xCE\xBC\n"),
                            .table_text = strdup("1 0.5 2\n"),
                            .history = strdup("time\n0\n")};
    /* Distinct bytes, so that a member left out of the file shows. They make valid counters. */
    uint64_t words[sizeof(bl_counters) / sizeof(uint64_t)];
    for (size_t i = 0; i < sizeof words / sizeof *words; i++) words[i] = 1000 + i;
    memcpy(&record.counters, words, sizeof words);
    record.counters.steps = steps;

    static const double counts[] = {1, 2, 3, 4};
    bl_product *map = calloc(1, sizeof *map);
    *map = (bl_product){.name = "map", .dims = 1, .cells = {2, 1, 1}};
    map->edges[0] = memcpy(malloc(3 * sizeof(double)), counts, 3 * sizeof(double));
    bl_error error;
    assert_int_equal(bl_arrays_add(&map->cell_data, "counts", 2, 2, counts, &error), BL_OK);
    assert_int_equal(bl_arrays_add_text(&map->field_data, "kind", "limiter", &error), BL_OK);
    record.products = (bl_frame){.n_products = 1, .products = map};
    return record;
}

static bool same_text(const char *a, const char *b) {
    return a && b && strcmp(a, b) == 0;
}

static bool same_bytes(const void *a, const void *b, size_t size) {
    return memcmp(a, b, size) == 0;
}

static bool same_map(const bl_product *a, const bl_product *b) {
    const bl_array *counts = bl_arrays_find(&a->cell_data, "counts");
    const bl_array *kind = bl_arrays_find(&a->field_data, "kind");
    return same_text(a->name, b->name) && a->dims == b->dims &&
           same_bytes(a->cells, b->cells, sizeof a->cells) &&
           same_bytes(a->edges[0], b->edges[0], 3 * sizeof(double)) && counts &&
           counts->components == 2 && counts->tuples == 2 &&
           same_bytes(counts->values, b->cell_data.item[0].values, 4 * sizeof(double)) && kind &&
           same_text(kind->text, "limiter");
}

bool is_sample_record(const bl_checkpoint *record, int64_t steps, bool with_rank_0_parts) {
    bl_checkpoint right = sample_record(steps);
    bool same = same_bytes(&record->counters, &right.counters, sizeof right.counters) &&
                same_text(record->deck_text, right.deck_text) &&
                same_text(record->table_text, right.table_text);
    if (with_rank_0_parts)
        same = same && same_text(record->history, right.history) &&
               record->products.n_products == 1 &&
               same_map(record->products.products, right.products.products);
    bl_checkpoint_clear(&right);
    return same;
}

bl_status sample_write(const sample *s, const char *directory, int64_t steps, int keep,
                       char path[BL_PATH_SIZE], bl_error *error) {
    bl_checkpoint record = sample_record(steps);
    const bl_status status = bl_checkpoint_write(directory, keep, &record, &s->field, path, error);
    bl_checkpoint_clear(&record);
    return status;
}

bl_status sample_read(sample *s, const char *path, int64_t steps, bl_error *error) {
    const MPI_Comm comm = s->field.comm;
    const size_t size = (size_t)bl_block_cells(&s->field.block) * bl_grid_cell_nodes(s->grid);
    memset(s->field.values, 0, size * sizeof(double));
    bl_checkpoint record;
    bl_status status = bl_checkpoint_read(path, comm, &record, NULL, error);
    if (status == BL_OK) status = bl_checkpoint_read_state(path, &record, &s->field, error);
    if (status == BL_OK) {
        assert_true(is_sample_record(&record, steps, bl_rank(comm) == 0));
        assert_true(sample_is_filled(s));
    }
    bl_checkpoint_clear(&record);
    return status;
}

int shared_directory_new(void **state) {
    char path[] = "checkpoint_XXXXXX";
    if (bl_rank(MPI_COMM_WORLD) == 0 && !mkdtemp(path)) return -1;
    MPI_Bcast(path, sizeof path, MPI_CHAR, 0, MPI_COMM_WORLD);
    *state = strdup(path);
    return 0;
}

static int remove_entry(const char *path, const struct stat *found, int kind, struct FTW *place) {
    (void)found, (void)kind, (void)place;
    return remove(path);
}

int shared_directory_release(void **state) {
    MPI_Barrier(MPI_COMM_WORLD);
    const bool first = bl_rank(MPI_COMM_WORLD) == 0;
    const int result = first ? nftw(*state, remove_entry, 8, FTW_DEPTH | FTW_PHYS) : 0;
    free(*state);
    return result;
}

void cut_back(const char *directory, int64_t steps) {
    if (bl_rank(MPI_COMM_WORLD) != 0) return;
    bl_manifest manifest;
    bl_error error;
    assert_int_equal(bl_manifest_read(directory, &manifest, &error), BL_OK);
    assert_int_equal(bl_prune(&manifest, &(bl_cut){.steps = steps}, &error), BL_OK);
    bl_manifest_clear(&manifest);
}

int count_checkpoint_files(const char *directory) {
    char path[BL_PATH_SIZE];
    snprintf(path, sizeof path, "%s/" BL_CHECKPOINT_FOLDER, directory);
    MPI_Barrier(MPI_COMM_WORLD);
    DIR *folder = opendir(path);
    int count = 0;
    for (const struct dirent *entry; folder && (entry = readdir(folder));)
        count += entry->d_name[0] != '.';
    if (folder) closedir(folder);
    MPI_Barrier(MPI_COMM_WORLD);
    return count;
}
