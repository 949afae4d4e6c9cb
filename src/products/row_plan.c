#include "products/row_plan.h"

enum {
    LONG_ROW = 512,        /* unknowns, which make a row's fixed cost small */
    FULL_VECTOR = 8,       /* cells */
    LONGEST_JOINED = 1024, /* cells, whose sums still fit in the cache */
    WIDEST_STRIDE = 64,    /* cells between the values of a fold, which share the cache likewise */
    SHORT_FOLD = 16,       /* nodes, which are too few for a dot product to pay */
    CACHED_FOLD = 1024,    /* nodes, whose weights fit in the cache */
    LONGEST_FOLD = 8192
};

/* The axes on which more than one cell is read, closest first. Returns their number. */
static int axes_read(const bl_block *cells, const bl_field *field, int axes[BL_MAX_AXES]) {
    const bl_cursor cursor = bl_field_cursor(field);
    int count = 0;
    axes[0] = cursor.order[0];
    for (int k = 0; k < field->grid->dims; k++)
        if (cells->count[cursor.order[k]] > 1) axes[count++] = cursor.order[k];
    return count;
}

bl_row_plan bl_plain_rows(const bl_shape *shape, const bl_field *field) {
    const bl_block cells = bl_shape_reads(shape, &field->block);
    int axes[BL_MAX_AXES];
    axes_read(&cells, field, axes);
    return (bl_row_plan){.lane = axes[0], .joined_axis = axes[0], .joined_cells = 1};
}

/* The run of summed axes from axes[first] on. It leaves an axis for the lane. */
static unsigned axes_to_fold(const bl_shape *shape, const bl_block *cells, const int axes[],
                             int first, int count) {
    unsigned folded = 0;
    bl_index size = 1;
    for (int k = first; k < count - (first == 0) && shape->role[axes[k]] == BL_SUMMED; k++) {
        const bl_index grown = size * cells->count[axes[k]] * bl_shape_nodes(shape, axes[k]);
        if (grown > (size < SHORT_FOLD ? LONGEST_FOLD : CACHED_FOLD)) break;
        folded |= 1U << axes[k];
        size = grown;
    }
    return first > 0 && size < SHORT_FOLD ? 0 : folded;
}

static bool can_join(const bl_shape *shape, const bl_field *field, int axis) {
    if (shape->role[axis] == BL_SUMMED || bl_shape_nodes(shape, axis) * shape->parts[axis] > 1)
        return false;
    const bl_index *offset = field->cell_offset[axis];
    for (int i = 2; i < field->block.count[axis]; i++)
        if (offset[i] - offset[i - 1] != offset[1] - offset[0]) return false;
    return true;
}

bl_row_plan bl_fastest_rows(const bl_shape *shape, const bl_field *field) {
    bl_row_plan plan = bl_plain_rows(shape, field);
    const bl_block cells = bl_shape_reads(shape, &field->block);
    const int length = cells.count[plan.lane];
    bl_index unknowns = length;
    for (int a = 0; a < field->grid->dims; a++) unknowns *= bl_shape_nodes(shape, a);
    int axes[BL_MAX_AXES] = {0};
    const int count = axes_read(&cells, field, axes);
    if (count < 2 || (unknowns >= LONG_ROW && length >= FULL_VECTOR)) return plan;

    const bool lane_is_summed = shape->role[plan.lane] == BL_SUMMED;
    if (lane_is_summed || length < WIDEST_STRIDE)
        plan.folded = axes_to_fold(shape, &cells, axes, !lane_is_summed, count);
    for (int k = 0; k < count && plan.folded >> plan.lane & 1U; k++)
        plan.joined_axis = plan.lane = axes[k];
    if (plan.folded || !can_join(shape, field, axes[1])) return plan;

    plan.joined_axis = axes[1];
    for (int rows = 2; rows * length <= LONGEST_JOINED; rows++)
        if (cells.count[axes[1]] % rows == 0) plan.joined_cells = rows;
    return plan;
}
