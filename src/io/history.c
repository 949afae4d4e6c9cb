#include "io/history.h"

#include "base/file.h"
#include "deck/text.h"
#include "io/directory.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define COLUMN(name, member, groups)                                                               \
    { name, offsetof(bl_history_row, member), groups }

/* A column is written if the history has all of its groups. New ones go at the end. */
static const struct {
    const char *name;
    size_t offset;
    unsigned groups;
} columns[] = {
    COLUMN("time", time, 0),
    COLUMN("step", step, 0),
    COLUMN("particles", particles.held, 0),
    COLUMN("inflow", particles.inflow, 0),
    COLUMN("outflow", particles.outflow, 0),
    COLUMN("f_min", f_min, 0),
    COLUMN("f_max", f_max, 0),
    COLUMN("limiter_share", limiter_share, 0),
    COLUMN("balance_error", particles.error, 0),
    COLUMN("frame", frame, 0),
    COLUMN("from_matter", particles.from_matter, BL_HISTORY_MATTER),
    COLUMN("energy", energy.held, BL_HISTORY_ENERGY),
    COLUMN("energy_inflow", energy.inflow, BL_HISTORY_ENERGY),
    COLUMN("energy_outflow", energy.outflow, BL_HISTORY_ENERGY),
    COLUMN("energy_from_matter", energy.from_matter, BL_HISTORY_ENERGY | BL_HISTORY_MATTER),
    COLUMN("energy_balance_error", energy.error, BL_HISTORY_ENERGY),
    COLUMN("residual", residual, BL_HISTORY_STEADY),
};
enum { COLUMNS = sizeof columns / sizeof *columns, ALL_GROUPS = 2 * BL_HISTORY_STEADY - 1 };

typedef struct {
    char text[COLUMNS * sizeof(bl_short_text) + 1];
} line_text;

static bl_short_text format_value(const bl_history_row *row, size_t offset) {
    double value = 0;
    memcpy(&value, (const char *)row + offset, sizeof value);
    if (offset != offsetof(bl_history_row, step) && offset != offsetof(bl_history_row, frame))
        return bl_text_of_number(value);
    bl_short_text count;
    snprintf(count.text, sizeof count.text, "%lld", (long long)value);
    return count;
}

/* The header, if `row` is NULL. */
static line_text format_line(unsigned groups, const bl_history_row *row) {
    line_text line;
    size_t used = 0;
    for (int c = 0; c < COLUMNS; c++)
        if ((columns[c].groups & groups) == columns[c].groups)
            used +=
                (size_t)snprintf(line.text + used, sizeof line.text - used, "%s,",
                                 row ? format_value(row, columns[c].offset).text : columns[c].name);
    line.text[used - 1] = '\n';
    return line;
}

static unsigned groups_in_header(const char *text, unsigned otherwise) {
    for (unsigned groups = 0; groups <= ALL_GROUPS; groups++) {
        const line_text header = format_line(groups, NULL);
        if (strncmp(text, header.text, strlen(header.text)) == 0) return groups;
    }
    return otherwise;
}

static bl_status remember(bl_history *history, const char *text, bl_error *error) {
    const size_t length = strlen(text);
    if (history->size + length >= history->capacity) {
        const size_t capacity = 2 * (history->size + length) + 1;
        char *grown = realloc(history->text, capacity);
        if (!grown) return BL_FAIL(error, BL_FAILED, "out of memory for the history");
        history->text = grown;
        history->capacity = capacity;
    }
    memcpy(history->text + history->size, text, length + 1);
    history->size += length;
    return BL_OK;
}

bl_status bl_history_open(bl_history *history, const char *directory, const char *text,
                          bl_error *error) {
    const unsigned groups = text ? groups_in_header(text, history->groups) : history->groups;
    *history = (bl_history){.groups = groups, .directory = directory};
    BL_TRY(remember(history, text && *text ? text : format_line(groups, NULL).text, error));
    char path[BL_PATH_SIZE];
    BL_TRY(bl_path(path, error, "%s/" BL_HISTORY_FILE, directory));
    return bl_write_file(path, history->text, history->size, error);
}

bl_status bl_history_add(bl_history *history, const bl_history_row *row, bl_error *error) {
    const line_text line = format_line(history->groups, row);
    BL_TRY(remember(history, line.text, error));
    return bl_directory_append(history->directory, BL_HISTORY_FILE, line.text, error);
}

void bl_history_clear(bl_history *history) {
    free(history->text);
    *history = (bl_history){0};
}
