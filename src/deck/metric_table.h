/* The file that metric.table names: rows of r, lapse and psi. */
#ifndef BL_DECK_METRIC_TABLE_H
#define BL_DECK_METRIC_TABLE_H

#include "deck/arena.h"

enum { BL_TABLE_R, BL_TABLE_LAPSE, BL_TABLE_PSI, BL_TABLE_COLUMNS };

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
