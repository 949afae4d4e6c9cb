#include "matter/matter.h"

#include "base/memory.h"

#include <float.h>
#include <math.h>
#include <stdlib.h>

static const char *const keys[BL_COEFFICIENTS] = {"absorption", "equilibrium", "scattering",
                                                  "source"};
static const char *const descriptions[BL_COEFFICIENTS] = {
    "the absorption opacity", "the equilibrium value", "the scattering opacity", "the source"};

/* A coefficient is its array if it has one, or else its formula, or else 0. */
struct bl_matter {
    const bl_deck *deck;
    const bl_grid *grid;
    const bl_formula *formula[BL_COEFFICIENTS];
    double *array[BL_COEFFICIENTS];
    int64_t revision[BL_COEFFICIENTS];
    bool has[BL_COEFFICIENTS];
    bool equilibrium_is_safe; /* it is a constant within the bounds */
};

/* NaN unless the formula is a constant, or is left out. */
static double constant_value(const bl_formula *formula) {
    if (!formula) return 0;
    return bl_formula_uses(formula) ? NAN : bl_formula_eval(formula, (double[BL_MAX_AXES]){0}, 0);
}

/* The first angle of which the grid has only a part, or -1. */
static int partial_angle(const bl_deck *deck, const bl_grid *grid) {
    for (int a = 0; a < grid->dims; a++) {
        const bl_axis *axis = &grid->axis[a];
        const bl_space_axis *range = &deck->space->axis[a];
        if (axis->role == BL_ANGLE_AXIS &&
            (axis->edges[0] != range->lowest || axis->edges[axis->cells] != range->highest))
            return a;
    }
    return -1;
}

static bool bounded_above(const bl_scheme *scheme) {
    return scheme->limiter && isfinite(scheme->f_max);
}

static bl_status check_keys(const bl_matter *matter, bl_error *error) {
    const int angle = partial_angle(matter->deck, matter->grid);
    if (matter->has[BL_SCATTERING] && angle >= 0) {
        const bl_axis *axis = &matter->grid->axis[angle];
        return BL_FAIL(error, BL_BAD_INPUT,
                       "%s: scattering needs every direction, but the grid's %s runs only from %g "
                       "to %g; leave out %s.min and %s.max",
                       bl_formula_origin(matter->formula[BL_SCATTERING]), axis->name,
                       axis->edges[0], axis->edges[axis->cells], axis->name, axis->name);
    }
    if (matter->has[BL_SOURCE] && bounded_above(&matter->deck->scheme))
        return BL_FAIL(error, BL_BAD_INPUT,
                       "%s: a source can raise f above any bound, so it needs scheme.f_max = none",
                       bl_formula_origin(matter->formula[BL_SOURCE]));
    return BL_OK;
}

bl_status bl_matter_new(const bl_deck *deck, const bl_grid *grid, bl_matter **matter,
                        bl_error *error) {
    const bl_deck_matter *given = &deck->matter;
    bl_matter m = {
        deck, grid,
        .formula = {given->absorption, given->equilibrium, given->scattering, given->source}};
    bool any = given->from_host;
    for (int k = 0; k < BL_COEFFICIENTS; k++) {
        m.has[k] = constant_value(m.formula[k]) != 0;
        any |= m.formula[k] != NULL;
    }
    *matter = NULL;
    if (!any) return BL_OK;
    BL_TRY(check_keys(&m, error));
    const bl_data_range range = bl_range_of_f(&deck->scheme);
    double equilibrium = constant_value(given->equilibrium);
    m.equilibrium_is_safe = bl_range_admits(&range, &equilibrium);
    if (given->from_host) {
        m.has[BL_ABSORPTION] = m.has[BL_EQUILIBRIUM] = true;
        m.has[BL_SCATTERING] = partial_angle(deck, grid) < 0;
        m.has[BL_SOURCE] = !bounded_above(&deck->scheme);
    }
    BL_TRY(BL_NEW(*matter, 1, error));
    **matter = m;
    return BL_OK;
}

void bl_matter_release(bl_matter *matter) {
    if (!matter) return;
    for (int k = 0; k < BL_COEFFICIENTS; k++) free(matter->array[k]);
    free(matter);
}

bool bl_matter_has(const bl_matter *matter, bl_coefficient which) {
    return matter && matter->has[which];
}

bool bl_matter_collides(const bl_matter *matter) {
    return bl_matter_has(matter, BL_ABSORPTION) || bl_matter_has(matter, BL_SCATTERING) ||
           bl_matter_has(matter, BL_SOURCE);
}

static unsigned axes_of_points(const bl_grid *grid) {
    return ((1U << grid->dims) - 1) & ~bl_grid_axes(grid, BL_ANGLE_AXIS);
}

static unsigned formula_uses(const bl_matter *matter, bl_coefficient which) {
    return matter->formula[which] ? bl_formula_uses(matter->formula[which]) : 0;
}

unsigned bl_matter_uses(const bl_matter *matter, bl_coefficient which) {
    if (!matter) return 0;
    const unsigned uses = formula_uses(matter, which) |
                          (matter->deck->matter.from_host ? axes_of_points(matter->grid) : 0);
    /* Where nothing absorbs, the equilibrium need not be valid. */
    const bool excusable = which == BL_EQUILIBRIUM && !matter->equilibrium_is_safe;
    return excusable ? uses | formula_uses(matter, BL_ABSORPTION) : uses;
}

bl_index bl_matter_points(const bl_grid *grid) {
    bl_index points = 1;
    for (int a = 0; a < grid->dims; a++)
        if (grid->axis[a].role != BL_ANGLE_AXIS)
            points *= (bl_index)grid->axis[a].cells * grid->axis[a].n;
    return points;
}

bl_index bl_matter_point(const bl_grid *grid, const bl_index node[]) {
    bl_index point = 0;
    for (int a = 0; a < grid->dims; a++)
        if (grid->axis[a].role != BL_ANGLE_AXIS)
            point = point * grid->axis[a].cells * grid->axis[a].n + node[a];
    return point;
}

static bl_data_range range_of(const bl_scheme *scheme, bl_coefficient which) {
    if (which == BL_EQUILIBRIUM) return bl_range_of_f(scheme);
    const bool any_sign = which == BL_SOURCE && (!scheme->limiter || !isfinite(scheme->f_min));
    return (bl_data_range){any_sign ? -DBL_MAX : 0, .high = DBL_MAX};
}

static double equilibrium_of_vacuum(const bl_scheme *scheme) {
    return fmin(fmax(0, scheme->f_min), scheme->f_max);
}

static bl_status accept(const bl_matter *matter, bl_coefficient which, const bl_data_place *place,
                        double *value, bl_error *error) {
    const bl_scheme *scheme = &matter->deck->scheme;
    if (which == BL_EQUILIBRIUM) return bl_accept_data(place, scheme, value, error);
    const bl_data_range range = range_of(scheme, which);
    if (bl_range_admits(&range, value)) return BL_OK;
    if (!isfinite(*value)) return bl_refuse_data(place, *value, "", error);
    return bl_refuse_data(place, *value,
                          which == BL_SOURCE ? ", and a negative source needs scheme.f_min = none"
                                             : ", but an opacity cannot be negative",
                          error);
}

static bl_status evaluate(const bl_matter *matter, bl_coefficient which, const bl_index node[],
                          double t, double *value, bl_error *error) {
    const bl_grid *grid = matter->grid;
    const bl_formula *formula = matter->formula[which];
    double x[BL_MAX_AXES] = {0};
    const bl_data_place place = {formula ? bl_formula_origin(formula) : "matter.equilibrium",
                                 descriptions[which],
                                 grid,
                                 formula_uses(matter, which),
                                 x,
                                 t};
    for (int a = 0; a < grid->dims; a++)
        if (place.uses >> a & 1U) x[a] = grid->axis[a].nodes[node[a]];
    if (formula) BL_TRY(bl_formula_try(formula, x, t, value, error));
    return accept(matter, which, &place, value, error);
}

bl_status bl_matter_value(const bl_matter *matter, bl_coefficient which, const bl_index node[],
                          double t, double *value, bl_error *error) {
    *value = 0;
    if (!matter) return BL_OK;
    if (matter->array[which]) {
        *value = matter->array[which][bl_matter_point(matter->grid, node)];
        return BL_OK;
    }
    const bl_status status = evaluate(matter, which, node, t, value, error);
    if (status == BL_OK || which != BL_EQUILIBRIUM) return status;
    /* An emissivity over an opacity is 0 / 0 in vacuum, where it has no effect. */
    double absorption = 0;
    bl_error unused;
    if (bl_matter_value(matter, BL_ABSORPTION, node, t, &absorption, &unused) != BL_OK ||
        absorption > 0)
        return status;
    *value = equilibrium_of_vacuum(&matter->deck->scheme);
    return BL_OK;
}

bl_datum bl_matter_datum(const bl_matter *matter, bl_coefficient which) {
    if (!matter || matter->array[which]) return (bl_datum){0};
    const bl_scheme *scheme = &matter->deck->scheme;
    const bool excusable =
        which == BL_EQUILIBRIUM && !matter->equilibrium_is_safe && !matter->array[BL_ABSORPTION];
    return (bl_datum){matter->formula[which], bl_matter_uses(matter, which),
                      range_of(scheme, which), excusable ? matter->formula[BL_ABSORPTION] : NULL,
                      equilibrium_of_vacuum(scheme)};
}

static bl_status accept_array(const bl_matter *matter, bl_coefficient which, double values[],
                              bl_error *error) {
    const bl_grid *grid = matter->grid;
    const bl_index points = bl_matter_points(grid);
    double x[BL_MAX_AXES] = {0};
    const bl_data_place place = {
        keys[which], descriptions[which], grid, axes_of_points(grid), x, 0};
    for (bl_index point = 0; point < points; point++) {
        bl_index rest = point;
        for (int a = grid->dims - 1; a >= 0; a--) {
            if (!(place.uses >> a & 1U)) continue;
            const bl_index nodes = (bl_index)grid->axis[a].cells * grid->axis[a].n;
            x[a] = grid->axis[a].nodes[rest % nodes];
            rest /= nodes;
        }
        if (!matter->has[which] && values[point] != 0)
            return bl_refuse_data(&place, values[point],
                                  which == BL_SOURCE
                                      ? ", but a source needs scheme.f_max = none"
                                      : ", but scattering needs a grid with every direction",
                                  error);
        BL_TRY(accept(matter, which, &place, &values[point], error));
    }
    return BL_OK;
}

bl_status bl_matter_set(bl_matter *matter, bl_coefficient which, const double values[],
                        bl_error *error) {
    if (!matter || !matter->deck->matter.from_host)
        return BL_FAIL(error, BL_BAD_INPUT, "to set the %s, the deck needs matter.from_host = on",
                       keys[which]);
    const bl_index points = bl_matter_points(matter->grid);
    double *copy = bl_alloc((size_t)points, sizeof *copy, descriptions[which], error);
    if (!copy) return BL_FAILED;
    for (bl_index point = 0; point < points; point++) copy[point] = values[point];
    const bl_status status = accept_array(matter, which, copy, error);
    free(status == BL_OK ? matter->array[which] : copy);
    if (status != BL_OK) return status;
    matter->array[which] = copy;
    matter->revision[which]++;
    return BL_OK;
}

int64_t bl_matter_revision(const bl_matter *matter, bl_coefficient which) {
    return matter ? matter->revision[which] : 0;
}
