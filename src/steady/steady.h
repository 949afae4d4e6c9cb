/* The steady solver. It solves the time stepper's unlimited equations with df/dt = 0, and then
 * restores the bounds. docs/method/steady.md has the method.
 *
 *     bl_steady_new;  fill bl_steady_field, or bl_steady_guess;  bl_steady_start;
 *     do bl_steady_iterate while (!report->converged);  bl_steady_finish;
 *
 * A collective call returns the same status and message on every rank. */
#ifndef BL_STEADY_STEADY_H
#define BL_STEADY_STEADY_H

#include "geometry/geometry.h"
#include "grid/tally.h"

typedef struct bl_steady bl_steady;

/* What a solve would need, found without allocating it. */
typedef struct {
    int parts[BL_MAX_AXES]; /* ranks along each axis */
    int layers;             /* parts of a cell that are limited, and counted, each by itself */
    double state_bytes;     /* of the whole state */
    double rank_bytes;      /* allocated on the fullest rank, roughly */
} bl_steady_plan;

/* Local. BL_BAD_INPUT if the data depend on t, or the grid cannot be split over that many ranks. */
bl_status bl_steady_make_plan(const bl_domain *domain, int ranks, bl_steady_plan *plan,
                              bl_error *error);

/* The state after the last sweep, the same on every rank. Rates are of particles, summed over the
 * species, in a unit of the deck's time. */
typedef struct {
    int iterations;
    bool converged;       /* residual <= scheme.tolerance */
    double residual;      /* of the linear equations over the species' scale, for the worst one */
    double balance_error; /* the size of the net gain over that scale, for the worst species */
    double inflow, outflow, from_matter;
    /* The rest is set by bl_steady_finish. */
    double f_min, f_max;                                      /* of the stored values */
    double energy_inflow, energy_outflow, energy_from_matter; /* as in bl_totals, but rates */
    int bounded_sweeps;
    int64_t limited;   /* layers of cells that were scaled */
    int64_t clamped;   /* ...and those that could not be bounded without changing their balance */
    double rebalanced; /* the largest relative change that was made to f to restore the balance */
} bl_steady_report;

/* Collective. It takes the matter's coefficients, the velocity and the inflow as they are now, so
 * make a new solver when they change. Bad data, and a problem that has no steady state or more than
 * one, are BL_BAD_INPUT. The domain must outlive the solver. */
bl_status bl_steady_new(const bl_domain *domain, MPI_Comm comm, bl_steady **steady,
                        bl_error *error);

/* The same with a kernel named as for a time step, or NULL for the usual choice. The second call
 * gives the one that was taken: sweeps have no `reference`, and use `portable` for it. */
bl_status bl_steady_new_with_kernel(const bl_domain *domain, MPI_Comm comm, const char *kernel,
                                    bl_steady **steady, bl_error *error);
const char *bl_steady_kernel(const bl_steady *steady);

/* Collective. It takes NULL. */
void bl_steady_release(bl_steady *steady);

/* The state: zero at first, then the present iterate, which may lie outside the bounds until
 * bl_steady_finish. The view and its `values` stay the same for the solver's life. */
bl_field *bl_steady_field(bl_steady *steady);
const bl_steady_report *bl_steady_get_report(const bl_steady *steady);

/* bl_steady_finish resets these tallies, and leaves in them its last sweep, as one stage. The
 * caller keeps them, and the list, alive. */
void bl_steady_set_tallies(bl_steady *steady, int count, bl_tally *const tallies[]);

/* Collective. Fills the field with problem.initial. */
bl_status bl_steady_guess(bl_steady *steady, bl_error *error);

/* Collective. Takes what the field holds as the first guess, and factorises the accelerator. */
bl_status bl_steady_start(bl_steady *steady, bl_error *error);

/* Collective. One outer iteration. BL_FAILED if the solve has stalled or broken down, with a
 * message that says how far it came; so a loop until `converged` always ends. */
bl_status bl_steady_iterate(bl_steady *steady, bl_error *error);

/* Collective. Brings the field within the bounds, if the limiter is on, and completes the report.
 * It may also be called before convergence, as after a request to stop. No iteration may follow. */
void bl_steady_finish(bl_steady *steady);

/* Collective, after bl_steady_finish, for timing. Makes one more bounded sweep, and counts anew the
 * cells that it limits. The field need then no longer be within the bounds. */
void bl_steady_repeat_sweep(bl_steady *steady);

/* Collective. Copies between two fields on the same grid and communicator, whatever their
 * partitions and layouts. */
bl_status bl_field_copy(const bl_field *from, bl_field *to, bl_error *error);

#endif
