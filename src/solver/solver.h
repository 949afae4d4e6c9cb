/* The bound-preserving DG solver. It advances a field by steps, and knows nothing of output. */
#ifndef BL_SOLVER_SOLVER_H
#define BL_SOLVER_SOLVER_H

#include "geometry/geometry.h"
#include "grid/tally.h"

typedef struct bl_solver bl_solver;

/* What a run would need, found without allocating it. */
typedef struct {
    double dt;              /* the rule's full step, times scheme.cfl */
    int stages;             /* a step */
    int layers;             /* times that the limiter takes a part of a cell in a stage */
    int parts[BL_MAX_AXES]; /* ranks along each axis */
    double state_bytes;     /* of the whole state */
    double rank_bytes;      /* allocated by the solver on the fullest rank */
    double halo_bytes;      /* sent in one stage by all ranks together */
} bl_plan;

/* Local. Fails with BL_BAD_INPUT if the grid cannot be split over that many ranks. */
bl_status bl_solver_plan(const bl_deck *deck, const bl_domain *domain, int ranks, bl_plan *plan,
                         bl_error *error);

/* Local, in little memory. Checks the initial data, and the inflow and the matter at t = 0, as a
 * run would. */
bl_status bl_solver_check_data(const bl_deck *deck, const bl_domain *domain, bl_error *error);

/* The fastest kernel that this processor runs ("avx512", "avx2" or "portable"), or the one that the
 * environment variable BOLTZLENS_KERNEL names, which may also be "reference". */
bl_status bl_solver_choose_kernel(const char **name, bl_error *error);

/* Collective. The state is zero until bl_solver_start or a checkpoint fills it. The plan is for the
 * ranks of `comm`. `kernel` is a name, or NULL to choose. The deck and domain must outlive the
 * solver. */
bl_status bl_solver_new(const bl_deck *deck, const bl_domain *domain, const bl_plan *plan,
                        MPI_Comm comm, const char *kernel, bl_solver **solver, bl_error *error);

/* Collective. */
void bl_solver_release(bl_solver *solver);

/* Collective. Takes the initial data at the nodes and limits it. Data that is not finite, or that
 * lies outside the bounds while the limiter is on, is BL_BAD_INPUT. */
bl_status bl_solver_start(bl_solver *solver, bl_error *error);

/* Collective. The same for values that the caller has put in the field, at time t. It may be called
 * again between steps; the totals go on. */
bl_status bl_solver_adopt(bl_solver *solver, double t, bl_error *error);

/* Collective, after bl_domain_set_velocity. The plan's step changes. After a failure the solver can
 * only be released. */
bl_status bl_solver_refresh(bl_solver *solver, bl_error *error);

/* Collective, for matter.from_host. Each array has an entry for each of the matter's points, and
 * any may be NULL, on all ranks alike. It gets the sum over the angles of a node's mass times the
 * change that collisions have made since the last call: as it is in `particles`, and times the
 * direction's component along each axis of space in `momentum`. */
bl_status bl_solver_take_exchange(bl_solver *solver, double *particles, double *const momentum[2],
                                  bl_error *error);

/* The state. The view and its `values` stay the same for the solver's life. */
bl_field *bl_solver_field(bl_solver *solver);
const bl_plan *bl_solver_get_plan(const bl_solver *solver);
const char *bl_solver_kernel(const bl_solver *solver);

/* Each later stage adds to these tallies. The caller keeps them, and the list, alive. */
void bl_solver_set_tallies(bl_solver *solver, int count, bl_tally *const tallies[]);

/* One step from time t. Every rank calls it, but it talks to neighbours only. A failure (bad
 * inflow, a cell mean out of bounds) is remembered, and the rank goes on stepping so that none
 * waits. */
void bl_solver_step(bl_solver *solver, double t, double dt);

/* Local: this rank's first failure, if any. Pass it to bl_agree now and then. */
bl_status bl_solver_status(const bl_solver *solver, bl_error *error);

/* Sums and extrema over the whole run. */
typedef struct {
    double inflow, outflow; /* particles through the boundary, both positive */
    double from_matter;     /* particles that collisions have added, net */
    /* The same three for the energy at infinity, lapse lorentz (1 + v mu) E; 0 with no energy axis.
     */
    double energy_inflow, energy_outflow, energy_from_matter;
    double f_min, f_max; /* of the values stored at the start and after any stage */
    double mean_excess;  /* the furthest that a cell mean lay outside the bounds, unclamped */
    int64_t limited;     /* stages of a cell's layer with theta < 1 */
} bl_totals;

/* Collective. */
bl_totals bl_solver_totals(const bl_solver *solver);

/* Collective. In place of bl_solver_start, once a checkpoint has filled the field at time t. */
bl_status bl_solver_resume(bl_solver *solver, const bl_totals *totals, double t, bl_error *error);

#endif
