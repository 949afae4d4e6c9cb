#include "run/rehearsal.h"

#include "base/log.h"
#include "base/memory.h"
#include "io/checkpoint.h"
#include "products/norms.h"
#include "run/budget.h"
#include "steady/steady.h"

#include <stdlib.h>

/* A few seconds' work. */
static const double most_evaluations = 3e7;

/* How often a formula is evaluated on the nodes of the axes in `axes`. */
static double evaluations(const bl_grid *grid, const bl_formula *formula, unsigned axes) {
    if (!formula) return 0;
    double count = 1;
    for (int a = 0; a < grid->dims; a++)
        if ((bl_formula_uses(formula) & axes) >> a & 1U)
            count *= (double)grid->axis[a].cells * grid->axis[a].n;
    return count;
}

static double data_evaluations(const bl_deck *deck, const bl_grid *grid) {
    const bl_deck_matter *matter = &deck->matter;
    const bl_formula *const everywhere[] = {deck->initial, matter->absorption, matter->equilibrium,
                                            matter->scattering, matter->source};
    double count = 0;
    for (size_t k = 0; k < sizeof everywhere / sizeof(bl_formula *); k++)
        count += evaluations(grid, everywhere[k], ~0U);
    for (int face = 0; face < 2 * grid->dims; face++)
        count += evaluations(grid, deck->axis[face / 2].inflow[face % 2], ~(1U << face / 2));
    return count;
}

static bl_field whole_field(const bl_grid *grid) {
    bl_field field = {grid, MPI_COMM_SELF, .block.count = BL_ONE_FOR_EACH_AXIS};
    for (int a = 0; a < grid->dims; a++) field.block.count[a] = grid->axis[a].cells;
    return field;
}

static bl_status read_start(const bl_deck *deck, bl_field *field, bl_error *error) {
    const bl_grid *grid = field->grid;
    bl_index cell_stride[BL_MAX_AXES] = {0};
    bl_index node_stride[BL_MAX_AXES] = {0};
    bl_index size = 1;
    for (int a = grid->dims - 1; a >= 0; size *= grid->axis[a--].n) node_stride[a] = size;
    for (int a = grid->dims - 1; a >= 0; size *= grid->axis[a--].cells) cell_stride[a] = size;
    BL_TRY(bl_field_set_strides(field, cell_stride, node_stride, error));
    BL_TRY(BL_NEW(field->values, size, error));
    BL_TRY(bl_checkpoint_start(deck, field, error));
    if (deck->steady) return BL_OK; /* a first guess may be anything */
    const bl_census census = bl_field_census(field);
    const bl_scheme *scheme = &deck->scheme;
    if (!scheme->limiter || (census.min >= scheme->f_min && census.max <= scheme->f_max))
        return BL_OK;
    return BL_FAIL(error, BL_BAD_INPUT,
                   "%s: the stored f runs from %.15g to %.15g, outside the bounds: scheme.f_min is "
                   "%g and scheme.f_max is %g",
                   bl_deck_origin(deck, "problem", "start"), census.min, census.max, scheme->f_min,
                   scheme->f_max);
}

/* A stored state is the one thing that has to be held whole to be checked. */
static bl_status try_start(const bl_domain *domain, bool state_fits, bl_error *error) {
    BL_TRY(bl_checkpoint_check_start(domain->deck, domain->grid, error));
    if (!state_fits) {
        bl_warn("the values in problem.start are left unchecked, since they would not fit here");
        return BL_OK;
    }
    bl_field field = whole_field(domain->grid);
    const bl_status status = read_start(domain->deck, &field, error);
    bl_field_release_offsets(&field);
    free(field.values);
    return status;
}

/* A product's failures come from its formulas, whatever f is. So with strides of 0, one value
 * stands for the whole state. */
static bl_status try_products(const bl_domain *domain, bl_error *error) {
    const bl_index strides[BL_MAX_AXES] = {0};
    double zero = 0;
    bl_field field = whole_field(domain->grid);
    field.values = &zero;
    bl_products *products = NULL;
    bl_status status = bl_field_set_strides(&field, strides, strides, error);
    if (status == BL_OK) status = bl_products_new(domain->deck, domain, &field, &products, error);
    if (status == BL_OK) status = bl_products_try(products, 0, error);
    bl_products_release(products);
    bl_field_release_offsets(&field);
    return status;
}

static bl_status try_output(const bl_domain *domain, const bl_forecast *forecast, bool state_fits,
                            bl_error *error) {
    const bl_deck *deck = domain->deck;
    const double bytes = forecast->products.memory_bytes;
    double count = 0;
    for (int p = 0; p < deck->n_products; p++)
        count += evaluations(domain->grid, deck->products[p].weight, ~deck->products[p].fixed);
    bl_error cause;
    if (bl_budget_allows(bytes, bytes, 1, "", &cause) == BL_OK &&
        (state_fits || count <= most_evaluations))
        BL_TRY(try_products(domain, error));
    else
        bl_warn("the products of so large a grid are left unchecked; check them with fewer cells");
    /* The error norms come at the run's end, where a failure costs most. */
    if (!deck->exact) return BL_OK;
    return bl_error_norms_try(domain, deck->exact, deck->steady ? BL_STEADY_TIME : deck->t_end,
                              error);
}

/* Only the solver can tell whether a problem has one steady state. */
static bl_status try_steady_solver(const bl_domain *domain, bl_error *error) {
    bl_steady_plan plan;
    bl_error cause;
    if (bl_steady_make_plan(domain, 1, &plan, &cause) != BL_OK ||
        bl_budget_allows(plan.rank_bytes, plan.rank_bytes, 1, "", &cause) != BL_OK) {
        bl_warn("on so large a grid, it is left unchecked whether there is a steady state");
        return BL_OK;
    }
    bl_steady *steady = NULL;
    BL_TRY(bl_steady_new(domain, MPI_COMM_SELF, &steady, error));
    bl_steady_release(steady);
    return BL_OK;
}

bl_status bl_rehearse(const bl_domain *domain, const bl_forecast *forecast, bl_error *error) {
    const bl_deck *deck = domain->deck;
    bl_error cause;
    /* No need is too much, so this fails only on a limit that cannot be read. */
    BL_TRY(bl_budget_allows(0, 0, 1, "the run", error));
    /* The run may be meant for a larger machine, so what this one lacks is only a warning. */
    const double rank_bytes = forecast->plan.rank_bytes + forecast->products.memory_bytes;
    if (bl_budget_allows(rank_bytes, rank_bytes, 1, "the run", &cause) != BL_OK)
        bl_warn("%s", cause.message);
    const double state_bytes = forecast->plan.state_bytes;
    const bool state_fits = bl_budget_allows(state_bytes, state_bytes, 1, "", &cause) == BL_OK;

    if (state_fits || data_evaluations(deck, domain->grid) <= most_evaluations)
        BL_TRY(bl_solver_check_data(deck, domain, error));
    else
        bl_warn("the data of so large a grid are left unchecked; check them with fewer cells");
    if (deck->steady) BL_TRY(try_steady_solver(domain, error));
    if (deck->start) BL_TRY(try_start(domain, state_fits, error));
    return try_output(domain, forecast, state_fits, error) == BL_OK ? BL_OK : BL_BAD_INPUT;
}
