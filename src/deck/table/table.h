/* A [table.NAME]: values on a grid of up to five axes, which formulas call as a function. */
#ifndef BL_DECK_TABLE_H
#define BL_DECK_TABLE_H

#include "deck/deck.h"
#include "deck/limits.h"
#include "deck/table/spline.h"
#include "deck/text.h"

typedef enum { BL_LINEAR, BL_LOG, BL_CUBIC } bl_interpolation;

/* What a file gives, and rank 0 sends to the others. */
typedef struct {
    struct {
        int count;
        double min, max; /* its first and last point, or its outer edges */
        double slack;    /* how far beyond them a point may lie, as a fraction of each */
    } axis[BL_MAX_TABLE_AXES];
    size_t n_values, n_numbers;
    double *numbers; /* the values in C order, then each axis's rising points; NULL if unread */
} bl_table_data;

/* A call made for a constant. With these, a stored deck can be read without the table's file. */
typedef struct {
    double x[BL_MAX_TABLE_AXES], value;
} bl_table_call;

typedef struct bl_table {
    bl_deck_table shown;
    const char *section;
    int skip;
    bl_interpolation interpolation;
    bool nearest;
    bool is_index[BL_MAX_TABLE_AXES];
    bl_table_data data;
    const double *points[BL_MAX_TABLE_AXES];
    size_t stride[BL_MAX_TABLE_AXES];
    bl_spline spline; /* for one cubic axis */
    double *logs;     /* of the values, for BL_LOG: 0 until one is needed; released with free() */
    uint64_t meaning;
    int n_calls; /* may pass BL_MAX_TABLE_CALLS, which the reader then refuses */
    bl_table_call *calls;
} bl_table;

/* These fill table->data from a file, with no more than `room` values. A message starts with the
 * file's name. */
bl_status bl_table_read_text(bl_arena *arena, bl_table *table, const char *bytes, size_t size,
                             size_t room, bl_error *error);
bl_status bl_table_read_hdf5(bl_arena *arena, bl_table *table, size_t room, bl_error *error);
bool bl_is_hdf5(const char *path);

/* For those readers. Makes room for the counts in data.axis; each axis starts as an index. */
bl_status bl_table_allocate(bl_arena *arena, bl_table *table, size_t room, bl_error *error);

/* The first of `count` numbers that breaks their strict rise or fall, or 0. */
int bl_first_out_of_order(const double *x, int count);

/* Gives axis `d` its points, or one edge more than that, in order. Turns the values if they fall.
 */
void bl_table_set_axis(bl_table *table, int d, const double *x, int count);

/* A table is looked up for a run of `n` points at once, and in parts, so that the work on each
 * argument is done only where that argument changes. The first three are for argument `d`. */

/* 1 where the table refuses x, or needs a file that was not read; NaN where x is; and else 0. */
void bl_table_misses(const bl_table *table, int d, int n, const double *x, double *miss);

/* The index of the last point at or below x, or 0; and how far x lies from there to the next point,
 * which with `logs` is measured in log x where that can be. */
void bl_table_cells(const bl_table *table, int d, int n, const double *x, double *cell);
void bl_table_fractions(const bl_table *table, int d, bool logs, int n, const double *x,
                        const double *cell, double *fraction);

/* Interpolates linearly; cubic.h has the cubics. With `logs` it interpolates the values'
 * logarithms, and gives NaN on one of the table's points or beside a value that is not positive,
 * where the plain result is to be used. */
void bl_table_blend(const bl_table *table, bool logs, int n, const double *const cell[],
                    const double *const fraction[], double *value);

/* A spline is looked up point by point. So is a table whose file was not read, which gives what a
 * constant recorded, or NaN. */
bool bl_table_is_pointwise(const bl_table *table);
double bl_table_value(const bl_table *table, const double x[]);
void bl_table_record(bl_table *table, const double x[], double value);

/* Says why the table missed x, for the formula written at `origin`. */
void bl_table_blame(const bl_table *table, const double x[], const char *origin, bl_error *error);

enum { BL_TABLE_R, BL_TABLE_LAPSE, BL_TABLE_PSI, BL_TABLE_COLUMNS };

/* The file that metric.table names. */
typedef struct {
    const char *path;
    int rows;                         /* two or more */
    double *column[BL_TABLE_COLUMNS]; /* finite, in order of strictly rising r >= 0 */
    int *line;                        /* of each row in the file */
    const char *text;                 /* canonical: it reads back to the same bits */
} bl_metric_table;

/* `path` names the table in messages, and must outlive it. */
bl_status bl_metric_table_parse(bl_arena *arena, const char *path, const char *bytes, size_t size,
                                bl_metric_table *table, bl_error *error);

#endif
