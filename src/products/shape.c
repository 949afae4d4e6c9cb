#include "products/shape.h"

#include "products/kind.h"

#include <float.h>
#include <math.h>
#include <stdio.h>
#include <string.h>

static const bl_kind *const kinds[] = {
    [BL_SLICE] = &bl_slice_kind,
    [BL_ANGULAR_MOMENTS] = &bl_angular_moments_kind,
    [BL_ENERGY_MOMENTS] = &bl_energy_moments_kind,
    [BL_INTEGRAL] = &bl_integral_kind,
    [BL_LIMITER_MAP] = &bl_limiter_kind,
    [BL_MATTER_MAP] = &bl_matter_kind,
    [BL_EXCHANGE] = &bl_exchange_kind,
    [BL_CLOSURES] = &bl_closures_kind,
    [BL_CROSSING] = &bl_crossing_kind,
};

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

/* Steering gives a species by its number, which is rounded. */
static bl_status fix_axis(bl_shape *shape, int a, bl_error *error) {
    const bl_axis *axis = &shape->domain->grid->axis[a];
    int *cell = &shape->region.first[a];
    shape->role[a] = shape->spec->sample_point ? BL_AT_POINT : BL_IN_CELL;
    if (axis->role != BL_SPECIES_AXIS) return find_cell(axis, shape->at[a], cell, error);
    if (find_cell(axis, shape->at[a], cell, error) != BL_OK)
        return BL_FAIL(error, BL_BAD_INPUT,
                       "there is no species %.15g; they are numbered from 0 to %d", shape->at[a],
                       axis->cells - 1);
    shape->at[a] = *cell;
    return BL_OK;
}

static bl_status assign_role(bl_shape *shape, int a, bl_error *error) {
    const bl_deck_product *spec = shape->spec;
    const bl_axis *axis = &shape->domain->grid->axis[a];
    const bool summed = shape->contents.summed >> a & 1U;
    const bool unused = shape->contents.unused >> a & 1U;
    if (spec->fixed >> a & 1U) {
        if (!summed && !unused) return fix_axis(shape, a, error);
        return BL_FAIL(error, BL_BAD_INPUT, "%s cannot be fixed: kind = %s %s it", axis->name,
                       spec->kind_name, summed ? "integrates over" : "does not depend on");
    }
    shape->role[a] = unused ? BL_UNUSED : summed ? BL_SUMMED : BL_SHOWN;
    shape->region.count[a] = unused ? 1 : axis->cells;
    if (shape->role[a] == BL_SHOWN && axis->role != BL_SPECIES_AXIS) {
        shape->parts[a] = spec->subdivide;
        shape->shown[shape->dims++] = a;
    }
    return BL_OK;
}

bl_status bl_shape_of(const bl_deck *deck, const bl_deck_product *spec, const bl_domain *domain,
                      const double at[BL_MAX_AXES], bl_shape *shape, bl_error *error) {
    *shape = (bl_shape){.deck = deck, .spec = spec, .domain = domain, .kind = kinds[spec->kind]};
    const unsigned species = bl_grid_axes(domain->grid, BL_SPECIES_AXIS);
    BL_TRY(shape->kind->define(shape, error));
    shape->contents.summed |= spec->over & species;
    shape->contents.summed &= (1U << domain->grid->dims) - 1;
    for (int a = 0; a < BL_MAX_AXES; a++) {
        shape->at[a] = at[a];
        shape->parts[a] = shape->region.count[a] = 1;
        if (a < domain->grid->dims) BL_TRY(assign_role(shape, a, error));
    }
    if (shape->dims > 3)
        return BL_FAIL(
            error, BL_BAD_INPUT, "%d axes remain, and a product has three at most; %s one of %s",
            shape->dims, spec->kind == BL_LIMITER_MAP ? "`keep` must leave out" : "fix",
            bl_axis_names(domain->grid, bl_shape_axes(shape, BL_SHOWN) & ~species, ", ").text);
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

bool bl_shape_has_each_species(const bl_shape *shape) {
    return bl_shape_axes(shape, BL_SHOWN) & bl_grid_axes(shape->domain->grid, BL_SPECIES_AXIS);
}

int bl_shape_copies(const bl_shape *shape) {
    return bl_shape_has_each_species(shape) ? shape->deck->n_species : 1;
}

double bl_shape_states(const bl_shape *shape) {
    if (!(bl_shape_axes(shape, BL_SUMMED) & bl_grid_axes(shape->domain->grid, BL_SPECIES_AXIS)))
        return 1;
    double states = 0;
    for (int s = 0; s < shape->deck->n_species; s++) states += shape->deck->species[s].multiplicity;
    return states;
}

bl_block bl_blocks_overlap(const bl_block *one, const bl_block *other) {
    bl_block both;
    for (int a = 0; a < BL_MAX_AXES; a++) {
        const int one_end = one->first[a] + one->count[a];
        const int other_end = other->first[a] + other->count[a];
        both.first[a] = one->first[a] > other->first[a] ? one->first[a] : other->first[a];
        both.count[a] = (one_end < other_end ? one_end : other_end) - both.first[a];
        if (both.count[a] <= 0) return (bl_block){{0}, {0}};
    }
    return both;
}

bl_block bl_shape_reads(const bl_shape *shape, const bl_block *block) {
    return bl_blocks_overlap(&shape->region, block);
}

bl_block bl_shape_makes(const bl_shape *shape, const bl_block *block) {
    bl_block box = bl_shape_reads(shape, block);
    if (bl_block_cells(&box) == 0) return box;
    for (int a = 0; a < BL_MAX_AXES; a++) {
        const bool shown = shape->role[a] == BL_SHOWN || shape->role[a] == BL_NODAL;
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
