#include "grid/quadrature.h"

#include <math.h>

enum { NEWTON_STEPS = 8 }; /* from the Chebyshev guesses below, five reach round-off */

/* P_n and its first two derivatives, for |x| < 1. Extended precision keeps the roots and weights
 * correct to the last bit or so. */
typedef struct {
    long double value, slope, curvature;
} legendre;

static legendre legendre_at(int n, long double x) {
    long double below = 1;
    legendre p = {.value = x};
    for (int k = 2; k <= n; k++) {
        const long double next = ((2 * k - 1) * x * p.value - (k - 1) * below) / k;
        below = p.value;
        p.value = next;
    }
    p.slope = n * (below - x * p.value) / (1 - x * x);
    p.curvature = (2 * x * p.slope - n * (n + 1.0L) * p.value) / (1 - x * x);
    return p;
}

void bl_gauss(int n, double x[], double w[]) {
    for (int i = 0; 2 * i < n; i++) {
        long double root = 2 * i + 1 == n ? 0 : cos(BL_PI * (i + 0.75) / (n + 0.5));
        for (int step = 0; step < NEWTON_STEPS; step++) {
            const legendre p = legendre_at(n, root);
            root -= p.value / p.slope;
        }
        const long double slope = legendre_at(n, root).slope;
        x[i] = (double)(-root / 2);
        x[n - 1 - i] = (double)(root / 2);
        w[i] = w[n - 1 - i] = (double)(1 / ((1 - root * root) * slope * slope));
    }
}

void bl_lobatto_interior(int n, double x[]) {
    const int count = n - 2;
    for (int i = 0; 2 * i < count; i++) {
        long double root = 2 * i + 1 == count ? 0 : cos(BL_PI * (i + 1.25) / (n - 0.5));
        for (int step = 0; step < NEWTON_STEPS; step++) {
            const legendre p = legendre_at(n - 1, root);
            root -= p.slope / p.curvature;
        }
        x[i] = (double)(-root / 2);
        x[count - 1 - i] = (double)(root / 2);
    }
}

/* l_q(x) without the factor of node `skip`. */
static long double lagrange(const bl_basis *basis, int q, int skip, long double x) {
    long double product = 1;
    for (int p = 0; p < basis->n; p++)
        if (p != q && p != skip)
            product *= (x - basis->x[p]) / ((long double)basis->x[q] - basis->x[p]);
    return product;
}

void bl_basis_eval(const bl_basis *basis, double x, double l[]) {
    for (int q = 0; q < basis->n; q++) l[q] = (double)lagrange(basis, q, q, x);
}

bl_basis bl_basis_of_degree(int degree) {
    bl_basis basis = {.n = degree + 1};
    bl_gauss(basis.n, basis.x, basis.w);
    bl_basis_eval(&basis, -0.5, basis.face[0]);
    bl_basis_eval(&basis, 0.5, basis.face[1]);
    for (int p = 0; p < basis.n; p++)
        for (int q = 0; q < basis.n; q++) {
            long double sum = 0;
            for (int m = 0; m < basis.n; m++)
                if (m != q)
                    sum +=
                        lagrange(&basis, q, m, basis.x[p]) / ((long double)basis.x[q] - basis.x[m]);
            basis.slope[p][q] = (double)sum;
        }
    return basis;
}
