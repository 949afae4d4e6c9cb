/* Reading a deck's sections by the table of keys. */
#ifndef BL_DECK_READER_H
#define BL_DECK_READER_H

#include "deck/deck.h"
#include "deck/keys.h"
#include "deck/scope.h"
#include "deck/text.h"

/* A key with its value, given or by default. */
typedef struct bl_value {
    const bl_key *key;
    bl_setting setting;
    const char *text; /* as the resolved deck spells it */
    double number;    /* also a switch, a word's index, or a set of axes */
    bl_formula *formula;
    struct bl_value *next;
} bl_value;

struct bl_deck_storage {
    bl_deck deck;
    bl_space space;
    bl_arena arena;
    const char *bytes; /* the deck as it was saved */
    size_t size;
    bl_settings settings;
    bl_scope scope;
    const bl_table_data *shared; /* rank 0's tables, on the other ranks */
    bl_value *first, *last;      /* in the resolved deck's order */
};

typedef struct {
    const bl_deck_source *source;
    struct bl_deck_storage *storage;
    bl_deck *deck;
    bl_arena *arena;
    bl_settings *settings;
    bl_error *error;
} bl_reader;

/* Adds what the settings lack of the problem, grid and scheme of a resolved deck. */
bl_status bl_inherit(const bl_reader *reader, const char *base_text);

/* Fills the deck from its settings. */
bl_status bl_read_deck(const bl_reader *reader);

/* Fails on the first section or key that the deck's geometry does not know. */
bl_status bl_check_names(const bl_reader *reader);

/* Reads each key of the section called `name`, and stores those with a member in `target`. */
bl_status bl_read_section(const bl_reader *reader, bl_section_id id, const char *name,
                          void *target);

/* Adds a value to the resolved deck. */
bl_status bl_add_value(const bl_reader *reader, bl_value value);

/* NULL if the key was not given and has no default. */
bl_value *bl_find_value(const struct bl_deck_storage *storage, const char *section,
                        const char *key);

/* Gives the key a default that the table cannot hold. NULL for `text` passes on a failed
 * allocation. */
bl_status bl_set_default(const bl_reader *reader, const char *section, const char *key,
                         const char *text);

/* values.c: fills `value` from its key and setting. */
bl_status bl_convert(const bl_reader *reader, bl_value *value);

/* The index of `word` in a NULL-terminated list, or a refusal that suggests the nearest. */
bl_status bl_choose(const bl_reader *reader, const bl_setting *setting, const char *word,
                    const char *const *words, int *index);

/* The items of a list, each trimmed and without quotes. A comma in parentheses separates none. */
typedef struct {
    int count;
    char *item[BL_MAX_SPECIES];
} bl_list;

bl_status bl_split_list(const bl_reader *reader, const bl_setting *setting, int limit,
                        bl_list *list);

/* The setting's value as one word: in lower case, and without a comment. */
bl_key_text bl_word(const bl_setting *setting);

/* 1 for on, yes, true or 1; 0 for their opposites; otherwise -1. */
int bl_switch_state(const char *word);

/* paths.c: replaces a leading ~ by the home directory. */
bl_status bl_expand_home(const bl_reader *reader, const bl_setting *setting, const char **path);

/* The absolute path of a file that a setting names. */
bl_status bl_resolve_path(const bl_reader *reader, const bl_setting *setting, const char *file,
                          const char **path);

/* The same for problem.start, which may be beside the deck or, like output.directory, relative to
 * the working directory. */
bl_status bl_resolve_start(const bl_reader *reader, const bl_setting *setting, const char **path);

/* The metric and the species are declared before the definitions, and read after them. */
bl_status bl_declare_metric(const bl_reader *reader);
bl_status bl_read_metric(const bl_reader *reader);
bl_status bl_declare_species(const bl_reader *reader);
bl_status bl_read_species(const bl_reader *reader);
bl_status bl_find_species(const bl_reader *reader, const bl_setting *setting, const char *name,
                          int *index);
bl_status bl_read_tables(const bl_reader *reader);
bl_status bl_record_tables(const bl_reader *reader);
bl_status bl_read_units(const bl_reader *reader);
bl_status bl_read_matter(const bl_reader *reader);
bl_status bl_read_axis(const bl_reader *reader, int a);
bl_status bl_read_boundaries(const bl_reader *reader, int a);
bl_status bl_find_idle_keys(const bl_reader *reader);
bl_status bl_read_catalyst(const bl_reader *reader);
bl_status bl_read_products(const bl_reader *reader);
bl_status bl_gather_views(const bl_reader *reader, bl_deck_product *product);
bl_status bl_write_resolved(const bl_reader *reader);

/* The marks in which the resolved deck holds `text`. Refuses a text that no pair can hold. */
bl_status bl_choose_quotes(const char *text, const char *origin, bl_quotes *quotes,
                           bl_error *error);

#endif
