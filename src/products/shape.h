/* What a product does with each axis of the grid, and which cells it reads and makes. */
#ifndef BL_PRODUCTS_SHAPE_H
#define BL_PRODUCTS_SHAPE_H

#include "geometry/geometry.h"
#include "grid/field.h"
#include "products/contents.h"

/* Checkpoints store these numbers. */
typedef enum {
    BL_IN_CELL,  /* fixed: the mean over one cell. Axes beyond the grid's count as this. */
    BL_AT_POINT, /* fixed: the polynomial's value */
    BL_SHOWN,    /* an axis of the product: the mean over each cell or sub-cell */
    BL_SUMMED,   /* integrated over, with no volume factor; the species, with their multiplicity */
    BL_UNUSED,   /* what is reduced does not depend on it, so one node of one cell is read */
    BL_NODAL     /* kept with a sub-cell for each node, for a kind that is not linear in f */
} bl_role;

typedef struct bl_kind bl_kind;

typedef struct {
    const bl_deck *deck;
    const bl_deck_product *spec;
    const bl_domain *domain;
    const bl_kind *kind;
    bl_contents contents;
    double at[BL_MAX_AXES]; /* the fixed coordinates, which steering may have moved */
    bl_role role[BL_MAX_AXES];
    int parts[BL_MAX_AXES]; /* sub-cells in a cell; 1 unless shown */
    bl_block region;        /* the grid's cells that are read */
    int dims;
    int shown[BL_MAX_AXES]; /* the axes that become x, y and z; never the species */
} bl_shape;

/* Validates `spec`, with its fixed coordinates at `at`, against the grid. The message says what is
 * wrong, and leaves it to the caller to say where. */
bl_status bl_shape_of(const bl_deck *deck, const bl_deck_product *spec, const bl_domain *domain,
                      const double at[BL_MAX_AXES], bl_shape *shape, bl_error *error);

/* The product's cells, as a double so that too many can be counted. */
double bl_shape_cells(const bl_shape *shape);

/* A species axis that is shown gives a copy of each array for each species. */
bool bl_shape_has_each_species(const bl_shape *shape);
int bl_shape_copies(const bl_shape *shape);

/* The sum of the multiplicities, if the product sums the species; otherwise 1. */
double bl_shape_states(const bl_shape *shape);

/* The nodes that are read in a cell, along one axis. */
static inline int bl_shape_nodes(const bl_shape *shape, int axis) {
    return shape->role[axis] == BL_UNUSED ? 1 : shape->domain->grid->axis[axis].n;
}

/* The cells that two boxes share. If there are none, every count is 0. */
bl_block bl_blocks_overlap(const bl_block *one, const bl_block *other);

/* The cells of `block` that the product reads. */
bl_block bl_shape_reads(const bl_shape *shape, const bl_block *block);

/* The product's cells to which those contribute. Along an axis not shown there is one, cell 0. */
bl_block bl_shape_makes(const bl_shape *shape, const bl_block *block);

/* The lower edge of a sub-cell, counted along the whole axis. */
double bl_shape_edge(const bl_shape *shape, int axis, bl_index part);

/* The axes of that role, as bits. */
unsigned bl_shape_axes(const bl_shape *shape, bl_role role);

typedef struct {
    char text[BL_MAX_AXES * (BL_NAME_SIZE + 2)];
} bl_names_text;

/* The names of the axes whose bits are set, joined by a separator of at most two bytes. */
bl_names_text bl_axis_names(const bl_grid *grid, unsigned axes, const char *separator);

/* Steps `index` through a box of `count`, with order[0] fastest, or axis 0 if `order` is NULL.
 * Returns false after the last place. */
static inline bool bl_next_index(int index[BL_MAX_AXES], const int count[BL_MAX_AXES],
                                 const int *order) {
    for (int k = 0; k < BL_MAX_AXES; k++) {
        const int a = order ? order[k] : k;
        if (++index[a] < count[a]) return true;
        index[a] = 0;
    }
    return false;
}

static inline bl_index bl_place_of(const int index[BL_MAX_AXES],
                                   const bl_index stride[BL_MAX_AXES]) {
    bl_index place = 0;
    for (int a = 0; a < BL_MAX_AXES; a++) place += index[a] * stride[a];
    return place;
}

#endif
