/* The integrals of the positive and the negative part of a polynomial on the unit square. */
#ifndef BL_PRODUCTS_SIGNED_PARTS_H
#define BL_PRODUCTS_SIGNED_PARTS_H

#include "base/limits.h"

enum { BL_PARTS_POINTS = 12 };

/* A polynomial has n[0] coefficients along the first variable, which is the slower in its array,
 * and n[1] along the second. They are in the Bernstein basis, in which they bound its values. */
typedef struct {
    int n[2];
    double from_nodes[2][BL_MAX_NODES][BL_MAX_NODES]; /* [variable][coefficient][node] */
    double x[BL_PARTS_POINTS], w[BL_PARTS_POINTS];    /* a Gauss rule */
} bl_parts_rule;

bl_parts_rule bl_parts_rule_for(int n_first, int n_second);

/* The coefficients of the polynomial with these values at the Gauss nodes. */
void bl_to_bernstein(const bl_parts_rule *rule, const double values[], double coefficients[]);

/* Adds `weight` times the two integrals, each 0 or more, to parts[0] and parts[1]. They are exact
 * along the first variable. Along the second the Gauss rule is applied between the places where the
 * polynomial's zeros meet the square's sides. */
void bl_add_signed_parts(const bl_parts_rule *rule, const double coefficients[], double weight,
                         double parts[2]);

#endif
