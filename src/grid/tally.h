/* What the limiter did on this rank's block, summed over the axes that a map does not keep. A value
 * for every cell would cost as much memory as the state. products/ owns tallies; a solver adds to
 * them. */
#ifndef BL_GRID_TALLY_H
#define BL_GRID_TALLY_H

#include "grid/field.h"

typedef enum {
    BL_TALLY_LIMITED,    /* cell-stages with theta < 1; counts are exact in a double */
    BL_TALLY_LOWER,      /* ...in which the lower bound was broken */
    BL_TALLY_UPPER,      /* ...in which the upper one was */
    BL_TALLY_THETA,      /* the smallest theta; 1 at first */
    BL_TALLY_CORRECTION, /* the largest change of a value */
    BL_TALLY_ARRAYS
} bl_tally_array;

typedef struct {
    bl_block region; /* the local cells counted, in global indices; it may be empty */
    /* Cell i goes to bin sum over a of (i[a] - region.first[a]) * stride[a]. The stride is 0 along
     * an axis that is summed over, and is otherwise the owner's choice. */
    bl_index stride[BL_MAX_AXES];
    bl_index bins;
    double *array[BL_TALLY_ARRAYS]; /* [bins] each */
    int64_t stages;                 /* since the last reset */
} bl_tally;

/* Keeps the axes whose bits are set, with `order` (a cursor's) making the fastest contiguous. */
bl_status bl_tally_new(const bl_block *region, unsigned keep, const int order[BL_MAX_AXES],
                       bl_tally **tally, bl_error *error);
void bl_tally_reset(bl_tally *tally);
void bl_tally_release(bl_tally *tally);

#endif
