#include "adaptor/adaptor.h"

#include "adaptor/locate.h"
#include "adaptor/news.h"
#include "adaptor/scripts.h"
#include "base/log.h"
#include "base/memory.h"

#include <errno.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

/* A viewer that keeps the host for longer than this has paused the run, or has stalled. */
static const double viewer_seconds = 1;

/* What the pipelines get for finalising, at the least, once such a viewer has been cut off. */
static const double after_viewer_seconds = 10;

static bl_status blame_deck(const bl_adaptor *adaptor, bl_status status, bl_error *error) {
    if (adaptor->origin[0]) bl_error_prefix(error, "%s: ", adaptor->origin);
    return status;
}

static bl_status join_arguments(const bl_deck_args *args, char **joined, bl_error *error) {
    size_t size = 1;
    for (int i = 0; args && i < args->count; i++) size += strlen(args->word[i]) + 1;
    BL_TRY(BL_NEW(*joined, size, error));
    char *end = *joined;
    for (int i = 0; args && i < args->count; i++) {
        end = stpcpy(end, args->word[i]);
        *end++ = BL_END_OF_ARGUMENT;
    }
    return BL_OK;
}

static bl_status make_plan(bl_adaptor *adaptor, const bl_deck_catalyst *settings,
                           const char *directory, bl_error *error) {
    static const char *const backends[] = {[BL_BACKEND_AUTO] = "auto",
                                           [BL_BACKEND_LIBCATALYST] = "libcatalyst",
                                           [BL_BACKEND_PARAVIEW] = "paraview"};
    if (settings->origin) snprintf(adaptor->origin, sizeof adaptor->origin, "%s", settings->origin);
    BL_TRY(BL_NEW(adaptor->scripts, settings->n_pipelines, error));
    BL_TRY(BL_NEW(adaptor->arguments, settings->n_pipelines, error));
    snprintf(adaptor->interval, sizeof adaptor->interval, "%.17g", settings->interval);
    adaptor->plan = (bl_engine_plan){.backend = backends[settings->backend],
                                     .directory = adaptor->directory,
                                     .live = adaptor->live,
                                     .interval = adaptor->interval,
                                     .n_scripts = settings->n_pipelines,
                                     .scripts = adaptor->scripts,
                                     .arguments = adaptor->arguments};
    for (int i = 0; i < settings->n_pipelines; i++) {
        const bl_deck_args *args = settings->args ? &settings->args[i] : NULL;
        BL_TRY(join_arguments(args, &adaptor->arguments[i], error));
        BL_TRY(BL_NEW(adaptor->scripts[i], BL_PATH_SIZE, error));
        const bl_status status =
            bl_locate_pipeline(settings->pipelines[i], adaptor->scripts[i], error);
        if (status != BL_OK) return blame_deck(adaptor, status, error);
    }
    if (settings->live)
        snprintf(adaptor->live, sizeof adaptor->live, "%s:%d", settings->live_host,
                 settings->live_port);
    adaptor->is_inline = settings->run_inline;
    BL_TRY(bl_absolute_path(directory, adaptor->directory, error));
    return bl_path(adaptor->images, error, "%s/images", adaptor->directory);
}

static bl_status launch(bl_adaptor *adaptor, const bl_deck_catalyst *settings,
                        const char *directory, bl_error *error) {
    BL_TRY(make_plan(adaptor, settings, directory, error));
    adaptor->frame_file = memfd_create("boltzlens-frame", MFD_CLOEXEC);
    if (adaptor->frame_file < 0)
        return BL_FAIL(error, BL_FAILED, "cannot make shared memory for Catalyst: %s",
                       strerror(errno));
    return bl_news_open_link(adaptor, error);
}

static bool is_starting(const bl_adaptor *adaptor) {
    return !adaptor->ready && !adaptor->refusal.message[0];
}

static bool is_held_by_viewer(const bl_adaptor *adaptor) {
    return adaptor->link.open && adaptor->running == adaptor->plan.n_scripts &&
           bl_seconds() > adaptor->running_since + viewer_seconds;
}

static bool is_working(const bl_adaptor *adaptor) {
    return adaptor->drawing || adaptor->finishing || is_held_by_viewer(adaptor);
}

bl_status bl_adaptor_start(const bl_deck_catalyst *settings, const char *directory,
                           bl_adaptor **adaptor, bl_error *error) {
    BL_TRY(BL_NEW(*adaptor, 1, error));
    (*adaptor)->frame_file = -1;
    (*adaptor)->counts = (bl_adaptor_counts){.backend = "none"};
    if (settings->n_pipelines == 0 && !settings->live) return BL_OK;
    const bl_status status = launch(*adaptor, settings, directory, error);
    if (status != BL_OK) {
        bl_adaptor_release(*adaptor);
        *adaptor = NULL;
    }
    return status;
}

bl_status bl_adaptor_ready(bl_adaptor *adaptor, bl_error *error) {
    while (!bl_news_await(adaptor, is_starting, INFINITY)) {
    }
    if (adaptor->catalyst_absent)
        return BL_FAIL(
            error, BL_BAD_INPUT,
            "pipelines and Live need ParaView Catalyst, which did not load (%s). "
            "`boltzlens doctor` says how to get it. Or run with catalyst.pipelines=none and "
            "catalyst.live=off, and draw the frames later with `boltzlens replay`",
            adaptor->refusal.message);
    if (!adaptor->refusal.message[0]) return BL_OK;
    *error = adaptor->refusal;
    return blame_deck(adaptor, BL_BAD_INPUT, error);
}

bl_status bl_adaptor_new(const bl_deck_catalyst *settings, const char *directory,
                         bl_adaptor **adaptor, bl_error *error) {
    BL_TRY(bl_adaptor_start(settings, directory, adaptor, error));
    const bl_status status = bl_adaptor_ready(*adaptor, error);
    if (status != BL_OK) {
        bl_adaptor_release(*adaptor);
        *adaptor = NULL;
    }
    return status;
}

const char *bl_adaptor_describe(const bl_adaptor *adaptor) {
    return adaptor->refusal.message[0] ? adaptor->refusal.message : adaptor->description;
}

const char *bl_adaptor_busy(bl_adaptor *adaptor, double seconds) {
    bl_news_await(adaptor, is_working, seconds);
    /* A frame sent while a viewer holds the host is not missed, but queued. So a caller that has
     * waited for the host, and looks once more before sending, still finds it free. */
    const bool busy = seconds > 0 ? is_working(adaptor) : adaptor->drawing;
    return busy ? bl_news_busy_with(adaptor) : NULL;
}

void bl_adaptor_send(bl_adaptor *adaptor, const bl_frame *frame) {
    bl_error error;
    if (!adaptor->ready) return;
    bl_news_await(adaptor, is_working, 0);
    /* Scripts may take the folder for granted. One that needs it and lacks it reports that. */
    if (adaptor->counts.frames == 0) mkdir(adaptor->images, 0777);
    if (adaptor->drawing || !adaptor->link.open) {
        adaptor->counts.skipped++;
    } else if (bl_wire_write_frame(adaptor->frame_file, frame, &error) != BL_OK) {
        bl_news_lose_frame(adaptor, error.message);
        adaptor->counts.skipped++;
    } else {
        adaptor->drawing = true;
        bl_link_draw(&adaptor->link);
        bl_news_await(adaptor, is_working, 0);
    }
}

bool bl_adaptor_next_command(bl_adaptor *adaptor, char command[BL_COMMAND_SIZE]) {
    if (adaptor->n_commands == 0) bl_news_await(adaptor, is_working, 0);
    if (adaptor->n_commands == 0) return false;
    memcpy(command, adaptor->commands[adaptor->first_command], BL_COMMAND_SIZE);
    adaptor->first_command = (adaptor->first_command + 1) % BL_MOST_COMMANDS;
    adaptor->n_commands--;
    return true;
}

static void await_end(bl_adaptor *adaptor, double seconds) {
    double deadline = bl_seconds() + seconds;
    bool cut_off = false;
    adaptor->finishing = true;
    bl_link_finish(&adaptor->link);
    do {
        if (is_held_by_viewer(adaptor)) {
            bl_link_drop_viewer(&adaptor->link);
            if (!cut_off) deadline = fmax(deadline, bl_seconds() + after_viewer_seconds);
            cut_off = true;
        }
    } while (bl_news_await(adaptor, is_working, fmin(0.1, deadline - bl_seconds())) &&
             adaptor->link.open && bl_seconds() < deadline);
}

void bl_adaptor_finish(bl_adaptor *adaptor, double seconds) {
    bl_news_await(adaptor, is_working, 0);
    if (adaptor->link.open) await_end(adaptor, seconds);
    if (adaptor->link.open) {
        bl_warn("not waiting for %s to finish", bl_news_busy_with(adaptor));
        const bool crashed = bl_link_close(&adaptor->link, 0).crashed;
        adaptor->counts.failures += crashed;
        adaptor->counts.crashes += crashed;
        bl_news_drop_frame(adaptor);
    }
    if (adaptor->ready) rmdir(adaptor->images); /* only if it is empty */
}

bl_adaptor_counts bl_adaptor_get_counts(const bl_adaptor *adaptor) {
    return adaptor->counts;
}

void bl_adaptor_release(bl_adaptor *adaptor) {
    if (!adaptor) return;
    if (adaptor->link.open) bl_link_close(&adaptor->link, 0);
    if (adaptor->frame_file >= 0) close(adaptor->frame_file);
    for (int i = 0; i < adaptor->plan.n_scripts; i++) {
        free(adaptor->scripts[i]);
        free(adaptor->arguments[i]);
    }
    free(adaptor->scripts);
    free(adaptor->arguments);
    free(adaptor);
}
