#include "products/summation.h"

#include "base/memory.h"
#include "products/fold.h"
#include "products/row_plan.h"

#include <assert.h>
#include <stdlib.h>
#include <string.h>

struct bl_summation {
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

static bl_index term_size(const bl_summation *summation) {
    return summation->row.n_kept * summation->row.width;
}

static bool is_joined(const bl_summation *summation, int axis) {
    return axis == summation->plan.joined_axis && axis != summation->plan.lane;
}

/* The loops over the summed axes are innermost, so that an accumulator is reduced only once. */
static void arrange_axes(bl_summation *summation) {
    const bl_cursor cursor = bl_field_cursor(summation->field);
    int placed = 0;
    for (int pass = 0; pass < 2; pass++)
        for (int k = 0; k < BL_MAX_AXES; k++)
            if ((summation->shape->role[cursor.order[k]] == BL_SUMMED) == (pass == 0))
                summation->order[placed++] = cursor.order[k];
    for (int a = 0; a < summation->field->grid->dims; a++) {
        summation->n[a] = bl_shape_nodes(summation->shape, a);
        if (a == summation->plan.lane || summation->plan.folded >> a & 1U) continue;
        if (summation->shape->role[a] == BL_SUMMED)
            summation->summed[summation->n_summed++] = a;
        else
            summation->kept[summation->n_kept++] = a;
    }
    summation->kept[summation->n_kept] = summation->plan.lane;
}

static const bl_index *cell_offsets(const bl_summation *summation, int axis) {
    const bl_field *field = summation->field;
    return field->cell_offset[axis] + (summation->cells.first[axis] - field->block.first[axis]);
}

static bl_status allocate_row(bl_summation *summation, bl_error *error) {
    const bl_row_plan *plan = &summation->plan;
    const int length = summation->cells.count[plan->lane];
    const int cells = length * plan->joined_cells;
    const bl_index *along = cell_offsets(summation, plan->lane);
    const bl_index *across = cell_offsets(summation, plan->joined_axis);
    BL_TRY(BL_NEW(summation->row_offset, cells, error));
    for (int i = 0; i < cells; i++)
        summation->row_offset[i] = along[i % length] + (across[i / length] - across[0]);
    return bl_row_allocate(&summation->row, cells, summation->row_offset, error);
}

static bl_status new_summation(const bl_shape *shape, const bl_field *field, bl_row_plan plan,
                               int terms, const bl_piece *piece, bl_summation **summation,
                               bl_error *error) {
    assert(terms <= BL_MAX_TERMS && piece->cells > 0);
    BL_TRY(BL_NEW(*summation, 1, error));
    bl_summation *s = *summation;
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

bl_status bl_summation_new(const bl_shape *shape, const bl_field *field, int terms,
                           const bl_piece *piece, bl_summation **summation, bl_error *error) {
    return new_summation(shape, field, bl_fastest_rows(shape, field), terms, piece, summation,
                         error);
}

void bl_summation_release(bl_summation *summation) {
    if (!summation) return;
    for (int t = 0; t < BL_MAX_TERMS; t++)
        for (int a = 0; a < BL_MAX_AXES; a++) free(summation->weights[t][a]);
    bl_fold_release(summation->fold);
    bl_row_clear(&summation->row);
    free(summation->row_offset);
    free(summation->stages);
    free(summation);
}

bool bl_summation_can_tie(const bl_shape *shape, const bl_field *field, unsigned axes) {
    const unsigned lane = 1U << bl_plain_rows(shape, field).lane;
    return (axes & ~(bl_shape_axes(shape, BL_SUMMED) & ~lane)) == 0;
}

bl_status bl_summation_new_tied(const bl_shape *shape, const bl_field *field, unsigned axes,
                                bl_cubature *weight, const bl_piece *piece,
                                bl_summation **summation, bl_error *error) {
    BL_TRY(new_summation(shape, field, bl_plain_rows(shape, field), 1, piece, summation, error));
    (*summation)->tied_axes = axes;
    (*summation)->tied = weight;
    return bl_summation_set_terms(*summation, 1, &(bl_term){.scale = 1}, error);
}

bl_status bl_summation_set_terms(bl_summation *summation, int count, const bl_term terms[],
                                 bl_error *error) {
    assert(count == summation->row.terms);
    for (int t = 0; t < count; t++) {
        summation->sum[t] = terms[t].sum;
        summation->scale[t] = terms[t].scale;
        for (int a = 0; a < summation->field->grid->dims; a++) {
            const bl_multiplier *g = &terms[t].g[a];
            const bl_role role = summation->shape->role[a];
            summation->averages[t][a] =
                role != BL_SUMMED && role != BL_NODAL && bl_multiplier_is_one(g);
            BL_TRY(bl_axis_weights(summation->shape, &summation->cells, a, g,
                                   summation->weights[t][a], error));
        }
        if (summation->fold) bl_fold_weigh(summation->fold, t, summation->weights[t]);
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
static void finish_lines(const bl_summation *summation, int term, const double *nodal,
                         double *into) {
    const int lane = summation->plan.lane;
    const int across = summation->plan.joined_axis;
    const int n = summation->n[lane];
    const int parts = summation->shape->parts[lane];
    const bool average = summation->averages[term][lane];
    const bool scaled = is_joined(summation, across) && !summation->averages[term][across];
    const bl_index *stride = summation->piece->stride;
    for (int j = 0; j < summation->plan.joined_cells; j++) {
        const double scale =
            scaled ? summation->weights[term][across][summation->target[across] + j] : 1;
        const double *w = summation->weights[term][lane];
        double *line = into + j * stride[across];
        for (int i = 0; i < summation->cells.count[lane]; i++, nodal++)
            for (int part = 0; part < parts; part++, w += n, line += stride[lane])
                *line += scale * contract(n, average, w, nodal, summation->row.width);
    }
}

/* Contracts kept axis number `level`, the slowest in nodal[size], for each of its sub-cells. */
// NOLINTNEXTLINE(misc-no-recursion): once for each axis
static void reduce(const bl_summation *summation, int term, int level, const double *nodal,
                   bl_index size, double *into) {
    if (level == summation->n_kept) {
        finish_lines(summation, term, nodal, into);
        return;
    }
    const int a = summation->kept[level];
    const int n = summation->n[a];
    const bl_index rest = n > 1 ? size / n : size;
    const bool average = summation->averages[term][a];
    const bool unchanged = n == 1 && (average || is_joined(summation, a));
    double *stage = summation->stages + level * term_size(summation);
    for (int part = 0; part < summation->shape->parts[a]; part++) {
        const bl_index index = (bl_index)summation->target[a] * summation->shape->parts[a] + part;
        const double *w = summation->weights[term][a] + index * n;
        if (n == 2)
            contract_each(2, average, w, nodal, rest, stage);
        else if (n == 3)
            contract_each(3, average, w, nodal, rest, stage);
        else if (!unchanged)
            contract_each(n, average, w, nodal, rest, stage);
        reduce(summation, term, level + 1, unchanged ? nodal : stage, rest,
               into + index * summation->piece->stride[a]);
    }
}

static void flush(bl_summation *summation) {
    const bl_index size = term_size(summation);
    bl_row_add_queued(&summation->row);
    for (int t = 0; t < summation->row.terms; t++)
        reduce(summation, t, 0, summation->row.sums + t * size, size,
               bl_piece_sum(summation->piece, summation->sum[t]));
    memset(summation->row.sums, 0, (size_t)(summation->row.terms * size) * sizeof(double));
    summation->pending = false;
}

/* Each term's weight for one line of a row: that of `node` along the summed axes. */
static void weigh_line(const bl_summation *summation, const int cell[BL_MAX_AXES], const int node[],
                       const double *tied, double weights[BL_MAX_TERMS]) {
    memcpy(weights, summation->scale, sizeof summation->scale);
    int tied_node = 0;
    for (int k = 0; k < summation->n_summed; k++) {
        const int a = summation->summed[k];
        const bl_index entry = (bl_index)cell[a] * summation->n[a] + node[k];
        if (summation->tied_axes >> a & 1U)
            tied_node = tied_node * summation->n[a] + node[k];
        else
            for (int t = 0; t < summation->row.terms; t++)
                weights[t] *= summation->weights[t][a][entry];
    }
    if (tied) weights[0] *= tied[tied_node];
}

static void add_row(bl_summation *summation, const int cell[BL_MAX_AXES], const double *values,
                    const double *next) {
    for (int k = 0; k < summation->n_kept && summation->pending; k++)
        if (cell[summation->kept[k]] != summation->target[summation->kept[k]]) flush(summation);
    if (!summation->pending) memcpy(summation->target, cell, sizeof summation->target);
    summation->pending = true;
    bl_row *row = &summation->row;
    const double *tied = summation->tied ? bl_cubature_at(summation->tied, cell) : NULL;
    int node[BL_MAX_AXES] = {0};
    for (int line = 0; line < summation->n_lines; line++) {
        weigh_line(summation, cell, node, tied, row->weights[row->queued]);
        row->values[row->queued] = values + summation->lines[line];
        row->next[row->queued] = next + summation->lines[line];
        if (summation->fold)
            bl_fold_add_line(summation->fold, row, row->values[0], row->weights[0]);
        else if (++row->queued == BL_ROW_GROUP)
            bl_row_add_queued(row);
        for (int k = summation->n_summed - 1;
             k >= 0 && ++node[k] == summation->n[summation->summed[k]]; k--)
            node[k] = 0;
    }
}

/* Finds the first cell of the row with this index, and returns where the row starts. */
static const double *find_row(const bl_summation *summation, const int index[BL_MAX_AXES],
                              int cell[BL_MAX_AXES]) {
    const unsigned in_row = summation->plan.folded | 1U << summation->plan.lane;
    memcpy(cell, index, BL_MAX_AXES * sizeof *cell);
    cell[summation->plan.joined_axis] *= summation->plan.joined_cells;
    bl_index offset = 0;
    for (int a = 0; a < summation->field->grid->dims; a++)
        if (!(in_row >> a & 1U)) offset += cell_offsets(summation, a)[cell[a]];
    return summation->field->values + offset;
}

static bool can_take_census(const bl_summation *summation, const bl_census_taker *census) {
    return census && !census->has_rows && census->field == summation->field && !summation->fold &&
           memcmp(&summation->cells, &summation->field->block, sizeof(bl_block)) == 0;
}

/* One pass for summations of the same rows, in the order that suits the first. */
static void share_pass(int count, bl_summation *const summations[], bl_census_taker *census) {
    const bl_summation *first = summations[0];
    const bl_row_plan *plan = &first->plan;
    const int census_rows = can_take_census(first, census) ? plan->joined_cells : 0;
    for (int k = 0; k < count; k++)
        for (int t = 0; t < summations[k]->row.terms; t++)
            memset(bl_piece_sum(summations[k]->piece, summations[k]->sum[t]), 0,
                   (size_t)summations[k]->piece->cells * sizeof(double));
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
        for (int k = 0; k < count; k++) add_row(summations[k], cell, values, next);
        for (int j = 0; j < census_rows; j++, cell[plan->joined_axis]++)
            bl_census_add_row(census, cell, next - values);
        bl_next_index(ahead, rows.count, first->order);
    } while (bl_next_index(index, rows.count, first->order));
    for (int k = 0; k < count; k++) flush(summations[k]);
}

static int compare_rows(const bl_summation *a, const bl_summation *b) {
    const int order = memcmp(&a->cells, &b->cells, sizeof a->cells);
    return order ? order : memcmp(&a->plan, &b->plan, sizeof a->plan);
}

/* Summations of the same rows come together, led by the one with most terms. */
static int by_rows_then_terms(const void *left, const void *right) {
    const bl_summation *a = *(bl_summation *const *)left;
    const bl_summation *b = *(bl_summation *const *)right;
    const int order = compare_rows(a, b);
    if (order) return order;
    return a->row.terms != b->row.terms ? b->row.terms - a->row.terms : a->position - b->position;
}

void bl_summation_run(int count, bl_summation *summations[], bl_census_taker *census) {
    for (int k = 0; k < count; k++) summations[k]->position = k;
    qsort((void *)summations, (size_t)count, sizeof(bl_summation *), by_rows_then_terms);
    for (int first = 0, end = 0; first < count; first = end) {
        while (end < count && summations[end]->field == summations[first]->field &&
               compare_rows(summations[end], summations[first]) == 0)
            end++;
        share_pass(end - first, summations + first, census);
    }
}
