/* The layout of all of a checkpoint but the state and the grid: counters, texts and products. */
#include "io/checkpoint_parts.h"

#include "base/memory.h"

#include <limits.h>
#include <math.h>
#include <stddef.h>
#include <stdlib.h>
#include <string.h>

static const char format_name[] = "boltzlens checkpoint";

typedef enum {
    REAL,   /* a double */
    AMOUNT, /* a double, finite and not negative */
    COUNT,  /* an int64_t, not negative */
    INDEX   /* a COUNT that fits an int */
} counter_kind;

static const struct {
    const char *name;
    size_t offset;
    counter_kind kind;
    int since; /* the first format version that has it */
} counters[] = {
    {"time", offsetof(bl_counters, time), AMOUNT, 1},
    {"steps", offsetof(bl_counters, steps), COUNT, 1},
    {"stages", offsetof(bl_counters, stages), COUNT, 1},
    {"frames", offsetof(bl_counters, frames), INDEX, 1},
    {"frame_step", offsetof(bl_counters, frame_step), COUNT, 1},
    {"frame_limited", offsetof(bl_counters, frame_limited), COUNT, 1},
    {"initial_particles", offsetof(bl_counters, initial_particles), REAL, 1},
    {"inflow", offsetof(bl_counters, totals.inflow), REAL, 1},
    {"outflow", offsetof(bl_counters, totals.outflow), REAL, 1},
    {"f_min", offsetof(bl_counters, totals.f_min), REAL, 1},
    {"f_max", offsetof(bl_counters, totals.f_max), REAL, 1},
    {"mean_excess", offsetof(bl_counters, totals.mean_excess), REAL, 1},
    {"limited", offsetof(bl_counters, totals.limited), COUNT, 1},
    {"steered_interval", offsetof(bl_counters, steered_interval), AMOUNT, 1},
    {"catalyst_frames", offsetof(bl_counters, catalyst_frames), INDEX, 1},
    {"catalyst_skipped", offsetof(bl_counters, catalyst_skipped), INDEX, 1},
    {"catalyst_failures", offsetof(bl_counters, catalyst_failures), INDEX, 1},
    {"from_matter", offsetof(bl_counters, totals.from_matter), REAL, 2},
    {"initial_energy", offsetof(bl_counters, initial_energy), REAL, 2},
    {"energy_inflow", offsetof(bl_counters, totals.energy_inflow), REAL, 2},
    {"energy_outflow", offsetof(bl_counters, totals.energy_outflow), REAL, 2},
    {"energy_from_matter", offsetof(bl_counters, totals.energy_from_matter), REAL, 2},
    {"iterations", offsetof(bl_counters, iterations), COUNT, 2},
    {"residual", offsetof(bl_counters, residual), REAL, 2},
    {"keep", offsetof(bl_counters, keep), INDEX, 2},
};
enum { N_COUNTERS = sizeof counters / sizeof *counters };

static hid_t counter_type(counter_kind kind) {
    return kind == REAL || kind == AMOUNT ? H5T_NATIVE_DOUBLE : H5T_NATIVE_INT64;
}

static bool counter_is_valid(counter_kind kind, const void *value) {
    if (kind == REAL) return true;
    if (kind == AMOUNT) return isfinite(*(const double *)value) && *(const double *)value >= 0;
    const int64_t count = *(const int64_t *)value;
    return count >= 0 && count < (kind == INDEX ? INT_MAX : INT64_MAX / 2);
}

/* Allocates the list's items, zeroed. */
static void *get_list(bl_h5 *h5, const char *name, size_t item_size, int *count) {
    *count = bl_h5_get_int(h5, name, "count", 0, 1 << 20);
    if (*count == 0) return NULL;
    void *items = bl_alloc((size_t)*count, item_size, name, h5->error);
    if (!items) {
        h5->status = BL_FAILED;
        *count = 0;
    }
    return items;
}

static void put_arrays(bl_h5 *h5, const char *list, const bl_arrays *arrays) {
    bl_h5_put_list(h5, list, arrays->count);
    for (int i = 0; i < arrays->count; i++) {
        const bl_array *array = &arrays->item[i];
        const bl_h5_path path = bl_h5_item(list, i);
        if (array->text)
            bl_h5_put_text(h5, path.text, array->text);
        else
            bl_h5_put_values(h5, path.text, array->tuples * array->components, array->values);
        bl_h5_put_label(h5, path.text, "name", array->name);
        bl_h5_put_int(h5, path.text, "components", array->text ? 0 : array->components);
    }
}

static void get_arrays(bl_h5 *h5, const char *list, bl_arrays *arrays) {
    const int count = bl_h5_get_int(h5, list, "count", 0, INT_MAX);
    for (int i = 0; i < count && h5->status == BL_OK; i++) {
        const bl_h5_path path = bl_h5_item(list, i);
        char name[BL_NAME_SIZE];
        bl_h5_get_label(h5, path.text, "name", name);
        const int components = bl_h5_get_int(h5, path.text, "components", 0, INT_MAX);
        int64_t size = 0;
        char *text = components == 0 ? bl_h5_get_text(h5, path.text) : NULL;
        double *values = components > 0 ? bl_h5_get_values(h5, path.text, &size) : NULL;
        if (text) h5->status = bl_arrays_add_text(arrays, name, text, h5->error);
        if (values)
            h5->status =
                bl_arrays_add(arrays, name, components, size / components, values, h5->error);
        free(text);
        free(values);
    }
}

static const char *const edge_names[3] = {"x", "y", "z"};

static void put_product(bl_h5 *h5, const char *path, const bl_product *product) {
    bl_h5_put_group(h5, path);
    bl_h5_put_label(h5, path, "name", product->name);
    bl_h5_put_int(h5, path, "dims", product->dims);
    for (int d = 0; d < 3 && d < product->dims; d++)
        bl_h5_put_values(h5, bl_h5_child(path, edge_names[d]).text, product->cells[d] + 1,
                         product->edges[d]);
    put_arrays(h5, bl_h5_child(path, "cell_data").text, &product->cell_data);
    put_arrays(h5, bl_h5_child(path, "field_data").text, &product->field_data);
}

static void get_product(bl_h5 *h5, const char *path, bl_product *product) {
    bl_h5_get_label(h5, path, "name", product->name);
    product->dims = bl_h5_get_int(h5, path, "dims", 0, 3);
    for (int d = 0; d < 3; d++) {
        int64_t edges = 2;
        if (d < product->dims)
            product->edges[d] = bl_h5_get_values(h5, bl_h5_child(path, edge_names[d]).text, &edges);
        if (bl_h5_require(h5, edges >= 2 && edges <= INT_MAX, "'%s' has no cells", path))
            product->cells[d] = (int)edges - 1;
    }
    get_arrays(h5, bl_h5_child(path, "cell_data").text, &product->cell_data);
    get_arrays(h5, bl_h5_child(path, "field_data").text, &product->field_data);
}

void bl_record_put(bl_h5 *h5, const bl_checkpoint *checkpoint, const bl_grid *grid) {
    bl_h5_put_label(h5, "/", "format", format_name);
    bl_h5_put_int(h5, "/", "format_version", BL_CHECKPOINT_VERSION);
    bl_h5_put_label(h5, "/", "boltzlens_version", BL_VERSION);
    bl_h5_put_number(h5, "/", "checksum", H5T_NATIVE_UINT64, &checkpoint->checksum);
    bl_h5_put_group(h5, "counters");
    for (int i = 0; i < N_COUNTERS; i++)
        bl_h5_put_number(h5, "counters", counters[i].name, counter_type(counters[i].kind),
                         (const char *)&checkpoint->counters + counters[i].offset);
    bl_h5_put_text(h5, "deck", checkpoint->deck_text);
    if (checkpoint->table_text) bl_h5_put_text(h5, "metric_table", checkpoint->table_text);
    if (checkpoint->history) bl_h5_put_text(h5, "history", checkpoint->history);
    bl_record_put_grid(h5, grid, checkpoint->deck);
    bl_h5_put_list(h5, "products", checkpoint->products.n_products);
    for (int p = 0; p < checkpoint->products.n_products; p++)
        put_product(h5, bl_h5_item("products", p).text, &checkpoint->products.products[p]);
}

static int get_version(bl_h5 *h5) {
    char format[BL_NAME_SIZE] = "";
    if (bl_h5_check(h5, H5Aexists(h5->file, "format")) > 0)
        bl_h5_get_label(h5, "/", "format", format);
    bl_h5_require(h5, strcmp(format, format_name) == 0, "it has no format attribute of '%s'",
                  format_name);
    const int version = bl_h5_get_int(h5, "/", "format_version", 1, INT_MAX);
    bl_h5_require(h5, version <= BL_CHECKPOINT_VERSION,
                  "it has format version %d, and Boltzlens %s reads versions up to %d; "
                  "use a newer Boltzlens",
                  version, BL_VERSION, BL_CHECKPOINT_VERSION);
    return version;
}

void bl_record_get(bl_h5 *h5, bl_checkpoint *checkpoint) {
    checkpoint->version = get_version(h5);
    if (h5->status != BL_OK) return;
    bl_h5_get_number(h5, "/", "checksum", H5T_NATIVE_UINT64, &checkpoint->checksum);
    checkpoint->counters.initial_energy = NAN;
    for (int i = 0; i < N_COUNTERS; i++) {
        if (counters[i].since > checkpoint->version) continue;
        void *value = (char *)&checkpoint->counters + counters[i].offset;
        bl_h5_get_number(h5, "counters", counters[i].name, counter_type(counters[i].kind), value);
        bl_h5_require(h5, counter_is_valid(counters[i].kind, value),
                      "the counter '%s' is out of range", counters[i].name);
    }
    checkpoint->deck_text = bl_h5_get_text(h5, "deck");
    if (bl_h5_has(h5, "metric_table")) checkpoint->table_text = bl_h5_get_text(h5, "metric_table");
    if (bl_h5_has(h5, "history")) checkpoint->history = bl_h5_get_text(h5, "history");
    bl_record_verify_grid(h5);
    bl_frame *state = &checkpoint->products;
    state->products = get_list(h5, "products", sizeof *state->products, &state->n_products);
    for (int p = 0; p < state->n_products && h5->status == BL_OK; p++)
        get_product(h5, bl_h5_item("products", p).text, &state->products[p]);
}
