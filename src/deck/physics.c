/* The species, [units] and [matter]. */
#include "deck/limits.h"
#include "deck/reader.h"
#include "deck/text.h"

#include <ctype.h>
#include <math.h>
#include <stdio.h>
#include <string.h>

static bl_status declare_one(const bl_reader *reader, const bl_setting *setting, char *name) {
    bl_deck *deck = reader->deck;
    bl_scope *scope = &reader->storage->scope;
    snprintf(deck->species[deck->n_species].name, BL_NAME_SIZE, "%s", name);
    if (!bl_text_is_name(bl_text_lower(name)))
        return BL_REFUSE(
            setting->origin, reader->error,
            "'%s' cannot name a species; use up to %d letters, digits and underscores, "
            "with no digit first, and separate names with commas",
            bl_text_excerpt(name).text, BL_MAX_NAME_LENGTH);
    const bl_symbol *taken = bl_scope_find(scope, scope->count, name);
    if (taken)
        return BL_REFUSE(setting->origin, reader->error, "'%s' %s, in any letter case", name,
                         taken->setting == setting ? "is listed twice"
                                                   : "already has a meaning in formulas");
    bl_formula *number = bl_node_constant(&scope->graph, deck->n_species++, reader->error);
    bl_scope_add(scope, (bl_symbol){name, setting, number, .yields = true});
    return number ? BL_OK : BL_FAILED;
}

bl_status bl_declare_species(const bl_reader *reader) {
    const bl_setting *setting = bl_settings_find(reader->settings, "problem", "species");
    bl_list list = {0};
    if (setting) BL_TRY(bl_split_list(reader, setting, BL_MAX_SPECIES, &list));
    for (int i = 0; i < list.count; i++) BL_TRY(declare_one(reader, setting, list.item[i]));
    return BL_OK;
}

bl_status bl_find_species(const bl_reader *reader, const bl_setting *setting, const char *name,
                          int *index) {
    const bl_deck *deck = reader->deck;
    if (!deck->n_species)
        return BL_REFUSE(setting->origin, reader->error,
                         "the deck has no species; name them in problem.species");
    double number = 0;
    if (*name && !*bl_text_number(name, &number) && number < deck->n_species &&
        number == floor(number))
        name = deck->species[(int)number].name;
    const char *names[BL_MAX_SPECIES + 1] = {0};
    for (int i = 0; i < deck->n_species; i++) names[i] = deck->species[i].name;
    return bl_choose(reader, setting, name, names, index);
}

/* Reads problem.`key`, which has a number for each species. */
static bl_status read_numbers(const bl_reader *reader, const char *key, const bl_range *range,
                              double numbers[BL_MAX_SPECIES]) {
    const bl_value *given = bl_find_value(reader->storage, "problem", key);
    if (!given) return BL_OK;
    bl_list list;
    BL_TRY(bl_split_list(reader, &given->setting, BL_MAX_SPECIES, &list));
    if (list.count != reader->deck->n_species)
        return BL_REFUSE(given->setting.origin, reader->error,
                         "this has %d number%s, but problem.species names %d; give one for each, "
                         "separated by commas",
                         list.count, list.count == 1 ? "" : "s", reader->deck->n_species);
    for (int i = 0; i < list.count; i++) {
        bl_value item = {&(bl_key){key, BL_KEY_NUMBER, .range = range}, .setting = given->setting};
        item.setting.value = list.item[i];
        BL_TRY(bl_convert(reader, &item));
        numbers[i] = item.number;
    }
    return BL_OK;
}

bl_status bl_read_species(const bl_reader *reader) {
    bl_deck *deck = reader->deck;
    double multiplicity[BL_MAX_SPECIES];
    double lepton_number[BL_MAX_SPECIES] = {0};
    for (int i = 0; i < BL_MAX_SPECIES; i++) multiplicity[i] = 1;
    BL_TRY(read_numbers(reader, "multiplicity", &(bl_range){0, INFINITY, true}, multiplicity));
    BL_TRY(read_numbers(reader, "lepton_number", NULL, lepton_number));
    bl_value *names = bl_find_value(reader->storage, "problem", "species");
    for (int i = 0; i < deck->n_species; i++) {
        deck->species[i].multiplicity = multiplicity[i];
        deck->species[i].lepton_number = lepton_number[i];
        names->text = bl_arena_print(reader->arena, reader->error, "%s%s%s", i ? names->text : "",
                                     i ? ", " : "", deck->species[i].name);
        if (!names->text) return BL_FAILED;
    }
    return BL_OK;
}

/* `factors` are in the order of the key's words. */
static void read_unit(const bl_reader *reader, const char *key, const double *factors,
                      const char **name, double *factor) {
    const bl_value *value = bl_find_value(reader->storage, "units", key);
    *name = value ? value->text : NULL;
    *factor = value ? factors[(int)value->number] : 0;
}

bl_status bl_read_units(const bl_reader *reader) {
    static const double centimetres[] = {1, 1e2, 1e5};
    static const double seconds[] = {1, 1e-3, 1e-6};
    static const double ergs[] = {1.602176634e-12, 1.602176634e-9, 1.602176634e-6, 1};
    const double c = 2.99792458e10;
    bl_units *units = &reader->deck->units;
    BL_TRY(bl_read_section(reader, BL_SECTION_UNITS, "units", NULL));
    read_unit(reader, "length", centimetres, &units->length, &units->centimetres);
    read_unit(reader, "time", seconds, &units->time, &units->seconds);
    read_unit(reader, "energy", ergs, &units->energy, &units->ergs);
    if (units->time && !units->length)
        return BL_REFUSE(bl_deck_origin(reader->deck, "units", "time"), reader->error,
                         "a unit of time needs units.length too, to fix the speed of light");
    units->light_speed = units->time ? c * units->seconds / units->centimetres : 1;
    return BL_OK;
}

bl_status bl_read_matter(const bl_reader *reader) {
    const bl_deck *deck = reader->deck;
    const bl_space *space = deck->space;
    const bl_scope *scope = &reader->storage->scope;
    bl_deck_matter *matter = &reader->deck->matter;
    BL_TRY(bl_read_section(reader, BL_SECTION_MATTER, "matter", matter));
    unsigned allowed = BL_USES_TIME;
    for (int a = 0; a < space->dims; a++)
        if (space->axis[a].role != BL_ANGLE_AXIS) allowed |= 1U << a;
    const bl_formula *const coefficients[] = {matter->absorption, matter->equilibrium,
                                              matter->scattering, matter->source};
    for (size_t i = 0; i < sizeof coefficients / sizeof(void *); i++)
        if (coefficients[i])
            BL_TRY(bl_scope_check_uses(scope, coefficients[i], allowed, reader->error));
    const bl_formula *source = matter->source;
    if (source && (source->uses || source->value != 0) && isfinite(deck->scheme.f_max))
        return BL_REFUSE(source->origin, reader->error,
                         "a source can raise f without bound, so it needs scheme.f_max = none; for "
                         "fermions, give absorption and equilibrium");
    if (!matter->velocity) return BL_OK;
    if (!space->takes_velocity)
        return BL_REFUSE(matter->velocity->origin, reader->error, "geometry = %s takes no velocity",
                         space->name);
    if (bl_space_find(space, BL_ENERGY_AXIS) < 0)
        return BL_REFUSE(matter->velocity->origin, reader->error,
                         "a velocity shifts energies, so it needs an [energy] section");
    return bl_scope_check_uses(scope, matter->velocity, 1U, reader->error);
}
