#include "cli/arguments.h"

#include "deck/nearest.h"
#include "geometry/geometry.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static bl_status unknown_flag(const char *name, int n_flags, const bl_flag flags[],
                              bl_error *error) {
    bl_guess guess = {.word = name};
    for (int f = 0; f < n_flags; f++) bl_guess_offer(&guess, flags[f].name);
    bl_guess_offer(&guess, "--help");
    return BL_FAIL(error, BL_BAD_INPUT, "unknown option '%s'; %s", name,
                   bl_guess_advice(&guess).text);
}

/* Reads the flag at argv[*at], and moves past its value if that is the next word. */
static bl_status take_flag(int argc, char **argv, int *at, int n_flags, bl_flag flags[],
                           bl_error *error) {
    const char *word = argv[*at];
    const char *equals = strchr(word, '=');
    char name[BL_NAME_SIZE];
    snprintf(name, sizeof name, "%.*s", (int)strcspn(word, "="), word);
    int f = 0;
    while (f < n_flags && strcmp(flags[f].name, name) != 0) f++;
    if (f == n_flags) return unknown_flag(name, n_flags, flags, error);
    bl_flag *flag = &flags[f];
    if (flag->given) return BL_FAIL(error, BL_BAD_INPUT, "%s is given twice", name);
    flag->given = true;
    if (equals && flag->kind == BL_FLAG_ALONE)
        return BL_FAIL(error, BL_BAD_INPUT, "%s takes no value, but has '%s'", name, equals + 1);
    if (equals)
        flag->value = equals + 1;
    else if (flag->kind == BL_FLAG_VALUE)
        flag->value = *at + 1 < argc ? argv[++*at] : "";
    if (flag->value && !*flag->value) return BL_FAIL(error, BL_BAD_INPUT, "%s needs a value", name);
    return BL_OK;
}

bl_status bl_take_flags(int *argc, char **argv, int n_flags, bl_flag flags[], bl_error *error) {
    int words = 0;
    bool ended = false;
    for (int at = 0; at < *argc; at++) {
        if (ended || argv[at][0] != '-' || argv[at][1] == '\0')
            argv[words++] = argv[at];
        else if (strcmp(argv[at], "--") == 0)
            ended = true;
        else
            BL_TRY(take_flag(*argc, argv, &at, n_flags, flags, error));
    }
    *argc = words;
    return BL_OK;
}

bl_status bl_flag_integer(const bl_flag *flag, int least, int most, int *value, bl_error *error) {
    if (!flag->value) return BL_OK;
    char *end = NULL;
    errno = 0;
    const long number = strtol(flag->value, &end, 10);
    if (*end || errno != 0 || number < least || number > most)
        return BL_FAIL(error, BL_BAD_INPUT, "%s needs a whole number from %d to %d, not '%s'",
                       flag->name, least, most, flag->value);
    *value = (int)number;
    return BL_OK;
}

bl_status bl_load_deck(int argc, char **argv, MPI_Comm comm, bl_deck **deck, bl_error *error) {
    if (argc == 0) return BL_FAIL(error, BL_BAD_INPUT, "no deck was given; --help shows the usage");
    for (int word = 1; word < argc; word++)
        if (!strchr(argv[word], '='))
            return BL_FAIL(
                error, BL_BAD_INPUT, "'%s' after the deck is not section.key=value%s", argv[word],
                strstr(argv[word], ".h5") ? "; a checkpoint is named as --restart=FILE" : "");
    const bl_deck_source source = {.path = argv[0],
                                   .n_overrides = argc - 1,
                                   .overrides = (const char *const *)argv + 1,
                                   .spaces = bl_geometry_spaces()};
    return bl_deck_new(&source, comm, deck, error);
}
