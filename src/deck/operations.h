/* The arithmetic of formulas, over runs of points. A point's result does not depend on its place in
 * a run, on the run's length or on the processor's vector width. */
#ifndef BL_DECK_OPERATIONS_H
#define BL_DECK_OPERATIONS_H

#include <stdbool.h>

// clang-format off
typedef enum {
    /* Those that bl_operate carries out, on one or two operands. */
    BL_OP_FUNCTION, BL_OP_ADD, BL_OP_SUBTRACT, BL_OP_MULTIPLY, BL_OP_DIVIDE, BL_OP_NEGATE,
    BL_OP_LESS, BL_OP_AT_MOST, BL_OP_MORE, BL_OP_AT_LEAST, BL_OP_EQUAL, BL_OP_UNEQUAL,
    BL_OP_LEAST, BL_OP_GREATEST, BL_OP_ABS, BL_OP_SQRT,
    BL_OP_NUMBER, BL_OP_CHOOSE, BL_OP_TABLE,
    /* Only in the steps of a formula as it was written. */
    BL_OP_AND, BL_OP_OR, BL_OP_NODE, BL_OP_NODE_AT,
    /* Only in an evaluator's program. */
    BL_OP_INPUT, BL_OP_CURVE, BL_OP_SPREAD, BL_OP_MISS, BL_OP_CELL, BL_OP_FRACTION, BL_OP_BLEND,
    BL_OP_WEIGHT, BL_OP_CUBIC
} bl_op;
// clang-format on

/* A function that formulas know: an operation of its own, or else a call for each point. */
typedef struct {
    const char *name;
    bl_op op;
    double (*of_one)(double);
    double (*of_two)(double, double);
    bool many; /* it takes two arguments, and any further ones in turn */
} bl_function;

/* Ends with a NULL name. */
extern const bl_function bl_functions[];

/* `function` is for BL_OP_FUNCTION. An operation on one operand does not read `b`. */
void bl_operate(bl_op op, const bl_function *function, int n, const double *a, const double *b,
                double *out);

int bl_count_true(int n, const double *condition);
void bl_select(int n, const double *condition, const double *yes, const double *no, double *out);

/* out[j * count[0] + i] = in[j * step[1] + i * step[0]], where step[0] is 0 or 1. */
void bl_spread(const int count[2], const int step[2], const double *in, double *out);

#endif
