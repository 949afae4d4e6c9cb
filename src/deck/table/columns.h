/* Columns of numbers under a header, as a model code, a journal or a spreadsheet saves them. */
#ifndef BL_DECK_COLUMNS_H
#define BL_DECK_COLUMNS_H

#include "deck/limits.h"
#include "deck/text.h"

#include <stdbool.h>

enum { BL_HEADER_LINES = 1024 }; /* how far above the numbers a title is sought */

/* A line, split into fields. Empty fields on the right are dropped. */
typedef struct {
    int line;
    int count;
    int margin; /* the empty fields on the left */
    int padded; /* the count with those on the right */
    char *field[BL_MAX_TEXT_TABLE_COLUMNS + 1];
    char text[64 * BL_MAX_TEXT_TABLE_COLUMNS];
} bl_row;

/* Set the members down to `error`, and zero the rest. */
typedef struct {
    const char *path;
    int max_rows, max_columns;
    int least_columns; /* that the reader wants */
    bl_arena *arena;
    bl_error *error;

    char *rest;       /* of the text */
    const char *text; /* of the current line */
    bl_row row;       /* the current line; its count is 0 at the end of the file */
    int n_header;
    struct {
        const char *text;
        int line;
    } header[BL_HEADER_LINES];
    char labels[4096]; /* from a journal's byte-by-byte description */

    int rows;
    int *line; /* of each row that was read */
} bl_columns;

#define BL_REFUSE_LINE(c, line, format, ...)                                                       \
    BL_FAIL((c)->error, BL_BAD_INPUT, "%s:%d: " format, (c)->path, line, __VA_ARGS__)

/* Passes over the first `skip` lines. */
bl_status bl_columns_open(bl_columns *c, const char *bytes, size_t size, int skip);

/* Moves to the next line that is mostly numbers; the lines before it join the header. */
bl_status bl_columns_seek(bl_columns *c);

/* Splits the header's line that is `back` from its last, if it can be, into as many titles as the
 * current row has fields. False if the header has no such line. */
bool bl_columns_title(const bl_columns *c, int back, bl_row *title);

/* Drops the units from a title, as in "r [km]" or "lapse(r)". Works in place. */
char *bl_without_units(char *title);

/* Refuses a current row that has a decimal comma, or not `width` fields. */
bl_status bl_columns_check(const bl_columns *c, int width);

/* Reads `count` columns from the current row to the end. `names` are for messages. */
bl_status bl_columns_read(bl_columns *c, int count, const int at[], const char *const names[],
                          double *columns[]);

#endif
