#include "deck/text.h"

#include "deck/limits.h"

#include <ctype.h>
#include <iconv.h>
#include <math.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

bool bl_text_starts(const char *text, const char *prefix) {
    return strncmp(text, prefix, strlen(prefix)) == 0;
}

/* From the byte-order mark or, without one, from the zeros that pad an ASCII first character. */
static const char *wide_encoding(const unsigned char *b, size_t size) {
    if (size < 4) return NULL;
    const bool little = (b[0] == 0xFF && b[1] == 0xFE) || (b[0] != 0 && b[1] == 0);
    if (little) return b[2] == 0 && b[3] == 0 ? "UTF-32LE" : "UTF-16LE";
    if (b[0] == 0 && b[1] == 0) return "UTF-32BE";
    return (b[0] == 0xFE && b[1] == 0xFF) || b[0] == 0 ? "UTF-16BE" : NULL;
}

/* `text` has room for twice `size` bytes. Returns how many it got, or SIZE_MAX. */
static size_t convert(const char *encoding, const char *bytes, size_t size, char *text) {
    iconv_t converter = iconv_open("UTF-8", encoding);
    if ((intptr_t)converter == -1) return SIZE_MAX;
    char *in = (char *)bytes;
    char *out = text;
    size_t room = 2 * size;
    const size_t outcome = iconv(converter, &in, &size, &out, &room);
    iconv_close(converter);
    return outcome == (size_t)-1 ? SIZE_MAX : (size_t)(out - text);
}

static void simplify_blanks(char *text) {
    static const struct {
        const char *from;
        char to; /* 0 to drop it */
    } blanks[] = {{"\r\r\n", '\n'}, {"\r\n", '\n'},  {"\r", '\n'},    {"\u2028", '\n'},
                  {"\f", ' '},      {"\v", ' '},     {"\u00A0", ' '}, {"\u2002", ' '},
                  {"\u2003", ' '},  {"\u2009", ' '}, {"\u202F", ' '}, {"\u3000", ' '},
                  {"\uFEFF", 0},    {"\u200B", 0},   {"\u200E", 0},   {"\x1A", 0}};
    const size_t count = sizeof blanks / sizeof *blanks;
    char *out = text;
    while (*text) {
        size_t i = (*text >= ' ' && *text <= '~') || *text == '\n' || *text == '\t' ? count : 0;
        while (i < count && !bl_text_starts(text, blanks[i].from)) i++;
        if (i == count) {
            *out++ = *text++;
            continue;
        }
        text += strlen(blanks[i].from);
        if (blanks[i].to) *out++ = blanks[i].to;
    }
    *out = '\0';
}

bl_status bl_text_decode(bl_arena *arena, const char *path, const char *bytes, size_t size,
                         char **text, bl_error *error) {
    const char *encoding = wide_encoding((const unsigned char *)bytes, size);
    BL_TRY(BL_ARENA_NEW(arena, *text, (encoding ? 2 * size : size) + 1, error));
    if (encoding)
        size = convert(encoding, bytes, size, *text);
    else
        memcpy(*text, bytes, size);
    if (size == SIZE_MAX || strlen(*text) != size)
        return BL_FAIL(error, BL_BAD_INPUT,
                       "%s: this is not a plain text file, or it is damaged; save it as UTF-8 text",
                       path);
    simplify_blanks(*text);
    return BL_OK;
}

int bl_text_character(const char *text) {
    static const unsigned smallest[] = {0, 0, 0xA0, 0x800, 0x10000};
    const unsigned char *b = (const unsigned char *)text;
    if (b[0] < 0x80) return isprint(b[0]) || b[0] == '\t';
    if (b[0] < 0xC0 || b[0] > 0xF4) return 0;
    const int length = 2 + (b[0] >= 0xE0) + (b[0] >= 0xF0);
    unsigned code = b[0] & (0x7FU >> length);
    for (int i = 1; i < length; i++) {
        if ((b[i] & 0xC0) != 0x80) return 0;
        code = code << 6 | (b[i] & 0x3FU);
    }
    const bool reserved = (code >= 0xD800 && code <= 0xDFFF) || code == 0xFFFE || code == 0xFFFF;
    return code >= smallest[length] && code <= 0x10FFFF && !reserved ? length : 0;
}

bool bl_text_is_printable(const char *text) {
    while (bl_text_character(text)) text += bl_text_character(text);
    return *text == '\0';
}

bool bl_text_is_name(const char *text) {
    const size_t length = strspn(text, "abcdefghijklmnopqrstuvwxyz_0123456789");
    return length && length <= BL_MAX_NAME_LENGTH && !text[length] &&
           !isdigit((unsigned char)*text);
}

char *bl_text_trim(char *text) {
    text += strspn(text, " \t");
    size_t length = strlen(text);
    while (length > 0 && isblank((unsigned char)text[length - 1])) length--;
    text[length] = '\0';
    return text;
}

char *bl_text_lower(char *text) {
    for (char *c = text; *c; c++) *c = (char)tolower((unsigned char)*c);
    return text;
}

/* The two marks of a pair have one length. */
static const bl_quotes marks[] = {
    {"\"", "\""}, {"'", "'"}, {"\u201C", "\u201D"}, {"\u2018", "\u2019"}};

/* The mark that closes the quotation which starts at `text`, or NULL. */
static const char *closing_mark(const char *text) {
    for (size_t i = 0; i < sizeof marks / sizeof *marks; i++)
        if (bl_text_starts(text, marks[i].open)) return marks[i].close;
    return NULL;
}

bool bl_text_opens_quotation(const char *text) {
    return closing_mark(text);
}

bool bl_text_quotes_for(const char *text, bl_quotes *quotes) {
    for (size_t i = 0; i < sizeof marks / sizeof *marks; i++) {
        *quotes = marks[i];
        if (!strstr(text, quotes->close)) return true;
    }
    return false;
}

const char *bl_text_after_quotation(const char *text) {
    const char *mark = closing_mark(text);
    const char *end = mark ? strstr(text + strlen(mark), mark) : NULL;
    if (!end) return NULL;
    end += strlen(mark);
    return strchr("#;", end[strspn(end, " \t")]) ? end : NULL;
}

char *bl_text_unquote(char *text) {
    const char *mark = closing_mark(text);
    const char *end = bl_text_after_quotation(text);
    if (!mark || !end || *end) return text;
    text[strlen(text) - strlen(mark)] = '\0';
    return text + strlen(mark);
}

char *bl_text_field(char **rest, const char *separators) {
    char *field = *rest + strspn(*rest, " \t");
    const char *mark = closing_mark(field);
    char *closed = mark ? strstr(field + strlen(mark), mark) : NULL;
    *rest = closed ? closed : field;
    strsep(rest, separators);
    return bl_text_trim(bl_text_unquote(bl_text_trim(field)));
}

int bl_text_minus(const char *text) {
    static const char *const signs[] = {"-", "\u2212", "\u2013", "\u2010", "\u2011", "\uFF0D"};
    for (size_t i = 0; i < sizeof signs / sizeof *signs; i++)
        if (bl_text_starts(text, signs[i])) return (int)strlen(signs[i]);
    return 0;
}

const char *bl_text_number(const char *text, double *value) {
    static const char digits[] = "0123456789";
    const char *end = text + strspn(text, digits);
    if (*end == '.') end += 1 + strspn(end + 1, digits);
    const int length = (int)(end - text);
    char spelled[400];
    if (length == (*text == '.') || length > (int)sizeof spelled - 32) return text;
    long exponent = 0;
    if (*end && strchr("eEdD", *end)) {
        const int minus = bl_text_minus(end + 1);
        const char *power = end + 1 + minus + (end[1] == '+');
        if (isdigit((unsigned char)*power)) {
            exponent = (minus ? -1 : 1) * strtol(power, NULL, 10);
            end = power + strspn(power, digits);
        }
    }
    snprintf(spelled, sizeof spelled, "%.*se%ld", length, text, exponent);
    *value = strtod(spelled, NULL);
    return end;
}

bl_short_text bl_text_of_number(double value) {
    bl_short_text number = {"NaN"};
    for (int digits = 15; digits <= 17 && !isnan(value); digits++) {
        snprintf(number.text, sizeof number.text, "%.*g", digits, value);
        if (strtod(number.text, NULL) == value) break;
    }
    char *comma = strchr(number.text, ','); /* from the caller's locale */
    if (comma) *comma = '.';
    return number;
}

bl_short_text bl_text_excerpt(const char *text) {
    bl_short_text excerpt = {{0}};
    char *out = excerpt.text;
    while (*text && out < excerpt.text + sizeof excerpt.text - sizeof "four...") {
        const int length = bl_text_character(text);
        out = length ? mempcpy(out, text, (size_t)length) : mempcpy(out, "?", 1);
        text += length ? length : 1;
    }
    if (*text) memcpy(out, "...", sizeof "...");
    return excerpt;
}
