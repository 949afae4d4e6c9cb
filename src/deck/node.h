/* Formulas as this folder sees them: nodes of a graph, each of which remembers its last value. */
#ifndef BL_DECK_NODE_H
#define BL_DECK_NODE_H

#include "deck/tokens.h"

#include <stdint.h>

/* A formula's inputs are the coordinates, then these. Each is a bit of `uses`. */
enum { BL_INPUT_TIME = BL_MAX_AXES, BL_INPUT_X, BL_INPUTS };

/* What the formulas of one deck share. Set `arena`, and zero the rest. */
typedef struct {
    bl_arena *arena;
    double input[BL_INPUTS];
    uint64_t epoch; /* a node's value from an earlier one is forgotten */
    bool recording; /* a constant is being computed, so tables record what they give */
    /* The first table that had no value in this evaluation, or NULL, and its arguments. */
    const bl_table *fault;
    double fault_at[BL_MAX_TABLE_AXES];
} bl_graph;

// clang-format off
typedef enum {
    BL_OP_ADD, BL_OP_SUBTRACT, BL_OP_MULTIPLY, BL_OP_DIVIDE, BL_OP_NEGATE, BL_OP_COPY, BL_OP_TRUTH,
    BL_OP_LESS, BL_OP_AT_MOST, BL_OP_MORE, BL_OP_AT_LEAST, BL_OP_EQUAL, BL_OP_UNEQUAL,
    BL_OP_FUNCTION, BL_OP_MANY, BL_OP_ARGUMENT, BL_OP_TABLE, BL_OP_NODE, BL_OP_NODE_AT,
    BL_OP_IF, BL_OP_ELSE, BL_OP_AND, BL_OP_OR /* these four may pass over `count` steps */
} bl_op;
// clang-format on

/* One operation, on constants, inputs and the values of earlier steps. */
typedef struct {
    bl_op op;
    int count;
    const double *a, *b;
    double value;
    double last[2]; /* the arguments for which a function has that value, if count is 1 */
    union {
        const bl_function *function;
        bl_formula *node;
        bl_table *table;
        double *argument;
    };
} bl_step;

/* A node is a constant, an input, a curve over one input, or a list of steps. */
struct bl_formula {
    bl_graph *graph;
    unsigned uses;
    const double *direct; /* where a constant's or an input's value is */
    double (*curve)(const void *data, double x);
    const void *data;
    bl_step *first, *end;
    const double *result;

    uint64_t epoch; /* one more than the graph's, once it has a value */
    double value, at[BL_INPUTS];

    const char *origin, *text;
    bool lacks_table; /* it varies, and may call a table that is absent */
    uint64_t meaning; /* equal for formulas that differ only in spelling */
    int n_named;
    const bl_formula **named; /* what its names stand for, in order */
};

/* These return NULL, with a message, if memory runs out. */
bl_formula *bl_node_new(bl_graph *graph, bl_formula node, bl_error *error);
bl_formula *bl_node_constant(bl_graph *graph, double value, bl_error *error);

/* The tokens' names and calls have been resolved. */
bl_status bl_node_compile(bl_graph *graph, const bl_tokens *tokens, const char *origin,
                          bl_formula **node, bl_error *error);

/* bl_formula_try, for a node that uses one input at most. `error` may be NULL. */
bl_status bl_node_try(bl_formula *node, int input, double x, double *value, bl_error *error);

/* Carries out the steps in [step, end). */
void bl_run_steps(bl_graph *graph, bl_step *step, const bl_step *end);

uint64_t bl_meaning_of_number(double value);

#endif
