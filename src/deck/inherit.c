/* A deck on top of a stored run's, for making new products from its state. */
#include "deck/reader.h"

#include <string.h>

static bool is_inherited(const bl_settings *own, const bl_setting *setting) {
    static const char *const never[] = {"output", "catalyst", "checkpoint"};
    for (size_t i = 0; i < sizeof never / sizeof *never; i++)
        if (strcmp(setting->section, never[i]) == 0) return false;
    if (strcmp(setting->section, "metric") == 0) return !bl_settings_find(own, "metric", "");
    return !strchr(setting->section, '.');
}

/* The lists are merged so that each keeps its order, and so every definition still follows those
 * that it uses. */
bl_status bl_inherit(const bl_reader *reader, const char *base_text) {
    const bl_settings own = *reader->settings;
    bl_settings base = {.arena = reader->arena, .path = "the stored deck"};
    BL_TRY(bl_settings_parse(&base, base_text, strlen(base_text), reader->error));
    bl_settings *merged = reader->settings;
    BL_TRY(bl_settings_parse(merged, "", 0, reader->error));
    const bl_setting *next = own.item;
    for (const bl_setting *s = base.item; s < base.item + base.count; s++) {
        if (!is_inherited(&own, s)) continue;
        const bl_setting *mine = bl_settings_find(&own, s->section, s->key);
        if (!mine) BL_TRY(bl_settings_append(merged, *s, reader->error));
        while (mine && next <= mine) BL_TRY(bl_settings_append(merged, *next++, reader->error));
    }
    while (next < own.item + own.count) BL_TRY(bl_settings_append(merged, *next++, reader->error));
    return BL_OK;
}
