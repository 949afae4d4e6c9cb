/* The limiter of a steady cell. What the cell loses, by outflow and collisions, equals what it
 * gains. Since the flow is divergence-free, the constant that would lose as much is a weighted mean
 * of the upwind values, J and the equilibrium, and so lies within the bounds. The cell is scaled
 * about it.
 *
 * If Y is the energy, each of its nodes is scaled about a constant of its own, and the values that
 * leave along it are clipped, so that a sharp edge in space or angle does not flatten a spectrum.
 */
#ifndef BL_STEADY_KERNEL_LIMITER_H
#define BL_STEADY_KERNEL_LIMITER_H

#include "steady/kernel/equations.h"

typedef struct {
    vec low, high;
} range;

/* The nodes at one node of Y, or a whole cell. */
typedef struct {
    vec rate, loss; /* at which it loses particles: if f were 1, and as it is */
    vec sum;        /* of its values */
    range seen;     /* at its nodes and faces */
} survey;

/* Nodes that are scaled as one, or a value that leaves along the energy axis. */
typedef struct {
    vec rate;
    vec level; /* the constant that loses as much as it does */
} part;

typedef struct {
    mask lower, upper, clamped;
    vec theta, correction;
} marks;

INLINE void include(range *seen, vec value) {
    seen->low = least(value, seen->low);
    seen->high = most(value, seen->high);
}

INLINE mask leaves_bounds(const work_space *w, range seen) {
    return below(seen.low, w->f_min) | below(w->f_max, seen.high);
}

INLINE vec clip(const work_space *w, vec value) {
    return least(w->f_max, most(w->f_min, value));
}

/* A quick test, which passes only the cells that are within the bounds on all their faces. */
INLINE mask may_need_limiting(const work_space *w, const vec f[NODES]) {
    range seen = {f[0], f[0]};
    OVER_CELL for (int q = 1; q < NODES; q++) include(&seen, f[q]);
    const vec spread = seen.high - seen.low;
    return leaves_bounds(
        w, (range){msub(w->overshoot, spread, seen.low), madd(w->overshoot, spread, seen.high)});
}

/* The bounds need only the faces through which particles leave. With no scattering the others are
 * checked too, as in a time step; with it, not all cells are limited in a sweep in any case. */
INLINE void add_face(const pass *c, vec flow, vec value, survey *s) {
    s->rate += flow;
    s->loss = madd(flow, value, s->loss);
    if (c->front->mean) value = choose(below(splat(0), flow), value, s->seen.low);
    include(&s->seen, value);
}

/* Of the nodes at node j of Y, and of their faces across X and A. */
INLINE survey survey_plane(const pass *c, int y, int j, const vec f[NODES]) {
    const work_space *w = c->w;
    const vec *own = f + j * PLANE;
    survey s = {.seen = {own[0], own[0]}};
    UNROLL for (int p = 0; p < PLANE; p++) {
        s.sum += own[p];
        include(&s.seen, own[p]);
        if (!c->front->matter) continue;
        const vec collisions = c->flows->weight[p] * w->points[y * POINTS + j * N + p % N].opacity;
        s.rate += collisions;
        s.loss = madd(collisions, own[p], s.loss);
    }
    UNROLL for (int axis = 0; axis < PLANE_AXES; axis++) {
        UNROLL for (int face = AHEAD; face <= BEHIND; face++) {
            UNROLL for (int t = 0; t < NA; t++) {
                add_face(c, c->flows->out[axis][face][t],
                         end_value(w->face[c->front->way[axis] ^ face], own, axis, t), &s);
            }
        }
    }
    s.rate *= w->y_cells[y].mass[j];
    s.loss *= w->y_cells[y].mass[j];
    return s;
}

INLINE vec y_outflow(const pass *c, int y, int upwards, int p) {
    return c->flows->climb[upwards][p] * bl_mesh_y_edge(c->front->mesh, y + upwards);
}

INLINE survey survey_cell(const pass *c, int y, const vec f[NODES]) {
    survey whole = survey_plane(c, y, 0, f);
    OVER_CELL for (int j = 1; j < NY; j++) {
        const survey s = survey_plane(c, y, j, f);
        whole.rate += s.rate;
        whole.loss += s.loss;
        whole.sum += s.sum;
        whole.seen = (range){least(s.seen.low, whole.seen.low), most(s.seen.high, whole.seen.high)};
    }
    OVER_CELL for (int p = 0; p < PLANE * HAS_Y; p++) {
        UNROLL for (int side = 0; side < 2; side++) {
            add_face(c, y_outflow(c, y, side, p), end_value(c->w->face[side], f, BL_Y, p), &whole);
        }
    }
    return whole;
}

/* Clips the levels, and makes up for that in proportion to the room that each part has. If their
 * mean lies outside the bounds, all end on the bound, and this returns the mean's distance from it.
 */
INLINE vec share_out(const work_space *w, part parts[], int count) {
    vec excess = {0};
    vec rate = {0};
    OVER_CELL for (int k = 0; k < count; k++) {
        const vec level = clip(w, parts[k].level);
        excess = madd(parts[k].rate, parts[k].level - level, excess);
        rate += parts[k].rate;
        parts[k].level = level;
    }
    const mask moves = below(splat(0), size_of(excess));
    if (!bits(moves)) return splat(0);
    const mask short_of = below(excess, splat(0));
    const vec bound = choose(short_of, w->f_min, w->f_max);
    vec room = {0};
    OVER_CELL for (int k = 0; k < count; k++) {
        room = madd(parts[k].rate, size_of(bound - parts[k].level), room);
    }
    const mask fits = below(size_of(excess), room);
    const vec share = size_of(excess) / room;
    OVER_CELL for (int k = 0; k < count; k++) {
        const vec level = clip(w, madd(share, bound - parts[k].level, parts[k].level));
        parts[k].level = choose(moves, choose(fits, level, bound), parts[k].level);
    }
    return where(moves & ~fits, (excess - choose(short_of, -room, room)) / rate);
}

/* Moves the nodes from the level `from` to `to`, and shrinks their spread to fit. */
INLINE void scale(const work_space *w, mask lanes, vec f[], int count, vec from, vec to, range seen,
                  marks *m) {
    const mask lower = below(least(seen.low - from + to, seen.low), w->f_min);
    const mask upper = below(w->f_max, most(seen.high - from + to, seen.high));
    lanes &= lower | upper | (mask)(from != to);
    const range room = {to - w->f_min, w->f_max - to};
    const range reach = {from - seen.low, seen.high - from};
    const vec theta = least(choose(below(room.low, reach.low), room.low / reach.low, splat(1)),
                            choose(below(room.high, reach.high), room.high / reach.high, splat(1)));
    OVER_CELL for (int q = 0; q < count; q++) {
        const vec limited = choose(lanes, clip(w, madd(theta, f[q] - from, to)), f[q]);
        m->correction = most(m->correction, size_of(limited - f[q]));
        f[q] = limited;
    }
    m->lower |= lower & lanes;
    m->upper |= upper & lanes;
    m->theta = choose(lanes, least(m->theta, theta), m->theta);
}

static void count_marks(const pass *c, int y, mask lanes, const marks *m) {
    const bl_front *front = c->front;
    const unsigned limited = bits((m->lower | m->upper) & lanes);
    front->counts->limited += __builtin_popcount(limited);
    front->counts->clamped += __builtin_popcount(bits(m->clamped & lanes));
    for (int lane = 0; lane < WIDTH && front->counts->n_tallies > 0; lane++)
        if (limited >> lane & 1)
            bl_counts_tally(front->counts, front->mesh, front->layer,
                            bl_front_cell(front, lane, c->step), y,
                            (bl_cell_marks){m->lower[lane] != 0, m->upper[lane] != 0,
                                            m->theta[lane], m->correction[lane]});
}

/* What leaves along Y at node p of the plane. */
INLINE vec y_exit(const pass *c, bool plain, const vec f[NODES], int p) {
    const vec ahead = end_value(c->w->face[c->upwards], f, BL_Y, p);
    if (plain || !c->flows->goes[!c->upwards]) return ahead;
    return choose(below(splat(0), c->flows->climb[!c->upwards][p]),
                  end_value(c->w->face[!c->upwards], f, BL_Y, p), ahead);
}

INLINE void limit_parts(const pass *c, bool by_energy, int y, mask lanes, vec f[NODES],
                        vec exits[PLANE]) {
    const work_space *w = c->w;
    const int runs = by_energy ? NY : 1;
    const int length = NODES / runs;
    part parts[NY + PLANE];
    range seen[NY];
    vec level[NY];
    mask outside = {0};
    OVER_CELL for (int j = 0; j < runs; j++) {
        const survey s = by_energy ? survey_plane(c, y, j, f) : survey_cell(c, y, f);
        level[j] = choose(below(splat(0), s.rate), s.loss / s.rate, s.sum * (1.0 / length));
        parts[j] = (part){s.rate, level[j]};
        seen[j] = s.seen;
        outside |= leaves_bounds(w, s.seen);
    }
    OVER_CELL for (int p = 0; p < PLANE * by_energy; p++) {
        parts[runs + p] = (part){y_outflow(c, y, 0, p) + y_outflow(c, y, 1, p), exits[p]};
        outside |= leaves_bounds(w, (range){exits[p], exits[p]});
    }
    lanes &= outside;
    if (!bits(lanes)) return;
    const vec beyond = where(lanes, share_out(w, parts, runs + PLANE * by_energy));
    const mask misses = (mask)(beyond != splat(0));
    marks m = {.theta = splat(1)};
    if (bits(misses)) {
        vec largest = splat(c->front->largest);
        OVER_CELL for (int q = 0; q < NODES; q++) largest = most(largest, size_of(f[q]));
        m.clamped = below(BL_CLAMP_ROUND_OFF * largest, size_of(beyond));
    }
    OVER_CELL for (int j = 0; j < runs; j++) {
        scale(w, lanes, f + j * length, length, level[j], parts[j].level, seen[j], &m);
    }
    /* A cell that is left outside the bounds is counted when its nodes are limited. */
    const mask keeps = c->front->conserves ? misses : (mask){0};
    const vec kept = where(keeps, beyond);
    OVER_CELL for (int q = 0; q < NODES; q++) f[q] += kept;
    OVER_CELL for (int p = 0; p < PLANE * HAS_Y; p++) {
        exits[p] = by_energy ? choose(lanes, parts[runs + p].level + kept, exits[p])
                             : y_exit(c, false, f, p);
    }
    if (c->last) count_marks(c, y, c->counted & ~keeps, &m);
}

/* Brings cell y of some lanes within the bounds on its faces and at its nodes, and keeps what it
 * loses in all. The values that leave along Y are in `exits`, and are limited too. */
static __attribute__((noinline)) void limit_cell(const pass *c, int y, mask lanes,
                                                 vec f[restrict NODES], vec exits[restrict PLANE]) {
    if (HAS_Y && c->front->mesh->y_is_energy)
        limit_parts(c, true, y, lanes, f, exits);
    else
        limit_parts(c, false, y, lanes, f, exits);
}

#endif
