#include "adaptor/adaptor.h"

#include "adaptor/link.h"
#include "adaptor/locate.h"
#include "base/log.h"
#include "base/memory.h"

#include <errno.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

enum { NOBODY = -1, MOST_COMMANDS = 256 };

/* How long the host may take to leave once it has said its last, or closed its socket. */
static const double leaving_seconds = 2;

/* How long a Live viewer may hold up the end of a run. */
static const double viewer_seconds = 2;

struct bl_adaptor {
    bl_engine_plan plan;
    char **scripts; /* [n_scripts][BL_PATH_SIZE]; emptied once a script has failed */
    char directory[BL_PATH_SIZE], live[320];
    bool is_inline;

    bl_link link;
    int frame_file;
    bool ready, drawing, finishing;
    int running; /* the script that has control, n_scripts for Live, or NOBODY */
    double running_since;
    bl_error refusal;      /* why Catalyst or a script will not start, or empty */
    bool catalyst_absent;  /* it is Catalyst that will not */
    bool warned_of_frames; /* that one could not be passed on */

    char description[BL_DESCRIPTION_SIZE], busy_with[BL_NAME_SIZE + 16];
    bl_adaptor_counts counts;

    char commands[MOST_COMMANDS][BL_COMMAND_SIZE]; /* a ring */
    int first_command, n_commands;
    bool warned_of_commands;
};

static bl_status make_plan(bl_adaptor *adaptor, const bl_deck_catalyst *settings,
                           const char *directory, bl_error *error) {
    static const char *const backends[] = {[BL_BACKEND_AUTO] = "auto",
                                           [BL_BACKEND_LIBCATALYST] = "libcatalyst",
                                           [BL_BACKEND_PARAVIEW] = "paraview"};
    BL_TRY(BL_NEW(adaptor->scripts, settings->n_pipelines, error));
    adaptor->plan = (bl_engine_plan){backends[settings->backend], adaptor->directory, adaptor->live,
                                     settings->n_pipelines, adaptor->scripts};
    for (int i = 0; i < settings->n_pipelines; i++) {
        BL_TRY(BL_NEW(adaptor->scripts[i], BL_PATH_SIZE, error));
        BL_TRY(bl_locate_pipeline(settings->pipelines[i], adaptor->scripts[i], error));
    }
    if (settings->live)
        snprintf(adaptor->live, sizeof adaptor->live, "%s:%d", settings->live_host,
                 settings->live_port);
    adaptor->is_inline = settings->run_inline;
    return bl_absolute_path(directory, adaptor->directory, error);
}

static bl_status open_link(bl_adaptor *adaptor, bl_error *error) {
    adaptor->running = NOBODY;
    return bl_link_open(&adaptor->link, &adaptor->plan, adaptor->is_inline, adaptor->frame_file,
                        error);
}

static bl_status launch(bl_adaptor *adaptor, const bl_deck_catalyst *settings,
                        const char *directory, bl_error *error) {
    BL_TRY(make_plan(adaptor, settings, directory, error));
    adaptor->frame_file = memfd_create("boltzlens-frame", MFD_CLOEXEC);
    if (adaptor->frame_file < 0)
        return BL_FAIL(error, BL_FAILED, "cannot make shared memory for Catalyst: %s",
                       strerror(errno));
    return open_link(adaptor, error);
}

static bool is_script(const bl_adaptor *adaptor, int number) {
    return number >= 0 && number < adaptor->plan.n_scripts && adaptor->scripts[number][0];
}

static bool viewer_has_control(const bl_adaptor *adaptor) {
    return adaptor->running == adaptor->plan.n_scripts;
}

static const char *say_busy_with(bl_adaptor *adaptor) {
    if (viewer_has_control(adaptor)) return "the Live viewer";
    if (!is_script(adaptor, adaptor->running)) return "ParaView";
    snprintf(adaptor->busy_with, sizeof adaptor->busy_with, "the pipeline %.60s",
             strrchr(adaptor->scripts[adaptor->running], '/') + 1);
    return adaptor->busy_with;
}

static void push_command(bl_adaptor *adaptor, const char *text) {
    if (strlen(text) >= BL_COMMAND_SIZE) {
        bl_warn("ignoring the steering command '%.40s...': it is longer than %d bytes", text,
                BL_COMMAND_SIZE - 1);
    } else if (adaptor->n_commands < MOST_COMMANDS) {
        const int slot = (adaptor->first_command + adaptor->n_commands++) % MOST_COMMANDS;
        snprintf(adaptor->commands[slot], BL_COMMAND_SIZE, "%s", text);
    } else if (!adaptor->warned_of_commands) {
        bl_warn("ignoring steering commands beyond %d at a time, '%s' first", MOST_COMMANDS, text);
        adaptor->warned_of_commands = true;
    }
}

static void take_ready(bl_adaptor *adaptor, const char *text) {
    const int length = (int)strcspn(text, " ");
    snprintf(adaptor->counts.backend, sizeof adaptor->counts.backend, "%.*s", length, text);
    snprintf(adaptor->description, sizeof adaptor->description, "%s",
             text + length + (text[length] == ' '));
    adaptor->plan.backend = adaptor->counts.backend;
    adaptor->ready = true;
}

static void take_failure(bl_adaptor *adaptor, int script) {
    adaptor->counts.failures++;
    if (is_script(adaptor, script)) adaptor->scripts[script][0] = '\0';
}

static void lose_frame(bl_adaptor *adaptor, const char *cause) {
    if (adaptor->warned_of_frames) return;
    bl_warn("the pipelines missed a frame: %s", cause);
    adaptor->warned_of_frames = true;
    adaptor->counts.failures++;
}

static void take_message(bl_adaptor *adaptor, const bl_message *message) {
    const char *rest = NULL;
    if ((rest = bl_wire_match(message, "running"))) {
        adaptor->running = (int)strtol(rest, NULL, 10);
        adaptor->running_since = bl_seconds();
    } else if (bl_wire_match(message, "done")) {
        if (adaptor->drawing)
            adaptor->counts.frames++;
        else
            adaptor->finishing = false;
        adaptor->drawing = false;
        adaptor->running = NOBODY;
    } else if ((rest = bl_wire_match(message, "steer"))) {
        push_command(adaptor, rest);
    } else if ((rest = bl_wire_match(message, "failed"))) {
        take_failure(adaptor, (int)strtol(rest, NULL, 10));
    } else if ((rest = bl_wire_match(message, "broken"))) {
        lose_frame(adaptor, rest);
    } else if ((rest = bl_wire_match(message, "ready"))) {
        take_ready(adaptor, rest);
    } else if ((rest = bl_wire_match(message, "refused"))) {
        bl_error_set(&adaptor->refusal, "%s", rest);
    } else if ((rest = bl_wire_match(message, "absent"))) {
        bl_error_set(&adaptor->refusal, "%s", rest);
        adaptor->catalyst_absent = true;
    }
}

static bool has_work_left(const bl_adaptor *adaptor) {
    for (int i = 0; i < adaptor->plan.n_scripts; i++)
        if (is_script(adaptor, i)) return true;
    return adaptor->live[0] != '\0';
}

/* A new host takes up the other scripts, and the frame that they were to draw. */
static bool replace_host(bl_adaptor *adaptor) {
    bl_error error;
    if (!has_work_left(adaptor) || !adaptor->drawing) return false;
    if (open_link(adaptor, &error) != BL_OK) {
        bl_warn("%s", error.message);
        return false;
    }
    bl_link_draw(&adaptor->link);
    if (adaptor->finishing) bl_link_finish(&adaptor->link);
    return true;
}

static void drop_frame(bl_adaptor *adaptor) {
    adaptor->counts.skipped += adaptor->drawing;
    adaptor->drawing = adaptor->finishing = false;
}

static void take_death(bl_adaptor *adaptor) {
    const bl_child_end end = bl_link_close(&adaptor->link, leaving_seconds);
    if (!adaptor->ready) {
        if (!adaptor->refusal.message[0]) {
            bl_error_set(&adaptor->refusal, "its host %s as it started", end.how);
            adaptor->catalyst_absent = true;
        }
        return;
    }
    const bool blamed = end.by_itself && is_script(adaptor, adaptor->running);
    char where[sizeof adaptor->busy_with + 8] = "";
    if (blamed) snprintf(where, sizeof where, " in %s", say_busy_with(adaptor));
    take_failure(adaptor, blamed ? adaptor->running : NOBODY);
    if (blamed && replace_host(adaptor)) {
        bl_warn("the Catalyst host %s%s; a new one goes on without it", end.how, where);
        return;
    }
    bl_warn("the Catalyst host %s%s; nothing more is drawn. `boltzlens replay` draws stored frames",
            end.how, where);
    drop_frame(adaptor);
}

static bool is_starting(const bl_adaptor *adaptor) {
    return !adaptor->ready && !adaptor->refusal.message[0];
}

static bool is_working(const bl_adaptor *adaptor) {
    return adaptor->drawing || adaptor->finishing;
}

/* Takes in news for as long as `waiting` holds, up to `seconds`. False if a signal came. */
static bool listen(bl_adaptor *adaptor, bool (*waiting)(const bl_adaptor *), double seconds) {
    const double deadline = bl_seconds() + seconds;
    /* A script that never stops talking must not hold the solver here. */
    for (int late = 0; adaptor->link.open && late < 4 * MOST_COMMANDS;) {
        const double left = waiting(adaptor) ? deadline - bl_seconds() : 0;
        bl_message message;
        const bl_wire_event event = bl_link_receive(&adaptor->link, left, &message);
        if (event == BL_WIRE_SIGNAL) return false;
        if (event == BL_WIRE_CLOSED) take_death(adaptor);
        if (event == BL_WIRE_SILENT && adaptor->is_inline) {
            /* The engine has returned, so an answer that is missing was lost to a full socket. */
            if (is_working(adaptor)) take_message(adaptor, &(bl_message){"done"});
            break;
        }
        if (event == BL_WIRE_SILENT && left <= 0) break;
        if (event != BL_WIRE_MESSAGE) continue;
        const bool was_finishing = adaptor->finishing;
        take_message(adaptor, &message);
        if (was_finishing && !adaptor->finishing) bl_link_close(&adaptor->link, leaving_seconds);
        if (adaptor->catalyst_absent && !adaptor->ready) break;
        late += left <= 0;
    }
    return true;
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
    while (!listen(adaptor, is_starting, INFINITY)) {
    }
    if (adaptor->catalyst_absent)
        return BL_FAIL(error, BL_BAD_INPUT,
                       "pipelines and Live need ParaView Catalyst, which did not load (%s). "
                       "`boltzlens doctor` says how to get it. Or run with catalyst.pipelines= and "
                       "catalyst.live=off, and draw the frames later with `boltzlens replay`",
                       adaptor->refusal.message);
    if (adaptor->refusal.message[0])
        return BL_FAIL(error, BL_BAD_INPUT, "%s", adaptor->refusal.message);
    return BL_OK;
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
    listen(adaptor, is_working, seconds);
    return is_working(adaptor) ? say_busy_with(adaptor) : NULL;
}

void bl_adaptor_send(bl_adaptor *adaptor, const bl_frame *frame) {
    bl_error error;
    if (!adaptor->ready) return;
    if (bl_adaptor_busy(adaptor, 0) || !adaptor->link.open) {
        adaptor->counts.skipped++;
    } else if (bl_wire_write_frame(adaptor->frame_file, frame, &error) != BL_OK) {
        lose_frame(adaptor, error.message);
        adaptor->counts.skipped++;
    } else {
        adaptor->drawing = true;
        bl_link_draw(&adaptor->link);
        listen(adaptor, is_working, 0);
    }
}

bool bl_adaptor_next_command(bl_adaptor *adaptor, char command[BL_COMMAND_SIZE]) {
    if (adaptor->n_commands == 0) listen(adaptor, is_working, 0);
    if (adaptor->n_commands == 0) return false;
    memcpy(command, adaptor->commands[adaptor->first_command], BL_COMMAND_SIZE);
    adaptor->first_command = (adaptor->first_command + 1) % MOST_COMMANDS;
    adaptor->n_commands--;
    return true;
}

void bl_adaptor_finish(bl_adaptor *adaptor, double seconds) {
    const double deadline = bl_seconds() + seconds;
    listen(adaptor, is_working, 0);
    if (!adaptor->link.open) return;
    adaptor->finishing = true;
    bl_link_finish(&adaptor->link);
    while (listen(adaptor, is_working, fmin(0.1, deadline - bl_seconds())) && adaptor->link.open) {
        const double now = bl_seconds();
        const bool stalled =
            viewer_has_control(adaptor) && now > adaptor->running_since + viewer_seconds;
        if (stalled || now >= deadline) break;
    }
    if (!adaptor->link.open) return;
    if (!adaptor->is_inline) bl_warn("not waiting for %s to finish", say_busy_with(adaptor));
    bl_link_close(&adaptor->link, 0);
    drop_frame(adaptor);
}

bl_adaptor_counts bl_adaptor_get_counts(const bl_adaptor *adaptor) {
    return adaptor->counts;
}

void bl_adaptor_release(bl_adaptor *adaptor) {
    if (!adaptor) return;
    if (adaptor->link.open) bl_link_close(&adaptor->link, 0);
    if (adaptor->frame_file >= 0) close(adaptor->frame_file);
    for (int i = 0; i < adaptor->plan.n_scripts; i++) free(adaptor->scripts[i]);
    free(adaptor->scripts);
    free(adaptor);
}
