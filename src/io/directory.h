/* The output directory: who may write to it, and which of its files are ours. One rank only. */
#ifndef BL_IO_DIRECTORY_H
#define BL_IO_DIRECTORY_H

#include "deck/deck.h"

#define BL_DECK_FILE "deck.ini"
#define BL_SUMMARY_FILE "summary.json"
#define BL_HISTORY_FILE "history.csv"
#define BL_STEERING_FILE "steering.log"
#define BL_STOP_FILE "STOP"

/* What to do with a run that the directory already holds. */
typedef enum {
    BL_DIRECTORY_REFUSE,
    BL_DIRECTORY_OVERWRITE,
    BL_DIRECTORY_CONTINUE,
    BL_DIRECTORY_UNUSED /* nothing will be written, so the directory is not even looked at */
} bl_directory_mode;

typedef struct bl_directory bl_directory;

/* Locks the directory if it exists, until release or the process's death; a release then leaves it
 * as it was. BL_BAD_INPUT if another run has it, if `mode` refuses the run that it holds, or if it
 * has someone else's file under a name that a run writes. `path` must outlive the object. */
bl_status bl_directory_new(const char *path, bl_directory_mode mode, bl_directory **directory,
                           bl_error *error);

/* Creates the directory or clears it as the mode says, removes the images from frame `next_frame`
 * on, and writes the deck with its metric table. */
bl_status bl_directory_open(bl_directory *directory, const bl_deck *deck, int next_frame,
                            bl_error *error);
void bl_directory_release(bl_directory *directory);

/* Whether a run could create the directory, or write in it. Changes nothing. */
bl_status bl_directory_check_writable(const char *path, bl_error *error);

bool bl_directory_holds_run(const char *path);

/* Whether the user has left a STOP file there, and its removal once it has been obeyed. */
bool bl_directory_has_stop(const char *path);
void bl_directory_remove_stop(const char *path);

/* Adds to DIRECTORY/NAME all of the text or, on failure, none. */
bl_status bl_directory_append(const char *path, const char *name, const char *text,
                              bl_error *error);

#endif
