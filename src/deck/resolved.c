/* The resolved deck: every value in canonical spelling, with the defaults written out. */
#include "deck/reader.h"
#include "deck/text.h"

#include <stdio.h>
#include <string.h>

/* Whether the value, written bare, would be read back as something else. */
static bool needs_quotes(const bl_value *value) {
    const char *text = value->text;
    if (!value->key || value->key->type < BL_KEY_TEXT) return false;
    return strpbrk(text, "#;") || bl_text_after_quotation(text) || strchr(" \t", *text) ||
           strchr(" \t", text[strlen(text) - 1]);
}

bl_status bl_choose_quotes(const char *text, const char *origin, bl_quotes *quotes,
                           bl_error *error) {
    const bl_quotes *pair = bl_text_quotes_for(text);
    if (!pair)
        return BL_REFUSE(origin, error,
                         "'%s' holds every kind of quotation mark, so it cannot be quoted",
                         bl_text_excerpt(text).text);
    *quotes = *pair;
    return BL_OK;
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
        bl_quotes quotes = {"", ""};
        if (needs_quotes(v))
            BL_TRY(bl_choose_quotes(v->text, v->setting.origin, &quotes, reader->error));
        if (!section || strcmp(section, v->setting.section) != 0)
            out += sprintf(out, "%s[%s]\n", section ? "\n" : "", v->setting.section);
        section = v->setting.section;
        if (*v->setting.key)
            out +=
                sprintf(out, "%s = %s%s%s\n", v->setting.key, quotes.open, v->text, quotes.close);
    }
    return BL_OK;
}
