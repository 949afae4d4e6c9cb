/* The output directory: who may write to it, and which of its files are ours. One rank only. */
#ifndef BL_IO_DIRECTORY_H
#define BL_IO_DIRECTORY_H

#include "deck/deck.h"
#include "io/prune.h"
#include "products/frame.h"

#define BL_DECK_FILE "deck.ini"
#define BL_SUMMARY_FILE "summary.json"
#define BL_HISTORY_FILE "history.csv"
#define BL_STEERING_FILE "steering.log"
#define BL_PAGE_FILE "index.html"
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
 * has someone else's file under a name that a run writes. The deck must outlive the object. */
bl_status bl_directory_new(const bl_deck *deck, bl_directory_mode mode, bl_directory **directory,
                           bl_error *error);

/* Creates the directory, or cuts back the run that it holds, and writes the deck with its metric
 * table. BL_DIRECTORY_OVERWRITE leaves nothing of that run, whatever the cut. `first` is the frame
 * that will come next, or NULL. After BL_BAD_INPUT nothing has changed. */
bl_status bl_directory_open(bl_directory *directory, bl_cut cut, const bl_frame *first,
                            bl_error *error);
void bl_directory_release(bl_directory *directory);

/* Before it is opened: the files of the run that it holds, and whether a path leads to one. */
const bl_manifest *bl_directory_manifest(const bl_directory *directory);
bool bl_directory_lists(const bl_directory *directory, const char *file);

/* Changes nothing. Refuses what a run of this deck would in any mode: a place that cannot be
 * written, or someone else's file in the way. Warns if a checkpoint would not fit. */
bl_status bl_directory_check(const bl_deck *deck, double state_bytes, bl_error *error);

bool bl_directory_holds_run(const char *path);

/* Whether a run has the directory locked just now. Changes nothing. */
bool bl_directory_is_in_use(const char *path);

/* Whether the user has left a STOP file there, and its removal once it has been obeyed. */
bool bl_directory_has_stop(const char *path);
void bl_directory_remove_stop(const char *path);

/* Adds to DIRECTORY/NAME all of the text or, on failure, none. */
bl_status bl_directory_append(const char *path, const char *name, const char *text,
                              bl_error *error);

#endif
