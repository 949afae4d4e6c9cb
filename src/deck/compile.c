/* From checked tokens to steps, by recursive descent. Arithmetic keeps the order written. */
#include "deck/node.h"

#include <math.h>
#include <string.h>
#include <xxhash.h>

typedef struct {
    const bl_token *token; /* the next */
    bl_formula *node;
    double *spare; /* room for numbers and arguments */
} compiler;

/* Where a subexpression's value will be. */
typedef struct {
    const double *at;
    bool constant;
    uint64_t meaning;
} term;

/* From the loosest to the tightest; each level groups from the left. */
enum { LEVELS = 5 };
static const struct {
    const char *text;
    int level;
    bl_op op;
} operators[] = {{"||", 0, BL_OP_OR},      {"&&", 1, BL_OP_AND},     {"<", 2, BL_OP_LESS},
                 {"<=", 2, BL_OP_AT_MOST}, {">", 2, BL_OP_MORE},     {">=", 2, BL_OP_AT_LEAST},
                 {"==", 2, BL_OP_EQUAL},   {"!=", 2, BL_OP_UNEQUAL}, {"+", 3, BL_OP_ADD},
                 {"-", 3, BL_OP_SUBTRACT}, {"*", 4, BL_OP_MULTIPLY}, {"/", 4, BL_OP_DIVIDE}};

static bool take(compiler *c, const char *text) {
    const bool found = strcmp(c->token->text, text) == 0;
    c->token += found;
    return found;
}

static uint64_t mix(uint64_t first, uint64_t second) {
    return XXH3_64bits_withSeed(&second, sizeof second, first);
}

static term number(compiler *c, double value) {
    *c->spare = value;
    return (term){c->spare++, true, bl_meaning_of_number(value)};
}

/* Adds a step. `what` tells it from others of the same operation. */
static term emit(compiler *c, bl_step step, uint64_t what, term a, term b) {
    bl_step *added = c->node->end++;
    *added = step;
    added->a = a.at;
    added->b = b.at;
    if (step.op > BL_OP_FUNCTION || !a.constant || !b.constant)
        return (term){&added->value, false, mix(mix(mix(step.op, what), a.meaning), b.meaning)};
    bl_run_steps(NULL, added, c->node->end--);
    return number(c, added->value);
}

static term apply(compiler *c, bl_op op, term a, term b) {
    return emit(c, (bl_step){.op = op}, 0, a, b);
}

/* The step in which two branches meet, which `jump` passes over. It is never folded. */
static term join(compiler *c, bl_step *jump, bl_op op, term before, term last) {
    before.constant = false;
    jump->count = (int)(c->node->end - jump);
    return apply(c, op, last, before);
}

static term choice(compiler *c);

static term call(compiler *c, const bl_token *name) {
    const bl_function *function = name->function;
    const uint64_t what = function ? XXH3_64bits(function->name, strlen(function->name))
                                   : (name->table ? name->table->meaning : name->formula->meaning);
    if (name->formula || (function && !function->of_many)) {
        const term a = choice(c);
        const term b = take(c, ",") ? choice(c) : a;
        if (function) return emit(c, (bl_step){BL_OP_FUNCTION, .function = function}, what, a, b);
        return emit(c, (bl_step){BL_OP_NODE_AT, .node = name->formula}, what, a, a);
    }
    double *arguments = c->spare;
    c->spare += name->arguments;
    term all = {.at = arguments};
    for (int i = 0; i < name->arguments; i++, take(c, ",")) {
        const bl_step store = {BL_OP_ARGUMENT, .argument = arguments + i};
        all.meaning = emit(c, store, 0, choice(c), all).meaning;
    }
    if (!function) return emit(c, (bl_step){BL_OP_TABLE, .table = name->table}, what, all, all);
    return emit(c, (bl_step){BL_OP_MANY, name->arguments, .function = function}, what, all, all);
}

static term operand(compiler *c) {
    const bl_token *token = c->token++;
    bl_formula *named = token->formula;
    if (token->kind == BL_TOKEN_NUMBER) return number(c, token->number);
    if (token->kind == BL_TOKEN_NAME) {
        term found = {named->direct, !named->uses, named->meaning};
        const term none = {.at = &named->value};
        if (!found.at) found.at = emit(c, (bl_step){BL_OP_NODE, .node = named}, 0, none, none).at;
        return found;
    }
    if (token->kind == BL_TOKEN_CALL) c->token++;
    const term inside = token->kind == BL_TOKEN_CALL ? call(c, token) : choice(c);
    c->token++;
    return inside;
}

/* Signs and powers. A square is a product, which is faster than pow and as exact. */
static term factor(compiler *c) {
    static const bl_function power = {"pow", .of_two = pow};
    bool negative = false;
    for (; c->token->kind == BL_TOKEN_SIGN; c->token++) negative ^= *c->token->text == '-';
    term base = operand(c);
    if (take(c, "^")) {
        const bl_token *start = c->token;
        const term exponent = factor(c);
        const bool square = c->token == start + 1 && start->number == 2;
        const bl_step step = {square ? BL_OP_MULTIPLY : BL_OP_FUNCTION, .function = &power};
        const uint64_t meaning = mix(base.meaning, exponent.meaning);
        base = emit(c, step, 0, base, square ? base : exponent);
        if (!base.constant) base.meaning = meaning;
    }
    return negative ? apply(c, BL_OP_NEGATE, base, base) : base;
}

static bool take_operator(compiler *c, int level, bl_op *op) {
    for (size_t i = 0; i < sizeof operators / sizeof *operators; i++) {
        *op = operators[i].op;
        if (operators[i].level == level && take(c, operators[i].text)) return true;
    }
    return false;
}

static term chain(compiler *c, int level) {
    if (level == LEVELS) return factor(c);
    term left = chain(c, level + 1);
    for (bl_op op; take_operator(c, level, &op);) {
        bl_step *jump = c->node->end;
        if (op >= BL_OP_AND) left = apply(c, op, left, left);
        const term right = chain(c, level + 1);
        left =
            op >= BL_OP_AND ? join(c, jump, BL_OP_TRUTH, left, right) : apply(c, op, left, right);
    }
    return left;
}

static term choice(compiler *c) {
    term so_far = chain(c, 0);
    if (!take(c, "?")) return so_far;
    bl_step *test = c->node->end;
    so_far = apply(c, BL_OP_IF, so_far, so_far);
    const term yes = choice(c);
    bl_step *jump = c->node->end;
    test->count = (int)(jump - test);
    so_far = apply(c, BL_OP_ELSE, yes, so_far);
    take(c, ":");
    return join(c, jump, BL_OP_COPY, so_far, choice(c));
}

bl_status bl_node_compile(bl_graph *graph, const bl_tokens *tokens, const char *origin,
                          bl_formula **node, bl_error *error) {
    bl_formula *made = *node = bl_node_new(graph, (bl_formula){.origin = origin}, error);
    compiler c = {.token = tokens->item, .node = made};
    if (!made) return BL_FAILED;
    BL_TRY(BL_ARENA_NEW(graph->arena, made->first, 2 * tokens->count, error));
    BL_TRY(BL_ARENA_NEW(graph->arena, c.spare, 2 * tokens->count, error));
    made->text = bl_arena_copy(graph->arena, tokens->text, strlen(tokens->text), error);
    made->named = bl_arena_alloc(graph->arena, (size_t)tokens->count, sizeof(void *), error);
    if (!made->text || !made->named) return BL_FAILED;
    for (const bl_token *t = tokens->item; t < tokens->item + tokens->count; t++) {
        if (t->formula) made->named[made->n_named++] = t->formula;
        made->lacks_table |=
            t->formula ? t->formula->lacks_table : t->table && t->table->shown.absent;
        if (t->formula && t->kind == BL_TOKEN_NAME) made->uses |= t->formula->uses;
    }
    made->end = made->first;
    const term whole = choice(&c);
    made->result = whole.at;
    made->meaning = whole.meaning;
    if (made->uses) return BL_OK;
    made->lacks_table = false;
    graph->epoch++;
    graph->recording = true;
    const bl_status status = bl_node_try(made, 0, 0, &made->value, error);
    graph->recording = false;
    made->direct = &made->value;
    made->meaning = bl_meaning_of_number(made->value);
    return status;
}
