/* Formulas as this folder sees them: nodes of a graph, and the names that stand for them. */
#ifndef BL_DECK_NODE_H
#define BL_DECK_NODE_H

#include "deck/table/table.h"

/* A formula's inputs are the coordinates, then these. Each is a bit of `uses`. */
enum { BL_INPUT_TIME = BL_MAX_AXES, BL_INPUT_X, BL_INPUTS };

enum { BL_SEES_ALL = 1 << 30 };

/* A symbol with a source is compiled when it is first used, since definitions may use the metric
 * and the metric may use definitions. */
typedef struct {
    const char *name;
    const char *source, *origin;
    int sees;        /* how many of the scope's symbols, from the first, its formula may use */
    unsigned barred; /* the inputs that it may not use */
    bool callable;   /* name(r) is its value at another radius; it may use only input 0 */
    bool yields;     /* a definition may take its name */
    bool compiling, used;
    bl_formula *formula;
} bl_symbol;

/* What the formulas of one deck share. */
typedef struct {
    bl_arena *arena;
    bl_error *error;       /* while the deck is read */
    int count, n_built_in; /* the built-in symbols come first, and then the definitions in order */
    bl_symbol *symbol;
    int n_tables;
    bl_table *tables;
    int depth; /* of the compiler's recursion */

    double input[BL_INPUTS];
    uint64_t epoch; /* a node's value from an earlier one is forgotten */
    bool recording; /* a constant is being computed, so tables record what they give */
    /* The first table that had no value in this evaluation, or NULL, and its arguments. */
    const bl_table *fault;
    double fault_at[BL_MAX_TABLE_AXES];
} bl_scope;

// clang-format off
typedef enum {
    BL_OP_ADD, BL_OP_SUBTRACT, BL_OP_MULTIPLY, BL_OP_DIVIDE, BL_OP_NEGATE, BL_OP_COPY, BL_OP_TRUTH,
    BL_OP_LESS, BL_OP_AT_MOST, BL_OP_MORE, BL_OP_AT_LEAST, BL_OP_EQUAL, BL_OP_UNEQUAL,
    BL_OP_FUNCTION, BL_OP_ARGUMENT, BL_OP_TABLE, BL_OP_NODE, BL_OP_NODE_AT,
    BL_OP_IF, BL_OP_ELSE, BL_OP_AND, BL_OP_OR /* these four may pass over `count` steps */
} bl_op;
// clang-format on

/* One operation, on constants, inputs and the values of earlier steps. */
typedef struct {
    bl_op op;
    int count;
    const double *a, *b;
    double value;
    double last[2]; /* the arguments for which a function has that value, once count is 1 */
    union {
        const bl_function *function;
        bl_formula *node;
        bl_table *table;
        double *argument;
    };
} bl_step;

/* A node is a constant, an input, a curve over one input, or a list of steps. */
struct bl_formula {
    bl_scope *scope;
    unsigned uses;
    const double *direct; /* where a constant's or an input's value is */
    double (*curve)(const void *data, double x);
    const void *data;
    bl_step *first, *end;
    const double *result;

    uint64_t epoch; /* one more than the scope's, while it remembers its value at these inputs */
    double value, at[BL_INPUTS];

    const char *origin, *text;
    bool lacks_table; /* it varies, and may call a table that is absent */
    uint64_t meaning; /* equal for formulas that differ only in spelling */
    int n_named;
    const bl_formula **named; /* what its names stand for, in order */
};

/* Starts with the coordinates, t, x and pi. */
bl_status bl_scope_open(bl_scope *scope, const bl_space *space);

/* Adds a built-in symbol, before any definition. With no source it stands for `node`, which is a
 * constant if it uses nothing. */
bl_status bl_scope_add(bl_scope *scope, bl_symbol symbol, bl_formula node);
bl_status bl_scope_define(bl_scope *scope, const char *name, const char *source,
                          const char *origin);

/* The last symbol of that name among the first `count`, or NULL. */
bl_symbol *bl_scope_find(const bl_scope *scope, int count, const char *name);

/* Compiles the symbol if that is yet to be done. */
bl_status bl_scope_resolve(bl_scope *scope, bl_symbol *symbol);

/* Refuses a formula that uses an input which is not in `allowed`. */
bl_status bl_check_uses(const bl_formula *formula, unsigned allowed);

/* For the compiler: what a name, or the name before a parenthesis, stands for in `user`'s source.
 */
bl_status bl_scope_name(bl_scope *scope, const bl_symbol *user, const char *name,
                        bl_formula **node);
bl_status bl_scope_call(bl_scope *scope, const bl_symbol *user, const char *name, bl_step *step);

/* Makes symbol->formula from its source. */
bl_status bl_compile(bl_scope *scope, bl_symbol *symbol);

/* bl_formula_try, for a node that uses one input at most. `error` may be NULL. */
bl_status bl_node_try(bl_formula *node, int input, double x, double *value, bl_error *error);

/* Carries out the steps in [step, end). */
void bl_run_steps(bl_scope *scope, bl_step *step, const bl_step *end);

uint64_t bl_meaning_of_number(double value);

#endif
