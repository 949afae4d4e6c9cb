/* The tree of boxes behind dissection.h. */
#ifndef BL_STEADY_BOXES_H
#define BL_STEADY_BOXES_H

#include "steady/dissection.h"

#include <stddef.h>

typedef struct {
    int first[2], count[2];
} bl_extent;

typedef struct bl_box {
    bl_extent extent;
    int size;               /* values on its open faces, side by side */
    int shared;             /* values on the faces between its halves */
    int rank;               /* that holds it; this rank has none of the halves of another's box */
    struct bl_box *half[2]; /* NULL in a cell */
    /* For each of its values, with those that it shares with its sibling first: the value's number
     * here, and, if it is not shared, in the parent. */
    int *order, *in_parent;
    double *values; /* [group][size] */
    /* [group]: for each half its response from and to the shared faces, and then the LU factors of
     * the equations on those. */
    double *blocks;
    int *pivots;
    size_t blocks_size, work_size; /* of one group */
} bl_box;

struct bl_dissection {
    bl_dissection_shape shape;
    MPI_Comm comm;
    int first, count; /* this rank's cells along the first axis */
    bl_box *root;     /* the largest box that this rank holds */
    int parent;       /* the rank that joins it to another, or -1 */
    char *storage;    /* of all boxes and their arrays */
    size_t bytes;
    double *work;
    const bool *skipped; /* [group], in a solve */
};

/* Whether a box has values on a side. */
bool bl_side_is_open(const bl_dissection_shape *shape, const bl_extent *extent, int side);

#endif
