/* A table from columns of text. With several axes, a row holds one point of their grid. */
#include "deck/nearest.h"
#include "deck/table/columns.h"
#include "deck/table/table.h"

#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { WANTED = BL_MAX_TABLE_AXES + 1, NUMERIC_HEADER_LINES = 8 };

/* The columns that a table reads: the values, then each axis that is no index. */
typedef struct {
    bl_columns file;
    bl_row title;
    int count;
    const char *name[WANTED];
    int at[WANTED];
    double *column[WANTED];
} reader;

static bool is_number(const char *name) {
    return !name[strspn(name, "0123456789")];
}

/* From the closest match to the loosest. */
typedef enum { EXACTLY, IN_ANY_CASE, BARE, BARE_IN_ANY_CASE, MATCHES } match;

static bool matches(const char *name, const char *title, match how) {
    char bare[256];
    if (how >= BARE) {
        const size_t number = strspn(title, "0123456789"); /* as in 2:rho */
        snprintf(bare, sizeof bare, "%s",
                 title + (number && title[number] == ':' ? number + 1 : 0));
        title = bl_without_units(bare);
    }
    if (how == EXACTLY || how == BARE) return strcmp(name, title) == 0;
    for (;; name++, title++) {
        name += strspn(name, " \t");
        title += strspn(title, " \t");
        if (tolower((unsigned char)*name) != tolower((unsigned char)*title)) return false;
        if (!*name) return true;
    }
}

/* Sets `at` to the column of r->title that has the name, or to -1. */
static bl_status find_in_title(const reader *r, const char *name, int *at) {
    const bl_row *title = &r->title;
    *at = -1;
    for (match how = 0; how < MATCHES && *at < 0; how++)
        for (int i = 0; i < title->count; i++) {
            if (!matches(name, title->field[i], how)) continue;
            if (*at >= 0)
                return BL_REFUSE_LINE(&r->file, title->line,
                                      "'%s' could be column %d, '%s', or column %d, '%s'; give its "
                                      "whole title or its number",
                                      BL_EXCERPT(name), *at + 1, BL_EXCERPT(title->field[*at]),
                                      i + 1, BL_EXCERPT(title->field[i]));
            *at = i;
        }
    return BL_OK;
}

static bl_status find_column(reader *r, const char *name, int *at) {
    const bl_columns *file = &r->file;
    bl_row *row = &r->file.row;
    if (is_number(name)) {
        const long number = strtol(name, NULL, 10);
        const bool exists = number >= 1 && number <= row->count - row->margin;
        *at = exists ? row->margin + (int)number - 1 : 0;
        if (exists) return BL_OK;
        return BL_REFUSE_LINE(file, row->line,
                              "there is no column %.9s; they run from 1 to %d. If this line is a "
                              "header, pass over it with `skip`",
                              name, row->count - row->margin);
    }
    bl_guess guess = {.word = name};
    int crooked = 0;
    int crooked_count = 0;
    for (int back = 0; bl_columns_title(file, back, &r->title); back++) {
        const bl_status status = find_in_title(r, name, at);
        /* The first row may have empty cells under the last titles. */
        if (*at >= 0 && r->title.count > row->count && r->title.count <= row->padded)
            row->count = r->title.count;
        const bool aligned = r->title.count == row->count;
        if (aligned && (status != BL_OK || *at >= 0)) return status;
        if (*at >= 0 && !crooked) crooked = r->title.line, crooked_count = r->title.count;
        for (int i = 0; aligned && i < row->count; i++)
            bl_guess_offer(&guess, BL_EXCERPT(r->title.field[i]));
    }
    if (crooked && !*guess.best)
        return BL_REFUSE_LINE(file, crooked,
                              "this names '%s' among %d titles, but line %d has %d columns; write "
                              "decimals with a point, or give the column's number",
                              BL_EXCERPT(name), crooked_count, row->line, row->count);
    return BL_REFUSE(file->path, file->error, "no column has the title '%s'; %s", BL_EXCERPT(name),
                     *guess.best ? bl_guess_advice(&guess).text
                                 : "no line above the numbers has a title for each column, so give "
                                   "the column's number, from 1");
}

static bl_status find_columns(reader *r) {
    for (int i = 0; i < r->count; i++) BL_TRY(find_column(r, r->name[i], &r->at[i]));
    return BL_OK;
}

static int count_fields(const char *line) {
    int fields = 0;
    for (; *(line += strspn(line, " \t,;|")) && !strchr("\n#", *line); fields++)
        line += strcspn(line, " \t,;|\n#");
    return fields;
}

/* Whether the current line, of a few numbers, is above a wider table and no part of it: it counts
 * that table's rows or columns, or text stands between them. */
static bool is_preamble(const bl_columns *file) {
    const bl_row *row = &file->row;
    int width = 0;
    int rows = 0;
    bool apart = false;
    for (const char *c = file->rest; c; c = strchr(c, '\n')) {
        c += strspn(c, " \t\n,;|\"");
        const bool numeric = *c && strchr("0123456789+-.", *c) && c[1] != '-';
        apart |= !rows && !numeric;
        if (numeric && !rows++) width = count_fields(c);
    }
    for (int i = 0; i < row->count; i++) {
        const long number = is_number(row->field[i]) ? strtol(row->field[i], NULL, 10) : -1;
        apart |= number == rows || (number == width && row->count == 1);
    }
    return apart && row->count - row->margin < width && row->count <= 4;
}

/* A header may hold lines of numbers too. Those above the wanted titles are passed over. */
static bl_status find_first_row(reader *r) {
    bl_columns *file = &r->file;
    bool titled = false;
    for (int i = 0; i < r->count; i++) titled |= !is_number(r->name[i]);
    bl_error cause;
    bl_error_set(&cause, "%s: there is no row of numbers", file->path);
    for (int tried = 0, failures = 0; tried < NUMERIC_HEADER_LINES; tried++) {
        BL_TRY(bl_columns_seek(file));
        if (!file->row.count) break;
        if (is_preamble(file)) continue;
        /* Only a new title can make a later row the first: a bad first row is not passed over. */
        if (failures && !file->n_header) continue;
        if (bl_columns_check(file, file->row.count) == BL_OK && find_columns(r) == BL_OK)
            return BL_OK;
        cause = *file->error;
        failures++;
        file->n_header = 0;
        *file->labels = '\0';
        if (!titled) break;
    }
    *file->error = cause;
    return BL_BAD_INPUT;
}

static bl_status lay_one_axis(reader *r, bl_arena *arena, bl_table *table, size_t room) {
    const bl_columns *file = &r->file;
    const double *x = r->column[r->count - 1];
    const int bad = table->is_index[0] ? 0 : bl_first_out_of_order(x, file->rows);
    if (bad)
        return BL_REFUSE_LINE(file, file->line[bad],
                              "%s = %s follows %s; an axis must rise or fall, with none repeated",
                              BL_EXCERPT(r->name[1]), BL_NUMBER(x[bad]), BL_NUMBER(x[bad - 1]));
    table->data.axis[0].count = file->rows;
    BL_TRY(bl_table_allocate(arena, table, room, file->error));
    memcpy(table->data.numbers, r->column[0], (size_t)file->rows * sizeof(double));
    if (!table->is_index[0]) bl_table_set_axis(table, 0, x, file->rows);
    return BL_OK;
}

static int by_value(const void *a, const void *b) {
    return (*(const double *)a > *(const double *)b) - (*(const double *)a < *(const double *)b);
}

static bl_status distinct(const bl_columns *file, const double *x, double **points, int *count) {
    BL_TRY(BL_ARENA_NEW(file->arena, *points, file->rows, file->error));
    double *sorted = memcpy(*points, x, (size_t)file->rows * sizeof *x);
    qsort(sorted, (size_t)file->rows, sizeof *x, by_value);
    *count = 1;
    for (int i = 1; i < file->rows; i++)
        if (sorted[i] != sorted[*count - 1]) sorted[(*count)++] = sorted[i];
    return BL_OK;
}

/* An index counts the rows that agree along the other axes. */
static bl_status place_rows(const reader *r, bl_table *table, int index) {
    const bl_columns *file = &r->file;
    int *seen = NULL;
    BL_TRY(BL_ARENA_NEW(file->arena, seen, file->rows, file->error));
    for (int row = 0; row < file->rows; row++) {
        size_t at = 0;
        for (int d = 0, i = 1; d < table->shown.dims; d++) {
            if (d == index) continue;
            const double *point =
                bsearch(&r->column[i++][row], table->points[d], (size_t)table->data.axis[d].count,
                        sizeof *point, by_value);
            at += (size_t)(point - table->points[d]) * table->stride[d];
        }
        const int before = seen[at]++;
        if (before == (index < 0 ? 1 : table->data.axis[index].count))
            return BL_REFUSE_LINE(file, file->line[row], "%s",
                                  "this row repeats an earlier one's point along every axis");
        if (before) at += (size_t)before * table->stride[index];
        table->data.numbers[at] = r->column[0][row];
    }
    return BL_OK;
}

static bl_status lay_grid(reader *r, bl_arena *arena, bl_table *table, size_t room) {
    const bl_columns *file = &r->file;
    const int dims = table->shown.dims;
    if (dims - (r->count - 1) > 1)
        return BL_REFUSE(file->path, file->error, "a table in text can have only one `index` axis");
    double *points[BL_MAX_TABLE_AXES] = {0};
    double size = 1;
    int index = -1;
    char shape[80] = "";
    for (int d = 0, i = 1; d < dims; d++) {
        int *count = &table->data.axis[d].count;
        if (table->is_index[d]) index = d;
        if (table->is_index[d]) continue;
        BL_TRY(distinct(file, r->column[i++], &points[d], count));
        sprintf(shape + strlen(shape), "%s%d", *shape ? " x " : "", *count);
        size *= *count;
    }
    const int repeats = index < 0 ? 1 : (int)(file->rows / size);
    if (size * repeats != file->rows)
        return BL_REFUSE(file->path, file->error,
                         "the axes' columns hold %s different values, but there are %d rows; give "
                         "one row for each point of that grid",
                         shape, file->rows);
    if (index >= 0) table->data.axis[index].count = repeats;
    BL_TRY(bl_table_allocate(arena, table, room, file->error));
    for (int d = 0; d < dims; d++)
        if (points[d]) bl_table_set_axis(table, d, points[d], table->data.axis[d].count);
    return place_rows(r, table, index);
}

static bl_status read_text(reader *r, bl_arena *arena, bl_table *table, size_t room) {
    BL_TRY(find_first_row(r));
    for (int i = 0; i < r->count; i++) {
        if (is_number(r->name[i]))
            r->name[i] = bl_arena_print(r->file.arena, "column %s", r->name[i]);
    }
    BL_TRY(bl_columns_read(&r->file, r->count, r->at, r->name, r->column));
    if (r->file.rows < 2)
        return BL_REFUSE(r->file.path, r->file.error,
                         "a table needs at least 2 rows, and this has 1");
    return (table->shown.dims == 1 ? lay_one_axis : lay_grid)(r, arena, table, room);
}

bl_status bl_table_read_text(bl_arena *arena, bl_table *table, const char *bytes, size_t size,
                             size_t room, bl_error *error) {
    bl_arena scratch = {0};
    reader *r = NULL;
    BL_TRY(BL_ARENA_NEW(&scratch, r, 1, error));
    r->name[r->count++] = table->shown.values;
    for (int d = 0; d < table->shown.dims; d++)
        if (!table->is_index[d]) r->name[r->count++] = table->shown.axis[d].name;
    r->file = (bl_columns){table->shown.file,         BL_MAX_TEXT_TABLE_ROWS,
                           BL_MAX_TEXT_TABLE_COLUMNS, .least_columns = r->count > 1 ? 2 : 1,
                           .arena = &scratch,         .error = error};
    bl_status status = bl_columns_open(&r->file, bytes, size, table->skip);
    if (status == BL_OK) status = read_text(r, arena, table, room);
    bl_arena_clear(&scratch);
    return status;
}
