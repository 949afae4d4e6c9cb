/* Evaluation. A node is computed only when its value is asked for, and only if an input that it
 * uses has changed; a function is called only if its arguments have. So a branch not taken costs
 * nothing, and what does not depend on a caller's inner loop stays out of it. */
#include "deck/node.h"

#include <math.h>
#include <string.h>
#include <xxhash.h>

uint64_t bl_meaning_of_number(double value) {
    return XXH3_64bits(&value, sizeof value);
}

/* Stores `x`, and says whether its bits, which tell -0 from 0, were others before. */
static bool replace(double *kept, double x) {
    uint64_t before = 0;
    uint64_t now = 0;
    memcpy(&before, kept, sizeof before);
    memcpy(&now, &x, sizeof now);
    *kept = x;
    return before != now;
}

static double value_of(bl_formula *node) {
    if (node->direct) return *node->direct;
    bl_scope *scope = node->scope;
    bool changed = node->epoch != scope->epoch + 1;
    for (unsigned rest = node->uses; rest; rest &= rest - 1)
        changed |= replace(&node->at[__builtin_ctz(rest)], scope->input[__builtin_ctz(rest)]);
    if (!changed) return node->value;
    node->epoch = scope->epoch + 1;
    if (node->curve)
        return node->value = node->curve(node->data, scope->input[__builtin_ctz(node->uses)]);
    bl_run_steps(scope, node->first, node->end);
    return node->value = *node->result;
}

static double value_at(bl_formula *node, int input, double x) {
    double *slot = &node->scope->input[input];
    const double kept = *slot;
    *slot = x;
    const double value = value_of(node);
    *slot = kept;
    return value;
}

static void call_function(bl_step *s) {
    const bool first = replace(&s->last[0], *s->a);
    if (!replace(&s->last[1], *s->b) && !first && s->count) return;
    s->value = s->function->of_one ? s->function->of_one(*s->a) : s->function->of_two(*s->a, *s->b);
    s->count = 1;
}

static void call_node(bl_scope *scope, bl_step *s) {
    if (!replace(&s->last[0], *s->a) && s->count && !scope->recording) return;
    s->value = value_at(s->node, 0, *s->a);
    s->count = !scope->fault;
}

static double call_table(bl_scope *scope, bl_table *table, const double *x) {
    double value = NAN;
    if (bl_table_value(table, x, &value)) {
        if (scope->recording) bl_table_record(table, x, value);
    } else if (!scope->fault) {
        scope->fault = table;
        memcpy(scope->fault_at, x, (size_t)table->shown.dims * sizeof *x);
    }
    return value;
}

void bl_run_steps(bl_scope *scope, bl_step *s, const bl_step *end) {
    for (; s < end; s++) {
        const double a = *s->a;
        // clang-format off
        switch (s->op) {
        case BL_OP_ADD: s->value = a + *s->b; break;
        case BL_OP_SUBTRACT: s->value = a - *s->b; break;
        case BL_OP_MULTIPLY: s->value = a * *s->b; break;
        case BL_OP_DIVIDE: s->value = a / *s->b; break;
        case BL_OP_NEGATE: s->value = -a; break;
        case BL_OP_COPY: s->value = a; break;
        case BL_OP_TRUTH: s->value = a != 0; break;
        case BL_OP_LESS: s->value = a < *s->b; break;
        case BL_OP_AT_MOST: s->value = a <= *s->b; break;
        case BL_OP_MORE: s->value = a > *s->b; break;
        case BL_OP_AT_LEAST: s->value = a >= *s->b; break;
        case BL_OP_EQUAL: s->value = a == *s->b; break;
        case BL_OP_UNEQUAL: s->value = a != *s->b; break;
        case BL_OP_FUNCTION: call_function(s); break;
        case BL_OP_ARGUMENT: *s->argument = a; break;
        case BL_OP_TABLE: s->value = call_table(scope, s->table, s->a); break;
        case BL_OP_NODE: s->value = value_of(s->node); break;
        case BL_OP_NODE_AT: call_node(scope, s); break;
        case BL_OP_IF: if (a == 0) s += s->count; break;
        case BL_OP_ELSE: (s += s->count)->value = a; break;
        case BL_OP_AND: if (a == 0) (s += s->count)->value = 0; break;
        case BL_OP_OR: if (a != 0) (s += s->count)->value = 1; break;
        }
        // clang-format on
    }
}

/* A table's fault is reported whatever became of its NaN, and nothing computed from it is kept. */
static bl_status conclude(const bl_formula *node, double *value, bl_error *error) {
    bl_scope *scope = node->scope;
    if (!scope->fault) return BL_OK;
    if (error) bl_table_blame(scope->fault, scope->fault_at, node->origin, error);
    scope->fault = NULL;
    scope->epoch++;
    *value = NAN;
    return BL_BAD_INPUT;
}

bl_status bl_node_try(bl_formula *node, int input, double x, double *value, bl_error *error) {
    *value = value_at(node, input, x);
    return conclude(node, value, error);
}

bl_status bl_formula_try(const bl_formula *formula, const double x[BL_MAX_AXES], double t,
                         double *value, bl_error *error) {
    double *input = formula->scope->input;
    for (int a = 0; a < BL_MAX_AXES; a++)
        if (formula->uses >> a & 1) input[a] = x[a];
    input[BL_INPUT_TIME] = t;
    /* What a node remembers is no part of what it means, so callers hold it as const. */
    *value = value_of((bl_formula *)formula);
    return conclude(formula, value, error);
}

double bl_formula_eval(const bl_formula *formula, const double x[BL_MAX_AXES], double t) {
    double value = 0;
    bl_formula_try(formula, x, t, &value, NULL);
    return value;
}

unsigned bl_formula_uses(const bl_formula *formula) {
    return formula->uses;
}

const char *bl_formula_origin(const bl_formula *formula) {
    return formula->origin;
}
