#include "adaptor/news.h"

#include "base/log.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { MOST_LIVE_CRASHES = 3 };

/* How long the host may take to leave once it has said its last, or closed its socket. */
static const double leaving_seconds = 2;

bl_status bl_news_open_link(bl_adaptor *adaptor, bl_error *error) {
    adaptor->running = BL_NOBODY;
    return bl_link_open(&adaptor->link, &adaptor->plan, adaptor->is_inline, adaptor->frame_file,
                        error);
}

static bool is_script(const bl_adaptor *adaptor, int number) {
    return number >= 0 && number < adaptor->plan.n_scripts && adaptor->scripts[number][0];
}

const char *bl_news_busy_with(bl_adaptor *adaptor) {
    if (adaptor->running == adaptor->plan.n_scripts) return "the Live viewer";
    if (!is_script(adaptor, adaptor->running)) return "ParaView";
    snprintf(adaptor->busy_with, sizeof adaptor->busy_with, "the pipeline %.60s",
             strrchr(adaptor->scripts[adaptor->running], '/') + 1);
    return adaptor->busy_with;
}

static void push_command(bl_adaptor *adaptor, const char *text) {
    if (strlen(text) >= BL_COMMAND_SIZE) {
        bl_warn("ignoring the steering command '%.40s...': it is longer than %d bytes", text,
                BL_COMMAND_SIZE - 1);
    } else if (adaptor->n_commands < BL_MOST_COMMANDS) {
        const int slot = (adaptor->first_command + adaptor->n_commands++) % BL_MOST_COMMANDS;
        snprintf(adaptor->commands[slot], BL_COMMAND_SIZE, "%s", text);
    } else if (!adaptor->warned_of_commands) {
        bl_warn("ignoring steering commands beyond %d at a time, '%s' first", BL_MOST_COMMANDS,
                text);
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

void bl_news_lose_frame(bl_adaptor *adaptor, const char *cause) {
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
        adaptor->running = BL_NOBODY;
    } else if ((rest = bl_wire_match(message, "steer"))) {
        push_command(adaptor, rest);
    } else if ((rest = bl_wire_match(message, "failed"))) {
        take_failure(adaptor, (int)strtol(rest, NULL, 10));
    } else if ((rest = bl_wire_match(message, "broken"))) {
        bl_news_lose_frame(adaptor, rest);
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

/* A new host takes up what is left, and any frame that the old one was drawing. */
static bool replace_host(bl_adaptor *adaptor) {
    bl_error error;
    if (!has_work_left(adaptor) || (adaptor->finishing && !adaptor->drawing)) return false;
    if (bl_news_open_link(adaptor, &error) != BL_OK) {
        bl_warn("%s", error.message);
        return false;
    }
    if (adaptor->drawing) bl_link_draw(&adaptor->link);
    if (adaptor->finishing) bl_link_finish(&adaptor->link);
    return true;
}

void bl_news_drop_frame(bl_adaptor *adaptor) {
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
    const bool in_live = adaptor->running == adaptor->plan.n_scripts;
    const bool blamed = end.by_itself && (in_live || is_script(adaptor, adaptor->running));
    char where[sizeof adaptor->busy_with + 16] = "";
    if (blamed) snprintf(where, sizeof where, " while serving %s", bl_news_busy_with(adaptor));
    take_failure(adaptor, blamed ? adaptor->running : BL_NOBODY);
    adaptor->counts.crashes += end.crashed;
    if (blamed && in_live && ++adaptor->live_crashes == MOST_LIVE_CRASHES) adaptor->live[0] = '\0';
    if (blamed && replace_host(adaptor)) {
        bl_warn("the Catalyst host %s%s; a new one goes on%s", end.how, where,
                in_live && adaptor->live[0] ? "" : " without it");
        return;
    }
    bl_warn("the Catalyst host %s%s; nothing more is drawn. `boltzlens replay` draws stored frames",
            end.how, where);
    bl_news_drop_frame(adaptor);
}

bool bl_news_await(bl_adaptor *adaptor, bool (*waiting)(const bl_adaptor *), double seconds) {
    const double deadline = bl_seconds() + seconds;
    /* A script that never stops talking must not hold the solver here. */
    for (int late = 0; adaptor->link.open && late < 4 * BL_MOST_COMMANDS;) {
        const double left = waiting(adaptor) ? deadline - bl_seconds() : 0;
        bl_message message;
        const bl_wire_event event = bl_link_receive(&adaptor->link, left, &message);
        if (event == BL_WIRE_SIGNAL) return false;
        if (event == BL_WIRE_CLOSED) take_death(adaptor);
        if (event == BL_WIRE_SILENT && adaptor->is_inline) {
            /* The engine has returned, so an answer that is missing was lost to a full socket. */
            if (adaptor->drawing || adaptor->finishing)
                take_message(adaptor, &(bl_message){"done"});
            break;
        }
        if (event == BL_WIRE_SILENT && left <= 0) break;
        if (event != BL_WIRE_MESSAGE) continue;
        const bool was_finishing = adaptor->finishing;
        take_message(adaptor, &message);
        if (was_finishing && !adaptor->finishing) bl_link_close(&adaptor->link, leaving_seconds);
        late += left <= 0;
    }
    return true;
}
