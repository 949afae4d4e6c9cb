/* Implicit collisions at one site. With a = dt lapse / lorentz, D_q = 1 + v mu_q and the opacity
 * k = absorption + scattering, angle q of a point changes from f_q by
 *
 *     (a k (T - f_q) + a source) / (D_q + a k),    k T = absorption equilibrium + scattering J,
 *
 * where J is the mean over the angles afterwards, which is found in closed form. So with no source
 * f_q moves a part of the way to T, a mean of values within the bounds. Sums over the angles are of
 * differences from the first, so that they are exact on a constant. */
#ifndef BL_SOLVER_TUNED_COLLIDE_H
#define BL_SOLVER_TUNED_COLLIDE_H

#include "solver/tuned/limiter.h"

/* Beyond this a k makes no difference, and its products could overflow. */
static const double OPAQUE_DEPTH = 1e100;

/* Besides the lanes, a cell has the angle's slot if it has two, and one of space or energy if it
 * has three. A point is a node along that one and the lanes. */
INLINE int cell_angles(shape s) {
    return s.fluxes > 1 ? s.n : 1;
}
INLINE int cell_places(shape s) {
    return s.fluxes > 2 ? s.n : 1;
}
INLINE int cell_points(shape s) {
    return s.n * cell_places(s);
}

/* In doubles. */
typedef struct {
    int angle, place;
} steps;

INLINE steps steps_of(shape s, const bl_operator *op) {
    const int middle = node_step(s, BL_MIDDLE) * BL_LANES;
    const int outer = node_step(s, BL_OUTER) * BL_LANES;
    const bool angle_is_outer =
        s.fluxes < 3 || s.energy == BL_MIDDLE || op->layout.angle_slot == BL_OUTER;
    return angle_is_outer ? (steps){outer, middle} : (steps){middle, outer};
}

/* A vector of points. In moving matter W_q / (D_q + a k) is the weight of an angle in the sums;
 * at rest that is the same for all but for W_q, and is left out. */
typedef struct {
    vec first;       /* f at the first angle */
    vec depth;       /* a k */
    vec sum;         /* of weight D (f - first) */
    vec weights[2];  /* the sums of weight D, and of weight */
    vec target;      /* T */
    vec sink;        /* -a source; at rest, both this and the depth are divided by 1 + a k */
    vec momentum[2]; /* the sums of W D times the change, times the direction's components */
} point;

typedef struct {
    tile vectors;
    point *points;   /* [vector from the first][point] */
    mask *colliding; /* [vector from the first]: the cells that change at all */
} collision_tile;

INLINE vec at_point(bl_site_values data, size_t v, int p) {
    return load(data.values + vector_in(v, (size_t)data.step) + p * BL_LANES);
}

INLINE vec duration_at(shape s, const bl_site *site, size_t v, int p) {
    return splat(site->dt * site->rate[p / s.n]) *
           load(site->lane_rate + vector_at(v, s.n) + p % s.n * BL_LANES);
}

/* Returns whether anything collides in the tile. */
INLINE bool open_points(shape s, const bl_operator *op, const bl_site *site, collision_tile t) {
    const steps step = steps_of(s, op);
    const vec zero = {0};
    unsigned any = 0;
    point *at = t.points;
    for (size_t v = t.vectors.begin; v < t.vectors.end; v++) {
        const double *f = site->values + vector_at(v, cell_nodes(s));
        mask colliding = {0};
        UNROLL for (int p = 0; p < cell_points(s); p++, at++) {
            const vec a = duration_at(s, site, v, p);
            at->first = load(f + p / s.n * step.place + p % s.n * BL_LANES);
            at->depth =
                least(a * (at_point(site->absorption, v, p) + at_point(site->scattering, v, p)),
                      splat(OPAQUE_DEPTH));
            at->sink = zero - a * at_point(site->source, v, p);
            at->sum = at->weights[0] = at->weights[1] = at->momentum[0] = at->momentum[1] = zero;
            colliding |= below(zero, at->depth + magnitude(at->sink));
        }
        any |= bits(t.colliding[v - t.vectors.begin] = colliding);
    }
    return any != 0;
}

INLINE void add_angles(shape s, bool moving, const bl_operator *op, const bl_site *site,
                       const bl_angle_row *row, collision_tile t) {
    const steps step = steps_of(s, op);
    vec weight[BL_MAX_NODES];
    splat_all(cell_angles(s), row->weight, weight);
    point *at = t.points;
    for (size_t v = t.vectors.begin; v < t.vectors.end; v++) {
        const double *f = site->values + row->offset + vector_at(v, cell_nodes(s));
        UNROLL for (int p = 0; p < cell_points(s); p++, at++) {
            const double *first = f + p / s.n * step.place + p % s.n * BL_LANES;
            vec sum = at->sum;
            UNROLL for (int q = 0; q < cell_angles(s); q++) {
                vec share = weight[q];
                if (moving) {
                    const vec doppler = splat(1 + site->velocity[p / s.n] * row->direction[0][q]);
                    share /= doppler + at->depth;
                    at->weights[1] += share;
                    at->weights[0] += share *= doppler;
                }
                sum = madd(share, load(first + q * step.angle) - at->first, sum);
            }
            at->sum = sum;
        }
    }
}

/* Finds T, and returns the sum of W D times the change. Nothing here cancels at any depth. */
INLINE vec solve_point(bool moving, vec absorption, vec scattering, vec equilibrium, point *at) {
    const vec zero = {0};
    const vec one = splat(1);
    const vec opacity = absorption + scattering;
    const vec lesser = least(absorption, scattering) / choose(below(zero, opacity), opacity, one);
    const mask scatters = below(absorption, scattering);
    const vec absorbed = at->depth * choose(scatters, lesser, one - lesser);
    const vec kept = moving ? at->weights[0] : one;
    const vec all = moving ? at->weights[1] : one;
    const vec inverse = one / madd(all, absorbed, kept);
    const vec deficit = equilibrium - at->first;
    const vec mean = madd(madd(all, absorbed * deficit - at->sink, at->sum), inverse, at->first);
    at->target = choose(scatters, madd(lesser, equilibrium - mean, mean),
                        madd(lesser, mean - equilibrium, equilibrium));
    const vec gain = (absorbed * (deficit * kept - at->sum) - at->sink * kept) * inverse;
    if (!moving) {
        const vec survival = one / (one + at->depth);
        at->depth = least(at->depth * survival, one);
        at->sink *= survival;
    }
    return gain;
}

/* Adds a quantity of each point of a vector to the site's amount and, if there is one, its array.
 */
INLINE void add_exchange(shape s, const bl_site *site, size_t v, int p, vec change, double *array,
                         vec total[2]) {
    vec amount[2];
    UNROLL for (int k = 0; k < 2; k++) {
        amount[k] = change * splat(site->volume[p / s.n][k]) *
                    load(site->lane_volume[k] + vector_at(v, s.n) + p % s.n * BL_LANES);
        total[k] += amount[k];
    }
    if (!array) return;
    array += vector_at(v, cell_points(s)) + p * BL_LANES;
    store(array, load(array) + amount[BL_PARTICLES]);
}

INLINE void solve_points(shape s, bool moving, const bl_site *site, collision_tile t, vec gain[2]) {
    point *at = t.points;
    for (size_t v = t.vectors.begin; v < t.vectors.end; v++)
        ROLLED for (int p = 0; p < cell_points(s); p++, at++) {
            const vec change = solve_point(moving, at_point(site->absorption, v, p),
                                           at_point(site->scattering, v, p),
                                           at_point(site->equilibrium, v, p), at);
            add_exchange(s, site, v, p, change, site->exchange[0], gain);
        }
}

/* Where nothing collides the loss is +0, which leaves every bit as it is. */
INLINE void change_angles(shape s, bool moving, int moments, const bl_operator *op,
                          const bl_site *site, const bl_angle_row *row, collision_tile t) {
    const steps step = steps_of(s, op);
    point *at = t.points;
    for (size_t v = t.vectors.begin; v < t.vectors.end; v++) {
        double *f = site->values + row->offset + vector_at(v, cell_nodes(s));
        range nodes[2];
        UNROLL for (int p = 0; p < cell_points(s); p++, at++) {
            double *first = f + p / s.n * step.place + p % s.n * BL_LANES;
            const vec depth = at->depth;
            const vec target = at->target;
            const vec sink = at->sink;
            UNROLL for (int q = 0; q < cell_angles(s); q++) {
                const double doppler =
                    moving ? 1 + site->velocity[p / s.n] * row->direction[0][q] : 1;
                const vec before = load(first + q * step.angle);
                vec loss = madd(depth, before - target, sink);
                if (moving) loss /= splat(doppler) + depth;
                const vec after = before - loss;
                store(first + q * step.angle, after);
                const range r = {after, after};
                nodes[p % 2] = p < 2 && q == 0 ? r : joined(nodes[p % 2], r);
                UNROLL for (int k = 0; k < moments; k++) at->momentum[k] = msub(
                    splat(row->weight[q] * doppler * row->direction[k][q]), loss, at->momentum[k]);
            }
        }
        t.vectors.nodes[v - t.vectors.begin] =
            only_in(t.colliding[v - t.vectors.begin], joined(nodes[0], nodes[s.n > 1]));
    }
}

/* The energy at infinity has another factor D, and so gains v times the first moment. */
INLINE void add_momentum(shape s, const bl_site *site, collision_tile t, vec gain[2]) {
    const point *at = t.points;
    for (size_t v = t.vectors.begin; v < t.vectors.end; v++)
        ROLLED for (int p = 0; p < cell_points(s); p++, at++) {
            vec moment[2][2] = {{{0}}};
            UNROLL for (int k = 0; k < 2; k++)
                add_exchange(s, site, v, p, at->momentum[k], site->exchange[1 + k], moment[k]);
            gain[BL_ENERGY] += splat(site->velocity[p / s.n]) * moment[0][BL_ENERGY];
        }
}

INLINE void collide_tile(shape s, limiter *limit, const bl_operator *op, const bl_site *site,
                         collision_tile t, bl_record *record, vec gain[2]) {
    const bool moving = in_moving_matter(s, op);
    const bl_angle_row *const end = site->angles + site->n_angles;
    for (const bl_angle_row *row = site->angles; row < end; row++)
        if (moving)
            add_angles(s, true, op, site, row, t);
        else
            add_angles(s, false, op, site, row, t);
    solve_points(s, moving, site, t, gain);
    int cell[BL_SLOTS] = {0, site->cell[BL_MIDDLE], site->cell[BL_OUTER]};
    for (const bl_angle_row *row = site->angles; row < end; row++) {
        if (moving)
            change_angles(s, true, 1, op, site, row, t);
        else if (site->exchange[0])
            change_angles(s, false, 2, op, site, row, t);
        else
            change_angles(s, false, 0, op, site, row, t);
        if (s.fluxes > 1 && op->layout.angle_slot != BL_NO_SLOT)
            cell[op->layout.angle_slot] = row->cell;
        cell[BL_BATCH] = site->cell[BL_BATCH] + row->sheet;
        findings found = open_findings(record);
        limit_tile(s, limit, op, cell, site->values + row->offset, t.vectors, record, &found);
        close_findings(op, cell, &found, record);
    }
    if (moving || site->exchange[0]) add_momentum(s, site, t, gain);
}

/* The tile's points stay in the first-level cache while the rows of the angles pass. */
enum { TILE_POINTS = 64 * 4 / WIDTH };

INLINE bl_amount collide_site(shape s, limiter *limit, const bl_operator *op, const bl_site *site,
                              bl_record *record) {
    point points[TILE_POINTS];
    range nodes[TILE_POINTS];
    mask colliding[TILE_POINTS];
    const size_t most_vectors = TILE_POINTS / cell_points(s);
    vec gain[2] = {{0}};
    collision_tile t = {{.nodes = nodes}, points, colliding};
    for (tile *v = &t.vectors; v->begin < row_vectors(op); v->begin = v->end) {
        v->end =
            v->begin + most_vectors < row_vectors(op) ? v->begin + most_vectors : row_vectors(op);
        if (open_points(s, op, site, t)) collide_tile(s, limit, op, site, t, record, gain);
    }
    bl_amount total = {0};
    for (int lane = 0; lane < WIDTH; lane++)
        total += (bl_amount){gain[BL_PARTICLES][lane], gain[BL_ENERGY][lane]};
    return total;
}

#endif
