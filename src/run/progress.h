/* What a run tells its user on standard output. One rank only. */
#ifndef BL_RUN_PROGRESS_H
#define BL_RUN_PROGRESS_H

#include "base/error.h"

#include <stdbool.h>
#include <stdint.h>

typedef struct {
    double time, t_end;
    const char *unit; /* of those, or NULL */
    int64_t step;
    double updates_per_second, seconds_left; /* both 0 until a step has been timed */
    double residual, tolerance;              /* of a steady solve, whose step is its iteration */
    const char *waiting_for;                 /* or NULL */
} bl_position;

/* On a terminal it is one line, redrawn. Elsewhere it is plain lines, ever further apart. */
typedef struct {
    bool terminal, told_of_rate, told_of_wait;
    double started, shown, waiting_since;
} bl_progress;

bl_progress bl_progress_start(void);

/* Shows the position if it is time to. */
void bl_progress_show(bl_progress *progress, const bl_position *position);

/* Takes the line off a terminal. */
void bl_progress_erase(void);

/* A line that stays. */
void bl_note(const char *format, ...) BL_PRINTF(1);

typedef struct {
    char text[32];
} bl_duration_text;

/* "0.25 s", "42 s", "3 min 05 s", "2 h 07 min". */
bl_duration_text bl_format_duration(double seconds);

/* A time of the simulation: "2.5", or "2.5 ms". `unit` may be NULL. */
bl_duration_text bl_format_time(double time, int digits, const char *unit);

#endif
