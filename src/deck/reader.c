#include "deck/reader.h"

#include <string.h>

bl_status bl_add_value(const bl_reader *reader, bl_value value) {
    struct bl_deck_storage *storage = reader->storage;
    bl_value *added = NULL;
    BL_TRY(BL_ARENA_NEW(reader->arena, added, 1, reader->error));
    *added = value;
    *(storage->last ? &storage->last->next : &storage->first) = added;
    storage->last = added;
    return BL_OK;
}

bl_value *bl_find_value(const struct bl_deck_storage *storage, const char *section,
                        const char *key) {
    bl_value *value = storage->first;
    while (value && (strcmp(value->setting.key, key) || strcmp(value->setting.section, section)))
        value = value->next;
    return value;
}

bl_status bl_set_default(const bl_reader *reader, const char *section, const char *key,
                         const char *text) {
    if (!text) return BL_FAILED;
    return bl_settings_default(reader->settings, section, key, text, reader->error);
}

const char *bl_deck_origin(const bl_deck *deck, const char *section, const char *key) {
    const bl_settings *settings = &deck->storage->settings;
    const bl_setting *setting = bl_settings_find(settings, section, key);
    if (!setting) setting = bl_settings_find(settings, section, "");
    return setting ? setting->origin : settings->path;
}

bool bl_deck_is_given(const bl_deck *deck, const char *section, const char *key) {
    const bl_setting *setting = bl_settings_find(&deck->storage->settings, section, key);
    return setting && !setting->by_default;
}

static void store(const bl_value *value, void *member) {
    const bl_key *key = value->key;
    if (key->type == BL_KEY_FORMULA)
        *(bl_formula **)member = value->formula;
    else if (key->type == BL_KEY_TEXT)
        *(const char **)member = value->text;
    else if (key->size == sizeof(double))
        *(double *)member = value->number;
    else if (key->size == sizeof(bool))
        *(bool *)member = value->number != 0;
    else
        *(int *)member = (int)value->number;
}

static bl_status refuse_missing(const bl_reader *reader, const bl_key *key, const char *section) {
    const bool opened = bl_settings_find(reader->settings, section, "");
    return BL_REFUSE(bl_deck_origin(reader->deck, section, ""), reader->error,
                     "%s.%s is missing%s; give %s", section, key->name,
                     opened ? "" : ", and so is its section", bl_key_accepts(key).text);
}

static bl_status read_key(const bl_reader *reader, const bl_key *key, const char *section,
                          const char *name, void *target) {
    const bl_value *kind = key->kind ? bl_find_value(reader->storage, section, "kind") : NULL;
    const bool applies = !kind || strcmp(kind->text, key->kind) == 0;
    if (applies && key->fallback) BL_TRY(bl_set_default(reader, section, key->name, key->fallback));
    const bl_setting *setting = bl_settings_find(reader->settings, section, name);
    if (!setting) return applies && key->required ? refuse_missing(reader, key, section) : BL_OK;
    if (!applies)
        return BL_REFUSE(setting->origin, reader->error, "this key is for kind = %s, not %s",
                         key->kind, kind->text);
    bl_value value = {.key = key, .setting = *setting};
    BL_TRY(bl_convert(reader, &value));
    if (key->size) store(&value, (char *)target + key->offset);
    return bl_add_value(reader, value);
}

bl_status bl_read_section(const bl_reader *reader, bl_section_id id, const char *name,
                          void *target) {
    const bl_space *space = reader->deck->space;
    for (const bl_key *key = bl_sections[id].keys; key->name; key++)
        for (int a = 0; a < bl_key_forms(key, space); a++)
            BL_TRY(read_key(reader, key, name, bl_key_name(key, space->axis[a].name).text, target));
    return BL_OK;
}
