/* A formula's words, with its grammar checked. */
#ifndef BL_DECK_TOKENS_H
#define BL_DECK_TOKENS_H

#include "deck/formula.h"
#include "deck/settings.h"
#include "deck/table.h"

typedef enum {
    BL_TOKEN_NUMBER,
    BL_TOKEN_NAME,
    BL_TOKEN_CALL, /* a name before a parenthesis */
    BL_TOKEN_OPEN,
    BL_TOKEN_CLOSE,
    BL_TOKEN_SIGN, /* a + or - with nothing on its left */
    BL_TOKEN_OPERATOR
} bl_token_kind;

typedef struct {
    bl_token_kind kind;
    const char *text; /* in canonical spelling */
    const char *at;   /* in the setting's value */
    double number;
    int arguments; /* of a call */
    /* Left for the scope to fill: what a name or a call stands for. */
    bl_formula *formula;
    const bl_function *function;
    bl_table *table;
} bl_token;

typedef struct {
    int count;
    bl_token *item; /* and one more, with no text */
    char *text;     /* the whole formula in canonical spelling */
} bl_tokens;

bl_status bl_tokens_read(bl_arena *arena, const bl_setting *setting, bl_tokens *tokens,
                         bl_error *error);

#endif
