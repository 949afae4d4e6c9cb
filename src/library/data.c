#include "library/data.h"

#include "base/collective.h"
#include "base/memory.h"
#include "library/call.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* One allocation holds a bl_data and all that it points to. */
typedef struct {
    bl_data data;
    char axis_names[3 * BL_NAME_SIZE];
    double numbers[]; /* each axis's edges, then the values */
} parcel;

void bl_data_release(bl_data *data) {
    free(data);
}

static bl_status find(const bl_frame *frame, const char *product, const char *array,
                      const bl_product **holder, const bl_array **found, bl_error *error) {
    BL_TRY(BL_REQUIRE(product, error));
    BL_TRY(BL_REQUIRE(array, error));
    for (int p = 0; p < frame->n_products; p++) {
        if (strcmp(frame->products[p].name, product) != 0) continue;
        *holder = &frame->products[p];
        const bl_arrays *arrays = &(*holder)->cell_data;
        *found = bl_arrays_find(arrays, array);
        if (*found) return BL_OK;
        bl_error_set(error, "the product '%s' has no array '%.80s'", product, array);
        for (int i = 0; i < arrays->count; i++) bl_suggest(error, i, arrays->item[i].name);
        return BL_BAD_INPUT;
    }
    bl_error_set(error, "the deck has no product '%.80s'", product);
    for (int p = 0; p < frame->n_products; p++) bl_suggest(error, p, frame->products[p].name);
    return BL_BAD_INPUT;
}

static bl_status pack(const bl_frame *frame, const char *product, const char *array,
                      parcel **packed, int64_t *bytes, bl_error *error) {
    const bl_product *holder = NULL;
    const bl_array *found = NULL;
    BL_TRY(find(frame, product, array, &holder, &found, error));
    const int64_t values = found->tuples * found->components;
    int64_t numbers = values;
    for (int d = 0; d < holder->dims; d++) numbers += holder->cells[d] + 1;
    *bytes = (int64_t)sizeof(parcel) + numbers * (int64_t)sizeof(double);
    parcel *p = *packed = bl_alloc((size_t)*bytes, 1, product, error);
    if (!p) return BL_FAILED;

    p->data = (bl_data){.time = frame->time, .dims = holder->dims, .components = found->components};
    memcpy(p->data.cells, holder->cells, sizeof p->data.cells);
    const bl_array *names = bl_arrays_find(&holder->field_data, "axis_names");
    snprintf(p->axis_names, sizeof p->axis_names, "%s", names ? names->text : "");
    double *next = p->numbers;
    for (int d = 0; d < holder->dims; d++) {
        memcpy(next, holder->edges[d], ((size_t)holder->cells[d] + 1) * sizeof *next);
        next += holder->cells[d] + 1;
    }
    memcpy(next, found->values, (size_t)values * sizeof *next);
    return BL_OK;
}

static bl_data *unpack(parcel *p) {
    char *names = p->axis_names;
    p->data.values = p->numbers;
    for (int d = 0; d < p->data.dims; d++) {
        p->data.axis[d] = strsep(&names, ",");
        p->data.edges[d] = p->data.values;
        p->data.values += p->data.cells[d] + 1;
    }
    return &p->data;
}

bl_status bl_data_fetch(const bl_frame *frame, MPI_Comm comm, const char *product,
                        const char *array, bl_data **data, bl_error *error) {
    enum { PIECE = 1 << 30 }; /* MPI counts are ints */
    const bool first = bl_rank(comm) == 0;
    parcel *p = NULL;
    int64_t bytes = 0;
    bl_status status = BL_REQUIRE(data, error);
    if (first && status == BL_OK) status = pack(frame, product, array, &p, &bytes, error);
    MPI_Bcast(&bytes, 1, MPI_INT64_T, 0, comm);
    if (!first && status == BL_OK && !(p = bl_alloc((size_t)bytes, 1, "a product", error)))
        status = BL_FAILED;
    status = bl_agree(comm, status, error);
    if (status != BL_OK || !p) {
        free(p);
        return status;
    }
    for (int64_t at = 0; at < bytes; at += PIECE)
        MPI_Bcast((char *)p + at, bytes - at < PIECE ? (int)(bytes - at) : PIECE, MPI_BYTE, 0,
                  comm);
    *data = unpack(p);
    return BL_OK;
}
