/* A solver with its domain and its clock. It writes nothing, holds no global state and leaves
 * signals alone. Every call is collective. */
#ifndef BL_RUN_SIMULATION_H
#define BL_RUN_SIMULATION_H

#include "solver/solver.h"

typedef struct {
    const bl_deck *deck;
    MPI_Comm comm;
    bl_domain *domain;
    bl_solver *solver;
    bl_field *field; /* the solver's */
    double time;
    int64_t step;
} bl_simulation;

/* Validates the grid and the products, and refuses what would not fit in memory before allocating
 * it. The state is zero until bl_simulation_start or a checkpoint fills it. The deck and the
 * communicator must outlive the simulation. */
bl_status bl_simulation_new(const bl_deck *deck, MPI_Comm comm, bl_simulation **simulation,
                            bl_error *error);
void bl_simulation_release(bl_simulation *simulation);

/* Takes the initial data, or the checkpoint that problem.start names. */
bl_status bl_simulation_start(bl_simulation *simulation, bl_error *error);

/* In place of that, once a checkpoint has filled the field and the caller has set the clock. */
bl_status bl_simulation_resume(bl_simulation *simulation, const bl_totals *totals, bl_error *error);

bl_totals bl_simulation_totals(const bl_simulation *simulation);

/* One full step towards `target`, or the shorter one that lands exactly on it. It talks to
 * neighbours only; bl_solver_status knows whether this rank has failed. */
void bl_simulation_step(bl_simulation *simulation, double target);

/* Steps to exactly `time`, which may lie beyond t_end. A time in the past is BL_BAD_INPUT. */
bl_status bl_simulation_advance(bl_simulation *simulation, double time, bl_error *error);

#endif
