#include "products/signed_parts.h"

#include "grid/quadrature.h"

#include <math.h>
#include <stdbool.h>
#include <stddef.h>

/* A root's error enters an integral squared. */
enum { BISECTIONS = 30 };

/* A Lagrange polynomial is a product of linear factors, each with its values at 0 and 1 as its
 * Bernstein coefficients. */
static void lagrange_coefficients(const bl_basis *basis, int q, double b[BL_MAX_NODES]) {
    b[0] = 1;
    for (int o = 0, degree = 0; o < basis->n; o++) {
        if (o == q) continue;
        const double at_0 = (-0.5 - basis->x[o]) / (basis->x[q] - basis->x[o]);
        const double at_1 = (0.5 - basis->x[o]) / (basis->x[q] - basis->x[o]);
        b[++degree] = 0;
        for (int k = degree; k >= 0; k--)
            b[k] = ((degree - k) * at_0 * b[k] + (k > 0 ? k * at_1 * b[k - 1] : 0)) / degree;
    }
}

bl_parts_rule bl_parts_rule_for(int n_first, int n_second) {
    bl_parts_rule rule = {.n = {n_first, n_second}};
    bl_gauss(BL_PARTS_POINTS, rule.x, rule.w);
    for (int v = 0; v < 2; v++) {
        const bl_basis basis = bl_basis_of_degree(rule.n[v] - 1);
        for (int q = 0; q < basis.n; q++) {
            double b[BL_MAX_NODES] = {0};
            lagrange_coefficients(&basis, q, b);
            for (int k = 0; k < basis.n; k++) rule.from_nodes[v][k][q] = b[k];
        }
    }
    return rule;
}

void bl_to_bernstein(const bl_parts_rule *rule, const double values[], double coefficients[]) {
    const int *n = rule->n;
    for (int i = 0; i < n[0]; i++) {
        double line[BL_MAX_NODES] = {0};
        for (int p = 0; p < n[0]; p++)
            for (int q = 0; q < n[1]; q++)
                line[q] += rule->from_nodes[0][i][p] * values[p * n[1] + q];
        for (int j = 0; j < n[1]; j++) {
            double sum = 0;
            for (int q = 0; q < n[1]; q++) sum += rule->from_nodes[1][j][q] * line[q];
            coefficients[i * n[1] + j] = sum;
        }
    }
}

/* De Casteljau's algorithm, for up to one coefficient more than a cell has nodes. */
static double value_at(int n, const double b[], double x) {
    double c[BL_MAX_NODES + 1] = {0};
    for (int k = 0; k < n; k++) c[k] = b[k];
    for (int left = n - 1; left > 0; left--)
        for (int k = 0; k < left; k++) c[k] += x * (c[k + 1] - c[k]);
    return c[0];
}

static bool has_one_sign(int count, const double b[]) {
    bool positive = false;
    bool negative = false;
    for (int k = 0; k < count; k++) {
        positive |= b[k] > 0;
        negative |= b[k] < 0;
    }
    return !(positive && negative);
}

/* The places in (0, 1) where the sign changes, rising. Each lies between two of the derivative's.
 */
// NOLINTNEXTLINE(misc-no-recursion): once for each degree
static int find_roots(int n, const double b[], double roots[]) {
    if (n < 2 || has_one_sign(n, b)) return 0;
    if (n == 2) {
        roots[0] = b[0] / (b[0] - b[1]);
        return 1;
    }
    double slope[BL_MAX_NODES] = {0};
    for (int k = 0; k + 1 < n; k++) slope[k] = b[k + 1] - b[k];
    double ends[BL_MAX_NODES + 1] = {0};
    const int pieces = find_roots(n - 1, slope, ends + 1) + 1;
    ends[pieces] = 1;
    int count = 0;
    for (int k = 0; k < pieces; k++) {
        double low = ends[k];
        double high = ends[k + 1];
        const bool rises = value_at(n, b, low) < 0;
        if (rises == (value_at(n, b, high) < 0)) continue;
        for (int step = 0; step < BISECTIONS; step++) {
            const double middle = (low + high) / 2;
            *((value_at(n, b, middle) < 0) == rises ? &low : &high) = middle;
        }
        roots[count++] = (low + high) / 2;
    }
    return count;
}

static void add_part(double integral, double parts[2]) {
    parts[integral < 0] += fabs(integral);
}

static void add_line(int n, const double b[], double weight, double parts[2]) {
    double primitive[BL_MAX_NODES + 1] = {0};
    for (int k = 0; k < n; k++) primitive[k + 1] = primitive[k] + b[k] / n;
    double roots[BL_MAX_NODES];
    const int count = find_roots(n, b, roots);
    double before = 0;
    for (int k = 0; k <= count; k++) {
        const double after = k < count ? value_at(n + 1, primitive, roots[k]) : primitive[n];
        add_part(weight * (after - before), parts);
        before = after;
    }
}

/* 0, then the zeros on the two sides that run along the second variable, rising, then 1. Returns
 * the number of intervals. */
static int find_breaks(const int n[2], const double coefficients[], double breaks[]) {
    int count = 1;
    breaks[0] = 0;
    count += find_roots(n[1], coefficients, breaks + count);
    count += find_roots(n[1], coefficients + (ptrdiff_t)(n[0] - 1) * n[1], breaks + count);
    for (int k = 2; k < count; k++)
        for (int j = k; breaks[j] < breaks[j - 1]; j--) {
            const double larger = breaks[j - 1];
            breaks[j - 1] = breaks[j];
            breaks[j] = larger;
        }
    breaks[count] = 1;
    return count;
}

void bl_add_signed_parts(const bl_parts_rule *rule, const double coefficients[], double weight,
                         double parts[2]) {
    const int *n = rule->n;
    const int size = n[0] * n[1];
    if (has_one_sign(size, coefficients)) {
        double sum = 0;
        for (int k = 0; k < size; k++) sum += coefficients[k];
        add_part(weight * sum / size, parts);
        return;
    }
    if (n[0] == 1 || n[1] == 1) {
        add_line(size, coefficients, weight, parts);
        return;
    }
    double breaks[2 * BL_MAX_NODES] = {0};
    const int intervals = find_breaks(n, coefficients, breaks);
    for (int k = 0; k < intervals; k++) {
        const double width = breaks[k + 1] - breaks[k];
        for (int p = 0; p < BL_PARTS_POINTS; p++) {
            const double y = breaks[k] + width * (rule->x[p] + 0.5);
            double line[BL_MAX_NODES] = {0};
            for (int i = 0; i < n[0]; i++)
                line[i] = value_at(n[1], coefficients + (ptrdiff_t)i * n[1], y);
            add_line(n[0], line, weight * width * rule->w[p], parts);
        }
    }
}
