#include "deck/table.h"

#include "deck/limits.h"
#include "deck/text.h"

#include <ctype.h>
#include <math.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>

static const char *const column_names[BL_TABLE_COLUMNS][4] = {
    {"r", "radius", "r_iso", "r_isotropic"},
    {"lapse", "alpha", "\u03B1", "alp"},
    {"psi", "conformal_factor", "\u03C8", "conformal"}};

typedef struct {
    bl_short_text shown; /* the line, for messages */
    int count;
    int margin; /* the empty fields on the left */
    char *field[BL_MAX_TABLE_COLUMNS + 1];
} row;

typedef struct {
    bl_table *table;
    int line;
    int width;                /* fields in a row of numbers; 0 before the first */
    int at[BL_TABLE_COLUMNS]; /* which field holds each column */
    /* The last line before the numbers that names a column: its fields, and where each name is. */
    int title_line, title_width, titled[BL_TABLE_COLUMNS];
    bl_error *error;
} reader;

#define REFUSE(r, format, ...)                                                                     \
    BL_FAIL((r)->error, BL_BAD_INPUT, "%s:%d: " format, (r)->table->path, (r)->line, __VA_ARGS__)

static bool read_number(const char *field, double *value) {
    const int minus = bl_text_minus(field);
    const char *digits = field + minus + (*field == '+');
    const char *end = bl_text_number(digits, value);
    if (minus) *value = -*value;
    return end > digits && !*end;
}

/* #REF!, #DIV/0!, #N/A and the like, which must not pass for comments. */
static bool is_spreadsheet_error(const char *mark) {
    const size_t length = strspn(mark + 1, "ABCDEFGHIJKLMNOPQRSTUVWXYZ/0");
    const char after = mark[1 + length];
    return (length >= 3 && (after == '!' || after == '?')) || strncmp(mark, "#N/A", 4) == 0;
}

static bool is_comment(const char *line) {
    if (*line == '#') return !is_spreadsheet_error(line);
    /* In ;0.5;1.2 the first cell is empty. */
    if (*line == ';')
        return !isalnum((unsigned char)line[1]) || !strchr(line + 1, ';') || strchr(line, ' ');
    return *line == '%' || *line == '!';
}

/* A semicolon separates fields, unless three have passed without one: it then starts a comment. */
static void drop_comment(char *line) {
    char *mark = strchr(line, '#');
    if (mark && !is_spreadsheet_error(mark)) *mark = '\0';
    int fields = 0;
    char *c = line + strspn(line, " \t,");
    for (; *c && *c != ';'; c += strspn(c, " \t,"), fields++) c += strcspn(c, " \t,;");
    if (fields >= BL_TABLE_COLUMNS) *c = '\0';
}

/* Units, as in "r [km]" or "lapse(r)", are no part of a title. */
static void blank_units(char *line) {
    bool inside = false;
    for (char *c = line; *c; c++) {
        const bool closes = *c == ')' || *c == ']';
        inside |= *c == '(' || *c == '[';
        if (inside) *c = ' ';
        inside &= !closes;
    }
}

/* Commas separate only if nothing else does, so that 0,5 is seen whole and refused. */
static const char *separators_of(const char *line) {
    if (strchr(line, ';')) return ";";
    if (strchr(line, '|')) return "|";
    for (const char *c = line + 1; *line && *c; c++)
        if (isblank((unsigned char)*c) && isdigit((unsigned char)c[-1]) &&
            isdigit((unsigned char)c[strspn(c, " \t")]))
            return " \t";
    return strchr(line, ',') ? "," : " \t";
}

/* Spreadsheets add empty fields at both ends. Those on the right are dropped. */
static void split(char *line, row *out) {
    const char *separators = separators_of(line);
    out->count = out->margin = 0;
    while (line && out->count <= BL_MAX_TABLE_COLUMNS)
        out->field[out->count++] = bl_text_field(&line, separators);
    while (out->count > 0 && !*out->field[out->count - 1]) out->count--;
    while (out->margin < out->count && !*out->field[out->margin]) out->margin++;
}

static void read_title(reader *r, char *line) {
    row title;
    line += strspn(line, is_comment(line) ? "#;%! \t" : "");
    char *label = line + strcspn(line, ": \t"); /* as in "columns: r psi lapse" */
    if (*label == ':' && isblank((unsigned char)label[1])) line = label + 1;
    blank_units(line);
    split(line, &title);
    int found[BL_TABLE_COLUMNS] = {-1, -1, -1};
    for (int i = 0; i < title.count; i++)
        for (int c = 0; c < BL_TABLE_COLUMNS; c++)
            for (size_t n = 0; n < sizeof *column_names / sizeof **column_names; n++)
                if (strcasecmp(title.field[i], column_names[c][n]) == 0 && found[c] < 0)
                    found[c] = i;
    if ((found[0] >= 0) + (found[1] >= 0) + (found[2] >= 0) < 2) return;
    r->title_line = r->line;
    r->title_width = title.count;
    memcpy(r->titled, found, sizeof found);
}

/* A title that names all three columns places them. Otherwise they are r, lapse and psi. */
static bl_status place_columns(reader *r, const row *first) {
    const bool titled = r->title_width == first->count;
    const int *at = r->titled;
    bool complete = titled;
    /* A title that does not line up with the numbers may still show that psi comes first. */
    bool usual = !r->title_width || r->title_width > 2 * first->count || at[BL_TABLE_PSI] < 0 ||
                 at[BL_TABLE_PSI] > at[BL_TABLE_LAPSE];
    for (int c = 0; c < BL_TABLE_COLUMNS && titled; c++) {
        complete &= at[c] >= 0;
        usual &= at[c] < 0 || at[c] == first->margin + c;
    }
    for (int c = 0; c < BL_TABLE_COLUMNS; c++) r->at[c] = complete ? at[c] : first->margin + c;
    r->width = first->count;
    const int filled = first->count - first->margin;
    if (complete || (usual && filled == BL_TABLE_COLUMNS)) return BL_OK;
    if (filled == BL_TABLE_COLUMNS)
        return REFUSE(r,
                      "the title on line %d leaves the order of the columns in doubt; name them "
                      "r, lapse and psi",
                      r->title_line);
    return REFUSE(r, "'%s' has %d columns, not the three of r, lapse and psi%s", first->shown.text,
                  filled,
                  filled > BL_TABLE_COLUMNS
                      ? "; write decimals with a point, and name any other columns in a title row"
                      : "");
}

static bl_status read_row(reader *r, const row *fields) {
    bl_table *table = r->table;
    for (int i = 0; i < fields->count; i++)
        if (strchr(fields->field[i], ','))
            return REFUSE(r,
                          "the comma in '%s' is ambiguous; write a decimal point, as in 0.5, and "
                          "one kind of separator",
                          bl_text_excerpt(fields->field[i]).text);
    if (fields->count > BL_MAX_TABLE_COLUMNS || table->rows == BL_MAX_TABLE_ROWS)
        return REFUSE(r, "a table is limited to %d rows and %d columns", BL_MAX_TABLE_ROWS,
                      BL_MAX_TABLE_COLUMNS);
    if (!r->width) BL_TRY(place_columns(r, fields));
    if (fields->count != r->width)
        return REFUSE(r, "the rows above have %d columns, but '%s' has %d", r->width,
                      fields->shown.text, fields->count);
    for (int c = 0; c < BL_TABLE_COLUMNS; c++) {
        double *value = &table->column[c][table->rows];
        const char *field = fields->field[r->at[c]];
        if (!read_number(field, value) || isinf(*value))
            return REFUSE(r, "%s is '%s', which is not a finite number", column_names[c][0],
                          bl_text_excerpt(field).text);
    }
    table->line[table->rows++] = r->line;
    return BL_OK;
}

/* A line above the numbers is a title unless most of its fields are numbers, so that a first
 * row with a slip in it is refused and not passed over. */
static bool looks_numeric(const row *fields) {
    int numeric = 0;
    for (int i = 0; i < fields->count; i++) {
        const char *field = fields->field[i];
        double value = 0;
        numeric += read_number(field, &value) ||
                   (strchr(field, ',') && !field[strspn(field, "0123456789+-.,eEdD")]);
    }
    const int filled = fields->count - fields->margin;
    return filled > 1 && 2 * numeric > filled;
}

static bl_status read_line(reader *r, char *line) {
    char title[1024];
    snprintf(title, sizeof title, "%s", r->width ? "" : line);
    row fields = {.shown = bl_text_excerpt(line)};
    if (!is_comment(line)) {
        drop_comment(line);
        split(line, &fields);
    }
    if (r->width ? fields.count > 0 : looks_numeric(&fields)) return read_row(r, &fields);
    read_title(r, title);
    return BL_OK;
}

static void reverse(bl_table *table) {
    for (int i = 0, j = table->rows - 1; i < j; i++, j--) {
        for (int c = 0; c < BL_TABLE_COLUMNS; c++) {
            const double value = table->column[c][i];
            table->column[c][i] = table->column[c][j];
            table->column[c][j] = value;
        }
        const int line = table->line[i];
        table->line[i] = table->line[j];
        table->line[j] = line;
    }
}

static bl_status order_rows(reader *r) {
    bl_table *table = r->table;
    const double *radius = table->column[BL_TABLE_R];
    if (table->rows < 2)
        return BL_FAIL(r->error, BL_BAD_INPUT,
                       "%s: a table needs at least 2 rows of r, lapse and psi, and this has %d",
                       table->path, table->rows);
    const bool falling = radius[table->rows - 1] < radius[0] && radius[1] < radius[0];
    for (int i = 0; i < table->rows; i++) {
        r->line = table->line[i];
        if (radius[i] < 0)
            return REFUSE(r, "r = %s is negative", bl_text_of_number(radius[i]).text);
        if (i > 0 && !(falling ? radius[i] < radius[i - 1] : radius[i] > radius[i - 1]))
            return REFUSE(r,
                          "r = %s follows r = %s; the radii must be in order, with none repeated",
                          bl_text_of_number(radius[i]).text, bl_text_of_number(radius[i - 1]).text);
    }
    if (falling) reverse(table);
    return BL_OK;
}

static bl_status write_text(bl_arena *arena, bl_table *table, bl_error *error) {
    enum { ROW_BYTES = BL_TABLE_COLUMNS * sizeof "-1.2345678901234567e-123" };
    char *out = NULL;
    BL_TRY(BL_ARENA_NEW(arena, out, (size_t)(table->rows + 1) * ROW_BYTES, error));
    table->text = out;
    out = stpcpy(out, "# r lapse psi\n");
    for (int i = 0; i < table->rows; i++)
        for (int c = 0; c < BL_TABLE_COLUMNS; c++) {
            out = stpcpy(out, bl_text_of_number(table->column[c][i]).text);
            *out++ = c == BL_TABLE_COLUMNS - 1 ? '\n' : ' ';
        }
    return BL_OK;
}

bl_status bl_table_parse(bl_arena *arena, const char *path, const char *bytes, size_t size,
                         bl_table *table, bl_error *error) {
    char *rest = NULL;
    BL_TRY(bl_text_decode(arena, path, bytes, size, &rest, error));
    int capacity = 1;
    for (const char *c = rest; *c && capacity < BL_MAX_TABLE_ROWS; c++) capacity += *c == '\n';
    *table = (bl_table){.path = path};
    BL_TRY(BL_ARENA_NEW(arena, table->line, capacity, error));
    for (int c = 0; c < BL_TABLE_COLUMNS; c++)
        BL_TRY(BL_ARENA_NEW(arena, table->column[c], capacity, error));
    reader r = {.table = table, .error = error};
    while (rest) {
        r.line++;
        char *line = bl_text_trim(strsep(&rest, "\n"));
        if (*line) BL_TRY(read_line(&r, line));
    }
    BL_TRY(order_rows(&r));
    return write_text(arena, table, error);
}
