#include "grid/field.h"

#include "base/memory.h"

#include <stdlib.h>
#include <xxhash.h>

bl_index bl_block_cells(const bl_block *block) {
    bl_index cells = 1;
    for (int a = 0; a < BL_MAX_AXES; a++) cells *= block->count[a];
    return cells;
}

bl_status bl_field_set_strides(bl_field *field, const bl_index cell_stride[],
                               const bl_index node_stride[], bl_error *error) {
    for (int a = 0; a < field->grid->dims; a++) {
        BL_TRY(BL_NEW(field->cell_offset[a], field->block.count[a], error));
        for (int i = 0; i < field->block.count[a]; i++)
            field->cell_offset[a][i] = i * cell_stride[a];
        field->node_stride[a] = node_stride[a];
    }
    return BL_OK;
}

void bl_field_release_offsets(bl_field *field) {
    for (int a = 0; a < BL_MAX_AXES; a++) {
        free(field->cell_offset[a]);
        field->cell_offset[a] = NULL;
    }
}

void bl_field_node_offsets(const bl_field *field, bl_index offset[BL_MAX_CELL_NODES]) {
    const bl_axis *axis = field->grid->axis;
    const int nodes = bl_grid_cell_nodes(field->grid);
    for (int node = 0; node < nodes; node++) {
        offset[node] = 0;
        for (int a = field->grid->dims - 1, rest = node; a >= 0; rest /= axis[a--].n)
            offset[node] += rest % axis[a].n * field->node_stride[a];
    }
}

static void locate(bl_cursor *cursor) {
    const bl_field *field = cursor->field;
    bl_index offset = 0;
    for (int a = 0; a < field->grid->dims; a++) offset += field->cell_offset[a][cursor->cell[a]];
    cursor->values = field->values + offset;
}

/* An axis of one cell counts as the slowest. */
static bl_index cell_distance(const bl_field *field, int axis) {
    if (axis >= field->grid->dims || field->block.count[axis] < 2) return INT64_MAX;
    return llabs(field->cell_offset[axis][1] - field->cell_offset[axis][0]);
}

bl_cursor bl_field_cursor(const bl_field *field) {
    bl_cursor cursor = {.field = field};
    for (int a = 0; a < BL_MAX_AXES; a++) {
        int place = a;
        for (; place > 0 && cell_distance(field, cursor.order[place - 1]) > cell_distance(field, a);
             place--)
            cursor.order[place] = cursor.order[place - 1];
        cursor.order[place] = a;
    }
    if (bl_block_cells(&field->block) > 0) locate(&cursor);
    return cursor;
}

void bl_cursor_next(bl_cursor *cursor) {
    for (int k = 0; k < cursor->field->grid->dims; k++) {
        const int a = cursor->order[k];
        if (++cursor->cell[a] < cursor->field->block.count[a]) {
            locate(cursor);
            return;
        }
        cursor->cell[a] = 0;
    }
    cursor->values = NULL;
}

uint64_t bl_field_checksum(const bl_field *field) {
    const bl_grid *grid = field->grid;
    const int nodes = bl_grid_cell_nodes(grid);
    bl_index offset[BL_MAX_CELL_NODES] = {0};
    bl_field_node_offsets(field, offset);
    uint64_t sum = 0;
    for (bl_cursor c = bl_field_cursor(field); c.values; bl_cursor_next(&c)) {
        double values[BL_MAX_CELL_NODES];
        for (int node = 0; node < nodes; node++) values[node] = c.values[offset[node]];
        uint64_t index = 0;
        for (int a = 0; a < grid->dims; a++)
            index = index * (uint64_t)grid->axis[a].cells +
                    (uint64_t)(field->block.first[a] + c.cell[a]);
        sum += XXH3_64bits_withSeed(values, (size_t)nodes * sizeof *values, index);
    }
    MPI_Allreduce(MPI_IN_PLACE, &sum, 1, MPI_UINT64_T, MPI_SUM, field->comm);
    return sum;
}
