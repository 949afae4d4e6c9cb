#include "products/sweep.h"

#include "base/memory.h"
#include "products/row.h"

#include <stdlib.h>
#include <string.h>

struct bl_sweep {
    const bl_shape *shape;
    const bl_field *field;
    const bl_piece *piece;
    bl_block cells;                    /* those read, in global indices */
    int n;                             /* nodes along an axis */
    int lane;                          /* the axis along which rows run */
    int order[BL_MAX_AXES];            /* of the loops over rows, innermost first */
    int n_summed, summed[BL_MAX_AXES]; /* the other axes, by what becomes of them */
    int n_kept, kept[BL_MAX_AXES];

    double scale[BL_MAX_SUMS];
    double *weights[BL_MAX_SUMS][BL_MAX_AXES]; /* [cell][part][q] */
    bool averages[BL_MAX_SUMS][BL_MAX_AXES];   /* each part's weights add up to 1 */

    unsigned tied_axes;
    bl_cubature *tied; /* their weights, in place of those above; or NULL */

    int n_lines; /* the nodes along the summed axes */
    bl_index lines[BL_MAX_CELL_NODES / BL_MAX_NODES];
    bl_row row;
    double *stages;          /* [n_kept][the size of one term's accumulator / n] */
    bool pending;            /* the accumulators hold rows... */
    int target[BL_MAX_AXES]; /* ...of this cell along the kept axes */
};

static bl_index term_size(const bl_sweep *sweep) {
    return sweep->row.n_kept * sweep->row.width;
}

/* Rows run along the closest axis on which more than one cell is read. */
static int lane_axis(const bl_shape *shape, const bl_field *field) {
    const bl_cursor cursor = bl_field_cursor(field);
    const bl_block cells = bl_shape_reads(shape, &field->block);
    for (int k = 0; k < field->grid->dims; k++)
        if (cells.count[cursor.order[k]] > 1) return cursor.order[k];
    return cursor.order[0];
}

/* The loops over the summed axes are innermost, so that an accumulator is reduced only once. */
static void arrange_axes(bl_sweep *sweep) {
    const bl_cursor cursor = bl_field_cursor(sweep->field);
    const int dims = sweep->field->grid->dims;
    sweep->lane = lane_axis(sweep->shape, sweep->field);
    int placed = 0;
    for (int pass = 0; pass < 2; pass++)
        for (int k = 0; k < BL_MAX_AXES; k++)
            if ((sweep->shape->role[cursor.order[k]] == BL_SUMMED) == (pass == 0))
                sweep->order[placed++] = cursor.order[k];
    for (int a = 0; a < dims; a++) {
        if (a == sweep->lane) continue;
        if (sweep->shape->role[a] == BL_SUMMED)
            sweep->summed[sweep->n_summed++] = a;
        else
            sweep->kept[sweep->n_kept++] = a;
    }
    sweep->kept[sweep->n_kept] = sweep->lane;
}

static const bl_index *cell_offsets(const bl_sweep *sweep, int axis) {
    const bl_field *field = sweep->field;
    return field->cell_offset[axis] + (sweep->cells.first[axis] - field->block.first[axis]);
}

bl_status bl_sweep_new(const bl_shape *shape, const bl_field *field, int terms,
                       const bl_piece *piece, bl_sweep **sweep, bl_error *error) {
    BL_TRY(BL_NEW(*sweep, 1, error));
    bl_sweep *s = *sweep;
    s->shape = shape;
    s->field = field;
    s->piece = piece;
    s->cells = bl_shape_reads(shape, &field->block);
    s->n = field->grid->basis.n;
    arrange_axes(s);
    s->row.terms = terms;
    s->n_lines = bl_node_offsets(field, s->n_summed, s->summed, s->lines);
    s->row.n_kept = bl_node_offsets(field, s->n_kept + 1, s->kept, s->row.kept);
    BL_TRY(bl_row_allocate(&s->row, s->cells.count[s->lane], cell_offsets(s, s->lane), error));
    for (int t = 0; t < terms; t++)
        for (int a = 0; a < field->grid->dims; a++)
            BL_TRY(BL_NEW(s->weights[t][a], (bl_index)s->cells.count[a] * shape->parts[a] * s->n,
                          error));
    return BL_NEW(s->stages, s->n_kept * term_size(s) / s->n, error);
}

void bl_sweep_release(bl_sweep *sweep) {
    if (!sweep) return;
    for (int t = 0; t < BL_MAX_SUMS; t++)
        for (int a = 0; a < BL_MAX_AXES; a++) free(sweep->weights[t][a]);
    bl_row_clear(&sweep->row);
    free(sweep->stages);
    free(sweep);
}

bool bl_sweep_can_tie(const bl_shape *shape, const bl_field *field, unsigned axes) {
    const unsigned summed = bl_shape_axes(shape, BL_SUMMED) & ~(1U << lane_axis(shape, field));
    return (axes & ~summed) == 0;
}

void bl_sweep_tie(bl_sweep *sweep, unsigned axes, bl_cubature *weight) {
    sweep->tied_axes = axes;
    sweep->tied = weight;
}

bl_status bl_sweep_set_term(bl_sweep *sweep, int term, double scale,
                            const bl_multiplier g[BL_MAX_AXES], bl_error *error) {
    sweep->scale[term] = scale;
    for (int a = 0; a < sweep->field->grid->dims; a++) {
        sweep->averages[term][a] =
            sweep->shape->role[a] != BL_SUMMED && !g[a].factor && !g[a].formula;
        BL_TRY(
            bl_axis_weights(sweep->shape, &sweep->cells, a, &g[a], sweep->weights[term][a], error));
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

/* Adds one line of the product from nodal[q][cell] along the lane axis. */
static void finish_line(const bl_sweep *sweep, int term, const double *nodal, double *line) {
    const int lane = sweep->lane;
    const int parts = sweep->shape->parts[lane];
    const bool average = sweep->averages[term][lane];
    const double *w = sweep->weights[term][lane];
    for (int i = 0; i < sweep->cells.count[lane]; i++)
        for (int part = 0; part < parts; part++, w += sweep->n, line += sweep->piece->stride[lane])
            *line += contract(sweep->n, average, w, nodal + i, sweep->row.width);
}

/* Contracts kept axis number `level`, the slowest in nodal[size], for each of its sub-cells. */
// NOLINTNEXTLINE(misc-no-recursion): once for each axis
static void reduce(const bl_sweep *sweep, int term, int level, const double *nodal, bl_index size,
                   double *into) {
    if (level == sweep->n_kept) {
        finish_line(sweep, term, nodal, into);
        return;
    }
    const int a = sweep->kept[level];
    const int n = sweep->n;
    const bl_index rest = size / n;
    const bool average = sweep->averages[term][a];
    double *stage = sweep->stages + level * term_size(sweep) / n;
    for (int part = 0; part < sweep->shape->parts[a]; part++) {
        const bl_index index = (bl_index)sweep->target[a] * sweep->shape->parts[a] + part;
        const double *w = sweep->weights[term][a] + index * n;
        for (bl_index i = 0; i < rest; i++) stage[i] = contract(n, average, w, nodal + i, rest);
        reduce(sweep, term, level + 1, stage, rest, into + index * sweep->piece->stride[a]);
    }
}

static void flush(bl_sweep *sweep) {
    const bl_index size = term_size(sweep);
    bl_row_add_queued(&sweep->row);
    for (int t = 0; t < sweep->row.terms; t++)
        reduce(sweep, t, 0, sweep->row.sums + t * size, size, bl_piece_sum(sweep->piece, t));
    memset(sweep->row.sums, 0, (size_t)(sweep->row.terms * size) * sizeof(double));
    sweep->pending = false;
}

/* Each term's weight for one line of a row: that of `node` along the summed axes. */
static void weigh_line(const bl_sweep *sweep, const int cell[BL_MAX_AXES], const int node[],
                       const double *tied, double weights[BL_MAX_SUMS]) {
    memcpy(weights, sweep->scale, sizeof sweep->scale);
    int tied_node = 0;
    for (int k = 0; k < sweep->n_summed; k++) {
        const int a = sweep->summed[k];
        const bl_index entry = (bl_index)cell[a] * sweep->n + node[k];
        if (sweep->tied_axes >> a & 1U)
            tied_node = tied_node * sweep->n + node[k];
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
        if (++row->queued == BL_ROW_GROUP) bl_row_add_queued(row);
        for (int k = sweep->n_summed - 1; k >= 0 && ++node[k] == sweep->n; k--) node[k] = 0;
    }
}

static const double *row_start(const bl_sweep *sweep, const int cell[BL_MAX_AXES]) {
    bl_index offset = 0;
    for (int a = 0; a < sweep->field->grid->dims; a++)
        if (a != sweep->lane) offset += cell_offsets(sweep, a)[cell[a]];
    return sweep->field->values + offset;
}

/* One pass for sweeps of the same cells, in the order that suits the first. */
static void share_pass(int count, bl_sweep *const sweeps[], bl_census_taker *census) {
    const bl_sweep *first = sweeps[0];
    const bool whole = memcmp(&first->cells, &first->field->block, sizeof(bl_block)) == 0;
    for (int k = 0; k < count; k++) {
        const bl_piece *piece = sweeps[k]->piece;
        memset(piece->values, 0, (size_t)(sweeps[k]->row.terms * piece->cells) * sizeof(double));
    }
    bl_block rows = first->cells;
    rows.count[first->lane] = 1;
    /* The row to fetch is a whole queue ahead, and wraps round at the end. */
    int ahead[BL_MAX_AXES] = {0};
    for (int lines = 0; lines < BL_ROW_GROUP; lines += first->n_lines)
        bl_next_index(ahead, rows.count, first->order);
    int cell[BL_MAX_AXES] = {0};
    do {
        const double *values = row_start(first, cell);
        const double *next = row_start(first, ahead);
        for (int k = 0; k < count; k++) add_row(sweeps[k], cell, values, next);
        if (census && whole) bl_census_add_row(census, cell, next - values);
        bl_next_index(ahead, rows.count, first->order);
    } while (bl_next_index(cell, rows.count, first->order));
    for (int k = 0; k < count; k++) flush(sweeps[k]);
}

/* Sweeps of the same cells come together, led by the one with most terms. */
static int by_cells_then_terms(const void *left, const void *right) {
    const bl_sweep *a = *(bl_sweep *const *)left;
    const bl_sweep *b = *(bl_sweep *const *)right;
    const int order = memcmp(&a->cells, &b->cells, sizeof a->cells);
    if (order) return order;
    if (a->row.terms != b->row.terms) return b->row.terms - a->row.terms;
    return (int)(a->shape->spec - b->shape->spec);
}

void bl_sweep_run(int count, bl_sweep *sweeps[], bl_census_taker *census) {
    qsort(sweeps, (size_t)count, sizeof(bl_sweep *), by_cells_then_terms);
    for (int first = 0, end = 0; first < count; first = end) {
        while (end < count && !memcmp(&sweeps[end]->cells, &sweeps[first]->cells, sizeof(bl_block)))
            end++;
        share_pass(end - first, sweeps + first, census);
    }
}
