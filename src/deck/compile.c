/* From a formula's text to its steps, by recursive descent. Arithmetic keeps the order written.
 * After a refusal the text seems to end, so the descent unwinds by itself. */
#include "deck/node.h"

#include <assert.h>
#include <ctype.h>
#include <math.h>
#include <string.h>
#include <xxhash.h>

typedef enum { END, NUMBER, NAME, SYMBOL } token_kind;

typedef struct {
    bl_scope *scope;
    const bl_symbol *symbol;
    bl_formula *node;
    bl_status status;
    int count, nesting;
    /* The current token: where it is in the source, and in the canonical text that it ends. */
    token_kind kind;
    const char *at, *end, *before;
    char *text;
    double number;
} compiler;

/* A subexpression. After a refusal it may have no step. */
typedef struct {
    const bl_step *step;
    uint64_t meaning;
} term;

static void fail(compiler *c, bl_status status) {
    c->status = status;
    c->kind = END;
}

static void refuse(compiler *c, const char *at, const char *cause) {
    const char *whole = c->symbol->source;
    const bool inside = at != whole && *at;
    if (c->status != BL_OK) return;
    fail(c,
         BL_REFUSE(c->node->origin, c->scope->error, "in '%s'%s%s%s: %s", BL_EXCERPT(whole),
                   inside ? ", at '" : "", inside ? BL_EXCERPT(at) : "", inside ? "'" : "", cause));
}

static void read_symbol(compiler *c) {
    /* As written, and as spelled if that differs. One comes before any that it begins with. */
    static const char *const symbols[][2] = {
        {"**", "^"},      {"<="},           {">="},           {"=="},
        {"!="},           {"&&"},           {"||"},           {"\u00D7", "*"},
        {"\u00B7", "*"},  {"\u2264", "<="}, {"\u2265", ">="}, {"\u2260", "!="},
        {"\u03C0", "pi"}, {"\u03BC", "mu"}, {"\u00B5", "mu"}, {"\u03C6", "phi"},
        {"\u03C8", "psi"}};
    c->end += bl_text_minus(c->at);
    *c->text = c->end > c->at ? '-' : *c->at;
    for (size_t i = 0; i < sizeof symbols / sizeof *symbols && c->end == c->at; i++)
        if (bl_text_starts(c->at, symbols[i][0])) {
            c->end += strlen(symbols[i][0]);
            stpcpy(c->text, symbols[i][symbols[i][1] != NULL]);
        }
    c->end += c->end == c->at && strchr("+*/^<>?:,()", *c->at);
    c->kind = isalpha((unsigned char)*c->text) ? NAME : SYMBOL;
    if (c->end > c->at) return;
    refuse(c, c->at,
           *c->at == '=' ? "a single '=' is not a comparison; write '==', '<=' or '>='"
                         : "this character has no meaning in a formula; the operators are "
                           "+ - * / ^ < <= > >= == != && || ? : and ( )");
}

/* Moves to the next token, and adds it to the canonical text. */
static void advance(compiler *c) {
    if (c->status != BL_OK) return;
    const bool after_value = c->kind == NUMBER || c->kind == NAME || *c->text == ')';
    c->before = c->kind == NUMBER && isdigit((unsigned char)c->end[*c->end == ',']) ? c->at : NULL;
    c->text += strlen(c->text);
    c->at = c->end + strspn(c->end, " \t");
    c->kind = END;
    if (strchr("#;", *c->at)) return;
    if (c->at > c->end && c->count) *c->text++ = ' ';
    c->end = bl_text_number(c->at, &c->number);
    c->kind = c->end > c->at ? NUMBER : NAME;
    while (c->kind == NAME && (isalnum((unsigned char)*c->end) || *c->end == '_')) c->end++;
    char *out = c->text;
    for (const char *in = c->at; in < c->end; in += bl_text_minus(in) ? bl_text_minus(in) : 1) {
        const char letter = (char)tolower((unsigned char)*in);
        *out++ =
            (char)(bl_text_minus(in) ? '-' : (c->kind == NUMBER && letter == 'd' ? 'e' : letter));
    }
    if (c->end == c->at) read_symbol(c);
    if (c->kind == NUMBER && isinf(c->number)) refuse(c, c->at, "this number is too large");
    if (after_value && (strcmp(c->text, "and") == 0 || strcmp(c->text, "or") == 0)) {
        memcpy(c->text, *c->text == 'a' ? "&&" : "||", sizeof "&&");
        c->kind = SYMBOL;
    }
    if (++c->count > BL_MAX_TOKENS)
        fail(c,
             BL_REFUSE(c->node->origin, c->scope->error,
                       "a formula is limited to %d numbers, names and symbols; name its parts in "
                       "[define]",
                       BL_MAX_TOKENS));
}

static bool is_at(const compiler *c, const char *symbol) {
    return c->kind == SYMBOL && strcmp(c->text, symbol) == 0;
}

static bool take(compiler *c, const char *symbol) {
    const bool found = is_at(c, symbol);
    if (found) advance(c);
    return found;
}

/* Refuses the token that follows a whole expression, if there is one. */
static void refuse_stray(compiler *c) {
    if (c->kind == END) return;
    if (is_at(c, ")")) refuse(c, c->at, "this ')' has no '('");
    if (is_at(c, ":")) refuse(c, c->at, "this ':' has no '?' before it");
    if (is_at(c, ",") && c->before)
        refuse(c, c->before,
               "a comma in a number is ambiguous; write a decimal point, as in 0.5, and no "
               "thousands separator");
    if (is_at(c, ",")) refuse(c, c->at, "a comma may only separate a function's arguments");
    refuse(c, c->at, "an operator, such as *, is missing before this");
}

static uint64_t mix(uint64_t first, uint64_t second) {
    return XXH3_64bits_withSeed(&second, sizeof second, first);
}

static term add_step(compiler *c, bl_step step, uint64_t meaning) {
    if (c->status != BL_OK) return (term){0};
    *c->node->end = step;
    return (term){c->node->end++, meaning};
}

static term number(compiler *c, double value) {
    return add_step(c, (bl_step){BL_OP_NUMBER, .number = value}, bl_meaning_of_number(value));
}

static bool is_number(term t) {
    return t.step && t.step->op == BL_OP_NUMBER;
}

/* Adds a step on one or two operands, or carries it out now if it is arithmetic on constants. */
static term emit(compiler *c, bl_step step, term a, term b) {
    if (step.op < BL_OP_NUMBER && is_number(a) && is_number(b)) {
        double value = 0;
        bl_operate(step.op, step.function, 1, &a.step->number, &b.step->number, &value);
        return number(c, value);
    }
    uint64_t what = step.op;
    if (step.op == BL_OP_FUNCTION && step.function)
        what = XXH3_64bits(step.function->name, strlen(step.function->name));
    if (step.op == BL_OP_NODE_AT) what = step.node->meaning;
    step.operand[0] = a.step;
    step.operand[1] = b.step;
    return add_step(c, step, mix(mix(what, a.meaning), b.meaning));
}

static term apply(compiler *c, bl_op op, term a, term b) {
    return emit(c, (bl_step){.op = op}, a, b);
}

static void note_name(compiler *c, const bl_formula *named) {
    c->node->named[c->node->n_named++] = named;
    c->node->lacks_table |= named->lacks_table;
}

static term choice(compiler *c);

/* The arguments of a call, up to its closing parenthesis. A function of many takes them in turn. */
static term arguments(compiler *c, bl_step step, const char *name, const char *at) {
    const bl_function *function = step.op < BL_OP_NUMBER ? step.function : NULL;
    const bool many = function && function->many;
    const bool of_two = many || (function && function->of_two);
    const bool is_table = step.op == BL_OP_TABLE;
    const int wanted = is_table ? step.table->shown.dims : 1 + of_two;
    term all = {.meaning = is_table ? step.table->meaning : 0};
    int count = 0;
    do {
        const term next = choice(c);
        if (is_table && count < wanted) {
            step.operand[count] = next.step;
            all.meaning = mix(all.meaning, next.meaning);
        } else if (!is_table) {
            all = count ? emit(c, step, all, next) : next;
        }
        count++;
    } while (take(c, ","));
    if (is_at(c, ")") && count != wanted && !(many && count > wanted))
        fail(c, BL_REFUSE(c->node->origin, c->scope->error, "at '%s': %s takes %d%s, not %d%s",
                          BL_EXCERPT(at), name, wanted,
                          many ? " or more arguments" : (wanted == 1 ? " argument" : " arguments"),
                          count, count > wanted ? " (a decimal takes a point, not a comma)" : ""));
    if (many && strcmp(name, "avg") == 0) return apply(c, BL_OP_DIVIDE, all, number(c, count));
    if (is_table) return add_step(c, step, all.meaning);
    return of_two ? all : emit(c, step, all, all);
}

/* A call, or with no name a plain parenthesis. */
static term parenthesis(compiler *c, const char *name, const char *at) {
    bl_step step = {0};
    const bl_status status = name ? bl_scope_call(c->scope, c->symbol, name, &step) : BL_OK;
    if (status != BL_OK) return fail(c, status), number(c, 0);
    if (step.op == BL_OP_NODE_AT) note_name(c, step.node);
    if (step.op == BL_OP_TABLE) c->node->lacks_table |= step.table->shown.absent;
    const char *open = c->at;
    if (++c->nesting > BL_MAX_NESTING)
        fail(c, BL_REFUSE(c->node->origin, c->scope->error,
                          "parentheses are nested deeper than the limit of %d", BL_MAX_NESTING));
    advance(c);
    const term inside = name ? arguments(c, step, name, at) : choice(c);
    c->nesting--;
    if (take(c, ")")) return inside;
    refuse_stray(c);
    refuse(c, open, "a '(' is never closed");
    return inside;
}

static term operand(compiler *c) {
    const char *at = c->at;
    if (is_at(c, "(")) return parenthesis(c, NULL, at);
    if (c->kind == END) refuse(c, "", "the formula ends where a value is expected");
    if (c->kind == SYMBOL) refuse(c, at, "a value is missing before this");
    const double value = c->number;
    const char *name = c->kind == NAME ? bl_arena_print(c->scope->arena, "%s", c->text) : NULL;
    advance(c);
    if (!name || c->status != BL_OK) return number(c, value);
    if (is_at(c, "(")) return parenthesis(c, name, at);
    bl_formula *named = NULL;
    const bl_status status = bl_scope_name(c->scope, c->symbol, name, &named);
    if (status != BL_OK) return fail(c, status), number(c, 0);
    note_name(c, named);
    c->node->uses |= named->uses;
    if (!named->uses) return number(c, named->value);
    return add_step(c, (bl_step){BL_OP_NODE, .node = named}, named->meaning);
}

/* Definitions that are compiled on demand deepen the recursion beyond any one formula's limits. */
static term descend(compiler *c, term (*rule)(compiler *)) {
    if (++c->scope->depth > BL_MAX_DEPTH)
        refuse(c, "", "this is nested too deeply in other formulas");
    const term found = rule(c);
    c->scope->depth--;
    return found;
}

/* Signs and powers. A square is a product, which is faster than pow and as exact. */
static term factor(compiler *c) {
    static const bl_function power = {"pow", .of_two = pow};
    bool negative = false;
    for (; is_at(c, "+") || is_at(c, "-"); advance(c)) negative ^= *c->text == '-';
    term base = descend(c, operand);
    if (take(c, "^")) {
        const char *next = c->end + strspn(c->end, " \t");
        const bool square =
            c->kind == NUMBER && c->number == 2 && *next != '^' && !bl_text_starts(next, "**");
        const term exponent = descend(c, factor);
        const uint64_t meaning = mix(base.meaning, exponent.meaning);
        base = emit(c, (bl_step){square ? BL_OP_MULTIPLY : BL_OP_FUNCTION, .function = &power},
                    base, square ? base : exponent);
        if (!is_number(base)) base.meaning = meaning;
    }
    return negative ? apply(c, BL_OP_NEGATE, base, base) : base;
}

/* From the loosest to the tightest. Each level groups from the left. */
enum { OR, AND, COMPARISON, SUM, PRODUCT, FACTOR };

static bool take_operator(compiler *c, int level, bl_op *op) {
    static const struct {
        const char *text;
        int level;
        bl_op op;
    } operators[] = {{"||", OR, BL_OP_OR},
                     {"&&", AND, BL_OP_AND},
                     {"<", COMPARISON, BL_OP_LESS},
                     {"<=", COMPARISON, BL_OP_AT_MOST},
                     {">", COMPARISON, BL_OP_MORE},
                     {">=", COMPARISON, BL_OP_AT_LEAST},
                     {"==", COMPARISON, BL_OP_EQUAL},
                     {"!=", COMPARISON, BL_OP_UNEQUAL},
                     {"+", SUM, BL_OP_ADD},
                     {"-", SUM, BL_OP_SUBTRACT},
                     {"*", PRODUCT, BL_OP_MULTIPLY},
                     {"/", PRODUCT, BL_OP_DIVIDE}};
    for (size_t i = 0; i < sizeof operators / sizeof *operators; i++) {
        *op = operators[i].op;
        if (operators[i].level == level && take(c, operators[i].text)) return true;
    }
    return false;
}

static term chain(compiler *c, int level) {
    if (level == FACTOR) return factor(c);
    term left = chain(c, level + 1);
    bl_op op = BL_OP_OR;
    for (const char *at = NULL; take_operator(c, level, &op); at = c->at) {
        if (at && level == COMPARISON)
            refuse(c, at, "comparisons do not chain; write a < b && b < c");
        left = apply(c, op, left, chain(c, level + 1));
    }
    return left;
}

static term choice(compiler *c) {
    const term test = chain(c, OR);
    const char *at = c->at;
    if (!take(c, "?")) return test;
    const term yes = descend(c, choice);
    if (c->kind == END || is_at(c, ")")) refuse(c, at, "a '?' has no ':'");
    if (!take(c, ":")) refuse_stray(c);
    const term no = descend(c, choice);
    return add_step(c, (bl_step){BL_OP_CHOOSE, .operand = {test.step, yes.step, no.step}},
                    mix(mix(mix(BL_OP_CHOOSE, test.meaning), yes.meaning), no.meaning));
}

bl_status bl_compile(bl_scope *scope, bl_symbol *symbol) {
    const size_t length = strlen(symbol->source);
    const size_t tokens = 1 + (length < BL_MAX_TOKENS ? length : BL_MAX_TOKENS);
    compiler c = {scope, symbol, .end = symbol->source};
    BL_TRY(BL_ARENA_NEW(scope->arena, c.node, 1, scope->error));
    BL_TRY(BL_ARENA_NEW(scope->arena, c.text, 2 * length + 1, scope->error));
    bl_formula *node = c.node;
    *node = (bl_formula){scope, .origin = symbol->origin, .text = c.text};
    BL_TRY(BL_ARENA_NEW(scope->arena, node->first, 2 * tokens, scope->error));
    node->named = bl_arena_alloc(scope->arena, tokens, sizeof(void *), scope->error);
    if (!node->named) return BL_FAILED;
    node->end = node->first;
    advance(&c);
    if (!c.count) return BL_REFUSE(symbol->origin, scope->error, "the value is missing");
    const term whole = choice(&c);
    refuse_stray(&c);
    BL_TRY(c.status);
    symbol->formula = node;
    assert(whole.step == node->end - 1);
    node->meaning = whole.meaning;
    return node->uses ? BL_OK : bl_node_settle(node, scope->error);
}
