/* What the products remember from frame to frame, to and from a checkpoint. Each is saved as a
 * product of no dimensions, whose field data is, with one number for each axis where marked,
 *
 *     roles, at, deck_at   [axis]: what becomes of it; where it is fixed; where the deck fixed it
 *     stages, tally        of a limiter map: the stages counted, and the whole tally [array][cell]
 */
#include "products/set.h"

#include "base/collective.h"
#include "base/memory.h"
#include "products/kind.h"

#include <string.h>

/* The checkpoint format has entries for four axes at least. */
static int saved_axes(const bl_shape *shape) {
    return shape->domain->grid->dims > 4 ? shape->domain->grid->dims : 4;
}

static bl_status save_product(const bl_shape *shape, const bl_piece *tally, int64_t stages,
                              bl_frame *state, bl_error *error) {
    if (!state->products) BL_TRY(BL_NEW(state->products, shape->deck->n_products, error));
    bl_product *product = &state->products[state->n_products++];
    *product = (bl_product){.cells = {1, 1, 1}};
    memcpy(product->name, shape->spec->name, sizeof product->name);
    bl_arrays *fields = &product->field_data;
    const int axes = saved_axes(shape);
    double roles[BL_MAX_AXES];
    for (int a = 0; a < axes; a++) roles[a] = shape->role[a];
    BL_TRY(bl_arrays_add(fields, "roles", 1, axes, roles, error));
    BL_TRY(bl_arrays_add(fields, "at", 1, axes, shape->at, error));
    BL_TRY(bl_arrays_add(fields, "deck_at", 1, axes, shape->spec->at, error));
    if (stages == 0) return BL_OK;
    BL_TRY(bl_arrays_add(fields, "stages", 1, 1, &(double){(double)stages}, error));
    return bl_arrays_add(fields, "tally", 1, tally->count * tally->cells, tally->values, error);
}

bl_status bl_products_save(const bl_products *products, bl_frame *state, bl_error *error) {
    bl_status status = BL_OK;
    for (int p = 0; p < products->deck->n_products; p++) {
        bl_reducer *reducer = products->reducers[p];
        if (reducer->tally) reducer->shape.kind->finish(reducer);
        int64_t stages = 0;
        const bl_piece *tally = reducer->tally ? bl_reducer_gather(reducer, &stages) : NULL;
        if (status == BL_OK && bl_rank(products->comm) == 0)
            status = save_product(&reducer->shape, tally, tally ? stages : 0, state, error);
    }
    return bl_agree(products->comm, status, error);
}

/* NULL unless the state has that many numbers under that name for this product. */
static const double *saved(const bl_frame *state, const bl_shape *shape, const char *name,
                           bl_index count) {
    for (int p = 0; p < state->n_products; p++) {
        if (strcmp(state->products[p].name, shape->spec->name) != 0) continue;
        const bl_array *array = bl_arrays_find(&state->products[p].field_data, name);
        if (array && array->tuples * array->components == count) return array->values;
    }
    return NULL;
}

/* Puts back the coordinates that steering had moved. Returns whether the product is then the one
 * that was saved. */
static bool recall_place(const bl_frame *state, const bl_shape *shape, double at[BL_MAX_AXES]) {
    const int axes = saved_axes(shape);
    const double *roles = saved(state, shape, "roles", axes);
    const double *moved_to = saved(state, shape, "at", axes);
    const double *deck_at = saved(state, shape, "deck_at", axes);
    if (!roles || !moved_to || !deck_at) return false;
    bool same = true;
    for (int a = 0; a < axes; a++) {
        const bool fixed = shape->spec->fixed >> a & 1U;
        if (roles[a] != shape->role[a] || (fixed && deck_at[a] != shape->spec->at[a]))
            same = false;
        else if (fixed)
            at[a] = moved_to[a];
    }
    return same;
}

static bl_status recall_tally(const bl_frame *state, bl_reducer *reducer, bl_error *error) {
    const bl_shape *shape = &reducer->shape;
    const bl_block whole = bl_shape_makes(shape, &shape->region);
    const bl_index count = BL_TALLY_ARRAYS * bl_block_cells(&whole);
    const double *stages = saved(state, shape, "stages", 1);
    const double *values = saved(state, shape, "tally", count);
    if (!stages || !values || !(*stages > 0 && *stages < 0x1p53)) return BL_OK;
    BL_TRY(bl_piece_init(&reducer->carried, &whole, BL_TALLY_ARRAYS, reducer->piece.rules, error));
    memcpy(reducer->carried.values, values, (size_t)count * sizeof *values);
    reducer->carried_stages = (int64_t)*stages;
    return BL_OK;
}

/* Collective. */
static bl_status restore_product(bl_products *products, int index, const bl_frame *state,
                                 bl_error *error) {
    const bl_shape shape = products->reducers[index]->shape;
    double at[BL_MAX_AXES];
    memcpy(at, shape.at, sizeof at);
    const bool same = bl_rank(products->comm) == 0 && recall_place(state, &shape, at);
    MPI_Bcast(at, BL_MAX_AXES, MPI_DOUBLE, 0, products->comm);
    bool moved = false;
    for (int a = 0; a < BL_MAX_AXES; a++)
        if ((shape.spec->fixed >> a & 1U) && at[a] != shape.at[a]) moved = true;
    if (moved) BL_TRY(bl_products_place(products, index, at, error));
    bl_reducer *reducer = products->reducers[index];
    bl_reducer_reset(reducer);
    return bl_agree(products->comm,
                    same && reducer->tally ? recall_tally(state, reducer, error) : BL_OK, error);
}

bl_status bl_products_restore(bl_products *products, const bl_frame *state, bl_error *error) {
    for (int p = 0; p < products->deck->n_products; p++)
        BL_TRY(restore_product(products, p, state, error));
    return BL_OK;
}
