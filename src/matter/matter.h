/* The matter's coefficients at the grid's nodes, from the deck's formulas or a host's arrays. With
 * J the mean of f over the angles, collisions change f at the rate
 *
 *     bl_grid_collision_factor * ( absorption (equilibrium - f) + scattering (J - f) + source )
 *
 * in a time that is measured as a length. No coefficient depends on an angle. */
#ifndef BL_MATTER_MATTER_H
#define BL_MATTER_MATTER_H

#include "matter/data.h"

typedef enum {
    BL_ABSORPTION,
    BL_EQUILIBRIUM,
    BL_SCATTERING,
    BL_SOURCE,
    BL_COEFFICIENTS
} bl_coefficient;

typedef struct bl_matter bl_matter;

/* Local. `*matter` is NULL if the deck has no [matter] coefficient. The deck and the grid must
 * outlive it. */
bl_status bl_matter_new(const bl_deck *deck, const bl_grid *grid, bl_matter **matter,
                        bl_error *error);
void bl_matter_release(bl_matter *matter);

/* False if the coefficient is 0 everywhere and always; and whether any collision happens at all.
 * Both take NULL. */
bool bl_matter_has(const bl_matter *matter, bl_coefficient which);
bool bl_matter_collides(const bl_matter *matter);

/* Bit a if the coefficient varies along axis a, and BL_USES_TIME. It takes NULL. */
unsigned bl_matter_uses(const bl_matter *matter, bl_coefficient which);

/* `node` has an index into the nodal tables of each axis that the coefficient uses. A value that
 * the scheme cannot take is BL_BAD_INPUT, with its key and place. It takes NULL, and gives 0. */
bl_status bl_matter_value(const bl_matter *matter, bl_coefficient which, const bl_index node[],
                          double t, double *value, bl_error *error);

/* For taking the same values at many nodes at once. It has no formula if the coefficient is a
 * host's array or was left out of the deck. */
bl_datum bl_matter_datum(const bl_matter *matter, bl_coefficient which);

/* A point is a node of all the axes but the angles. Points are numbered in C order over the whole
 * grid's nodal tables. */
bl_index bl_matter_points(const bl_grid *grid);
bl_index bl_matter_point(const bl_grid *grid, const bl_index node[]);

/* Local; every rank must give the same values. Replaces a coefficient by a copy of its value at
 * each point, in a deck whose matter is from_host. After a refusal nothing has changed. */
bl_status bl_matter_set(bl_matter *matter, bl_coefficient which, const double values[],
                        bl_error *error);

/* How often the coefficient has been replaced, so that a solver knows when to take it again. */
int64_t bl_matter_revision(const bl_matter *matter, bl_coefficient which);

#endif
