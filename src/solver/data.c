#include "solver/data.h"

#include <float.h>
#include <math.h>
#include <stdio.h>
#include <string.h>

/* A formula such as a + (1 - a) may miss a bound by this share of it, and is then clamped. */
static const double FORMULA_ROUND_OFF = 16 * DBL_EPSILON;

static bool varies(const bl_samples *s, int slot) {
    const int axis = s->layout->axis[slot];
    return slot != s->slot && axis >= 0 && bl_formula_uses(s->formula) >> axis & 1U;
}

static int nodes_along(const bl_samples *s, int slot) {
    return slot == s->slot ? 1 : s->layout->nodes[slot];
}

static bl_samples samples_of(const bl_layout *layout, const bl_formula *formula, int face,
                             int side) {
    bl_samples s = {.layout = layout, .formula = formula, .slot = face, .side = side};
    s.lanes = face == BL_LANE ? 1 : BL_LANES;
    s.entries = face < 0 ? layout->cell_nodes : layout->lines;
    s.size = s.entries * s.lanes;
    for (int slot = 0; slot < BL_SLOTS; slot++) {
        const bool whole = face < 0 || varies(&s, slot);
        s.count[slot] = whole ? layout->count[slot] : 1;
        s.stride[slot] = whole ? (bl_index)fmin(s.size, 0x1p62) : 0;
        s.size *= slot == BL_LANE && whole ? layout->blocks : s.count[slot];
    }
    if (s.stride[BL_LANE] == 0) s.count[BL_LANE] = s.lanes;
    return s;
}

bl_samples bl_initial_samples(const bl_layout *layout, const bl_deck *deck) {
    return samples_of(layout, deck->initial, -1, 0);
}

bl_samples bl_inflow_samples(const bl_layout *layout, const bl_deck *deck, int slot, int side) {
    return samples_of(layout, deck->axis[layout->axis[slot]].inflow[side], slot, side);
}

typedef struct {
    const bl_samples *samples;
    const bl_scheme *scheme;
    double t, x[BL_MAX_AXES];
    double *values;
    double scale;
    bool varies[BL_SLOTS];
    bl_index node_stride[BL_SLOTS];
    bl_error *error;
} sampler;

static bl_status refuse(const sampler *s, double value) {
    const bl_formula *formula = s->samples->formula;
    const bl_layout *layout = s->samples->layout;
    const unsigned uses = bl_formula_uses(formula);
    const unsigned face = s->samples->slot < 0 ? 0 : 1U << layout->axis[s->samples->slot];
    const bl_place_text place = bl_grid_place(layout->domain->grid, uses | face, s->x);
    char when[40] = "";
    if (uses & BL_USES_TIME)
        snprintf(when, sizeof when, "%st = %.6g", *place.text ? ", " : "", s->t);
    const char *const at = *place.text || *when ? "at " : "everywhere";
    const char *const what = face ? "the inflow" : "the initial value";
    if (!isfinite(value))
        return BL_FAIL(s->error, BL_BAD_INPUT, "%s: %s is %s %s%s%s", bl_formula_origin(formula),
                       what, isnan(value) ? "NaN (not a number)" : "infinite", at, place.text,
                       when);
    const bool low = value < s->scheme->f_min;
    return BL_FAIL(
        s->error, BL_BAD_INPUT,
        "%s: %s is %.15g %s%s%s, outside the bounds: scheme.%s is %.15g (it may be none)",
        bl_formula_origin(formula), what, value, at, place.text, when, low ? "f_min" : "f_max",
        low ? s->scheme->f_min : s->scheme->f_max);
}

static bl_status take_one(sampler *s, bl_index offset) {
    const bl_scheme *scheme = s->scheme;
    double value = bl_formula_eval(s->samples->formula, s->x, s->t);
    if (!isfinite(value)) return refuse(s, value);
    if (scheme->limiter && (value < scheme->f_min || value > scheme->f_max)) {
        const double bound = value < scheme->f_min ? scheme->f_min : scheme->f_max;
        const double span = scheme->f_max - scheme->f_min;
        if (fabs(value - bound) > FORMULA_ROUND_OFF * fmax(fabs(bound), isfinite(span) ? span : 0))
            return refuse(s, value);
        value = bound;
    }
    if (fabs(value) > s->scale) s->scale = fabs(value);
    if (s->values) s->values[offset] = fabs(value) < DBL_MIN ? 0 : value;
    return BL_OK;
}

/* Visits the points along the slots up to `slot` that the formula uses. `ways` are the directions
 * that the flow through the face can still take, given the coordinates fixed so far. */
static bl_status visit(sampler *s, int slot, bl_index offset, bl_directions ways) {
    const bl_samples *samples = s->samples;
    const bl_layout *layout = samples->layout;
    while (slot >= 0 && !s->varies[slot]) slot--;
    if (slot < 0)
        return samples->slot < 0 || ways >> !samples->side & 1 ? take_one(s, offset) : BL_OK;
    const int a = layout->axis[slot];
    const int n = layout->nodes[slot];
    const double *factor =
        samples->slot < 0 ? NULL : layout->domain->flux[layout->axis[samples->slot]].factor[a];
    for (int i = 0; i < layout->count[slot]; i++) {
        const bl_index cell = slot == BL_LANE ? i / BL_LANES * samples->stride[slot] + i % BL_LANES
                                              : i * samples->stride[slot];
        for (int q = 0; q < n; q++) {
            const bl_index j = (bl_index)(layout->first[slot] + i) * n + q;
            s->x[a] = layout->domain->grid->axis[a].nodes[j];
            BL_TRY(visit(s, slot - 1, offset + cell + q * s->node_stride[slot],
                         factor ? bl_directions_times(ways, bl_direction_of(factor[j])) : ways));
        }
    }
    return BL_OK;
}

/* Copies the values taken in a row to its other nodes and lane cells. `from` is each entry's
 * counterpart at node 0 of the slots that the formula does not use. */
static void spread_in_row(const sampler *s, const int from[], double *row) {
    const bl_samples *samples = s->samples;
    const int lanes = samples->lanes;
    for (int i = 0; i < samples->count[BL_LANE]; i += lanes) {
        double *block = row + i / lanes * samples->stride[BL_LANE];
        const int cells = samples->count[BL_LANE] - i < lanes ? samples->count[BL_LANE] - i : lanes;
        for (int e = 0; e < samples->entries; e++)
            for (int lane = 0; lane < cells; lane++)
                block[e * lanes + lane] =
                    s->varies[BL_LANE] ? block[from[e] * lanes + lane] : row[from[e] * lanes];
    }
}

static void spread(const sampler *s) {
    const bl_samples *samples = s->samples;
    int from[(BL_MAX_LINES * BL_MAX_NODES)] = {0};
    for (int e = 0; e < samples->entries; e++)
        for (int slot = 0; slot < BL_SLOTS; slot++) {
            const int step = (int)(s->node_stride[slot] / samples->lanes);
            if (s->varies[slot]) from[e] += e / step % nodes_along(samples, slot) * step;
        }
    const bl_index slab = samples->count[BL_MIDDLE];
    const bl_index sheet = slab * samples->count[BL_OUTER];
    for (bl_index r = 0; r < sheet * samples->count[BL_PASSIVE]; r++) {
        int cell[BL_SLOTS] = {0, (int)(r % slab), (int)(r % sheet / slab), (int)(r / sheet)};
        double *row = s->values + bl_samples_row(samples, cell);
        for (int slot = 0; slot < BL_SLOTS; slot++) cell[slot] *= s->varies[slot];
        const double *model = s->values + bl_samples_row(samples, cell);
        if (model == row)
            spread_in_row(s, from, row);
        else /* only the nodes keep rows that the formula does not tell apart */
            memcpy(row, model, (size_t)samples->layout->row_size * sizeof *row);
    }
}

bl_status bl_samples_take(const bl_samples *samples, const bl_scheme *scheme, double t,
                          double *values, double *scale, bl_error *error) {
    const bl_layout *layout = samples->layout;
    sampler s = {samples, scheme, t, .values = values, .scale = *scale, .error = error};
    const int flux = samples->slot < 0 ? -1 : layout->axis[samples->slot];
    bl_directions ways = 1 << BL_HIGH;
    bl_index stride = samples->lanes;
    for (int slot = 0; slot < BL_SLOTS; slot++) {
        const int a = layout->axis[slot];
        s.varies[slot] = varies(samples, slot);
        s.node_stride[slot] = stride;
        stride *= nodes_along(samples, slot);
        if (flux < 0 || a < 0 || s.varies[slot]) continue;
        if (a == flux)
            s.x[a] = layout->domain->grid->axis[a].edges[samples->side * layout->cells[slot]];
        else /* over the whole axis, so that the values do not depend on the ranks */
            ways = bl_directions_times(
                ways, bl_factor_directions(layout->domain, flux, a, 0, layout->cells[slot]));
    }
    BL_TRY(visit(&s, BL_SLOTS - 1, 0, ways));
    if (values) spread(&s);
    *scale = s.scale;
    return BL_OK;
}
