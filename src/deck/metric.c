/* The [metric] section. Whatever its form, it ends as two formulas of r: `lapse` and `psi`. */
#include "base/file.h"
#include "deck/reader.h"

#include <stdlib.h>
#include <string.h>
#include <xxhash.h>

enum { LAPSE, PSI, PARTS };
static const char *const part_names[PARTS] = {"lapse", "psi"};

struct bl_metric {
    const char *origin;
    bl_symbol *part[PARTS];
    bl_symbol *mass;       /* or NULL */
    bl_metric_table table; /* with no rows unless there is one */
    bl_spline spline[PARTS];
    bool areal; /* the second part is gamma */
};

static double part_at(const bl_metric *metric, int part, double r) {
    double value = 0;
    bl_node_try(metric->part[part]->formula, 0, r, &value, NULL);
    return value;
}

double bl_metric_lapse(const bl_metric *metric, double r) {
    return part_at(metric, LAPSE, r);
}

double bl_metric_psi(const bl_metric *metric, double r) {
    return part_at(metric, PSI, r);
}

bl_status bl_metric_try(const bl_metric *metric, double r, bl_error *error) {
    double value = 0;
    BL_TRY(bl_node_try(metric->part[LAPSE]->formula, 0, r, &value, error));
    return bl_node_try(metric->part[PSI]->formula, 0, r, &value, error);
}

bool bl_metric_is_areal(const bl_metric *metric) {
    return metric->areal;
}

double bl_metric_gamma(const bl_metric *metric, double r) {
    return part_at(metric, PSI, r);
}

const char *bl_metric_origin(const bl_metric *metric) {
    return metric->origin;
}

const char *bl_metric_lapse_origin(const bl_metric *metric) {
    return metric->part[LAPSE]->formula->origin;
}

const char *bl_metric_psi_origin(const bl_metric *metric) {
    return metric->part[PSI]->formula->origin;
}

static bl_status check_table(const bl_metric *metric, double r_min, double r_max, bl_error *error) {
    const bl_metric_table *table = &metric->table;
    const double *r = table->column[BL_TABLE_R];
    const double slack = 1e-12; /* an end that was computed, and not typed, may be just short */
    if (r[0] * (1 - slack) > r_min || r[table->rows - 1] * (1 + slack) < r_max)
        return BL_REFUSE(metric->origin, error,
                         "the table does not cover the grid: '%s' runs from r = %s to %s, and the "
                         "grid from %s to %s",
                         table->path, BL_NUMBER(r[0]), BL_NUMBER(r[table->rows - 1]),
                         BL_NUMBER(r_min), BL_NUMBER(r_max));
    for (int i = 0; i < table->rows; i++)
        for (int part = 0; part < PARTS; part++) {
            const double value = table->column[BL_TABLE_LAPSE + part][i];
            if (value <= 0 && r[i] >= r_min && r[i] <= r_max)
                return BL_REFUSE(metric->origin, error,
                                 "%s:%d: %s is %s at r = %s, but must be positive on the grid",
                                 table->path, table->line[i], part_names[part], BL_NUMBER(value),
                                 BL_NUMBER(r[i]));
        }
    return BL_OK;
}

bl_status bl_metric_check_range(const bl_metric *metric, double r_min, double r_max,
                                bl_error *error) {
    if (metric->table.rows) return check_table(metric, r_min, r_max, error);
    if (!metric->part[LAPSE]->formula->lacks_table && !metric->part[PSI]->formula->lacks_table) {
        BL_TRY(bl_metric_try(metric, r_min, error));
        BL_TRY(bl_metric_try(metric, r_max, error));
    }
    const double mass = metric->mass ? metric->mass->formula->value : 0;
    if (mass == 0 || r_min > mass / 2) return BL_OK;
    return BL_REFUSE(metric->origin, error,
                     "mass = %s puts the horizon at r = %s, and the grid starts at r = %s; r.min "
                     "must be above mass / 2",
                     BL_NUMBER(mass), BL_NUMBER(mass / 2), BL_NUMBER(r_min));
}

static bl_status load_table(const bl_reader *reader, const bl_setting *file,
                            bl_metric_table *table) {
    const char *path = file->value;
    const char *given = reader->source->table_text;
    char *bytes = NULL;
    size_t size = given ? strlen(given) : 0;
    if (!*path) return BL_REFUSE(file->origin, reader->error, "the file's name is missing");
    if (!given) BL_TRY(bl_resolve_path(reader, file, false, &path));
    bl_status status =
        given ? BL_OK : bl_read_file(path, BL_MAX_TABLE_BYTES, &bytes, &size, reader->error);
    if (status == BL_OK)
        status = bl_metric_table_parse(reader->arena, path, given ? given : bytes, size, table,
                                       reader->error);
    if (status != BL_OK) bl_error_prefix(reader->error, "%s: ", file->origin);
    free(bytes);
    reader->deck->table_text = table->text;
    return status;
}

static double spline_at(const void *spline, double r) {
    return bl_spline_eval(spline, r);
}

/* Makes a part a name in formulas. It is a formula, or with no `source` the table's column. */
static bl_status declare_part(const bl_reader *reader, int part, const char *source,
                              const char *origin) {
    bl_metric *metric = reader->deck->metric;
    const bl_metric_table *table = &metric->table;
    const bool gamma = part == PSI && metric->areal;
    const bl_symbol symbol = {gamma ? "gamma" : part_names[part],
                              source,
                              origin,
                              metric->mass ? reader->scope->count : BL_SEES_ALL,
                              ~1U,
                              .callable = true,
                              .yields = gamma};
    bl_formula column = {.uses = 1,
                         .curve = spline_at,
                         .data = &metric->spline[part],
                         .origin = origin,
                         .text = "a table"};
    if (!source) {
        column.meaning = XXH3_64bits_withSeed(table->text, strlen(table->text), (uint64_t)part);
        BL_TRY(bl_spline_fit(reader->arena, table->rows, table->column[BL_TABLE_R],
                             table->column[BL_TABLE_LAPSE + part], &metric->spline[part],
                             reader->error));
    }
    metric->part[part] = &reader->scope->symbol[reader->scope->count];
    return bl_scope_add(reader->scope, symbol, column);
}

enum { KEY_LAPSE = LAPSE, KEY_PSI = PSI, KEY_GAMMA, KEY_MASS, KEY_TABLE, KEYS };

static bool one_form(int a, int b) {
    return a == b || (a <= KEY_GAMMA && b <= KEY_GAMMA && (a == LAPSE || b == LAPSE));
}

/* Finds the section's keys. An override in one form takes the place of the deck's lines in another,
 * so that metric.mass=0 flattens any deck. */
static bl_status find_form(const bl_reader *reader, bl_setting *given[KEYS]) {
    static const char *const keys[KEYS] = {"lapse", "psi", "gamma", "mass", "table"};
    for (int k = 0; k < KEYS; k++) given[k] = bl_get(reader->deck, "metric", keys[k]);
    for (int a = 0; a < KEYS; a++)
        for (int b = 0; b < KEYS; b++)
            if (given[a] && given[b] && !one_form(a, b) && !given[a]->line && given[b]->line) {
                given[b]->value = NULL;
                given[b] = NULL;
            }
    for (int a = 0; a < KEYS; a++)
        for (int b = 0; b < KEYS; b++)
            if (given[a] && given[b] && !one_form(a, b) && given[a]->position > given[b]->position)
                return BL_REFUSE(given[a]->origin, reader->error,
                                 "metric.%s is set too; give only mass, or lapse and psi, or "
                                 "table, or lapse and gamma",
                                 keys[b]);
    if (given[KEY_GAMMA]) given[PSI] = given[KEY_GAMMA];
    if (given[KEY_MASS] || given[KEY_TABLE] || (given[LAPSE] && given[PSI])) return BL_OK;
    const char *origin = bl_deck_origin(reader->deck, "metric", "");
    if (given[LAPSE] || given[PSI])
        return BL_REFUSE(origin, reader->error,
                         "metric.%s is missing; give both lapse and psi, or lapse and gamma",
                         keys[given[LAPSE] ? PSI : LAPSE]);
    return BL_REFUSE(
        origin, reader->error,
        "geometry = %s needs a [metric] with mass, or lapse and psi, or table, or lapse and gamma",
        reader->deck->space->name);
}

bl_status bl_declare_metric(const bl_reader *reader) {
    bl_setting *given[KEYS];
    BL_TRY(find_form(reader, given));
    bl_metric *metric = NULL;
    BL_TRY(BL_ARENA_NEW(reader->arena, metric, 1, reader->error));
    reader->deck->metric = metric;
    metric->areal = given[KEY_GAMMA];
    const bl_setting *mass = given[KEY_MASS];
    const bl_setting *whole = mass ? mass : given[KEY_TABLE];
    metric->origin = whole ? whole->origin : bl_deck_origin(reader->deck, "metric", "");
    if (given[KEY_TABLE]) BL_TRY(load_table(reader, whole, &metric->table));
    if (mass) {
        const bl_symbol symbol = {"mass",      mass->value, mass->origin,
                                  BL_SEES_ALL, ~0U,         .yields = true};
        metric->mass = &reader->scope->symbol[reader->scope->count];
        BL_TRY(bl_scope_add(reader->scope, symbol, (bl_formula){0}));
    }
    static const char *const schwarzschild[PARTS] = {"mass == 0 ? 1 : (2*r - mass) / (2*r + mass)",
                                                     "mass == 0 ? 1 : 1 + mass / (2*r)"};
    for (int part = 0; part < PARTS; part++)
        BL_TRY(whole ? declare_part(reader, part, mass ? schwarzschild[part] : NULL, whole->origin)
                     : declare_part(reader, part, given[part]->value, given[part]->origin));
    return BL_OK;
}

bl_status bl_read_metric(const bl_reader *reader) {
    const bl_metric *metric = reader->deck->metric;
    BL_TRY(bl_read_section(reader, BL_SECTION_METRIC, "metric", NULL));
    bl_setting *table = bl_get(reader->deck, "metric", "table");
    if (table) table->text = BL_TABLE_FILE;
    for (int part = 0; part < PARTS; part++)
        BL_TRY(bl_scope_resolve(reader->scope, metric->part[part]));
    return BL_OK;
}
