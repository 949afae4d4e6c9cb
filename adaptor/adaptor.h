/* Hands frames to ParaView Catalyst. It lives on one rank, and links neither ParaView nor Python.
 * Once it has started, nothing that goes wrong in a pipeline fails a call: it is shown and counted.
 */
#ifndef BL_ADAPTOR_ADAPTOR_H
#define BL_ADAPTOR_ADAPTOR_H

#include "deck/deck.h"
#include "products/frame.h"

typedef struct bl_adaptor bl_adaptor;

typedef struct {
    char backend[BL_NAME_SIZE]; /* "paraview", "libcatalyst" or "none" */
    int frames, skipped, failures;
    int crashes; /* those failures in which the host died of a fault of its own */
} bl_adaptor_counts;

/* Starts Catalyst and checks the scripts, writing nothing. A missing script, a syntax error or a
 * missing Catalyst is BL_BAD_INPUT. With no pipelines and no Live it loads nothing, and the other
 * calls do nothing. Images go to DIRECTORY/images, which need not exist until the first frame. */
bl_status bl_adaptor_new(const bl_deck_catalyst *settings, const char *directory,
                         bl_adaptor **adaptor, bl_error *error);

/* bl_adaptor_new in two halves, so that the caller can work while ParaView loads. Once the first
 * has succeeded the caller releases the adaptor, whatever the second returns. */
bl_status bl_adaptor_start(const bl_deck_catalyst *settings, const char *directory,
                           bl_adaptor **adaptor, bl_error *error);
bl_status bl_adaptor_ready(bl_adaptor *adaptor, bl_error *error);

/* The back end and its version in words, or why it would not start. */
const char *bl_adaptor_describe(const bl_adaptor *adaptor);

/* Takes in the host's news, waiting up to `seconds` for it to be free. Returns NULL if it is, or
 * else what it is busy with, for the progress line. A signal ends the wait. */
const char *bl_adaptor_busy(bl_adaptor *adaptor, double seconds);

/* Hands a frame over, and returns without waiting for it to be drawn. A busy host misses the frame,
 * which counts as skipped, so wait with bl_adaptor_busy first if every frame matters. */
void bl_adaptor_send(bl_adaptor *adaptor, const bl_frame *frame);

enum { BL_COMMAND_SIZE = 256 };

/* Pops the oldest steering command, as unvalidated text. Returns false if there is none:
 *     move PRODUCT AXIS VALUE  |  interval VALUE  |  checkpoint  |  stop */
bool bl_adaptor_next_command(bl_adaptor *adaptor, char command[BL_COMMAND_SIZE]);

/* Lets the pipelines finalise for up to `seconds`, which may be infinite, then ends the host. A
 * signal ends the wait, and a paused or stalled Live viewer is cut off. */
void bl_adaptor_finish(bl_adaptor *adaptor, double seconds);

bl_adaptor_counts bl_adaptor_get_counts(const bl_adaptor *adaptor);
void bl_adaptor_release(bl_adaptor *adaptor);

#endif
