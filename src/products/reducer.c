#include "products/reducer.h"

#include "base/memory.h"
#include "products/arrays.h"

#include <stdlib.h>

static const bl_merge_rule tally_rules[BL_TALLY_ARRAYS] = {
    [BL_TALLY_THETA] = BL_LEAST, [BL_TALLY_CORRECTION] = BL_GREATEST};

const bl_formula *bl_product_formula(const bl_shape *shape) {
    if (shape->spec->kind == BL_INTEGRAL) return shape->spec->weight;
    return shape->spec->kind == BL_SLICE ? shape->deck->exact : NULL;
}

static unsigned weight_axes(const bl_shape *shape) {
    if (shape->spec->kind != BL_INTEGRAL) return 0;
    return bl_formula_uses(shape->spec->weight) & ~BL_USES_TIME;
}

static bl_status set_moments(bl_sweep *sweep, const bl_shape *shape, bl_error *error) {
    const bl_moments *moments = shape->moments;
    const double scale =
        moments->scale * (moments->times_mean_energy ? shape->deck->mean_energy : 1);
    for (int m = 0; m < moments->count; m++) {
        bl_multiplier g[BL_MAX_AXES];
        for (int a = 0; a < BL_MAX_AXES; a++)
            g[a] = (bl_multiplier){.factor = moments->weight[m][a]};
        BL_TRY(bl_sweep_set_term(sweep, m, scale, g, error));
    }
    return BL_OK;
}

static bl_status choose_method(bl_reducer *reducer, const bl_field *field, bl_error *error) {
    const bl_shape *shape = &reducer->shape;
    const bl_piece *piece = &reducer->piece;
    const bl_block cells = bl_shape_reads(shape, &field->block);
    if (shape->spec->kind == BL_LIMITER_MAP)
        return bl_tally_new(&cells, bl_shape_axes(shape, BL_SHOWN), bl_field_cursor(field).order,
                            &reducer->tally, error);
    if (piece->cells == 0) return BL_OK;

    const bl_formula *formula = bl_product_formula(shape);
    const bool tied = __builtin_popcount(weight_axes(shape)) > 1;
    if (tied || (formula && shape->spec->kind == BL_SLICE))
        BL_TRY(bl_cubature_new(shape, &cells, formula, tied, &reducer->cubature, error));
    if (tied && !bl_sweep_can_tie(shape, field, weight_axes(shape)))
        return bl_joint_new(shape, field, piece, reducer->cubature, &reducer->joint, error);

    BL_TRY(bl_sweep_new(shape, field, shape->moments ? piece->count : 1, piece, &reducer->sweep,
                        error));
    if (tied) bl_sweep_tie(reducer->sweep, weight_axes(shape), reducer->cubature);
    if (shape->moments) return set_moments(reducer->sweep, shape, error);
    return bl_sweep_set_term(reducer->sweep, 0, 1, (bl_multiplier[BL_MAX_AXES]){{0}}, error);
}

bl_status bl_reducer_new(const bl_shape *shape, const bl_field *field, const bl_block *blocks,
                         MPI_Comm comm, bl_reducer **reducer, bl_error *error) {
    BL_TRY(BL_NEW(*reducer, 1, error));
    bl_reducer *r = *reducer;
    r->shape = *shape;
    const bl_block box = bl_shape_makes(shape, &field->block);
    BL_TRY(bl_piece_init(&r->piece, &box, bl_sum_count(shape),
                         shape->spec->kind == BL_LIMITER_MAP ? tally_rules : NULL, error));
    BL_TRY(bl_gather_new(shape, blocks, comm, &r->piece, &r->gather, error));
    return choose_method(r, field, error);
}

void bl_reducer_release(bl_reducer *reducer) {
    if (!reducer) return;
    bl_sweep_release(reducer->sweep);
    bl_joint_release(reducer->joint);
    bl_cubature_release(reducer->cubature);
    bl_tally_release(reducer->tally);
    bl_gather_release(reducer->gather);
    bl_piece_clear(&reducer->piece);
    bl_piece_clear(&reducer->carried);
    free(reducer);
}

/* No two ranks share a cell of a slice, so a gather leaves these values in place. */
static void fill_exact(const bl_reducer *reducer) {
    double *exact = bl_piece_sum(&reducer->piece, 1);
    int part[BL_MAX_AXES] = {0};
    do *exact++ = *bl_cubature_at(reducer->cubature, part);
    while (bl_next_index(part, reducer->piece.box.count, NULL));
}

/* A weight of one axis goes with that axis, and a weight of none with any. */
static bl_status set_weight(const bl_reducer *reducer, double t, bl_error *error) {
    const unsigned axes = weight_axes(&reducer->shape);
    bl_multiplier g[BL_MAX_AXES] = {{0}};
    g[axes ? __builtin_ctz(axes) : 0] =
        (bl_multiplier){.formula = reducer->shape.spec->weight, .t = t};
    return bl_sweep_set_term(reducer->sweep, 0, 1, g, error);
}

bl_status bl_reducer_prepare(bl_reducer *reducer, double t, bl_error *error) {
    const bl_formula *formula = bl_product_formula(&reducer->shape);
    if (!formula || reducer->piece.cells == 0 || reducer->prepared) return BL_OK;
    if (reducer->cubature)
        bl_cubature_set_time(reducer->cubature, t);
    else
        BL_TRY(set_weight(reducer, t, error));
    if (reducer->shape.spec->kind == BL_SLICE) fill_exact(reducer);
    BL_TRY(bl_reducer_status(reducer, error));
    reducer->prepared = !(bl_formula_uses(formula) & BL_USES_TIME);
    return BL_OK;
}

bl_status bl_reducer_status(const bl_reducer *reducer, bl_error *error) {
    return reducer->cubature ? bl_cubature_status(reducer->cubature, error) : BL_OK;
}

static void copy_tally(const bl_tally *tally, const bl_piece *piece) {
    if (piece->cells == 0) return;
    for (int s = 0; s < BL_TALLY_ARRAYS; s++) {
        double *values = bl_piece_sum(piece, s);
        int cell[BL_MAX_AXES] = {0};
        do *values++ = tally->array[s][bl_place_of(cell, tally->stride)];
        while (bl_next_index(cell, piece->box.count, NULL));
    }
}

const bl_piece *bl_reducer_gather(const bl_reducer *reducer, MPI_Comm comm, int64_t *stages) {
    *stages = 0;
    if (reducer->tally) {
        copy_tally(reducer->tally, &reducer->piece);
        /* A rank with no cells in the map need not have counted stages. */
        MPI_Reduce(&reducer->tally->stages, stages, 1, MPI_INT64_T, MPI_MAX, 0, comm);
        *stages += reducer->carried_stages;
    }
    const bl_piece *whole = bl_gather_run(reducer->gather);
    const bl_piece *carried = &reducer->carried;
    for (int s = 0; whole && s < carried->count; s++)
        bl_piece_merge(whole, s, &carried->box, bl_piece_sum(carried, s));
    return whole;
}

void bl_reducer_reset(bl_reducer *reducer) {
    if (reducer->tally) bl_tally_reset(reducer->tally);
    bl_piece_clear(&reducer->carried);
    reducer->carried_stages = 0;
}
