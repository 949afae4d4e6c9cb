/* The [metric] section. Whatever its form, it ends as two formulas of r: `lapse` and `psi`. */
#include "base/file.h"
#include "deck/limits.h"
#include "deck/metric_table.h"
#include "deck/reader.h"
#include "deck/text.h"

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
    bool areal;            /* the second part is gamma */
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
                         table->path, bl_text_of_number(r[0]).text,
                         bl_text_of_number(r[table->rows - 1]).text, bl_text_of_number(r_min).text,
                         bl_text_of_number(r_max).text);
    for (int i = 0; i < table->rows; i++)
        for (int part = 0; part < PARTS; part++) {
            const double value = table->column[BL_TABLE_LAPSE + part][i];
            if (value <= 0 && r[i] >= r_min && r[i] <= r_max)
                return BL_REFUSE(metric->origin, error,
                                 "%s:%d: %s is %s at r = %s, but must be positive on the grid",
                                 table->path, table->line[i], part_names[part],
                                 bl_text_of_number(value).text, bl_text_of_number(r[i]).text);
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
                     bl_text_of_number(mass).text, bl_text_of_number(mass / 2).text,
                     bl_text_of_number(r_min).text);
}

static bl_status declare_mass(const bl_reader *reader, const bl_setting *mass, bl_metric *metric) {
    static const char *const schwarzschild[PARTS] = {"mass == 0 ? 1 : (2*r - mass) / (2*r + mass)",
                                                     "mass == 0 ? 1 : 1 + mass / (2*r)"};
    bl_scope *scope = &reader->storage->scope;
    bl_setting *written = NULL;
    BL_TRY(BL_ARENA_NEW(reader->arena, written, PARTS, reader->error));
    metric->mass = bl_scope_add(
        scope, (bl_symbol){"mass", mass, .sees = BL_SEES_ALL, .barred = ~0U, .yields = true});
    for (int part = 0; part < PARTS; part++) {
        written[part] = *mass;
        written[part].value = schwarzschild[part];
        metric->part[part]->setting = &written[part];
        metric->part[part]->sees = scope->count;
    }
    return BL_OK;
}

static bl_status load_table(const bl_reader *reader, const char *path, bl_metric_table *table) {
    const char *given = reader->source->table_text;
    if (given)
        return bl_metric_table_parse(reader->arena, path, given, strlen(given), table,
                                     reader->error);
    char *bytes = NULL;
    size_t size = 0;
    BL_TRY(bl_read_file(path, BL_MAX_TABLE_BYTES, &bytes, &size, reader->error));
    const bl_status status =
        bl_metric_table_parse(reader->arena, path, bytes, size, table, reader->error);
    free(bytes);
    return status;
}

static double spline_at(const void *spline, double r) {
    return bl_spline_eval(spline, r);
}

static bl_status declare_table(const bl_reader *reader, const bl_setting *file, bl_metric *metric) {
    const char *path = file->value;
    if (!*path) return BL_REFUSE(file->origin, reader->error, "the file's name is missing");
    if (!reader->source->table_text) BL_TRY(bl_resolve_path(reader, file, file->value, &path));
    bl_metric_table *table = &metric->table;
    const bl_status status = load_table(reader, path, table);
    if (status != BL_OK) {
        bl_error_prefix(reader->error, "%s: ", file->origin);
        return status;
    }
    reader->deck->table_text = table->text;
    bl_spline *spline = NULL;
    BL_TRY(BL_ARENA_NEW(reader->arena, spline, PARTS, reader->error));
    for (int part = 0; part < PARTS; part++) {
        BL_TRY(bl_spline_fit(reader->arena, table->rows, table->column[BL_TABLE_R],
                             table->column[BL_TABLE_LAPSE + part], &spline[part], reader->error));
        const bl_formula node = {
            .uses = 1,
            .curve = spline_at,
            .data = &spline[part],
            .origin = file->origin,
            .text = "a table",
            .meaning = XXH3_64bits_withSeed(table->text, strlen(table->text), (uint64_t)part)};
        metric->part[part]->formula =
            bl_node_new(&reader->storage->scope.graph, node, reader->error);
        if (!metric->part[part]->formula) return BL_FAILED;
    }
    return BL_OK;
}

enum { KEY_LAPSE = LAPSE, KEY_PSI = PSI, KEY_GAMMA, KEY_MASS, KEY_TABLE, KEYS };

static bool one_form(int a, int b) {
    return a == b || (a <= KEY_GAMMA && b <= KEY_GAMMA && (a == LAPSE || b == LAPSE));
}

/* Finds the section's keys. An override in one form takes the place of the deck's lines in another,
 * so that metric.mass=0 flattens any deck. */
static bl_status find_form(const bl_reader *reader, const bl_setting *given[KEYS]) {
    static const char *const keys[KEYS] = {"lapse", "psi", "gamma", "mass", "table"};
    for (int k = 0; k < KEYS; k++) given[k] = bl_settings_find(reader->settings, "metric", keys[k]);
    for (int a = 0; a < KEYS; a++)
        for (int b = 0; b < KEYS; b++)
            if (given[a] && given[b] && !one_form(a, b) && !given[a]->line && given[b]->line) {
                bl_settings_remove(reader->settings, "metric", keys[b]);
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
    const bl_setting *given[KEYS];
    BL_TRY(find_form(reader, given));
    bl_metric *metric = NULL;
    BL_TRY(BL_ARENA_NEW(reader->arena, metric, 1, reader->error));
    reader->deck->metric = metric;
    for (int part = 0; part < PARTS; part++)
        metric->part[part] = bl_scope_add(
            &reader->storage->scope, (bl_symbol){part_names[part], given[part], .sees = BL_SEES_ALL,
                                                 .barred = ~1U, .callable = true});
    metric->areal = metric->part[PSI]->yields = given[KEY_GAMMA];
    if (metric->areal) metric->part[PSI]->name = "gamma";
    const bl_setting *whole = given[KEY_MASS] ? given[KEY_MASS] : given[KEY_TABLE];
    metric->origin = whole ? whole->origin : bl_deck_origin(reader->deck, "metric", "");
    if (given[KEY_MASS]) return declare_mass(reader, whole, metric);
    return whole ? declare_table(reader, whole, metric) : BL_OK;
}

bl_status bl_read_metric(const bl_reader *reader) {
    const bl_metric *metric = reader->deck->metric;
    BL_TRY(bl_read_section(reader, BL_SECTION_METRIC, "metric", NULL));
    bl_value *table = bl_find_value(reader->storage, "metric", "table");
    if (table) table->text = BL_TABLE_FILE;
    for (int part = 0; part < PARTS; part++)
        BL_TRY(bl_scope_resolve(&reader->storage->scope, metric->part[part], reader->error));
    return BL_OK;
}
