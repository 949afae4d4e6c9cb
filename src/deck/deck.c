/* A deck's life: its bytes are fetched, shared among the ranks, read, and released. */
#include "base/collective.h"
#include "base/file.h"
#include "base/memory.h"
#include "deck/reader.h"

#include <locale.h>
#include <stdlib.h>
#include <string.h>

static bl_status parse(const bl_reader *reader) {
    const bl_deck_source *source = reader->source;
    struct bl_deck_storage *storage = reader->deck->storage;
    const char *path = reader->settings->path =
        bl_arena_print(reader->arena, "%s", source->path ? source->path : "deck");
    if (!source->text)
        BL_TRY(
            bl_read_file(path, BL_MAX_DECK_BYTES, &storage->read, &storage->size, reader->error));
    if (source->text) storage->size = source->text_size ? source->text_size : strlen(source->text);
    if (storage->size > BL_MAX_DECK_BYTES)
        return BL_FAIL(reader->error, BL_BAD_INPUT, "'%s' is larger than the limit of %s", path,
                       bl_format_size(BL_MAX_DECK_BYTES).text);
    BL_TRY(bl_settings_parse(reader, source->text ? source->text : storage->read, storage->size));
    if (source->base_text) BL_TRY(bl_inherit(reader, source->base_text));
    for (int i = 0; i < source->n_overrides; i++)
        BL_TRY(bl_settings_override(reader, source->overrides[i]));
    return bl_read_deck(reader);
}

/* The library runs inside other programs, whose locale may have a decimal comma or its own idea of
 * letters. The change is to this thread alone. */
static bl_status parse_in_c_locale(const bl_deck_source *source, struct bl_deck_storage *s,
                                   bl_error *error) {
    const locale_t plain = newlocale(LC_ALL_MASK, "C", (locale_t)0);
    if (!plain) return BL_FAIL(error, BL_FAILED, "out of memory: cannot make the C locale");
    const locale_t callers = uselocale(plain);
    s->scope = (bl_scope){.arena = &s->arena, .error = error};
    const bl_status status =
        parse(&(bl_reader){source, &s->deck, &s->arena, &s->settings, &s->scope, error});
    s->scope.error = NULL;
    uselocale(callers);
    freelocale(plain);
    return s->arena.exhausted ? BL_FAIL(error, BL_FAILED, "out of memory reading the deck")
                              : status;
}

static bl_status open_deck(bl_deck **deck, bl_error *error) {
    struct bl_deck_storage *storage = bl_alloc(1, sizeof *storage, "the deck", error);
    *deck = storage ? &storage->deck : NULL;
    if (storage) storage->deck.storage = storage;
    return storage ? BL_OK : BL_FAILED;
}

static bl_status keep_unless_failed(bl_status status, bl_deck **deck) {
    if (status == BL_OK) return BL_OK;
    bl_deck_release(*deck);
    *deck = NULL;
    return status;
}

bl_status bl_deck_parse(const bl_deck_source *source, bl_deck **deck, bl_error *error) {
    BL_TRY(open_deck(deck, error));
    return keep_unless_failed(parse_in_c_locale(source, (*deck)->storage, error), deck);
}

void bl_deck_release(bl_deck *deck) {
    if (!deck) return;
    const bl_scope *scope = &deck->storage->scope;
    for (int i = 0; i < scope->n_tables; i++) free(scope->tables[i].logs);
    bl_arena_clear(&deck->storage->arena);
    free(deck->storage->read);
    free(deck->storage);
}

/* Collective. Gives the other ranks a terminated copy of rank 0's bytes, or NULL if it has none. */
static bl_status share(MPI_Comm comm, bl_arena *arena, const char **text, size_t *size,
                       bl_error *error) {
    char *bytes = (char *)*text;
    int count = bytes ? (int)*size : -1;
    MPI_Bcast(&count, 1, MPI_INT, 0, comm);
    if (bl_rank(comm) > 0)
        bytes = count < 0 ? NULL : bl_arena_alloc(arena, (size_t)count + 1, 1, error);
    *text = bytes;
    BL_TRY(bl_agree(comm, bytes || count < 0 ? BL_OK : BL_FAILED, error));
    if (bytes) MPI_Bcast(bytes, count, MPI_BYTE, 0, comm);
    *size = bytes ? (size_t)count : 0;
    return BL_OK;
}

static bl_status share_text(MPI_Comm comm, bl_arena *arena, const char **text, bl_error *error) {
    return share(comm, arena, text, &(size_t){*text ? strlen(*text) : 0}, error);
}

static bl_status share_tables(MPI_Comm comm, struct bl_deck_storage *storage,
                              bl_table_data data[BL_MAX_TABLES], bl_error *error) {
    int count = storage->deck.n_tables;
    for (int i = 0; i < count; i++) data[i] = storage->scope.tables[i].data;
    MPI_Bcast(&count, 1, MPI_INT, 0, comm);
    MPI_Bcast(data, count * (int)sizeof *data, MPI_BYTE, 0, comm);
    for (int i = 0; i < count; i++) {
        if (!data[i].n_numbers) continue;
        const bool first = bl_rank(comm) == 0;
        BL_TRY(bl_agree(
            comm,
            first ? BL_OK
                  : BL_ARENA_NEW(&storage->arena, data[i].numbers, data[i].n_numbers, error),
            error));
        MPI_Bcast(data[i].numbers, (int)data[i].n_numbers, MPI_DOUBLE, 0, comm);
    }
    return BL_OK;
}

/* The other ranks read the deck as it was written, so that their messages name the same lines. They
 * take rank 0's resolved text, whose paths depend on a working directory that they may not share.
 */
static bl_status parse_everywhere(bl_deck_source source, MPI_Comm comm, bl_deck *deck,
                                  bl_error *error) {
    struct bl_deck_storage *storage = deck->storage;
    const char *resolved = deck->text;
    const char *start = deck->start;
    bl_table_data tables[BL_MAX_TABLES];
    if (!source.text) source.text = storage->read;
    source.text_size = storage->size;
    source.table_text = deck->table_text;
    BL_TRY(share(comm, &storage->arena, &source.text, &source.text_size, error));
    BL_TRY(share_text(comm, &storage->arena, &source.table_text, error));
    BL_TRY(share_text(comm, &storage->arena, &resolved, error));
    BL_TRY(share_text(comm, &storage->arena, &start, error));
    BL_TRY(share_tables(comm, storage, tables, error));
    storage->shared = tables;
    const bl_status status = bl_rank(comm) > 0 ? parse_in_c_locale(&source, storage, error) : BL_OK;
    storage->shared = NULL;
    deck->text = resolved;
    deck->start = start;
    return bl_agree(comm, status, error);
}

bl_status bl_deck_new(const bl_deck_source *source, MPI_Comm comm, bl_deck **deck,
                      bl_error *error) {
    bl_status status =
        bl_rank(comm) == 0 ? bl_deck_parse(source, deck, error) : open_deck(deck, error);
    status = bl_agree(comm, status, error);
    if (status == BL_OK && *deck) status = parse_everywhere(*source, comm, *deck, error);
    return keep_unless_failed(status, deck);
}
