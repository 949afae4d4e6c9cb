/* Whether two decks pose the same problem. Numbers are compared by value, grids by their edges,
 * tables by their hashes, and formulas by their meaning, which leaves out spelling and names. */
#include "deck/reader.h"

#include <inttypes.h>
#include <string.h>
#include <strings.h>
#include <sys/stat.h>

typedef struct {
    const bl_deck *stored, *deck;
    bl_error *error;
} pair;

static bl_status differ(const pair *p, const char *origin, const char *now, const char *before) {
    return BL_REFUSE(origin, p->error, "this is %s, but the stored run has %s", now, before);
}

static bl_short_text show(const bl_formula *formula) {
    return formula->uses ? bl_text_excerpt(formula->text) : bl_text_of_number(formula->value);
}

/* Where the two are spelled alike, the difference lies in something that they name. */
static bl_status compare_formulas(const pair *p, const bl_formula *before, const bl_formula *now) {
    if (before->meaning == now->meaning) return BL_OK;
    for (int i = 0; i < now->n_named && i < before->n_named && !strcmp(before->text, now->text);
         i++)
        if (*now->named[i]->origin) BL_TRY(compare_formulas(p, before->named[i], now->named[i]));
    if (before->curve && now->curve)
        return differ(p, now->origin, "a table", "one with other rows");
    /* Long formulas are shown from just before they part. */
    size_t same = 0;
    while (before->text[same] && before->text[same] == now->text[same]) same++;
    const size_t context = 30;
    if (!before->uses || !now->uses || same <= context)
        return differ(p, now->origin, show(now).text, show(before).text);
    return BL_REFUSE(now->origin, p->error, "this has ...%s, but the stored run has ...%s",
                     BL_EXCERPT(now->text + same - context),
                     BL_EXCERPT(before->text + same - context));
}

/* Refuses a key as each deck spells it. One of them may leave it out, which means `absent`. */
static bl_status refuse_key(const pair *p, const char *section, const char *key,
                            const char *absent) {
    const bl_setting *before = bl_get(p->stored, section, key);
    const bl_setting *now = bl_get(p->deck, section, key);
    if (now)
        return differ(p, now->origin, BL_EXCERPT(now->text),
                      before ? BL_EXCERPT(before->text) : absent);
    return BL_REFUSE(bl_deck_origin(p->deck, section, ""), p->error,
                     "%s.%s is not given, but the stored run has %s", section, key,
                     before ? BL_EXCERPT(before->text) : absent);
}

/* `absent` is the text that means the same as leaving the key out. */
static bl_status compare_key(const pair *p, const char *section, const char *key,
                             const char *absent) {
    const bl_setting *before = bl_get(p->stored, section, key);
    const bl_setting *now = bl_get(p->deck, section, key);
    if (before && now && before->formula && now->formula)
        return !now->formula->uses && !before->formula->uses && before->number == now->number
                   ? BL_OK
                   : compare_formulas(p, before->formula, now->formula);
    if (strcasecmp(before ? before->text : absent, now ? now->text : absent) == 0) return BL_OK;
    return refuse_key(p, section, key, absent);
}

static bl_status compare_section(const pair *p, bl_section_id id, const char *absent) {
    for (const bl_key *key = bl_sections[id].keys; key->name; key++)
        if (strcmp(key->name, "tolerance") != 0)
            BL_TRY(compare_key(p, bl_sections[id].name, key->name,
                               key->type == BL_KEY_SWITCH ? "off" : absent));
    return BL_OK;
}

static bl_status compare_axis(const pair *p, int a) {
    const char *name = p->deck->space->axis[a].name;
    const bl_deck_axis *before = &p->stored->axis[a];
    const bl_deck_axis *now = &p->deck->axis[a];
    const bl_setting *old = bl_get(p->stored, name, "spacing");
    const bl_setting *spacing = bl_get(p->deck, name, "spacing");
    if (!old || !spacing) return BL_OK;
    BL_TRY(compare_key(p, name, "min", ""));
    BL_TRY(compare_key(p, name, "max", ""));
    BL_TRY(compare_key(p, name, "cells", ""));
    bool same = before->edges && now->edges; /* with a table absent, there may be none */
    for (int i = 1; i < now->cells && same; i++) same = before->edges[i] == now->edges[i];
    return same ? BL_OK : compare_key(p, name, "spacing", "");
}

static bl_status compare_faces(const pair *p, int a) {
    static const char *const words[] = {"inflow", "mirror", "periodic"};
    const bl_deck_axis *before = &p->stored->axis[a];
    const bl_deck_axis *now = &p->deck->axis[a];
    for (int end = 0; end < 2; end++) {
        const bl_setting *given = bl_get_face(p->deck, "boundary", a, end);
        if (before->boundary[end] != now->boundary[end])
            return BL_REFUSE(given ? given->origin : bl_deck_origin(p->deck, "problem", ""),
                             p->error, "boundary_%s_%s is %s, but the stored run has %s",
                             p->deck->space->axis[a].name, end ? "max" : "min",
                             words[now->boundary[end]], words[before->boundary[end]]);
        if (now->boundary[end] == BL_INFLOW)
            BL_TRY(compare_formulas(p, before->inflow[end], now->inflow[end]));
    }
    return BL_OK;
}

static const char *form_of_metric(const bl_deck *deck) {
    if (bl_get(deck, "metric", "mass")) return "a mass";
    if (bl_metric_is_areal(deck->metric)) return "formulas of the areal radius";
    return deck->table_text ? "a table" : "formulas";
}

static bl_status compare_metrics(const pair *p) {
    const bl_scope *before = &p->stored->storage->scope;
    const bl_scope *now = &p->deck->storage->scope;
    if (strcmp(form_of_metric(p->stored), form_of_metric(p->deck)) != 0)
        return differ(p, bl_metric_origin(p->deck->metric), form_of_metric(p->deck),
                      form_of_metric(p->stored));
    BL_TRY(compare_key(p, "metric", "mass", ""));
    for (int i = 0; i < now->n_built_in; i++)
        if (now->symbol[i].callable)
            BL_TRY(compare_formulas(p, before->symbol[i].formula, now->symbol[i].formula));
    return BL_OK;
}

static bl_status compare_tables(const pair *p, const bl_table *table) {
    const bl_deck_table *now = &table->shown;
    for (const bl_deck_table *before = p->stored->tables;
         before < p->stored->tables + p->stored->n_tables; before++) {
        if (strcmp(now->name, before->name) != 0) continue;
        if (now->hash != before->hash)
            return BL_REFUSE(bl_deck_origin(p->deck, table->section, "file"), p->error,
                             "table %s has changed: in '%s' its hash is %016" PRIx64
                             ", but the stored run has %016" PRIx64,
                             now->name, now->file, now->hash, before->hash);
        BL_TRY(compare_key(p, table->section, "interpolation", ""));
        BL_TRY(compare_key(p, table->section, "outside", ""));
    }
    return BL_OK;
}

/* A start that is no longer where it was is taken to have moved. */
static bl_status compare_starts(const pair *p) {
    const char *stored = p->stored->start;
    const char *start = p->deck->start;
    struct stat before;
    struct stat now;
    if (!stored && !start) return compare_formulas(p, p->stored->initial, p->deck->initial);
    if (stored && start &&
        (stat(stored, &before) != 0 || (stat(start, &now) == 0 && before.st_ino == now.st_ino)))
        return BL_OK;
    return refuse_key(p, "problem", "start", "none");
}

bl_status bl_deck_same_physics(const bl_deck *stored, const bl_deck *deck, bl_error *error) {
    const pair *p = &(pair){stored, deck, error};
    BL_TRY(compare_key(p, "problem", "geometry", ""));
    BL_TRY(compare_key(p, "problem", "mode", "evolve"));
    BL_TRY(compare_key(p, "problem", "species", "none"));
    for (int i = 0; i < deck->n_species; i++)
        if (stored->species[i].multiplicity != deck->species[i].multiplicity)
            return refuse_key(p, "problem", "multiplicity", "1 for each");
    const int more = deck->space->dims - stored->space->dims;
    if (more)
        return BL_REFUSE(bl_deck_origin(deck, "energy", ""), error,
                         "this deck has %s energy axis, but the stored run has %s",
                         more > 0 ? "an" : "no", more > 0 ? "none" : "one");
    BL_TRY(compare_section(p, BL_SECTION_UNITS, "none"));
    for (int i = 0; i < deck->n_tables; i++)
        BL_TRY(compare_tables(p, &deck->storage->scope.tables[i]));
    for (int a = 0; a < deck->space->dims; a++) BL_TRY(compare_axis(p, a));
    BL_TRY(compare_section(p, BL_SECTION_SCHEME, ""));
    if (deck->metric) BL_TRY(compare_metrics(p));
    BL_TRY(compare_starts(p));
    for (int a = 0; a < deck->space->dims; a++) BL_TRY(compare_faces(p, a));
    return compare_section(p, BL_SECTION_MATTER, "0");
}
