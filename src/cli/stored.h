/* The deck of a run's output directory, for the commands that draw its stored frames. */
#ifndef BL_CLI_STORED_H
#define BL_CLI_STORED_H

#include "deck/deck.h"

/* Local, and opens no table. Of a deck that this program cannot read whole it keeps what drawing
 * needs, and with no deck the overrides apply to an empty one. */
bl_status bl_read_stored_deck(const char *directory, int n_overrides, const char **overrides,
                              bl_deck **deck, bl_error *error);

#endif
