/* Unknown sections and keys. */
#include "deck/reader.h"

#include <stdio.h>
#include <string.h>

/* BL_SECTIONS if the geometry has no such section. */
static bl_section_id identify(const bl_space *space, const char *name) {
    if (bl_text_starts(name, BL_PRODUCT_PREFIX)) return BL_SECTION_PRODUCT;
    if (bl_text_starts(name, BL_TABLE_PREFIX)) return BL_SECTION_TABLE;
    for (int a = 0; a < space->dims; a++)
        if (strcmp(name, space->axis[a].name) == 0 && space->axis[a].role != BL_SPECIES_AXIS)
            return BL_SECTION_AXIS;
    if (strcmp(name, "metric") == 0 && !space->has_metric) return BL_SECTIONS;
    bl_section_id id = 0;
    while (id < BL_SECTIONS && strcmp(name, bl_sections[id].name) != 0) id++;
    return id;
}

static void offer_keys(const bl_space *space, bl_section_id id, bl_guess *guess) {
    for (const bl_key *key = bl_sections[id].keys; key->name; key++)
        for (int a = 0; a < bl_key_forms(key, space); a++)
            bl_guess_offer(guess, bl_key_name(key, space->axis[a].name).text);
}

static bool has_key(const bl_space *space, bl_section_id id, const char *name) {
    if (id == BL_SECTIONS) return false;
    if (id == BL_SECTION_CATALYST && bl_text_starts(name, "args_")) return true;
    for (const bl_key *key = bl_sections[id].keys; key->name; key++)
        for (int a = 0; a < bl_key_forms(key, space); a++)
            if (strcmp(name, bl_key_name(key, space->axis[a].name).text) == 0) return true;
    return false;
}

/* Another geometry in which the setting would be right, or NULL. */
static const bl_space *space_that_knows(const bl_reader *reader, const bl_setting *setting) {
    for (const bl_space *const *space = reader->source->spaces; space && *space; space++) {
        const bl_section_id id = identify(*space, setting->section);
        if (*setting->key ? has_key(*space, id, setting->key) : id != BL_SECTIONS) return *space;
    }
    return NULL;
}

static bl_status refuse(const bl_reader *reader, const bl_setting *setting, const bl_guess *guess) {
    const char *what = *setting->key ? "key" : "section";
    const bl_space *other = space_that_knows(reader, setting);
    if (other)
        return BL_REFUSE(setting->origin, reader->error,
                         "unknown %s in geometry = %s, though %s has it; here there are %s", what,
                         reader->deck->space->name, other->name, guess->all);
    return BL_REFUSE(setting->origin, reader->error, "unknown %s; %s", what,
                     bl_guess_advice(guess).text);
}

static bl_status refuse_section(const bl_reader *reader, const bl_setting *setting) {
    const bl_space *space = reader->deck->space;
    bl_guess guess = {.word = setting->section};
    if (strcmp(setting->section, "species") == 0)
        return BL_REFUSE(
            setting->origin, reader->error,
            "unknown section; name the species in [problem], as in species = nue, anue");
    for (int a = 0; a < space->plain->dims; a++) bl_guess_offer(&guess, space->axis[a].name);
    if (bl_space_find(space->plain, BL_ENERGY_AXIS) < 0) bl_guess_offer(&guess, "energy");
    for (bl_section_id id = 0; id < BL_SECTIONS; id++) {
        const char *name = bl_sections[id].name;
        const char *dot = strrchr(setting->section, '.');
        char named[BL_NAME_SIZE];
        snprintf(named, sizeof named, "%.*s.%s", (int)strcspn(name, "."), name,
                 dot ? dot + 1 : "NAME");
        if (strchr(name, '.')) name = named;
        if (id != BL_SECTION_AXIS && identify(space, name) == id) bl_guess_offer(&guess, name);
    }
    return refuse(reader, setting, &guess);
}

static bl_status check_key(const bl_reader *reader, bl_section_id id, const bl_setting *setting) {
    const bl_space *space = reader->deck->space;
    bl_guess guess = {.word = setting->key};
    if (has_key(space, id, setting->key)) return BL_OK;
    const bl_space with_energy = bl_space_extend(space->plain, true, false);
    const bl_space *other = space_that_knows(reader, setting);
    if (other && has_key(&with_energy, id, setting->key))
        return BL_REFUSE(setting->origin, reader->error,
                         "unknown key in geometry = %s, though %s has it; an [energy] section "
                         "adds that axis here",
                         space->name, other->name);
    offer_keys(space, id, &guess);
    for (bl_section_id home = 0; home < BL_SECTIONS && !bl_guess_is_close(&guess); home++)
        if (has_key(space, home, setting->key))
            return BL_REFUSE(setting->origin, reader->error,
                             "unknown key here; '%s' belongs in [%s]", setting->key,
                             bl_sections[home].name);
    return refuse(reader, setting, &guess);
}

bl_status bl_check_names(const bl_reader *reader) {
    const bl_settings *settings = reader->settings;
    for (const bl_setting *s = settings->first; s; s = s->next) {
        const bl_section_id id = identify(reader->deck->space, s->section);
        if (id == BL_SECTIONS) return refuse_section(reader, s);
        if (*s->key && id != BL_SECTION_DEFINE) BL_TRY(check_key(reader, id, s));
    }
    return BL_OK;
}
