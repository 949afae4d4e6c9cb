#include "products/set.h"

#include "base/collective.h"
#include "base/memory.h"
#include "products/arrays.h"

#include <stdlib.h>
#include <string.h>
#include <strings.h>

static bool needs_time(const bl_deck *deck, const bl_deck_product *spec) {
    if (spec->kind == BL_MATTER_MAP || spec->kind == BL_EXCHANGE) return true;
    const bl_formula *formula = spec->kind == BL_SLICE ? deck->exact : spec->weight;
    return formula && (bl_formula_uses(formula) & BL_USES_TIME);
}

/* Its formulas are tried at once where the time is known or not needed, so that a bad one is
 * refused before it can end a run. */
static bl_status build_reducer(const bl_products *products, int index, const double at[BL_MAX_AXES],
                               bl_reducer **reducer, bl_error *error) {
    bl_shape shape;
    BL_TRY(bl_shape_of(products->deck, &products->deck->products[index], products->domain, at,
                       &shape, error));
    BL_TRY(
        bl_reducer_new(&shape, products->field, products->blocks, products->comm, reducer, error));
    if (!products->has_time && needs_time(shape.deck, shape.spec)) return BL_OK;
    return bl_reducer_prepare(*reducer, products->time, error);
}

static void list_tallies(bl_products *products) {
    products->n_tallies = 0;
    for (int p = 0; p < products->deck->n_products; p++)
        if (products->reducers[p]->tally)
            products->tallies[products->n_tallies++] = products->reducers[p]->tally;
}

static bl_status allocate(const bl_deck *deck, const bl_domain *domain, const bl_field *field,
                          bl_products **products, bl_error *error) {
    bl_products_size size;
    BL_TRY(bl_products_plan(deck, domain, &size, error));
    BL_TRY(BL_NEW(*products, 1, error));
    bl_products *set = *products;
    *set = (bl_products){.deck = deck, .domain = domain, .field = field, .comm = MPI_COMM_NULL};
    const size_t count = (size_t)deck->n_products;
    set->reducers = bl_alloc(count, sizeof(bl_reducer *), "the products", error);
    set->summations =
        bl_alloc(count * BL_MAX_SUMMATIONS, sizeof(bl_summation *), "the products", error);
    set->tallies = bl_alloc(count, sizeof(bl_tally *), "the products", error);
    if (!set->reducers || !set->summations || !set->tallies) return BL_FAILED;
    return BL_NEW(set->blocks, bl_ranks(field->comm), error);
}

/* Collective. */
static bl_status build(bl_products *products, bl_error *error) {
    const bl_field *field = products->field;
    MPI_Comm_dup(field->comm, &products->comm);
    MPI_Allgather(&field->block, sizeof field->block, MPI_BYTE, products->blocks,
                  sizeof field->block, MPI_BYTE, products->comm);
    bl_status status = BL_OK;
    for (int p = 0; p < products->deck->n_products && status == BL_OK; p++)
        status = build_reducer(products, p, products->deck->products[p].at, &products->reducers[p],
                               error);
    if (status == BL_OK) list_tallies(products);
    return bl_agree(products->comm, status, error);
}

bl_status bl_products_new(const bl_deck *deck, const bl_domain *domain, const bl_field *field,
                          bl_products **products, bl_error *error) {
    *products = NULL;
    bl_status status = bl_agree(field->comm, allocate(deck, domain, field, products, error), error);
    if (status == BL_OK && *products) status = build(*products, error);
    if (status != BL_OK) {
        bl_products_release(*products);
        *products = NULL;
    }
    return status;
}

void bl_products_release(bl_products *products) {
    if (!products) return;
    for (int p = 0; p < products->deck->n_products && products->reducers; p++)
        bl_reducer_release(products->reducers[p]);
    if (products->comm != MPI_COMM_NULL) MPI_Comm_free(&products->comm);
    free(products->reducers);
    free(products->summations);
    free(products->tallies);
    free(products->blocks);
    free(products);
}

bl_tally *const *bl_products_tallies(const bl_products *products, int *count) {
    *count = products->n_tallies;
    return products->tallies;
}

static bl_status try_product(bl_reducer *reducer, double t, bl_error *error) {
    BL_TRY(bl_reducer_prepare(reducer, t, error));
    /* A slice has evaluated all of its formula by now. */
    const bool is_weight = reducer->cubature && reducer->shape.spec->kind == BL_INTEGRAL;
    return is_weight ? bl_cubature_try(reducer->cubature, error) : BL_OK;
}

bl_status bl_products_try(bl_products *products, double t, bl_error *error) {
    bl_status status = BL_OK;
    for (int p = 0; p < products->deck->n_products && status == BL_OK; p++)
        status = try_product(products->reducers[p], bl_formula_time(products->deck, t), error);
    return bl_agree(products->comm, status, error);
}

static bl_status run_summations(bl_products *products, bl_census_taker *census, bl_error *error) {
    int n_summations = 0;
    for (int p = 0; p < products->deck->n_products; p++) {
        bl_reducer *reducer = products->reducers[p];
        BL_TRY(bl_reducer_prepare(reducer, products->time, error));
        for (int k = 0; k < reducer->n_summations; k++)
            products->summations[n_summations++] = reducer->summations[k];
    }
    bl_summation_run(n_summations, products->summations, census);
    return BL_OK;
}

static bl_status add_product(const bl_shape *shape, const bl_piece *whole, int64_t stages,
                             bl_frame *frame, bl_error *error) {
    if (!frame->products) BL_TRY(BL_NEW(frame->products, shape->deck->n_products, error));
    bl_product *product = &frame->products[frame->n_products++];
    BL_TRY(bl_describe_product(shape, frame, product, error));
    return bl_add_cell_arrays(shape, whole, stages, &product->cell_data, error);
}

bl_status bl_products_reduce(bl_products *products, bl_frame *frame, bl_census_taker *census,
                             bl_error *error) {
    const int count = products->deck->n_products;
    if (count == 0) return BL_OK;
    products->has_time = true;
    products->time = bl_formula_time(products->deck, frame->time);
    /* After a failure a rank still takes its part in the gathers, so that one agreement serves. */
    bl_status status = run_summations(products, census, error);
    for (int p = 0; p < count; p++) {
        bl_reducer *reducer = products->reducers[p];
        bl_error unused;
        const bl_status finished = bl_reducer_finish(reducer, status == BL_OK ? error : &unused);
        if (status == BL_OK) status = finished;
        int64_t stages = 0;
        const bl_piece *whole = bl_reducer_gather(reducer, &stages);
        if (whole && status == BL_OK)
            status = add_product(&reducer->shape, whole, stages, frame, error);
    }
    BL_TRY(bl_agree(products->comm, status, error));
    for (int p = 0; p < count; p++) bl_reducer_reset(products->reducers[p]);
    return BL_OK;
}

bl_status bl_products_place(bl_products *products, int index, const double at[BL_MAX_AXES],
                            bl_error *error) {
    bl_reducer *old = products->reducers[index];
    bl_reducer *fresh = NULL;
    const bl_status status =
        bl_agree(products->comm, build_reducer(products, index, at, &fresh, error), error);
    if (status != BL_OK || !fresh) {
        bl_reducer_release(fresh);
        return status;
    }
    if (old->tally && memcmp(&old->shape.region, &fresh->shape.region, sizeof(bl_block)) == 0) {
        old->shape = fresh->shape;
        bl_reducer_release(fresh);
        return BL_OK;
    }
    products->reducers[index] = fresh;
    bl_reducer_release(old);
    list_tallies(products);
    return BL_OK;
}

bl_status bl_products_move(bl_products *products, const char *product, const char *axis,
                           double value, bl_error *error) {
    const bl_deck *deck = products->deck;
    const bl_grid *grid = products->domain->grid;
    int index = 0;
    while (index < deck->n_products && strcasecmp(deck->products[index].name, product) != 0)
        index++;
    if (index == deck->n_products)
        return BL_FAIL(error, BL_BAD_INPUT, "there is no product named '%s'", product);
    const unsigned fixed = deck->products[index].fixed;
    for (int a = 0; a < grid->dims; a++) {
        if (!(fixed >> a & 1U) || strcasecmp(grid->axis[a].name, axis) != 0) continue;
        double at[BL_MAX_AXES];
        memcpy(at, products->reducers[index]->shape.at, sizeof at);
        at[a] = value;
        return bl_products_place(products, index, at, error);
    }
    return BL_FAIL(error, BL_BAD_INPUT, "the product '%s' does not fix '%s'; it fixes %s", product,
                   axis, fixed ? bl_axis_names(grid, fixed, ", ").text : "no axis");
}
