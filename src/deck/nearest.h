/* What to suggest for a name that is not known. */
#ifndef BL_DECK_NEAREST_H
#define BL_DECK_NEAREST_H

#include "base/limits.h"

#include <stdbool.h>

/* Start from `{.word = the unknown name}`, and offer each valid one. */
typedef struct {
    const char *word;
    char best[BL_NAME_SIZE];
    int distance;
    char all[320]; /* the names offered, for as long as they fit */
} bl_guess;

void bl_guess_offer(bl_guess *guess, const char *name);

/* Whether the best name is near enough to be what was meant. */
bool bl_guess_is_close(const bl_guess *guess);

/* The name in a NULL-terminated list that is nearest to `word`. */
const char *bl_nearest(const char *word, const char *const *names);

typedef struct {
    char text[448];
} bl_advice;

/* "did you mean 'cells'?" or, when none is close, the nearest name and all the others. */
bl_advice bl_guess_advice(const bl_guess *guess);

#endif
