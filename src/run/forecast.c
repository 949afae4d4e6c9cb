#include "run/forecast.h"

#include "base/memory.h"
#include "run/schedule.h"
#include "steady/steady.h"

#include <math.h>

/* No one core could advance more, on whatever machine the run is meant for. */
static const double most_state_on_a_rank = 1e12;

double bl_state_bytes(const bl_deck *deck) {
    double bytes = sizeof(double);
    for (int a = 0; a < deck->space->dims; a++)
        bytes *= (double)deck->axis[a].cells *
                 (deck->space->axis[a].role == BL_SPECIES_AXIS ? 1 : deck->scheme.degree + 1);
    return bytes;
}

bl_status bl_check_interval(double interval, double t_end, bl_error *error) {
    if (t_end > BL_MAX_FRAMES * interval)
        return BL_FAIL(error, BL_BAD_INPUT,
                       "an interval of %g up to t_end = %g gives more than %g frames", interval,
                       t_end, BL_MAX_FRAMES);
    return BL_OK;
}

static bl_status forecast_steady(const bl_domain *domain, int ranks, bl_forecast *forecast,
                                 bl_error *error) {
    bl_steady_plan plan;
    BL_TRY(bl_steady_make_plan(domain, ranks, &plan, error));
    forecast->plan = (bl_plan){
        .layers = plan.layers, .state_bytes = plan.state_bytes, .rank_bytes = plan.rank_bytes};
    for (int a = 0; a < BL_MAX_AXES; a++) forecast->plan.parts[a] = plan.parts[a];
    forecast->steps = 0;
    forecast->frames = 1;
    forecast->checkpoints = domain->deck->checkpoint.present;
    return BL_OK;
}

bl_status bl_forecast_make(const bl_deck *deck, const bl_domain *domain, int ranks,
                           bl_forecast *forecast, bl_error *error) {
    if (bl_state_bytes(deck) > most_state_on_a_rank * ranks)
        return BL_FAIL(error, BL_BAD_INPUT,
                       "the grid's state would need %s of memory, too much for %d rank%s; use "
                       "fewer cells or more ranks",
                       bl_format_size(bl_state_bytes(deck)).text, ranks, ranks == 1 ? "" : "s");
    BL_TRY(bl_products_plan(deck, domain, &forecast->products, error));
    if (deck->steady) return forecast_steady(domain, ranks, forecast, error);
    BL_TRY(bl_solver_plan(deck, domain, ranks, &forecast->plan, error));
    if (bl_check_interval(deck->interval, deck->t_end, error) != BL_OK) {
        bl_error_prefix(error, "%s: ", bl_deck_origin(deck, "output", "interval"));
        return BL_BAD_INPUT;
    }
    const double dt = forecast->plan.dt;
    if (!(deck->t_end <= BL_MAX_STEPS * dt))
        return BL_FAIL(error, BL_BAD_INPUT,
                       "%s: reaching %g in steps of %g would take more than %g of them",
                       bl_deck_origin(deck, "problem", "t_end"), deck->t_end, dt, BL_MAX_STEPS);
    const bl_work work = bl_work_left(0, dt, deck->interval, deck->t_end);
    forecast->steps = work.steps;
    forecast->frames = work.frames + 1;
    const double written = fmax(1, ceil(deck->t_end / fmax(deck->checkpoint.interval, dt)));
    forecast->checkpoints = deck->checkpoint.present ? fmin(written, deck->checkpoint.keep) : 0;
    return BL_OK;
}
