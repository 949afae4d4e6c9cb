#include "products/arrays.h"

#include <stdio.h>

bl_array_name bl_name_array(const bl_shape *shape, const bl_array_spec *array, int species) {
    bl_array_name name;
    const bool suffixed = bl_shape_has_each_species(shape);
    snprintf(name.text, sizeof name.text, "%s%s%s", array->name, suffixed ? "_" : "",
             suffixed ? shape->deck->species[species].name : "");
    return name;
}

/* Fills `cells` cells from the sums' cell `first` on. */
static void fill(const bl_array_spec *array, const bl_piece *whole, bl_index first, bl_index cells,
                 bl_ingredients in, double *values) {
    const double factor = array->unit.factor;
    const double *sum[BL_MAX_SUMS];
    const int count = in.count = array->count;
    for (int k = 0; k < count; k++) sum[k] = bl_piece_sum(whole, array->of[k]) + first;
    if (!array->recipe) {
        const int width = bl_array_components(array);
        for (int k = 0; k < count; k++)
            for (bl_index i = 0; i < cells; i++) values[i * width + k] = factor * sum[k][i];
        return;
    }
    for (bl_index i = 0; i < cells; i++) {
        for (int k = 0; k < count; k++) in.sum[k] = sum[k][i];
        values[i] = factor * array->recipe(&in);
    }
}

/* The species is the slowest axis of a piece, so each has a run of cells to itself. */
bl_status bl_add_cell_arrays(const bl_shape *shape, const bl_piece *whole, int64_t stages,
                             bl_arrays *arrays, bl_error *error) {
    const bl_index cells = whole->cells / bl_shape_copies(shape);
    const bl_index cells_in_bin = bl_block_cells(&shape->region) / whole->cells;
    const bl_ingredients in = {.states = bl_shape_states(shape),
                               .cell_stages = (double)stages * (double)cells_in_bin};
    for (int species = 0; species < bl_shape_copies(shape); species++)
        for (int k = 0; k < shape->contents.n_arrays; k++) {
            const bl_array_spec *array = &shape->contents.arrays[k];
            BL_TRY(bl_arrays_add(arrays, bl_name_array(shape, array, species).text,
                                 bl_array_components(array), cells, NULL, error));
            fill(array, whole, species * cells, cells, in, arrays->item[arrays->count - 1].values);
        }
    return BL_OK;
}
