#include "run/simulation.h"

#include "base/collective.h"
#include "base/log.h"
#include "base/memory.h"
#include "io/checkpoint.h"
#include "run/ballot.h"
#include "run/budget.h"
#include "run/forecast.h"
#include "run/schedule.h"

#include <stdio.h>
#include <stdlib.h>

/* A grid that is far too large is refused before any time goes into planning it. */
static bl_status check_state_alone(const bl_deck *deck, MPI_Comm comm, bl_error *error) {
    const double bytes = bl_state_bytes(deck);
    char what[64];
    snprintf(what, sizeof what, "the grid (a state of %s)", bl_format_size(bytes).text);
    return bl_budget_check(comm, bytes / bl_ranks(comm), what, error);
}

static bl_status check_memory(const bl_simulation *simulation, const bl_forecast *forecast,
                              bl_error *error) {
    const double products = forecast->products.memory_bytes;
    char what[128];
    snprintf(what, sizeof what, "the grid (a state of %s) and the products (%s)",
             bl_format_size(forecast->plan.state_bytes).text, bl_format_size(products).text);
    const double bytes =
        forecast->plan.rank_bytes + (bl_rank(simulation->comm) == 0 ? products : 0);
    return bl_budget_check(simulation->comm, bytes, what, error);
}

static bl_status build(bl_simulation *simulation, bl_error *error) {
    const bl_deck *deck = simulation->deck;
    MPI_Comm comm = simulation->comm;
    BL_TRY(check_state_alone(deck, comm, error));
    BL_TRY(bl_agree(comm, bl_domain_new(deck, &simulation->domain, error), error));
    bl_forecast forecast;
    const bl_status planned =
        bl_forecast_make(deck, simulation->domain, bl_ranks(comm), &forecast, error);
    BL_TRY(bl_agree(comm, planned, error));
    BL_TRY(check_memory(simulation, &forecast, error));
    if (deck->steady) {
        simulation->steady_plan = forecast.plan;
        BL_TRY(bl_steady_new(simulation->domain, comm, &simulation->steady, error));
        simulation->field = bl_steady_field(simulation->steady);
        return BL_OK;
    }
    BL_TRY(bl_solver_new(deck, simulation->domain, &forecast.plan, comm, NULL, &simulation->solver,
                         error));
    simulation->field = bl_solver_field(simulation->solver);
    return BL_OK;
}

bl_status bl_simulation_new(const bl_deck *deck, MPI_Comm comm, bl_simulation **simulation,
                            bl_error *error) {
    bl_status status = bl_agree(comm, BL_NEW(*simulation, 1, error), error);
    if (status == BL_OK && *simulation) {
        **simulation = (bl_simulation){.deck = deck, .comm = comm};
        status = build(*simulation, error);
    }
    if (status != BL_OK) {
        bl_simulation_release(*simulation);
        *simulation = NULL;
    }
    return status;
}

void bl_simulation_release(bl_simulation *simulation) {
    if (!simulation) return;
    if (simulation->solver) bl_solver_release(simulation->solver);
    bl_steady_release(simulation->steady);
    if (simulation->domain) bl_domain_release(simulation->domain);
    free(simulation);
}

const bl_plan *bl_simulation_plan(const bl_simulation *simulation) {
    return simulation->steady ? &simulation->steady_plan : bl_solver_get_plan(simulation->solver);
}

void bl_simulation_set_tallies(bl_simulation *simulation, int count, bl_tally *const tallies[]) {
    if (simulation->steady)
        bl_steady_set_tallies(simulation->steady, count, tallies);
    else
        bl_solver_set_tallies(simulation->solver, count, tallies);
}

bl_status bl_simulation_start(bl_simulation *simulation, bl_error *error) {
    const bl_deck *deck = simulation->deck;
    simulation->time = 0;
    simulation->step = 0;
    if (deck->start) BL_TRY(bl_checkpoint_start(deck, simulation->field, error));
    if (simulation->steady) {
        if (!deck->start) BL_TRY(bl_steady_guess(simulation->steady, error));
        return bl_steady_start(simulation->steady, error);
    }
    if (!deck->start) return bl_solver_start(simulation->solver, error);
    const bl_status status = bl_solver_adopt(simulation->solver, 0, error);
    if (status != BL_OK) bl_error_prefix(error, "%s: ", bl_deck_origin(deck, "problem", "start"));
    return status;
}

bl_status bl_simulation_resume(bl_simulation *simulation, const bl_totals *totals,
                               bl_error *error) {
    if (simulation->steady) return bl_steady_start(simulation->steady, error);
    return bl_solver_resume(simulation->solver, totals, simulation->time, error);
}

bl_totals bl_simulation_totals(const bl_simulation *simulation) {
    if (!simulation->steady) return bl_solver_totals(simulation->solver);
    const bl_steady_report *report = bl_steady_get_report(simulation->steady);
    return (bl_totals){.inflow = report->inflow,
                       .outflow = report->outflow,
                       .from_matter = report->from_matter,
                       .energy_inflow = report->energy_inflow,
                       .energy_outflow = report->energy_outflow,
                       .energy_from_matter = report->energy_from_matter,
                       .f_min = report->f_min,
                       .f_max = report->f_max,
                       .limited = report->limited};
}

bl_status bl_simulation_error(const bl_simulation *simulation, bl_norms *norms, bl_error *error) {
    const double t = simulation->steady ? BL_STEADY_TIME : simulation->time;
    return bl_error_norms(simulation->domain, simulation->field, simulation->deck->exact, t, norms,
                          error);
}

bl_status bl_simulation_status(const bl_simulation *simulation, bl_error *error) {
    return simulation->steady ? BL_OK : bl_solver_status(simulation->solver, error);
}

bl_status bl_simulation_iterate(bl_simulation *simulation, bl_error *error) {
    const bl_steady_report *report = bl_steady_get_report(simulation->steady);
    const int before = report->iterations;
    const bl_status status = bl_steady_iterate(simulation->steady, error);
    simulation->step += report->iterations - before;
    simulation->time = (double)simulation->step;
    return status;
}

void bl_simulation_finish(bl_simulation *simulation) {
    bl_steady_finish(simulation->steady);
}

bl_status bl_simulation_solve(bl_simulation *simulation, bl_error *error) {
    do BL_TRY(bl_simulation_iterate(simulation, error));
    while (!bl_steady_get_report(simulation->steady)->converged);
    bl_simulation_finish(simulation);
    return BL_OK;
}

void bl_simulation_step(bl_simulation *simulation, double target) {
    const double time = simulation->time;
    const double dt = bl_solver_get_plan(simulation->solver)->dt;
    const bool lands = bl_step_lands(time, dt, target);
    bl_solver_step(simulation->solver, time, lands ? target - time : dt);
    simulation->time = lands ? target : time + dt;
    simulation->step++;
}

bl_status bl_simulation_advance(bl_simulation *simulation, double time, bl_error *error) {
    const double dt = bl_solver_get_plan(simulation->solver)->dt;
    if (!(time >= simulation->time && time <= BL_MAX_STEPS * dt))
        return BL_FAIL(error, BL_BAD_INPUT, "cannot advance from t = %g to t = %g in steps of %g",
                       simulation->time, time, dt);
    bl_ballot ballot = bl_ballot_open(simulation->comm, simulation->step);
    const double started = bl_seconds();
    for (int failed = 0; !failed && simulation->time < time;) {
        bl_simulation_step(simulation, time);
        if (simulation->step < ballot.due) continue;
        failed = bl_solver_status(simulation->solver, error) != BL_OK;
        bl_ballot_cast(&ballot, simulation->step, bl_seconds() - started, 1, &failed);
    }
    return bl_agree(simulation->comm, bl_solver_status(simulation->solver, error), error);
}
