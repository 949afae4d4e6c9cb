/* Solves a cell's equations by Gaussian elimination.
 *
 * A node is a *leader* if the sum of its places along the axes is a multiple of N. Each line has
 * one, so no two leaders are coupled, and they are eliminated first at little cost. That leaves a
 * dense matrix for the other nodes, which is eliminated in tiles that fit the registers. */
#ifndef BL_STEADY_KERNEL_ELIMINATION_H
#define BL_STEADY_KERNEL_ELIMINATION_H

#include "steady/dense.h"
#include "steady/kernel/equations.h"

/* Elimination needs no pivoting while each pivot is at least this share of its row. */
static const double SMALLEST_PIVOT = 1e-4;

enum { OTHERS = NODES - LINES, TILE = OTHERS == 0 ? 1 : OTHERS < 6 ? OTHERS : 6 };
_Static_assert(OTHERS % TILE == 0, "the tiles must fill the matrix");

/* The last column is the right side. No array is empty, even at degree 0. */
typedef struct {
    vec row[OTHERS + 1][OTHERS + 1];
    vec size[OTHERS + 1];
} dense_part;

INLINE int leading_place(int axis, int q) {
    return (3 * N - q % N - q / N % N - q / N / N + place_of(axis, q)) % N;
}

INLINE bool leads(int q) {
    return leading_place(BL_X, q) == q % N;
}

/* Among the nodes that do not lead. */
INLINE int number_of(int q) {
    return q - q / N - (q % N > leading_place(BL_X, q));
}

INLINE int neighbour(int axis, int q, int place) {
    return node_of(axis, line_of(axis, q), place);
}

INLINE vec invert(vec pivot, vec size, mask *sound) {
    *sound &= below(SMALLEST_PIVOT * size, size_of(pivot));
    return 1 / pivot;
}

/* Node q's equation, with the leaders of its lines taken out. `inverse` has one for each line of X.
 */
INLINE void reduce_row(const pass *c, const equations *e, const vec inverse[LINES], int q,
                       vec row[]) {
    UNROLL for (int k = 0; k < OTHERS; k++) row[k] = splat(0);
    row[number_of(q)] = e->diagonal[q];
    row[OTHERS] = e->right[q];
    UNROLL for (int axis = 0; axis < FLOWING; axis++) {
        UNROLL for (int m = 0; m < N; m++) {
            if (m != place_of(axis, q) && m != leading_place(axis, q))
                row[number_of(neighbour(axis, q, m))] = coupling(c, e, axis, q, m);
        }
    }
    UNROLL for (int axis = 0; axis < FLOWING; axis++) {
        const int leader = neighbour(axis, q, leading_place(axis, q));
        const vec multiple = coupling(c, e, axis, q, leading_place(axis, q)) * inverse[leader / N];
        row[OTHERS] = msub(multiple, e->right[leader], row[OTHERS]);
        UNROLL for (int along = 0; along < FLOWING; along++) {
            UNROLL for (int m = 0; m < N; m++) {
                if (m == place_of(along, leader)) continue;
                vec *entry = &row[number_of(neighbour(along, leader, m))];
                *entry = msub(multiple, coupling(c, e, along, leader, m), *entry);
            }
        }
    }
}

/* LU factors of the tile on the diagonal at k. U has a unit diagonal, and L's is kept inverted. */
INLINE void factorise_tile(dense_part *d, int k, mask *sound) {
    UNROLL for (int r = 0; r < TILE; r++) {
        vec row[TILE];
        UNROLL for (int m = 0; m < TILE; m++) row[m] = d->row[k + r][k + m];
        UNROLL for (int above = 0; above < r; above++) {
            UNROLL for (int m = above + 1; m < TILE; m++) {
                row[m] = msub(row[above], d->row[k + above][k + m], row[m]);
            }
        }
        row[r] = invert(row[r], d->size[k + r], sound);
        UNROLL for (int m = 0; m < TILE; m++) {
            d->row[k + r][k + m] = m > r ? row[m] * row[r] : row[m];
        }
    }
}

/* Multiplies a column of that tile's rows by the tile's inverse. */
INLINE void solve_tile(dense_part *d, int k, int column) {
    vec x[TILE];
    UNROLL for (int r = 0; r < TILE; r++) {
        x[r] = d->row[k + r][column];
        UNROLL for (int m = 0; m < r; m++) x[r] = msub(d->row[k + r][k + m], x[m], x[r]);
        x[r] *= d->row[k + r][k + r];
    }
    UNROLL for (int r = TILE - 1; r >= 0; r--) {
        UNROLL for (int m = TILE - 1; m > r; m--) x[r] = msub(d->row[k + r][k + m], x[m], x[r]);
        d->row[k + r][column] = x[r];
    }
}

/* Takes that tile's unknowns out of rows r and r + 1. */
INLINE void update_two_rows(dense_part *d, int k, int r) {
    vec multiple[2][TILE];
    UNROLL for (int m = 0; m < 2 * TILE; m++) {
        multiple[m / TILE][m % TILE] = d->row[r + m / TILE][k + m % TILE];
    }
    ROLLED for (int column = k + TILE; column <= OTHERS; column++) {
        vec first = d->row[r][column];
        vec second = d->row[r + 1][column];
        UNROLL for (int m = 0; m < TILE; m++) {
            first = msub(multiple[0][m], d->row[k + m][column], first);
            second = msub(multiple[1][m], d->row[k + m][column], second);
        }
        d->row[r][column] = first;
        d->row[r + 1][column] = second;
    }
}

/* Replaces the right side by the solution. */
INLINE void solve_dense(dense_part *d, mask *sound) {
    const int last = OTHERS - TILE;
    ROLLED for (int k = 0; k < last; k += TILE) {
        factorise_tile(d, k, sound);
        ROLLED for (int column = k + TILE; column <= OTHERS; column++) solve_tile(d, k, column);
        ROLLED for (int r = k + TILE; r < OTHERS; r += 2) update_two_rows(d, k, r);
    }
    factorise_tile(d, last, sound);
    solve_tile(d, last, OTHERS);
    ROLLED for (int k = last - TILE; k >= 0; k -= TILE) {
        vec x[TILE];
        UNROLL for (int r = 0; r < TILE; r++) x[r] = d->row[k + r][OTHERS];
        ROLLED for (int column = OTHERS - 1; column >= k + TILE; column--) {
            UNROLL for (int r = 0; r < TILE; r++) {
                x[r] = msub(d->row[k + r][column], d->row[column][OTHERS], x[r]);
            }
        }
        UNROLL for (int r = 0; r < TILE; r++) d->row[k + r][OTHERS] = x[r];
    }
}

/* Returns the lanes that needed no pivoting. The others' g is of no use. */
INLINE mask eliminate(const pass *c, const equations *e, vec g[NODES]) {
    mask sound = ~(mask){0};
    vec inverse[LINES];
    dense_part d;
    OVER_CELL for (int line = 0; line < LINES; line++) {
        const int q = line * N + leading_place(BL_X, line * N);
        inverse[line] = invert(e->diagonal[q], e->size[q], &sound);
    }
    OVER_CELL for (int q = 0; q < NODES; q++) {
        if (leads(q)) continue;
        reduce_row(c, e, inverse, q, d.row[number_of(q)]);
        d.size[number_of(q)] = e->size[q];
    }
    if (OTHERS > 0) solve_dense(&d, &sound);
    OVER_CELL for (int q = 0; q < NODES; q++) {
        if (!leads(q)) g[q] = d.row[number_of(q)][OTHERS];
    }
    OVER_CELL for (int line = 0; line < LINES; line++) {
        const int q = line * N + leading_place(BL_X, line * N);
        vec right = e->right[q];
        UNROLL for (int axis = 0; axis < FLOWING; axis++) {
            UNROLL for (int m = 0; m < N; m++) {
                if (m != place_of(axis, q))
                    right = msub(coupling(c, e, axis, q, m), g[neighbour(axis, q, m)], right);
            }
        }
        g[q] = right * inverse[line];
    }
    return sound;
}

/* Solves one lane with LAPACK. A node that neither flows nor collides keeps its value, as it would
 * in time; `f` is the cell as it is stored. */
static void solve_with_pivoting(const pass *c, const equations *e, int lane, const double f[NODES],
                                vec g[NODES]) {
    double matrix[NODES][NODES] = {{0}}; /* by columns */
    double right[NODES];
    int pivots[NODES];
    for (int q = 0; q < NODES; q++) {
        for (int axis = 0; axis < FLOWING; axis++)
            for (int m = 0; m < N; m++)
                matrix[neighbour(axis, q, m)][q] = coupling(c, e, axis, q, m)[lane];
        const bool still = e->size[q][lane] == 0;
        c->front->piles_up |= still && e->right[q][lane] != 0;
        matrix[q][q] = still ? 1 : e->diagonal[q][lane];
        right[q] = still ? f[q] : e->right[q][lane];
    }
    bl_dense_factorise(NODES, matrix[0], pivots);
    bl_dense_solve(NODES, matrix[0], pivots, 1, right);
    for (int q = 0; q < NODES; q++) g[q][lane] = right[q];
}

#endif
