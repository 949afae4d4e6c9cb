#include "solver/samples.h"

#include "geometry/geometry.h"

#include <math.h>
#include <string.h>

/* The sheet's number among those that differ along `axes`. */
static bl_index number_among(const bl_state_layout *layout, unsigned axes, int sheet) {
    bl_index number = 0;
    bl_index stride = 1;
    for (unsigned rest = layout->axes[BL_BATCH]; rest & axes; rest &= rest - 1) {
        const int count = (int)bl_layout_nodes(layout, __builtin_ctz(rest)).count;
        if (axes >> __builtin_ctz(rest) & 1U) {
            number += sheet % count * stride;
            stride *= count;
        }
        sheet /= count;
    }
    return number;
}

/* The first sheet that agrees with this one along `axes`. */
static int first_alike(const bl_state_layout *layout, unsigned axes, int sheet) {
    int first = 0;
    int stride = 1;
    for (unsigned rest = layout->axes[BL_BATCH]; rest; rest &= rest - 1) {
        const int count = (int)bl_layout_nodes(layout, __builtin_ctz(rest)).count;
        if (axes >> __builtin_ctz(rest) & 1U) first += sheet / stride % count * stride;
        stride *= count;
    }
    return first;
}

bl_samples bl_samples_of(const bl_state_layout *layout, unsigned varies, unsigned kept,
                         unsigned absent) {
    bl_samples s = {layout, varies & ~absent, (varies | kept) & ~absent, .entries = 1};
    s.lanes = layout->axes[BL_LANE] & absent ? 1 : BL_LANES;
    for (int slot = 0; slot < BL_FLUX_SLOTS; slot++)
        s.entries *= s.nodes[slot] = layout->axes[slot] & absent ? 1 : layout->nodes[slot];
    s.size = s.entries * s.lanes;
    for (int slot = 0; slot < BL_SLOTS; slot++) {
        const bool whole = layout->axes[slot] & s.kept;
        s.count[slot] = whole ? layout->count[slot] : 1;
        if (slot == BL_BATCH)
            s.count[slot] = (int)number_among(layout, s.kept, layout->count[slot] - 1) + 1;
        s.stride[slot] = whole ? (bl_index)fmin(s.size, 0x1p62) : 0;
        s.size *= slot == BL_LANE && whole ? layout->blocks : s.count[slot];
    }
    if (s.stride[BL_LANE] == 0) s.count[BL_LANE] = s.lanes;
    return s;
}

bl_index bl_samples_sheet(const bl_samples *samples, int sheet) {
    if (samples->stride[BL_BATCH] == 0) return 0;
    return number_among(samples->layout, samples->kept, sheet) * samples->stride[BL_BATCH];
}

/* The taking of one sheet. */
typedef struct {
    const bl_samples *samples;
    bl_sampler *sampler;
    void *context;
    bl_index node[BL_MAX_AXES];
    double x[BL_MAX_AXES];
    double *values;
    bool varies[BL_FLUX_SLOTS];
    int entry_stride[BL_FLUX_SLOTS];
    bl_error *error;
} taking;

/* Visits the points along the slots up to `slot` over which the data varies. */
static bl_status visit(taking *t, int slot, bl_index offset) {
    const bl_samples *samples = t->samples;
    const bl_state_layout *layout = samples->layout;
    while (slot >= 0 && !t->varies[slot]) slot--;
    if (slot < 0) {
        double unwanted = 0;
        return t->sampler(t->context, t->node, t->x, t->values ? t->values + offset : &unwanted,
                          t->error);
    }
    const int a = layout->axis[slot];
    const int n = layout->nodes[slot];
    for (int i = 0; i < layout->count[slot]; i++) {
        const bl_index cell = slot == BL_LANE ? i / BL_LANES * samples->stride[slot] + i % BL_LANES
                                              : i * samples->stride[slot];
        for (int q = 0; q < n; q++) {
            t->node[a] = (bl_index)(layout->first[slot] + i) * n + q;
            t->x[a] = layout->domain->grid->axis[a].nodes[t->node[a]];
            BL_TRY(visit(t, slot - 1, offset + cell + q * t->entry_stride[slot] * samples->lanes));
        }
    }
    return BL_OK;
}

/* Copies the values taken in a row to its other nodes and lane cells. `from` is each entry's
 * counterpart at node 0 of the slots along which the data does not vary. */
static void spread_in_row(const taking *t, const int from[], double *row) {
    const bl_samples *samples = t->samples;
    const int lanes = samples->lanes;
    for (int i = 0; i < samples->count[BL_LANE]; i += lanes) {
        double *block = row + i / lanes * samples->stride[BL_LANE];
        const int cells = samples->count[BL_LANE] - i < lanes ? samples->count[BL_LANE] - i : lanes;
        for (int e = 0; e < samples->entries; e++)
            for (int lane = 0; lane < cells; lane++)
                block[e * lanes + lane] =
                    t->varies[BL_LANE] ? block[from[e] * lanes + lane] : row[from[e] * lanes];
    }
}

static void spread_in_sheet(const taking *t, const int from[]) {
    const bl_samples *samples = t->samples;
    const bl_index slab = samples->count[BL_MIDDLE];
    const bl_index blocks = samples->stride[BL_LANE] ? samples->layout->blocks : 1;
    for (bl_index r = 0; r < slab * samples->count[BL_OUTER]; r++) {
        int cell[BL_SLOTS] = {0, (int)(r % slab), (int)(r / slab)};
        double *row = t->values + bl_samples_row(samples, cell);
        for (int slot = 0; slot < BL_FLUX_SLOTS; slot++) cell[slot] *= t->varies[slot];
        const double *model = t->values + bl_samples_row(samples, cell);
        if (model == row)
            spread_in_row(t, from, row);
        else
            memcpy(row, model, (size_t)(blocks * samples->entries * samples->lanes) * sizeof *row);
    }
}

static taking taking_of(const bl_samples *samples) {
    taking t = {.samples = samples};
    for (int slot = 0, stride = 1; slot < BL_FLUX_SLOTS; stride *= samples->nodes[slot++]) {
        t.varies[slot] = samples->layout->axes[slot] & samples->varies;
        t.entry_stride[slot] = stride;
    }
    return t;
}

void bl_samples_spread(const bl_samples *samples, double *values) {
    const bl_state_layout *layout = samples->layout;
    taking t = taking_of(samples);
    bool in_sheet = false;
    for (int slot = 0; slot < BL_FLUX_SLOTS; slot++)
        in_sheet |= !t.varies[slot] && samples->nodes[slot] * samples->count[slot] > 1;
    if (!in_sheet && !(layout->axes[BL_BATCH] & samples->kept & ~samples->varies)) return;
    int from[BL_MAX_SHEET_NODES] = {0};
    for (int e = 0; e < samples->entries; e++)
        for (int slot = 0; slot < BL_FLUX_SLOTS; slot++) {
            const int step = t.entry_stride[slot];
            if (t.varies[slot]) from[e] += e / step % samples->nodes[slot] * step;
        }
    for (int sheet = 0; sheet < layout->count[BL_BATCH]; sheet++) {
        if (first_alike(layout, samples->kept, sheet) != sheet) continue;
        const int model = first_alike(layout, samples->varies, sheet);
        t.values = values + bl_samples_sheet(samples, sheet);
        if (model != sheet)
            memcpy(t.values, values + bl_samples_sheet(samples, model),
                   (size_t)samples->stride[BL_BATCH] * sizeof *values);
        else if (in_sheet)
            spread_in_sheet(&t, from);
    }
}

bl_status bl_samples_take(const bl_samples *samples, bl_sampler *sampler, void *context,
                          double *values, bl_error *error) {
    const bl_state_layout *layout = samples->layout;
    const bl_grid *grid = layout->domain->grid;
    taking t = taking_of(samples);
    t.sampler = sampler;
    t.context = context;
    t.error = error;
    for (int sheet = 0; sheet < layout->count[BL_BATCH]; sheet++) {
        if (first_alike(layout, samples->varies, sheet) != sheet) continue;
        t.values = values ? values + bl_samples_sheet(samples, sheet) : NULL;
        bl_layout_locate(layout, BL_BATCH, sheet, 0, t.node);
        for (int a = 0; a < grid->dims; a++) t.x[a] = grid->axis[a].nodes[t.node[a]];
        BL_TRY(visit(&t, BL_FLUX_SLOTS - 1, 0));
    }
    if (values) bl_samples_spread(samples, values);
    return BL_OK;
}

bl_node_box bl_samples_box(const bl_state_layout *layout) {
    bl_node_box box = {.grid = layout->domain->grid};
    for (int slot = 0, k = 0; slot < BL_SLOTS; slot++)
        for (unsigned rest = layout->axes[slot]; rest; rest &= rest - 1) {
            const int a = box.order[k++] = __builtin_ctz(rest);
            box.first[a] = bl_layout_nodes(layout, a).first;
            box.count[a] = bl_layout_nodes(layout, a).count;
        }
    return box;
}

static bl_index offset_along(const void *storage, int axis, bl_index i) {
    const bl_samples *samples = storage;
    const bl_state_layout *layout = samples->layout;
    bl_index node_stride = samples->lanes;
    for (int slot = 0; slot < BL_FLUX_SLOTS; node_stride *= samples->nodes[slot++]) {
        if (layout->axis[slot] != axis) continue;
        const bl_index cell = i / layout->nodes[slot];
        const int lanes = slot == BL_LANE ? BL_LANES : 1;
        return cell / lanes * samples->stride[slot] + cell % lanes +
               i % layout->nodes[slot] * node_stride;
    }
    bl_index stride = samples->stride[BL_BATCH];
    for (int a = 0; a < axis; a++)
        if ((layout->axes[BL_BATCH] & samples->kept) >> a & 1U)
            stride *= bl_layout_nodes(layout, a).count;
    return i * stride;
}

bl_placing bl_samples_placing(const bl_samples *samples) {
    return (bl_placing){offset_along, samples};
}

bool bl_samples_recall(bl_held_samples held[], int count, int wanted, double t, int *other) {
    for (*other = wanted; *other < count; ++*other) {
        if (held[*other].time != t) continue;
        const bl_held_samples found = held[*other];
        held[*other] = held[wanted];
        held[wanted] = found;
        return true;
    }
    return false;
}
