/* kind = integral: f times the deck's weight, integrated over the axes in `over`. */
#include "products/joint.h"
#include "products/kind.h"

static unsigned weight_axes(const bl_shape *shape) {
    return bl_formula_uses(shape->spec->weight) & ~BL_USES_TIME;
}

static bl_status define(bl_shape *shape, bl_error *error) {
    (void)error;
    shape->contents.summed = shape->spec->over;
    shape->contents.n_sums = 1;
    bl_contents_add(&shape->contents, "integral", BL_NO_UNIT, NULL, 0, 1);
    return BL_OK;
}

static bl_status start(bl_reducer *reducer, bl_error *error) {
    if (reducer->piece.cells == 0) return BL_OK;
    const bl_shape *shape = &reducer->shape;
    const bl_field *field = reducer->field;
    const unsigned axes = weight_axes(shape);
    if (__builtin_popcount(axes) <= 1)
        return bl_reducer_add_summation(reducer, shape, field, 1, &(bl_term){.scale = 1}, error);

    const bl_block cells = bl_shape_reads(shape, &field->block);
    BL_TRY(bl_cubature_new(shape, &cells, shape->spec->weight, true, &reducer->cubature, error));
    if (bl_summation_can_tie(shape, field, axes))
        return bl_summation_new_tied(shape, field, axes, reducer->cubature, &reducer->piece,
                                     &reducer->summations[reducer->n_summations++], error);
    bl_joint *joint = NULL;
    const bl_status status =
        bl_joint_new(shape, field, &reducer->piece, reducer->cubature, &joint, error);
    reducer->state = joint;
    return status;
}

/* A weight of one axis goes with that axis, and a weight of none with any. */
static bl_status prepare(bl_reducer *reducer, double t, bl_error *error) {
    const bl_formula *weight = reducer->shape.spec->weight;
    if (reducer->cubature) {
        bl_cubature_set_time(reducer->cubature, t);
        BL_TRY(bl_cubature_status(reducer->cubature, error));
    } else {
        const unsigned axes = weight_axes(&reducer->shape);
        bl_term term = {.scale = 1};
        term.g[axes ? __builtin_ctz(axes) : 0] = (bl_multiplier){.formula = weight, .t = t};
        BL_TRY(bl_summation_set_terms(reducer->summations[0], 1, &term, error));
    }
    reducer->prepared = !(bl_formula_uses(weight) & BL_USES_TIME);
    return BL_OK;
}

static void finish(bl_reducer *reducer) {
    if (reducer->state) bl_joint_run(reducer->state);
}

static void release(void *state) {
    bl_joint_release(state);
}

const bl_kind bl_integral_kind = {define, start, prepare, finish, release};
