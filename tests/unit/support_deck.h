/* Small decks for the tests of src/deck, with cmocka. */
#ifndef BL_TESTS_SUPPORT_DECK_H
#define BL_TESTS_SUPPORT_DECK_H

#include "geometry/geometry.h"

#include <math.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <cmocka.h>

#define COUNT(array) (sizeof(array) / sizeof *(array))
#define LIST(...) ((const char *const[]){__VA_ARGS__, NULL})

/* Nine lines. */
#define SPHERE                                                                                     \
    "[problem]\ngeometry = spherical\nt_end = 3\n"                                                 \
    "[r]\nmin = 1\nmax = 3\ncells = 8\n[mu]\ncells = 4\n"

/* Thirteen lines, and no metric yet. */
#define CURVED                                                                                     \
    "[problem]\ngeometry = spherical_gr\nt_end = 3\n"                                              \
    "[r]\nmin = 1\nmax = 3\ncells = 8\n[mu]\ncells = 4\n[energy]\nmin = 0\nmax = 1\ncells = 10\n"

/* The source of a deck called d.ini. `overrides` is a LIST, or NULL. */
bl_deck_source source_of(const char *text, const char *const *overrides);

/* These fail the test unless the deck is accepted. */
bl_deck *accepted_source(bl_deck_source source);
bl_deck *accepted(const char *text, const char *const *overrides);

/* These fail the test unless the deck is bad input, with each of `parts` in the message. */
void expect_refused_source(bl_deck_source source, const char *const *parts);
void expect_refused(const char *text, const char *const *overrides, const char *const *parts);

void expect_message(const bl_error *error, const char *const *parts);
void expect_near(double found, double expected, double tolerance);

/* `head`, then `count` times `piece`, then `tail`; the caller frees. In a piece, the first @ is its
 * number from 1, and any later @ is the number before that. */
char *repeated(const char *head, const char *piece, int count, const char *tail);

#endif
