/* The [product.NAME] sections. */
#include "deck/reader.h"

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
                         BL_EXCERPT(name), BL_MAX_NAME_LENGTH);
    for (size_t i = 0; i < sizeof reserved / sizeof *reserved; i++)
        if (strcasecmp(name, reserved[i]) == 0)
            return BL_REFUSE(origin, reader->error,
                             "'%s' cannot name a product: the output directory has its own use for "
                             "that name",
                             name);
    return BL_OK;
}

static bl_status fix_axis(const bl_reader *reader, const bl_setting *at, int a,
                          bl_deck_product *product) {
    const bl_deck_axis *axis = &reader->deck->axis[a];
    product->fixed |= 1U << a;
    product->at[a] = at->number;
    if ((product->over | product->keep) >> a & 1)
        return BL_REFUSE(at->origin, reader->error, "%s cannot be both fixed and in '%s'", at->key,
                         product->over ? "over" : "keep");
    if (reader->source->given_space || (at->number >= axis->min && at->number <= axis->max))
        return BL_OK;
    return BL_REFUSE(at->origin, reader->error,
                     "%s is outside the grid, where %s runs from %s to %s", BL_NUMBER(at->number),
                     at->key, BL_NUMBER(axis->min), BL_NUMBER(axis->max));
}

static bl_status check_colors(const bl_reader *reader, const char *section) {
    const bl_setting *low = bl_get(reader->deck, section, "color_min");
    const bl_setting *high = bl_get(reader->deck, section, "color_max");
    const bl_setting *scale = bl_get(reader->deck, section, "color_scale");
    if (low && high && high->number <= low->number)
        return BL_REFUSE(high->origin, reader->error, "%s must be above color_min = %s",
                         BL_NUMBER(high->number), BL_NUMBER(low->number));
    const bl_setting *least = low ? low : high;
    if (least && least->number <= 0 && scale && strcmp(scale->text, "log") == 0)
        return BL_REFUSE(least->origin, reader->error,
                         "%s must be above 0, since color_scale = log", BL_NUMBER(least->number));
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
    product->kind_name = bl_get(reader->deck, section, "kind")->text;
    const bl_space *space = reader->deck->space;
    BL_TRY(bl_read_product_species(reader, product));
    for (int a = 0; a < space->dims; a++) {
        const bl_setting *at = bl_get(reader->deck, section, space->axis[a].name);
        if (at) BL_TRY(fix_axis(reader, at, a, product));
    }
    return check_colors(reader, section);
}

static bool opens_product(const bl_setting *setting) {
    return !*setting->key && bl_text_starts(setting->section, BL_PRODUCT_PREFIX);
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

static bool is_view_of(const bl_setting *value, const bl_deck_product *product) {
    const char *name = strchr(value->section, '.');
    return value->rule && value->rule->view && (!name || strcmp(name + 1, product->name) == 0);
}

bl_status bl_gather_views(const bl_reader *reader, bl_deck_product *product) {
    int count = 0;
    for (const bl_setting *v = reader->settings->first_read; v; v = v->next_read)
        count += is_view_of(v, product);
    BL_TRY(BL_ARENA_NEW(reader->arena, product->views, count, reader->error));
    for (const bl_setting *v = reader->settings->first_read; v; v = v->next_read) {
        if (!is_view_of(v, product)) continue;
        const bool is_text = v->rule->type == BL_KEY_TEXT || v->rule->type == BL_KEY_CHOICE;
        product->views[product->n_views++] =
            (bl_view_setting){v->rule->name, is_text ? v->text : NULL, is_text ? 0 : v->number};
    }
    return BL_OK;
}
