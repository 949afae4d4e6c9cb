/* Directories that have no manifest: those of the first release, and copies that left it out. */
#ifndef BL_IO_ADOPT_H
#define BL_IO_ADOPT_H

#include "io/manifest.h"

/* The first line of a run's deck.ini, which tells it from a user's own. */
#define BL_DECK_MARK "# Written by Boltzlens: the deck of the run in this directory."

/* Whether the directory's file of this name, such as deck.ini or summary.json, shows by its content
 * that Boltzlens wrote it. */
bl_status bl_is_marked(const char *directory, const char *name, bool *marked, bl_error *error);

/* Adds to the manifest, in memory, the files whose content shows that the directory's run wrote
 * them. A name alone is never enough. */
bl_status bl_adopt_files(bl_manifest *manifest, bl_error *error);

#endif
