/* kind = slice: f itself, beside the exact solution if the deck has one. */
#include "products/kind.h"

#include <string.h>

enum { F, EXACT };

static double difference(const bl_ingredients *in) {
    return in->sum[F] - in->sum[EXACT];
}

static bl_status define(bl_shape *shape, bl_error *error) {
    (void)error;
    bl_contents *contents = &shape->contents;
    contents->n_sums = shape->deck->exact ? 2 : 1;
    bl_contents_add(contents, "f", BL_NO_UNIT, NULL, F, 1);
    if (!shape->deck->exact) return BL_OK;
    bl_contents_add(contents, "exact", BL_NO_UNIT, NULL, EXACT, 1);
    bl_contents_add(contents, "error", BL_NO_UNIT, difference, F, 2);
    return BL_OK;
}

static bl_status start(bl_reducer *reducer, bl_error *error) {
    if (reducer->piece.cells == 0) return BL_OK;
    const bl_shape *shape = &reducer->shape;
    const bl_block cells = bl_shape_reads(shape, &reducer->field->block);
    reducer->prepared = !shape->deck->exact;
    if (shape->deck->exact)
        BL_TRY(
            bl_cubature_new(shape, &cells, shape->deck->exact, false, &reducer->cubature, error));
    return bl_reducer_add_summation(reducer, shape, reducer->field, 1,
                                    &(bl_term){.sum = F, .scale = 1}, error);
}

/* Only in a sum over species do ranks share a cell. Otherwise a gather leaves the values in place,
 * and they hold for as long as the formula does. */
static bl_status prepare(bl_reducer *reducer, double t, bl_error *error) {
    const bl_shape *shape = &reducer->shape;
    const bl_piece *piece = &reducer->piece;
    const int species = bl_grid_find(shape->domain->grid, BL_SPECIES_AXIS);
    const bool summed = species >= 0 && shape->role[species] == BL_SUMMED;
    bl_block parts = bl_shape_reads(shape, &reducer->field->block);
    for (int a = 0; a < BL_MAX_AXES; a++) parts.count[a] *= shape->parts[a];
    double *exact = bl_piece_sum(piece, EXACT);
    memset(exact, 0, (size_t)piece->cells * sizeof *exact);
    bl_cubature_set_time(reducer->cubature, t);
    int part[BL_MAX_AXES] = {0};
    do {
        const double states =
            summed ? shape->deck->species[parts.first[species] + part[species]].multiplicity : 1;
        exact[bl_place_of(part, piece->stride)] +=
            states * *bl_cubature_at(reducer->cubature, part);
    } while (bl_next_index(part, parts.count, NULL));
    BL_TRY(bl_cubature_status(reducer->cubature, error));
    reducer->prepared = !summed && !(bl_formula_uses(shape->deck->exact) & BL_USES_TIME);
    return BL_OK;
}

const bl_kind bl_slice_kind = {.define = define, .start = start, .prepare = prepare};
