/* Feeds frames to the adaptor, and keeps track of those that the pipelines are done with. It lives
 * on rank 0. */
#ifndef BL_RUN_FEED_H
#define BL_RUN_FEED_H

#include "adaptor/adaptor.h"

typedef struct {
    bl_adaptor *adaptor;
    int sent, drawn;      /* each is one more than the last such frame's index */
    int settled_failures; /* those that came no later than the last frame drawn, and all crashes */
    int settled_crashes;
    int skipped; /* frames held back because the host was busy */
} bl_feed;

/* As bl_adaptor_busy. */
const char *bl_feed_busy(bl_feed *feed, double seconds);

/* Sends the frame if the host is free. */
void bl_feed_offer(bl_feed *feed, const bl_frame *frame);

/* Ends the host, having sent `last` if that was held back. A host that is still busy gets ten
 * seconds; one that is free gets `finalize_seconds`. */
void bl_feed_close(bl_feed *feed, const bl_frame *last, double finalize_seconds);

#endif
