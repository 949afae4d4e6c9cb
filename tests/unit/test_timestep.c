/* The step rules, against their definitions evaluated at every node. */
#include "support_solver.h"

#include <math.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdio.h>

#include <cmocka.h>

typedef struct {
    double mass, emptying; /* m, and the sum over axes of out_i l_q(face) */
} node_terms;

static node_terms terms_at(const bl_domain *domain, const int cell[], const int q[]) {
    const bl_grid *grid = domain->grid;
    const int n = grid->basis.n;
    node_terms terms = {.mass = 1};
    for (int a = 0; a < grid->dims; a++) {
        terms.mass *= grid->axis[a].mass[cell[a] * n + q[a]];
        if (!domain->flux[a].edge) continue;
        double flow = 1;
        for (int b = 0; b < grid->dims; b++)
            if (b != a)
                flow *= domain->flux[a].factor[b][cell[b] * n + q[b]] * grid->basis.w[q[b]] *
                        (grid->axis[b].edges[cell[b] + 1] - grid->axis[b].edges[cell[b]]);
        const int side = flow > 0;
        terms.emptying +=
            fabs(flow) * domain->flux[a].edge[cell[a] + side] * grid->basis.face[side][q[a]];
    }
    return terms;
}

static double sharp_step(const bl_domain *domain) {
    static const double courant[] = {1, 1.0 / 3, 0.209, 0.130};
    const bl_grid *grid = domain->grid;
    const int n = grid->basis.n;
    double dt = INFINITY;
    for (int c = 0; c < (int)bl_grid_cells(grid); c++) {
        int cell[BL_MAX_AXES] = {0};
        for (int a = 0, rest = c; a < grid->dims; rest /= grid->axis[a++].cells)
            cell[a] = rest % grid->axis[a].cells;
        node_terms whole = {0};
        for (int node = 0; node < bl_grid_cell_nodes(grid); node++) {
            const int q[] = {node % n, node / n % n, node / n / n % n, node / n / n / n};
            const node_terms terms = terms_at(domain, cell, q);
            if (terms.emptying > 0) dt = fmin(dt, terms.mass / terms.emptying);
            whole.mass += terms.mass;
            whole.emptying += terms.emptying; /* the l_q of a line add up to 1 */
        }
        dt = fmin(dt, courant[n - 1] * whole.mass / whole.emptying);
    }
    return 0.95 * dt;
}

static double full_step(const test_run *run) {
    bl_plan plan;
    bl_error error;
    assert_int_equal(bl_solver_plan(run->deck, run->domain, 1, &plan, &error), BL_OK);
    return plan.dt;
}

static void the_sharp_step_is_its_definition_and_the_papers_is_no_larger(void **state) {
    (void)state;
    for (unsigned seed = 0; seed < 120; seed++) {
        const test_problem problem = draw_problem(seed, ROUGH_DATA, 2);
        test_run run = open_problem(&problem);
        const double ratio = full_step(&run) / sharp_step(run.domain);
        const bool sharp = run.deck->scheme.rule == BL_RULE_SHARP;
        end_run(&run);
        if (!(ratio < 1 + 2e-9 && ratio > (sharp ? 1 - 1e-11 : 0)))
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
