#include "deck/tokens.h"

#include "deck/limits.h"
#include "deck/text.h"

#include <ctype.h>
#include <math.h>
#include <string.h>

/* A spelling comes before any other that it begins with. */
static const struct {
    const char *written, *text;
    bl_token_kind kind;
} symbols[] = {{"**", "^", BL_TOKEN_OPERATOR},      {"<=", "<=", BL_TOKEN_OPERATOR},
               {">=", ">=", BL_TOKEN_OPERATOR},     {"==", "==", BL_TOKEN_OPERATOR},
               {"!=", "!=", BL_TOKEN_OPERATOR},     {"&&", "&&", BL_TOKEN_OPERATOR},
               {"||", "||", BL_TOKEN_OPERATOR},     {"+", "+", BL_TOKEN_OPERATOR},
               {"*", "*", BL_TOKEN_OPERATOR},       {"/", "/", BL_TOKEN_OPERATOR},
               {"^", "^", BL_TOKEN_OPERATOR},       {"<", "<", BL_TOKEN_OPERATOR},
               {">", ">", BL_TOKEN_OPERATOR},       {"?", "?", BL_TOKEN_OPERATOR},
               {":", ":", BL_TOKEN_OPERATOR},       {",", ",", BL_TOKEN_OPERATOR},
               {"\u00D7", "*", BL_TOKEN_OPERATOR},  {"\u00B7", "*", BL_TOKEN_OPERATOR},
               {"\u2264", "<=", BL_TOKEN_OPERATOR}, {"\u2265", ">=", BL_TOKEN_OPERATOR},
               {"\u2260", "!=", BL_TOKEN_OPERATOR}, {"(", "(", BL_TOKEN_OPEN},
               {")", ")", BL_TOKEN_CLOSE},          {"\u03C0", "pi", BL_TOKEN_NAME},
               {"\u03BC", "mu", BL_TOKEN_NAME},     {"\u00B5", "mu", BL_TOKEN_NAME},
               {"\u03C6", "phi", BL_TOKEN_NAME},    {"\u03C8", "psi", BL_TOKEN_NAME}};

/* What is pending inside one pair of parentheses. */
typedef struct {
    bl_token *open, *call;
    int questions; /* each awaits its colon */
    bool compared;
} level;

typedef struct {
    bl_arena *arena;
    const bl_setting *setting;
    bl_error *error;
    level levels[BL_MAX_NESTING + 1];
    int depth;
    bool after_value;
} lexer;

static bl_status refuse(const lexer *l, const char *at, const char *cause) {
    const char *whole = l->setting->value;
    if (at == whole || !*at)
        return BL_REFUSE(l->setting->origin, l->error, "in '%s': %s", bl_text_excerpt(whole).text,
                         cause);
    return BL_REFUSE(l->setting->origin, l->error, "in '%s', at '%s': %s",
                     bl_text_excerpt(whole).text, bl_text_excerpt(at).text, cause);
}

static bl_status copy_word(lexer *l, bl_token *token, const char *end) {
    char *text = bl_arena_copy(l->arena, token->at, (size_t)(end - token->at), l->error);
    if (!text) return BL_FAILED;
    token->text = bl_text_lower(text);
    if (token->kind != BL_TOKEN_NUMBER) return BL_OK;
    char *exponent = strpbrk(text, "de");
    if (!exponent) return BL_OK;
    const int minus = bl_text_minus(exponent + 1);
    *exponent++ = 'e';
    if (minus) {
        memmove(exponent + 1, exponent + minus, strlen(exponent + minus) + 1);
        *exponent = '-';
    }
    return BL_OK;
}

static bl_status read_name(lexer *l, bl_token *token, const char **end) {
    while (isalnum((unsigned char)**end) || **end == '_') ++*end;
    token->kind = (*end)[strspn(*end, " \t")] == '(' ? BL_TOKEN_CALL : BL_TOKEN_NAME;
    BL_TRY(copy_word(l, token, *end));
    if (l->after_value && (strcmp(token->text, "and") == 0 || strcmp(token->text, "or") == 0)) {
        token->kind = BL_TOKEN_OPERATOR;
        token->text = *token->text == 'a' ? "&&" : "||";
    }
    return BL_OK;
}

static bl_status read_symbol(const lexer *l, bl_token *token, const char **end) {
    token->kind = BL_TOKEN_OPERATOR;
    token->text = "-";
    *end += bl_text_minus(token->at);
    for (size_t i = 0; i < sizeof symbols / sizeof *symbols && *end == token->at; i++)
        if (strncmp(token->at, symbols[i].written, strlen(symbols[i].written)) == 0) {
            token->kind = symbols[i].kind;
            token->text = symbols[i].text;
            *end += strlen(symbols[i].written);
        }
    if (*end > token->at) return BL_OK;
    if (*token->at == '=')
        return refuse(l, token->at, "a single '=' is not a comparison; write '==', '<=' or '>='");
    return refuse(l, token->at,
                  "this character has no meaning in a formula; the operators are "
                  "+ - * / ^ < <= > >= == != && || ? : and ( )");
}

static bl_status read_token(lexer *l, bl_token *token, const char **end) {
    if (isalpha((unsigned char)*token->at) || *token->at == '_') return read_name(l, token, end);
    *end = bl_text_number(token->at, &token->number);
    if (*end == token->at) return read_symbol(l, token, end);
    token->kind = BL_TOKEN_NUMBER;
    if (isinf(token->number)) return refuse(l, token->at, "this number is too large");
    return copy_word(l, token, *end);
}

static bl_status check_comma(const lexer *l, const bl_token *token) {
    const level *here = &l->levels[l->depth];
    if (here->call) return BL_OK;
    const bool decimal = token[-1].kind == BL_TOKEN_NUMBER && isdigit((unsigned char)token->at[1]);
    return refuse(l, token[-1].at,
                  decimal ? "a comma in a number is ambiguous; write a decimal point, as in 0.5, "
                            "and no thousands separator"
                          : "a comma may only separate a function's arguments");
}

static bl_status check_operator(lexer *l, const bl_token *token) {
    level *here = &l->levels[l->depth];
    const char symbol = *token->text;
    if (strchr("<>=!", symbol)) {
        if (here->compared)
            return refuse(l, token->at, "comparisons do not chain; write a < b && b < c");
        here->compared = true;
    }
    if (strchr("&|?:,", symbol)) here->compared = false;
    here->questions += (symbol == '?') - (symbol == ':');
    if (here->questions < 0) return refuse(l, token->at, "this ':' has no '?' before it");
    if (symbol != ',') return BL_OK;
    BL_TRY(check_comma(l, token));
    here->call->arguments++;
    return here->questions ? refuse(l, token->at, "a '?' has no ':'") : BL_OK;
}

static bl_status open_level(lexer *l, bl_token *token, bool called) {
    if (l->depth == BL_MAX_NESTING)
        return BL_REFUSE(l->setting->origin, l->error,
                         "parentheses are nested deeper than the limit of %d", BL_MAX_NESTING);
    l->levels[++l->depth] = (level){.open = token, .call = called ? token - 1 : NULL};
    if (called) token[-1].arguments = 1;
    return BL_OK;
}

static bl_status close_level(lexer *l, const bl_token *token) {
    if (l->depth == 0) return refuse(l, token->at, "this ')' has no '('");
    const level *here = &l->levels[l->depth--];
    if (here->questions) return refuse(l, here->open->at, "a '?' has no ':'");
    return BL_OK;
}

static bl_status check_token(lexer *l, bl_token *token, bool called) {
    if (token->kind == BL_TOKEN_OPERATOR && !l->after_value && strchr("+-", *token->text))
        token->kind = BL_TOKEN_SIGN;
    const bool follows_value = token->kind == BL_TOKEN_OPERATOR || token->kind == BL_TOKEN_CLOSE;
    if (follows_value != l->after_value)
        return refuse(l, token->at,
                      follows_value ? "a value is missing before this"
                                    : "an operator, such as *, is missing before this");
    l->after_value = token->kind == BL_TOKEN_NUMBER || token->kind == BL_TOKEN_NAME ||
                     token->kind == BL_TOKEN_CLOSE;
    if (token->kind == BL_TOKEN_OPEN) return open_level(l, token, called);
    if (token->kind == BL_TOKEN_CLOSE) return close_level(l, token);
    return token->kind == BL_TOKEN_OPERATOR ? check_operator(l, token) : BL_OK;
}

static bl_status check_end(const lexer *l, const bl_tokens *tokens) {
    if (tokens->count == 0) return BL_REFUSE(l->setting->origin, l->error, "the value is missing");
    if (!l->after_value) return refuse(l, "", "the formula ends where a value is expected");
    if (l->depth > 0) return refuse(l, l->levels[l->depth].open->at, "a '(' is never closed");
    return l->levels[0].questions ? refuse(l, "", "a '?' has no ':'") : BL_OK;
}

bl_status bl_tokens_read(bl_arena *arena, const bl_setting *setting, bl_tokens *tokens,
                         bl_error *error) {
    lexer l = {.arena = arena, .setting = setting, .error = error};
    const size_t length = strlen(setting->value);
    BL_TRY(BL_ARENA_NEW(arena, tokens->item, 1 + (length < BL_MAX_TOKENS ? length : BL_MAX_TOKENS),
                        error));
    BL_TRY(BL_ARENA_NEW(arena, tokens->text, 2 * length + 1, error));
    tokens->count = 0;
    char *out = tokens->text;
    bool called = false;
    for (const char *end = setting->value;;) {
        const char *at = end + strspn(end, " \t");
        tokens->item[tokens->count].text = "";
        if (strchr("#;", *at)) return check_end(&l, tokens);
        if (tokens->count == BL_MAX_TOKENS)
            return BL_REFUSE(setting->origin, error,
                             "a formula is limited to %d numbers, names and symbols; name its "
                             "parts in [define]",
                             BL_MAX_TOKENS);
        if (at > end && tokens->count > 0) *out++ = ' ';
        bl_token *token = &tokens->item[tokens->count++];
        token->at = end = at;
        BL_TRY(read_token(&l, token, &end));
        BL_TRY(check_token(&l, token, called));
        called = token->kind == BL_TOKEN_CALL;
        out = stpcpy(out, token->text);
    }
}
