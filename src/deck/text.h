/* Text as people save it: encodings, line ends, blanks, quotes and numbers. */
#ifndef BL_DECK_TEXT_H
#define BL_DECK_TEXT_H

#include "deck/arena.h"

#include <stdbool.h>

/* Turns a file's bytes into terminated text with "\n" line ends, plain spaces for every blank, and
 * no byte-order mark. UTF-16 and UTF-32 become UTF-8. Bytes of a legacy code page pass through:
 * comments may hold them. */
bl_status bl_text_decode(bl_arena *arena, const char *path, const char *bytes, size_t size,
                         char **text, bl_error *error);

/* The bytes in the character at `text`, or 0 for a control character or anything but UTF-8. */
int bl_text_character(const char *text);
bool bl_text_is_printable(const char *text);

/* Whether a formula could use it: in lower case, with no digit first, and not too long. */
bool bl_text_is_name(const char *text);

bool bl_text_starts(const char *text, const char *prefix);

/* These work in place. */
char *bl_text_trim(char *text);
char *bl_text_lower(char *text);
char *bl_text_unquote(char *text);

typedef struct {
    const char *open, *close;
} bl_quotes;

/* A pair of marks in which `text` reads back as itself, if there is one. */
bool bl_text_quotes_for(const char *text, bl_quotes *quotes);

/* Like strsep, but the field is trimmed, and may hold separators if it is in quotes. */
char *bl_text_field(char **rest, const char *separators);

bool bl_text_opens_quotation(const char *text);

/* If `text` starts with a quotation that only a comment or nothing follows, where it ends. */
const char *bl_text_after_quotation(const char *text);

/* The bytes in the minus sign at `text`, however it is typeset, or 0. */
int bl_text_minus(const char *text);

/* Reads an unsigned decimal number, with e or Fortran's d before any exponent. Returns where it
 * ends, which is `text` if there is none. */
const char *bl_text_number(const char *text, double *value);

typedef struct {
    char text[72];
} bl_short_text;

/* The fewest digits that read back as the same number. */
bl_short_text bl_text_of_number(double value);

/* The start of `text`, fit to be quoted in a message. */
bl_short_text bl_text_excerpt(const char *text);

#define BL_NUMBER(value) (bl_text_of_number(value).text)
#define BL_EXCERPT(string) (bl_text_excerpt(string).text)

/* Adds to the text in an array, for as long as it fits. */
#define BL_APPEND(array, ...)                                                                      \
    snprintf((array) + strlen(array), sizeof(array) - strlen(array), __VA_ARGS__)

/* Sets the message to the origin and the cause. */
#define BL_REFUSE(origin, error, ...)                                                              \
    (bl_error_set(error, __VA_ARGS__), bl_error_prefix(error, "%s: ", origin), BL_BAD_INPUT)

#endif
