/* Reads a deck's sections in the order in which they depend on each other. */
#include "deck/reader.h"

#include <string.h>

enum { MAX_SPACES = 32 };

static bl_status refuse_no_geometry(const bl_reader *reader) {
    const bl_settings *settings = reader->settings;
    if (settings->count == 0)
        return BL_REFUSE(settings->path, reader->error,
                         "the deck is empty; it needs at least a [problem] with a geometry");
    /* A slip in either name is likelier than none at all, and deserves its own line. */
    for (const bl_setting *s = settings->first; s; s = s->next) {
        const bool in_problem = strcmp(s->section, "problem") == 0;
        bl_guess guess = {.word = *s->key ? s->key : s->section};
        bl_guess_offer(&guess, *s->key ? "geometry" : "problem");
        if (s->value && in_problem == (*s->key != '\0') && bl_guess_is_close(&guess))
            return BL_REFUSE(s->origin, reader->error, "unknown %s; %s",
                             *s->key ? "key" : "section", bl_guess_advice(&guess).text);
    }
    bl_guess all = {.word = ""};
    for (const bl_space *const *space = reader->source->spaces; space && *space; space++)
        bl_guess_offer(&all, (*space)->name);
    return BL_REFUSE(bl_deck_origin(reader->deck, "problem", ""), reader->error,
                     "problem.geometry is missing; give one of %s", all.all);
}

static bl_status read_geometry(const bl_reader *reader) {
    const bl_space *given = reader->source->given_space;
    if (given) BL_TRY(bl_set_default(reader, "problem", "geometry", given->name));
    const bl_setting *setting = bl_get(reader->deck, "problem", "geometry");
    if (!setting) return refuse_no_geometry(reader);
    const bl_key_text word = bl_word(setting);
    reader->deck->space = given;
    if (given && strcmp(word.text, given->name) == 0) return BL_OK;
    if (given)
        return BL_REFUSE(setting->origin, reader->error, "'%s' is not the state's geometry, %s",
                         BL_EXCERPT(word.text), given->name);
    const bl_space *const *spaces = reader->source->spaces;
    const char *names[MAX_SPACES + 1] = {0};
    for (int i = 0; i < MAX_SPACES && spaces[i]; i++) names[i] = spaces[i]->name;
    int index = 0;
    BL_TRY(bl_choose(reader, setting, word.text, names, &index));
    reader->deck->space = spaces[index];
    return BL_OK;
}

/* The deck's own copy of its space, with the axes that it adds. */
static void extend_space(const bl_reader *reader) {
    const bl_space *base = reader->deck->space;
    const bl_space *plain = base->plain ? base->plain : base;
    const bool open = bl_space_find(base, BL_SPECIES_AXIS) < 0;
    bl_space *space = &reader->deck->storage->space;
    *space = bl_space_extend(base, open && bl_get(reader->deck, "energy", ""),
                             open && bl_get(reader->deck, "problem", "species"));
    space->plain = plain;
    reader->deck->space = space;
}

static bl_status open_scope(const bl_reader *reader) {
    bl_scope *scope = reader->scope;
    const bl_settings *settings = reader->settings;
    BL_TRY(bl_scope_open(scope, reader->deck->space));
    if (reader->deck->space->has_metric) BL_TRY(bl_declare_metric(reader));
    BL_TRY(bl_declare_species(reader));
    BL_TRY(bl_read_tables(reader));
    for (const bl_setting *s = settings->first; s; s = s->next)
        if (*s->key && s->value && strcmp(s->section, "define") == 0)
            BL_TRY(bl_scope_define(scope, s->key, s->value, s->origin));
    for (int i = scope->n_built_in; i < scope->count; i++)
        BL_TRY(bl_scope_resolve(scope, &scope->symbol[i]));
    return BL_OK;
}

static bl_status read_problem(const bl_reader *reader) {
    const bl_scope *scope = reader->scope;
    const bl_setting *mode = bl_get(reader->deck, "problem", "mode");
    if (reader->source->given_space || (mode && strcmp(bl_word(mode).text, "steady") == 0))
        BL_TRY(bl_set_default(reader, "problem", "t_end", "0"));
    BL_TRY(bl_read_section(reader, BL_SECTION_PROBLEM, "problem", reader->deck));
    bl_get(reader->deck, "problem", "geometry")->text = reader->deck->space->name;
    bl_setting *start = bl_get(reader->deck, "problem", "start");
    if (start) {
        BL_TRY(bl_resolve_path(reader, start, true, &start->text));
        reader->deck->start = start->text;
    }
    BL_TRY(bl_read_species(reader));
    BL_TRY(bl_read_units(reader));
    for (int i = scope->n_built_in; i < scope->count; i++)
        bl_mark_read(reader, bl_get(reader->deck, "define", scope->symbol[i].name),
                     scope->symbol[i].formula->text);
    return BL_OK;
}

static bl_status read_grid(const bl_reader *reader) {
    const bl_deck *deck = reader->deck;
    if (deck->metric) BL_TRY(bl_read_metric(reader));
    for (int a = 0; a < deck->space->dims; a++) BL_TRY(bl_read_axis(reader, a));
    for (int a = 0; a < deck->space->dims; a++) BL_TRY(bl_read_boundaries(reader, a));
    if (!deck->metric || !deck->axis[0].cells) return BL_OK;
    return bl_metric_check_range(deck->metric, deck->axis[0].min, deck->axis[0].max, reader->error);
}

static bl_status read_scheme(const bl_reader *reader) {
    bl_scheme *scheme = &reader->deck->scheme;
    bl_text_number(BL_TOLERANCE, &scheme->tolerance);
    if (reader->deck->steady) BL_TRY(bl_set_default(reader, "scheme", "tolerance", BL_TOLERANCE));
    BL_TRY(bl_read_section(reader, BL_SECTION_SCHEME, "scheme", scheme));
    if (scheme->f_min < scheme->f_max) return BL_OK;
    const bl_setting *high = bl_get(reader->deck, "scheme", "f_max");
    const bl_setting *low = bl_get(reader->deck, "scheme", "f_min");
    return BL_REFUSE((high->line || high->added ? high : low)->origin, reader->error,
                     "f_min = %s must be below f_max = %s", BL_NUMBER(scheme->f_min),
                     BL_NUMBER(scheme->f_max));
}

/* The file's name without folder or extension, as printable text that can name a directory. */
static const char *name_of(const bl_reader *reader) {
    const char *path = reader->settings->path;
    const char *slash = strrchr(path, '/');
    const char *start = slash ? slash + 1 : path;
    const char *dot = strrchr(start, '.');
    const size_t length = dot && dot > start ? (size_t)(dot - start) : strlen(start);
    if (strspn(start, ".") >= length) return "deck";
    char *name = bl_arena_print(reader->arena, "%.*s", (int)length, start);
    for (char *c = name; *c; c += bl_text_character(c))
        if (!bl_text_character(c)) *c = '_';
    return name;
}

static bl_status read_output(const bl_reader *reader) {
    bl_deck *deck = reader->deck;
    deck->name = name_of(reader);
    BL_TRY(bl_set_default(reader, "output", "directory",
                          bl_arena_print(reader->arena, "output/%s", deck->name)));
    const char *t_end = bl_get(reader->deck, "problem", "t_end")->text;
    BL_TRY(bl_set_default(reader, "output", "interval", deck->t_end > 0 ? t_end : "1"));
    BL_TRY(bl_read_section(reader, BL_SECTION_OUTPUT, "output", deck));
    const bl_setting *directory = bl_get(reader->deck, "output", "directory");
    return bl_expand_home(reader, directory, &deck->directory);
}

static bl_status read_checkpoint(const bl_reader *reader) {
    bl_deck_checkpoint *checkpoint = &reader->deck->checkpoint;
    checkpoint->present = bl_get(reader->deck, "checkpoint", "");
    BL_TRY(bl_read_section(reader, BL_SECTION_CHECKPOINT, "checkpoint", checkpoint));
    /* The section's presence is itself a setting, so its defaults stay out of the resolved deck. */
    for (bl_setting *s = reader->settings->first; s && !checkpoint->present; s = s->next)
        if (strcmp(s->section, "checkpoint") == 0) s->text = NULL;
    return BL_OK;
}

/* A misspelt override would otherwise define a new name, and quietly change nothing. */
static bl_status check_added_definitions(const bl_reader *reader) {
    const bl_scope *scope = reader->scope;
    for (int i = scope->n_built_in; i < scope->count; i++) {
        const bl_symbol *s = &scope->symbol[i];
        if (s->used || !bl_get(reader->deck, "define", s->name)->added) continue;
        bl_guess guess = {.word = s->name};
        for (int j = scope->n_built_in; j < i; j++) bl_guess_offer(&guess, scope->symbol[j].name);
        return BL_REFUSE(s->origin, reader->error, "the deck neither defines nor uses '%s'%s%s",
                         s->name, *guess.best ? "; " : "",
                         *guess.best ? bl_guess_advice(&guess).text : "");
    }
    return BL_OK;
}

bl_status bl_read_deck(const bl_reader *reader) {
    BL_TRY(read_geometry(reader));
    extend_space(reader);
    BL_TRY(bl_check_names(reader));
    BL_TRY(open_scope(reader));
    BL_TRY(read_problem(reader));
    BL_TRY(read_grid(reader));
    BL_TRY(read_scheme(reader));
    BL_TRY(bl_read_matter(reader));
    BL_TRY(read_output(reader));
    BL_TRY(bl_read_products(reader));
    BL_TRY(bl_read_catalyst(reader));
    BL_TRY(read_checkpoint(reader));
    BL_TRY(check_added_definitions(reader));
    for (int p = 0; p < reader->deck->n_products; p++)
        BL_TRY(bl_gather_views(reader, &reader->deck->products[p]));
    BL_TRY(bl_find_idle_keys(reader));
    BL_TRY(bl_record_tables(reader));
    return bl_write_resolved(reader);
}
