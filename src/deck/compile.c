/* From tokens to a muparser expression.
 *
 * muparser's optimiser cannot be turned off through its C interface, and it changes values: it
 * turns (r - 1) * 1e16 into 1e16 r - 1e16, and folds 0.5 && 1 to 0. It acts only on literals, so
 * every number goes in as a variable, and the folding of constants is done here instead. */
#include "deck/node.h"

#include <muParserDLL.h>
#include <stdio.h>
#include <string.h>
#include <xxhash.h>

/* Each part has a parser of its own, so a deck gets only so many. Values do not depend on it. */
enum { MAX_PARTS = 2048 };

typedef struct {
    bl_formula *node;
    char *text, *end;
    int n_operands;
    bl_error *error;
} writer;

static bl_status compile(bl_graph *graph, const bl_token *token, int count, const char *origin,
                         bl_formula **node, bl_error *error);

/* A call such as lapse(1) depends on its argument alone. */
static unsigned uses_of(const bl_token *token, int count) {
    unsigned uses = 0;
    for (int i = 0; i < count; i++)
        if (token[i].kind == BL_TOKEN_NAME) uses |= token[i].formula->uses;
    return uses;
}

static double value_of(void *node) {
    return bl_node_value(node);
}

static double value_at_radius(void *node, double r) {
    return bl_node_value_at(node, 0, r);
}

static double square(double x) {
    return x * x;
}

/* Writes a fresh name, short and unlike any function's, and returns it. */
static const char *write_name(writer *w) {
    const char *name = w->end;
    w->end += sprintf(w->end, "%c%d", 'A' + w->n_operands % 26, w->n_operands / 26);
    w->n_operands++;
    return name;
}

static void write_node(writer *w, bl_formula *node) {
    if (node->direct) {
        mupDefineVar(w->node->parser, write_name(w), node->direct);
        return;
    }
    mupDefineFunUserData0(w->node->parser, write_name(w), value_of, node, 0);
    w->end = stpcpy(w->end, "()");
}

static void write_call(writer *w, const bl_token *token) {
    void *parser = w->node->parser;
    const bl_function *function = token->function;
    if (!function) {
        mupDefineFunUserData1(parser, write_name(w), value_at_radius, token->formula, 0);
        return;
    }
    if (function->of_one) mupDefineFun1(parser, function->name, function->of_one, 0);
    if (function->of_two) mupDefineFun2(parser, function->name, function->of_two, 0);
    if (function->of_many) mupDefineMultFun(parser, function->name, function->of_many, 0);
    w->end = stpcpy(w->end, function->name);
}

/* muparser spends nearly all its time dispatching operations, so a subexpression that stays the
 * same across the grid becomes a node of its own: a constant, or a function of time that is
 * remembered. One that uses a coordinate changes too often to repay the call. */
static bool stands_apart(const writer *w, const bl_token *token, int count) {
    if (count == 1 || w->node->graph->n_parts == MAX_PARTS) return false;
    const unsigned uses = uses_of(token, count);
    return uses != w->node->uses && (uses == 0 || uses == BL_USES_TIME);
}

static bl_status write_apart(writer *w, const bl_token *token, int count) {
    bl_formula *part = NULL;
    w->node->graph->n_parts++;
    BL_TRY(compile(w->node->graph, token, count, w->node->origin, &part, w->error));
    write_node(w, part);
    return BL_OK;
}

/* From the loosest to the tightest. Those from OR to PRODUCT group from the left. */
typedef enum { ARGUMENTS, CHOICE, OR, AND, COMPARISON, SUM, PRODUCT, POWER, OPERAND } binding;

static binding binding_of(const bl_token *token) {
    static const char *const symbols[OPERAND] = {",", "?:", "|", "&", "<>=!", "+-", "*/", "^"};
    binding b = token->kind == BL_TOKEN_OPERATOR ? ARGUMENTS : OPERAND;
    while (b < OPERAND && !strchr(symbols[b], *token->text)) b++;
    return b;
}

/* Passes over a whole call or parenthesis. */
static int after(const bl_token *token, int i) {
    return i + (token[i].span ? token[i].span : 1);
}

static bl_status write_range(writer *w, const bl_token *token, int count);

/* Operands between operators that bind alike. In a + b + c, a + b is a subexpression too. */
static bl_status write_chain(writer *w, const bl_token *token, int count, binding joint) {
    int start = 0;
    unsigned uses = 0;
    for (int i = 0;
         i < count && joint >= OR && uses != w->node->uses && uses == (uses & BL_USES_TIME);
         i = after(token, i)) {
        if (binding_of(&token[i]) == joint) start = i;
        uses |= uses_of(token + i, after(token, i) - i);
    }
    if (start > 0 && stands_apart(w, token, start)) {
        BL_TRY(write_apart(w, token, start));
        w->end = stpcpy(w->end, token[start++].text);
    } else {
        start = 0;
    }
    for (int i = start; i < count; i = after(token, i)) {
        if (binding_of(&token[i]) != joint) continue;
        BL_TRY(write_range(w, token + start, i - start));
        w->end = stpcpy(w->end, token[i].text);
        start = i + 1;
    }
    return write_range(w, token + start, count - start);
}

/* muparser takes one sign at a time. */
static bl_status write_signed(writer *w, const bl_token *token, int count) {
    bool negative = false;
    for (; token->kind == BL_TOKEN_SIGN; token++, count--) negative ^= *token->text == '-';
    if (negative) w->end = stpcpy(w->end, "-");
    return write_range(w, token, count);
}

static bl_status write_power(writer *w, const bl_token *token, int count) {
    const int base = after(token, 0);
    const bl_token *exponent = token + base + 1;
    BL_TRY(write_range(w, token, base));
    if (count == base + 2 && exponent->kind == BL_TOKEN_NUMBER && exponent->number == 2) {
        /* A product is several times faster than pow, and as exact. */
        mupDefinePostfixOprt(w->node->parser, "'", square, 0);
        w->end = stpcpy(w->end, "'");
        return BL_OK;
    }
    w->end = stpcpy(w->end, "^");
    return write_range(w, exponent, count - base - 1);
}

static bl_status write_operand(writer *w, const bl_token *token, int count) {
    if (count == 1) {
        bl_formula *node = token->formula;
        if (!node) node = bl_node_constant(w->node->graph, token->number, w->error);
        if (node) write_node(w, node);
        return node ? BL_OK : BL_FAILED;
    }
    const int opening = token->kind == BL_TOKEN_CALL ? 2 : 1;
    if (token->kind == BL_TOKEN_CALL) write_call(w, token);
    w->end = stpcpy(w->end, "(");
    BL_TRY(write_range(w, token + opening, count - opening - 1));
    w->end = stpcpy(w->end, ")");
    return BL_OK;
}

static bl_status write_range(writer *w, const bl_token *token, int count) {
    binding loosest = OPERAND;
    for (int i = 0; i < count; i = after(token, i))
        if (binding_of(&token[i]) < loosest) loosest = binding_of(&token[i]);
    if (loosest != ARGUMENTS && stands_apart(w, token, count)) return write_apart(w, token, count);
    if (loosest < POWER) return write_chain(w, token, count, loosest);
    if (token->kind == BL_TOKEN_SIGN) return write_signed(w, token, count);
    return loosest == POWER ? write_power(w, token, count) : write_operand(w, token, count);
}

static bl_status write_expression(writer *w, const bl_token *token, int count) {
    void *parser = w->node->parser;
    mupClearFun(parser);
    BL_TRY(write_range(w, token, count));
    mupSetExpr(parser, w->text);
    bl_node_value(w->node); /* muparser compiles at the first evaluation */
    if (!mupError(parser)) return BL_OK;
    return BL_FAIL(w->error, BL_FAILED, "%s: muparser cannot compile this formula: %.200s",
                   w->node->origin, mupGetErrorMsg(parser));
}

static bl_status compile(bl_graph *graph, const bl_token *token, int count, const char *origin,
                         bl_formula **node, bl_error *error) {
    bl_formula *made = *node = bl_node_new(graph, error);
    if (!made) return BL_FAILED;
    made->origin = origin;
    made->uses = uses_of(token, count);
    if (count == 1 && token->kind == BL_TOKEN_NUMBER) {
        made->value = token->number;
    } else {
        bl_arena scratch = {0};
        writer w = {.node = made, .error = error};
        BL_TRY(BL_ARENA_NEW(&scratch, w.text, (size_t)count * sizeof "A192()" + 1, error));
        w.end = w.text;
        made->parser = mupCreate(muBASETYPE_FLOAT);
        const bl_status status = write_expression(&w, token, count);
        bl_arena_clear(&scratch);
        if (status != BL_OK || made->uses) return status;
        mupRelease(made->parser);
        made->parser = NULL;
    }
    made->direct = &made->value;
    return BL_OK;
}

/* A name has the meaning of what it stands for, and a parenthesis that of what it holds. */
static uint64_t meaning_of(const bl_token *token, int count) {
    uint64_t whole = 0;
    for (int i = 0; i < count; i++) {
        const bl_token *t = &token[i];
        uint64_t item = XXH3_64bits(t->text, strlen(t->text));
        if (t->formula) item = t->formula->meaning;
        if (t->kind == BL_TOKEN_NUMBER) item = bl_meaning_of_number(t->number);
        if (t->kind == BL_TOKEN_OPEN) {
            item = meaning_of(t + 1, t->span - 2);
            i += t->span - 1;
        }
        whole = t == token ? item : XXH3_64bits_withSeed(&item, sizeof item, whole);
    }
    return whole;
}

bl_status bl_node_compile(bl_graph *graph, const bl_tokens *tokens, const char *origin,
                          bl_formula **node, bl_error *error) {
    BL_TRY(compile(graph, tokens->item, tokens->count, origin, node, error));
    bl_formula *made = *node;
    made->meaning =
        made->uses ? meaning_of(tokens->item, tokens->count) : bl_meaning_of_number(made->value);
    made->text = bl_arena_copy(graph->arena, tokens->text, strlen(tokens->text), error);
    made->named = bl_arena_alloc(graph->arena, (size_t)tokens->count, sizeof(void *), error);
    if (!made->text || !made->named) return BL_FAILED;
    for (int i = 0; i < tokens->count; i++)
        if (tokens->item[i].formula) made->named[made->n_named++] = tokens->item[i].formula;
    return BL_OK;
}
