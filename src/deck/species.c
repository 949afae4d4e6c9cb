/* The species, and the keys of products that choose among them. */
#include "deck/reader.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

static bl_status declare_one(const bl_reader *reader, const bl_setting *setting, char *name) {
    bl_deck *deck = reader->deck;
    bl_scope *scope = reader->scope;
    snprintf(deck->species[deck->n_species].name, BL_NAME_SIZE, "%s", name);
    if (!bl_text_is_name(bl_text_lower(name)))
        return BL_REFUSE(
            setting->origin, reader->error,
            "'%s' cannot name a species; use up to %d letters, digits and underscores, "
            "with no digit first, and separate names with commas",
            BL_EXCERPT(name), BL_MAX_NAME_LENGTH);
    const bl_symbol *taken = bl_scope_find(scope, scope->count, name);
    if (taken)
        return BL_REFUSE(setting->origin, reader->error, "'%s' %s, in any letter case", name,
                         taken->origin == setting->origin ? "is listed twice"
                                                          : "already has a meaning in formulas");
    return bl_scope_add(scope, (bl_symbol){name, .origin = setting->origin, .yields = true},
                        (bl_formula){.value = deck->n_species++});
}

bl_status bl_declare_species(const bl_reader *reader) {
    const bl_setting *setting = bl_get(reader->deck, "problem", "species");
    bl_list list = {0};
    if (setting) BL_TRY(bl_split_list(reader, setting, BL_MAX_SPECIES, &list));
    for (int i = 0; i < list.count; i++) BL_TRY(declare_one(reader, setting, list.item[i]));
    return BL_OK;
}

static bl_status find_species(const bl_reader *reader, const bl_setting *setting, const char *name,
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
    const bl_setting *given = bl_get(reader->deck, "problem", key);
    if (!given) return BL_OK;
    bl_list list;
    BL_TRY(bl_split_list(reader, given, BL_MAX_SPECIES, &list));
    if (list.count != reader->deck->n_species)
        return BL_REFUSE(given->origin, reader->error,
                         "this has %d number%s, but problem.species names %d; give one for each, "
                         "separated by commas",
                         list.count, list.count == 1 ? "" : "s", reader->deck->n_species);
    for (int i = 0; i < list.count; i++) {
        bl_setting item = {.key = key,
                           list.item[i],
                           given->origin,
                           .rule = &(bl_key){key, BL_KEY_NUMBER, .range = range}};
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
    bl_setting *names = bl_get(reader->deck, "problem", "species");
    for (int i = 0; i < deck->n_species; i++) {
        deck->species[i].multiplicity = multiplicity[i];
        deck->species[i].lepton_number = lepton_number[i];
        names->text = bl_arena_print(reader->arena, "%s%s%s", i ? names->text : "", i ? ", " : "",
                                     deck->species[i].name);
    }
    return BL_OK;
}

static bl_status read_between(const bl_reader *reader, const bl_setting *between,
                              bl_deck_product *product) {
    const bl_setting *setting = between;
    bl_list list;
    BL_TRY(bl_split_list(reader, setting, BL_MAX_SPECIES, &list));
    for (int i = 0; i < list.count && i < 2; i++)
        BL_TRY(find_species(reader, setting, list.item[i], &product->between[i]));
    if (list.count != 2 || product->between[0] == product->between[1])
        return BL_REFUSE(setting->origin, reader->error,
                         "name two different species, as in between = nue, anue");
    if (!product->over && !bl_get(reader->deck, product->section, "species")) return BL_OK;
    return BL_REFUSE(setting->origin, reader->error,
                     "a crossing is between these two species, so it takes no 'species' or 'over'");
}

/* The keys that choose species: `over`, `between` and `species`. */
bl_status bl_read_product_species(const bl_reader *reader, bl_deck_product *product) {
    const int a = bl_space_find(reader->deck->space, BL_SPECIES_AXIS);
    const char *at_over = bl_deck_origin(reader->deck, product->section, "over");
    if (product->kind == BL_INTEGRAL && !product->over)
        return BL_REFUSE(at_over, reader->error, "%s.over is missing; give a list of axes",
                         product->section);
    if (product->kind != BL_INTEGRAL && product->over & ~(a < 0 ? 0 : 1U << a))
        return BL_REFUSE(at_over, reader->error, "this key is for kind = integral, not %s%s",
                         product->kind_name, a < 0 ? "" : ", which takes only over = species");
    if (product->over & product->keep)
        return BL_REFUSE(at_over, reader->error, "species cannot be in both 'over' and 'keep'");
    const bl_setting *between = bl_get(reader->deck, product->section, "between");
    if (between) BL_TRY(read_between(reader, between, product));
    bl_setting *fixed = bl_get(reader->deck, product->section, "species");
    if (!fixed) return BL_OK;
    int index = 0;
    BL_TRY(find_species(reader, fixed, bl_word(fixed).text, &index));
    fixed->number = index;
    fixed->text = reader->deck->species[index].name;
    return BL_OK;
}
