/* The rows of r, lapse and psi in the file that metric.table names. */
#include "deck/table/columns.h"
#include "deck/table/table.h"

#include <stdio.h>
#include <string.h>

static const char *const column_names[] = {"r", "lapse", "psi"};

/* Lists of words, each between blanks. These titles place a column wherever it stands. */
static const char *const titles[] = {" r radius r_iso r_isotropic ", " lapse alpha \u03B1 alp ",
                                     " psi conformal_factor \u03C8 conformal "};

/* In its usual place, a column's title may also be any phrase of these words. */
static const char *const phrases[] = {
    " r radius radii radial rad riso rbar iso isotropic coordinate coord bar x km cm m ",
    " lapse alpha \u03B1 alp alph n function y ",
    " psi \u03C8 conformal conformalfactor conf confac cf factor z y "};
static const char neutral[] = " in of r the code unit units cgs value values col column field var ";

/* Words that show a line to be a title, and words that show it to be prose. */
static const char quantities[] =
    " r radius lapse alpha psi gamma rho density t temp temperature ye mass restmass m p pressure "
    "v "
    "u vel velocity s entropy eps energy phi nu lambda beta shift gtt grr zone time luminosity "
    "flux opacity kappa sigma dens pres ";
static const char prose[] = " = in is are of the and from for with vs to at by ";

static bool is_listed(const char *word, size_t length, const char *list) {
    char padded[40];
    if (length + 3 > sizeof padded) return false;
    snprintf(padded, sizeof padded, " %.*s ", (int)length, word);
    return strstr(list, bl_text_lower(padded));
}

/* How many of a title's words are in `list`, or with `list` NULL how many it has. */
static int count_words(const char *title, const char *list, const char *other_list) {
    int count = 0;
    while (*(title += strspn(title, " \t_-./"))) {
        const size_t length = strcspn(title, " \t_-./");
        count += !list || is_listed(title, length, list) || is_listed(title, length, other_list);
        title += length;
    }
    return count;
}

static bool may_title(const char *title, int c) {
    return *title != '-' &&
           count_words(title, phrases[c], neutral) == count_words(title, NULL, NULL);
}

/* Whether a line of three names is a row of titles, and not a remark of three words. */
static bool names_columns(const bl_row *title) {
    int known = 0;
    for (int i = title->margin; i < title->count; i++) {
        const char *name = title->field[i];
        double number = 0;
        if (is_listed(name, strlen(name), prose) || (*name && !*bl_text_number(name, &number)))
            return false;
        known += count_words(name, quantities, "") > 0;
    }
    const char *first = title->field[title->margin];
    return known >= 2 || count_words(first, " r radius rad riso rbar ", "") > 0;
}

/* Finds the named columns, and returns how many there are. */
static int find_names(bl_row *title, int at[BL_TABLE_COLUMNS]) {
    int found = 0;
    for (int i = 0; i < title->count; i++) title->field[i] = bl_without_units(title->field[i]);
    for (int c = 0; c < BL_TABLE_COLUMNS; c++) {
        at[c] = -1;
        for (int i = 0; i < title->count && at[c] < 0; i++)
            if (!strchr(title->field[i], ' ') &&
                is_listed(title->field[i], strlen(title->field[i]), titles[c]))
                at[c] = i;
        found += at[c] >= 0;
    }
    return found;
}

static bl_status refuse_order(const bl_columns *file, const bl_row *title) {
    return BL_REFUSE_LINE(
        file, file->row.line,
        "the title on line %d leaves the order of the columns in doubt; name them "
        "r, lapse and psi",
        title->line);
}

/* A title over three columns, which does not name them all, must at least fit r, lapse and psi. */
static bl_status check_title(const bl_columns *file, const bl_row *title, const int at[]) {
    const int margin = file->row.margin;
    for (int c = 0; c < BL_TABLE_COLUMNS; c++)
        if (at[c] >= 0 && at[c] != margin + c) return refuse_order(file, title);
    for (int c = 0; c < BL_TABLE_COLUMNS; c++)
        if (at[c] < 0 && !may_title(title->field[margin + c], c))
            return BL_REFUSE_LINE(
                file, title->line,
                "column %d has the title '%s', but must be %s. A metric table has "
                "r, lapse and psi in isotropic coordinates; read other columns "
                "with [table.NAME], and give the metric as formulas",
                c + 1, BL_EXCERPT(title->field[margin + c]), column_names[c]);
    return BL_OK;
}

/* The last title that names all three columns places them. Otherwise they are in the usual order.
 */
static bl_status place_columns(const bl_columns *file, bl_row *title, int at[BL_TABLE_COLUMNS]) {
    const bl_row *first = &file->row;
    const int filled = first->count - first->margin;
    for (int back = 0; bl_columns_title(file, back, title); back++) {
        const int found = find_names(title, at);
        const bool aligned = title->count == first->count;
        if (aligned && found == BL_TABLE_COLUMNS) return BL_OK;
        if (found < 2 && !(aligned && filled == BL_TABLE_COLUMNS && names_columns(title))) continue;
        if (filled != BL_TABLE_COLUMNS) break;
        if (aligned) BL_TRY(check_title(file, title, at));
        /* A title that does not line up with the numbers may still show that psi comes first. */
        if (!aligned && title->count <= 2 * first->count && at[BL_TABLE_PSI] >= 0 &&
            at[BL_TABLE_PSI] < at[BL_TABLE_LAPSE])
            return refuse_order(file, title);
        if (found >= 2) break;
    }
    for (int c = 0; c < BL_TABLE_COLUMNS; c++) at[c] = first->margin + c;
    if (filled == BL_TABLE_COLUMNS) return BL_OK;
    return BL_REFUSE_LINE(
        file, first->line, "'%s' has %d columns, not the three of r, lapse and psi%s",
        BL_EXCERPT(file->text), filled,
        filled > BL_TABLE_COLUMNS
            ? "; write decimals with a point, and name any other columns in a title row"
            : "");
}

static bl_status check_radii(const bl_columns *file, const double *r) {
    if (!r || file->rows < 2)
        return BL_REFUSE(file->path, file->error,
                         "a table needs at least 2 rows of r, lapse and psi, and this has %d",
                         file->rows);
    for (int i = 0; i < file->rows; i++)
        if (r[i] < 0)
            return BL_REFUSE_LINE(file, file->line[i], "r = %s is negative", BL_NUMBER(r[i]));
    const int bad = bl_first_out_of_order(r, file->rows);
    if (!bad) return BL_OK;
    return BL_REFUSE_LINE(file, file->line[bad],
                          "r = %s follows r = %s; the radii must be in order, with none repeated",
                          BL_NUMBER(r[bad]), BL_NUMBER(r[bad - 1]));
}

/* Copies the rows in order of rising r, and writes them as text. */
static bl_status keep_rows(bl_arena *arena, const bl_columns *file, double *const column[],
                           bl_metric_table *table) {
    enum { ROW_BYTES = BL_TABLE_COLUMNS * sizeof "-1.2345678901234567e-123" };
    const int rows = table->rows = file->rows;
    char *out = NULL;
    BL_TRY(BL_ARENA_NEW(arena, out, (size_t)(rows + 1) * ROW_BYTES, file->error));
    BL_TRY(BL_ARENA_NEW(arena, table->line, rows, file->error));
    for (int c = 0; c < BL_TABLE_COLUMNS; c++)
        BL_TRY(BL_ARENA_NEW(arena, table->column[c], rows, file->error));
    table->text = out;
    out = stpcpy(out, "# r lapse psi\n");
    for (int i = 0; i < rows; i++) {
        const int from = column[BL_TABLE_R][1] < column[BL_TABLE_R][0] ? rows - 1 - i : i;
        table->line[i] = file->line[from];
        for (int c = 0; c < BL_TABLE_COLUMNS; c++) {
            out = stpcpy(out, BL_NUMBER(table->column[c][i] = column[c][from]));
            *out++ = c == BL_TABLE_COLUMNS - 1 ? '\n' : ' ';
        }
    }
    return BL_OK;
}

static bl_status read_rows(bl_arena *arena, bl_columns *file, bl_metric_table *table) {
    bl_row *title = NULL;
    int at[BL_TABLE_COLUMNS];
    double *column[BL_TABLE_COLUMNS] = {0};
    BL_TRY(BL_ARENA_NEW(file->arena, title, 1, file->error));
    BL_TRY(bl_columns_seek(file));
    if (!file->row.count) return check_radii(file, NULL);
    BL_TRY(bl_columns_check(file, file->row.count));
    BL_TRY(place_columns(file, title, at));
    BL_TRY(bl_columns_read(file, BL_TABLE_COLUMNS, at, column_names, column));
    BL_TRY(check_radii(file, column[BL_TABLE_R]));
    return keep_rows(arena, file, column, table);
}

bl_status bl_metric_table_parse(bl_arena *arena, const char *path, const char *bytes, size_t size,
                                bl_metric_table *table, bl_error *error) {
    bl_arena scratch = {0};
    bl_columns *file = NULL;
    BL_TRY(BL_ARENA_NEW(&scratch, file, 1, error));
    *file = (bl_columns){path,
                         BL_MAX_TABLE_ROWS,
                         BL_MAX_TABLE_COLUMNS,
                         .least_columns = BL_TABLE_COLUMNS,
                         .arena = &scratch,
                         .error = error};
    *table = (bl_metric_table){.path = path};
    bl_status status = bl_columns_open(file, bytes, size, 0);
    if (status == BL_OK) status = read_rows(arena, file, table);
    bl_arena_clear(&scratch);
    return status;
}
