/* From formulas' steps to a program. After a failure every operation is a placeholder, so the
 * translation unwinds by itself. */
#include "deck/program.h"

#include "base/memory.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <xxhash.h>

enum { BUCKETS = 1 << 12 };

/* Keeps a function's operations, which are large, out of the frames of `translate`'s recursion. */
#define OWN_FRAME __attribute__((noinline))

/* An operation; or a use of a named formula or a table, with what it came to. */
typedef struct entry {
    bl_operation operation;
    bl_outcome outcome;
    struct entry *alike; /* the next in its bucket */
} entry;

typedef struct {
    bl_arena *arena;
    unsigned axes;
    bl_program *program;
    const char *origin;
    bl_status status;
    bl_error *error;
    int entries, calls;
    bl_call **end_of_calls;
    entry placeholder, *bucket[BUCKETS];
} translator;

static void *allocate(translator *t, size_t count, size_t size) {
    void *memory = t->status == BL_OK ? bl_arena_alloc(t->arena, count, size, t->error) : NULL;
    if (!memory && t->status == BL_OK) t->status = BL_FAILED;
    return memory;
}

static entry *entry_for(translator *t, const bl_operation *key) {
    const size_t size = offsetof(bl_operation, uses);
    entry **bucket = &t->bucket[XXH3_64bits(key, size) % BUCKETS];
    for (entry *e = *bucket; e; e = e->alike)
        if (memcmp(&e->operation, key, size) == 0) return e;
    if (++t->entries > BL_MAX_OPERATIONS && t->status == BL_OK)
        t->status = BL_REFUSE(t->origin, t->error,
                              "with its definitions and its calls of the metric written out, this "
                              "has more than the limit of %d operations",
                              BL_MAX_OPERATIONS);
    entry *added = allocate(t, 1, sizeof *added);
    if (!added) return &t->placeholder;
    *added = (entry){*key, .alike = *bucket};
    return *bucket = added;
}

static bl_extent *extent_of(translator *t, unsigned uses) {
    for (bl_extent *extent = t->program->extents; extent; extent = extent->next)
        if (extent->uses == uses) return extent;
    bl_extent *added = allocate(t, 1, sizeof *added);
    if (!added) return NULL;
    *added = (bl_extent){uses, .version = 1, .next = t->program->extents};
    return t->program->extents = added;
}

static bl_operation *enter(translator *t, bl_operation wanted) {
    bl_operation *found = &entry_for(t, &wanted)->operation;
    if (found->extent || t->status != BL_OK) return found;
    found->extent = extent_of(t, found->uses);
    found->next = t->program->last;
    t->program->n_operations++;
    return t->program->last = found;
}

/* `a` for a user that depends on the inputs in `uses`. */
static bl_operation *fit(translator *t, bl_operation *a, unsigned uses) {
    a->lasting |= uses & ~a->uses & BL_USES_TIME;
    const unsigned axes = uses & t->axes;
    if (!(axes & ~a->uses)) return a;
    return enter(t, (bl_operation){BL_OP_SPREAD, (int)axes, .operands = 1, .operand = {a},
                                   .uses = a->uses | axes});
}

static bl_operation *make(translator *t, bl_operation o) {
    while (o.operands < BL_MAX_OPERANDS && o.operand[o.operands])
        o.uses |= o.operand[o.operands++]->uses;
    for (int k = 0; k < o.operands; k++) o.operand[k] = fit(t, o.operand[k], o.uses);
    return enter(t, o);
}

OWN_FRAME static bl_operation *number(translator *t, double value) {
    return make(t, (bl_operation){BL_OP_NUMBER, .number = value});
}

OWN_FRAME static bl_operation *apply(translator *t, bl_op op, bl_operation *a, bl_operation *b) {
    return make(t, (bl_operation){op, .operand = {a, b}});
}

OWN_FRAME static bl_operation *choose(translator *t, bl_operation *test, bl_operation *yes,
                                      bl_operation *no) {
    return make(t, (bl_operation){BL_OP_CHOOSE, .operand = {test, yes, no}});
}

static bl_operation *first_fault(translator *t, bl_operation *a, bl_operation *b) {
    if (!a || !b || a == b) return a ? a : b;
    return choose(t, a, a, b);
}

static bl_outcome branch(translator *t, bl_outcome test, bl_outcome yes, bl_outcome no) {
    bl_operation *fault = NULL;
    if (yes.fault || no.fault)
        fault = choose(t, test.value, yes.fault ? yes.fault : number(t, 0),
                       no.fault ? no.fault : number(t, 0));
    return (bl_outcome){choose(t, test.value, yes.value, no.value),
                        first_fault(t, test.fault, fault)};
}

static bl_outcome truth(translator *t, bl_outcome a) {
    return (bl_outcome){apply(t, BL_OP_UNEQUAL, a.value, number(t, 0)), a.fault};
}

static bl_operation *blend(translator *t, const bl_call *call, bool logs) {
    bl_table *table = call->table;
    const int dims = table->shown.dims;
    const bool cubic = table->interpolation == BL_CUBIC;
    bl_operation all = {cubic ? BL_OP_CUBIC : BL_OP_BLEND, .logs = logs, .table = table};
    for (int d = 0; d < dims; d++) {
        bl_operation *x = call->argument[d];
        bl_operation *cell = make(t, (bl_operation){BL_OP_CELL, d, .table = table, .operand = {x}});
        all.operand[d] = cell;
        bl_operation *fraction = all.operand[dims + d] =
            make(t, (bl_operation){BL_OP_FRACTION, d, logs, .table = table, .operand = {x, cell}});
        for (int k = BL_CUBIC_POINTS * d; cubic && k < BL_CUBIC_POINTS * (d + 1); k++)
            all.operand[2 * dims + k] = make(
                t, (bl_operation){BL_OP_WEIGHT, k, .table = table, .operand = {cell, fraction}});
    }
    return make(t, all);
}

static bl_operation *interpolate(translator *t, const bl_call *call) {
    if (bl_table_is_pointwise(call->table)) {
        bl_operation o = {BL_OP_TABLE, .table = call->table};
        memcpy(o.operand, call->argument, sizeof call->argument);
        return make(t, o);
    }
    bl_operation *plain = blend(t, call, false);
    if (call->table->interpolation != BL_LOG) return plain;
    bl_operation *logs = blend(t, call, true);
    return choose(t, apply(t, BL_OP_EQUAL, logs, logs), logs, plain);
}

/* The misses of the arguments are added up, since a NaN in any of them is no fault. */
static bl_operation *refusal(translator *t, const bl_call *call) {
    bl_table *table = call->table;
    if (table->nearest && !table->shown.absent) return NULL;
    bl_operation *misses = NULL;
    for (int d = 0; d < table->shown.dims; d++) {
        bl_operation *miss =
            make(t, (bl_operation){BL_OP_MISS, d, .table = table, .operand = {call->argument[d]}});
        misses = d ? apply(t, BL_OP_ADD, misses, miss) : miss;
    }
    if (table->shown.absent)
        misses =
            apply(t, BL_OP_MULTIPLY, misses, apply(t, BL_OP_UNEQUAL, call->value, call->value));
    return apply(t, BL_OP_MULTIPLY, apply(t, BL_OP_MORE, misses, number(t, 0)),
                 number(t, call->number));
}

OWN_FRAME static bl_outcome look_up(translator *t, bl_table *table, const bl_outcome argument[]) {
    bl_operation key = {BL_OP_TABLE, .operands = -1, .table = table};
    for (int d = 0; d < table->shown.dims; d++) key.operand[d] = argument[d].value;
    entry *known = entry_for(t, &key);
    bl_call *call = known->outcome.value ? NULL : allocate(t, 1, sizeof *call);
    if (call) {
        *call = (bl_call){++t->calls, .table = table};
        memcpy(call->argument, key.operand, sizeof call->argument);
        *t->end_of_calls = call;
        t->end_of_calls = &call->next;
        call->value = interpolate(t, call);
        known->outcome = (bl_outcome){call->value, refusal(t, call)};
    }
    return t->status == BL_OK ? known->outcome : t->placeholder.outcome;
}

OWN_FRAME static bl_operation *arithmetic(translator *t, const bl_step *step,
                                          const bl_outcome a[]) {
    return make(t, (bl_operation){step->op,
                                  .function = step->op == BL_OP_FUNCTION ? step->function : NULL,
                                  .operand = {a[0].value, a[1].value}});
}

/* A formula with no steps: a constant, an input, or a curve of one. */
OWN_FRAME static bl_operation *leaf(translator *t, const bl_formula *node, bl_operation *radius) {
    if (!node->uses) return number(t, node->value);
    const int input = __builtin_ctz(node->uses);
    bl_operation *x = radius && input == 0
                          ? radius
                          : make(t, (bl_operation){BL_OP_INPUT, input, .uses = node->uses});
    return node->curve ? make(t, (bl_operation){BL_OP_CURVE, .node = node, .operand = {x}}) : x;
}

OWN_FRAME static entry *use_of(translator *t, const bl_formula *node, bl_operation *radius) {
    return entry_for(t, &(bl_operation){BL_OP_NODE, .node = node, .operand = {radius}});
}

static bl_outcome translate(translator *t, const bl_formula *node, bl_operation *radius);

static bl_outcome translate_step(translator *t, const bl_step *step, const bl_outcome a[],
                                 bl_operation *radius) {
    bl_outcome own = {0};
    switch (step->op) {
    case BL_OP_NUMBER:
        return (bl_outcome){.value = number(t, step->number)};
    case BL_OP_NODE:
        return translate(t, step->node, radius);
    case BL_OP_CHOOSE:
        return branch(t, a[0], a[1], a[2]);
    case BL_OP_AND:
        return branch(t, a[0], truth(t, a[1]), (bl_outcome){.value = number(t, 0)});
    case BL_OP_OR:
        return branch(t, a[0], (bl_outcome){.value = number(t, 1)}, truth(t, a[1]));
    case BL_OP_NODE_AT:
        own = translate(t, step->node, a[0].value);
        break;
    case BL_OP_TABLE:
        own = look_up(t, step->table, a);
        break;
    default:
        own.value = arithmetic(t, step, a);
    }
    for (int k = BL_MAX_TABLE_AXES - 1; k >= 0; k--)
        own.fault = first_fault(t, a[k].fault, own.fault);
    return own;
}

static bl_outcome translate_steps(translator *t, const bl_formula *node, bl_operation *radius) {
    bl_outcome *found = NULL;
    if (t->status == BL_OK) t->status = BL_NEW(found, node->end - node->first, t->error);
    bl_outcome last = t->placeholder.outcome;
    for (const bl_step *step = node->first; step < node->end && t->status == BL_OK; step++) {
        bl_outcome a[BL_MAX_TABLE_AXES] = {{0}};
        for (int k = 0; k < BL_MAX_TABLE_AXES && step->operand[k]; k++)
            a[k] = found[step->operand[k] - node->first];
        last = found[step - node->first] = translate_step(t, step, a, radius);
    }
    free(found);
    return last;
}

/* `radius` takes the place of input 0 within a call such as lapse(2 * r); or it is NULL. */
static bl_outcome translate(translator *t, const bl_formula *node, bl_operation *radius) {
    if (!node->first) return (bl_outcome){.value = leaf(t, node, radius)};
    entry *known = use_of(t, node, radius);
    if (!known->outcome.value) known->outcome = translate_steps(t, node, radius);
    return known->outcome;
}

bl_status bl_program_make(bl_arena *arena, unsigned axes, const bl_wanted_values wanted[],
                          int count, bl_program *program, bl_error *error) {
    *program = (bl_program){0};
    BL_TRY(BL_ARENA_NEW(arena, program->result, count, error));
    translator t = {arena, axes, program, .error = error, .end_of_calls = &program->calls};
    t.placeholder.outcome.value = &t.placeholder.operation;
    for (int k = 0; k < count; k++) {
        t.origin = wanted[k].formula->origin;
        bl_outcome found = translate(&t, wanted[k].formula, NULL);
        if (found.fault) found.value = choose(&t, found.fault, number(&t, NAN), found.value);
        program->result[k] = (bl_outcome){fit(&t, found.value, wanted[k].axes), found.fault};
    }
    return t.status;
}
