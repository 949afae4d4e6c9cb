#include "run/progress.h"

#include "base/log.h"

#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

#define ERASE_LINE "\033[K"

/* Open MPI gives its ranks a terminal for standard output, though not for standard error, wherever
 * its own output goes. So the launcher's output decides. */
static bool on_terminal(void) {
    const char *kind = getenv("TERM");
    if (!isatty(STDOUT_FILENO) || (kind && strcmp(kind, "dumb") == 0)) return false;
    if (isatty(STDERR_FILENO)) return true;
    char link[64];
    char target[16] = "";
    snprintf(link, sizeof link, "/proc/%ld/fd/1", (long)getppid());
    if (readlink(link, target, sizeof target - 1) < 0) return false;
    return strncmp(target, "/dev/pts/", 9) == 0 || strncmp(target, "/dev/tty", 8) == 0;
}

static int terminal_width(void) {
    struct winsize size = {0};
    return ioctl(STDOUT_FILENO, TIOCGWINSZ, &size) == 0 && size.ws_col > 0 ? size.ws_col : 80;
}

bl_duration_text bl_format_duration(double seconds) {
    bl_duration_text out;
    const double whole = round(seconds);
    if (seconds < 9.95)
        snprintf(out.text, sizeof out.text, seconds < 1 ? "%.2f s" : "%.1f s", seconds);
    else if (whole < 60)
        snprintf(out.text, sizeof out.text, "%.0f s", whole);
    else if (whole < 3600)
        snprintf(out.text, sizeof out.text, "%.0f min %02.0f s", floor(whole / 60),
                 fmod(whole, 60));
    else
        snprintf(out.text, sizeof out.text, "%.0f h %02.0f min", floor(whole / 3600),
                 floor(fmod(whole, 3600) / 60));
    return out;
}

bl_duration_text bl_format_time(double time, int digits, const char *unit) {
    bl_duration_text out;
    snprintf(out.text, sizeof out.text, "%.*g%s%s", digits, time, unit ? " " : "",
             unit ? unit : "");
    return out;
}

bl_progress bl_progress_start(void) {
    const double now = bl_seconds();
    return (bl_progress){.terminal = on_terminal(), .started = now, .shown = now};
}

static bool is_due(bl_progress *progress, const bl_position *position, double now) {
    const bool waiting = position->waiting_for != NULL;
    if (progress->terminal) return now - progress->shown >= 0.1;
    if (!waiting) progress->waiting_since = 0;
    if (waiting && progress->waiting_since == 0) progress->waiting_since = now;
    if (waiting && !progress->told_of_wait && now - progress->waiting_since >= 1) {
        progress->told_of_wait = true;
        return true;
    }
    if ((position->updates_per_second > 0 || position->tolerance > 0) && !progress->told_of_rate) {
        progress->told_of_rate = true;
        return true;
    }
    return now - progress->shown >= fmin(fmax(2, 0.25 * (now - progress->started)), 300);
}

typedef struct {
    char text[192];
} line_text;

static line_text describe_iteration(const bl_position *position) {
    line_text line;
    snprintf(line.text, sizeof line.text, "iteration %lld  residual %.2e, for a tolerance of %g",
             (long long)position->step, position->residual, position->tolerance);
    return line;
}

static line_text describe_step(const bl_progress *progress, const bl_position *position) {
    const bool timed = position->updates_per_second > 0;
    char rate[48] = "";
    char left[48] = "";
    /* A terminal has no room for both the rate and the wait. */
    if (timed && !(progress->terminal && position->waiting_for))
        snprintf(rate, sizeof rate, "  %.1f M updates/s", position->updates_per_second / 1e6);
    if (timed)
        snprintf(left, sizeof left, "  %s left", bl_format_duration(position->seconds_left).text);
    line_text line;
    snprintf(line.text, sizeof line.text, "t = %.5g of %s (%.0f%%)  step %lld%s%s", position->time,
             bl_format_time(position->t_end, 6, position->unit).text,
             position->t_end > 0 ? floor(100 * position->time / position->t_end) : 100,
             (long long)position->step, rate, left);
    return line;
}

void bl_progress_show(bl_progress *progress, const bl_position *position) {
    const double now = bl_seconds();
    if (!is_due(progress, position, now)) return;
    progress->shown = now;
    const line_text where =
        position->tolerance > 0 ? describe_iteration(position) : describe_step(progress, position);
    char line[384];
    snprintf(line, sizeof line, "%s%s%s", where.text, position->waiting_for ? "  waiting for " : "",
             position->waiting_for ? position->waiting_for : "");
    /* The cursor goes back to the margin, so that a warning overwrites the line. */
    if (progress->terminal)
        printf("%.*s" ERASE_LINE "\r", terminal_width() - 1, line);
    else
        puts(line);
    fflush(stdout);
}

void bl_progress_erase(void) {
    if (on_terminal()) fputs(ERASE_LINE, stdout);
    fflush(stdout);
}

void bl_note(const char *format, ...) {
    bl_progress_erase();
    va_list arguments;
    va_start(arguments, format);
    vprintf(format, arguments);
    va_end(arguments);
    putchar('\n');
    fflush(stdout);
}
