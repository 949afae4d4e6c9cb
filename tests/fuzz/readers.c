/* Gives the same bytes to the deck, table and steering readers. Each must either refuse them with
 * one printable line, or accept them and keep its promises. */
#include "readers.h"

#include "deck/table/cubic.h"
#include "deck/table/table.h"
#include "deck/text.h"
#include "geometry/geometry.h"
#include "run/steering.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static void require(bool holds, const char *promise, const char *detail) {
    if (holds) return;
    fprintf(stderr, "broken promise: %s\n%s\n", promise, detail);
    abort();
}

static bool accepted(bl_status status, const bl_error *error) {
    if (status == BL_OK) return true;
    require(status == BL_BAD_INPUT, "a refusal is bad input", error->message);
    require(*error->message && bl_text_is_printable(error->message),
            "a message is one printable line", error->message);

    return false;
}

/* With the metric's table given and the others unread, no deck makes the reader open a file. */
static bl_status parse(const char *text, size_t size, const char *table, bl_deck **deck,
                       bl_error *error) {
    const bl_deck_source source = {.path = "fuzz.ini",
                                   .text = text,
                                   .text_size = size,
                                   .tables = BL_TABLES_UNREAD,
                                   .table_text = table ? table : "0 .5 2\n1 .6 1.5\n99 1 1\n",
                                   .spaces = bl_geometry_spaces()};
    return bl_deck_parse(&source, deck, error);
}

static void require_same_values(const bl_formula *first, const bl_formula *second,
                                const char *text) {
    const double x[BL_MAX_AXES] = {1.5, 0.25, 0.5, 2};
    const double a = bl_formula_eval(first, x, 1);
    const double b = bl_formula_eval(second, x, 1);
    require(a == b || (isnan(a) && isnan(b)), "the resolved deck has the same values", text);
}

static void fuzz_deck(const char *text, size_t size) {
    bl_error error = {""};
    bl_deck *deck = NULL;
    bl_deck *again = NULL;
    if (!accepted(parse(text, size, NULL, &deck, &error), &error)) return;
    require(parse(deck->text, 0, deck->table_text, &again, &error) == BL_OK,
            "the resolved deck is valid", error.message);
    require(strcmp(deck->text, again->text) == 0, "the resolved deck resolves to itself",
            deck->text);
    require(bl_deck_same_physics(deck, again, &error) == BL_OK,
            "the resolved deck has the same physics", error.message);
    require_same_values(deck->initial, again->initial, deck->text);
    require_same_values(deck->axis[0].inflow[0], again->axis[0].inflow[0], deck->text);
    bl_deck_release(again);
    bl_deck_release(deck);
}

/* The canonical text reads back as itself, and a deck takes it or says why not. */
static void check_table(bl_arena *arena, const bl_metric_table *table) {
    static const char star[] =
        "[problem]\ngeometry = spherical_gr\nt_end = 1\n[metric]\ntable = t\n"
        "[r]\nmin = 1\nmax = 2\ncells = 1\n[mu]\ncells = 1\n"
        "[energy]\nmin = 0\nmax = 1\ncells = 1\n";
    bl_error error = {""};
    bl_metric_table again;
    require(bl_metric_table_parse(arena, "again", table->text, strlen(table->text), &again,
                                  &error) == BL_OK,
            "the canonical table is valid", error.message);
    require(strcmp(table->text, again.text) == 0, "the canonical table is its own", table->text);
    bl_deck *deck = NULL;
    if (!accepted(parse(star, 0, table->text, &deck, &error), &error)) return;
    for (int i = 0; i < table->rows; i++) {
        const double lapse = bl_metric_lapse(deck->metric, table->column[BL_TABLE_R][i]);
        require(lapse == table->column[BL_TABLE_LAPSE][i], "the spline meets its rows",
                table->text);
    }
    bl_deck_release(deck);
}

static void fuzz_table(bl_arena *arena, const char *text, size_t size) {
    bl_error error = {""};
    bl_metric_table table;
    if (accepted(bl_metric_table_parse(arena, "fuzz.txt", text, size, &table, &error), &error))
        check_table(arena, &table);
}

/* An accepted table has rising axes, and gives a value at its first point and within its range. */
static void check_grid(const bl_table *table) {
    double cell[BL_MAX_TABLE_AXES];
    double fraction[BL_MAX_TABLE_AXES];
    const double *cells[BL_MAX_TABLE_AXES];
    const double *fractions[BL_MAX_TABLE_AXES];
    for (int d = 0; d < table->shown.dims; d++) {
        for (int i = 1; i < table->data.axis[d].count; i++)
            require(table->points[d][i] > table->points[d][i - 1], "an axis rises", "");
        const double first = table->data.axis[d].min;
        const double x[2] = {first, first + (table->data.axis[d].max / 2 - first / 2)};
        double miss[2];
        bl_table_misses(table, d, 2, x, miss);
        require(miss[0] == 0 && miss[1] == 0, "a table covers its range", "");
        bl_table_cells(table, d, 1, x, &cell[d]);
        bl_table_fractions(table, d, false, 1, x, &cell[d], &fraction[d]);
        cells[d] = &cell[d];
        fractions[d] = &fraction[d];
    }
    double value = 0;
    bl_table_blend(table, false, 1, cells, fractions, &value);
    require(value == table->data.numbers[0], "a table meets its first point", "");
    double corner[BL_MAX_TABLE_AXES];
    for (int d = 0; d < table->shown.dims; d++) corner[d] = table->data.axis[d].min;
    require(bl_cubic_value(table, corner) == value, "a cubic meets the first point", "");
}

static void fuzz_columns(bl_arena *arena, const char *text, size_t size) {
    static const bl_table wanted[] = {
        {.shown = {.values = "2", .dims = 1, .axis = {{.name = "1"}}}},
        {.shown = {.values = "lapse", .dims = 1, .axis = {{.name = "r"}}}, .interpolation = BL_LOG},
        {.shown = {.values = "1", .dims = 1}, .is_index = {true}},
        {.shown = {.values = "3", .dims = 2, .axis = {{.name = "1"}, {.name = "2"}}},
         .interpolation = BL_CUBIC},
        {.shown = {.values = "psi", .dims = 2, .axis = {[1] = {.name = "r"}}}, .is_index = {true}}};
    for (size_t i = 0; i < sizeof wanted / sizeof *wanted; i++) {
        bl_error error = {""};
        bl_table table = wanted[i];
        table.shown.file = "fuzz.txt";
        if (accepted(bl_table_read_text(arena, &table, text, size, size, &error), &error))
            check_grid(&table);
    }
}

static void fuzz_steering(const char *text) {
    bl_error error = {""};
    bl_steering command;
    const bl_status status = bl_steering_parse(text, &command, &error);
    if (status != BL_OK) {
        require(status == BL_BAD_INPUT && *error.message, "a refusal has a cause", text);
        return;
    }
    require(isfinite(command.value), "a command's value is finite", text);
    require(command.verb != BL_STEER_INTERVAL || command.value > 0, "an interval is positive",
            text);
    require(memchr(command.product, 0, BL_NAME_SIZE) && memchr(command.axis, 0, BL_NAME_SIZE),
            "a command's names are terminated", text);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    bl_arena arena = {0};
    bl_error error;
    char *text = bl_arena_alloc(&arena, size + 1, 1, &error);
    require(text, "there is memory for the input", error.message);
    if (size) memcpy(text, data, size);
    fuzz_deck(text, size);
    fuzz_table(&arena, text, size);
    fuzz_columns(&arena, text, size);
    fuzz_steering(text);
    bl_arena_clear(&arena);
    return 0;
}
