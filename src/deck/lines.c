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

static bool starts_setting(const char *line) {
    if (*line == '[') return true;
    const char *c = line;
    while (isalnum((unsigned char)*c) || *c == '_') c++;
    c += strspn(c, " \t");
    return c > line && c[0] == '=' && c[1] != '=';
}

static int open_parentheses(const char *text) {
    int open = 0;
    for (; *text; text++) open += (*text == '(') - (*text == ')');
    return open;
}

/* Indentation means nothing, so a value runs on only where it could not end, or where the next line
 * could not begin. */
static bool runs_on(char last, int open, const char *next) {
    if (starts_setting(next)) return false;
    return open > 0 || strchr("\\=+-*/^,?:<>&|", last) || strchr("+*/^,?:<>&|", *next) ||
           bl_text_minus(next);
}

char *bl_lines_next(bl_lines *lines, int *number) {
    char *line = peek(lines);
    if (!line) return NULL;
    *number = lines->taken;
    lines->ahead = NULL;
    char *end = line + strlen(line);
    int open = open_parentheses(line);
    while (*line != '[' && peek(lines) && runs_on(end[-1], open, lines->ahead)) {
        const size_t length = strlen(lines->ahead);
        open += open_parentheses(lines->ahead);
        if (end[-1] == '\\') end--;
        *end++ = ' ';
        memmove(end, lines->ahead, length + 1);
        end += length;
        lines->ahead = NULL;
    }
    return line;
}
