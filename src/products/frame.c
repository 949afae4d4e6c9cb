#include "products/frame.h"

#include "base/memory.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

int64_t bl_product_cells(const bl_product *product) {
    int64_t cells = 1;
    for (int a = 0; a < product->dims; a++) cells *= product->cells[a];
    return cells;
}

static bl_status append(bl_arrays *arrays, const char *name, bl_array **added, bl_error *error) {
    bl_array *grown = realloc(arrays->item, ((size_t)arrays->count + 1) * sizeof *grown);
    if (!grown) return BL_FAIL(error, BL_FAILED, "out of memory adding the array '%s'", name);
    arrays->item = grown;
    *added = &grown[arrays->count++];
    **added = (bl_array){.components = 1, .tuples = 1};
    snprintf((*added)->name, BL_NAME_SIZE, "%s", name);
    return BL_OK;
}

bl_status bl_arrays_add(bl_arrays *arrays, const char *name, int components, int64_t tuples,
                        const double *values, bl_error *error) {
    bl_array *array = NULL;
    BL_TRY(append(arrays, name, &array, error));
    array->components = components;
    array->tuples = tuples;
    BL_TRY(BL_NEW(array->values, tuples * components, error));
    if (values) memcpy(array->values, values, (size_t)(tuples * components) * sizeof *values);
    return BL_OK;
}

bl_status bl_arrays_add_text(bl_arrays *arrays, const char *name, const char *text,
                             bl_error *error) {
    bl_array *array = NULL;
    BL_TRY(append(arrays, name, &array, error));
    const size_t size = strlen(text) + 1;
    BL_TRY(BL_NEW(array->text, size, error));
    memcpy(array->text, text, size);
    return BL_OK;
}

bl_array *bl_arrays_find(const bl_arrays *arrays, const char *name) {
    for (int i = 0; i < arrays->count; i++)
        if (strcmp(arrays->item[i].name, name) == 0) return &arrays->item[i];
    return NULL;
}

static void free_arrays(bl_arrays *arrays) {
    for (int i = 0; i < arrays->count; i++) {
        free(arrays->item[i].values);
        free(arrays->item[i].text);
    }
    free(arrays->item);
}

void bl_product_clear(bl_product *product) {
    for (int a = 0; a < 3; a++) free(product->edges[a]);
    free_arrays(&product->cell_data);
    free_arrays(&product->field_data);
    *product = (bl_product){0};
}

void bl_frame_clear(bl_frame *frame) {
    for (int p = 0; p < frame->n_products; p++) bl_product_clear(&frame->products[p]);
    free(frame->products);
    *frame = (bl_frame){0};
}
