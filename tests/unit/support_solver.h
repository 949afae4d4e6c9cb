/* Seeded random problems, and a solver to run them on. */
#ifndef BL_TESTS_SUPPORT_SOLVER_H
#define BL_TESTS_SUPPORT_SOLVER_H

#include "solver/solver.h"

typedef enum {
    ROUGH_DATA,   /* jumps between the bounds, inside cells too, and varies in time */
    CONSTANT_DATA /* CONSTANT_VALUE everywhere, with the limiter off */
} test_data;

#define CONSTANT_VALUE 0.7

typedef struct {
    char text[4096], table[8192];
} test_problem;

/* Seeds 12 k to 12 k + 11 cover each geometry and degree. The rest is drawn: cell counts, spacings,
 * grids through the origin, the metric, the bounds and the step rule. Each axis has at least
 * `fewest` cells. */
test_problem draw_problem(unsigned seed, test_data data, int fewest);

/* Seeds 32 k to 32 k + 31 cover each geometry, the slab too, and each degree, at rest and moving.
 * Also drawn: energy and species axes, mirrors and periodic faces, units, the areal metric, and
 * opacities from 0 to 1e12. Constant data is in equilibrium, with the limiter on or off. */
test_problem draw_problem_with_matter(unsigned seed, test_data data);

/* Every third seed gives one of the first kind, and the others those of the second in turn. */
test_problem draw_any_problem(unsigned seed, test_data data);

typedef struct {
    bl_deck *deck;
    bl_domain *domain;
    bl_solver *solver;
    bl_field *field;
    double time;
} test_run;

/* These fail the test on any error. start_run also takes the initial data. */
test_run open_problem(const test_problem *problem);
test_run start_run(const test_problem *problem, MPI_Comm comm, const char *kernel);
void take_steps(test_run *run, int steps, double share_of_full_step);
void end_run(test_run *run);

/* On this rank, node by node. */
double count_particles(const bl_field *field);

#endif
