/* Whether two decks pose the same problem. Numbers are compared by value, grids by their edges, and
 * formulas by their meaning, which leaves out spelling, names and comments. */
#include "deck/reader.h"
#include "deck/text.h"

#include <string.h>

static bl_status differ(const char *origin, const char *now, const char *before, bl_error *error) {
    return BL_REFUSE(origin, error, "this is %s, but the stored run has %s", now, before);
}

static bl_short_text show(const bl_formula *formula) {
    const bl_short_text number = bl_text_of_number(formula->value);
    return formula->uses ? bl_text_excerpt(formula->text) : number;
}

/* Where the two are spelled alike, the difference lies in something that they name. */
static bl_status compare_formulas(const bl_formula *stored, const bl_formula *formula,
                                  bl_error *error) {
    if (stored->meaning == formula->meaning) return BL_OK;
    for (int i = 0; i < formula->n_named && strcmp(stored->text, formula->text) == 0; i++)
        if (*formula->named[i]->origin)
            BL_TRY(compare_formulas(stored->named[i], formula->named[i], error));
    if (stored->spline && formula->spline)
        return differ(formula->origin, "a table", "one with other rows", error);
    /* Long formulas are shown from just before they part. */
    size_t same = 0;
    while (stored->text[same] && stored->text[same] == formula->text[same]) same++;
    const size_t context = 30;
    if (!stored->uses || !formula->uses || same <= context)
        return differ(formula->origin, show(formula).text, show(stored).text, error);
    return BL_REFUSE(formula->origin, error, "this has ...%s, but the stored run has ...%s",
                     bl_text_excerpt(formula->text + same - context).text,
                     bl_text_excerpt(stored->text + same - context).text);
}

static bl_status compare_key(const bl_deck *stored, const bl_deck *deck, const char *section,
                             const char *key, bl_error *error) {
    const bl_value *before = bl_find_value(stored->storage, section, key);
    const bl_value *now = bl_find_value(deck->storage, section, key);
    if (!before || !now || before->number == now->number) return BL_OK;
    return differ(now->setting.origin, now->formula ? show(now->formula).text : now->text,
                  before->formula ? show(before->formula).text : before->text, error);
}

static bl_status compare_axis(const bl_deck *stored, const bl_deck *deck, int a, bl_error *error) {
    const char *name = deck->space->axis[a].name;
    const bl_deck_axis *before = &stored->axis[a];
    const bl_deck_axis *now = &deck->axis[a];
    BL_TRY(compare_key(stored, deck, name, "min", error));
    BL_TRY(compare_key(stored, deck, name, "max", error));
    BL_TRY(compare_key(stored, deck, name, "cells", error));
    for (int i = 1; i < now->cells && i < before->cells; i++) {
        if (before->edges[i] == now->edges[i]) continue;
        const bl_value *old = bl_find_value(stored->storage, name, "spacing");
        const bl_value *spacing = bl_find_value(deck->storage, name, "spacing");
        if (old->formula && spacing->formula)
            BL_TRY(compare_formulas(old->formula, spacing->formula, error));
        return differ(spacing->setting.origin, bl_text_excerpt(spacing->text).text,
                      bl_text_excerpt(old->text).text, error);
    }
    return BL_OK;
}

static const bl_formula *built_in(const bl_deck *deck, const char *name) {
    const bl_scope *scope = &deck->storage->scope;
    return bl_scope_find(scope, scope->n_built_in, name)->formula;
}

static bl_status compare_metrics(const bl_deck *stored, const bl_deck *deck, bl_error *error) {
    const bl_value *old_mass = bl_find_value(stored->storage, "metric", "mass");
    const bl_value *mass = bl_find_value(deck->storage, "metric", "mass");
    if (mass && old_mass) return compare_key(stored, deck, "metric", "mass", error);
    if (mass)
        return differ(mass->setting.origin, "a mass", stored->table_text ? "a table" : "formulas",
                      error);
    if (old_mass)
        return differ(bl_metric_origin(deck->metric), deck->table_text ? "a table" : "formulas",
                      "a mass", error);
    BL_TRY(compare_formulas(built_in(stored, "lapse"), built_in(deck, "lapse"), error));
    return compare_formulas(built_in(stored, "psi"), built_in(deck, "psi"), error);
}

bl_status bl_deck_same_physics(const bl_deck *stored, const bl_deck *deck, bl_error *error) {
    if (strcmp(stored->space->name, deck->space->name) != 0)
        return differ(bl_deck_origin(deck, "problem", "geometry"), deck->space->name,
                      stored->space->name, error);
    for (int a = 0; a < deck->space->dims; a++) BL_TRY(compare_axis(stored, deck, a, error));
    for (const bl_key *key = bl_sections[BL_SECTION_SCHEME].keys; key->name; key++)
        BL_TRY(compare_key(stored, deck, "scheme", key->name, error));
    if (deck->metric) BL_TRY(compare_metrics(stored, deck, error));
    BL_TRY(compare_formulas(stored->initial, deck->initial, error));
    for (int a = 0; a < deck->space->dims; a++)
        for (int end = 0; end < 2; end++)
            BL_TRY(compare_formulas(stored->axis[a].inflow[end], deck->axis[a].inflow[end], error));
    return BL_OK;
}
