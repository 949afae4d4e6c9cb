/* history.csv: a row a frame. One rank only. */
#ifndef BL_IO_HISTORY_H
#define BL_IO_HISTORY_H

#include "base/error.h"

#include <stddef.h>
#include <stdint.h>

typedef struct {
    double time;
    int64_t step;
    double particles, inflow, outflow;
    double f_min, f_max;  /* at this time */
    double limiter_share; /* of the cell-stages since the last row */
    double balance_error;
    int frame;
} bl_history_row;

/* The text is kept as well, for checkpoints to hold. */
typedef struct {
    const char *directory;
    char *text;
    size_t size, capacity;
} bl_history;

/* Replaces the file by `text`, a checkpoint's, or by the header alone if that is NULL. */
bl_status bl_history_open(bl_history *history, const char *directory, const char *text,
                          bl_error *error);
bl_status bl_history_add(bl_history *history, const bl_history_row *row, bl_error *error);
void bl_history_clear(bl_history *history);

#endif
