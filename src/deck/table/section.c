/* The [table.NAME] sections: their keys, their files, and what the resolved deck says of them. */
#include "base/file.h"
#include "deck/reader.h"

#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <unistd.h>
#include <xxhash.h>

static void point_into_numbers(bl_table *table) {
    const double *next = table->data.numbers + table->data.n_values;
    size_t stride = table->data.n_values;
    for (int d = 0; d < table->shown.dims; d++) {
        table->points[d] = next;
        next += table->data.axis[d].count;
        table->stride[d] = stride /= (size_t)table->data.axis[d].count;
    }
}

bl_status bl_table_allocate(bl_arena *arena, bl_table *table, size_t room, bl_error *error) {
    bl_table_data *data = &table->data;
    double n_values = 1;
    for (int d = 0; d < table->shown.dims; d++) {
        n_values *= data->axis[d].count;
        data->n_numbers += (size_t)data->axis[d].count;
    }
    if (n_values > (double)room)
        return BL_REFUSE(table->shown.file, error,
                         "'%s' has %.0f values, and a deck's tables are limited to %d in all",
                         BL_EXCERPT(table->shown.values), n_values, BL_MAX_TABLE_VALUES);
    data->n_values = (size_t)n_values;
    data->n_numbers += data->n_values;
    BL_TRY(BL_ARENA_NEW(arena, data->numbers, data->n_numbers, error));
    point_into_numbers(table);
    for (int d = 0; d < table->shown.dims; d++) {
        data->axis[d].max = data->axis[d].count - 1;
        data->axis[d].slack = 1e-12; /* an end that was computed may be just beyond */
        for (int i = 0; i < data->axis[d].count; i++) ((double *)table->points[d])[i] = i;
    }
    return BL_OK;
}

int bl_first_out_of_order(const double *x, int count) {
    const bool falling = count > 1 && x[count - 1] < x[0] && x[1] < x[0];
    for (int i = 1; i < count; i++)
        if (!(falling ? x[i] < x[i - 1] : x[i] > x[i - 1])) return i;
    return 0;
}

static void turn_values(bl_table *table, int d) {
    const size_t stride = table->stride[d];
    const size_t length = stride * (size_t)table->data.axis[d].count;
    double *values = table->data.numbers;
    for (double *block = values; block < values + table->data.n_values; block += length)
        for (double *a = block, *b = block + length - stride; a < b; a += stride, b -= stride)
            for (size_t i = 0; i < stride; i++) {
                const double kept = a[i];
                a[i] = b[i];
                b[i] = kept;
            }
}

void bl_table_set_axis(bl_table *table, int d, const double *x, int count) {
    const int n = table->data.axis[d].count;
    const bool falling = x[count - 1] < x[0];
    double *point = (double *)table->points[d];
    for (int i = 0; i < n; i++)
        point[falling ? n - 1 - i : i] = count > n ? x[i] / 2 + x[i + 1] / 2 : x[i];
    table->data.axis[d].min = x[falling ? count - 1 : 0];
    table->data.axis[d].max = x[falling ? 0 : count - 1];
    if (falling) turn_values(table, d);
}

static bl_status read_file(const bl_reader *reader, bl_table *table) {
    size_t room = BL_MAX_TABLE_VALUES;
    for (const bl_table *other = reader->scope->tables; other < table; other++)
        room -= other->data.n_values;
    if (bl_is_hdf5(table->shown.file))
        return bl_table_read_hdf5(reader->arena, table, room, reader->error);
    char *bytes = NULL;
    size_t size = 0;
    BL_TRY(bl_read_file(table->shown.file, BL_MAX_TEXT_TABLE_BYTES, &bytes, &size, reader->error));
    const bl_status status =
        bl_table_read_text(reader->arena, table, bytes, size, room, reader->error);
    free(bytes);
    return status;
}

/* Fills table->data, unless the source lets the file go unread. */
static bl_status fetch(const bl_reader *reader, bl_table *table, bool has_hash) {
    const struct bl_deck_storage *storage = reader->deck->storage;
    const bl_table_need need = reader->source->tables;
    if (storage->shared) table->data = storage->shared[table - storage->scope.tables];
    if (storage->shared || need == BL_TABLES_UNREAD) return BL_OK;
    if (need == BL_TABLES_IF_PRESENT && has_hash && access(table->shown.file, F_OK) != 0)
        return BL_OK;
    const bl_status status = read_file(reader, table);
    if (status != BL_OK)
        bl_error_prefix(reader->error, "%s: ", bl_deck_origin(reader->deck, table->section, ""));
    return status;
}

/* The hash is of the numbers, so it is the same however and wherever they are saved. */
static bl_status survey(const bl_reader *reader, bl_table *table) {
    bl_deck_table *shown = &table->shown;
    const bl_table_data *data = &table->data;
    point_into_numbers(table);
    shown->hash = XXH3_64bits(data->numbers, data->n_numbers * sizeof(double));
    for (int d = 0; d < shown->dims; d++) {
        const double axis[] = {shown->axis[d].count = data->axis[d].count,
                               shown->axis[d].min = data->axis[d].min,
                               shown->axis[d].max = data->axis[d].max};
        shown->hash = XXH3_64bits_withSeed(axis, sizeof axis, shown->hash);
    }
    shown->min = shown->max = data->numbers[0];
    for (size_t i = 0; i < data->n_values; i++) {
        if (data->numbers[i] < shown->min) shown->min = data->numbers[i];
        if (data->numbers[i] > shown->max) shown->max = data->numbers[i];
    }
    if (table->interpolation == BL_LOG && data->n_values > 0) {
        /* calloc leaves the pages alone, so only the part of a large table in use takes memory. */
        table->logs = calloc(data->n_values, sizeof *table->logs);
        if (!table->logs)
            return BL_FAIL(reader->error, BL_FAILED, "out of memory reading table %s", shown->name);
    }
    if (table->interpolation != BL_CUBIC || shown->dims > 1 || data->n_values < 2) return BL_OK;
    return bl_spline_fit(reader->arena, (int)data->n_values, table->points[0], data->numbers,
                         &table->spline, reader->error);
}

static bl_status read_calls(const bl_reader *reader, const bl_setting *given, bl_table *table) {
    for (char *c = (char *)given->text; *c; table->n_calls++) {
        bool valid = table->n_calls < BL_MAX_TABLE_CALLS;
        for (int d = 0; d <= table->shown.dims && valid; d++) {
            bl_table_call *call = &table->calls[table->n_calls];
            const char *start = c;
            *(d < table->shown.dims ? &call->x[d] : &call->value) = strtod(start, &c);
            valid = c > start;
            c += strspn(c, " :,");
        }
        if (!valid)
            return BL_REFUSE(given->origin, reader->error,
                             "this is not as a run wrote it; take the key out");
    }
    return BL_OK;
}

/* Reads the file, or what the deck recorded of it, and holds the two against each other. */
static bl_status load(const bl_reader *reader, bl_table *table) {
    bl_deck_table *shown = &table->shown;
    const bl_setting *hash = bl_get(reader->deck, table->section, "hash");
    const bl_setting *calls = bl_get(reader->deck, table->section, "constants");
    if (hash &&
        (strlen(hash->text) != 16 || hash->text[strspn(hash->text, "0123456789abcdefABCDEF")]))
        return BL_REFUSE(hash->origin, reader->error, "a hash has 16 hexadecimal digits");
    const uint64_t recorded = shown->hash = hash ? strtoull(hash->text, NULL, 16) : 0;
    BL_TRY(BL_ARENA_NEW(reader->arena, table->calls, BL_MAX_TABLE_CALLS, reader->error));
    BL_TRY(fetch(reader, table, hash));
    shown->absent = !table->data.numbers;
    if (shown->absent) return calls ? read_calls(reader, calls, table) : BL_OK;
    BL_TRY(survey(reader, table));
    if (!hash || shown->hash == recorded) return BL_OK;
    return BL_REFUSE(hash->origin, reader->error,
                     "table %s has changed: in '%s' its hash is now %016" PRIx64 ", not %016" PRIx64
                     "; restore the file, or start a new run with %s.hash=",
                     shown->name, shown->file, shown->hash, recorded, table->section);
}

static bl_status read_table(const bl_reader *reader, const bl_setting *opening, bl_table *table) {
    bl_deck_table *shown = &table->shown;
    table->section = opening->section;
    shown->name = table->section + strlen(BL_TABLE_PREFIX);
    if (!bl_text_is_name(shown->name))
        return BL_REFUSE(
            opening->origin, reader->error,
            "a table's name is up to %d letters, digits and underscores, with no digit "
            "first",
            BL_MAX_NAME_LENGTH);
    BL_TRY(bl_read_section(reader, BL_SECTION_TABLE, table->section, table));
    bl_setting *file = bl_get(reader->deck, table->section, "file");
    BL_TRY(bl_resolve_path(reader, file, false, &file->text));
    shown->file = file->text;
    bl_list axes;
    BL_TRY(bl_split_list(reader, bl_get(reader->deck, table->section, "axes"), BL_MAX_TABLE_AXES,
                         &axes));
    shown->dims = axes.count;
    uint64_t form = 2 * table->interpolation + table->nearest;
    for (int d = 0; d < axes.count; d++) {
        shown->axis[d].name = axes.item[d];
        table->is_index[d] = strcasecmp(axes.item[d], "index") == 0;
        form = 2 * form + table->is_index[d];
    }
    BL_TRY(load(reader, table));
    /* These two keep their places for bl_record_tables. */
    static const char *const written[] = {"hash", "constants"};
    for (int i = 0; i < 2; i++) {
        if (bl_get(reader->deck, table->section, written[i])) continue;
        BL_TRY(bl_set_default(reader, table->section, written[i], ""));
        bl_mark_read(reader, reader->settings->last, NULL);
    }
    table->meaning = XXH3_64bits_withSeed(&form, sizeof form, shown->hash);
    return BL_OK;
}

bl_status bl_read_tables(const bl_reader *reader) {
    bl_deck *deck = reader->deck;
    bl_scope *scope = reader->scope;
    BL_TRY(BL_ARENA_NEW(reader->arena, scope->tables, BL_MAX_TABLES, reader->error));
    BL_TRY(BL_ARENA_NEW(reader->arena, deck->tables, BL_MAX_TABLES, reader->error));
    for (const bl_setting *s = reader->settings->first; s; s = s->next) {
        if (*s->key || !bl_text_starts(s->section, BL_TABLE_PREFIX)) continue;
        if (scope->n_tables == BL_MAX_TABLES)
            return BL_REFUSE(s->origin, reader->error, "a deck is limited to %d tables",
                             BL_MAX_TABLES);
        bl_table *table = &scope->tables[scope->n_tables++];
        BL_TRY(read_table(reader, s, table));
        deck->tables[deck->n_tables++] = table->shown;
    }
    return BL_OK;
}

static bl_status write_calls(const bl_reader *reader, const bl_table *table) {
    enum { CALL_BYTES = (BL_MAX_TABLE_AXES + 1) * sizeof ": -1.2345678901234567e-123" };
    if (table->n_calls > BL_MAX_TABLE_CALLS)
        return BL_REFUSE(bl_deck_origin(reader->deck, table->section, ""), reader->error,
                         "constants may call a table at no more than %d points",
                         BL_MAX_TABLE_CALLS);
    char *text = NULL;
    BL_TRY(BL_ARENA_NEW(reader->arena, text, table->n_calls * CALL_BYTES + 1, reader->error));
    char *out = text;
    for (const bl_table_call *call = table->calls; call < table->calls + table->n_calls; call++) {
        for (int d = 0; d < table->shown.dims; d++)
            out += sprintf(out, "%s%s", d ? " " : (out > text ? ", " : ""), BL_NUMBER(call->x[d]));
        out += sprintf(out, ": %s", BL_NUMBER(call->value));
    }
    bl_get(reader->deck, table->section, "constants")->text = table->n_calls ? text : NULL;
    return BL_OK;
}

bl_status bl_record_tables(const bl_reader *reader) {
    for (int i = 0; i < reader->deck->n_tables; i++) {
        const bl_table *table = &reader->scope->tables[i];
        if (table->shown.absent) continue;
        bl_get(reader->deck, table->section, "hash")->text =
            bl_arena_print(reader->arena, "%016" PRIx64, table->shown.hash);
        BL_TRY(write_calls(reader, table));
    }
    return BL_OK;
}
