/* A product's grid and field data: all that a pipeline needs to draw it without the deck. */
#include "products/arrays.h"

#include "base/memory.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

enum { CURVE_POINTS = 513 };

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
    } lists[] = {{"axis_names", bl_shape_axes(shape, BL_SHOWN)},
                 {"fixed_names", shape->spec->fixed},
                 {"over_names", bl_shape_axes(shape, BL_SUMMED)}};
    for (size_t k = 0; k < sizeof lists / sizeof *lists; k++)
        BL_TRY(bl_arrays_add_text(fields, lists[k].name,
                                  bl_axis_names(grid, lists[k].axes, ",").text, error));
    for (int a = 0; a < grid->dims; a++) {
        if (!(shape->spec->fixed >> a & 1U)) continue;
        char name[BL_NAME_SIZE];
        snprintf(name, sizeof name, "fixed_%s", grid->axis[a].name);
        BL_TRY(add_number(fields, name, shape->at[a], error));
        snprintf(name, sizeof name, "fixed_%s_cell", grid->axis[a].name);
        BL_TRY(
            bl_arrays_add(fields, name, 1, 2, &grid->axis[a].edges[shape->region.first[a]], error));
    }
    return bl_arrays_add_text(fields, "sample", shape->spec->sample_point ? "point" : "cell",
                              error);
}

static bl_status add_deck_settings(const bl_shape *shape, bl_arrays *fields, bl_error *error) {
    const bl_deck *deck = shape->deck;
    const double bounds[] = {deck->scheme.f_min, deck->scheme.f_max};
    if (isfinite(bounds[0]) && isfinite(bounds[1]))
        BL_TRY(bl_arrays_add(fields, "f_bounds", 1, 2, bounds, error));
    if (deck->t_end > 0 && isfinite(deck->t_end))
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
    return shape->spec->curve ? add_curve(shape, frame->time, product, error) : BL_OK;
}
