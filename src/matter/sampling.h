/* A deck's data at many nodes of the grid at once, checked and stored in the caller's layout. */
#ifndef BL_MATTER_SAMPLING_H
#define BL_MATTER_SAMPLING_H

#include "matter/data.h"

enum { BL_MAX_SAMPLED = 4 };

/* A box of nodes. */
typedef struct {
    const bl_grid *grid;
    int order[BL_MAX_AXES]; /* the grid's axes, the closest in memory first */
    bl_index first[BL_MAX_AXES], count[BL_MAX_AXES]; /* by axis, in its nodal tables */
    double x[BL_MAX_AXES]; /* for an axis that a formula uses and its datum does not vary along */
    /* If there is a test, a node that fails it is neither checked nor stored. The answer may differ
     * only along the `deciding` axes, along which all the data must vary. */
    bool (*is_wanted)(const void *context, const bl_index node[]);
    const void *context;
    unsigned deciding;
} bl_node_box;

/* Where a datum is stored: a value's offset is the sum of this over the axes along which it varies.
 * `i` counts from the box's first node. */
typedef struct {
    bl_index (*offset)(const void *storage, int axis, bl_index i);
    const void *storage;
} bl_placing;

typedef struct bl_sampling bl_sampling;

/* Nothing that the box and the placings point to is needed afterwards, except the grid.
 * `keep_bytes` is as for bl_evaluator_new. */
bl_status bl_sampling_new(const bl_node_box *box, int count, const bl_datum data[],
                          const bl_placing placings[], double keep_bytes, bl_sampling **sampling,
                          bl_error *error);
void bl_sampling_release(bl_sampling *sampling);

/* Takes each datum that has a bit in `which` at time t. It stores it in values[k] unless that is
 * NULL, and raises largest[k] to its largest magnitude. False means that some value is not
 * acceptable; that one is not stored, and bl_matter_value or its like can say why. */
bool bl_sampling_take(bl_sampling *sampling, unsigned which, double t, double *const values[],
                      double largest[]);

#endif
