/* A steady solve of a deck's text, with cmocka. */
#ifndef BL_TESTS_SUPPORT_STEADY_H
#define BL_TESTS_SUPPORT_STEADY_H

#include "steady/steady.h"
#include "support_deck.h"

typedef struct {
    bl_deck *deck;
    bl_domain *domain;
    bl_steady *steady;
    bl_field *field;
    bl_status status; /* of the first call that failed */
    bl_error error;
    bl_steady_report report;
} test_solve;

/* The deck must be accepted. The last also fails the test unless the solve converges. */
test_solve try_solve(bl_deck_source source, MPI_Comm comm);
test_solve try_solve_with(bl_deck_source source, const char *kernel, MPI_Comm comm);
test_solve solve_steady(const char *text, const char *const *overrides, MPI_Comm comm);
void end_solve(test_solve *solve);

/* Visits this rank's nodes:
 *     for (test_node n = first_node(field); n.value; next_node(&n)) ... */
typedef struct {
    double *value;
    bl_index index[BL_MAX_AXES]; /* into the nodal tables */
    double x[BL_MAX_AXES], mass;
    bl_cursor cursor;
    int in_cell;
} test_node;

test_node first_node(const bl_field *field);
void next_node(test_node *node);

/* The value at a node that the field has on this rank. */
double value_at(const bl_field *field, const bl_index index[]);

#endif
