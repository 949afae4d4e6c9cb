/* A solver with its domain and its clock. It writes nothing, holds no global state and leaves
 * signals alone. Every call is collective. */
#ifndef BL_RUN_SIMULATION_H
#define BL_RUN_SIMULATION_H

#include "products/norms.h"
#include "solver/solver.h"
#include "steady/steady.h"

typedef struct {
    const bl_deck *deck;
    MPI_Comm comm;
    bl_domain *domain;
    bl_solver *solver; /* the time stepper; NULL if the deck is steady... */
    bl_steady *steady; /* ...and then this is not */
    bl_plan steady_plan;
    bl_field *field; /* the solver's */
    double time;     /* in a steady solve, both count the iterations */
    int64_t step;
} bl_simulation;

/* Validates the grid and the products, and refuses what would not fit in memory before allocating
 * it. The state is zero until bl_simulation_start or a checkpoint fills it. The deck and the
 * communicator must outlive the simulation. */
bl_status bl_simulation_new(const bl_deck *deck, MPI_Comm comm, bl_simulation **simulation,
                            bl_error *error);
void bl_simulation_release(bl_simulation *simulation);

/* Local. */
const bl_plan *bl_simulation_plan(const bl_simulation *simulation);
void bl_simulation_set_tallies(bl_simulation *simulation, int count, bl_tally *const tallies[]);

/* Takes the initial data, or the checkpoint that problem.start names. */
bl_status bl_simulation_start(bl_simulation *simulation, bl_error *error);

/* In place of that, once a checkpoint has filled the field and the caller has set the clock. */
bl_status bl_simulation_resume(bl_simulation *simulation, const bl_totals *totals, bl_error *error);

/* In a steady solve, the flows are rates. */
bl_totals bl_simulation_totals(const bl_simulation *simulation);

/* Against problem.exact. */
bl_status bl_simulation_error(const bl_simulation *simulation, bl_norms *norms, bl_error *error);

/* Local. This rank's first failure in a step, if any. */
bl_status bl_simulation_status(const bl_simulation *simulation, bl_error *error);

/* In a steady deck: one iteration, and the return to the bounds that follows the last. */
bl_status bl_simulation_iterate(bl_simulation *simulation, bl_error *error);
void bl_simulation_finish(bl_simulation *simulation);

/* Both of those, with as many iterations as it takes. */
bl_status bl_simulation_solve(bl_simulation *simulation, bl_error *error);

/* One full step towards `target`, or the shorter one that lands exactly on it. It talks to
 * neighbours only; bl_simulation_status knows whether this rank has failed. */
void bl_simulation_step(bl_simulation *simulation, double target);

/* Steps to exactly `time`, which may lie beyond t_end. A time in the past is BL_BAD_INPUT. */
bl_status bl_simulation_advance(bl_simulation *simulation, double time, bl_error *error);

#endif
