#include "support_deck.h"

bl_deck_source source_of(const char *text, const char *const *overrides) {
    bl_deck_source source = {
        .path = "d.ini", .text = text, .overrides = overrides, .spaces = bl_geometry_spaces()};
    while (overrides && overrides[source.n_overrides]) source.n_overrides++;
    return source;
}

bl_deck *accepted_source(bl_deck_source source) {
    bl_deck *deck = NULL;
    bl_error error;
    if (bl_deck_parse(&source, &deck, &error) != BL_OK) fail_msg("%s", error.message);
    return deck;
}

bl_deck *accepted(const char *text, const char *const *overrides) {
    return accepted_source(source_of(text, overrides));
}

void expect_message(const bl_error *error, const char *const *parts) {
    for (; *parts; parts++)
        if (!strstr(error->message, *parts)) fail_msg("no '%s' in: %s", *parts, error->message);
}

void expect_refused_source(bl_deck_source source, const char *const *parts) {
    bl_deck *deck = NULL;
    bl_error error = {"(the deck was accepted)"};
    const bl_status status = bl_deck_parse(&source, &deck, &error);
    expect_message(&error, parts);
    assert_int_equal(status, BL_BAD_INPUT);
    assert_null(deck);
}

void expect_refused(const char *text, const char *const *overrides, const char *const *parts) {
    expect_refused_source(source_of(text, overrides), parts);
}

void expect_near(double found, double expected, double tolerance) {
    if (!(fabs(found - expected) <= tolerance))
        fail_msg("%.17g is not within %g of %.17g", found, tolerance, expected);
}

char *repeated(const char *head, const char *piece, int count, const char *tail) {
    char *text = NULL;
    size_t size = 0;
    FILE *out = open_memstream(&text, &size);
    assert_non_null(out);
    fputs(head, out);
    for (int i = 1; i <= count; i++)
        for (const char *c = piece; *c; c++) {
            if (*c == '@')
                fprintf(out, "%d", c == strchr(piece, '@') ? i : i - 1);
            else
                fputc(*c, out);
        }
    fputs(tail, out);
    fclose(out);
    return text;
}
