/* An axis's section: its range, its edges, and the inflow at its two faces. */
#include "deck/reader.h"
#include "deck/text.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

static bl_formula *inflow_at(const bl_reader *reader, const char *axis, const char *end) {
    char key[2 * BL_NAME_SIZE];
    snprintf(key, sizeof key, "inflow_%s_%s", axis, end);
    const bl_value *own = bl_find_value(reader->storage, "problem", key);
    return (own ? own : bl_find_value(reader->storage, "problem", "inflow"))->formula;
}

static const char *spell(const bl_reader *reader, double end) {
    if (end == BL_PI) return "pi";
    return bl_arena_print(reader->arena, reader->error, "%s", bl_text_of_number(end).text);
}

static bl_status check_ends(const bl_reader *reader, const bl_space_axis *range,
                            const bl_deck_axis *axis) {
    const char *at_min = bl_deck_origin(reader->deck, range->name, "min");
    const char *at_max = bl_deck_origin(reader->deck, range->name, "max");
    if (axis->min < range->lowest)
        return BL_REFUSE(at_min, reader->error, "%s is below %s, the least that %s can be",
                         bl_text_of_number(axis->min).text, bl_text_of_number(range->lowest).text,
                         range->name);
    if (axis->max > range->highest)
        return BL_REFUSE(at_max, reader->error, "%s is above %s, the most that %s can be",
                         bl_text_of_number(axis->max).text, spell(reader, range->highest),
                         range->name);
    if (axis->max > axis->min && isfinite(axis->max - axis->min)) return BL_OK;
    return BL_REFUSE(at_max, reader->error, "%s must be above %s.min = %s, by a finite amount",
                     bl_text_of_number(axis->max).text, range->name,
                     bl_text_of_number(axis->min).text);
}

static bl_status check_spacing(const bl_reader *reader, const bl_value *spacing,
                               const bl_deck_axis *axis) {
    if (!spacing->formula && strcmp(spacing->text, "log") == 0 && axis->min <= 0)
        return BL_REFUSE(spacing->setting.origin, reader->error,
                         "log needs %s.min above 0, and it is %s; a formula such as "
                         "expm1(4*x)/expm1(4) stretches cells from any start",
                         spacing->setting.section, bl_text_of_number(axis->min).text);
    for (int x = 0; x <= 1 && spacing->formula; x++) {
        double y = 0;
        BL_TRY(bl_node_try(spacing->formula, BL_INPUT_X, x, &y, reader->error));
        if (!(fabs(y - x) <= 1e-12))
            return BL_REFUSE(spacing->setting.origin, reader->error,
                             "'%s' must map 0 to 0 and 1 to 1, but at x = %d it is %s",
                             bl_text_excerpt(spacing->text).text, x, bl_text_of_number(y).text);
    }
    return BL_OK;
}

/* Uniform edges are one weighted mean, so that those which should be round numbers are: a product
 * fixed at 0.3 on ten cells of [0, 1] lies on an edge, and mu's edges are symmetric. */
static double inner_edge(const bl_value *spacing, const bl_deck_axis *axis, int i) {
    if (strcmp(spacing->text, "log") == 0)
        return (double)(axis->min *
                        powl((long double)axis->max / axis->min, (long double)i / axis->cells));
    return (double)(((long double)axis->min * (axis->cells - i) + (long double)axis->max * i) /
                    axis->cells);
}

static bl_status lay_edges(const bl_reader *reader, const bl_value *spacing, bl_deck_axis *axis) {
    if (spacing->formula && spacing->formula->lacks_table) return BL_OK;
    BL_TRY(check_spacing(reader, spacing, axis));
    BL_TRY(BL_ARENA_NEW(reader->arena, axis->edges, axis->cells + 1, reader->error));
    double *edges = axis->edges;
    edges[0] = axis->min;
    for (int i = 1; i <= axis->cells; i++) {
        edges[i] = axis->max;
        if (i < axis->cells && spacing->formula) {
            double y = 0;
            BL_TRY(bl_node_try(spacing->formula, BL_INPUT_X, (double)i / axis->cells, &y,
                               reader->error));
            edges[i] = axis->min + (axis->max - axis->min) * y;
        } else if (i < axis->cells) {
            edges[i] = inner_edge(spacing, axis, i);
        }
        if (!(edges[i] > edges[i - 1]))
            return BL_REFUSE(
                spacing->setting.origin, reader->error,
                "the edges must rise, but '%s' puts edge %d at %s and edge %d (x = %g) "
                "at %s",
                bl_text_excerpt(spacing->text).text, i - 1, bl_text_of_number(edges[i - 1]).text, i,
                (double)i / axis->cells, bl_text_of_number(edges[i]).text);
    }
    return BL_OK;
}

static bl_status lay_species(const bl_reader *reader, bl_deck_axis *axis) {
    axis->cells = reader->deck->n_species;
    axis->min = -0.5;
    axis->max = axis->cells - 0.5;
    BL_TRY(BL_ARENA_NEW(reader->arena, axis->edges, axis->cells + 1, reader->error));
    for (int i = 0; i <= axis->cells; i++) axis->edges[i] = i - 0.5;
    return BL_OK;
}

static bool has_keys(const bl_settings *settings, const char *section) {
    for (const bl_setting *s = settings->first; s; s = s->next)
        if (*s->key && s->value && strcmp(s->section, section) == 0) return true;
    return false;
}

/* A mirror copies each node of the angle to its image, so the image must be a node too. */
static bl_status check_mirror(const bl_reader *reader, const bl_value *given, int angle) {
    const bl_space_axis *range = &reader->deck->space->axis[angle];
    const bl_deck_axis *axis = &reader->deck->axis[angle];
    const double sum = range->lowest + range->highest;
    for (int i = 0; i < axis->cells && axis->edges; i++)
        if (fabs(axis->edges[i] + axis->edges[axis->cells - i] - sum) > 1e-12)
            return BL_REFUSE(given->setting.origin, reader->error,
                             "a mirror reverses %s, so its cells must be symmetric about %s; but "
                             "the edge at %g has no image at %g",
                             range->name, sum == 0 ? "0" : "pi / 2", axis->edges[i],
                             sum - axis->edges[i]);
    return BL_OK;
}

bl_status bl_read_boundaries(const bl_reader *reader, int a) {
    const bl_space_axis *range = &reader->deck->space->axis[a];
    bl_deck_axis *axis = &reader->deck->axis[a];
    const bl_value *given[2];
    for (int end = 0; end < 2; end++) {
        char key[2 * BL_NAME_SIZE];
        snprintf(key, sizeof key, "boundary_%s_%s", range->name, end ? "max" : "min");
        given[end] = bl_find_value(reader->storage, "problem", key);
        if (given[end]) axis->boundary[end] = (bl_boundary)given[end]->number;
    }
    /* Nothing crosses r = 0, where symmetry is a mirror already. */
    if (axis->boundary[0] == BL_MIRROR && axis->cells && axis->min == range->lowest)
        axis->boundary[0] = BL_INFLOW;
    for (int end = 0; end < 2; end++) {
        if (!given[end]) continue;
        if (axis->boundary[end] == BL_MIRROR)
            BL_TRY(check_mirror(reader, given[end], range->mirrored_angle));
        if (axis->boundary[end] != BL_PERIODIC) continue;
        if (!range->may_be_periodic)
            return BL_REFUSE(given[end]->setting.origin, reader->error,
                             "%s cannot be periodic, since its two faces differ in area; give "
                             "inflow or mirror",
                             range->name);
        if (given[!end] && axis->boundary[!end] != BL_PERIODIC)
            return BL_REFUSE(given[end]->setting.origin, reader->error,
                             "periodic joins both faces, but problem.%s is %s",
                             given[!end]->setting.key, given[!end]->text);
        axis->boundary[!end] = BL_PERIODIC;
    }
    return BL_OK;
}

bl_status bl_read_axis(const bl_reader *reader, int a) {
    const bl_space_axis *range = &reader->deck->space->axis[a];
    bl_deck_axis *axis = &reader->deck->axis[a];
    axis->inflow[0] = inflow_at(reader, range->name, "min");
    axis->inflow[1] = inflow_at(reader, range->name, "max");
    if (range->role == BL_SPECIES_AXIS) return lay_species(reader, axis);
    if (reader->source->given_space && !has_keys(reader->settings, range->name)) {
        /* The heading alone keeps an added axis in the resolved deck. */
        const bl_value heading = {.setting = {range->name, "", ""}, .text = ""};
        return a < reader->deck->space->plain->dims ? BL_OK : bl_add_value(reader, heading);
    }
    if (range->whole_by_default) {
        BL_TRY(bl_set_default(reader, range->name, "min", spell(reader, range->lowest)));
        BL_TRY(bl_set_default(reader, range->name, "max", spell(reader, range->highest)));
    }
    BL_TRY(bl_read_section(reader, BL_SECTION_AXIS, range->name, axis));
    BL_TRY(check_ends(reader, range, axis));
    return lay_edges(reader, bl_find_value(reader->storage, range->name, "spacing"), axis);
}
