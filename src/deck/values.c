/* From a setting's text to a value of its key's type. */
#include "deck/reader.h"

#include <math.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>

bl_key_text bl_word(const bl_setting *setting) {
    const char *start = setting->value + strspn(setting->value, " \t");
    bl_key_text word;
    snprintf(word.text, sizeof word.text, "%.*s", (int)strcspn(start, "#;"), start);
    bl_text_lower(bl_text_trim(word.text));
    return word;
}

static int index_of(const char *word, const char *const *words) {
    for (int i = 0; words[i]; i++)
        if (strcasecmp(words[i], word) == 0) return i;
    return -1;
}

bl_status bl_choose(const bl_reader *reader, const bl_setting *setting, const char *word,
                    const char *const *words, int *index) {
    *index = index_of(word, words);
    if (*index >= 0) return BL_OK;
    bl_guess guess = {.word = word};
    for (; *words; words++) bl_guess_offer(&guess, *words);
    return BL_REFUSE(setting->origin, reader->error, "unknown value '%s'; %s", BL_EXCERPT(word),
                     bl_guess_advice(&guess).text);
}

static const char *const switch_words[] = {"off",  "on", "no", "yes", "false",
                                           "true", "0",  "1",  NULL};

int bl_switch_state(const char *word) {
    return index_of(word, switch_words) % 2;
}

static bl_status convert_word(const bl_reader *reader, bl_setting *value) {
    const bool is_switch = value->rule->type == BL_KEY_SWITCH;
    const char *const *words = is_switch ? switch_words : value->rule->words;
    int index = 0;
    BL_TRY(bl_choose(reader, value, bl_word(value).text, words, &index));
    if (is_switch) index %= 2;
    value->number = index;
    value->text = words[index];
    return BL_OK;
}

static bl_status convert_formula(const bl_reader *reader, bl_setting *value, unsigned allowed) {
    bl_symbol symbol = {"", value->value, value->origin, BL_SEES_ALL, .barred = ~allowed};
    BL_TRY(bl_scope_resolve(reader->scope, &symbol));
    value->formula = symbol.formula;
    value->text = value->formula->text;
    if (value->formula->uses) return BL_OK;
    value->number = value->formula->value;
    if (isfinite(value->number)) return BL_OK;
    return BL_REFUSE(value->origin, reader->error, "'%s' is %s, not a finite number",
                     BL_EXCERPT(value->text), BL_NUMBER(value->number));
}

static bl_status check_range(const bl_reader *reader, bl_setting *value) {
    const bl_range *range = value->rule->range;
    const bool whole = value->rule->type == BL_KEY_INTEGER;
    /* A count such as 2 / 0.1 is meant to be whole, whatever rounding made of it. */
    if (whole && fabs(value->number - round(value->number)) <= 1e-14 * fabs(value->number))
        value->number = round(value->number);
    const double x = value->number;
    const bool within =
        !range || ((range->above_low ? x > range->low : x >= range->low) && x <= range->high);
    if (within && (!whole || x == round(x))) return BL_OK;
    const bl_short_text number = bl_text_of_number(x);
    const bool plain = strcmp(value->text, number.text) == 0;
    return BL_REFUSE(value->origin, reader->error, "%s%s%s is not %s",
                     plain ? "" : BL_EXCERPT(value->text), plain ? "" : " = ", number.text,
                     bl_key_accepts(value->rule).text);
}

/* [DAYS-]HH:MM:SS. Two fields are refused: batch systems differ on whether they start with hours.
 */
static bl_status convert_clock(const bl_reader *reader, bl_setting *value, const char *word) {
    static const double seconds_in[] = {86400, 3600, 60, 1};
    const char *c = word;
    bool valid = true;
    for (int field = strchr(word, '-') ? 0 : 1; field < 4 && valid; field++) {
        double count = 0;
        const char *end = bl_text_number(c, &count);
        valid = end > c && *end == "-::"[field] && (field < 2 || count < 60) && isfinite(count);
        value->number += count * seconds_in[field];
        c = end + 1;
    }
    if (!valid)
        return BL_REFUSE(value->origin, reader->error,
                         "'%s' is not a whole clock time; write HH:MM:SS, as in 23:30:00, or "
                         "DAYS-HH:MM:SS, or a number of seconds",
                         BL_EXCERPT(word));
    value->text = bl_arena_print(reader->arena, "%s", word);
    return BL_OK;
}

static bl_status convert_number(const bl_reader *reader, bl_setting *value) {
    const bl_key_text word = bl_word(value);
    const bool is_none = strcmp(word.text, "none") == 0;
    const bool negative = *word.text == '-';
    const bool infinite =
        strcmp(word.text + negative, "inf") == 0 && !bl_get(reader->deck, "define", "inf");
    if (value->rule->none != 0 && (is_none || (infinite && negative == (value->rule->none < 0)))) {
        value->number = value->rule->none;
        value->text = "none";
        return BL_OK;
    }
    if (is_none || infinite)
        return BL_REFUSE(value->origin, reader->error, "'%s' is not %s", word.text,
                         bl_key_accepts(value->rule).text);
    const bool clock = strchr(word.text, ':') && !strchr(word.text, '?');
    if (value->rule->type == BL_KEY_DURATION && clock)
        BL_TRY(convert_clock(reader, value, word.text));
    else
        BL_TRY(convert_formula(reader, value, 0));
    return check_range(reader, value);
}

static bl_status convert_spacing(const bl_reader *reader, bl_setting *value) {
    const bl_key_text word = bl_word(value);
    const bool one_word = !word.text[strspn(word.text, "abcdefghijklmnopqrstuvwxyz")];
    const bool defined = bl_get(reader->deck, "define", word.text);
    const bool formula = !one_word || defined || strcmp(word.text, "x") == 0;
    if (formula && index_of(word.text, value->rule->words) < 0)
        return convert_formula(reader, value, 1U << BL_INPUT_X);
    return convert_word(reader, value);
}

static bl_status convert_axes(const bl_reader *reader, bl_setting *value) {
    const bl_space *space = reader->deck->space;
    const char *names[BL_MAX_AXES + 1] = {0};
    for (int a = 0; a < space->dims; a++) names[a] = space->axis[a].name;
    const char *written = value->value;
    char *rest = bl_arena_print(reader->arena, "%.*s", (int)strcspn(written, "#"), written);
    unsigned axes = 0;
    value->text = "none";
    const bool may_be_none = value->rule->fallback;
    if (may_be_none && strcmp(bl_word(value).text, "none") == 0) return BL_OK;
    while (rest) {
        const char *name = bl_text_lower(strsep(&rest, ", \t\"'"));
        int a = 0;
        if (!*name) continue;
        BL_TRY(bl_choose(reader, value, name, names, &a));
        if (axes >> a & 1)
            return BL_REFUSE(value->origin, reader->error, "'%s' is listed twice", name);
        value->text = bl_arena_print(reader->arena, "%s%s%s", axes ? value->text : "",
                                     axes ? ", " : "", name);
        axes |= 1U << a;
    }
    value->number = axes;
    if (axes || may_be_none) return BL_OK;
    return BL_REFUSE(value->origin, reader->error, "name at least one axis");
}

/* Any text is valid, so a stray line that was taken for its continuation would go unnoticed. */
static bl_status check_text(const bl_reader *reader, const bl_setting *setting) {
    if (setting->joined && !strchr(setting->value, ','))
        return BL_REFUSE(
            setting->origin, reader->error,
            "the next line runs into this one, giving '%s'; only formulas and lists may span lines",
            BL_EXCERPT(setting->value));
    if (strlen(setting->value) <= BL_MAX_TEXT_LENGTH || strcmp(setting->key, "constants") == 0)
        return BL_OK;
    return BL_REFUSE(setting->origin, reader->error, "text is limited to %d bytes",
                     BL_MAX_TEXT_LENGTH);
}

bl_status bl_split_list(const bl_reader *reader, const bl_setting *setting, int limit,
                        bl_list *list) {
    char *rest = bl_arena_print(reader->arena, "%s", setting->value);
    for (list->count = 0; rest;) {
        char *start = rest + strspn(rest, " \t");
        char *end = start;
        int depth = 0;
        for (; *end && (*end != ',' || depth > 0); end++)
            depth += !!strchr("([", *end) - !!strchr(")]", *end);
        const bool quoted = bl_text_opens_quotation(start);
        if (!quoted) {
            rest = *end ? end + 1 : NULL;
            *end = '\0';
        }
        char *item = quoted ? bl_text_field(&rest, ",") : bl_text_trim(start);
        if (!*item && !rest && list->count) break;
        if (!*item) return BL_REFUSE(setting->origin, reader->error, "an item is missing");
        if (list->count == limit)
            return BL_REFUSE(setting->origin, reader->error, "this list is limited to %d items",
                             limit);
        list->item[list->count++] = item;
    }
    return BL_OK;
}

bl_status bl_convert(const bl_reader *reader, bl_setting *value) {
    const bl_key *key = value->rule;
    const bool may_be_empty = key->fallback && strcmp(key->fallback, "none") == 0 && key->none == 0;
    value->text = value->value;
    if (!*value->text && !may_be_empty)
        return BL_REFUSE(value->origin, reader->error, "the value is missing; give %s",
                         bl_key_accepts(key).text);
    switch (key->type) {
    case BL_KEY_SWITCH:
    case BL_KEY_CHOICE:
        return convert_word(reader, value);
    case BL_KEY_FORMULA:
        return convert_formula(reader, value, (1U << BL_INPUT_X) - 1);
    case BL_KEY_SPACING:
        return convert_spacing(reader, value);
    case BL_KEY_AXES:
        return convert_axes(reader, value);
    case BL_KEY_TEXT:
    case BL_KEY_LIST:
        return check_text(reader, value);
    default:
        return convert_number(reader, value);
    }
}
