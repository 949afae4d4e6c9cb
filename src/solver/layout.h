/* The order of the axes in memory, and which of them is vectorised.
 *
 * Each axis with a flux takes one of three slots: lane, middle and outer. The axes with no flux
 * together form the batch. Nothing flows between two nodes of the batch, so each has a sheet of
 * its own, and a rank's state is
 *
 *     [sheet][outer cell][middle cell][block of 8 lane cells][node][8]
 *
 * with a cell's nodes numbered along the lane slot first. A row is all the lane cells at one place
 * on the other slots, and a slab is the rows at one outer cell of a sheet. The slots are chosen
 * from the whole grid alone, so the order of arithmetic never depends on the ranks. */
#ifndef BL_SOLVER_LAYOUT_H
#define BL_SOLVER_LAYOUT_H

#include "grid/field.h"
#include "solver/directions.h"

enum {
    BL_NO_SLOT = -1,
    BL_LANE,   /* no flow changes direction along it, so the cells of a vector agree on upwind */
    BL_MIDDLE, /* absent with fewer than three fluxes */
    BL_OUTER,  /* absent with one flux */
    BL_BATCH,  /* its "cells" are the sheets, with one node each; its first axis is the fastest */
    BL_SLOTS,
    BL_FLUX_SLOTS = BL_BATCH
};

enum {
    BL_LANES = 8,
    BL_MAX_LINES = BL_MAX_NODES * BL_MAX_NODES, /* of a cell in a sheet, along one slot */
    BL_MAX_SHEET_NODES = BL_MAX_LINES * BL_MAX_NODES,
    BL_MAX_STAGES = 3
};

/* Where a face of the rank's block gets the values that enter through it. */
typedef enum {
    BL_CLOSED_FACE,    /* the flux vanishes on it */
    BL_NEIGHBOUR_FACE, /* another block, or the opposite face of a periodic grid */
    BL_INFLOW_FACE,
    BL_MIRROR_FACE
} bl_face_kind;

/* An absent slot has axis -1, one cell and one node. */
typedef struct {
    const struct bl_domain *domain;
    int axis[BL_FLUX_SLOTS];
    unsigned axes[BL_SLOTS]; /* a bit for each axis in the slot */
    int energy_slot;         /* the slot of an energy axis with a flux, or BL_NO_SLOT */
    int angle_slot;          /* likewise, of the angle with a flux */
    int nodes[BL_SLOTS];
    int cell_nodes, lines; /* of a cell in a sheet; lines of nodes along one slot */

    bl_block block;               /* this rank's */
    int ranks_along[BL_MAX_AXES]; /* by axis; what follows is by slot */
    int cells[BL_FLUX_SLOTS];     /* the grid's */
    int first[BL_FLUX_SLOTS], count[BL_SLOTS];
    int parts[BL_FLUX_SLOTS], place[BL_FLUX_SLOTS]; /* ranks along the slot; this one */
    int cuts[BL_FLUX_SLOTS];                        /* planes that messages cross */
    bl_face_kind face[BL_FLUX_SLOTS][2];
    int neighbour[BL_FLUX_SLOTS][2]; /* a rank, or -1 */
    int blocks;                      /* in a row */
    bl_index row_size;               /* in doubles */

    /* Collisions, mirrors and periodic faces tie distant rows together, so that a stage must end
     * before the next begins. Without them one pass over a sheet takes all the stages of a step. */
    int stages, pass_stages;
    int group; /* successive sheets that go through a stage together: all the angles, or one */
    bool slabs_collide; /* a slab has all the angles, and collides while it is still in cache */
    double cache_bytes; /* of one core, for the route; it must be the same on all ranks */
} bl_state_layout;

bl_status bl_layout_choose(const struct bl_domain *domain, int ranks, int rank,
                           bl_state_layout *layout, bl_error *error);

/* Where the row of the local cell `cell` starts in its sheet. */
static inline bl_index bl_layout_row(const bl_state_layout *layout, const int cell[BL_SLOTS]) {
    return ((bl_index)cell[BL_OUTER] * layout->count[BL_MIDDLE] + cell[BL_MIDDLE]) *
           layout->row_size;
}

static inline bl_index bl_layout_sheet_size(const bl_state_layout *layout) {
    return layout->row_size * layout->count[BL_MIDDLE] * layout->count[BL_OUTER];
}

/* The doubles in a row's values on one face of its cells: [line] at an end of the lane slot, and
 * [block][line][8] across any other. */
static inline bl_index bl_layout_face_size(const bl_state_layout *layout, int slot) {
    return slot == BL_LANE ? layout->lines : (bl_index)layout->blocks * layout->lines * BL_LANES;
}

/* The slot along which successive rows lie. The kernel takes them in runs. */
static inline int bl_layout_run_slot(const bl_state_layout *layout) {
    return layout->axis[BL_MIDDLE] >= 0 ? BL_MIDDLE : BL_OUTER;
}

/* The slot that is neither the lane nor `slot`. */
static inline int bl_other_slot(int slot) {
    return slot == BL_MIDDLE ? BL_OUTER : BL_MIDDLE;
}

/* As a double, so that a state too large to allocate can still be described. */
double bl_layout_state_size(const bl_state_layout *layout);

/* This rank's nodes along an axis. */
bl_node_range bl_layout_nodes(const bl_state_layout *layout, int axis);

/* Sets the entries of `node` for the slot's axes: their indices into the nodal tables, at node q of
 * the local cell i. */
void bl_layout_locate(const bl_state_layout *layout, int slot, int i, int q, bl_index node[]);

/* Sets all of `field` but its communicator and values. */
bl_status bl_layout_describe(const bl_state_layout *layout, bl_field *field, bl_error *error);

#endif
