/* boltzlens extract: the products of a deck, from the state in a checkpoint. */
#include "base/collective.h"
#include "base/log.h"
#include "base/memory.h"
#include "cli/arguments.h"
#include "cli/commands.h"
#include "io/checkpoint.h"
#include "run/budget.h"
#include "run/insitu.h"

#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>

typedef struct {
    MPI_Comm comm;
    char path[BL_PATH_SIZE];
    bl_checkpoint checkpoint;
    bl_deck *stored, *deck;
    bl_domain *domain;
    bl_field field;
    size_t bytes; /* of this rank's values */
    bl_insitu *insitu;
} extraction;

/* A state does not tell what the limiter did, and a map of zeros would say that it did nothing. */
static void drop_limiter_maps(bl_deck *deck, bool warn) {
    int kept = 0;
    for (int p = 0; p < deck->n_products; p++) {
        if (deck->products[p].kind != BL_LIMITER_MAP)
            deck->products[kept++] = deck->products[p];
        else if (warn)
            bl_warn("%s is left out: a limiter map needs a run", deck->products[p].origin);
    }
    deck->n_products = kept;
}

/* `words` are DECK [section.key=value ...]. */
static bl_status read_decks(extraction *x, int count, char **words, bl_error *error) {
    bl_deck_source source = {.path = x->path,
                             .text = x->checkpoint.deck_text,
                             .table_text = x->checkpoint.table_text,
                             .spaces = bl_geometry_spaces(),
                             .tables = BL_TABLES_UNREAD};
    BL_TRY(bl_deck_new(&source, x->comm, &x->stored, error));
    source.path = words[0];
    source.text = NULL;
    source.tables = BL_TABLES_IF_PRESENT;
    source.base_text = x->checkpoint.deck_text;
    source.n_overrides = count - 1;
    source.overrides = (const char *const *)words + 1;
    BL_TRY(bl_deck_new(&source, x->comm, &x->deck, error));
    BL_TRY(bl_deck_same_physics(x->stored, x->deck, error));
    drop_limiter_maps(x->deck, bl_rank(x->comm) == 0);
    x->deck->catalyst.live = false;
    if (x->deck->n_products > 0) return BL_OK;
    return BL_FAIL(error, BL_BAD_INPUT, "'%s' has no [product.NAME] to extract", words[0]);
}

static bool holds(const char *directory, const char *name) {
    char path[BL_PATH_SIZE];
    bl_error ignored;
    struct stat found;
    return bl_path(path, &ignored, "%s/%s", directory, name) == BL_OK && stat(path, &found) == 0;
}

/* Even --overwrite replaces only products, and never a run. Rank 0. */
static bl_status check_directory(const char *directory, bool overwrite, bl_error *error) {
    if (!bl_directory_holds_run(directory)) return BL_OK;
    if (holds(directory, BL_SUMMARY_FILE) || holds(directory, BL_HISTORY_FILE) ||
        holds(directory, BL_CHECKPOINT_FOLDER))
        return BL_FAIL(error, BL_BAD_INPUT,
                       "the output directory '%s' holds a run, which extract never replaces; give "
                       "another, such as output.directory=%s/extracted",
                       directory, directory);
    if (overwrite) return BL_OK;
    return BL_FAIL(error, BL_BAD_INPUT,
                   "the output directory '%s' already holds products; give --overwrite to replace "
                   "them, or another output.directory",
                   directory);
}

/* One copy of the state, in the file's order, split along the longest axis. */
static bl_status make_field(extraction *x, bl_error *error) {
    const bl_grid *grid = x->domain->grid;
    x->field = (bl_field){.grid = grid, .comm = x->comm, .block.count = BL_ONE_FOR_EACH_AXIS};
    bl_block *block = &x->field.block;
    int longest = 0;
    for (int a = 0; a < grid->dims; a++) {
        block->count[a] = grid->axis[a].cells;
        if (block->count[a] > block->count[longest]) longest = a;
    }
    const bl_index cells = block->count[longest];
    const int rank = bl_rank(x->comm);
    block->first[longest] = (int)(cells * rank / bl_ranks(x->comm));
    block->count[longest] = (int)(cells * (rank + 1) / bl_ranks(x->comm)) - block->first[longest];

    bl_index stride[2 * BL_MAX_AXES] = {0}; /* of the cells, then of the nodes */
    bl_index values = 1;
    for (int k = 2 * grid->dims - 1; k >= 0; k--) {
        stride[k] = values;
        values *= k < grid->dims ? block->count[k] : grid->axis[k - grid->dims].n;
    }
    x->bytes = ((size_t)values + 1) * sizeof(double);
    BL_TRY(bl_budget_check(x->comm, (double)x->bytes, "the state", error));
    bl_status status = bl_field_set_strides(&x->field, stride, stride + grid->dims, error);
    if (status == BL_OK && !(x->field.values = bl_alloc_pages(x->bytes, "the state", error)))
        status = BL_FAILED;
    return bl_agree(x->comm, status, error);
}

static bl_status extract(extraction *x, int argc, char **argv, bool overwrite, bl_error *error) {
    const bool first = bl_rank(x->comm) == 0;
    BL_TRY(bl_checkpoint_find(argv[0], x->comm, x->path, error));
    BL_TRY(bl_checkpoint_read(x->path, x->comm, &x->checkpoint, NULL, error));
    BL_TRY(read_decks(x, argc - 1, argv + 1, error));
    const char *directory = x->deck->directory;
    BL_TRY(bl_agree(x->comm, first ? check_directory(directory, overwrite, error) : BL_OK, error));
    BL_TRY(bl_checkpoint_domain(x->path, x->deck, x->comm, &x->domain, error));
    BL_TRY(make_field(x, error));
    const bl_directory_mode mode = overwrite ? BL_DIRECTORY_OVERWRITE : BL_DIRECTORY_REFUSE;
    BL_TRY(bl_insitu_new(x->deck, x->domain, &x->field, mode, &x->insitu, error));
    BL_TRY(bl_checkpoint_read_state(x->path, &x->checkpoint, &x->field, error));

    const bl_counters *at = &x->checkpoint.counters;
    BL_TRY(bl_insitu_rehearse(x->insitu, at->time, at->steps, error));
    BL_TRY(bl_insitu_open(x->insitu, 0, error));
    BL_TRY(bl_insitu_frame(x->insitu, at->time, at->steps, NULL, error));
    const bl_status status = bl_insitu_finish(x->insitu, error);
    if (first)
        printf("Extracted %d product%s at t = %.9g, step %lld, into %s\n", x->deck->n_products,
               x->deck->n_products == 1 ? "" : "s", at->time, (long long)at->steps, directory);
    return status;
}

bl_status bl_command_extract(int argc, char **argv, bl_error *error) {
    bl_flag overwrite = {.name = "--overwrite", .kind = BL_FLAG_ALONE};
    BL_TRY(bl_take_flags(&argc, argv, 1, &overwrite, error));
    if (argc < 2)
        return BL_FAIL(error, BL_BAD_INPUT,
                       "extract needs a checkpoint and a deck: boltzlens extract CHECKPOINT DECK");
    extraction x = {.comm = MPI_COMM_WORLD};
    const bl_status status = extract(&x, argc, argv, overwrite.given, error);
    bl_insitu_release(x.insitu);
    if (x.field.values) bl_release_pages(x.field.values, x.bytes);
    bl_field_release_offsets(&x.field);
    if (x.domain) bl_domain_release(x.domain);
    if (x.deck) bl_deck_release(x.deck);
    if (x.stored) bl_deck_release(x.stored);
    bl_checkpoint_clear(&x.checkpoint);
    return status;
}
