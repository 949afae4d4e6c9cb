/* A compiled formula of the coordinates and time, with the deck's definitions resolved. */
#ifndef BL_DECK_FORMULA_H
#define BL_DECK_FORMULA_H

#include "base/error.h"
#include "base/limits.h"

#include <stdbool.h>

typedef struct bl_formula bl_formula;

enum { BL_USES_TIME = 1U << BL_MAX_AXES };

/* Bit a for axis a, and BL_USES_TIME, counting uses through definitions and the metric. */
unsigned bl_formula_uses(const bl_formula *formula);

/* The value at one point, which may be NaN or infinite. `x` is in the geometry's order. Not
 * thread-safe. For many points, evaluator.h gives the same values many times faster. */
double bl_formula_eval(const bl_formula *formula, const double x[BL_MAX_AXES], double t);

/* The same, but a point outside a table that refuses it is BL_BAD_INPUT, with a message that names
 * the table, its range and the point. bl_formula_eval gives NaN there. */
bl_status bl_formula_try(const bl_formula *formula, const double x[BL_MAX_AXES], double t,
                         double *value, bl_error *error);

/* Where it was written, for messages: "sphere.ini:12: problem.initial". */
const char *bl_formula_origin(const bl_formula *formula);

#endif
