/* The kernel of a sweep, as front.h describes it. It is compiled for each shape of cell and each
 * instruction set, and BL_FRONT_KERNEL names the copy. */
#include "base/memory.h"
#include "steady/kernel/elimination.h"
#include "steady/kernel/limiter.h"

_Static_assert((int)WIDTH <= (int)BL_MAX_LANES, "a front has too few lanes");

static y_cell y_cell_of(const bl_mesh *mesh, int y) {
    const bl_y_matrix matrix = bl_y_matrix_of(mesh, y);
    y_cell cell;
    for (int j = 0; j < NY; j++) {
        const double mass = bl_mesh_y_mass(mesh, (bl_index)y * NY + j);
        cell.mass[j] = mass;
        cell.size[j] = matrix.size[j] / mass;
        for (int up = 0; up < 2; up++) {
            for (int m = 0; m < NY; m++) cell.loss[up][j][m] = matrix.loss[up][j][m] / mass;
            cell.entry[up][j] =
                bl_mesh_y_edge(mesh, y + !up) * mesh->grid->basis.face[!up][j] / mass;
        }
    }
    return cell;
}

static void take_basis(const bl_basis *basis, work_space *w) {
    for (int p = 0; p < N; p++) {
        w->overshoot += fmax(0, -basis->face[0][p]) * (1 + 1e-9);
        for (int side = 0; side < 2; side++) w->face[side][p] = splat(basis->face[side][p]);
        for (int q = 0; q < N; q++) {
            w->slope[p][q] = splat(basis->slope[p][q]);
            for (int side = 0; side < 2; side++)
                w->face_products[side][p][q] = splat(basis->face[side][p] * basis->face[side][q]);
        }
    }
}

static bl_status prepare(bl_front *front, bl_error *error) {
    const bl_mesh *mesh = front->mesh;
    const size_t cells = (size_t)y_cells_of(front);
    const size_t a_length = (size_t)mesh->cells[BL_A] + 2 * WIDTH;
    const size_t for_each_cell =
        4 * LINES * sizeof(vec) + POINTS * sizeof(point) + sizeof(y_cell) + NODES * sizeof(double);
    work_space *w = front->work =
        bl_alloc(1, sizeof *w + cells * for_each_cell + 2 * FACTORS * a_length * sizeof(double),
                 "the sweep's work space", error);
    if (!w) return BL_FAILED;
    vec *inflow = (vec *)(w + 1);
    for (int k = 0; k < 4; k++) w->inflow[k / 2][k % 2] = inflow + k * cells * LINES;
    w->points = (point *)(inflow + 4 * cells * LINES);
    w->spare = (double *)(w->points + cells * POINTS);
    w->y_cells = (y_cell *)(w->spare + cells * NODES);
    w->a_factors = (double *)(w->y_cells + cells);
    w->a_length = (bl_index)a_length;
    w->f_min = splat(mesh->domain->deck->scheme.f_min);
    w->f_max = splat(mesh->domain->deck->scheme.f_max);
    take_basis(&mesh->grid->basis, w);
    tabulate_a(mesh, w);
    for (int y = 0; y < y_cells_of(front); y++) w->y_cells[y] = y_cell_of(mesh, y);
    return BL_OK;
}

/* The first of a lane's points. A lane with no row repeats the first. */
static bl_index first_point(const bl_front *front, int lane) {
    return bl_mesh_first_point(front->mesh,
                               bl_front_cell(front, lane < front->rows ? lane : 0, 0).x);
}

static void begin_strip(bl_front *front) {
    work_space *w = front->work;
    tabulate_x(front, w);
    w->from_matter = splat(0);
    bl_index first[WIDTH];
    for (int lane = 0; lane < WIDTH; lane++) first[lane] = first_point(front, lane);
    for (int k = 0; k < y_cells_of(front) * POINTS && front->matter; k++) {
        vec absorption = {0}, scattering = {0}, equilibrium = {0}, source = {0}, mean = {0};
        UNROLL for (int lane = 0; lane < WIDTH; lane++) {
            const bl_point_matter *m = &front->matter[first[lane] + k];
            absorption[lane] = m->absorption;
            scattering[lane] = m->scattering;
            equilibrium[lane] = m->equilibrium;
            source[lane] = m->source;
            mean[lane] = front->mean ? front->mean[first[lane] + k] : 0;
        }
        const vec opacity = absorption + scattering;
        const vec emission = madd(absorption, equilibrium, source);
        const vec lift =
            where(below(splat(0), absorption), absorption / opacity) * (equilibrium - mean);
        w->points[k] = (point){.opacity = opacity,
                               .supply = madd(scattering, mean, emission),
                               .absorption = absorption,
                               .emission = emission,
                               .mean = mean,
                               .scattering = scattering,
                               .source = source,
                               .lift = lift,
                               .thick_emission = madd(scattering, lift, source)};
    }
}

static void end_strip(bl_front *front) {
    const work_space *w = front->work;
    front->from_matter = 0;
    for (int lane = 0; lane < front->rows; lane++) {
        front->from_matter += w->from_matter[lane];
        const bl_index first = first_point(front, lane);
        for (int k = 0; k < y_cells_of(front) * POINTS && front->mean; k++)
            front->drift[first + k] += w->points[k].drift[lane];
    }
}

/* In every lane, the value at one end of a line of a stored cell. It rounds as end_value does. */
INLINE vec stored_end(const vec face[N], const double f[NODES], int axis, int line) {
    vec value = face[0] * f[node_of(axis, line, 0)];
    UNROLL for (int m = 1; m < N; m++) {
        value = madd(face[m], splat(f[node_of(axis, line, m)]), value);
    }
    return value;
}

static void trace(const bl_front *front, const double *f, int axis, int side, double *inlet) {
    const vec *face = ((const work_space *)front->work)->face[side];
    for (int y = 0; y < y_cells_of(front); y++, f += NODES, inlet += LINES) {
        OVER_CELL for (int line = 0; line < LINES; line++) {
            inlet[line] = (PLANE_AXES == 1 || axis == BL_X ? stored_end(face, f, BL_X, line)
                                                           : stored_end(face, f, BL_A, line))[0];
        }
    }
}

INLINE void take_neighbour(int cells, const vec face[N], const double *f, int axis, mask lane,
                           vec *restrict to) {
    for (int y = 0; y < cells; y++, f += NODES, to += LINES) {
        OVER_CELL for (int line = 0; line < LINES; line++) {
            to[line] = choose(lane, stored_end(face, f, axis, line), to[line]);
        }
    }
}

/* The front has moved by `offset` values of the state since the feed was listed. */
INLINE void take_feed(const bl_front *front, const work_space *w, const bl_feed *feed,
                      bl_index offset) {
    const int cells = y_cells_of(front);
    const mask lane = mask_of(1U << feed->lane);
    const vec *face = w->face[!feed->side];
    vec *to = w->inflow[feed->axis][feed->side ^ front->way[feed->axis]];
    if (feed->inlet)
        for (int k = 0; k < cells * LINES; k++) to[k] = choose(lane, splat(feed->inlet[k]), to[k]);
    else if (PLANE_AXES == 1 || feed->axis == BL_X)
        take_neighbour(cells, face, feed->column + offset, BL_X, lane, to);
    else
        take_neighbour(cells, face, feed->column + offset, BL_A, lane, to);
}

INLINE void store_cells(double *const columns[WIDTH], bl_index first, const vec f[NODES]) {
    int done = 0;
#if defined(BL_AVX512)
    OVER_CELL for (; done + 4 <= NODES; done += 4) {
        const vec *g = f + done;
        const vec pairs[2][2] = {{_mm512_unpacklo_pd(g[0], g[1]), _mm512_unpacklo_pd(g[2], g[3])},
                                 {_mm512_unpackhi_pd(g[0], g[1]), _mm512_unpackhi_pd(g[2], g[3])}};
        UNROLL for (int lane = 0; lane < 4; lane++) {
            const mask pick = (mask){0, 1, 8, 9, 4, 5, 12, 13} + lane / 2 * 2;
            const vec two_lanes =
                _mm512_permutex2var_pd(pairs[lane % 2][0], (__m512i)pick, pairs[lane % 2][1]);
            _mm256_storeu_pd(columns[lane] + first + done, _mm512_castpd512_pd256(two_lanes));
            _mm256_storeu_pd(columns[lane + 4] + first + done,
                             _mm512_extractf64x4_pd(two_lanes, 1));
        }
    }
#elif defined(BL_AVX2)
    OVER_CELL for (; done + 2 <= NODES; done += 2) {
        const vec pairs[2] = {_mm256_unpacklo_pd(f[done], f[done + 1]),
                              _mm256_unpackhi_pd(f[done], f[done + 1])};
        UNROLL for (int k = 0; k < 2; k++) {
            _mm256_storeu2_m128d(columns[k + 2] + first + done, columns[k] + first + done,
                                 pairs[k]);
        }
    }
#endif
    OVER_CELL for (; done < NODES; done++) {
        UNROLL for (int lane = 0; lane < WIDTH; lane++) columns[lane][first + done] = f[done][lane];
    }
}

/* Leaves what flows ahead where the next step reads it. Along X that is in the next lane. */
INLINE void hand_on(const pass *c, int y, const vec f[NODES]) {
    UNROLL for (int axis = 0; axis < PLANE_AXES; axis++) {
        vec *restrict to = c->w->inflow[axis][BEHIND] + y * LINES;
        const vec *face = c->w->face[c->front->way[axis]];
        OVER_CELL for (int line = 0; line < LINES; line++) {
            const vec value = end_value(face, f, axis, line);
            to[line] = axis == BL_X ? shift_up(value, value) : value;
        }
    }
}

INLINE void tally_collisions(const pass *c, int y, const vec g[NODES], const thickness *t) {
    point *points = c->w->points + y * POINTS;
    vec gain = {0};
    OVER_CELL for (int j = 0; j < NY; j++) {
        vec sum = {0};
        UNROLL for (int p = 0; p < PLANE; p++) {
            const int q = j * PLANE + p;
            const point *at = &points[point_of(q)];
            const vec emission =
                t ? choose(t->thick[q], at->thick_emission, at->emission) : at->emission;
            sum = madd(c->flows->weight[p], msub(at->absorption, g[q], emission), sum);
        }
        gain = madd(splat(c->w->y_cells[y].mass[j]), sum, gain);
    }
    c->w->from_matter += where(c->counted, gain);
    if (!c->front->mean) return;
    OVER_CELL for (int k = 0; k < POINTS; k++) {
        point *at = &points[k];
        vec drift = {0};
        UNROLL for (int m = 0; m < NA; m++) {
            const int q = k / N * PLANE + m * N + k % N;
            const vec offset = t ? choose(t->thick[q], -at->lift, at->mean) : at->mean;
            drift = madd(c->flows->share[m], g[q] - offset, drift);
        }
        at->drift += where(c->counted, drift);
    }
}

/* The rare ways to find g: as it is stored, and for the lanes that need pivoting. */
static __attribute__((noinline)) void find_slowly(const pass *c, double *const columns[WIDTH],
                                                  int y, unsigned lanes, vec g[NODES]) {
    equations e;
    thickness t;
    const bool keeps = c->front->mode == BL_SWEEP_KEEP;
    if (!keeps) assemble(c, false, y, &e, &t);
    for (int lane = 0; lane < WIDTH; lane++) {
        const double *f = columns[lane] + (bl_index)y * NODES;
        if (!(lanes >> lane & 1)) continue;
        if (!keeps) solve_with_pivoting(c, &e, lane, f, g);
        for (int q = 0; q < NODES && keeps; q++) g[q][lane] = f[q];
    }
}

/* The calls that are not inlined work on copies, so that the values can stay in registers. */
INLINE void solve_cell(const pass *c, bool plain, double *const columns[WIDTH], int y) {
    const bl_front *front = c->front;
    thickness t;
    vec g[NODES];
    unsigned unsolved = front->active;
    if (front->mode != BL_SWEEP_KEEP) {
        equations e;
        assemble(c, plain, y, &e, &t);
        unsolved &= ~bits(eliminate(c, &e, g));
    } else {
        t.any = false;
        OVER_CELL for (int q = 0; q < NODES; q++) g[q] = splat(0);
    }
    if (__builtin_expect(unsolved, 0)) {
        vec copy[NODES];
        OVER_CELL for (int q = 0; q < NODES; q++) copy[q] = g[q];
        find_slowly(c, columns, y, unsolved, copy);
        OVER_CELL for (int q = 0; q < NODES; q++) g[q] = copy[q];
    }
    vec f[NODES];
    vec exits[PLANE];
    mask may_limit = c->active;
    OVER_CELL for (int q = 0; q < NODES; q++) f[q] = g[q] = where(c->active, g[q]);
    if (t.any) {
        OVER_CELL for (int q = 0; q < NODES; q++) f[q] += t.base[q];
        may_limit &= ~t.diffusive;
    }
    OVER_CELL for (int p = 0; p < PLANE; p++) exits[p] = HAS_Y ? y_exit(c, plain, f, p) : splat(0);
    if (front->mode == BL_SWEEP_BOUNDED &&
        __builtin_expect(bits(may_limit &= may_need_limiting(c->w, f)), 0)) {
        vec copy[NODES + PLANE];
        OVER_CELL for (int q = 0; q < NODES; q++) copy[q] = f[q];
        OVER_CELL for (int p = 0; p < PLANE; p++) copy[NODES + p] = exits[p];
        limit_cell(c, y, may_limit, copy, copy + NODES);
        OVER_CELL for (int p = 0; p < PLANE; p++) exits[p] = copy[NODES + p];
        OVER_CELL for (int q = 0; q < NODES; q++) {
            g[q] += copy[q] - f[q];
            f[q] = copy[q];
        }
    }
    OVER_CELL for (int p = 0; p < PLANE * HAS_Y; p++) {
        y_face(front, c->upwards, y + c->upwards)[p] = exits[p];
        if (!plain) y_face(front, !c->upwards, y + !c->upwards)[p] = exits[p];
    }
    if (!plain && !c->last) return;
    hand_on(c, y, f);
    store_cells(columns, (bl_index)y * NODES, f);
    if (t.any)
        tally_collisions(c, y, g, &t);
    else if (front->matter)
        tally_collisions(c, y, g, NULL);
}

INLINE void solve_columns(const pass *c, bool plain, double *const columns[WIDTH]) {
    const int cells = y_cells_of(c->front);
    for (int k = 0; k < cells; k++) solve_cell(c, plain, columns, c->upwards ? k : cells - 1 - k);
}

/* For any flows. */
static __attribute__((noinline)) void solve_turning(pass *c, double *const columns[WIDTH]) {
    const bl_front *front = c->front;
    const bool both = HAS_Y && c->flows->goes[0] && c->flows->goes[1];
    for (int left = both; left >= 0; left--) {
        c->last = left == 0;
        if (both) c->upwards = left;
        solve_columns(c, false, columns);
        if (left)
            memcpy(front->y_before, front->y_faces[1],
                   (size_t)(y_cells_of(front) + 1) * PLANE * sizeof(vec));
    }
}

static __attribute__((noinline)) void find_any_flows(bl_front *front, int step, flows *to) {
    find_flows(front, front->work, false, step, to);
}

static void advance(bl_front *front) {
    work_space *w = front->work;
    const bl_index stride_a = (front->way[BL_A] ? 1 : -1) * front->mesh->column_size;
    const bool turns = front->turns[BL_X] || front->turns[BL_A];
    flows flow;
    pass c = {
        front,       w, &flow, .active = mask_of(front->active), .counted = mask_of(front->counted),
        .last = true};
    for (int step = 0; step < front->steps; step++) {
        double *columns[WIDTH];
        UNROLL for (int lane = 0; lane < WIDTH; lane++) {
            columns[lane] = front->active >> lane & 1 ? front->f[lane] + step * stride_a : w->spare;
        }
        for (int k = 0; k < front->n_feeds; k++)
            take_feed(front, w, &front->feeds[k], step * stride_a);
        if (turns || front->mesh->moves)
            find_any_flows(front, step, &flow);
        else
            find_flows(front, w, true, step, &flow);
        c.step = step;
        c.upwards = !HAS_Y || !flow.goes[0];
        if (turns || (HAS_Y && flow.goes[0] && flow.goes[1]))
            solve_turning(&c, columns);
        else
            solve_columns(&c, true, columns);
    }
}

extern const bl_front_kernel BL_FRONT_KERNEL;
const bl_front_kernel BL_FRONT_KERNEL = {WIDTH, prepare, begin_strip, advance, end_strip, trace};
