/* kind = limiter: a map of what the limiter did, from the tally that a solver adds to. */
#include "products/kind.h"

static double share_of_stages(const bl_ingredients *in) {
    return bl_ratio(in->sum[0], in->cell_stages);
}

static bl_status define(bl_shape *shape, bl_error *error) {
    static const bl_merge_rule rules[BL_TALLY_ARRAYS] = {
        [BL_TALLY_THETA] = BL_LEAST, [BL_TALLY_CORRECTION] = BL_GREATEST};
    static const char *const names[BL_TALLY_ARRAYS] = {[BL_TALLY_LIMITED] = "fraction",
                                                       [BL_TALLY_LOWER] = "fraction_lower",
                                                       [BL_TALLY_UPPER] = "fraction_upper",
                                                       [BL_TALLY_THETA] = "theta_min",
                                                       [BL_TALLY_CORRECTION] = "correction_max"};
    const bl_deck_product *spec = shape->spec;
    if (spec->subdivide > 1 || spec->sample_point)
        return BL_FAIL(error, BL_BAD_INPUT, "a limiter map counts whole cells, so it takes no %s",
                       spec->sample_point ? "sample = point" : "subdivide");
    bl_contents *contents = &shape->contents;
    const unsigned species = bl_grid_axes(shape->domain->grid, BL_SPECIES_AXIS);
    contents->summed = ~(spec->keep | spec->fixed | species);
    contents->n_sums = BL_TALLY_ARRAYS;
    contents->rules = rules;
    for (int s = 0; s < BL_TALLY_ARRAYS; s++)
        bl_contents_add(contents, names[s], BL_NO_UNIT, rules[s] == BL_ADD ? share_of_stages : NULL,
                        s, 1);
    return BL_OK;
}

static bl_status start(bl_reducer *reducer, bl_error *error) {
    const bl_block cells = bl_shape_reads(&reducer->shape, &reducer->field->block);
    return bl_tally_new(&cells, bl_shape_axes(&reducer->shape, BL_SHOWN),
                        bl_field_cursor(reducer->field).order, &reducer->tally, error);
}

static void copy_tally(bl_reducer *reducer) {
    const bl_piece *piece = &reducer->piece;
    const bl_tally *tally = reducer->tally;
    for (int s = 0; s < BL_TALLY_ARRAYS && piece->cells > 0; s++) {
        double *values = bl_piece_sum(piece, s);
        int cell[BL_MAX_AXES] = {0};
        do *values++ = tally->array[s][bl_place_of(cell, tally->stride)];
        while (bl_next_index(cell, piece->box.count, NULL));
    }
}

const bl_kind bl_limiter_kind = {.define = define, .start = start, .finish = copy_tally};
