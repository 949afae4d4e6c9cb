/* The order in which rows are visited changes nothing. Bands, runs of rows and strips are sized
 * from the cache, so each grid is solved with several sizes, on any number of ranks. */
#include "base/collective.h"
#include "products/shape.h"
#include "solver/route.h"
#include "support_solver.h"

#include <math.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdio.h>
#include <stdlib.h>

#include <cmocka.h>

enum { STEPS = 2, IN_BANDS = 1, IN_RUNS = 2, IN_STRIPS = 4 };

typedef struct {
    uint64_t checksum;
    bl_totals totals;
    double limited_places; /* the sum of the global indices of the limited cell-stages */
    unsigned manner;
} outcome;

static unsigned manner_of(const bl_domain *domain, MPI_Comm comm) {
    bl_state_layout layout;
    bl_error error;
    assert_int_equal(bl_layout_choose(domain, bl_ranks(comm), 0, &layout, &error), BL_OK);
    const bl_route route = bl_route_at_worst(&layout);
    return (route.band < layout.count[BL_MIDDLE] ? IN_BANDS : 0) | (route.run > 1 ? IN_RUNS : 0) |
           (bl_route_strip_blocks(&layout) > 0 ? IN_STRIPS : 0);
}

static double sum_places(const bl_tally *tally, const bl_grid *grid, MPI_Comm comm) {
    double sum = 0;
    int cell[BL_MAX_AXES] = {0};
    do {
        double place = 0;
        for (int a = 0; a < grid->dims; a++)
            place = place * grid->axis[a].cells + tally->region.first[a] + cell[a];
        sum += place * tally->array[BL_TALLY_LIMITED][bl_place_of(cell, tally->stride)];
    } while (bl_next_index(cell, tally->region.count, NULL));
    MPI_Allreduce(MPI_IN_PLACE, &sum, 1, MPI_DOUBLE, MPI_SUM, comm);
    return sum;
}

static outcome solve(const test_problem *problem, MPI_Comm comm, const char *cache_kb) {
    setenv("BOLTZLENS_CACHE_KB", cache_kb, 1);
    test_run run = start_run(problem, comm, NULL);
    const bl_grid *grid = run.field->grid;
    bl_tally *tally = NULL;
    bl_error error;
    assert_int_equal(bl_tally_new(&run.field->block, (1U << grid->dims) - 1,
                                  bl_field_cursor(run.field).order, &tally, &error),
                     BL_OK);
    bl_solver_set_tallies(run.solver, 1, &tally);
    take_steps(&run, STEPS, 1);
    const outcome found = {bl_field_checksum(run.field), bl_solver_totals(run.solver),
                           sum_places(tally, grid, comm), manner_of(run.domain, comm)};
    bl_tally_release(tally);
    end_run(&run);
    return found;
}

/* Returns the manners in which the grid was swept. */
static unsigned compare_caches(const char *grid, int degree) {
    test_problem problem = {0};
    snprintf(problem.text, sizeof problem.text,
             "[scheme]\ndegree = %d\n[problem]\nt_end = 1\ninflow = 0.5 + 0.4 * sin(5 * mu + r)\n"
             "initial = sin(90 * r + 7 * mu) > 0\n%s",
             degree, grid);
    const outcome plain = solve(&problem, MPI_COMM_SELF, "100000000");
    assert_int_equal(plain.manner & (IN_BANDS | IN_STRIPS), 0);
    assert_true(degree == 0 || plain.limited_places > 0);
    static const char *const caches[] = {"1", "40", "200"};
    unsigned manners = 0;
    for (int k = 0; k < 3; k++) {
        const outcome other = solve(&problem, MPI_COMM_WORLD, caches[k]);
        if (other.checksum != plain.checksum)
            fail_msg("the state differs with %s kB:\n%s", caches[k], problem.text);
        assert_int_equal(other.totals.limited, plain.totals.limited);
        assert_true(other.limited_places == plain.limited_places);
        assert_true(fabs(other.totals.outflow / plain.totals.outflow - 1) <= 1e-13);
        assert_true(fabs(other.totals.from_matter - plain.totals.from_matter) <=
                    1e-13 * fabs(plain.totals.from_matter));
        manners |= other.manner;
    }
    return manners;
}

/* The first grid's flows run against the route along both slots that the lanes leave, the second's
 * only between ranks, and in the third the flow along z goes both ways within each cell. */
static void bands_and_runs_change_nothing(void **state) {
    (void)state;
    static const char *const grids[] = {
        "geometry = spherical_gr\n[metric]\nmass = 2/3\n[r]\nmin = 1\nmax = 3\ncells = 55\n"
        "[mu]\ncells = 25\n[energy]\nmin = 0\nmax = 1\ncells = 7\n",
        "geometry = axial\n[r]\nmin = 1\nmax = 2\ncells = 8\n[z]\nmin = 0\nmax = 1\ncells = 53\n"
        "[mu]\nmin = 0.1\ncells = 1\n[phi]\ncells = 17\n",
        "geometry = axial\n[r]\nmin = 1\nmax = 2\ncells = 16\n[z]\nmin = 0\nmax = 1\ncells = 17\n"
        "[mu]\nmax = 0.8\ncells = 1\n[phi]\ncells = 53\n"};
    unsigned manners = 0;
    for (int k = 0; k < 9; k++) manners |= compare_caches(grids[k / 3], k % 3);
    assert_true(manners & IN_RUNS);
    assert_true(manners & IN_BANDS || bl_ranks(MPI_COMM_WORLD) > 3);
}

/* A small cache has each slab collide on its own, and cuts the long rows of the last grid into
 * more pieces. Between ranks, every other one takes its slabs downwards. */
static void the_order_of_collisions_changes_nothing(void **state) {
    (void)state;
    static const char *const grids[] = {
        "geometry = spherical_gr\n[metric]\nmass = 0.2\n[energy]\nmin = 0\nmax = 1\ncells = 8\n"
        "[r]\ncells = 37\n",
        "geometry = spherical\n[matter]\nvelocity = sin(3 * r) / 3\n[energy]\nmin = 0\nmax = 1\n"
        "cells = 9\n[r]\ncells = 37\n",
        "geometry = spherical\n[r]\ncells = 403\n"};
    for (int k = 0; k < 12; k++) {
        char grid[512];
        snprintf(grid, sizeof grid,
                 "%smin = 1\nmax = 3\n[mu]\ncells = 5\n[matter]\nabsorption = 3 * (r < 2)\n"
                 "equilibrium = 1\nscattering = r\n",
                 grids[k / 4]);
        compare_caches(grid, k % 4);
    }
}

/* The rows are long enough for three ranks to split them, and end in a part of a vector. In the
 * first grid one row flows both ways, and in the second particles cross both ends of mu. */
static void strips_change_nothing(void **state) {
    (void)state;
    for (int degree = 0; degree < 4; degree++)
        for (int open = 0; open < 2; open++) {
            char grid[256];
            snprintf(grid, sizeof grid,
                     "geometry = spherical\n[r]\nmin = 1\nmax = 3\ncells = %d\n[mu]\n%s\n",
                     6203 / ((degree + 1) * (degree + 1)),
                     open ? "min = -0.7\nmax = 0.9\ncells = 200" : "cells = 131");
            const unsigned manners = compare_caches(grid, degree);
            assert_true(manners & IN_STRIPS || bl_ranks(MPI_COMM_WORLD) > 3);
        }
}

int main(int argc, char **argv) {
    MPI_Init(&argc, &argv);
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(bands_and_runs_change_nothing),
        cmocka_unit_test(the_order_of_collisions_changes_nothing),
        cmocka_unit_test(strips_change_nothing),
    };
    const int failures = cmocka_run_group_tests(tests, NULL, NULL);
    if (failures) MPI_Abort(MPI_COMM_WORLD, 1);
    MPI_Finalize();
    return 0;
}
