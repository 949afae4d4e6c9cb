#include "products/shape.h"

#include <float.h>
#include <math.h>
#include <stdio.h>
#include <string.h>

bl_names_text bl_axis_names(const bl_grid *grid, unsigned axes, const char *separator) {
    bl_names_text names = {""};
    for (int a = 0; a < grid->dims; a++) {
        const size_t used = strlen(names.text);
        if (axes >> a & 1U)
            snprintf(names.text + used, sizeof names.text - used, "%s%s", used ? separator : "",
                     grid->axis[a].name);
    }
    return names;
}

unsigned bl_shape_axes(const bl_shape *shape, bl_role role) {
    unsigned axes = 0;
    for (int a = 0; a < shape->domain->grid->dims; a++)
        if (shape->role[a] == role) axes |= 1U << a;
    return axes;
}

/* An edge that the user would write as 1.2 may be stored as 1.2000000000000002. */
static double edge_round_off(const bl_axis *axis, int cell) {
    const double extent = fmax(fabs(axis->edges[0]), fabs(axis->edges[axis->cells]));
    return fmin(4 * DBL_EPSILON * extent, 1e-9 * (axis->edges[cell + 1] - axis->edges[cell]));
}

/* The upper cell on an edge, and the last at the maximum. */
static bl_status find_cell(const bl_axis *axis, double x, int *cell, bl_error *error) {
    const int last = axis->cells - 1;
    if (!(x >= axis->edges[0] - edge_round_off(axis, 0) &&
          x <= axis->edges[last + 1] + edge_round_off(axis, last)))
        return BL_FAIL(error, BL_BAD_INPUT,
                       "%s = %.15g is outside the grid, where %s runs from %.15g to %.15g",
                       axis->name, x, axis->name, axis->edges[0], axis->edges[last + 1]);
    *cell = last;
    while (*cell > 0 && x < axis->edges[*cell] - edge_round_off(axis, *cell)) --*cell;
    return BL_OK;
}

static unsigned summed_axes(const bl_shape *shape) {
    const bl_deck_product *spec = shape->spec;
    if (shape->moments) return shape->moments->over;
    if (spec->kind == BL_INTEGRAL) return spec->over;
    return spec->kind == BL_LIMITER_MAP ? ~(spec->keep | spec->fixed) : 0;
}

static bl_status assign_role(bl_shape *shape, int a, bl_error *error) {
    const bl_deck_product *spec = shape->spec;
    const bl_axis *axis = &shape->domain->grid->axis[a];
    const bool summed = summed_axes(shape) >> a & 1U;
    if (spec->fixed >> a & 1U) {
        if (summed)
            return BL_FAIL(error, BL_BAD_INPUT, "%s cannot be fixed: kind = %s integrates over it",
                           axis->name, spec->kind_name);
        shape->role[a] = spec->sample_point ? BL_AT_POINT : BL_IN_CELL;
        return find_cell(axis, shape->at[a], &shape->region.first[a], error);
    }
    shape->role[a] = summed ? BL_SUMMED : BL_SHOWN;
    shape->region.count[a] = axis->cells;
    if (!summed) {
        shape->parts[a] = spec->subdivide;
        shape->shown[shape->dims++] = a;
    }
    return BL_OK;
}

bl_status bl_shape_of(const bl_deck *deck, const bl_deck_product *spec, const bl_domain *domain,
                      const double at[BL_MAX_AXES], bl_shape *shape, bl_error *error) {
    *shape = (bl_shape){.deck = deck, .spec = spec, .domain = domain};
    if (spec->kind == BL_ANGULAR_MOMENTS) shape->moments = domain->geometry->angular_moments;
    if (spec->kind == BL_ENERGY_MOMENTS) shape->moments = domain->geometry->energy_moments;
    for (int a = 0; a < BL_MAX_AXES; a++) {
        shape->at[a] = at[a];
        shape->parts[a] = shape->region.count[a] = 1;
        if (a < domain->grid->dims) BL_TRY(assign_role(shape, a, error));
    }
    if (shape->dims > 3)
        return BL_FAIL(error, BL_BAD_INPUT,
                       "%d axes remain, and a product has three at most; %s one of %s", shape->dims,
                       spec->kind == BL_LIMITER_MAP ? "`keep` must leave out" : "fix",
                       bl_axis_names(domain->grid, bl_shape_axes(shape, BL_SHOWN), ", ").text);
    if (spec->kind == BL_LIMITER_MAP && (spec->subdivide > 1 || spec->sample_point))
        return BL_FAIL(error, BL_BAD_INPUT, "a limiter map counts whole cells, so it takes no %s",
                       spec->sample_point ? "sample = point" : "subdivide");
    if (spec->curve && shape->dims == 0)
        return BL_FAIL(error, BL_BAD_INPUT, "a curve needs an axis to run along, and none remains");
    const unsigned strays = spec->curve
                                ? bl_formula_uses(spec->curve) & ~(BL_USES_TIME | spec->fixed) &
                                      ~(1U << shape->shown[0])
                                : 0;
    if (strays)
        return BL_FAIL(error, BL_BAD_INPUT, "the curve runs along %s, so it cannot use %s",
                       domain->grid->axis[shape->shown[0]].name,
                       bl_axis_names(domain->grid, strays, ", ").text);
    return BL_OK;
}

double bl_shape_cells(const bl_shape *shape) {
    double cells = 1;
    for (int k = 0; k < shape->dims; k++)
        cells *= (double)shape->region.count[shape->shown[k]] * shape->parts[shape->shown[k]];
    return cells;
}

bl_block bl_shape_reads(const bl_shape *shape, const bl_block *block) {
    const bl_block *region = &shape->region;
    bl_block both;
    for (int a = 0; a < BL_MAX_AXES; a++) {
        const int region_end = region->first[a] + region->count[a];
        const int block_end = block->first[a] + block->count[a];
        both.first[a] = region->first[a] > block->first[a] ? region->first[a] : block->first[a];
        both.count[a] = (region_end < block_end ? region_end : block_end) - both.first[a];
        if (both.count[a] <= 0) return (bl_block){{0}, {0}};
    }
    return both;
}

bl_block bl_shape_makes(const bl_shape *shape, const bl_block *block) {
    bl_block box = bl_shape_reads(shape, block);
    if (bl_block_cells(&box) == 0) return box;
    for (int a = 0; a < BL_MAX_AXES; a++) {
        const bool shown = shape->role[a] == BL_SHOWN;
        box.first[a] = shown ? box.first[a] * shape->parts[a] : 0;
        box.count[a] = shown ? box.count[a] * shape->parts[a] : 1;
    }
    return box;
}

double bl_shape_edge(const bl_shape *shape, int axis, bl_index part) {
    const int parts = shape->parts[axis];
    const double *edge = &shape->domain->grid->axis[axis].edges[part / parts];
    return part % parts ? edge[0] + (edge[1] - edge[0]) * (double)(part % parts) / parts : edge[0];
}
