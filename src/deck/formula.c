/* Evaluation. A node is computed only when its value is asked for, and only if an input that it
 * uses has changed. So a branch not taken costs nothing, a definition is computed once however many
 * others use it, and what does not depend on a caller's inner loop stays out of it. */
#include "deck/node.h"

#include <muParserDLL.h>
#include <string.h>
#include <xxhash.h>

bl_formula *bl_node_new(bl_graph *graph, bl_error *error) {
    bl_formula *node = bl_arena_alloc(graph->arena, 1, sizeof *node, error);
    if (!node) return NULL;
    *node = (bl_formula){.graph = graph, .origin = "", .text = "", .previous = graph->last};
    return graph->last = node;
}

uint64_t bl_meaning_of_number(double value) {
    return XXH3_64bits(&value, sizeof value);
}

bl_formula *bl_node_constant(bl_graph *graph, double value, bl_error *error) {
    bl_formula *node = bl_node_new(graph, error);
    if (!node) return NULL;
    node->value = value;
    node->direct = &node->value;
    node->meaning = bl_meaning_of_number(value);
    return node;
}

bl_formula *bl_node_input(bl_graph *graph, int input, bl_error *error) {
    bl_formula *node = bl_node_new(graph, error);
    if (!node) return NULL;
    node->uses = 1U << input;
    node->direct = &graph->input[input];
    node->meaning = XXH3_64bits(&input, sizeof input);
    return node;
}

bl_formula *bl_node_spline(bl_graph *graph, const bl_spline *spline, bl_error *error) {
    bl_formula *node = bl_node_new(graph, error);
    if (!node) return NULL;
    const size_t bytes = (size_t)spline->count * sizeof(double);
    node->uses = 1;
    node->spline = spline;
    node->meaning = XXH3_64bits_withSeed(spline->s, bytes, bl_meaning_of_number(spline->scale));
    node->meaning = XXH3_64bits_withSeed(spline->y, bytes, node->meaning);
    return node;
}

/* Inputs are compared by their bits, which tell -0 from 0. */
static uint64_t bits(double value) {
    uint64_t pattern = 0;
    memcpy(&pattern, &value, sizeof pattern);
    return pattern;
}

double bl_node_value(bl_formula *node) {
    if (node->direct) return *node->direct;
    const double *input = node->graph->input;
    uint64_t changed = !node->evaluated;
    for (unsigned rest = node->uses; rest; rest &= rest - 1) {
        const int i = __builtin_ctz(rest);
        changed |= bits(node->at[i]) ^ bits(input[i]);
        node->at[i] = input[i];
    }
    if (changed) {
        node->value = node->spline ? bl_spline_eval(node->spline, input[0]) : mupEval(node->parser);
        node->evaluated = true;
    }
    return node->value;
}

double bl_node_value_at(bl_formula *node, int input, double x) {
    double *slot = &node->graph->input[input];
    const double kept = *slot;
    *slot = x;
    const double value = bl_node_value(node);
    *slot = kept;
    return value;
}

void bl_graph_clear(bl_graph *graph) {
    for (; graph->last; graph->last = graph->last->previous)
        if (graph->last->parser) mupRelease(graph->last->parser);
}

unsigned bl_formula_uses(const bl_formula *formula) {
    return formula->uses;
}

double bl_formula_eval(const bl_formula *formula, const double x[BL_MAX_AXES], double t) {
    double *input = formula->graph->input;
    for (int a = 0; a < BL_MAX_AXES; a++)
        if (formula->uses >> a & 1) input[a] = x[a];
    input[BL_INPUT_TIME] = t;
    /* What a node remembers is no part of what it means, so callers hold it as const. */
    return bl_node_value((bl_formula *)formula);
}

bl_status bl_formula_try(const bl_formula *formula, const double x[BL_MAX_AXES], double t,
                         double *value, bl_error *error) {
    (void)error;
    *value = bl_formula_eval(formula, x, t);
    return BL_OK;
}

const char *bl_formula_origin(const bl_formula *formula) {
    return formula->origin;
}
