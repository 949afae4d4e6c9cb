/* A product's grid and field data: all that a pipeline needs to draw it without the deck. */
#include "products/arrays.h"

#include "base/memory.h"
#include "products/products.h"
#include "products/units.h"

#include <assert.h>
#include <math.h>
#include <stdio.h>
#include <string.h>

enum { CURVE_POINTS = 513 };

double bl_formula_time(const bl_deck *deck, double frame_time) {
    return deck->steady ? BL_STEADY_TIME : frame_time;
}

typedef struct {
    char text[BL_MAX_SPECIES * BL_NAME_SIZE];
} word_list;

static void append(word_list *list, const char *word) {
    const size_t used = strlen(list->text);
    const size_t room = sizeof list->text - used;
    const int length = snprintf(list->text + used, room, "%s%s", used ? "," : "", word);
    assert(length >= 0 && (size_t)length < room);
}

/* Adds nothing if there is no text. */
static bl_status add_text(bl_arrays *fields, const char *name, const char *text, bl_error *error) {
    return text && *text ? bl_arrays_add_text(fields, name, text, error) : BL_OK;
}

static bl_status add_number(bl_arrays *fields, const char *name, double value, bl_error *error) {
    return bl_arrays_add(fields, name, 1, 1, &value, error);
}

static bl_status add_edges(const bl_shape *shape, bl_product *product, bl_error *error) {
    product->dims = shape->dims;
    for (int k = 0; k < 3; k++) product->cells[k] = 1;
    for (int k = 0; k < shape->dims; k++) {
        const int a = shape->shown[k];
        product->cells[k] = shape->region.count[a] * shape->parts[a];
        BL_TRY(BL_NEW(product->edges[k], product->cells[k] + 1, error));
        for (int i = 0; i <= product->cells[k]; i++)
            product->edges[k][i] = bl_shape_edge(shape, a, i);
    }
    return BL_OK;
}

static bl_status add_axes(const bl_shape *shape, bl_arrays *fields, bl_error *error) {
    const bl_grid *grid = shape->domain->grid;
    const struct {
        const char *name;
        unsigned axes;
    } lists[] = {
        {"axis_names", bl_shape_axes(shape, BL_SHOWN) & ~bl_grid_axes(grid, BL_SPECIES_AXIS)},
        {"fixed_names", shape->spec->fixed},
        {"over_names", shape->contents.summed}};
    for (size_t k = 0; k < sizeof lists / sizeof *lists; k++)
        BL_TRY(bl_arrays_add_text(fields, lists[k].name,
                                  bl_axis_names(grid, lists[k].axes, ",").text, error));
    for (int a = 0; a < grid->dims; a++) {
        if (!(shape->spec->fixed >> a & 1U)) continue;
        char name[BL_NAME_SIZE];
        snprintf(name, sizeof name, "fixed_%s", grid->axis[a].name);
        BL_TRY(add_number(fields, name, shape->at[a], error));
        const double range[] = {grid->axis[a].edges[0], grid->axis[a].edges[grid->axis[a].cells]};
        snprintf(name, sizeof name, "fixed_%s_range", grid->axis[a].name);
        BL_TRY(bl_arrays_add(fields, name, 1, 2, range, error));
        snprintf(name, sizeof name, "fixed_%s_cell", grid->axis[a].name);
        BL_TRY(
            bl_arrays_add(fields, name, 1, 2, &grid->axis[a].edges[shape->region.first[a]], error));
    }
    return bl_arrays_add_text(fields, "sample", shape->spec->sample_point ? "point" : "cell",
                              error);
}

static bool is_geometric(const bl_axis *axis) {
    const double *edges = axis->edges;
    if (axis->cells < 2 || edges[0] <= 0) return false;
    const double step = log(edges[axis->cells] / edges[0]) / axis->cells;
    for (int i = 0; i < axis->cells; i++)
        if (fabs(log(edges[i + 1] / edges[i]) - step) > 1e-4 * step) return false;
    return true;
}

static bl_status add_roles(const bl_shape *shape, bl_arrays *fields, bl_error *error) {
    static const char *const names[] = {[BL_SPACE_AXIS] = "space",
                                        [BL_ANGLE_AXIS] = "angle",
                                        [BL_ENERGY_AXIS] = "energy",
                                        [BL_SPECIES_AXIS] = "species"};
    word_list roles = {""};
    word_list logarithmic = {""};
    for (int k = 0; k < shape->dims; k++) {
        const bl_axis *axis = &shape->domain->grid->axis[shape->shown[k]];
        append(&roles, names[axis->role]);
        if (is_geometric(axis)) append(&logarithmic, axis->name);
    }
    BL_TRY(add_text(fields, "axis_roles", roles.text, error));
    return add_text(fields, "log_axes", logarithmic.text, error);
}

static bl_status add_species(const bl_shape *shape, bl_arrays *fields, bl_error *error) {
    const int axis = bl_grid_find(shape->domain->grid, BL_SPECIES_AXIS);
    if (axis < 0) return BL_OK;
    const bl_deck_species *species = shape->deck->species;
    const int count = shape->deck->n_species;
    word_list names = {""};
    double multiplicity[BL_MAX_SPECIES];
    double leptons[BL_MAX_SPECIES];
    for (int s = 0; s < count; s++) {
        append(&names, species[s].name);
        multiplicity[s] = species[s].multiplicity;
        leptons[s] = species[s].lepton_number;
    }
    BL_TRY(add_text(fields, "species_names", names.text, error));
    BL_TRY(bl_arrays_add(fields, "species_multiplicity", 1, count, multiplicity, error));
    BL_TRY(bl_arrays_add(fields, "species_lepton_number", 1, count, leptons, error));
    if (bl_shape_has_each_species(shape))
        return add_text(fields, "array_species", names.text, error);
    if (shape->spec->fixed >> axis & 1U)
        return add_text(fields, "fixed_species_name", species[shape->region.first[axis]].name,
                        error);
    word_list between = {""};
    for (int k = 0; k < 2 && shape->spec->kind == BL_CROSSING; k++)
        append(&between, species[shape->spec->between[k]].name);
    return add_text(fields, "between", between.text, error);
}

static bl_status add_unit(bl_arrays *fields, const char *of, const char *unit, bl_error *error) {
    char name[3 * BL_NAME_SIZE];
    snprintf(name, sizeof name, "unit_%s", of);
    return add_text(fields, name, unit, error);
}

static bl_status add_units(const bl_shape *shape, bl_arrays *fields, bl_error *error) {
    const bl_deck *deck = shape->deck;
    const bl_grid *grid = shape->domain->grid;
    if (!deck->steady) BL_TRY(add_unit(fields, "time", deck->units.time, error));
    for (int a = 0; a < grid->dims; a++)
        BL_TRY(add_unit(fields, grid->axis[a].name, bl_axis_unit(deck, a), error));
    for (int species = 0; species < bl_shape_copies(shape); species++)
        for (int k = 0; k < shape->contents.n_arrays; k++) {
            const bl_array_spec *array = &shape->contents.arrays[k];
            BL_TRY(add_unit(fields, bl_name_array(shape, array, species).text, array->unit.text,
                            error));
        }
    return BL_OK;
}

/* NULL where there is neither a choice nor a difference. */
static const char *observer(const bl_shape *shape) {
    if (shape->spec->kind == BL_ENERGY_MOMENTS)
        return shape->spec->comoving ? "comoving" : "static";
    return shape->domain->grid->velocity ? "comoving" : NULL;
}

static bl_status add_deck_settings(const bl_shape *shape, bl_arrays *fields, bl_error *error) {
    const bl_deck *deck = shape->deck;
    BL_TRY(add_text(fields, "observer", observer(shape), error));
    if (deck->steady) BL_TRY(add_number(fields, "steady", 1, error));
    const double states = bl_shape_states(shape);
    const double bounds[] = {states * deck->scheme.f_min, states * deck->scheme.f_max};
    if (isfinite(bounds[0]) && isfinite(bounds[1]))
        BL_TRY(bl_arrays_add(fields, "f_bounds", 1, 2, bounds, error));
    if (!deck->steady && deck->t_end > 0 && isfinite(deck->t_end))
        BL_TRY(add_number(fields, "t_end", deck->t_end, error));
    for (int k = 0; k < shape->spec->n_views; k++) {
        const bl_view_setting *view = &shape->spec->views[k];
        BL_TRY(view->text ? bl_arrays_add_text(fields, view->key, view->text, error)
                          : add_number(fields, view->key, view->number, error));
    }
    return BL_OK;
}

/* The points are spread evenly over the cells, so they follow a stretched grid. */
static bl_status add_curve(const bl_shape *shape, double t, bl_product *product, bl_error *error) {
    double place[BL_MAX_AXES];
    memcpy(place, shape->at, sizeof place);
    double x[CURVE_POINTS];
    double y[CURVE_POINTS];
    int count = 0;
    for (int p = 0; p < CURVE_POINTS; p++) {
        const double along = (double)product->cells[0] * p / (CURVE_POINTS - 1);
        const double *edge = &product->edges[0][(int)along];
        const double rest = along - floor(along);
        x[count] = place[shape->shown[0]] = edge[0] + (rest > 0 ? rest * (edge[1] - edge[0]) : 0);
        y[count] = bl_formula_eval(shape->spec->curve, place, t);
        if (isfinite(y[count])) count++;
    }
    if (!bl_arrays_find(&product->field_data, "curve_label"))
        BL_TRY(bl_arrays_add_text(&product->field_data, "curve_label", "reference", error));
    if (count == 0) return BL_OK;
    BL_TRY(bl_arrays_add(&product->field_data, "curve_x", 1, count, x, error));
    return bl_arrays_add(&product->field_data, "curve_y", 1, count, y, error);
}

bl_status bl_describe_product(const bl_shape *shape, const bl_frame *frame, bl_product *product,
                              bl_error *error) {
    bl_arrays *fields = &product->field_data;
    memcpy(product->name, shape->spec->name, sizeof product->name);
    BL_TRY(add_edges(shape, product, error));
    BL_TRY(add_number(fields, "TimeValue", frame->time, error));
    BL_TRY(add_number(fields, "step", (double)frame->step, error));
    BL_TRY(add_number(fields, "frame", frame->index, error));
    BL_TRY(bl_arrays_add_text(fields, "kind", shape->spec->kind_name, error));
    BL_TRY(bl_arrays_add_text(fields, "geometry", shape->deck->space->name, error));
    BL_TRY(add_axes(shape, fields, error));
    BL_TRY(add_deck_settings(shape, fields, error));
    BL_TRY(add_roles(shape, fields, error));
    BL_TRY(add_species(shape, fields, error));
    BL_TRY(add_units(shape, fields, error));
    if (!shape->spec->curve) return BL_OK;
    return add_curve(shape, bl_formula_time(shape->deck, frame->time), product, error);
}
