#include "run/insitu.h"

#include "base/collective.h"
#include "base/log.h"
#include "base/memory.h"
#include "io/page.h"
#include "io/series.h"
#include "run/ballot.h"
#include "run/budget.h"
#include "run/feed.h"
#include "run/forecast.h"
#include "run/progress.h"
#include "run/steering.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>

static const double hurried_finalize_seconds = 10;

struct bl_insitu {
    const bl_deck *deck;
    MPI_Comm comm;
    bool root, uses_catalyst;
    bool waits;       /* for the pipelines, before each frame */
    bool interrupted; /* a wait was given up, and so is each later one */
    bl_insitu_interrupt *interrupt;
    void *context;
    bl_products *products;
    bl_frame frame;
    int frames;
    bl_requests requests;
    double products_seconds, catalyst_seconds;

    /* Rank 0 alone has these. */
    bl_directory *directory;
    bl_series *series;
    bl_feed feed;
    bl_cut cut;
    bool rehearsed, open_pending, has_files, has_log, page_failed;
    double page_due;
};

static bl_status start_root(bl_insitu *insitu, bl_directory_mode mode, bl_error *error) {
    const bl_deck *deck = insitu->deck;
    if (mode != BL_DIRECTORY_UNUSED)
        BL_TRY(bl_directory_new(deck, mode, &insitu->directory, error));
    return bl_adaptor_start(&deck->catalyst, deck->directory, &insitu->feed.adaptor, error);
}

static bl_status build(bl_insitu *insitu, const bl_domain *domain, const bl_field *field,
                       bl_directory_mode mode, bl_error *error) {
    MPI_Comm comm = insitu->comm;
    bl_products_size size = {0};
    BL_TRY(bl_agree(comm, bl_products_plan(insitu->deck, domain, &size, error), error));
    BL_TRY(bl_budget_check(comm, insitu->root ? size.memory_bytes : 0, "the products", error));
    BL_TRY(bl_products_new(insitu->deck, domain, field, &insitu->products, error));
    return bl_agree_idly(comm, insitu->root ? start_root(insitu, mode, error) : BL_OK, error);
}

bl_status bl_insitu_new(const bl_deck *deck, const bl_domain *domain, const bl_field *field,
                        bl_directory_mode mode, bl_insitu **insitu, bl_error *error) {
    bl_status status = bl_agree(field->comm, BL_NEW(*insitu, 1, error), error);
    if (status == BL_OK && *insitu) {
        const bool uses_catalyst = deck->catalyst.n_pipelines > 0 || deck->catalyst.live;
        **insitu = (bl_insitu){.deck = deck,
                               .comm = field->comm,
                               .root = bl_rank(field->comm) == 0,
                               .uses_catalyst = uses_catalyst,
                               .waits = uses_catalyst && !deck->catalyst.skip_when_busy};
        status = build(*insitu, domain, field, mode, error);
    }
    if (status != BL_OK) {
        bl_insitu_release(*insitu);
        *insitu = NULL;
    }
    return status;
}

void bl_insitu_release(bl_insitu *insitu) {
    if (!insitu) return;
    if (insitu->feed.adaptor) bl_adaptor_release(insitu->feed.adaptor);
    if (insitu->series) bl_series_release(insitu->series);
    if (insitu->products) bl_products_release(insitu->products);
    bl_frame_clear(&insitu->frame);
    bl_directory_release(insitu->directory);
    free(insitu);
}

void bl_insitu_set_interrupt(bl_insitu *insitu, bl_insitu_interrupt *interrupt, void *context) {
    insitu->interrupt = interrupt;
    insitu->context = context;
}

bl_products *bl_insitu_products(const bl_insitu *insitu) {
    return insitu->products;
}

const bl_frame *bl_insitu_last_frame(const bl_insitu *insitu) {
    return &insitu->frame;
}

const bl_directory *bl_insitu_directory(const bl_insitu *insitu) {
    return insitu->directory;
}

static bl_status open_files(bl_insitu *insitu, bl_error *error) {
    BL_TRY(bl_directory_open(insitu->directory, insitu->cut, &insitu->frame, error));
    BL_TRY(bl_series_new(insitu->deck->directory, &insitu->series, error));
    insitu->open_pending = false;
    insitu->has_files = true;
    return BL_OK;
}

static bl_status compute_frame(bl_insitu *insitu, double time, int64_t step,
                               bl_census_taker *census, bl_error *error) {
    bl_frame_clear(&insitu->frame);
    insitu->frame = (bl_frame){.time = time, .step = step, .index = insitu->frames};
    return bl_products_reduce(insitu->products, &insitu->frame, census, error);
}

bl_status bl_insitu_rehearse(bl_insitu *insitu, double time, int64_t step, bl_error *error) {
    const double started = bl_seconds();
    BL_TRY(compute_frame(insitu, time, step, NULL, error));
    insitu->products_seconds += bl_seconds() - started;
    insitu->rehearsed = true;
    return BL_OK;
}

bl_status bl_insitu_ready(bl_insitu *insitu, bl_error *error) {
    const double started = bl_seconds();
    const bl_status status = insitu->root ? bl_adaptor_ready(insitu->feed.adaptor, error) : BL_OK;
    insitu->catalyst_seconds += bl_seconds() - started;
    return bl_agree_idly(insitu->comm, status, error);
}

bl_status bl_insitu_open_at(bl_insitu *insitu, bl_cut cut, bl_error *error) {
    BL_TRY(bl_insitu_ready(insitu, error));
    insitu->cut = cut;
    insitu->frames = insitu->feed.sent = insitu->feed.drawn = cut.frames;
    insitu->open_pending = insitu->directory != NULL;
    const bool now = insitu->directory &&
                     (insitu->rehearsed || bl_directory_manifest(insitu->directory)->count == 0);
    const bl_status status = now ? open_files(insitu, error) : BL_OK;
    bl_frame_clear(&insitu->frame);
    return bl_agree_idly(insitu->comm, status, error);
}

bl_status bl_insitu_open(bl_insitu *insitu, int next_frame, bl_error *error) {
    const bl_cut cut = {.frames = next_frame, .steps = next_frame > 0 ? INT64_MAX : -1};
    return bl_insitu_open_at(insitu, cut, error);
}

void bl_insitu_wait(bl_insitu *insitu) {
    enum { BUSY, INTERRUPTED, VOTES };
    const double started = bl_seconds();
    for (bool busy = insitu->waits; busy && !insitu->interrupted;) {
        const char *with = insitu->root ? bl_feed_busy(&insitu->feed, 0.1) : NULL;
        int votes[VOTES] = {[BUSY] = with != NULL};
        votes[INTERRUPTED] = insitu->interrupt && insitu->interrupt(insitu->context, with);
        bl_vote_idly(insitu->comm, VOTES, votes);
        busy = votes[BUSY];
        insitu->interrupted = votes[INTERRUPTED];
    }
    insitu->catalyst_seconds += bl_seconds() - started;
}

static void offer(bl_insitu *insitu, const bl_frame *frame) {
    if (!insitu->root || !insitu->uses_catalyst) return;
    const double started = bl_seconds();
    bl_feed_offer(&insitu->feed, frame);
    insitu->catalyst_seconds += bl_seconds() - started;
}

void bl_insitu_redraw(bl_insitu *insitu, int first) {
    if (!insitu->waits || first >= insitu->frames) return;
    insitu->feed.sent = insitu->feed.drawn = first;
    for (int index = first; index < insitu->frames; index++) {
        bl_insitu_wait(insitu);
        if (insitu->interrupted) return;
        if (!insitu->root) continue;
        bl_frame frame = {0};
        bl_error cause;
        if (bl_series_read(insitu->deck->directory, index, &frame, &cause) != BL_OK)
            bl_warn("frame %d stays undrawn: %s", index, cause.message);
        else if (frame.n_products > 0)
            offer(insitu, &frame);
        bl_frame_clear(&frame);
        insitu->feed.sent = index + 1;
    }
}

static bl_status obey(bl_insitu *insitu, const char *text, bl_error *error) {
    bl_steering command = {0};
    const bl_status status = bl_steering_parse_for(insitu->deck, text, &command, error);
    BL_TRY(bl_agree(insitu->comm, status, error));
    if (command.verb == BL_STEER_MOVE)
        return bl_products_move(insitu->products, command.product, command.axis, command.value,
                                error);
    if (command.verb == BL_STEER_INTERVAL) {
        BL_TRY(bl_check_interval(command.value, insitu->deck->t_end, error));
        insitu->requests.interval = command.value;
    }
    if (command.verb == BL_STEER_CHECKPOINT) insitu->requests.checkpoint = true;
    if (command.verb == BL_STEER_STOP) insitu->requests.stop = true;
    return BL_OK;
}

static void log_command(bl_insitu *insitu, const char *text, const bl_error *refusal, double time,
                        int64_t step) {
    char line[BL_COMMAND_SIZE + sizeof(bl_error) + 96];
    int length = snprintf(line, sizeof line - 1, "step %lld, t = %.9g: ", (long long)step, time);
    if (refusal)
        snprintf(line + length, sizeof line - 1 - length, "ignored '%s': %s", text,
                 refusal->message);
    else
        snprintf(line + length, sizeof line - 1 - length, "%s", text);
    for (length = 0; line[length]; length++) /* one command, one line, and no terminal escapes */
        if ((unsigned char)line[length] < ' ') line[length] = ' ';
    if (refusal)
        bl_warn("steering at %s", line);
    else
        bl_note("steering at %s", line);
    if (!insitu->has_files) return;
    snprintf(line + length, 2, "\n");
    bl_error cause;
    const char *directory = insitu->deck->directory;
    if (!insitu->has_log)
        insitu->has_log = bl_manifest_claim(directory, BL_STEERING_FILE, &cause) == BL_OK;
    if (!insitu->has_log || bl_directory_append(directory, BL_STEERING_FILE, line, &cause) != BL_OK)
        bl_warn("%s", cause.message);
}

bl_status bl_insitu_steer(bl_insitu *insitu, double time, int64_t step, bl_error *error) {
    if (!insitu->uses_catalyst) return BL_OK;
    if (insitu->root) bl_feed_busy(&insitu->feed, 0);
    for (;;) {
        struct {
            char text[BL_COMMAND_SIZE];
            bool present;
        } next = {0};
        next.present = insitu->root && bl_adaptor_next_command(insitu->feed.adaptor, next.text);
        MPI_Bcast(&next, sizeof next, MPI_BYTE, 0, insitu->comm);
        if (!next.present) return BL_OK;
        const bl_status status = obey(insitu, next.text, error);
        if (status != BL_OK && status != BL_BAD_INPUT) return status;
        if (insitu->root)
            log_command(insitu, next.text, status == BL_OK ? NULL : error, time, step);
    }
}

bl_requests bl_insitu_take_requests(bl_insitu *insitu) {
    const bl_requests requests = insitu->requests;
    insitu->requests = (bl_requests){0};
    return requests;
}

bl_status bl_insitu_frame(bl_insitu *insitu, double time, int64_t step, bl_census_taker *census,
                          bl_error *error) {
    bl_insitu_wait(insitu);
    BL_TRY(bl_insitu_steer(insitu, time, step, error));
    const double started = bl_seconds();
    BL_TRY(compute_frame(insitu, time, step, census, error));
    bl_status status = insitu->open_pending ? open_files(insitu, error) : BL_OK;
    if (status == BL_OK && insitu->has_files && insitu->deck->vtk)
        status = bl_series_write(insitu->series, &insitu->frame, error);
    insitu->products_seconds += bl_seconds() - started;
    if (status == BL_OK) {
        bl_insitu_write_page(insitu, false);
        /* A frame is not sent ahead of earlier ones that an interrupt left undrawn. */
        if (!insitu->interrupted || insitu->feed.sent == insitu->frames)
            offer(insitu, &insitu->frame);
    }
    BL_TRY(bl_agree_idly(insitu->comm, status, error));
    insitu->frames++;
    return BL_OK;
}

void bl_insitu_write_page(bl_insitu *insitu, bool now) {
    const double started = bl_seconds();
    if (!insitu->has_files || (!now && started < insitu->page_due)) return;
    bl_error cause;
    if (bl_page_write(insitu->deck->directory, &cause) != BL_OK && !insitu->page_failed) {
        insitu->page_failed = true;
        bl_warn("%s", cause.message);
    }
    const double cost = bl_seconds() - started;
    insitu->products_seconds += cost;
    insitu->page_due = started + fmax(1, 100 * cost);
}

static bl_status close_feed(bl_insitu *insitu, bl_error *error) {
    const double started = bl_seconds();
    const bool patient = insitu->waits && !insitu->interrupted;
    bl_feed_close(&insitu->feed, &insitu->frame, patient ? INFINITY : hurried_finalize_seconds);
    insitu->catalyst_seconds += bl_seconds() - started;
    const int failures = bl_adaptor_get_counts(insitu->feed.adaptor).failures;
    if (failures == 0) return BL_OK;
    return BL_FAIL(error, BL_PIPELINE_FAILED,
                   "Catalyst had %d failure%s, so pictures may be missing", failures,
                   failures == 1 ? "" : "s");
}

bl_status bl_insitu_drain(bl_insitu *insitu, bl_error *error) {
    if (!insitu->uses_catalyst) return BL_OK;
    bl_insitu_wait(insitu);
    return bl_agree_idly(insitu->comm, insitu->root ? close_feed(insitu, error) : BL_OK, error);
}

bl_status bl_insitu_finish(bl_insitu *insitu, bl_error *error) {
    const bl_status status = bl_insitu_drain(insitu, error);
    bl_insitu_write_page(insitu, true);
    return status;
}

bl_insitu_counts bl_insitu_get_counts(const bl_insitu *insitu) {
    bl_insitu_counts counts = {.frames = insitu->frames,
                               .frames_drawn = insitu->waits ? insitu->feed.drawn : insitu->frames,
                               .settled_failures = insitu->feed.settled_failures,
                               .products_seconds = insitu->products_seconds,
                               .catalyst_seconds = insitu->catalyst_seconds};
    if (insitu->root) counts.catalyst = bl_adaptor_get_counts(insitu->feed.adaptor);
    counts.catalyst.skipped += insitu->feed.skipped;
    return counts;
}
