#include "run/steering.h"

#include <locale.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

enum { MAX_WORDS = 4 };

typedef struct {
    int count; /* MAX_WORDS + 1 stands for any more */
    char item[MAX_WORDS][BL_NAME_SIZE];
} word_list;

static const struct {
    const char *name, *usage;
    int words;
} verbs[] = {
    [BL_STEER_MOVE] = {"move", "move PRODUCT AXIS VALUE", 4},
    [BL_STEER_INTERVAL] = {"interval", "interval VALUE", 2},
    [BL_STEER_CHECKPOINT] = {"checkpoint", "checkpoint", 1},
    [BL_STEER_STOP] = {"stop", "stop", 1},
};

static bl_status split(const char *text, word_list *words, bl_error *error) {
    static const char blanks[] = " \t\r\n";
    for (text += strspn(text, blanks); *text; text += strspn(text, blanks)) {
        if (words->count++ == MAX_WORDS) break;
        const size_t length = strcspn(text, blanks);
        if (length >= BL_NAME_SIZE)
            return BL_FAIL(error, BL_BAD_INPUT, "a word is longer than %d bytes", BL_NAME_SIZE - 1);
        memcpy(words->item[words->count - 1], text, length);
        text += length;
    }
    return BL_OK;
}

static bl_status read_number(const char *word, double *value, bl_error *error) {
    /* A program that calls the library may have set a locale with a decimal comma. */
    const locale_t plain = newlocale(LC_ALL_MASK, "C", (locale_t)0);
    if (!plain) return BL_FAIL(error, BL_FAILED, "out of memory reading '%s'", word);
    char *end = NULL;
    *value = strtod_l(word, &end, plain);
    freelocale(plain);
    if (*end || !isfinite(*value))
        return BL_FAIL(error, BL_BAD_INPUT, "'%s' is not a finite number", word);
    return BL_OK;
}

static bl_status read_species(const bl_deck *deck, const char *word, double *value,
                              bl_error *error) {
    for (int s = 0; s < deck->n_species; s++) {
        *value = s;
        if (strcmp(word, deck->species[s].name) == 0) return BL_OK;
    }
    if (read_number(word, value, error) == BL_OK) return BL_OK;
    return BL_FAIL(error, BL_BAD_INPUT, "the deck has no species '%s'", word);
}

static bl_status read_arguments(const bl_deck *deck, const word_list *words, bl_steering *command,
                                bl_error *error) {
    if (words->count != verbs[command->verb].words)
        return BL_FAIL(error, BL_BAD_INPUT, "expected '%s'", verbs[command->verb].usage);
    if (deck && command->verb == BL_STEER_MOVE && strcmp(words->item[2], "species") == 0)
        BL_TRY(read_species(deck, words->item[3], &command->value, error));
    else if (words->count > 1)
        BL_TRY(read_number(words->item[words->count - 1], &command->value, error));
    if (command->verb == BL_STEER_INTERVAL && command->value <= 0)
        return BL_FAIL(error, BL_BAD_INPUT, "the interval must be positive, not %s",
                       words->item[1]);
    if (command->verb == BL_STEER_MOVE) {
        memcpy(command->product, words->item[1], BL_NAME_SIZE);
        memcpy(command->axis, words->item[2], BL_NAME_SIZE);
    }
    return BL_OK;
}

bl_status bl_steering_parse(const char *text, bl_steering *command, bl_error *error) {
    return bl_steering_parse_for(NULL, text, command, error);
}

bl_status bl_steering_parse_for(const bl_deck *deck, const char *text, bl_steering *command,
                                bl_error *error) {
    word_list words = {0};
    BL_TRY(split(text, &words, error));
    for (size_t v = 0; v < sizeof verbs / sizeof *verbs; v++) {
        if (strcasecmp(words.item[0], verbs[v].name) != 0) continue;
        *command = (bl_steering){.verb = (bl_steer_verb)v};
        return read_arguments(deck, &words, command, error);
    }
    return BL_FAIL(error, BL_BAD_INPUT,
                   "'%s' is not a command; there are move, interval, checkpoint and stop",
                   words.item[0]);
}
