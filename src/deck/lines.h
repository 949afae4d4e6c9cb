/* A deck's logical lines: trimmed, without comments, and joined where a value runs on. */
#ifndef BL_DECK_LINES_H
#define BL_DECK_LINES_H

typedef struct {
    char *rest;  /* of the decoded text, which is cut up in place */
    int taken;   /* lines of the file read so far */
    char *ahead; /* read, but not yet returned */
} bl_lines;

/* The next line that is not empty and the number of its first line in the file, or NULL. */
char *bl_lines_next(bl_lines *lines, int *number);

#endif
