/* An axis's section: its range, its edges, and the inflow at its two faces. */
#include "deck/reader.h"

#include <math.h>
#include <string.h>

static const char *spell(const bl_reader *reader, double end) {
    return end == BL_PI ? "pi" : bl_arena_print(reader->arena, "%s", BL_NUMBER(end));
}

static bl_status check_ends(const bl_reader *reader, const bl_space_axis *range,
                            const bl_deck_axis *axis) {
    const char *at_min = bl_deck_origin(reader->deck, range->name, "min");
    const char *at_max = bl_deck_origin(reader->deck, range->name, "max");
    if (axis->min < range->lowest)
        return BL_REFUSE(at_min, reader->error, "%s is below %s, the least that %s can be",
                         BL_NUMBER(axis->min), BL_NUMBER(range->lowest), range->name);
    if (axis->max > range->highest)
        return BL_REFUSE(at_max, reader->error, "%s is above %s, the most that %s can be",
                         BL_NUMBER(axis->max), spell(reader, range->highest), range->name);
    if (axis->max > axis->min && isfinite(axis->max - axis->min)) return BL_OK;
    return BL_REFUSE(at_max, reader->error, "%s must be above %s.min = %s, by a finite amount",
                     BL_NUMBER(axis->max), range->name, BL_NUMBER(axis->min));
}

static bl_status check_spacing(const bl_reader *reader, const bl_setting *spacing,
                               const bl_deck_axis *axis) {
    if (!spacing->formula && strcmp(spacing->text, "log") == 0 && axis->min <= 0)
        return BL_REFUSE(spacing->origin, reader->error,
                         "log needs %s.min above 0, and it is %s; a formula such as "
                         "expm1(4*x)/expm1(4) stretches cells from any start",
                         spacing->section, BL_NUMBER(axis->min));
    for (int x = 0; x <= 1 && spacing->formula; x++) {
        double y = 0;
        BL_TRY(bl_node_try(spacing->formula, BL_INPUT_X, x, &y, reader->error));
        if (!(fabs(y - x) <= 1e-12))
            return BL_REFUSE(spacing->origin, reader->error,
                             "'%s' must map 0 to 0 and 1 to 1, but at x = %d it is %s",
                             BL_EXCERPT(spacing->text), x, BL_NUMBER(y));
    }
    return BL_OK;
}

/* Uniform edges are one weighted mean, so that those which should be round numbers are: a product
 * fixed at 0.3 on ten cells of [0, 1] lies on an edge, and mu's edges are symmetric. */
static double inner_edge(const bl_setting *spacing, const bl_deck_axis *axis, int i) {
    if (strcmp(spacing->text, "log") == 0)
        return (double)(axis->min *
                        powl((long double)axis->max / axis->min, (long double)i / axis->cells));
    return (double)(((long double)axis->min * (axis->cells - i) + (long double)axis->max * i) /
                    axis->cells);
}

static bl_status lay_edges(const bl_reader *reader, const bl_setting *spacing, bl_deck_axis *axis) {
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
                spacing->origin, reader->error,
                "the edges must rise, but '%s' puts edge %d at %s and edge %d (x = %g) "
                "at %s",
                BL_EXCERPT(spacing->text), i - 1, BL_NUMBER(edges[i - 1]), i,
                (double)i / axis->cells, BL_NUMBER(edges[i]));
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

bl_status bl_read_axis(const bl_reader *reader, int a) {
    const bl_space_axis *range = &reader->deck->space->axis[a];
    bl_deck_axis *axis = &reader->deck->axis[a];
    for (int end = 0; end < 2; end++) {
        const bl_setting *own = bl_get_face(reader->deck, "inflow", a, end);
        axis->inflow[end] = (own ? own : bl_get(reader->deck, "problem", "inflow"))->formula;
    }
    if (range->role == BL_SPECIES_AXIS) return lay_species(reader, axis);
    if (reader->source->given_space && !has_keys(reader->settings, range->name)) {
        /* The heading alone keeps an added axis in the resolved deck. */
        if (a < reader->deck->space->plain->dims) return BL_OK;
        BL_TRY(bl_set_default(reader, range->name, "", ""));
        bl_mark_read(reader, bl_get(reader->deck, range->name, ""), "");
        return BL_OK;
    }
    if (range->whole_by_default) {
        BL_TRY(bl_set_default(reader, range->name, "min", spell(reader, range->lowest)));
        BL_TRY(bl_set_default(reader, range->name, "max", spell(reader, range->highest)));
    }
    BL_TRY(bl_read_section(reader, BL_SECTION_AXIS, range->name, axis));
    BL_TRY(check_ends(reader, range, axis));
    return lay_edges(reader, bl_get(reader->deck, range->name, "spacing"), axis);
}
