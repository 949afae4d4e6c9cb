/* A formula's value at one point, from an evaluator whose lattice has no axes. */
#include "deck/program.h"

#include <math.h>
#include <xxhash.h>

uint64_t bl_meaning_of_number(double value) {
    return XXH3_64bits(&value, sizeof value);
}

static void find_arguments(bl_evaluator *e, const bl_call *call, double x[]) {
    for (int d = 0; d < call->table->shown.dims; d++)
        x[d] = *bl_evaluator_find(e, call->argument[d]);
}

/* A table's fault is reported even where a comparison would have hidden it. */
static bl_status evaluate(const bl_formula *node, bl_evaluator *e, double *value, bl_error *error) {
    *value = *bl_evaluator_values(e, 0);
    if (!isnan(*value)) return BL_OK;
    const bl_program *program = bl_evaluator_program(e);
    const double fault = program->result->fault ? *bl_evaluator_find(e, program->result->fault) : 0;
    for (const bl_call *call = program->calls; call; call = call->next) {
        if (call->number != fault) continue;
        double x[BL_MAX_TABLE_AXES];
        find_arguments(e, call, x);
        if (error) bl_table_blame(call->table, x, node->origin, error);
        return BL_BAD_INPUT;
    }
    return BL_OK;
}

/* Only the calls on the branches taken have been carried out. */
static void record_calls(bl_evaluator *e) {
    for (const bl_call *call = bl_evaluator_program(e)->calls; call; call = call->next) {
        if (!call->value->values) continue;
        double x[BL_MAX_TABLE_AXES];
        find_arguments(e, call, x);
        bl_table_record(call->table, x, *call->value->values);
    }
}

bl_status bl_node_settle(bl_formula *node, bl_error *error) {
    bl_status status = BL_OK;
    if (node->end[-1].op == BL_OP_NUMBER) {
        node->value = node->end[-1].number;
    } else {
        bl_arena arena = {0};
        bl_evaluator *e = NULL;
        status = bl_evaluator_at_a_point(&arena, node, &e, error);
        if (status == BL_OK) status = evaluate(node, e, &node->value, error);
        if (status == BL_OK) record_calls(e);
        bl_arena_clear(&arena);
    }
    node->first = node->end = NULL;
    node->lacks_table = false;
    node->meaning = bl_meaning_of_number(node->value);
    return status;
}

static bl_status try_at(bl_formula *node, const double input[BL_INPUTS], double *value,
                        bl_error *error) {
    *value = node->uses ? NAN : node->value;
    if (!node->uses) return BL_OK;
    if (!node->at_a_point) {
        bl_error unwanted;
        BL_TRY(bl_evaluator_at_a_point(node->scope->arena, node, &node->at_a_point,
                                       error ? error : &unwanted));
    }
    for (unsigned rest = node->uses; rest; rest &= rest - 1)
        bl_evaluator_set(node->at_a_point, __builtin_ctz(rest), input[__builtin_ctz(rest)]);
    return evaluate(node, node->at_a_point, value, error);
}

bl_status bl_node_try(bl_formula *node, int input, double x, double *value, bl_error *error) {
    double inputs[BL_INPUTS] = {0};
    inputs[input] = x;
    return try_at(node, inputs, value, error);
}

bl_status bl_formula_try(const bl_formula *formula, const double x[BL_MAX_AXES], double t,
                         double *value, bl_error *error) {
    double inputs[BL_INPUTS] = {[BL_INPUT_TIME] = t};
    for (int a = 0; a < BL_MAX_AXES; a++)
        if (formula->uses >> a & 1) inputs[a] = x[a];
    /* What a node remembers is no part of what it means, so callers hold it as const. */
    return try_at((bl_formula *)formula, inputs, value, error);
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
