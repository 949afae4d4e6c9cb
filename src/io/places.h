/* Finds, before a run starts, the places that it would fail to write in. These calls are local, and
 * leave nothing behind. */
#ifndef BL_IO_PLACES_H
#define BL_IO_PLACES_H

#include "deck/deck.h"

/* The output directory, and the folders of the deck's series and pictures. */
bl_status bl_places_check_output(const bl_deck *deck, bl_error *error);

/* The folder of checkpoints, which any run needs if it is stopped. Too little room is only a
 * warning, since that may change. */
bl_status bl_places_check_checkpoints(const char *directory, double state_bytes, bl_error *error);

#endif
