/* What a deck may not exceed, far above real use. docs/reference/decks.md states these limits. */
#ifndef BL_DECK_LIMITS_H
#define BL_DECK_LIMITS_H

enum {
    BL_MAX_DECK_BYTES = 1000000,
    BL_MAX_TABLES = 64,
    BL_MAX_TABLE_VALUES = 200000000, /* in all of them */
    BL_MAX_TABLE_CALLS = 1000,       /* of one, by constants */
    BL_MAX_TEXT_TABLE_BYTES = 64000000,
    BL_MAX_TEXT_TABLE_ROWS = 1000000,
    BL_MAX_TEXT_TABLE_COLUMNS = 1000,
    BL_MAX_TABLE_BYTES = 32000000, /* these three are of metric.table */
    BL_MAX_TABLE_ROWS = 200000,
    BL_MAX_TABLE_COLUMNS = 64,
    BL_MAX_SETTINGS = 8000,
    BL_MAX_DEFINITIONS = 1000,
    BL_MAX_PRODUCTS = 256,
    BL_MAX_PIPELINES = 64,
    BL_MAX_NAME_LENGTH = 40,
    BL_MAX_TEXT_LENGTH = 4000,
    BL_MAX_TOKENS = 5000,
    BL_MAX_OPERATIONS = 1000000, /* in a formula with all its names written out */
    BL_MAX_NESTING = 100,
    BL_MAX_DEPTH = 3000, /* of powers, choices, parentheses and definitions within each other */
    BL_MAX_AXIS_CELLS = 10000000
};

#endif
