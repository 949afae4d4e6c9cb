/* What can be known of a run without allocating it. */
#include "solver/solver.h"
#include "solver/sweep.h"

bl_status bl_solver_plan(const bl_deck *deck, const bl_domain *domain, int ranks, bl_plan *plan,
                         bl_error *error) {
    bl_layout layout;
    BL_TRY(bl_layout_choose(domain, ranks, 0, &layout, error));
    *plan = (bl_plan){
        .stages = bl_layout_stages(&layout),
        .layers = 1,
        .parts = BL_ONE_FOR_EACH_AXIS,
        .state_bytes = bl_grid_unknowns(domain->grid) * sizeof(double),
        .rank_bytes = bl_layout_state_size(&layout) * sizeof(double) + bl_sweep_bytes(&layout) +
                      bl_halo_bytes(&layout) + bl_inflow_bytes(&layout, deck),
        .halo_bytes = bl_halo_traffic(&layout),
    };
    for (int slot = 0; slot < BL_SLOTS; slot++)
        if (layout.axis[slot] >= 0) plan->parts[layout.axis[slot]] = layout.parts[slot];
    return bl_full_step(domain, &deck->scheme, &plan->dt, error);
}

bl_status bl_solver_check_data(const bl_deck *deck, const bl_domain *domain, bl_error *error) {
    bl_layout layout;
    BL_TRY(bl_layout_choose(domain, 1, 0, &layout, error));
    double scale = 0;
    bl_samples samples = bl_initial_samples(&layout, deck);
    BL_TRY(bl_samples_take(&samples, &deck->scheme, 0, NULL, &scale, error));
    for (int f = 0; f < 2 * BL_FLUX_SLOTS; f++) {
        if (bl_layout_opening(&layout, f / 2, f % 2) == 0) continue;
        samples = bl_inflow_samples(&layout, deck, f / 2, f % 2);
        BL_TRY(bl_samples_take(&samples, &deck->scheme, 0, NULL, &scale, error));
    }
    return BL_OK;
}
