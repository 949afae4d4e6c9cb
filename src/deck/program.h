/* An evaluator's program: formulas with their definitions written out, as one graph of operations
 * on arrays. No two operations in it are the same. */
#ifndef BL_DECK_PROGRAM_H
#define BL_DECK_PROGRAM_H

#include "deck/evaluator.h"
#include "deck/node.h"
#include "deck/table/cubic.h"

/* A cubic takes the cells, then the fractions, and then the weights of its arguments. */
enum { BL_MAX_OPERANDS = (2 + BL_CUBIC_POINTS) * BL_MAX_TABLE_AXES };

/* What the operations that use the same inputs share. Each has an array over the tile's points
 * along those inputs that are axes of the lattice. */
typedef struct bl_extent {
    unsigned uses;
    uint64_t version;    /* rises when one of the inputs changes */
    int count, capacity; /* points in the present tile, and in the largest */
    int64_t tile, tiles; /* the present tile's number among those that differ along the inputs */
    struct bl_extent *next;
} bl_extent;

/* The operands have the result's own points, except that of BL_OP_SPREAD, which repeats its
 * operand's values along further axes. */
typedef struct bl_operation {
    /* What it is. Two operations are the same if the bytes before `uses` are. */
    bl_op op;
    int detail; /* a table's argument or weight, an input, or the axes to spread over */
    int logs, operands;
    union {
        double number;
        const bl_function *function;
        const bl_formula *node;
        bl_table *table;
    };
    struct bl_operation *operand[BL_MAX_OPERANDS];

    unsigned uses;
    bl_extent *extent;
    struct bl_operation *next; /* in the program, from the last to the first */

    uint64_t version; /* the extent's, when `values` were found */
    const double *values;
    double *storage;
    bool *filled;    /* if `storage` has room for each tile of the extent: which it holds */
    bool lasting;    /* it does not use t, and is needed again at each time */
    int done, trues; /* while it is computed: operands seen to, and points that meet a condition */
} bl_operation;

/* A table that refuses a point is a fault there, unless a condition leads round it. `fault` gives
 * the number of the first call that is one, or 0; it is NULL if there can be none. */
typedef struct {
    bl_operation *value, *fault;
} bl_outcome;

typedef struct bl_call {
    int number;
    bl_table *table;
    bl_operation *argument[BL_MAX_TABLE_AXES], *value;
    struct bl_call *next;
} bl_call;

typedef struct {
    bl_outcome *result; /* for each formula; the value is NaN at a fault */
    int n_operations;
    bl_operation *last;
    bl_extent *extents;
    bl_call *calls; /* in the order written */
} bl_program;

/* `axes` are the lattice's. */
bl_status bl_program_make(bl_arena *arena, unsigned axes, const bl_wanted_values wanted[],
                          int count, bl_program *program, bl_error *error);

/* For formula.c. An evaluator of one formula at one point, in the caller's arena. */
bl_status bl_evaluator_at_a_point(bl_arena *arena, const bl_formula *formula,
                                  bl_evaluator **evaluator, bl_error *error);
void bl_evaluator_set(bl_evaluator *evaluator, int input, double x);
const bl_program *bl_evaluator_program(const bl_evaluator *evaluator);
const double *bl_evaluator_find(bl_evaluator *evaluator, bl_operation *operation);

#endif
