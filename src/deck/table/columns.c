#include "deck/table/columns.h"

#include <ctype.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

static bool is_digit(char c) {
    return c >= '0' && c <= '9';
}

static bool read_number(const char *field, double *value) {
    const int minus = bl_text_minus(field);
    const char *digits = field + minus + (*field == '+');
    const char *end = bl_text_number(digits, value);
    /* Fortran leaves out the E before an exponent of three digits: 0.1234-100. */
    if ((*end == '-' || *end == '+') && strspn(end + 1, "0123456789") == 3 && !end[4] &&
        strchr(digits, '.') && !strpbrk(digits, "eEdD") && end > digits && end - digits < 40) {
        char spelled[48];
        snprintf(spelled, sizeof spelled, "%.*se%.4s", (int)(end - digits), digits, end);
        *value = strtod(spelled, NULL);
        end += 4;
    }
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
    const bool is_rule =
        !line[strspn(line, "-=_+|: \t")] && (strstr(line, "---") || strstr(line, "==="));
    return *line == '%' || *line == '!' || is_rule || strcmp(line, "```") == 0;
}

/* A semicolon separates fields, unless those wanted have passed without one: it is then a comment.
 */
static void drop_comment(char *line, int least_columns) {
    char *mark = strchr(line, '#');
    if (mark && !is_spreadsheet_error(mark)) *mark = '\0';
    if (!strchr(line, ';')) return;
    int fields = 0;
    char *c = line + strspn(line, " \t,");
    for (; *c && *c != ';'; c += strspn(c, " \t,"), fields++) c += strcspn(c, " \t,;");
    if (fields >= 3 || (fields >= least_columns && c > line && c[-1] == ' ' && fields > 1))
        *c = '\0';
}

/* Commas separate only if nothing else does, so that 0,5 is seen whole and refused. */
static const char *separators_of(const char *line) {
    if (strchr(line, ';')) return ";";
    if (strchr(line, '|')) return "|";
    for (const char *c = line + 1; *line && *c; c++)
        if (isblank((unsigned char)*c) && is_digit(c[-1]) && is_digit(c[strspn(c, " \t")]))
            return " \t";
    return strchr(line, ',') ? "," : " \t";
}

static void split(char *line, const char *separators, bl_row *out) {
    out->count = out->margin = 0;
    while (line && out->count <= BL_MAX_TEXT_TABLE_COLUMNS)
        out->field[out->count++] = bl_text_field(&line, separators);
    out->padded = out->count;
    while (out->count > 0 && !*out->field[out->count - 1]) out->count--;
    while (out->margin < out->count && !*out->field[out->margin]) out->margin++;
}

/* Copies a line, and parts the numbers that a fixed format ran together: 1.0E+00-2.0E+00. False if
 * it does not fit. */
static bool copy_line(const char *line, bl_row *row) {
    char *out = row->text;
    const char *c = line;
    for (; *c && out + 2 < row->text + sizeof row->text; *out++ = *c++)
        if (*c == '-' && c - line > 4 && is_digit(c[-1]) && is_digit(c[-2]) &&
            strchr("+-", c[-3]) && strchr("eEdD", c[-4]))
            *out++ = ' ';
    *out = '\0';
    return !*c;
}

/* Moves to the next line, which has no fields if it is blank or a comment. */
static bl_status advance(bl_columns *c) {
    bl_row *row = &c->row;
    c->text = bl_text_trim(strsep(&c->rest, "\n"));
    row->line++;
    row->count = row->margin = 0;
    if (!*c->text || is_comment(c->text)) return BL_OK;
    if (!copy_line(c->text, row))
        return BL_REFUSE_LINE(c, row->line,
                              "a table is limited to %d columns, in lines of %zu bytes",
                              c->max_columns, sizeof row->text);
    drop_comment(row->text, c->least_columns);
    split(row->text, separators_of(row->text), row);
    return BL_OK;
}

bl_status bl_columns_open(bl_columns *c, const char *bytes, size_t size, int skip) {
    BL_TRY(bl_text_decode(c->arena, c->path, bytes, size, &c->rest, c->error));
    for (; c->row.line < skip && c->rest; c->row.line++) strsep(&c->rest, "\n");
    return BL_OK;
}

/* A line above the numbers is a title unless most of its fields are numbers, so that a first row
 * with a slip in it is refused and not passed over. */
static bool looks_numeric(const bl_columns *c) {
    const bl_row *row = &c->row;
    int numeric = 0;
    int missing = 0;
    for (int i = 0; i < row->count; i++) {
        const char *field = row->field[i];
        double value = 0;
        numeric += read_number(field, &value) ||
                   (strchr(field, ',') && !field[strspn(field, "0123456789+-.,eEdD")]);
        missing += !strcasecmp(field, "nan") || !strcasecmp(field, "inf") || strstr(field, "***");
    }
    const int filled = row->count - row->margin;
    if (c->least_columns > 2) return filled > 1 && 2 * numeric > filled;
    /* Of two fields, one is enough if it is the first and the next line starts with a number. */
    const char *next = c->rest ? c->rest + strspn(c->rest, " \t-+.") : "";
    const bool pair =
        filled == 2 && is_digit(*next) && read_number(row->field[row->margin], &(double){0});
    return numeric && (pair || 2 * (numeric + missing) > filled);
}

/* As in "  29- 39 E11.4  cm  Rad  Radius": the bytes, the format, the unit and the label. */
static void note_label(bl_columns *c) {
    const char *bytes_end = c->text + strspn(c->text, "0123456789- ");
    char format[16];
    char label[40];
    const size_t used = strlen(c->labels);
    if (is_digit(*c->text) && bytes_end[-1] == ' ' &&
        sscanf(bytes_end, "%15s %*s %39s", format, label) == 2 && strchr("AIFED", *format) &&
        is_digit(format[1]))
        snprintf(c->labels + used, sizeof c->labels - used, "%s ", label);
}

bl_status bl_columns_seek(bl_columns *c) {
    while (c->rest) {
        BL_TRY(advance(c));
        if (looks_numeric(c)) return BL_OK;
        if (!*c->text) continue;
        note_label(c);
        c->header[c->n_header % BL_HEADER_LINES].text = c->text;
        c->header[c->n_header++ % BL_HEADER_LINES].line = c->row.line;
    }
    c->row.count = 0;
    return BL_OK;
}

/* While a title is split, each of these that belongs to a name gives way to its place from 1. */
static const char hidden[] = " \t,;|";

/* How a blank is told from one between two titles. Units in brackets join their title in all but
 * the last. */
typedef enum { BY_BRACKETS, BY_OPERATORS, BY_WIDTH, BY_TABS, NEVER, WAYS } way;

static bool joins(const char *start, const char *c, way how) {
    const char *next = c + strspn(c, " \t");
    if (how == NEVER || c == start || strchr(hidden, c[-1])) return false;
    if (*next == '(' || *next == '[') return true;
    if (how == BY_OPERATORS) return strchr("-+*/", c[-1]) || (*next && strchr("-+*/", *next));
    return *c == ' ' && (how == BY_TABS || (how == BY_WIDTH && next == c + 1));
}

static void split_title(const char *text, way how, bl_row *title) {
    text += strspn(text, is_comment(text) ? "#;%! \t" : "");
    const char *label = text + strcspn(text, ": \t"); /* as in "columns: r psi lapse" */
    if (*label == ':' && isblank((unsigned char)label[1])) text = label + 1;
    const char *closed = text + strcspn(text, ")]"); /* as in "(1) r (2) lapse" */
    if ((*text == '(' || *text == '[') && *closed) text = closed + 1;
    snprintf(title->text, sizeof title->text / 4, "%s", text + strspn(text, " \t"));
    bool inside = false;
    for (char *c = title->text; *c; c++) {
        inside = *c == '(' || *c == '[' || (inside && *c != ')' && *c != ']');
        const char *mark = strchr(hidden, *c);
        if (mark && (inside || (isblank((unsigned char)*c) && joins(title->text, c, how))))
            *c = (char)(mark - hidden + 1);
    }
    const char *separators = strpbrk(title->text, ";|") ? separators_of(title->text) : NULL;
    split(title->text, separators ? separators : (strchr(title->text, ',') ? "," : " \t"), title);
    for (int i = 0; i < title->count; i++)
        for (char *c = title->field[i]; *c; c++)
            if (*c > 0 && *c < (int)sizeof hidden) *c = hidden[*c - 1];
}

bool bl_columns_title(const bl_columns *c, int back, bl_row *title) {
    const int kept = c->n_header < BL_HEADER_LINES ? c->n_header : BL_HEADER_LINES;
    if (back > kept || (back == kept && !*c->labels)) return false;
    const int at = (c->n_header - 1 - (back < kept ? back : 0)) % BL_HEADER_LINES;
    title->line = c->header[at].line;
    for (way how = 0; how <= WAYS; how++) {
        split_title(back < kept ? c->header[at].text : c->labels, how % WAYS, title);
        if (title->count == c->row.count || c->row.count == 1) break;
    }
    return true;
}

char *bl_without_units(char *title) {
    char *open = title + strcspn(title, "([");
    const char *after = open + strcspn(open, ")]");
    after += strspn(after, ")]");
    if (open > title) memmove(open, after, strlen(after) + 1);
    return bl_text_trim(title);
}

bl_status bl_columns_check(const bl_columns *c, int width) {
    const bl_row *row = &c->row;
    for (int i = 0; i < row->count; i++)
        if (strchr(row->field[i], ','))
            return BL_REFUSE_LINE(
                c, row->line,
                "the comma in '%s' is ambiguous; write a decimal point, as in 0.5, "
                "and one kind of separator",
                BL_EXCERPT(row->field[i]));
    if (row->count > c->max_columns)
        return BL_REFUSE_LINE(c, row->line, "a table is limited to %d columns", c->max_columns);
    if (row->count <= width && width <= row->padded) return BL_OK;
    return BL_REFUSE_LINE(c, row->line, "the rows above have %d columns, but '%s' has %d%s", width,
                          BL_EXCERPT(c->text), row->count,
                          c->rows <= 2 && c->least_columns < 3
                              ? "; if those are a header, pass over its lines with `skip`"
                              : "");
}

/* Counts the rows before any is read, so that too many are refused at once. */
static bl_status count_rows(const bl_columns *c, int *rows) {
    *rows = 1;
    int line = c->row.line;
    for (char *start = c->rest, *end = NULL; start; start = end ? end + 1 : NULL) {
        line++;
        end = strchr(start, '\n');
        if (end) *end = '\0';
        start += strspn(start, " \t");
        *rows += start[strspn(start, " \t,;|")] && !is_comment(start);
        if (end) *end = '\n';
        if (*rows > c->max_rows)
            return BL_REFUSE_LINE(c, line, "a table is limited to %d rows", c->max_rows);
    }
    return BL_OK;
}

bl_status bl_columns_read(bl_columns *c, int count, const int at[], const char *const names[],
                          double *columns[]) {
    const bl_row *row = &c->row;
    const int width = row->count;
    int rows = 0;
    BL_TRY(count_rows(c, &rows));
    BL_TRY(BL_ARENA_NEW(c->arena, c->line, rows, c->error));
    for (int i = 0; i < count; i++) BL_TRY(BL_ARENA_NEW(c->arena, columns[i], rows, c->error));
    for (;;) {
        if (row->count) BL_TRY(bl_columns_check(c, width));
        for (int i = 0; i < count && row->count; i++) {
            const char *field = row->field[at[i]];
            if (!read_number(field, &columns[i][c->rows]) || isinf(columns[i][c->rows]))
                return BL_REFUSE_LINE(c, row->line, "%s is '%s', which is not a finite number",
                                      BL_EXCERPT(names[i]), BL_EXCERPT(field));
        }
        if (row->count) c->line[c->rows++] = row->line;
        if (!c->rest) return BL_OK;
        BL_TRY(advance(c));
    }
}
