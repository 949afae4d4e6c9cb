#include "deck/nearest.h"

#include <ctype.h>
#include <stdio.h>
#include <string.h>

static int smaller(int a, int b) {
    return a < b ? a : b;
}

static bool same(char a, char b) {
    return tolower((unsigned char)a) == tolower((unsigned char)b);
}

/* Insertions, deletions, changes and swaps of neighbours. */
static int edit_distance(const char *a, const char *b) {
    const int m = (int)strnlen(a, BL_NAME_SIZE - 1);
    const int n = (int)strnlen(b, BL_NAME_SIZE - 1);
    unsigned char d[BL_NAME_SIZE][BL_NAME_SIZE] = {{0}};
    for (int i = 0; i <= m; i++) d[i][0] = i;
    for (int j = 0; j <= n; j++) d[0][j] = j;
    for (int i = 1; i <= m; i++)
        for (int j = 1; j <= n; j++) {
            d[i][j] = smaller(smaller(d[i - 1][j], d[i][j - 1]) + 1,
                              d[i - 1][j - 1] + !same(a[i - 1], b[j - 1]));
            if (i > 1 && j > 1 && same(a[i - 1], b[j - 2]) && same(a[i - 2], b[j - 1]))
                d[i][j] = smaller(d[i][j], d[i - 2][j - 2] + 1);
        }
    return d[m][n];
}

/* In half edits, so that a name which holds the word, or is held by it, ranks just behind one
 * slip: "dir" finds "directory", and "initial_value" finds "initial". */
static int distance(const char *word, const char *name) {
    const bool part = (strlen(word) >= 3 && strcasestr(name, word)) ||
                      (strlen(name) >= 3 && strcasestr(word, name));
    const int edits = 2 * edit_distance(word, name);
    return part ? smaller(edits, 3) : edits;
}

void bl_guess_offer(bl_guess *guess, const char *name) {
    const int found = distance(guess->word, name);
    if (!guess->best[0] || found < guess->distance) {
        guess->distance = found;
        /* A long name is cut between two characters of UTF-8, not inside one. */
        int length = (int)strnlen(name, sizeof guess->best - 1);
        while (length > 0 && ((unsigned char)name[length] & 0xC0) == 0x80) length--;
        snprintf(guess->best, sizeof guess->best, "%.*s", length, name);
    }
    const size_t used = strlen(guess->all);
    const size_t room = sizeof guess->all - used;
    if (strstr(guess->all, "...")) return;
    const bool fits = strlen(name) + sizeof ", , ..." < room;
    snprintf(guess->all + used, room, "%s%s", used ? ", " : "", fits ? name : "...");
}

const char *bl_nearest(const char *word, const char *const *names) {
    const char *best = *names;
    for (; *names; names++)
        if (distance(word, *names) < distance(word, best)) best = *names;
    return best;
}

bool bl_guess_is_close(const bl_guess *guess) {
    const int length = (int)strnlen(guess->word, BL_NAME_SIZE);
    return guess->best[0] && guess->distance <= smaller(length, 6);
}

bl_advice bl_guess_advice(const bl_guess *guess) {
    bl_advice advice;
    if (bl_guess_is_close(guess))
        snprintf(advice.text, sizeof advice.text, "did you mean '%s'?", guess->best);
    else
        snprintf(advice.text, sizeof advice.text, "the nearest is '%s' (of %s)", guess->best,
                 guess->all);
    return advice;
}
