/* How the solver stores its block. Each of the geometry's axes gets a slot, and the state is
 *
 *     [passive][outer][middle][block of 8 lane cells][node][8]
 *
 * with a cell's nodes numbered lane slot first. A row is all the lane cells at one place on the
 * other slots, a slab the rows at one outer cell, and a sheet the slabs at one passive cell. The
 * slots are dealt from the whole grid alone, so the order of arithmetic never depends on the ranks.
 */
#ifndef BL_SOLVER_LAYOUT_H
#define BL_SOLVER_LAYOUT_H

#include "geometry/geometry.h"
#include "grid/field.h"
#include "solver/timestep.h"

enum {
    BL_LANE,    /* no flow changes direction along it, so the cells of a vector agree on upwind */
    BL_MIDDLE,  /* absent with only two fluxes */
    BL_OUTER,   /* the slowest with a flux */
    BL_PASSIVE, /* has no flux; may be absent */
    BL_SLOTS,
    BL_FLUX_SLOTS = BL_PASSIVE
};

enum { BL_LANES = 8, BL_MAX_LINES = BL_MAX_NODES * BL_MAX_NODES * BL_MAX_NODES };

/* A side of a cell or block, and the direction of a flow that leaves through that side. */
enum { BL_LOW, BL_HIGH };

/* The directions that a flow takes somewhere in a region: bit BL_LOW, bit BL_HIGH, both or none.
 * They are the signs of a product of factors, so those of a region follow from its axes'. */
typedef unsigned char bl_directions;
enum { BL_BOTH_WAYS = 1 << BL_LOW | 1 << BL_HIGH };

static inline bl_directions bl_direction_of(double factor) {
    return (bl_directions)((factor < 0) << BL_LOW | (factor > 0) << BL_HIGH);
}

static inline bl_directions bl_directions_times(bl_directions a, bl_directions b) {
    static const bl_directions product[4][4] = {{0}, {0, 2, 1, 3}, {0, 1, 2, 3}, {0, 3, 3, 3}};
    return product[a][b];
}

/* Of the factor along `axis` of the flux along `flux`, over `count` cells from `first`. */
bl_directions bl_factor_directions(const bl_domain *domain, int flux, int axis, int first,
                                   int count);

/* An absent slot has axis -1, one cell and one node. */
typedef struct {
    const bl_domain *domain;
    int axis[BL_SLOTS];
    int nodes[BL_SLOTS];
    int cells[BL_SLOTS], first[BL_SLOTS], count[BL_SLOTS]; /* the grid's; this rank's block */
    int parts[BL_SLOTS], place[BL_SLOTS];                  /* ranks along the slot; this one */
    int neighbour[BL_FLUX_SLOTS][2];                       /* a rank, or -1 at the grid's edge */
    int blocks;                                            /* in a row */
    int cell_nodes, lines; /* of a cell; lines of nodes along one slot */
    double cache_bytes;    /* of one core, for the route; it must be the same on all ranks */
    bl_index row_size;     /* in doubles */
} bl_layout;

bl_status bl_layout_choose(const bl_domain *domain, int ranks, int rank, bl_layout *layout,
                           bl_error *error);

static inline int bl_layout_stages(const bl_layout *layout) {
    return bl_runge_kutta_of_degree(layout->nodes[BL_LANE] - 1)->stages;
}

/* Where the row of the local cell `cell` starts in the state. */
static inline bl_index bl_layout_row(const bl_layout *layout, const int cell[BL_SLOTS]) {
    const bl_index slab = (bl_index)cell[BL_PASSIVE] * layout->count[BL_OUTER] + cell[BL_OUTER];
    return (slab * layout->count[BL_MIDDLE] + cell[BL_MIDDLE]) * layout->row_size;
}

/* The doubles in a row's values on one face of its cells: [line] at an end of the lane slot, and
 * [block][line][8] across any other. */
static inline bl_index bl_layout_face_size(const bl_layout *layout, int slot) {
    return slot == BL_LANE ? layout->lines : (bl_index)layout->blocks * layout->lines * BL_LANES;
}

/* As a double, so that a state too large to allocate can still be described. */
double bl_layout_state_size(const bl_layout *layout);

/* The bracketed factor at the grid's edge, or 0 where this rank's block ends at another rank. */
double bl_layout_opening(const bl_layout *layout, int slot, int side);

/* Sets all of `field` but its communicator and values. */
bl_status bl_layout_describe(const bl_layout *layout, bl_field *field, bl_error *error);

#endif
