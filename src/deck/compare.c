/* Whether two decks pose the same problem. Numbers are compared by value, grids by their edges, and
 * formulas by their meaning, which leaves out spelling, names and comments. */
#include "deck/reader.h"
#include "deck/text.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>
#include <sys/stat.h>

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
    for (int i = 0;
         i < formula->n_named && i < stored->n_named && strcmp(stored->text, formula->text) == 0;
         i++)
        if (*formula->named[i]->origin)
            BL_TRY(compare_formulas(stored->named[i], formula->named[i], error));
    if (stored->curve && formula->curve)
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
        /* With a table absent, there are no edges to compare. */
        if (before->edges && now->edges && before->edges[i] == now->edges[i]) continue;
        const bl_value *old = bl_find_value(stored->storage, name, "spacing");
        const bl_value *spacing = bl_find_value(deck->storage, name, "spacing");
        if (old->formula && spacing->formula)
            BL_TRY(compare_formulas(old->formula, spacing->formula, error));
        if (old->formula && spacing->formula && (!before->edges || !now->edges)) break;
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
    const char *before = bl_metric_is_areal(stored->metric) ? "gamma" : "psi";
    const char *now = bl_metric_is_areal(deck->metric) ? "gamma" : "psi";
    if (strcmp(before, now) != 0)
        return differ(bl_metric_psi_origin(deck->metric), now, before, error);
    return compare_formulas(built_in(stored, now), built_in(deck, now), error);
}

static const char *text_of(const bl_deck *deck, const char *section, const char *key,
                           const char *absent) {
    const bl_value *value = bl_find_value(deck->storage, section, key);
    return value ? value->text : absent;
}

/* Refuses a key as each deck spells it, where either may leave it out. */
static bl_status refuse_key(const bl_deck *stored, const bl_deck *deck, const char *section,
                            const char *key, const char *absent, bl_error *error) {
    const bl_short_text now = bl_text_excerpt(text_of(deck, section, key, absent));
    const bl_short_text before = bl_text_excerpt(text_of(stored, section, key, absent));
    const char *origin = bl_deck_origin(deck, section, key);
    if (bl_find_value(deck->storage, section, key))
        return differ(origin, now.text, before.text, error);
    return BL_REFUSE(origin, error, "%s.%s is not given, but the stored run has %s", section, key,
                     before.text);
}

static bl_status compare_word(const bl_deck *stored, const bl_deck *deck, const char *section,
                              const char *key, const char *absent, bl_error *error) {
    if (!strcasecmp(text_of(stored, section, key, absent), text_of(deck, section, key, absent)))
        return BL_OK;
    return refuse_key(stored, deck, section, key, absent, error);
}

static bl_status compare_species(const bl_deck *stored, const bl_deck *deck, bl_error *error) {
    BL_TRY(compare_word(stored, deck, "problem", "species", "none", error));
    for (int i = 0; i < deck->n_species; i++) {
        if (stored->species[i].multiplicity != deck->species[i].multiplicity)
            return refuse_key(stored, deck, "problem", "multiplicity", "1 for each", error);
    }
    return BL_OK;
}

static bl_status compare_tables(const bl_deck *stored, const bl_deck *deck, bl_error *error) {
    for (int i = 0; i < deck->n_tables; i++)
        for (int j = 0; j < stored->n_tables; j++) {
            const bl_deck_table *now = &deck->tables[i];
            const char *section = deck->storage->scope.tables[i].section;
            if (strcmp(now->name, stored->tables[j].name) != 0) continue;
            if (now->hash != stored->tables[j].hash)
                return BL_REFUSE(bl_deck_origin(deck, section, "file"), error,
                                 "table %s has changed: in '%s' its hash is %016" PRIx64
                                 ", but the stored run has %016" PRIx64,
                                 now->name, now->file, now->hash, stored->tables[j].hash);
            BL_TRY(compare_key(stored, deck, section, "interpolation", error));
            BL_TRY(compare_key(stored, deck, section, "outside", error));
        }
    return BL_OK;
}

static bool is_zero(const bl_formula *formula) {
    return !formula || (!formula->uses && formula->value == 0);
}

static bl_status compare_matter(const bl_deck *stored, const bl_deck *deck, bl_error *error) {
    for (const bl_key *key = bl_sections[BL_SECTION_MATTER].keys; key->name; key++) {
        if (key->type != BL_KEY_FORMULA) continue;
        const bl_value *old = bl_find_value(stored->storage, "matter", key->name);
        const bl_value *given = bl_find_value(deck->storage, "matter", key->name);
        if (old && given)
            BL_TRY(compare_formulas(old->formula, given->formula, error));
        else if (!is_zero(old ? old->formula : NULL) || !is_zero(given ? given->formula : NULL))
            return refuse_key(stored, deck, "matter", key->name, "0", error);
    }
    return compare_word(stored, deck, "matter", "from_host", "off", error);
}

static bl_status compare_faces(const bl_deck *stored, const bl_deck *deck, int a, bl_error *error) {
    for (int end = 0; end < 2; end++) {
        const bl_boundary boundary = deck->axis[a].boundary[end];
        char key[2 * BL_NAME_SIZE];
        static const char *const words[] = {"inflow", "mirror", "periodic"};
        snprintf(key, sizeof key, "boundary_%s_%s", deck->space->axis[a].name, end ? "max" : "min");
        if (stored->axis[a].boundary[end] != boundary)
            return BL_REFUSE(bl_deck_origin(deck, "problem", key), error,
                             "%s is %s, but the stored run has %s", key, words[boundary],
                             words[stored->axis[a].boundary[end]]);
        if (boundary == BL_INFLOW)
            BL_TRY(compare_formulas(stored->axis[a].inflow[end], deck->axis[a].inflow[end], error));
    }
    return BL_OK;
}

/* A start that is no longer where it was is taken to have moved. */
static bl_status compare_starts(const bl_deck *stored, const bl_deck *deck, bl_error *error) {
    if (!stored->start && !deck->start)
        return compare_formulas(stored->initial, deck->initial, error);
    struct stat before;
    struct stat now;
    if (stored->start && deck->start &&
        (stat(stored->start, &before) != 0 ||
         (stat(deck->start, &now) == 0 && before.st_ino == now.st_ino)))
        return BL_OK;
    return refuse_key(stored, deck, "problem", "start", "none", error);
}

bl_status bl_deck_same_physics(const bl_deck *stored, const bl_deck *deck, bl_error *error) {
    if (strcmp(stored->space->name, deck->space->name) != 0)
        return differ(bl_deck_origin(deck, "problem", "geometry"), deck->space->name,
                      stored->space->name, error);
    BL_TRY(compare_word(stored, deck, "problem", "mode", "evolve", error));
    BL_TRY(compare_species(stored, deck, error));
    BL_TRY(compare_tables(stored, deck, error));
    if (stored->space->dims != deck->space->dims)
        return BL_REFUSE(bl_deck_origin(deck, "energy", ""), error,
                         "this deck has %s energy axis, but the stored run has %s",
                         stored->space->dims < deck->space->dims ? "an" : "no",
                         stored->space->dims < deck->space->dims ? "none" : "one");
    for (const bl_key *key = bl_sections[BL_SECTION_UNITS].keys; key->name; key++)
        BL_TRY(compare_word(stored, deck, "units", key->name, "none", error));
    for (int a = 0; a < deck->space->dims; a++) BL_TRY(compare_axis(stored, deck, a, error));
    for (const bl_key *key = bl_sections[BL_SECTION_SCHEME].keys; key->name; key++)
        if (strcmp(key->name, "tolerance") != 0)
            BL_TRY(compare_key(stored, deck, "scheme", key->name, error));
    if (deck->metric) BL_TRY(compare_metrics(stored, deck, error));
    BL_TRY(compare_starts(stored, deck, error));
    for (int a = 0; a < deck->space->dims; a++) BL_TRY(compare_faces(stored, deck, a, error));
    return compare_matter(stored, deck, error);
}
