#include "solver/trial.h"

#include "base/log.h"
#include "solver/solver.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static const double ROUND_OFF = 1e-11;

static const char *const PROBLEMS[] = {
    "geometry = slab\n[z]\nmin = 1\nmax = 2\ncells = 11\n[define]\nr = z\n",
    "geometry = spherical\n[r]\nmin = 1\nmax = 2\ncells = 11\n",
    "geometry = axial\n[r]\nmin = 1\nmax = 2\ncells = 9\n[z]\nmin = 0\nmax = 1\ncells = 2\n"
    "[phi]\ncells = 2\n",
    "geometry = spherical_gr\n[r]\nmin = 2\nmax = 3\ncells = 9\n[metric]\nmass = 0.3\n"
    "[energy]\nmin = 0\nmax = 1\ncells = 2\n",
    "geometry = spherical\n[r]\nmin = 1\nmax = 2\ncells = 2\n[matter]\nvelocity = sin(3 * r) / 2\n"
    "[energy]\nmin = 0\nmax = 1\ncells = 9\n"};

static bl_status take_step(const bl_domain *domain, const char *kernel, bl_solver **solver,
                           bl_error *error) {
    bl_plan plan;
    BL_TRY(bl_solver_plan(domain->deck, domain, 1, &plan, error));
    BL_TRY(bl_solver_new(domain->deck, domain, &plan, MPI_COMM_SELF, kernel, solver, error));
    BL_TRY(bl_solver_start(*solver, error));
    bl_solver_step(*solver, 0, plan.dt);
    return BL_OK;
}

/* The two have the same layout. A NaN counts as an infinite difference. */
static double largest_difference(const bl_field *one, const bl_field *other) {
    bl_index offset[BL_MAX_CELL_NODES];
    bl_field_node_offsets(one, offset);
    const int nodes = bl_grid_cell_nodes(one->grid);
    double largest = 0;
    for (bl_cursor c = bl_field_cursor(one); c.values; bl_cursor_next(&c))
        for (int node = 0; node < nodes; node++) {
            const bl_index at = c.values - one->values + offset[node];
            const double difference = fabs(one->values[at] - other->values[at]);
            largest = isnan(difference) ? INFINITY : fmax(largest, difference);
        }
    return largest;
}

static bl_status compare(const char *text, const char *name, double *difference, bl_error *error) {
    const bl_deck_source source = {"the kernel's trial", text, .spaces = bl_geometry_spaces()};
    bl_deck *deck = NULL;
    bl_domain *domain = NULL;
    bl_solver *tried = NULL;
    bl_solver *portable = NULL;
    BL_TRY(bl_deck_parse(&source, &deck, error));
    bl_status status = bl_domain_new(deck, &domain, error);
    if (status == BL_OK) status = take_step(domain, name, &tried, error);
    if (status == BL_OK) status = take_step(domain, "portable", &portable, error);
    if (status == BL_OK)
        *difference = fmax(*difference,
                           largest_difference(bl_solver_field(tried), bl_solver_field(portable)));
    bl_solver_release(portable);
    bl_solver_release(tried);
    bl_domain_release(domain);
    bl_deck_release(deck);
    return status;
}

bl_status bl_try_kernel(const char *name, int degree, double *difference, bl_error *error) {
    *difference = 0;
    for (size_t k = 0; k < sizeof PROBLEMS / sizeof *PROBLEMS; k++) {
        char text[512];
        snprintf(text, sizeof text,
                 "[mu]\ncells = 3\n[scheme]\ndegree = %d\n[matter]\nabsorption = r > 1.5\n"
                 "equilibrium = 0.3\nscattering = 4 * r\n[problem]\nt_end = 1\ninflow = 0.5\n"
                 "initial = sin(40 * r + 3 * mu) > 0\n%s",
                 degree, PROBLEMS[k]);
        BL_TRY(compare(text, name, difference, error));
    }
    return BL_OK;
}

bl_status bl_screen_kernel(const char **name, int degree, bl_error *error) {
    const char *named = *name ? *name : getenv("BOLTZLENS_KERNEL");
    if (named && *named) return BL_OK;
    const char *best = NULL;
    double difference = 0;
    BL_TRY(bl_solver_choose_kernel(&best, error));
    if (strcmp(best, "avx512") == 0) BL_TRY(bl_try_kernel(best, degree, &difference, error));
    if (difference <= ROUND_OFF) return BL_OK;
    *name = "avx2";
    bl_warn("the %s kernel differs from the portable one by %.3g in a trial, so %s is used instead",
            best, difference, *name);
    return BL_OK;
}
