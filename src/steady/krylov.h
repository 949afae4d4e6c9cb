/* Combines the states that sweeps have left into the one of least residual, for each group. This is
 * Anderson's method, which for linear equations has the iterates of GMRES. Since the residual is
 * that of a state that was really swept, it stays exact where cells are thick. */
#ifndef BL_STEADY_KRYLOV_H
#define BL_STEADY_KRYLOV_H

#include "steady/system.h"

enum { BL_KRYLOV_LEAST = 8, BL_KRYLOV_MOST = 100 }; /* directions that are kept */

typedef struct {
    const bl_system *system;
    double *unknowns, *residual; /* of the best combination, laid out as the system's */
    /* Differences between states, whose residuals are orthonormal: [direction][0 for the unknowns,
     * 1 for the residual][group][size]. The oldest is replaced when there is no more room. */
    double *directions;
    size_t bytes;
    int room, count; /* `count` is of all that were ever added */
    double *products;
    bool started;
} bl_krylov;

/* Local. What the directions may take on a rank. */
double bl_krylov_budget(const bl_mesh *mesh);

/* Collective. After a failure, too, the caller releases it. */
bl_status bl_krylov_new(const bl_system *system, bl_krylov *krylov, bl_error *error);
void bl_krylov_release(bl_krylov *krylov);

/* Local. Forgets all sweeps so far. */
static inline void bl_krylov_restart(bl_krylov *krylov) {
    krylov->started = false;
    krylov->count = 0;
}

/* Collective over the team. Takes in the last sweep. */
void bl_krylov_add(bl_krylov *krylov);

#endif
