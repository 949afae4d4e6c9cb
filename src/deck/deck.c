/* A deck's life: its bytes are fetched, shared among the ranks, read, and released. */
#include "base/collective.h"
#include "base/file.h"
#include "base/memory.h"
#include "deck/limits.h"
#include "deck/reader.h"

#include <locale.h>
#include <stdlib.h>
#include <string.h>

static bl_status fetch(const bl_reader *reader) {
    const bl_deck_source *source = reader->source;
    struct bl_deck_storage *storage = reader->storage;
    const char *bytes = source->text;
    char *read = NULL;
    storage->size = source->text_size || !bytes ? source->text_size : strlen(bytes);
    if (bytes && storage->size > BL_MAX_DECK_BYTES)
        return BL_FAIL(reader->error, BL_BAD_INPUT, "'%s' is larger than the limit of %s",
                       reader->settings->path, bl_format_size(BL_MAX_DECK_BYTES).text);
    if (!bytes)
        BL_TRY(bl_read_file(reader->settings->path, BL_MAX_DECK_BYTES, &read, &storage->size,
                            reader->error));
    storage->bytes =
        bl_arena_copy(reader->arena, bytes ? bytes : read, storage->size, reader->error);
    free(read);
    return storage->bytes ? BL_OK : BL_FAILED;
}

static bl_status parse(const bl_deck_source *source, struct bl_deck_storage *storage,
                       bl_error *error) {
    bl_settings *settings = &storage->settings;
    const bl_reader reader = {source, storage, &storage->deck, &storage->arena, settings, error};
    const char *path = source->path ? source->path : "deck";
    settings->arena = &storage->arena;
    settings->path = bl_arena_copy(&storage->arena, path, strlen(path), error);
    if (!settings->path) return BL_FAILED;
    BL_TRY(fetch(&reader));
    BL_TRY(bl_settings_parse(settings, storage->bytes, storage->size, error));
    if (source->base_text) BL_TRY(bl_inherit(&reader, source->base_text));
    for (int i = 0; i < source->n_overrides; i++)
        BL_TRY(bl_settings_override(settings, source->overrides[i], error));
    return bl_read_deck(&reader);
}

/* The library runs inside other programs, whose locale may have a decimal comma or its own idea of
 * letters. The change is to this thread alone. */
static bl_status parse_in_c_locale(const bl_deck_source *source, struct bl_deck_storage *storage,
                                   bl_error *error) {
    const locale_t plain = newlocale(LC_ALL_MASK, "C", (locale_t)0);
    if (!plain) return BL_FAIL(error, BL_FAILED, "out of memory: cannot make the C locale");
    const locale_t callers = uselocale(plain);
    const bl_status status = parse(source, storage, error);
    uselocale(callers);
    freelocale(plain);
    return status;
}

bl_status bl_deck_parse(const bl_deck_source *source, bl_deck **deck, bl_error *error) {
    *deck = NULL;
    struct bl_deck_storage *storage = bl_alloc(1, sizeof *storage, "the deck", error);
    if (!storage) return BL_FAILED;
    storage->deck.storage = storage;
    storage->deck.units.light_speed = 1;
    const bl_status status = parse_in_c_locale(source, storage, error);
    if (status == BL_OK)
        *deck = &storage->deck;
    else
        bl_deck_release(&storage->deck);
    return status;
}

void bl_deck_release(bl_deck *deck) {
    if (!deck) return;
    struct bl_deck_storage *storage = deck->storage;
    bl_graph_clear(&storage->scope.graph);
    bl_arena_clear(&storage->arena);
    free(storage);
}

/* Collective. Gives every rank a terminated copy of rank 0's bytes. */
static bl_status share(MPI_Comm comm, bl_arena *arena, const char **bytes, size_t *size,
                       bl_error *error) {
    int count = (int)*size;
    MPI_Bcast(&count, 1, MPI_INT, 0, comm);
    char *copy = bl_rank(comm) == 0 ? bl_arena_copy(arena, *bytes, *size, error)
                                    : bl_arena_alloc(arena, (size_t)count + 1, 1, error);
    BL_TRY(bl_agree(comm, copy ? BL_OK : BL_FAILED, error));
    MPI_Bcast(copy, count, MPI_CHAR, 0, comm);
    *bytes = copy;
    *size = (size_t)count;
    return BL_OK;
}

/* The other ranks read the deck as it was written, so that their messages name the same lines. They
 * take rank 0's resolved text, whose paths depend on a working directory that they may not share.
 */
static bl_status parse_everywhere(bl_deck_source source, MPI_Comm comm, bl_arena *scratch,
                                  bl_deck **deck, bl_error *error) {
    const bl_deck *first = *deck;
    const char *resolved = first ? first->text : "";
    size_t resolved_size = strlen(resolved);
    source.text = first ? first->storage->bytes : "";
    source.text_size = first ? first->storage->size : 0;
    source.table_text = first && first->table_text ? first->table_text : "";
    size_t table_size = strlen(source.table_text);
    BL_TRY(share(comm, scratch, &source.text, &source.text_size, error));
    BL_TRY(share(comm, scratch, &source.table_text, &table_size, error));
    BL_TRY(share(comm, scratch, &resolved, &resolved_size, error));
    bl_status status = first ? BL_OK : bl_deck_parse(&source, deck, error);
    if (status == BL_OK && !first) {
        (*deck)->text = bl_arena_copy(&(*deck)->storage->arena, resolved, resolved_size, error);
        if (!(*deck)->text) status = BL_FAILED;
    }
    return bl_agree(comm, status, error);
}

bl_status bl_deck_new(const bl_deck_source *source, MPI_Comm comm, bl_deck **deck,
                      bl_error *error) {
    *deck = NULL;
    BL_TRY(bl_agree(comm, bl_rank(comm) == 0 ? bl_deck_parse(source, deck, error) : BL_OK, error));
    bl_arena scratch = {0};
    const bl_status status = parse_everywhere(*source, comm, &scratch, deck, error);
    bl_arena_clear(&scratch);
    if (status != BL_OK) {
        bl_deck_release(*deck);
        *deck = NULL;
    }
    return status;
}
