/* The collisions of a stage on a rank's block. */
#ifndef BL_SOLVER_COLLISIONS_H
#define BL_SOLVER_COLLISIONS_H

#include "solver/kernel.h"

typedef struct bl_collisions bl_collisions;

/* Local, for a domain whose matter collides. */
bl_status bl_collisions_new(const bl_state_layout *layout, bl_collisions **collisions,
                            bl_error *error);
void bl_collisions_release(bl_collisions *collisions);

/* What bl_collisions_new allocates, near enough. */
double bl_collisions_bytes(const bl_state_layout *layout);

/* Takes the volumes and rates from the grid again, after its velocity has changed. */
void bl_collisions_refresh(bl_collisions *collisions);

/* As bl_coefficients_take. */
bl_status bl_collisions_take(bl_collisions *collisions, int stage, double t, bl_error *error);

/* The largest magnitude of the equilibrium so far. */
double bl_collisions_scale(const bl_collisions *collisions);

/* The sheets of one group, from `sheet` on, which are in `values`. */
typedef struct {
    int sheet, stage;
    double dt;
    double *values;
    int first, end; /* the slabs, if the layout's slabs collide; otherwise all of them do */
} bl_collision_task;

/* Collides and limits. Adds to `gain` what this stage's collisions give the whole step. */
void bl_collide(bl_collisions *collisions, const bl_operator *op, const bl_kernel *kernel,
                const bl_collision_task *task, bl_record *record, long double gain[2]);

/* For a host's matter. Adds this rank's part of the exchange since the last call to those arrays
 * that are not NULL, which have an entry for each of the matter's points, and starts again. */
void bl_collisions_take_exchange(bl_collisions *collisions, double *const exchange[3]);

#endif
