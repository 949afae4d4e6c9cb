/* Splits a grid into one block a rank, over any of its axes. */
#ifndef BL_GRID_PARTITION_H
#define BL_GRID_PARTITION_H

#include "grid/field.h"

/* What it costs a solver to split one axis. */
typedef struct {
    int granule;      /* a block costs as if its cells were rounded up to a multiple of this */
    double face_cost; /* of a face between ranks, in layers of cells */
    bool whole;       /* the axis may not be split at all */
} bl_split_cost;

/* The ranks along each axis that make the fullest rank's work least. */
bl_status bl_partition_choose(const bl_grid *grid, const bl_split_cost cost[], int ranks,
                              int parts[BL_MAX_AXES], bl_error *error);

/* Ranks are numbered in C order over the axes. Rank 0 has a largest block. */
void bl_partition_place(const int parts[BL_MAX_AXES], int rank, int place[BL_MAX_AXES]);
int bl_partition_rank(const int parts[BL_MAX_AXES], const int place[BL_MAX_AXES]);
bl_block bl_partition_block(const bl_grid *grid, const int parts[BL_MAX_AXES], int rank);

#endif
