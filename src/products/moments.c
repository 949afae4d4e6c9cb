#include "products/moments.h"

#include <assert.h>
#include <math.h>
#include <stdio.h>

bl_term bl_angular_mean(const bl_shape *shape, int sum) {
    return (bl_term){.sum = sum, .scale = 1 / bl_moments_of(shape)->whole_sky};
}

bl_term bl_times_component(const bl_shape *shape, bl_term term, int component) {
    const bl_component *along = &bl_moments_of(shape)->component[component];
    for (int a = 0; a < BL_MAX_AXES; a++) {
        bl_multiplier *g = &term.g[a];
        assert(!g->factor[1] && !g->table[1]);
        g->factor[g->factor[0] != NULL] = along->factor[a];
        g->table[g->table[0] != NULL] = along->table[a];
    }
    return term;
}

bl_term bl_over_energy(const bl_shape *shape, bl_term term, int power) {
    const int energy = bl_grid_find(shape->domain->grid, BL_ENERGY_AXIS);
    if (energy >= 0) term.g[energy].power = power;
    term.scale *= energy >= 0 ? 2 : pow(shape->deck->mean_energy, power - 2);
    return term;
}

int bl_angular_sums(const bl_shape *shape) {
    const int components = bl_moments_of(shape)->components;
    return (components + 1) * (components + 2) / 2;
}

bl_status bl_start_angular_moments(bl_reducer *reducer, bl_error *error) {
    if (reducer->piece.cells == 0) return BL_OK;
    const bl_shape *shape = &reducer->shape;
    const int components = bl_moments_of(shape)->components;
    bl_term terms[BL_MAX_SUMS] = {bl_angular_mean(shape, BL_SUM_J)};
    int count = BL_SUM_H;
    for (int a = 0; a < components; a++) terms[count++] = bl_times_component(shape, terms[0], a);
    for (int a = 0; a < components; a++)
        for (int b = a; b < components; b++)
            terms[count++] = bl_times_component(shape, terms[BL_SUM_H + a], b);
    for (int t = 0; t < count; t++) terms[t].sum = t;
    return bl_reducer_add_summation(reducer, shape, reducer->field, count, terms, error);
}

double bl_flux_factor(const bl_ingredients *in) {
    double flux = in->sum[BL_SUM_H];
    for (int k = BL_SUM_H + 1; k < in->count; k++) flux = hypot(flux, in->sum[k]);
    return bl_ratio(flux, in->sum[BL_SUM_J]);
}

void bl_add_vector(bl_shape *shape, const char *name, bl_unit unit, int first) {
    const bl_moments *moments = bl_moments_of(shape);
    bl_contents_add(&shape->contents, name, unit, NULL, first, moments->components);
    for (int a = 0; a < moments->components && moments->components > 1; a++) {
        char part[BL_NAME_SIZE];
        snprintf(part, sizeof part, "%s_%s", name, moments->component[a].name);
        bl_contents_add(&shape->contents, part, unit, NULL, first + a, 1);
    }
}
