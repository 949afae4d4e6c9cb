/* The deck's lines and the overrides as a list of settings, before any is given a meaning. */
#ifndef BL_DECK_SETTINGS_H
#define BL_DECK_SETTINGS_H

#include "deck/arena.h"

#include <stdbool.h>

#define BL_PRODUCT_PREFIX "product."
#define BL_TABLE_PREFIX "table."

typedef struct bl_setting {
    const char *section; /* in lower case, but for a product's name */
    const char *key;     /* in lower case; empty for the line that opens a section */
    const char *value;   /* without quotes or a comment */
    const char *origin;  /* "sphere.ini:12: r.cells", or "sphere.ini:9: [r]" */
    int line;            /* 0 for an override or a default */
    bool joined;         /* from several lines */
    bool added;          /* by an override, with no line of the deck behind it */
    bool by_default;
    bool quoted;  /* the whole value was in quotes */
    int position; /* in the list */
    struct bl_setting *next;
} bl_setting;

/* In the order written. A section that was written has one opening, before its keys. */
typedef struct {
    bl_arena *arena;
    const char *path;
    int count;
    bl_setting *first, *last;
} bl_settings;

/* Only `arena` and `path` are set. */
bl_status bl_settings_parse(bl_settings *settings, const char *bytes, size_t size, bl_error *error);

/* "section.key=value" sets a key, and "section.key=" takes it out of the deck: its value is then
 * NULL, and it is not found. */
bl_status bl_settings_override(bl_settings *settings, const char *override, bl_error *error);

/* Sets the key unless it has a value. The three strings must outlive the settings. */
bl_status bl_settings_default(bl_settings *settings, const char *section, const char *key,
                              const char *value, bl_error *error);

/* Adds a copy of a setting that has its origin. */
bl_status bl_settings_append(bl_settings *settings, bl_setting setting, bl_error *error);
void bl_settings_remove(bl_settings *settings, const char *section, const char *key);

/* NULL if there is none. */
const bl_setting *bl_settings_find(const bl_settings *settings, const char *section,
                                   const char *key);

/* Sets the message to the origin and the cause. */
void bl_blame(const char *origin, bl_error *error, const char *format, ...) BL_PRINTF(3);
#define BL_REFUSE(origin, error, ...) (bl_blame(origin, error, __VA_ARGS__), BL_BAD_INPUT)

#endif
