/* history.csv: a row a frame. One rank only. */
#ifndef BL_IO_HISTORY_H
#define BL_IO_HISTORY_H

#include "base/error.h"

#include <stddef.h>
#include <stdint.h>

/* The account of something conserved: what the grid holds, and where that came from. In a steady
 * state the three flows are rates. */
typedef struct {
    double held, inflow, outflow, from_matter;
    double error; /* what is unaccounted for, as a share of the largest term */
} bl_balance;

typedef struct {
    double time, step, frame;
    bl_balance particles, energy;
    double f_min, f_max;  /* at this time */
    double limiter_share; /* of the cell-stages since the last row */
    double residual;
} bl_history_row;

/* The groups of columns that only some problems have. */
enum { BL_HISTORY_MATTER = 1, BL_HISTORY_ENERGY = 2, BL_HISTORY_STEADY = 4 };

/* The text is kept as well, for checkpoints to hold. */
typedef struct {
    unsigned groups; /* set before it is opened */
    const char *directory;
    char *text;
    size_t size, capacity;
} bl_history;

/* Replaces the file by `text`, a checkpoint's, or by the header alone if that is NULL. A history
 * that is taken up keeps the columns that it has. */
bl_status bl_history_open(bl_history *history, const char *directory, const char *text,
                          bl_error *error);
bl_status bl_history_add(bl_history *history, const bl_history_row *row, bl_error *error);
void bl_history_clear(bl_history *history);

#endif
