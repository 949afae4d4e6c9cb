/* Formulas over a lattice of points: every combination of some coordinates along each of its axes.
 *
 * The lattice is taken a tile at a time, a tile being a box of points that suits the cache. Each
 * part of a formula is computed only over the axes that it uses, and again only when the tile has
 * moved along one of those, or when the time has changed and it uses t. A point's value has the
 * same bits in any lattice and any tile. */
#ifndef BL_DECK_EVALUATOR_H
#define BL_DECK_EVALUATOR_H

#include "deck/formula.h"

typedef struct {
    int dims;
    struct {
        int axis, count;
        const double *x; /* [count]; it must outlive the evaluator */
        int tile;        /* the most points that a tile has along it; or 0 to have that chosen */
    } along[BL_MAX_AXES];
    double x[BL_MAX_AXES]; /* by axis: the coordinates along those that are not the lattice's */
} bl_lattice;

/* In the lattice's order. */
typedef struct {
    int first[BL_MAX_AXES], count[BL_MAX_AXES];
} bl_tile;

/* A formula's values are given at each of a tile's points along `axes`, which include all the
 * lattice's axes that it uses. BL_USES_TIME there says that they are wanted again at other times.
 */
typedef struct {
    const bl_formula *formula;
    unsigned axes;
} bl_wanted_values;

typedef struct bl_evaluator bl_evaluator;

/* What the formulas have in common is computed once. Up to `keep_bytes` hold the parts that do not
 * use t from one pass over the tiles to the next; it must be 0 if bl_evaluator_move is to be used.
 */
bl_status bl_evaluator_new(const bl_lattice *lattice, const bl_wanted_values wanted[], int count,
                           double keep_bytes, bl_evaluator **evaluator, bl_error *error);
void bl_evaluator_release(bl_evaluator *evaluator);

/* A pass over all the tiles: `for (tile = start(e, t); tile; tile = next(e))`. */
const bl_tile *bl_evaluator_start(bl_evaluator *evaluator, double t);
const bl_tile *bl_evaluator_next(bl_evaluator *evaluator);

/* Goes to a tile of the caller's choice. */
void bl_evaluator_move(bl_evaluator *evaluator, const bl_tile *tile, double t);

/* The values of wanted[k] on the present tile, with the lattice's first axis fastest. They hold
 * until the tile or the time changes. Where bl_formula_try would fail, the value is NaN. */
const double *bl_evaluator_values(bl_evaluator *evaluator, int k);

#endif
