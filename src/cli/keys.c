/* boltzlens keys [SECTION] [--markdown]: the deck reference, from the table of keys. */
#include "deck/keys.h"
#include "base/collective.h"
#include "cli/commands.h"
#include "deck/formula.h"
#include "deck/nearest.h"
#include "deck/operations.h"

#include <stdio.h>
#include <string.h>
#include <strings.h>

enum { WIDTH = 80, INDENT = 6 };

/* With Markdown's backticks, which print_wrapped drops. */
static bl_key_text default_of(const bl_key *key) {
    bl_key_text text = {{0}};
    if (key->fallback)
        snprintf(text.text, sizeof text.text, "`%s`", key->fallback);
    else if (key->absent)
        snprintf(text.text, sizeof text.text, "%s%s", key->absent,
                 key->required ? ", else required" : "");
    else if (key->required)
        snprintf(text.text, sizeof text.text, "required");
    return text;
}

static void print_wrapped(int indent, const char *text) {
    for (int column = 0; *text; text += strspn(text, " ")) {
        const int length = (int)strcspn(text, " ");
        if (column > 0 && column + 1 + length > WIDTH) column = printf("\n") - 1;
        column += printf("%*s", column ? 1 : indent, "");
        for (const char *end = text + length; text < end; text++)
            if (*text != '`') column += printf("%c", *text);
    }
    printf("\n");
}

static void print_plain(const bl_section *section) {
    printf("[%s]\n", section->name);
    print_wrapped(2, section->help);
    for (const bl_key *key = section->keys; key->name; key++) {
        const bl_key_text fallback = default_of(key);
        char text[1024];
        snprintf(text, sizeof text, "%s%s%s%s%s%s", key->help, key->kind ? " Only for kind = " : "",
                 key->kind ? key->kind : "", key->kind ? "." : "",
                 key->fallback || key->absent ? " Default: " : (key->required ? " It is " : ""),
                 fallback.text);
        printf("\n  %s = %s\n", key->name, bl_key_accepts(key).text);
        if (*fallback.text) strncat(text, ".", sizeof text - strlen(text) - 1);
        print_wrapped(INDENT, text);
    }
}

static void print_markdown(const bl_section *section) {
    printf("## [%s]\n\n%s\n\n", section->name, section->help);
    printf("| key | value | default | meaning |\n|---|---|---|---|\n");
    for (const bl_key *key = section->keys; key->name; key++) {
        printf("| `%s` | %s | %s | ", key->name, bl_key_accepts(key).text, default_of(key).text);
        if (key->kind) printf("For `kind = %s`. ", key->kind);
        printf("%s |\n", key->help);
    }
}

static void print_functions(bool markdown) {
    char text[1024] = "";
    for (const bl_function *f = bl_functions; f->name; f++) {
        const size_t used = strlen(text);
        snprintf(text + used, sizeof text - used, "%s`%s%s`", used ? ", " : "", f->name,
                 f->many ? "(a,b,...)" : (f->of_two ? "(a,b)" : ""));
    }
    if (markdown) {
        printf("\n## Functions\n\n%s\n", text);
        return;
    }
    printf("\nFunctions in formulas\n");
    print_wrapped(2, text);
}

/* "product" names [product.NAME], and so does "product.f". */
static bl_status find_section(const char *name, const bl_section **found, bl_error *error) {
    bl_guess guess = {.word = name};
    const size_t length = strcspn(name, ".");
    for (*found = bl_sections; *found < bl_sections + BL_SECTIONS; ++*found) {
        const char *known = (*found)->name;
        if (strcspn(known, ".") == length && strncasecmp(known, name, length) == 0) return BL_OK;
        bl_guess_offer(&guess, known);
    }
    return BL_FAIL(error, BL_BAD_INPUT, "keys: unknown section or option '%.60s'; %s", name,
                   *name == '-' ? "the one option is --markdown" : bl_guess_advice(&guess).text);
}

bl_status bl_command_keys(int argc, char **argv, bl_error *error) {
    bool markdown = false;
    const bl_section *only = NULL;
    for (int i = 0; i < argc; i++) {
        if (strcmp(argv[i], "--markdown") == 0)
            markdown = true;
        else if (only)
            return BL_FAIL(error, BL_BAD_INPUT, "keys: '%.60s' is one section too many", argv[i]);
        else
            BL_TRY(find_section(argv[i], &only, error));
    }
    if (bl_rank(MPI_COMM_WORLD) != 0) return BL_OK;
    for (const bl_section *section = bl_sections; section < bl_sections + BL_SECTIONS; section++) {
        if (only && section != only) continue;
        if (!only && section > bl_sections) printf("\n");
        (markdown ? print_markdown : print_plain)(section);
    }
    if (!only) print_functions(markdown);
    return BL_OK;
}
