/* The [product.NAME] sections. */
#include "deck/limits.h"
#include "deck/reader.h"
#include "deck/text.h"

#include <ctype.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>

/* A product makes NAME/ and NAME.pvd in the output directory. With no dot or slash, a name stays
 * inside it and clear of every file with an extension. These are the rest; case is ignored, as it
 * is by some file systems. */
static const char *const reserved[] = {"images", "checkpoints", "cinema", "stop"};

static bl_status check_name(const bl_reader *reader, const char *origin, const char *name) {
    const char *c = name;
    while (isalnum((unsigned char)*c) || *c == '_' || (*c == '-' && c > name)) c++;
    if (*c || c == name || c - name > BL_MAX_NAME_LENGTH)
        return BL_REFUSE(origin, reader->error,
                         "'%s' cannot name a product; use 1 to %d letters, digits, underscores and "
                         "inner hyphens",
                         bl_text_excerpt(name).text, BL_MAX_NAME_LENGTH);
    for (size_t i = 0; i < sizeof reserved / sizeof *reserved; i++)
        if (strcasecmp(name, reserved[i]) == 0)
            return BL_REFUSE(origin, reader->error,
                             "'%s' cannot name a product: the output directory has its own use for "
                             "that name",
                             name);
    return BL_OK;
}

static bl_status fix_axis(const bl_reader *reader, const bl_value *at, int a,
                          bl_deck_product *product) {
    const bl_deck_axis *axis = &reader->deck->axis[a];
    product->fixed |= 1U << a;
    product->at[a] = at->number;
    if ((product->over | product->keep) >> a & 1)
        return BL_REFUSE(at->setting.origin, reader->error, "%s cannot be both fixed and in '%s'",
                         at->setting.key, product->over ? "over" : "keep");
    if (reader->source->given_space || (at->number >= axis->min && at->number <= axis->max))
        return BL_OK;
    return BL_REFUSE(at->setting.origin, reader->error,
                     "%s is outside the grid, where %s runs from %s to %s",
                     bl_text_of_number(at->number).text, at->setting.key,
                     bl_text_of_number(axis->min).text, bl_text_of_number(axis->max).text);
}

static bl_status read_between(const bl_reader *reader, const bl_value *between,
                              bl_deck_product *product) {
    const bl_setting *setting = &between->setting;
    bl_list list;
    BL_TRY(bl_split_list(reader, setting, BL_MAX_SPECIES, &list));
    for (int i = 0; i < list.count && i < 2; i++)
        BL_TRY(bl_find_species(reader, setting, list.item[i], &product->between[i]));
    if (list.count != 2 || product->between[0] == product->between[1])
        return BL_REFUSE(setting->origin, reader->error,
                         "name two different species, as in between = nue, anue");
    if (!product->over && !bl_find_value(reader->storage, product->section, "species"))
        return BL_OK;
    return BL_REFUSE(setting->origin, reader->error,
                     "a crossing is between these two species, so it takes no 'species' or 'over'");
}

/* The keys that choose species: `over`, `between` and `species`. */
static bl_status read_species(const bl_reader *reader, bl_deck_product *product) {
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
    const bl_value *between = bl_find_value(reader->storage, product->section, "between");
    if (between) BL_TRY(read_between(reader, between, product));
    bl_value *fixed = bl_find_value(reader->storage, product->section, "species");
    if (!fixed) return BL_OK;
    int index = 0;
    BL_TRY(bl_find_species(reader, &fixed->setting, bl_word(&fixed->setting).text, &index));
    fixed->number = index;
    fixed->text = reader->deck->species[index].name;
    return fix_axis(reader, fixed, a, product);
}

static bl_status check_colors(const bl_reader *reader, const char *section) {
    const bl_value *low = bl_find_value(reader->storage, section, "color_min");
    const bl_value *high = bl_find_value(reader->storage, section, "color_max");
    const bl_value *scale = bl_find_value(reader->storage, section, "color_scale");
    if (low && high && high->number <= low->number)
        return BL_REFUSE(high->setting.origin, reader->error, "%s must be above color_min = %s",
                         bl_text_of_number(high->number).text, bl_text_of_number(low->number).text);
    const bl_value *least = low ? low : high;
    if (least && least->number <= 0 && scale && strcmp(scale->text, "log") == 0)
        return BL_REFUSE(least->setting.origin, reader->error,
                         "%s must be above 0, since color_scale = log",
                         bl_text_of_number(least->number).text);
    return BL_OK;
}

static bl_status read_product(const bl_reader *reader, const bl_setting *opening,
                              bl_deck_product *product) {
    const char *section = opening->section;
    const char *name = section + strlen(BL_PRODUCT_PREFIX);
    BL_TRY(check_name(reader, opening->origin, name));
    snprintf(product->name, sizeof product->name, "%s", name);
    product->origin = opening->origin;
    product->section = section;
    BL_TRY(bl_read_section(reader, BL_SECTION_PRODUCT, section, product));
    product->kind_name = bl_find_value(reader->storage, section, "kind")->text;
    const bl_space *space = reader->deck->space;
    BL_TRY(read_species(reader, product));
    for (int a = 0; a < space->dims && space->axis[a].role != BL_SPECIES_AXIS; a++) {
        const bl_value *at = bl_find_value(reader->storage, section, space->axis[a].name);
        if (at) BL_TRY(fix_axis(reader, at, a, product));
    }
    return check_colors(reader, section);
}

static bool opens_product(const bl_setting *setting) {
    return !*setting->key &&
           strncmp(setting->section, BL_PRODUCT_PREFIX, strlen(BL_PRODUCT_PREFIX)) == 0;
}

bl_status bl_read_products(const bl_reader *reader) {
    const bl_settings *settings = reader->settings;
    bl_deck *deck = reader->deck;
    BL_TRY(BL_ARENA_NEW(reader->arena, deck->products, BL_MAX_PRODUCTS, reader->error));
    for (const bl_setting *s = settings->first; s; s = s->next) {
        if (!opens_product(s)) continue;
        if (deck->n_products == BL_MAX_PRODUCTS)
            return BL_REFUSE(s->origin, reader->error, "a deck is limited to %d products",
                             BL_MAX_PRODUCTS);
        BL_TRY(read_product(reader, s, &deck->products[deck->n_products++]));
    }
    return BL_OK;
}

static bool is_view_of(const bl_value *value, const bl_deck_product *product) {
    const char *name = strchr(value->setting.section, '.');
    return value->key && value->key->view && (!name || strcmp(name + 1, product->name) == 0);
}

bl_status bl_gather_views(const bl_reader *reader, bl_deck_product *product) {
    int count = 0;
    for (const bl_value *v = reader->storage->first; v; v = v->next)
        count += is_view_of(v, product);
    BL_TRY(BL_ARENA_NEW(reader->arena, product->views, count, reader->error));
    for (const bl_value *v = reader->storage->first; v; v = v->next) {
        if (!is_view_of(v, product)) continue;
        const bool is_text = v->key->type == BL_KEY_TEXT || v->key->type == BL_KEY_CHOICE;
        product->views[product->n_views++] =
            (bl_view_setting){v->key->name, is_text ? v->text : NULL, is_text ? 0 : v->number};
    }
    return BL_OK;
}
