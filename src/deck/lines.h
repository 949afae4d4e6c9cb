/* A deck's logical lines: trimmed, without comments, and joined where a value runs on. */
#ifndef BL_DECK_LINES_H
#define BL_DECK_LINES_H

#include <stdbool.h>

/* Start with only `rest` set. */
typedef struct {
    char *text;  /* the current line, which is never empty */
    int number;  /* where it starts in the file */
    bool joined; /* from several of the file's */

    char *rest;  /* of the decoded text, which is cut up in place */
    char *ahead; /* read, but not yet current */
    int taken;   /* lines of the file read so far */
} bl_lines;

/* Moves on, unless there is no line left. */
bool bl_lines_next(bl_lines *lines);

#endif
