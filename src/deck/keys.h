/* The one table of keys. Parsing, defaults, suggestions, the resolved deck, `boltzlens keys` and
 * the reference in docs/reference/keys.md all come from it. */
#ifndef BL_DECK_KEYS_H
#define BL_DECK_KEYS_H

#include "deck/space.h"

#include <stdbool.h>
#include <stddef.h>

#define BL_TOLERANCE "1e-6" /* by default */

/* Each says what the key's member is, if it has one. */
typedef enum {
    BL_KEY_NUMBER,   /* double */
    BL_KEY_INTEGER,  /* int */
    BL_KEY_DURATION, /* double: seconds, or a batch system's time */
    BL_KEY_SWITCH,   /* bool */
    BL_KEY_CHOICE,   /* an enum in the order of the words, or a bool that is true for the second */
    BL_KEY_FORMULA,  /* bl_formula * */
    BL_KEY_SPACING,  /* one of the words, or a formula of x */
    BL_KEY_AXES,     /* unsigned, a bit an axis */
    BL_KEY_TEXT,     /* const char * */
    BL_KEY_LIST      /* text that its section's reader takes apart at the commas */
} bl_key_type;

typedef struct {
    double low, high;
    bool above_low; /* `low` itself is left out */
} bl_range;

typedef struct {
    const char *name; /* AXIS in it stands for each axis's name in turn, and NAME for any name */
    bl_key_type type;
    const char *help;
    const char *fallback; /* the default, as a deck would write it */
    const char *absent;   /* with no such default: what leaving the key out means */
    bool required;
    const char *const *words;
    const bl_range *range;
    double none;         /* if not 0, the number that the word `none` stands for */
    const char *kind;    /* the one kind of product that takes this key */
    bool view;           /* only pipelines read it */
    bool in_space;       /* AXIS stands for the axes of space alone */
    size_t offset, size; /* of its member in the section's struct; a size of 0 if it has none */
} bl_key;

typedef struct {
    const char *name;
    const char *help;
    const bl_key *keys; /* ends with a NULL name */
} bl_section;

typedef enum {
    BL_SECTION_PROBLEM,
    BL_SECTION_UNITS,
    BL_SECTION_TABLE,
    BL_SECTION_DEFINE,
    BL_SECTION_MATTER,
    BL_SECTION_METRIC,
    BL_SECTION_AXIS,
    BL_SECTION_SCHEME,
    BL_SECTION_OUTPUT,
    BL_SECTION_PRODUCT,
    BL_SECTION_CATALYST,
    BL_SECTION_CHECKPOINT,
    BL_SECTIONS
} bl_section_id;

extern const bl_section bl_sections[BL_SECTIONS];

typedef struct {
    char text[160];
} bl_key_text;

/* What the key accepts: "a whole number from 0 to 3". */
bl_key_text bl_key_accepts(const bl_key *key);

/* How many keys this one stands for: one an axis, but for the species, if its name holds AXIS. */
int bl_key_forms(const bl_key *key, const bl_space *space);

/* The key's name with `axis_name` in place of any AXIS. */
bl_key_text bl_key_name(const bl_key *key, const char *axis_name);

#endif
