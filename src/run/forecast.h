/* What a run will take, found and validated without allocating it. */
#ifndef BL_RUN_FORECAST_H
#define BL_RUN_FORECAST_H

#include "products/products.h"
#include "solver/solver.h"

typedef struct {
    bl_plan plan; /* for a steady solve, with no step, stages or halo */
    bl_products_size products;
    double steps, frames; /* of an unsteered run, the frame at t = 0 included */
    double checkpoints;   /* the most that an unbroken run leaves on the disk */
} bl_forecast;

double bl_state_bytes(const bl_deck *deck);

/* Local. */
bl_status bl_forecast_make(const bl_deck *deck, const bl_domain *domain, int ranks,
                           bl_forecast *forecast, bl_error *error);

/* Refuses an interval that would give more frames than can be numbered. */
bl_status bl_check_interval(double interval, double t_end, bl_error *error);

#endif
