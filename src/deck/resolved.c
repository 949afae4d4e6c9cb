/* The resolved deck: every value in canonical spelling, with the defaults written out. */
#include "deck/reader.h"
#include "deck/text.h"

#include <stdio.h>
#include <string.h>

/* A pair of marks that the text does not hold, where it needs any to be read back as it is. */
static bl_status choose_quotes(const bl_reader *reader, const bl_value *value,
                               const char *const **quotes) {
    static const char *const pairs[][2] = {
        {"", ""}, {"\"", "\""}, {"'", "'"}, {"\u201C", "\u201D"}};
    const char *text = value->text;
    *quotes = pairs[0];
    if (!value->key || value->key->type != BL_KEY_TEXT) return BL_OK;
    if (!strpbrk(text, "#;") && !bl_text_after_quotation(text) && !strchr(" \t", *text) &&
        !strchr(" \t", text[strlen(text) - 1]))
        return BL_OK;
    for (size_t i = 1; i < sizeof pairs / sizeof *pairs; i++) {
        *quotes = pairs[i];
        if (!strstr(text, pairs[i][1])) return BL_OK;
    }
    return BL_REFUSE(value->setting.origin, reader->error,
                     "'%s' holds every kind of quotation mark, so it cannot be quoted",
                     bl_text_excerpt(text).text);
}

bl_status bl_write_resolved(const bl_reader *reader) {
    size_t size = 1;
    for (const bl_value *v = reader->storage->first; v; v = v->next)
        size += strlen(v->setting.section) + strlen(v->setting.key) + strlen(v->text) +
                sizeof "\n[]\n = \u201C\u201D\n";
    char *out = NULL;
    BL_TRY(BL_ARENA_NEW(reader->arena, out, size, reader->error));
    reader->deck->text = out;
    const char *section = NULL;
    for (const bl_value *v = reader->storage->first; v; v = v->next) {
        const char *const *quotes = NULL;
        BL_TRY(choose_quotes(reader, v, &quotes));
        if (!section || strcmp(section, v->setting.section) != 0)
            out += sprintf(out, "%s[%s]\n", section ? "\n" : "", v->setting.section);
        section = v->setting.section;
        out += sprintf(out, "%s = %s%s%s\n", v->setting.key, quotes[0], v->text, quotes[1]);
    }
    return BL_OK;
}
