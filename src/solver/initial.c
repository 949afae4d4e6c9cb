#include "solver/initial.h"

#include "geometry/geometry.h"
#include "matter/data.h"
#include "solver/samples.h"

#include <math.h>

typedef struct {
    const bl_domain *domain;
    double scale;
} start;

static bl_status sample_formula(void *context, const bl_index node[], double x[], double *value,
                                bl_error *error) {
    (void)node;
    start *s = context;
    BL_TRY(bl_initial_value(s->domain->deck, s->domain->grid, x, value, error));
    if (fabs(*value) > s->scale) s->scale = fabs(*value);
    return BL_OK;
}

static bl_status sample_in_place(void *context, const bl_index node[], double x[], double *value,
                                 bl_error *error) {
    (void)node;
    start *s = context;
    const bl_grid *grid = s->domain->grid;
    const bl_data_place place = {"the state to start from", "f", grid,
                                 (1U << grid->dims) - 1,    x,   0};
    BL_TRY(bl_accept_data(&place, &s->domain->deck->scheme, value, error));
    if (fabs(*value) > s->scale) s->scale = fabs(*value);
    return BL_OK;
}

static bl_status take(const bl_state_layout *layout, unsigned varies, bl_sampler *sampler,
                      double *state, double *scale, bl_error *error) {
    const unsigned all = (1U << layout->domain->grid->dims) - 1;
    const bl_samples nodes = bl_samples_of(layout, varies & all, all, 0);
    start s = {layout->domain, *scale};
    BL_TRY(bl_samples_take(&nodes, sampler, &s, state, error));
    *scale = s.scale;
    return BL_OK;
}

bl_status bl_take_initial_data(const bl_state_layout *layout, double *state, double *scale,
                               bl_error *error) {
    return take(layout, bl_formula_uses(layout->domain->deck->initial), sample_formula, state,
                scale, error);
}

bl_status bl_accept_state(const bl_state_layout *layout, double *state, double *scale,
                          bl_error *error) {
    return take(layout, ~0U, sample_in_place, state, scale, error);
}
