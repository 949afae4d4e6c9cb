/* What can be known of a run without allocating it. */
#include "solver/coefficients.h"
#include "solver/faces.h"
#include "solver/halo.h"
#include "solver/initial.h"
#include "solver/solver.h"
#include "solver/step.h"
#include "solver/timestep.h"

#include <string.h>

bl_status bl_solver_plan(const bl_deck *deck, const bl_domain *domain, int ranks, bl_plan *plan,
                         bl_error *error) {
    bl_state_layout layout;
    BL_TRY(bl_layout_choose(domain, ranks, 0, &layout, error));
    *plan = (bl_plan){
        .stages = layout.stages,
        .layers = bl_grid_cell_nodes(domain->grid) / layout.cell_nodes *
                  (bl_matter_collides(domain->matter) ? 2 : 1),
        .state_bytes = bl_grid_unknowns(domain->grid) * sizeof(double),
        .rank_bytes = bl_layout_state_size(&layout) * sizeof(double) + bl_stepper_bytes(&layout),
        .halo_bytes = bl_halo_traffic(&layout),
    };
    memcpy(plan->parts, layout.ranks_along, sizeof plan->parts);
    return bl_full_step(domain, &deck->scheme, &plan->dt, error);
}

bl_status bl_solver_check_data(const bl_deck *deck, const bl_domain *domain, bl_error *error) {
    bl_state_layout layout;
    BL_TRY(bl_layout_choose(domain, 1, 0, &layout, error));
    double scale = 0;
    if (!deck->start) BL_TRY(bl_take_initial_data(&layout, NULL, &scale, error));
    BL_TRY(bl_faces_check(&layout, error));
    return bl_matter_collides(domain->matter) ? bl_coefficients_check(&layout, error) : BL_OK;
}
