/* Sections read by the table of keys, the paths that they name, and the resolved deck: every value
 * in canonical spelling, with the defaults written out. */
#include "deck/reader.h"

#include "base/file.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

const char *bl_deck_origin(const bl_deck *deck, const char *section, const char *key) {
    const bl_setting *setting = bl_get(deck, section, key);
    if (!setting) setting = bl_get(deck, section, "");
    return setting ? setting->origin : deck->storage->settings.path;
}

bool bl_deck_is_given(const bl_deck *deck, const char *section, const char *key) {
    const bl_setting *setting = bl_get(deck, section, key);
    return setting && !setting->by_default;
}

bl_setting *bl_get_face(const bl_deck *deck, const char *key, int a, int end) {
    char name[3 * BL_NAME_SIZE];
    snprintf(name, sizeof name, "%s_%s_%s", key, deck->space->axis[a].name, end ? "max" : "min");
    return bl_get(deck, "problem", name);
}

void bl_mark_read(const bl_reader *reader, bl_setting *setting, const char *text) {
    bl_settings *settings = reader->settings;
    setting->text = text;
    *(settings->last_read ? &settings->last_read->next_read : &settings->first_read) = setting;
    settings->last_read = setting;
}

static void store(const bl_setting *setting, void *member) {
    const bl_key *key = setting->rule;
    if (key->type == BL_KEY_FORMULA)
        *(bl_formula **)member = setting->formula;
    else if (key->type == BL_KEY_TEXT)
        *(const char **)member = setting->text;
    else if (key->size == sizeof(double))
        *(double *)member = setting->number;
    else if (key->size == sizeof(bool))
        *(bool *)member = setting->number != 0;
    else
        *(int *)member = (int)setting->number;
}

static bl_status read_key(const bl_reader *reader, const bl_key *key, const char *section,
                          const char *name, void *target) {
    const bl_deck *deck = reader->deck;
    const bl_setting *kind = key->kind ? bl_get(deck, section, "kind") : NULL;
    const bool applies = !kind || strcmp(kind->text, key->kind) == 0;
    if (applies && key->fallback) BL_TRY(bl_set_default(reader, section, key->name, key->fallback));
    bl_setting *setting = bl_get(deck, section, name);
    if (!setting && applies && key->required)
        return BL_REFUSE(bl_deck_origin(deck, section, ""), reader->error,
                         "%s.%s is missing%s; give %s", section, key->name,
                         bl_get(deck, section, "") ? "" : ", and so is its section",
                         bl_key_accepts(key).text);
    if (!setting) return BL_OK;
    if (!applies)
        return BL_REFUSE(setting->origin, reader->error, "this key is for kind = %s, not %s",
                         key->kind, kind->text);
    setting->rule = key;
    bl_mark_read(reader, setting, NULL);
    BL_TRY(bl_convert(reader, setting));
    if (key->size) store(setting, (char *)target + key->offset);
    return BL_OK;
}

bl_status bl_read_section(const bl_reader *reader, bl_section_id id, const char *name,
                          void *target) {
    const bl_space *space = reader->deck->space;
    for (const bl_key *key = bl_sections[id].keys; key->name; key++)
        for (int a = 0; a < bl_key_forms(key, space) && !strstr(key->name, "NAME"); a++)
            BL_TRY(read_key(reader, key, name, bl_key_name(key, space->axis[a].name).text, target));
    return BL_OK;
}

/* No shell has seen a deck's paths, nor expands the ~ in output.directory=~/runs. */
bl_status bl_expand_home(const bl_reader *reader, const bl_setting *setting, const char **path) {
    if (strcmp(*path, "~") != 0 && !bl_text_starts(*path, "~/")) return BL_OK;
    const char *home = getenv("HOME");
    if (!home || *home != '/' || !bl_text_is_printable(home))
        return BL_REFUSE(setting->origin, reader->error,
                         "the path starts with ~, but HOME does not name a directory");
    *path = bl_arena_print(reader->arena, "%s%s", home, *path + 1);
    return BL_OK;
}

bl_status bl_resolve_path(const bl_reader *reader, const bl_setting *setting, bool anywhere,
                          const char **path) {
    BL_TRY(bl_expand_home(reader, setting, path));
    const char *deck = reader->settings->path;
    const char *slash = **path == '/' ? NULL : strrchr(deck, '/');
    const char *beside =
        bl_arena_print(reader->arena, "%.*s%s", slash ? (int)(slash + 1 - deck) : 0, deck, *path);
    if ((setting->line && !anywhere) || access(beside, F_OK) == 0 || access(*path, F_OK) != 0)
        *path = beside;
    char here[BL_PATH_SIZE] = "";
    if (**path != '/' && !getcwd(here, sizeof here))
        return BL_REFUSE(setting->origin, reader->error, "cannot find the working directory: %s",
                         strerror(errno));
    *path = bl_arena_print(reader->arena, "%s%s%s", here, *here && here[1] ? "/" : "", *path);
    if (strlen(*path) <= BL_MAX_TEXT_LENGTH) return BL_OK;
    return BL_REFUSE(setting->origin, reader->error, "a whole path is limited to %d bytes",
                     BL_MAX_TEXT_LENGTH);
}

bl_status bl_choose_quotes(const char *text, const char *origin, bl_quotes *quotes,
                           bl_error *error) {
    if (bl_text_quotes_for(text, quotes)) return BL_OK;
    return BL_REFUSE(origin, error,
                     "'%s' holds every kind of quotation mark, so it cannot be quoted",
                     BL_EXCERPT(text));
}

/* Whether the text, written bare, would be read back as something else. */
static bool needs_quotes(const char *text) {
    return *text && (strpbrk(text, "#;") || bl_text_after_quotation(text) || strchr(" \t", *text) ||
                     strchr(" \t", text[strlen(text) - 1]));
}

bl_status bl_write_resolved(const bl_reader *reader) {
    size_t size = 1;
    for (const bl_setting *s = reader->settings->first_read; s; s = s->next_read)
        if (s->text)
            size += strlen(s->section) + strlen(s->key) + strlen(s->text) +
                    sizeof "\n[]\n = \u201C\u201D\n";
    char *out = NULL;
    BL_TRY(BL_ARENA_NEW(reader->arena, out, size, reader->error));
    reader->deck->text = out;
    const char *section = "";
    for (const bl_setting *s = reader->settings->first_read; s; s = s->next_read) {
        bl_quotes quotes = {"", ""};
        if (!s->text) continue;
        if (needs_quotes(s->text))
            BL_TRY(bl_choose_quotes(s->text, s->origin, &quotes, reader->error));
        if (strcmp(section, s->section) != 0)
            out += sprintf(out, "%s[%s]\n", *section ? "\n" : "", s->section);
        section = s->section;
        if (*s->key)
            out += sprintf(out, "%s = %s%s%s\n", s->key, quotes.open, s->text, quotes.close);
    }
    return BL_OK;
}
