#include "deck/lines.h"

#include "deck/text.h"

#include <ctype.h>
#include <string.h>

/* A mark with text hard on both sides is not one, since it may belong to a path: run#2. */
static bool starts_comment(const char *line, const char *c) {
    return (*c == '#' || *c == ';') && (c == line || strchr(" \t]", c[-1]) || strchr(" \t", c[1]));
}

static char *without_comment(char *line) {
    const char *value = line + strcspn(line, "=:#;");
    const char *end = NULL;
    if (*value == '=' || *value == ':')
        end = bl_text_after_quotation(value + 1 + strspn(value + 1, " \t"));
    if (!end)
        for (end = line; *end && !starts_comment(line, end);) end++;
    line[end - line] = '\0';
    return bl_text_trim(line);
}

static char *peek(bl_lines *lines) {
    while (!lines->ahead && lines->rest) {
        char *line = without_comment(strsep(&lines->rest, "\n"));
        lines->taken++;
        if (*line) lines->ahead = line;
    }
    return lines->ahead;
}

/* What a value has begun and not finished. */
typedef struct {
    int parentheses, questions;
} pending;

static void count_pending(const char *text, pending *open) {
    for (; *text; text++) {
        open->parentheses += (*text == '(') - (*text == ')');
        open->questions += (*text == '?') - (*text == ':' && open->questions > 0);
    }
}

static bool starts_setting(const char *line, pending open) {
    if (*line == '[') return true;
    const char *c = line;
    while (isalnum((unsigned char)*c) || *c == '_') c++;
    c += strspn(c, " \t");
    return c > line && (*c == ':' ? open.questions == 0 : c[0] == '=' && c[1] != '=');
}

/* Indentation means nothing, so a value runs on only where it could not end, or where the next line
 * could not begin. */
static bool runs_on(char last, pending open, const char *next) {
    if (starts_setting(next, open)) return false;
    return open.parentheses > 0 || strchr("\\=+-*/^,?:<>&|", last) ||
           strchr("+*/^,?:<>&|", *next) || bl_text_minus(next);
}

bool bl_lines_next(bl_lines *lines) {
    char *line = lines->text = peek(lines);
    if (!line) return false;
    lines->number = lines->taken;
    lines->joined = false;
    lines->ahead = NULL;
    char *end = line + strlen(line);
    pending open = {0};
    count_pending(line, &open);
    while (*line != '[' && peek(lines) && runs_on(end[-1], open, lines->ahead)) {
        const size_t length = strlen(lines->ahead);
        count_pending(lines->ahead, &open);
        if (end[-1] == '\\') end--;
        *end++ = ' ';
        memmove(end, lines->ahead, length + 1);
        end += length;
        lines->joined = true;
        lines->ahead = NULL;
    }
    /* A line of one backslash leaves a blank first, which inih would take for a continuation. */
    lines->text = bl_text_trim(line);
    return true;
}
