/* Reading a deck: its lines become settings, and the table of keys gives each its meaning. */
#ifndef BL_DECK_READER_H
#define BL_DECK_READER_H

#include "deck/keys.h"
#include "deck/nearest.h"
#include "deck/node.h"

#define BL_PRODUCT_PREFIX "product."
#define BL_TABLE_PREFIX "table."

typedef struct bl_setting {
    const char *section; /* in lower case, but for a product's name */
    const char *key;     /* in lower case; empty for the line that opens a section */
    const char *value;   /* without quotes or a comment; NULL if an override took it out */
    const char *origin;  /* "sphere.ini:12: r.cells", or "sphere.ini:9: [r]" */
    int line;            /* 0 for an override or a default */
    bool joined, quoted; /* from several lines; wholly in quotes */
    bool by_default;
    bool added;   /* by an override, with no line of the deck behind it */
    int position; /* in the list */
    struct bl_setting *next;

    /* Once it has been read. */
    const bl_key *rule;
    const char *text; /* as the resolved deck spells it, or NULL to leave it out */
    double number;    /* also a switch, a word's index, or a set of axes */
    bl_formula *formula;
    struct bl_setting *next_read;
} bl_setting;

/* In the order written. A section that was written has one opening, before its keys. */
typedef struct {
    const char *path;
    int count;
    bl_setting *first, *last;
    bl_setting *first_read, *last_read; /* in the resolved deck's order */
} bl_settings;

struct bl_deck_storage {
    bl_deck deck;
    bl_space space;
    bl_arena arena;
    char *read;  /* the deck's file, if it has one */
    size_t size; /* of its text */
    bl_settings settings;
    bl_scope scope;
    const bl_table_data *shared; /* rank 0's tables, on the other ranks */
};

typedef struct {
    const bl_deck_source *source;
    bl_deck *deck;
    bl_arena *arena;
    bl_settings *settings;
    bl_scope *scope;
    bl_error *error;
} bl_reader;

/* settings.c. An override is "section.key=value", or "section.key=" to take the key out. A default
 * sets a key that has no value. bl_inherit adds what the settings lack of a resolved deck's
 * problem. */
bl_status bl_settings_parse(const bl_reader *reader, const char *bytes, size_t size);
bl_status bl_settings_override(const bl_reader *reader, const char *override);
bl_status bl_set_default(const bl_reader *reader, const char *section, const char *key,
                         const char *text);
bl_status bl_inherit(const bl_reader *reader, const char *base_text);

/* NULL if the key has no value. An empty key finds the section's opening. */
bl_setting *bl_get(const bl_deck *deck, const char *section, const char *key);

/* reader.c. Reads each key of the section `name`, and stores those with a member in `target`. */
bl_status bl_read_section(const bl_reader *reader, bl_section_id id, const char *name,
                          void *target);

/* Gives the setting the next place in the resolved deck. */
void bl_mark_read(const bl_reader *reader, bl_setting *setting, const char *text);
bl_status bl_write_resolved(const bl_reader *reader);

/* The marks in which the resolved deck holds `text`. Refuses a text that no pair can hold. */
bl_status bl_choose_quotes(const char *text, const char *origin, bl_quotes *quotes,
                           bl_error *error);

/* Replaces a leading ~ by the home directory. */
bl_status bl_expand_home(const bl_reader *reader, const bl_setting *setting, const char **path);

/* Makes absolute the path of a file that a setting names. It is relative to the deck or, if it is
 * not there and `anywhere` is set or the setting is an override, to the working directory. */
bl_status bl_resolve_path(const bl_reader *reader, const bl_setting *setting, bool anywhere,
                          const char **path);

/* values.c. Reads the setting's value by its rule. */
bl_status bl_convert(const bl_reader *reader, bl_setting *value);

/* The index of `word` in a NULL-terminated list, or a refusal that suggests the nearest. */
bl_status bl_choose(const bl_reader *reader, const bl_setting *setting, const char *word,
                    const char *const *words, int *index);

/* The items of a list, each trimmed and without quotes. A comma in brackets separates none. */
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

/* The steps of bl_read_deck, in their order. The metric and the species are declared before the
 * definitions, and read after them. */
bl_status bl_read_deck(const bl_reader *reader);
bl_status bl_check_names(const bl_reader *reader);
bl_status bl_declare_metric(const bl_reader *reader);
bl_status bl_declare_species(const bl_reader *reader);
bl_status bl_read_tables(const bl_reader *reader);
bl_status bl_read_species(const bl_reader *reader);
bl_status bl_read_units(const bl_reader *reader);
bl_status bl_read_metric(const bl_reader *reader);
bl_status bl_read_axis(const bl_reader *reader, int a);
bl_status bl_read_boundaries(const bl_reader *reader, int a);
bl_status bl_read_matter(const bl_reader *reader);
bl_status bl_read_products(const bl_reader *reader);
bl_status bl_read_product_species(const bl_reader *reader, bl_deck_product *product);
bl_status bl_read_catalyst(const bl_reader *reader);
bl_status bl_read_script_args(const bl_reader *reader);
bl_status bl_gather_views(const bl_reader *reader, bl_deck_product *product);
bl_status bl_find_idle_keys(const bl_reader *reader);
bl_status bl_record_tables(const bl_reader *reader);

/* problem.`key`_AXIS_min or _max, or NULL. */
bl_setting *bl_get_face(const bl_deck *deck, const char *key, int a, int end);

#endif
