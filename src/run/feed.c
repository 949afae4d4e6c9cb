#include "run/feed.h"

#include "base/log.h"

#include <math.h>

static const double grace_seconds = 10;

/* A signal to the whole job may kill the host, but never crashes it. So a crash counts at once. */
static bl_adaptor_counts settle_crashes(bl_feed *feed) {
    const bl_adaptor_counts counts = bl_adaptor_get_counts(feed->adaptor);
    feed->settled_failures += counts.crashes - feed->settled_crashes;
    feed->settled_crashes = counts.crashes;
    return counts;
}

const char *bl_feed_busy(bl_feed *feed, double seconds) {
    const char *busy = bl_adaptor_busy(feed->adaptor, seconds);
    const bl_adaptor_counts counts = settle_crashes(feed);
    /* It is offered frames only when free, so it skips one only if its host is gone. */
    if (!busy && counts.skipped == 0 && feed->drawn < feed->sent) {
        feed->drawn = feed->sent;
        feed->settled_failures = counts.failures;
    }
    return busy;
}

void bl_feed_offer(bl_feed *feed, const bl_frame *frame) {
    if (bl_feed_busy(feed, 0)) {
        feed->skipped++;
        return;
    }
    bl_adaptor_send(feed->adaptor, frame);
    feed->sent = frame->index + 1;
}

static bool frees_up(bl_feed *feed) {
    const double deadline = bl_seconds() + grace_seconds;
    while (bl_feed_busy(feed, fmax(0, deadline - bl_seconds())))
        if (bl_seconds() >= deadline) return false;
    return true;
}

void bl_feed_close(bl_feed *feed, const bl_frame *last, double finalize_seconds) {
    bool idle = frees_up(feed);
    if (idle && feed->skipped > 0 && feed->sent <= last->index) {
        feed->skipped--;
        bl_feed_offer(feed, last);
        idle = frees_up(feed);
    }
    bl_adaptor_finish(feed->adaptor, idle ? finalize_seconds : 0);
    settle_crashes(feed);
}
