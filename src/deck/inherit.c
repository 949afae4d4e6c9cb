/* A deck on top of a stored run's, for making new products from its state. */
#include "deck/reader.h"

#include <string.h>

static bool is_inherited(const bl_settings *own, const bl_setting *setting) {
    static const char *const never[] = {"output", "catalyst", "checkpoint"};
    for (size_t i = 0; i < sizeof never / sizeof *never; i++)
        if (strcmp(setting->section, never[i]) == 0) return false;
    if (strcmp(setting->section, "metric") == 0) return !bl_settings_find(own, "metric", "");
    return !bl_text_starts(setting->section, BL_PRODUCT_PREFIX);
}

/* The lists are merged so that each keeps its order, and so every definition still follows those
 * that it uses. */
bl_status bl_inherit(const bl_reader *reader, const char *base_text) {
    const bl_settings own = *reader->settings;
    bl_settings base = {.arena = reader->arena, .path = "the stored deck"};
    BL_TRY(bl_settings_parse(&base, base_text, strlen(base_text), reader->error));
    bl_settings *merged = reader->settings;
    *merged = (bl_settings){.arena = own.arena, .path = own.path};
    const bl_setting *next = own.first;
    for (const bl_setting *s = base.first; s; s = s->next) {
        if (!is_inherited(&own, s)) continue;
        const bl_setting *mine = bl_settings_find(&own, s->section, s->key);
        if (!mine) BL_TRY(bl_settings_append(merged, *s, reader->error));
        for (; mine && next && next->position <= mine->position; next = next->next)
            BL_TRY(bl_settings_append(merged, *next, reader->error));
    }
    for (; next; next = next->next) BL_TRY(bl_settings_append(merged, *next, reader->error));
    return BL_OK;
}
