#include "products/sweep.h"

#include "base/memory.h"
#include "products/fold.h"
#include "products/row_plan.h"

#include <assert.h>
#include <stdlib.h>
#include <string.h>

struct bl_sweep {
    const bl_shape *shape;
    const bl_field *field;
    const bl_piece *piece;
    bl_block cells;     /* those read, in global indices */
    int n[BL_MAX_AXES]; /* nodes along each axis */
    bl_row_plan plan;
    int order[BL_MAX_AXES];            /* of the loops over rows, innermost first */
    int n_summed, summed[BL_MAX_AXES]; /* the axes across rows, by what becomes of them */
    int n_kept, kept[BL_MAX_AXES];
    int position; /* in the caller's list, so that sorting it is repeatable */

    int sum[BL_MAX_TERMS];
    double scale[BL_MAX_TERMS];
    double *weights[BL_MAX_TERMS][BL_MAX_AXES]; /* [cell][part][q] */
    bool averages[BL_MAX_TERMS][BL_MAX_AXES];   /* each part's weights add up to 1 */

    unsigned tied_axes;
    bl_cubature *tied; /* their weights, in place of those above; or NULL */
    bl_fold *fold;     /* or NULL */

    int n_lines; /* the nodes along the summed axes */
    bl_index lines[BL_MAX_CELL_NODES];
    bl_index *row_offset; /* of a row's cells */
    bl_row row;
    double *stages;          /* [n_kept][the size of one term's accumulator] */
    bool pending;            /* the accumulators hold rows... */
    int target[BL_MAX_AXES]; /* ...of this cell along the kept axes */
};

static bl_index term_size(const bl_sweep *sweep) {
    return sweep->row.n_kept * sweep->row.width;
}

static bool is_joined(const bl_sweep *sweep, int axis) {
    return axis == sweep->plan.joined_axis && axis != sweep->plan.lane;
}

/* The loops over the summed axes are innermost, so that an accumulator is reduced only once. */
static void arrange_axes(bl_sweep *sweep) {
    const bl_cursor cursor = bl_field_cursor(sweep->field);
    int placed = 0;
    for (int pass = 0; pass < 2; pass++)
        for (int k = 0; k < BL_MAX_AXES; k++)
            if ((sweep->shape->role[cursor.order[k]] == BL_SUMMED) == (pass == 0))
                sweep->order[placed++] = cursor.order[k];
    for (int a = 0; a < sweep->field->grid->dims; a++) {
        sweep->n[a] = bl_shape_nodes(sweep->shape, a);
        if (a == sweep->plan.lane || sweep->plan.folded >> a & 1U) continue;
        if (sweep->shape->role[a] == BL_SUMMED)
            sweep->summed[sweep->n_summed++] = a;
        else
            sweep->kept[sweep->n_kept++] = a;
    }
    sweep->kept[sweep->n_kept] = sweep->plan.lane;
}

static const bl_index *cell_offsets(const bl_sweep *sweep, int axis) {
    const bl_field *field = sweep->field;
    return field->cell_offset[axis] + (sweep->cells.first[axis] - field->block.first[axis]);
}

static bl_status allocate_row(bl_sweep *sweep, bl_error *error) {
    const bl_row_plan *plan = &sweep->plan;
    const int length = sweep->cells.count[plan->lane];
    const int cells = length * plan->joined_cells;
    const bl_index *along = cell_offsets(sweep, plan->lane);
    const bl_index *across = cell_offsets(sweep, plan->joined_axis);
    BL_TRY(BL_NEW(sweep->row_offset, cells, error));
    for (int i = 0; i < cells; i++)
        sweep->row_offset[i] = along[i % length] + (across[i / length] - across[0]);
    return bl_row_allocate(&sweep->row, cells, sweep->row_offset, error);
}

static bl_status new_sweep(const bl_shape *shape, const bl_field *field, bl_row_plan plan,
                           int terms, const bl_piece *piece, bl_sweep **sweep, bl_error *error) {
    assert(terms <= BL_MAX_TERMS && piece->cells > 0);
    BL_TRY(BL_NEW(*sweep, 1, error));
    bl_sweep *s = *sweep;
    s->shape = shape;
    s->field = field;
    s->piece = piece;
    s->cells = bl_shape_reads(shape, &field->block);
    s->plan = plan;
    arrange_axes(s);
    s->row.terms = terms;
    s->n_lines = bl_node_offsets(shape, field, s->n_summed, s->summed, s->lines);
    s->row.n_kept = bl_node_offsets(shape, field, s->n_kept + 1, s->kept, s->row.kept);
    BL_TRY(allocate_row(s, error));
    if (plan.folded) BL_TRY(bl_fold_new(field, &s->cells, plan.folded, terms, &s->fold, error));
    for (int t = 0; t < terms; t++)
        for (int a = 0; a < field->grid->dims; a++)
            BL_TRY(BL_NEW(s->weights[t][a], (bl_index)s->cells.count[a] * shape->parts[a] * s->n[a],
                          error));
    return BL_NEW(s->stages, s->n_kept * term_size(s), error);
}

bl_status bl_sweep_new(const bl_shape *shape, const bl_field *field, int terms,
                       const bl_piece *piece, bl_sweep **sweep, bl_error *error) {
    return new_sweep(shape, field, bl_fastest_rows(shape, field), terms, piece, sweep, error);
}

void bl_sweep_release(bl_sweep *sweep) {
    if (!sweep) return;
    for (int t = 0; t < BL_MAX_TERMS; t++)
        for (int a = 0; a < BL_MAX_AXES; a++) free(sweep->weights[t][a]);
    bl_fold_release(sweep->fold);
    bl_row_clear(&sweep->row);
    free(sweep->row_offset);
    free(sweep->stages);
    free(sweep);
}

bool bl_sweep_can_tie(const bl_shape *shape, const bl_field *field, unsigned axes) {
    const unsigned lane = 1U << bl_plain_rows(shape, field).lane;
    return (axes & ~(bl_shape_axes(shape, BL_SUMMED) & ~lane)) == 0;
}

bl_status bl_sweep_new_tied(const bl_shape *shape, const bl_field *field, unsigned axes,
                            bl_cubature *weight, const bl_piece *piece, bl_sweep **sweep,
                            bl_error *error) {
    BL_TRY(new_sweep(shape, field, bl_plain_rows(shape, field), 1, piece, sweep, error));
    (*sweep)->tied_axes = axes;
    (*sweep)->tied = weight;
    return bl_sweep_set_terms(*sweep, 1, &(bl_term){.scale = 1}, error);
}

bl_status bl_sweep_set_terms(bl_sweep *sweep, int count, const bl_term terms[], bl_error *error) {
    assert(count == sweep->row.terms);
    for (int t = 0; t < count; t++) {
        sweep->sum[t] = terms[t].sum;
        sweep->scale[t] = terms[t].scale;
        for (int a = 0; a < sweep->field->grid->dims; a++) {
            const bl_multiplier *g = &terms[t].g[a];
            const bl_role role = sweep->shape->role[a];
            sweep->averages[t][a] =
                role != BL_SUMMED && role != BL_NODAL && bl_multiplier_is_one(g);
            BL_TRY(bl_axis_weights(sweep->shape, &sweep->cells, a, g, sweep->weights[t][a], error));
        }
        if (sweep->fold) bl_fold_weigh(sweep->fold, t, sweep->weights[t]);
    }
    return BL_OK;
}

/* The sum over q of w[q] v[q * stride]. An average is taken as v[0] plus weighted differences,
 * which returns a constant exactly and, for positive weights, cannot leave the range of v. */
static inline double contract(int n, bool average, const double *w, const double *v,
                              bl_index stride) {
    const double base = average ? v[0] : 0;
    double sum = average ? 0 : w[0] * v[0];
    for (int q = 1; q < n; q++) sum += w[q] * (v[q * stride] - base);
    return base + sum;
}

/* With a literal n, the loop is vectorised. */
static inline void contract_each(int n, bool average, const double *w, const double *nodal,
                                 bl_index count, double *restrict into) {
    for (bl_index i = 0; i < count; i++) into[i] = contract(n, average, w, nodal + i, count);
}

/* Adds the product's lines along the lane axis from nodal[q][cell of the row]. */
static void finish_lines(const bl_sweep *sweep, int term, const double *nodal, double *into) {
    const int lane = sweep->plan.lane;
    const int across = sweep->plan.joined_axis;
    const int n = sweep->n[lane];
    const int parts = sweep->shape->parts[lane];
    const bool average = sweep->averages[term][lane];
    const bool scaled = is_joined(sweep, across) && !sweep->averages[term][across];
    const bl_index *stride = sweep->piece->stride;
    for (int j = 0; j < sweep->plan.joined_cells; j++) {
        const double scale = scaled ? sweep->weights[term][across][sweep->target[across] + j] : 1;
        const double *w = sweep->weights[term][lane];
        double *line = into + j * stride[across];
        for (int i = 0; i < sweep->cells.count[lane]; i++, nodal++)
            for (int part = 0; part < parts; part++, w += n, line += stride[lane])
                *line += scale * contract(n, average, w, nodal, sweep->row.width);
    }
}

/* Contracts kept axis number `level`, the slowest in nodal[size], for each of its sub-cells. */
// NOLINTNEXTLINE(misc-no-recursion): once for each axis
static void reduce(const bl_sweep *sweep, int term, int level, const double *nodal, bl_index size,
                   double *into) {
    if (level == sweep->n_kept) {
        finish_lines(sweep, term, nodal, into);
        return;
    }
    const int a = sweep->kept[level];
    const int n = sweep->n[a];
    const bl_index rest = n > 1 ? size / n : size;
    const bool average = sweep->averages[term][a];
    const bool unchanged = n == 1 && (average || is_joined(sweep, a));
    double *stage = sweep->stages + level * term_size(sweep);
    for (int part = 0; part < sweep->shape->parts[a]; part++) {
        const bl_index index = (bl_index)sweep->target[a] * sweep->shape->parts[a] + part;
        const double *w = sweep->weights[term][a] + index * n;
        if (n == 2)
            contract_each(2, average, w, nodal, rest, stage);
        else if (n == 3)
            contract_each(3, average, w, nodal, rest, stage);
        else if (!unchanged)
            contract_each(n, average, w, nodal, rest, stage);
        reduce(sweep, term, level + 1, unchanged ? nodal : stage, rest,
               into + index * sweep->piece->stride[a]);
    }
}

static void flush(bl_sweep *sweep) {
    const bl_index size = term_size(sweep);
    bl_row_add_queued(&sweep->row);
    for (int t = 0; t < sweep->row.terms; t++)
        reduce(sweep, t, 0, sweep->row.sums + t * size, size,
               bl_piece_sum(sweep->piece, sweep->sum[t]));
    memset(sweep->row.sums, 0, (size_t)(sweep->row.terms * size) * sizeof(double));
    sweep->pending = false;
}

/* Each term's weight for one line of a row: that of `node` along the summed axes. */
static void weigh_line(const bl_sweep *sweep, const int cell[BL_MAX_AXES], const int node[],
                       const double *tied, double weights[BL_MAX_TERMS]) {
    memcpy(weights, sweep->scale, sizeof sweep->scale);
    int tied_node = 0;
    for (int k = 0; k < sweep->n_summed; k++) {
        const int a = sweep->summed[k];
        const bl_index entry = (bl_index)cell[a] * sweep->n[a] + node[k];
        if (sweep->tied_axes >> a & 1U)
            tied_node = tied_node * sweep->n[a] + node[k];
        else
            for (int t = 0; t < sweep->row.terms; t++) weights[t] *= sweep->weights[t][a][entry];
    }
    if (tied) weights[0] *= tied[tied_node];
}

static void add_row(bl_sweep *sweep, const int cell[BL_MAX_AXES], const double *values,
                    const double *next) {
    for (int k = 0; k < sweep->n_kept && sweep->pending; k++)
        if (cell[sweep->kept[k]] != sweep->target[sweep->kept[k]]) flush(sweep);
    if (!sweep->pending) memcpy(sweep->target, cell, sizeof sweep->target);
    sweep->pending = true;
    bl_row *row = &sweep->row;
    const double *tied = sweep->tied ? bl_cubature_at(sweep->tied, cell) : NULL;
    int node[BL_MAX_AXES] = {0};
    for (int line = 0; line < sweep->n_lines; line++) {
        weigh_line(sweep, cell, node, tied, row->weights[row->queued]);
        row->values[row->queued] = values + sweep->lines[line];
        row->next[row->queued] = next + sweep->lines[line];
        if (sweep->fold)
            bl_fold_add_line(sweep->fold, row, row->values[0], row->weights[0]);
        else if (++row->queued == BL_ROW_GROUP)
            bl_row_add_queued(row);
        for (int k = sweep->n_summed - 1; k >= 0 && ++node[k] == sweep->n[sweep->summed[k]]; k--)
            node[k] = 0;
    }
}

/* Finds the first cell of the row with this index, and returns where the row starts. */
static const double *find_row(const bl_sweep *sweep, const int index[BL_MAX_AXES],
                              int cell[BL_MAX_AXES]) {
    const unsigned in_row = sweep->plan.folded | 1U << sweep->plan.lane;
    memcpy(cell, index, BL_MAX_AXES * sizeof *cell);
    cell[sweep->plan.joined_axis] *= sweep->plan.joined_cells;
    bl_index offset = 0;
    for (int a = 0; a < sweep->field->grid->dims; a++)
        if (!(in_row >> a & 1U)) offset += cell_offsets(sweep, a)[cell[a]];
    return sweep->field->values + offset;
}

static bool can_take_census(const bl_sweep *sweep, const bl_census_taker *census) {
    return census && !census->has_rows && census->field == sweep->field && !sweep->fold &&
           memcmp(&sweep->cells, &sweep->field->block, sizeof(bl_block)) == 0;
}

/* One pass for sweeps of the same rows, in the order that suits the first. */
static void share_pass(int count, bl_sweep *const sweeps[], bl_census_taker *census) {
    const bl_sweep *first = sweeps[0];
    const bl_row_plan *plan = &first->plan;
    const int census_rows = can_take_census(first, census) ? plan->joined_cells : 0;
    for (int k = 0; k < count; k++)
        for (int t = 0; t < sweeps[k]->row.terms; t++)
            memset(bl_piece_sum(sweeps[k]->piece, sweeps[k]->sum[t]), 0,
                   (size_t)sweeps[k]->piece->cells * sizeof(double));
    bl_block rows = first->cells;
    rows.count[plan->joined_axis] /= plan->joined_cells;
    for (int a = 0; a < BL_MAX_AXES; a++)
        if (a == plan->lane || plan->folded >> a & 1U) rows.count[a] = 1;
    /* The row to fetch is a whole queue ahead, and wraps round at the end. */
    int ahead[BL_MAX_AXES] = {0};
    for (int lines = 0; lines < BL_ROW_GROUP; lines += first->n_lines)
        bl_next_index(ahead, rows.count, first->order);
    int index[BL_MAX_AXES] = {0};
    do {
        int cell[BL_MAX_AXES];
        const double *next = find_row(first, ahead, cell);
        const double *values = find_row(first, index, cell);
        for (int k = 0; k < count; k++) add_row(sweeps[k], cell, values, next);
        for (int j = 0; j < census_rows; j++, cell[plan->joined_axis]++)
            bl_census_add_row(census, cell, next - values);
        bl_next_index(ahead, rows.count, first->order);
    } while (bl_next_index(index, rows.count, first->order));
    for (int k = 0; k < count; k++) flush(sweeps[k]);
}

static int compare_rows(const bl_sweep *a, const bl_sweep *b) {
    const int order = memcmp(&a->cells, &b->cells, sizeof a->cells);
    return order ? order : memcmp(&a->plan, &b->plan, sizeof a->plan);
}

/* Sweeps of the same rows come together, led by the one with most terms. */
static int by_rows_then_terms(const void *left, const void *right) {
    const bl_sweep *a = *(bl_sweep *const *)left;
    const bl_sweep *b = *(bl_sweep *const *)right;
    const int order = compare_rows(a, b);
    if (order) return order;
    return a->row.terms != b->row.terms ? b->row.terms - a->row.terms : a->position - b->position;
}

void bl_sweep_run(int count, bl_sweep *sweeps[], bl_census_taker *census) {
    for (int k = 0; k < count; k++) sweeps[k]->position = k;
    qsort((void *)sweeps, (size_t)count, sizeof(bl_sweep *), by_rows_then_terms);
    for (int first = 0, end = 0; first < count; first = end) {
        while (end < count && sweeps[end]->field == sweeps[first]->field &&
               compare_rows(sweeps[end], sweeps[first]) == 0)
            end++;
        share_pass(end - first, sweeps + first, census);
    }
}
