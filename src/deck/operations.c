#include "deck/operations.h"

#include "base/processor.h"

#include <assert.h>
#include <math.h>

#define EACH(value)                                                                                \
    for (int i = 0; i < n; i++) out[i] = (value);                                                  \
    break

static void call(const bl_function *function, int n, const double *a, const double *b,
                 double *restrict out) {
    if (function->of_one)
        for (int i = 0; i < n; i++) out[i] = function->of_one(a[i]);
    else
        for (int i = 0; i < n; i++) out[i] = function->of_two(a[i], b[i]);
}

BL_FOR_EACH_PROCESSOR static void operate(bl_op op, int n, const double *a, const double *b,
                                          double *restrict out) {
    // clang-format off
    switch (op) {
    case BL_OP_ADD: EACH(a[i] + b[i]);
    case BL_OP_SUBTRACT: EACH(a[i] - b[i]);
    case BL_OP_MULTIPLY: EACH(a[i] * b[i]);
    case BL_OP_DIVIDE: EACH(a[i] / b[i]);
    case BL_OP_NEGATE: EACH(-a[i]);
    case BL_OP_LESS: EACH(a[i] < b[i] ? 1.0 : 0.0);
    case BL_OP_AT_MOST: EACH(a[i] <= b[i] ? 1.0 : 0.0);
    case BL_OP_MORE: EACH(a[i] > b[i] ? 1.0 : 0.0);
    case BL_OP_AT_LEAST: EACH(a[i] >= b[i] ? 1.0 : 0.0);
    case BL_OP_EQUAL: EACH(a[i] == b[i] ? 1.0 : 0.0);
    case BL_OP_UNEQUAL: EACH(a[i] != b[i] ? 1.0 : 0.0);
    case BL_OP_LEAST: EACH((b[i] < a[i]) | isunordered(b[i], b[i]) ? b[i] : a[i]);
    case BL_OP_GREATEST: EACH((b[i] > a[i]) | isunordered(b[i], b[i]) ? b[i] : a[i]);
    case BL_OP_ABS: EACH(fabs(a[i]));
    case BL_OP_SQRT: EACH(sqrt(a[i]));
    default: assert(!"an operation on one or two operands");
    }
    // clang-format on
}

void bl_operate(bl_op op, const bl_function *function, int n, const double *a, const double *b,
                double *out) {
    if (op == BL_OP_FUNCTION)
        call(function, n, a, b, out);
    else
        operate(op, n, a, b, out);
}

BL_FOR_EACH_PROCESSOR static int count_true(int n, const double *condition) {
    long count = 0;
    for (int i = 0; i < n; i++) count += condition[i] != 0;
    return (int)count;
}

int bl_count_true(int n, const double *condition) {
    return count_true(n, condition);
}

BL_FOR_EACH_PROCESSOR static void choose(int n, const double *condition, const double *yes,
                                         const double *no, double *restrict out) {
    for (int i = 0; i < n; i++) {
        const double a = yes[i];
        const double b = no[i];
        out[i] = condition[i] != 0 ? a : b;
    }
}

void bl_select(int n, const double *condition, const double *yes, const double *no, double *out) {
    choose(n, condition, yes, no, out);
}

BL_FOR_EACH_PROCESSOR static void spread(const int count[2], const int step[2], const double *in,
                                         double *restrict out) {
    const int n = count[0];
    for (int j = 0; j < count[1]; j++, in += step[1], out += n) {
        if (step[0])
            for (int i = 0; i < n; i++) out[i] = in[i];
        else
            for (int i = 0; i < n; i++) out[i] = *in;
    }
}

void bl_spread(const int count[2], const int step[2], const double *in, double *out) {
    spread(count, step, in, out);
}
