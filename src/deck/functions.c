/* The functions that formulas know. None of them hides a NaN. */
#include "deck/operations.h"

#include <math.h>
#include <stddef.h>

static double sign(double x) {
    return x == 0 || isnan(x) ? x : copysign(1, x);
}

/* With the sign of y, so that mod(t - t0, period) is periodic through t0. */
static double modulo(double x, double y) {
    const double rest = fmod(x, y);
    return rest != 0 && (rest < 0) != (y < 0) ? rest + y : rest;
}

static double sum(double a, double b) {
    return 0 + a + b;
}

const bl_function bl_functions[] = {{"sqrt", .op = BL_OP_SQRT},
                                    {"cbrt", .of_one = cbrt},
                                    {"exp", .of_one = exp},
                                    {"expm1", .of_one = expm1},
                                    {"log", .of_one = log},
                                    {"ln", .of_one = log},
                                    {"log1p", .of_one = log1p},
                                    {"log2", .of_one = log2},
                                    {"log10", .of_one = log10},
                                    {"sin", .of_one = sin},
                                    {"cos", .of_one = cos},
                                    {"tan", .of_one = tan},
                                    {"asin", .of_one = asin},
                                    {"acos", .of_one = acos},
                                    {"atan", .of_one = atan},
                                    {"sinh", .of_one = sinh},
                                    {"cosh", .of_one = cosh},
                                    {"tanh", .of_one = tanh},
                                    {"asinh", .of_one = asinh},
                                    {"acosh", .of_one = acosh},
                                    {"atanh", .of_one = atanh},
                                    {"erf", .of_one = erf},
                                    {"erfc", .of_one = erfc},
                                    {"abs", .op = BL_OP_ABS},
                                    {"sign", .of_one = sign},
                                    {"floor", .of_one = floor},
                                    {"ceil", .of_one = ceil},
                                    {"round", .of_one = round},
                                    {"rint", .of_one = rint},
                                    {"pow", .of_two = pow},
                                    {"atan2", .of_two = atan2},
                                    {"hypot", .of_two = hypot},
                                    {"mod", .of_two = modulo},
                                    {"min", .op = BL_OP_LEAST, .many = true},
                                    {"max", .op = BL_OP_GREATEST, .many = true},
                                    {"sum", .of_two = sum, .many = true},
                                    {"avg", .of_two = sum, .many = true},
                                    {.name = NULL}};
