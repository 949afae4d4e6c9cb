/* An operation is carried out only when its values are asked for and are out of date. So a branch
 * that no point of the tile takes costs nothing, and neither does what lies under a kept value. */
#include "base/memory.h"
#include "deck/program.h"

#include <assert.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

/* A tile has at most so many points, and fewer if its arrays would take more than so many bytes. */
static const double TILE_POINTS = 4096, WORK_BYTES = 2e6;

struct bl_evaluator {
    bl_arena own; /* unless it lives in a caller's */
    bl_lattice lattice;
    int order[BL_MAX_AXES]; /* in which the tile moves along the lattice's axes */
    bl_program program;
    bl_operation **stack;
    bl_tile tile;
    double input[BL_INPUTS];
    unsigned changed; /* inputs, since the extents were brought up to date */
};

static bool is_along(const bl_evaluator *e, unsigned uses, int d) {
    return uses >> e->lattice.along[d].axis & 1U;
}

static int tiles_along(const bl_evaluator *e, int d) {
    return (e->lattice.along[d].count - 1) / e->lattice.along[d].tile + 1;
}

static bool needs_storage(const bl_operation *o) {
    return o->op != BL_OP_NUMBER && o->op != BL_OP_INPUT;
}

static double largest_tile(const bl_evaluator *e, unsigned uses) {
    double points = 1;
    for (int d = 0; d < e->lattice.dims; d++)
        if (is_along(e, uses, d)) points *= e->lattice.along[d].tile;
    return points;
}

static double work_bytes(const bl_evaluator *e) {
    double doubles = 0;
    for (const bl_operation *o = e->program.last; o; o = o->next)
        if (needs_storage(o)) doubles += largest_tile(e, o->uses);
    return doubles * sizeof(double);
}

/* Halves the longest side in turn, since what uses fewer axes than the whole formula is cheapest
 * in a tile with no thin side. The first axis stays longer, as the inner loops run along it. */
static void choose_tile(bl_evaluator *e) {
    bl_lattice *l = &e->lattice;
    unsigned open = 0;
    for (int d = 0; d < l->dims; d++) {
        if (l->along[d].tile) continue;
        open |= 1U << d;
        l->along[d].tile = l->along[d].count;
    }
    while (open && (largest_tile(e, ~0U) > TILE_POINTS || work_bytes(e) > WORK_BYTES)) {
        int longest = -1;
        double length = 0;
        for (int d = 0; d < l->dims; d++) {
            const double side = l->along[d].tile * (d == 0 ? 0.5 : 1);
            if (open >> d & 1U && l->along[d].tile > 1 && side > length) longest = d, length = side;
        }
        if (longest < 0) break;
        l->along[longest].tile = (l->along[longest].tile + 1) / 2;
    }
}

/* The tile moves fastest along the grid's last axes, the species and the energy, so that what
 * depends on space and t alone stays up to date meanwhile. */
static void choose_order(bl_evaluator *e) {
    for (int a = BL_MAX_AXES - 1, k = 0; a >= 0; a--)
        for (int d = 0; d < e->lattice.dims; d++)
            if (e->lattice.along[d].axis == a) e->order[k++] = d;
}

static bl_status allocate(bl_evaluator *e, bl_arena *arena, double keep_bytes, bl_error *error) {
    for (bl_extent *extent = e->program.extents; extent; extent = extent->next) {
        extent->count = extent->capacity = (int)largest_tile(e, extent->uses);
        extent->tiles = 1;
        for (int d = 0; d < e->lattice.dims; d++)
            if (is_along(e, extent->uses, d)) extent->tiles *= tiles_along(e, d);
    }
    for (bl_operation *o = e->program.last; o; o = o->next) {
        if (!needs_storage(o)) continue;
        const bl_extent *extent = o->extent;
        const double bytes = (double)extent->tiles * extent->capacity * sizeof(double);
        const bool kept = o->lasting && extent->tiles > 1 && bytes <= keep_bytes;
        if (kept) {
            keep_bytes -= bytes;
            BL_TRY(BL_ARENA_NEW(arena, o->filled, extent->tiles, error));
        }
        BL_TRY(
            BL_ARENA_NEW(arena, o->storage, (kept ? extent->tiles : 1) * extent->capacity, error));
    }
    e->stack = bl_arena_alloc(arena, (size_t)e->program.n_operations, sizeof(void *), error);
    return e->stack ? BL_OK : BL_FAILED;
}

static bl_status construct(bl_evaluator *e, bl_arena *arena, const bl_wanted_values wanted[],
                           int count, double keep_bytes, bl_error *error) {
    unsigned axes = 0;
    for (int d = 0; d < e->lattice.dims; d++) {
        assert(e->lattice.along[d].count > 0);
        axes |= 1U << e->lattice.along[d].axis;
    }
    for (int k = 0; k < count; k++) assert(!(wanted[k].formula->uses & axes & ~wanted[k].axes));
    memcpy(e->input, e->lattice.x, sizeof e->lattice.x);
    BL_TRY(bl_program_make(arena, axes, wanted, count, &e->program, error));
    choose_tile(e);
    choose_order(e);
    return allocate(e, arena, keep_bytes, error);
}

bl_status bl_evaluator_new(const bl_lattice *lattice, const bl_wanted_values wanted[], int count,
                           double keep_bytes, bl_evaluator **evaluator, bl_error *error) {
    BL_TRY(BL_NEW(*evaluator, 1, error));
    (*evaluator)->lattice = *lattice;
    const bl_status status =
        construct(*evaluator, &(*evaluator)->own, wanted, count, keep_bytes, error);
    if (status != BL_OK) {
        bl_evaluator_release(*evaluator);
        *evaluator = NULL;
    }
    return status;
}

bl_status bl_evaluator_at_a_point(bl_arena *arena, const bl_formula *formula,
                                  bl_evaluator **evaluator, bl_error *error) {
    bl_evaluator *e = NULL;
    BL_TRY(BL_ARENA_NEW(arena, e, 1, error));
    BL_TRY(construct(e, arena, &(bl_wanted_values){formula, 0}, 1, 0, error));
    *evaluator = e;
    return BL_OK;
}

void bl_evaluator_release(bl_evaluator *evaluator) {
    if (evaluator) bl_arena_clear(&evaluator->own);
    free(evaluator);
}

const bl_program *bl_evaluator_program(const bl_evaluator *evaluator) {
    return &evaluator->program;
}

/* The bits are compared, which tell -0 from 0. */
void bl_evaluator_set(bl_evaluator *evaluator, int input, double x) {
    uint64_t before = 0;
    uint64_t now = 0;
    memcpy(&before, &evaluator->input[input], sizeof before);
    memcpy(&now, &x, sizeof now);
    evaluator->input[input] = x;
    evaluator->changed |= (unsigned)(before != now) << input;
}

static void place(bl_evaluator *e, int d, int first, int count) {
    if (e->tile.first[d] != first || e->tile.count[d] != count)
        e->changed |= 1U << e->lattice.along[d].axis;
    e->tile.first[d] = first;
    e->tile.count[d] = count;
}

static void place_regularly(bl_evaluator *e, int d, int first) {
    const int left = e->lattice.along[d].count - first;
    place(e, d, first, left < e->lattice.along[d].tile ? left : e->lattice.along[d].tile);
}

void bl_evaluator_move(bl_evaluator *evaluator, const bl_tile *tile, double t) {
    bl_evaluator_set(evaluator, BL_INPUT_TIME, t);
    for (int d = 0; d < evaluator->lattice.dims; d++) {
        assert(tile->count[d] <= evaluator->lattice.along[d].tile);
        place(evaluator, d, tile->first[d], tile->count[d]);
    }
}

const bl_tile *bl_evaluator_start(bl_evaluator *evaluator, double t) {
    bl_evaluator_set(evaluator, BL_INPUT_TIME, t);
    for (int d = 0; d < evaluator->lattice.dims; d++) place_regularly(evaluator, d, 0);
    return &evaluator->tile;
}

const bl_tile *bl_evaluator_next(bl_evaluator *evaluator) {
    for (int k = 0; k < evaluator->lattice.dims; k++) {
        const int d = evaluator->order[k];
        const int next = evaluator->tile.first[d] + evaluator->tile.count[d];
        const bool more = next < evaluator->lattice.along[d].count;
        place_regularly(evaluator, d, more ? next : 0);
        if (more) return &evaluator->tile;
    }
    return NULL;
}

static void update_extents(bl_evaluator *e) {
    for (bl_extent *extent = e->program.extents; extent; extent = extent->next) {
        if (!(extent->uses & e->changed)) continue;
        extent->version++;
        if (!(extent->uses & e->changed & ~BL_USES_TIME)) continue;
        extent->count = 1;
        extent->tile = 0;
        for (int d = 0; d < e->lattice.dims; d++) {
            if (!is_along(e, extent->uses, d)) continue;
            extent->count *= e->tile.count[d];
            extent->tile =
                extent->tile * tiles_along(e, d) + e->tile.first[d] / e->lattice.along[d].tile;
        }
    }
    e->changed = 0;
}

static const double *input_values(const bl_evaluator *e, int input) {
    for (int d = 0; d < e->lattice.dims; d++)
        if (e->lattice.along[d].axis == input) return e->lattice.along[d].x + e->tile.first[d];
    return &e->input[input];
}

/* Neighbouring axes that the operand has, or that it lacks, count as one. */
static void spread(const bl_evaluator *e, const bl_operation *o, double *out) {
    int count[BL_MAX_AXES] = BL_ONE_FOR_EACH_AXIS;
    int step[BL_MAX_AXES] = {0};
    int levels = 0;
    for (int d = 0, size = 1; d < e->lattice.dims; d++) {
        if (!is_along(e, o->uses, d) || e->tile.count[d] == 1) continue;
        const bool has = is_along(e, o->operand[0]->uses, d);
        if (!levels || has != (step[levels - 1] != 0)) step[levels++] = has ? size : 0;
        count[levels - 1] *= e->tile.count[d];
        if (has) size *= e->tile.count[d];
    }
    const int plane = count[0] * count[1];
    for (int p = 0; p * plane < o->extent->count; p++) {
        const double *in = o->operand[0]->values;
        for (int level = 2, rest = p; level < levels; rest /= count[level++])
            in += rest % count[level] * step[level];
        bl_spread(count, step, in, out + p * plane);
    }
}

static void look_up(const bl_operation *o, int n, double *out) {
    const bl_table *table = o->table;
    const double *a[BL_MAX_OPERANDS] = {0};
    for (int k = 0; k < o->operands; k++) a[k] = o->operand[k]->values;
    switch (o->op) {
    case BL_OP_MISS:
        bl_table_misses(table, o->detail, n, a[0], out);
        break;
    case BL_OP_CELL:
        bl_table_cells(table, o->detail, n, a[0], out);
        break;
    case BL_OP_FRACTION:
        bl_table_fractions(table, o->detail, o->logs, n, a[0], a[1], out);
        break;
    case BL_OP_BLEND:
        bl_table_blend(table, o->logs, n, a, a + table->shown.dims, out);
        break;
    case BL_OP_WEIGHT:
        bl_cubic_weights(table, o->detail / BL_CUBIC_POINTS, o->detail % BL_CUBIC_POINTS, n, a[0],
                         a[1], out);
        break;
    case BL_OP_CUBIC:
        bl_cubic_blend(table, n, a, a + table->shown.dims, a + 2 * table->shown.dims, out);
        break;
    default:
        for (int i = 0; i < n; i++) {
            double x[BL_MAX_TABLE_AXES];
            for (int d = 0; d < o->operands; d++) x[d] = a[d][i];
            out[i] = bl_table_value(table, x);
        }
    }
}

static const double *choose(const bl_operation *o, int n, double *out) {
    bl_operation *const *a = o->operand;
    if (o->trues > 0 && o->trues < n) {
        bl_select(n, a[0]->values, a[1]->values, a[2]->values, out);
        return out;
    }
    const double *all = a[o->trues ? 1 : 2]->values;
    return o->filled ? memcpy(out, all, (size_t)n * sizeof *out) : all;
}

static double *storage_of(const bl_operation *o) {
    return o->filled ? o->storage + o->extent->tile * o->extent->capacity : o->storage;
}

/* Returns where the values are. */
static const double *carry_out(const bl_evaluator *e, const bl_operation *o) {
    const int n = o->extent->count;
    double *out = storage_of(o);
    bl_operation *const *a = o->operand;
    if (o->op < BL_OP_NUMBER) {
        bl_operate(o->op, o->function, n, a[0]->values, a[1]->values, out);
        return out;
    }
    switch (o->op) {
    case BL_OP_NUMBER:
        return &o->number;
    case BL_OP_INPUT:
        return input_values(e, o->detail);
    case BL_OP_CHOOSE:
        return choose(o, n, out);
    case BL_OP_SPREAD:
        spread(e, o, out);
        break;
    case BL_OP_CURVE:
        for (int i = 0; i < n; i++) out[i] = o->node->curve(o->node->data, a[0]->values[i]);
        break;
    default:
        look_up(o, n, out);
    }
    return out;
}

static bool is_at_hand(bl_operation *o) {
    if (o->version == o->extent->version) return true;
    if (!o->filled || !o->filled[o->extent->tile]) return false;
    o->values = storage_of(o);
    o->version = o->extent->version;
    return true;
}

/* The next operand that is needed and out of date, or NULL. */
static bl_operation *awaited(bl_operation *o) {
    while (o->done < o->operands) {
        const int k = o->done++;
        if (o->op == BL_OP_CHOOSE && k > 0) {
            if (k == 1) o->trues = bl_count_true(o->extent->count, o->operand[0]->values);
            if (o->trues == (k == 1 ? 0 : o->extent->count)) continue;
        }
        if (!is_at_hand(o->operand[k])) return o->operand[k];
    }
    return NULL;
}

/* It has a stack of its own, since a long sum makes a graph too deep for recursion. */
const double *bl_evaluator_find(bl_evaluator *evaluator, bl_operation *operation) {
    if (evaluator->changed) update_extents(evaluator);
    bl_operation **stack = evaluator->stack;
    int depth = 0;
    if (!is_at_hand(operation)) stack[depth++] = operation;
    while (depth > 0) {
        bl_operation *o = stack[depth - 1];
        bl_operation *first = awaited(o);
        if (first) {
            stack[depth++] = first;
            continue;
        }
        o->values = carry_out(evaluator, o);
        o->version = o->extent->version;
        o->done = 0;
        if (o->filled) o->filled[o->extent->tile] = true;
        depth--;
    }
    return operation->values;
}

const double *bl_evaluator_values(bl_evaluator *evaluator, int k) {
    return bl_evaluator_find(evaluator, evaluator->program.result[k].value);
}
