/* The step rules, against their definitions evaluated at every node. */
#include "support_solver.h"

#include <float.h>
#include <math.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <cmocka.h>

/* The sum of out l_q(face) over the faces along one axis through which a node's line flows out. */
static double emptying(const bl_domain *domain, int a, const bl_index node[], bool clipped) {
    const bl_grid *grid = domain->grid;
    const int n = grid->basis.n;
    double sum = 0;
    for (int side = 0; side < 2; side++) {
        bl_index edge[BL_MAX_AXES];
        memcpy(edge, node, sizeof edge);
        edge[a] = node[a] / n + side;
        const double l = grid->basis.face[side][node[a] % n];
        sum += fmax(0, (side ? 1 : -1) * bl_flux_at_edge(domain, a, edge)) *
               (clipped ? fmax(l, 0) : l);
    }
    for (int b = 0; b < grid->dims; b++)
        if (b != a) sum *= grid->axis[b].weight[node[b]];
    return sum;
}

/* The least mass over outflow along the axes `fluxes`, with each cell's nodes taken together along
 * the axes `whole`. */
static double emptying_time(const bl_domain *domain, unsigned fluxes, unsigned whole,
                            unsigned clipped) {
    const bl_grid *grid = domain->grid;
    const bl_index total = (bl_index)bl_grid_unknowns(grid);
    double(*sums)[2] = calloc((size_t)total, sizeof *sums);
    for (bl_index k = 0; k < total; k++) {
        bl_index node[BL_MAX_AXES] = {0};
        bl_index group = 0;
        bl_index rest = k;
        for (int a = 0; a < grid->dims; a++) {
            const int count = grid->axis[a].cells * grid->axis[a].n;
            node[a] = rest % count;
            rest /= count;
            group = group * count + node[a] / (whole >> a & 1U ? grid->axis[a].n : 1);
        }
        sums[group][0] += bl_grid_node_mass(grid, node);
        for (int a = 0; a < grid->dims; a++)
            if (fluxes >> a & 1U) sums[group][1] += emptying(domain, a, node, clipped >> a & 1U);
    }
    double least = INFINITY;
    for (bl_index k = 0; k < total; k++)
        if (sums[k][1] > 0) least = fmin(least, sums[k][0] / sums[k][1]);
    free(sums);
    return least;
}

static double sharp_step(const bl_domain *domain) {
    static const double courant[] = {1, 1.0 / 3, 0.209, 0.130};
    const bl_grid *grid = domain->grid;
    const double limit = courant[grid->basis.n - 1];
    unsigned fluxes = 0;
    bool strict = false;
    for (int a = 0; a < grid->dims; a++) {
        if (domain->flux[a].edge) fluxes |= 1U << a;
        strict |= domain->deck->axis[a].boundary[0] || domain->deck->axis[a].boundary[1];
    }
    strict |= fluxes == 1;
    const unsigned clipped = domain->deck->scheme.limiter ? bl_grid_axes(grid, BL_ENERGY_AXIS) : 0;
    double dt = 0.95 * fmin(emptying_time(domain, fluxes, 0, clipped),
                            limit * emptying_time(domain, fluxes, strict ? fluxes : ~0U, 0));
    for (int a = 0; grid->axis[a].role == BL_SPACE_AXIS; a++)
        dt = fmin(dt, (strict ? 0.95 : 1) * limit * emptying_time(domain, 1U << a, 1U << a, 0));
    return fmin(dt, FLT_MAX) / domain->deck->units.light_speed;
}

static double full_step(const test_run *run) {
    bl_plan plan;
    bl_error error;
    assert_int_equal(bl_solver_plan(run->deck, run->domain, 1, &plan, &error), BL_OK);
    return plan.dt;
}

static void the_sharp_step_is_its_definition_and_the_papers_is_no_larger(void **state) {
    (void)state;
    for (unsigned seed = 0; seed < 240; seed++) {
        const test_problem problem = seed % 2 ? draw_problem_with_matter(seed / 2, ROUGH_DATA)
                                              : draw_problem(seed / 2, ROUGH_DATA, 2);
        test_run run = open_problem(&problem);
        const double ratio = full_step(&run) / sharp_step(run.domain);
        const bool sharp = run.deck->scheme.rule == BL_RULE_SHARP;
        /* In moving matter a cell's flows up and down in energy each count at their worst. */
        const double least = !sharp ? 0 : run.domain->grid->velocity ? 0.5 : 1 - 1e-11;
        end_run(&run);
        if (!(ratio < 1 + 2e-9 && ratio > least))
            fail_msg("seed %u is off by a factor of %.15g:\n%s", seed, ratio, problem.text);
    }
}

static double step_of(const char *grid, const char *rule, int degree) {
    test_problem problem = {0};
    snprintf(problem.text, sizeof problem.text,
             "[scheme]\nrule = %s\ndegree = %d\n[r]\nmin = 1\nmax = 3\n%s\nt_end = 1\n", rule,
             degree, grid);
    test_run run = open_problem(&problem);
    const double dt = full_step(&run);
    end_run(&run);
    return dt;
}

static const char SPHERE[] = "cells = 128\n[mu]\ncells = 128\n[problem]\ngeometry = spherical";
static const char BEAMS[] = "cells = 64\n[z]\nmin = -1\nmax = 1\ncells = 64\n[mu]\ncells = 24\n"
                            "[phi]\ncells = 36\n[problem]\ngeometry = axial";

/* Three Gauss-Lobatto points in r at degree 1, so w_N = 1/6, and s = 1/2. */
static void the_papers_step_on_the_radiating_sphere(void **state) {
    (void)state;
    const double h = 2.0 / 128;
    const double fastest_mu = 1 - h * (0.5 - sqrt(1.0 / 12));
    assert_true(fabs(step_of(SPHERE, "paper", 1) / (h / 12 / fastest_mu) - 1) < 1e-14);
}

static void the_sharp_step_is_over_three_times_the_papers(void **state) {
    (void)state;
    assert_true(step_of(SPHERE, "sharp", 1) > 3 * step_of(SPHERE, "paper", 1));
    assert_true(step_of(BEAMS, "sharp", 1) > 3 * step_of(BEAMS, "paper", 1));
}

/* Every node of this grid would take hours to visit. The step halves with the cells. */
static void a_huge_grid_has_its_step_found(void **state) {
    (void)state;
    double dt[2];
    for (int k = 0; k < 2; k++) {
        char grid[256];
        const int cells = 250 << k;
        snprintf(grid, sizeof grid,
                 "cells = %d\n[z]\nmin = -1\nmax = 1\ncells = %d\n[mu]\ncells = %d\n"
                 "[phi]\ncells = %d\n[problem]\ngeometry = axial",
                 cells, cells, cells, cells);
        dt[k] = step_of(grid, "sharp", 2);
    }
    assert_true(fabs(dt[0] / dt[1] - 2) < 2e-2);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_sharp_step_is_its_definition_and_the_papers_is_no_larger),
        cmocka_unit_test(the_papers_step_on_the_radiating_sphere),
        cmocka_unit_test(the_sharp_step_is_over_three_times_the_papers),
        cmocka_unit_test(a_huge_grid_has_its_step_found),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
