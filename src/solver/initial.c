#include "solver/initial.h"

#include "geometry/geometry.h"
#include "matter/data.h"
#include "solver/samples.h"

#include <assert.h>
#include <math.h>

typedef struct {
    const bl_domain *domain;
    double scale;
    bl_data_range range;
} start;

static bl_status name_fault(void *context, const bl_index node[], double x[], double *value,
                            bl_error *error) {
    (void)node;
    const start *s = context;
    return bl_initial_value(s->domain->deck, s->domain->grid, x, value, error);
}

static bl_status sample_in_place(void *context, const bl_index node[], double x[], double *value,
                                 bl_error *error) {
    (void)node;
    start *s = context;
    const bl_grid *grid = s->domain->grid;
    if (!bl_range_admits(&s->range, value)) {
        const bl_data_place place = {"the state to start from", "f", grid,
                                     (1U << grid->dims) - 1,    x,   0};
        return bl_accept_data(&place, &s->domain->deck->scheme, value, error);
    }
    if (fabs(*value) > s->scale) s->scale = fabs(*value);
    return BL_OK;
}

static bl_samples all_nodes(const bl_state_layout *layout, unsigned varies) {
    const unsigned all = (1U << layout->domain->grid->dims) - 1;
    return bl_samples_of(layout, varies & all, all, 0);
}

static bl_status take_each(const bl_samples *nodes, bl_sampler *sampler, double *state,
                           double *scale, bl_error *error) {
    start s = {nodes->layout->domain, *scale, bl_range_of_f(&nodes->layout->domain->deck->scheme)};
    BL_TRY(bl_samples_take(nodes, sampler, &s, state, error));
    *scale = s.scale;
    return BL_OK;
}

bl_status bl_take_initial_data(const bl_state_layout *layout, double *state, double *scale,
                               bl_error *error) {
    const bl_deck *deck = layout->domain->deck;
    const bl_samples nodes = all_nodes(layout, bl_formula_uses(deck->initial));
    const bl_node_box box = bl_samples_box(layout);
    const bl_placing placing = bl_samples_placing(&nodes);
    const bl_datum datum = {deck->initial, nodes.varies, .range = bl_range_of_f(&deck->scheme)};
    bl_sampling *sampling = NULL;
    BL_TRY(bl_sampling_new(&box, 1, &datum, &placing, 0, &sampling, error));
    const bool taken = bl_sampling_take(sampling, 1, 0, &state, scale);
    bl_sampling_release(sampling);
    if (taken) {
        if (state) bl_samples_spread(&nodes, state);
        return BL_OK;
    }
    const bl_status status = take_each(&nodes, name_fault, NULL, scale, error);
    assert(status != BL_OK && "a point has the same value alone as among others");
    return status;
}

bl_status bl_accept_state(const bl_state_layout *layout, double *state, double *scale,
                          bl_error *error) {
    const bl_samples nodes = all_nodes(layout, ~0U);
    return take_each(&nodes, sample_in_place, state, scale, error);
}
