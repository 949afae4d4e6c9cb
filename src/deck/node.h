/* Formulas as this folder sees them: nodes of a graph, and the names that stand for them. */
#ifndef BL_DECK_NODE_H
#define BL_DECK_NODE_H

#include "deck/operations.h"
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
} bl_scope;

/* One operation of a formula as it was written, on the values of earlier steps. */
typedef struct bl_step {
    bl_op op;
    const struct bl_step *operand[BL_MAX_TABLE_AXES];
    union {
        double number;
        const bl_function *function;
        bl_formula *node;
        bl_table *table;
    };
} bl_step;

/* A node is a constant, an input, a curve over one input, or a list of steps. */
struct bl_formula {
    bl_scope *scope;
    unsigned uses;
    double value; /* of a constant */
    double (*curve)(const void *data, double x);
    const void *data;
    bl_step *first, *end; /* the last step gives the value */

    struct bl_evaluator *at_a_point; /* made when it is first needed, in the scope's arena */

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

/* Finds the value of a node that uses no input, and has its tables record what they gave. */
bl_status bl_node_settle(bl_formula *node, bl_error *error);

uint64_t bl_meaning_of_number(double value);

#endif
