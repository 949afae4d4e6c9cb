/* When steps end and frames fall. Each answer depends on the present time alone, never on where a
 * run began, so a restarted run takes the steps of an unbroken one. */
#ifndef BL_RUN_SCHEDULE_H
#define BL_RUN_SCHEDULE_H

#include <stdbool.h>

/* More than these could not be counted, or told apart on the clock. */
#define BL_MAX_FRAMES 1e9
#define BL_MAX_STEPS 1e14

/* The first multiple of `interval` beyond `time` by more than round-off. The multiples of a short
 * decimal are the decimals that one would type: the third of 0.1 is 0.3. */
double bl_next_multiple(double time, double interval);

/* That multiple, or t_end if it is beyond t_end or all but equal to it. */
double bl_next_frame_time(double time, double interval, double t_end);

/* Whether the step from `time` is the one that lands on `target`. It may be longer than dt by a
 * millionth, which the rule's margin covers, so that round-off leaves no sliver of a step. */
bool bl_step_lands(double time, double dt, double target);

typedef struct {
    double frames, steps; /* after `time`, up to and including t_end */
} bl_work;

bl_work bl_work_left(double time, double dt, double interval, double t_end);

#endif
