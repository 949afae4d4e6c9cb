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
#include "solver/tuned/prefetch.h"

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

INLINE steps steps_of(shape s, int angle_slot) {
    return (steps){node_step(s, angle_slot) * BL_LANES,
                   node_step(s, bl_other_slot(angle_slot)) * BL_LANES};
}

/* A vector of points. In moving matter W_q / (D_q + a k) is the weight of an angle in the sums;
 * at rest that is the same for all but for W_q, and is left out. */
typedef struct {
    vec first;       /* f at the first angle */
    vec sum;         /* of weight D (f - first) */
    vec weights[2];  /* the sums of weight D, and of weight */
    vec depth;       /* a k */
    vec target;      /* T */
    vec sink;        /* -a source; at rest, both this and the depth are divided by 1 + a k */
    vec momentum[2]; /* the sums of W D times the change, times the direction's components */
} point;

/* Some vectors of each of the site's rows, whose points stay in the first-level cache. */
typedef struct {
    size_t begin, end;
    point *points;        /* [vector from the first][point] */
    uint8_t *colliding;   /* [vector from the first]: the cells that change at all, as bits */
    const double *coming; /* the first row of the next piece */
    int ahead;            /* rows, from the one in hand to the one that is prefetched */
} piece;

INLINE vec at_point(bl_site_values data, size_t v, int p) {
    return load(data.values + vector_in(v, (size_t)data.step) + p * BL_LANES);
}

INLINE vec duration_at(shape s, const bl_site *site, size_t v, int p) {
    return splat(site->dt * site->rate[p / s.n]) *
           load(site->lane_rate + vector_at(v, s.n) + p % s.n * BL_LANES);
}

/* Returns whether anything collides in the piece. */
INLINE bool open_points(shape s, steps step, const bl_operator *op, const bl_site *site, piece t) {
    const vec zero = {0};
    unsigned any = 0;
    point *at = t.points;
    for (size_t v = t.begin; v < t.end; v++) {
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
        any |= t.colliding[v - t.begin] = (uint8_t)bits(colliding & real_lanes(op, v));
    }
    return any != 0;
}

/* D at the angles of a row, for each node along the slot that is not the angle's. */
typedef struct {
    double at[BL_MAX_NODES][BL_MAX_NODES];
} doppler_factors;

INLINE doppler_factors doppler_of(shape s, const bl_site *site, const bl_angle_row *row) {
    doppler_factors doppler;
    UNROLL for (int place = 0; place < cell_places(s); place++) {
        UNROLL for (int q = 0; q < cell_angles(s); q++) doppler.at[place][q] =
            1 + site->velocity[place] * row->direction[0][q];
    }
    return doppler;
}

/* 1 / (D + a k) at each angle. Division is slow, so two angles share one. */
INLINE void find_inverses(shape s, const double doppler[], vec depth, vec inverse[]) {
    UNROLL for (int q = 0; q < cell_angles(s); q += 2) {
        const vec own = splat(doppler[q]) + depth;
        if (q + 1 == cell_angles(s)) {
            inverse[q] = splat(1) / own;
            continue;
        }
        const vec next = splat(doppler[q + 1]) + depth;
        const vec both = splat(1) / (own * next);
        inverse[q] = both * next;
        inverse[q + 1] = both * own;
    }
}

/* The piece's part of the row that is prefetched while `row` is in hand. After the last row come
 * those that start at `then`. */
INLINE const double *row_ahead(shape s, const bl_site *site, const bl_angle_row *row, piece t,
                               const double *then) {
    const bl_index ahead = row - site->angles + t.ahead;
    if (ahead >= site->n_angles) return then + site->angles[ahead - site->n_angles].offset;
    return site->values + vector_at(t.begin, cell_nodes(s)) + site->angles[ahead].offset;
}

INLINE void add_angles(shape s, bool moving, steps step, const bl_site *site,
                       const bl_angle_row *row, piece t) {
    const doppler_factors doppler = doppler_of(s, site, row);
    vec weight[BL_MAX_NODES];
    splat_all(cell_angles(s), row->weight, weight);
    const double *values = site->values + row->offset;
    const double *coming =
        row_ahead(s, site, row, t, site->values + vector_at(t.begin, cell_nodes(s)));
    point *at = t.points;
    for (size_t v = t.begin; v < t.end; v++, coming += cell_nodes(s) * WIDTH) {
        const double *f = values + vector_at(v, cell_nodes(s));
        OPAQUE(f);
        OPAQUE(at);
        prefetch_near(s, coming);
        UNROLL for (int p = 0; p < cell_points(s); p++, at++) {
            const double *first = f + p / s.n * step.place + p % s.n * BL_LANES;
            vec inverse[BL_MAX_NODES];
            if (moving) find_inverses(s, doppler.at[p / s.n], at->depth, inverse);
            point sums = *at;
            UNROLL for (int q = 0; q < cell_angles(s); q++) {
                vec share = weight[q];
                if (moving) {
                    sums.weights[1] += share *= inverse[q];
                    sums.weights[0] += share *= splat(doppler.at[p / s.n][q]);
                }
                sums.sum = msub(share, sums.first - load(first + q * step.angle), sums.sum);
            }
            at->sum = sums.sum;
            UNROLL for (int k = 0; k < 2 * moving; k++) at->weights[k] = sums.weights[k];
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

INLINE void solve_points(shape s, bool moving, const bl_site *site, piece t, vec gain[2]) {
    point *at = t.points;
    for (size_t v = t.begin; v < t.end; v++) ROLLED for (int p = 0; p < cell_points(s); p++, at++) {
            const vec change = solve_point(moving, at_point(site->absorption, v, p),
                                           at_point(site->scattering, v, p),
                                           at_point(site->equilibrium, v, p), at);
            add_exchange(s, site, v, p, change, site->exchange[0], gain);
        }
}

/* Where nothing collides the loss is +0, which leaves every bit as it is. */
INLINE void change_angles(shape s, bool moving, int moments, steps step, const bl_site *site,
                          const bl_angle_row *row, piece t, range *changed) {
    const doppler_factors doppler = doppler_of(s, site, row);
    double *values = site->values + row->offset;
    const double *coming = row_ahead(s, site, row, t, t.coming);
    double flux[2][BL_MAX_NODES][BL_MAX_NODES]; /* W D times a component of the direction */
    UNROLL for (int j = 0; j < moments * cell_places(s) * cell_angles(s); j++) {
        const int q = j % cell_angles(s);
        const int place = j / cell_angles(s) % cell_places(s);
        const int k = j / cell_angles(s) / cell_places(s);
        flux[k][place][q] =
            row->weight[q] * (moving ? doppler.at[place][q] : 1) * row->direction[k][q];
    }
    point *at = t.points;
    for (size_t v = t.begin; v < t.end; v++, coming += cell_nodes(s) * WIDTH) {
        double *f = values + vector_at(v, cell_nodes(s));
        OPAQUE(f);
        OPAQUE(at);
        prefetch_near(s, coming);
        range nodes[2];
        UNROLL for (int p = 0; p < cell_points(s); p++, at++) {
            double *first = f + p / s.n * step.place + p % s.n * BL_LANES;
            point own = *at;
            vec inverse[BL_MAX_NODES];
            if (moving) find_inverses(s, doppler.at[p / s.n], own.depth, inverse);
            UNROLL for (int q = 0; q < cell_angles(s); q++) {
                const vec before = load(first + q * step.angle);
                vec loss = madd(own.depth, before - own.target, own.sink);
                if (moving) loss *= inverse[q];
                const vec after = before - loss;
                store(first + q * step.angle, after);
                const range r = {after, after};
                nodes[p % 2] = p < 2 && q == 0 ? r : joined(nodes[p % 2], r);
                UNROLL for (int k = 0; k < moments; k++) own.momentum[k] =
                    msub(splat(flux[k][p / s.n][q]), loss, own.momentum[k]);
            }
            UNROLL for (int k = 0; k < moments; k++) at->momentum[k] = own.momentum[k];
        }
        *changed++ = joined(nodes[0], nodes[s.n > 1]);
    }
}

/* The energy at infinity has another factor D, and so gains v times the first moment. */
INLINE void add_momentum(shape s, const bl_site *site, piece t, vec gain[2]) {
    const point *at = t.points;
    for (size_t v = t.begin; v < t.end; v++) ROLLED for (int p = 0; p < cell_points(s); p++, at++) {
            vec moment[2][2] = {{{0}}};
            UNROLL for (int k = 0; k < 2; k++)
                add_exchange(s, site, v, p, at->momentum[k], site->exchange[1 + k], moment[k]);
            gain[BL_ENERGY] += splat(site->velocity[p / s.n]) * moment[0][BL_ENERGY];
        }
}

/* The rows of a tile are successive angles: along their slot or, if they have none, the sheets. */
INLINE void open_angle_tile(shape s, const bl_operator *op, const bl_site *site, piece t,
                            tile *rows) {
    rows->begin = t.begin;
    rows->end = t.end;
    memcpy(rows->lanes, t.colliding, sizeof rows->lanes);
    const int slot = s.fluxes > 1 ? op->layout.angle_slot : BL_NO_SLOT;
    memcpy(rows->cell, site->cell, sizeof rows->cell);
    rows->slot = slot == BL_NO_SLOT ? BL_BATCH : slot;
    rows->step = 1;
    rows->row_stride = site->n_angles > 1 ? site->angles[1].offset - site->angles[0].offset : 0;
}

INLINE void change_piece(shape s, bool moving, int moments, steps step, limiter *limit,
                         const bl_operator *op, const bl_site *site, piece t, bl_record *record) {
    const size_t width = t.end - t.begin;
    const bl_angle_row *const end = site->angles + site->n_angles;
    tile rows;
    open_angle_tile(s, op, site, t, &rows);
    for (const bl_angle_row *row = site->angles; row < end;) {
        rows.values = site->values + row->offset;
        rows.cell[rows.slot] = row->cell;
        rows.cell[BL_BATCH] = site->cell[BL_BATCH] + row->sheet;
        rows.rows = 0;
        do
            change_angles(s, moving, moments, step, site, row++, t,
                          rows.nodes + rows.rows++ * width);
        while (row < end && (rows.slot == BL_BATCH || row->cell > 0) &&
               (rows.rows + 1) * width <= tile_vectors(s));
        limit(op, &rows, record);
    }
}

INLINE void collide_piece(shape s, steps step, limiter *limit, const bl_operator *op,
                          const bl_site *site, piece t, bl_record *record, vec gain[2]) {
    if (!open_points(s, step, op, site, t)) return;
    const bool moving = in_moving_matter(s, op);
    const bl_angle_row *const end = site->angles + site->n_angles;
    if (moving)
        for (const bl_angle_row *row = site->angles; row < end; row++)
            add_angles(s, true, step, site, row, t);
    else
        for (const bl_angle_row *row = site->angles; row < end; row++)
            add_angles(s, false, step, site, row, t);
    solve_points(s, moving, site, t, gain);
    if (moving)
        change_piece(s, true, 1, step, limit, op, site, t, record);
    else if (site->exchange[0])
        change_piece(s, false, 2, step, limit, op, site, t, record);
    else
        change_piece(s, false, 0, step, limit, op, site, t, record);
    if (moving || site->exchange[0]) add_momentum(s, site, t, gain);
}

enum { PIECE_POINTS = 256 / WIDTH, SHORTEST_PIECE = 4 /* blocks */ };

/* A row that must be cut is cut finely enough for all the angles of a piece to stay in the
 * second-level cache, between the sums and the changes. */
INLINE size_t piece_vectors(shape s, const bl_operator *op, const bl_site *site) {
    const size_t block = BL_LANES / WIDTH;
    const size_t blocks = fewer(PIECE_POINTS / cell_points(s), tile_vectors(s)) / block;
    if ((size_t)op->layout.blocks <= blocks) return blocks * block;
    const double bytes = (double)site->n_angles * cell_nodes(s) * BL_LANES * sizeof(double);
    const size_t fitting = (size_t)(op->layout.cache_bytes / 2 / bytes);
    return fewer(blocks, fitting > SHORTEST_PIECE ? fitting : SHORTEST_PIECE) * block;
}

INLINE bl_amount collide_site(shape s, limiter *limit, const bl_operator *op, const bl_site *site,
                              bl_record *record) {
    point points[PIECE_POINTS];
    uint8_t colliding[MAX_TILE_VECTORS] = {0};
    const size_t most_vectors = piece_vectors(s, op, site);
    const size_t vectors = row_vectors(op);
    vec gain[2] = {{0}};
    for (piece t = {.points = points, .colliding = colliding}; t.begin < vectors; t.begin = t.end) {
        t.end = fewer(t.begin + most_vectors, vectors);
        const size_t doubles = (t.end - t.begin) * cell_nodes(s) * WIDTH;
        t.ahead = (int)fewer(NEAR_DOUBLES / doubles + 1, (size_t)site->n_angles);
        t.coming = t.end < vectors ? site->values + vector_at(t.end, cell_nodes(s)) : site->coming;
        if (s.n == 1 || s.fluxes < 3 || s.energy == BL_MIDDLE || op->layout.angle_slot == BL_OUTER)
            collide_piece(s, steps_of(s, BL_OUTER), limit, op, site, t, record, gain);
        else
            collide_piece(s, steps_of(s, BL_MIDDLE), limit, op, site, t, record, gain);
    }
    bl_amount total = {0};
    for (int lane = 0; lane < WIDTH; lane++)
        total += (bl_amount){gain[BL_PARTICLES][lane], gain[BL_ENERGY][lane]};
    return total;
}

#endif
