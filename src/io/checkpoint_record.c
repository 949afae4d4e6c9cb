/* The layout of all of a checkpoint but the state: counters, texts, grid and products. */
#include "io/checkpoint_parts.h"

#include "base/memory.h"

#include <limits.h>
#include <math.h>
#include <stddef.h>
#include <stdio.h>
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
} counters[] = {
    {"time", offsetof(bl_counters, time), AMOUNT},
    {"steps", offsetof(bl_counters, steps), COUNT},
    {"stages", offsetof(bl_counters, stages), COUNT},
    {"frames", offsetof(bl_counters, frames), INDEX},
    {"frame_step", offsetof(bl_counters, frame_step), COUNT},
    {"frame_limited", offsetof(bl_counters, frame_limited), COUNT},
    {"initial_particles", offsetof(bl_counters, initial_particles), REAL},
    {"inflow", offsetof(bl_counters, totals.inflow), REAL},
    {"outflow", offsetof(bl_counters, totals.outflow), REAL},
    {"f_min", offsetof(bl_counters, totals.f_min), REAL},
    {"f_max", offsetof(bl_counters, totals.f_max), REAL},
    {"mean_excess", offsetof(bl_counters, totals.mean_excess), REAL},
    {"limited", offsetof(bl_counters, totals.limited), COUNT},
    {"steered_interval", offsetof(bl_counters, steered_interval), AMOUNT},
    {"catalyst_frames", offsetof(bl_counters, catalyst_frames), INDEX},
    {"catalyst_skipped", offsetof(bl_counters, catalyst_skipped), INDEX},
    {"catalyst_failures", offsetof(bl_counters, catalyst_failures), INDEX},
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

/* An object's path in the file. */
typedef struct {
    char text[3 * BL_NAME_SIZE];
} object;

static object child(const char *parent, const char *name) {
    object path;
    snprintf(path.text, sizeof path.text, "%.*s/%.*s", 2 * BL_NAME_SIZE - 1, parent,
             BL_NAME_SIZE - 1, name);
    return path;
}

static object item(const char *parent, int index) {
    char name[BL_NAME_SIZE];
    snprintf(name, sizeof name, "%d", index);
    return child(parent, name);
}

static void put_int(bl_h5 *h5, const char *owner, const char *name, int value) {
    bl_h5_put_number(h5, owner, name, H5T_NATIVE_INT, &value);
}

/* Gives `least` after a failure. */
static int get_int(bl_h5 *h5, const char *owner, const char *name, int least, int most) {
    int value = least;
    bl_h5_get_number(h5, owner, name, H5T_NATIVE_INT, &value);
    const bool valid = least <= value && value <= most;
    return bl_h5_require(h5, valid, "'%s' of '%s' is %d", name, owner, value) ? value : least;
}

/* A list is a group whose members are named 0, 1, and so on. */
static void put_list(bl_h5 *h5, const char *name, int count) {
    bl_h5_put_group(h5, name);
    put_int(h5, name, "count", count);
}

/* Allocates the list's items, zeroed. */
static void *get_list(bl_h5 *h5, const char *name, size_t item_size, int *count) {
    *count = get_int(h5, name, "count", 0, 1 << 20);
    if (*count == 0) return NULL;
    void *items = bl_alloc((size_t)*count, item_size, name, h5->error);
    if (!items) {
        h5->status = BL_FAILED;
        *count = 0;
    }
    return items;
}

static void put_arrays(bl_h5 *h5, const char *list, const bl_arrays *arrays) {
    put_list(h5, list, arrays->count);
    for (int i = 0; i < arrays->count; i++) {
        const bl_array *array = &arrays->item[i];
        const object path = item(list, i);
        if (array->text)
            bl_h5_put_text(h5, path.text, array->text);
        else
            bl_h5_put_values(h5, path.text, array->tuples * array->components, array->values);
        bl_h5_put_label(h5, path.text, "name", array->name);
        put_int(h5, path.text, "components", array->text ? 0 : array->components);
    }
}

static void get_arrays(bl_h5 *h5, const char *list, bl_arrays *arrays) {
    const int count = get_int(h5, list, "count", 0, INT_MAX);
    for (int i = 0; i < count && h5->status == BL_OK; i++) {
        const object path = item(list, i);
        char name[BL_NAME_SIZE];
        bl_h5_get_label(h5, path.text, "name", name);
        const int components = get_int(h5, path.text, "components", 0, INT_MAX);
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
    put_int(h5, path, "dims", product->dims);
    for (int d = 0; d < 3 && d < product->dims; d++)
        bl_h5_put_values(h5, child(path, edge_names[d]).text, product->cells[d] + 1,
                         product->edges[d]);
    put_arrays(h5, child(path, "cell_data").text, &product->cell_data);
    put_arrays(h5, child(path, "field_data").text, &product->field_data);
}

static void get_product(bl_h5 *h5, const char *path, bl_product *product) {
    bl_h5_get_label(h5, path, "name", product->name);
    product->dims = get_int(h5, path, "dims", 0, 3);
    for (int d = 0; d < 3; d++) {
        int64_t edges = 2;
        if (d < product->dims)
            product->edges[d] = bl_h5_get_values(h5, child(path, edge_names[d]).text, &edges);
        if (bl_h5_require(h5, edges >= 2 && edges <= INT_MAX, "'%s' has no cells", path))
            product->cells[d] = (int)edges - 1;
    }
    get_arrays(h5, child(path, "cell_data").text, &product->cell_data);
    get_arrays(h5, child(path, "field_data").text, &product->field_data);
}

static void put_grid(bl_h5 *h5, const bl_grid *grid) {
    put_list(h5, "grid", grid->dims);
    put_int(h5, "grid", "degree", grid->basis.n - 1);
    for (int a = 0; a < grid->dims; a++) {
        const bl_axis *axis = &grid->axis[a];
        const object path = item("grid", a);
        const int64_t nodes = (int64_t)axis->cells * grid->basis.n;
        bl_h5_put_group(h5, path.text);
        bl_h5_put_label(h5, path.text, "name", axis->name);
        bl_h5_put_values(h5, child(path.text, "edges").text, axis->cells + 1, axis->edges);
        bl_h5_put_values(h5, child(path.text, "nodes").text, nodes, axis->nodes);
        bl_h5_put_values(h5, child(path.text, "mass").text, nodes, axis->mass);
    }
}

/* A run rebuilds its grid from the deck. The tables are for other readers, who must be able to
 * trust a file that we call intact. */
static void verify_grid(bl_h5 *h5) {
    static const char *const tables[] = {"edges", "nodes", "mass"};
    const int dims = get_int(h5, "grid", "count", 1, BL_MAX_AXES);
    for (int a = 0; a < dims; a++)
        for (size_t t = 0; t < sizeof tables / sizeof *tables; t++) {
            int64_t count = 0;
            free(bl_h5_get_values(h5, child(item("grid", a).text, tables[t]).text, &count));
        }
}

/* Another machine's exp and log may round the same deck's edges differently. */
static void match_axis(bl_h5 *h5, const char *path, const bl_axis *axis) {
    int64_t count = 0;
    double *edges = bl_h5_get_values(h5, child(path, "edges").text, &count);
    bl_h5_require(h5, count == axis->cells + 1, "it has %lld cells along %s, not %d",
                  (long long)count - 1, axis->name, axis->cells);
    const double slack = 1e-12 * (axis->edges[axis->cells] - axis->edges[0]);
    for (int i = 0; i <= axis->cells && h5->status == BL_OK; i++)
        bl_h5_require(h5, fabs(edges[i] - axis->edges[i]) <= slack + 1e-14 * fabs(edges[i]),
                      "its edge %d along %s is %.15g, not %.15g", i, axis->name, edges[i],
                      axis->edges[i]);
    free(edges);
}

void bl_record_match_grid(bl_h5 *h5, const bl_grid *grid) {
    const int dims = get_int(h5, "grid", "count", 1, BL_MAX_AXES);
    const int degree = get_int(h5, "grid", "degree", 0, BL_MAX_DEGREE);
    bl_h5_require(h5, dims == grid->dims, "it has %d axes, not %d", dims, grid->dims);
    bl_h5_require(h5, degree == grid->basis.n - 1, "it has degree %d, not %d", degree,
                  grid->basis.n - 1);
    for (int a = 0; a < grid->dims; a++) match_axis(h5, item("grid", a).text, &grid->axis[a]);
}

void bl_record_put(bl_h5 *h5, const bl_checkpoint *checkpoint, const bl_grid *grid) {
    bl_h5_put_label(h5, "/", "format", format_name);
    put_int(h5, "/", "format_version", BL_CHECKPOINT_VERSION);
    bl_h5_put_label(h5, "/", "boltzlens_version", BL_VERSION);
    bl_h5_put_number(h5, "/", "checksum", H5T_NATIVE_UINT64, &checkpoint->checksum);
    bl_h5_put_group(h5, "counters");
    for (int i = 0; i < N_COUNTERS; i++)
        bl_h5_put_number(h5, "counters", counters[i].name, counter_type(counters[i].kind),
                         (const char *)&checkpoint->counters + counters[i].offset);
    bl_h5_put_text(h5, "deck", checkpoint->deck_text);
    if (checkpoint->table_text) bl_h5_put_text(h5, "metric_table", checkpoint->table_text);
    if (checkpoint->history) bl_h5_put_text(h5, "history", checkpoint->history);
    put_grid(h5, grid);
    put_list(h5, "products", checkpoint->products.n_products);
    for (int p = 0; p < checkpoint->products.n_products; p++)
        put_product(h5, item("products", p).text, &checkpoint->products.products[p]);
}

static void get_format(bl_h5 *h5, bool *newer) {
    char format[BL_NAME_SIZE] = "";
    if (bl_h5_check(h5, H5Aexists(h5->file, "format")) > 0)
        bl_h5_get_label(h5, "/", "format", format);
    bl_h5_require(h5, strcmp(format, format_name) == 0, "it has no format attribute of '%s'",
                  format_name);
    const int version = get_int(h5, "/", "format_version", 1, INT_MAX);
    *newer = version > BL_CHECKPOINT_VERSION;
    bl_h5_require(h5, !*newer,
                  "it has format version %d, and Boltzlens %s reads versions up to %d; "
                  "use a newer Boltzlens",
                  version, BL_VERSION, BL_CHECKPOINT_VERSION);
}

void bl_record_get(bl_h5 *h5, bl_checkpoint *checkpoint, bool *newer) {
    get_format(h5, newer);
    if (h5->status != BL_OK) return;
    bl_h5_get_number(h5, "/", "checksum", H5T_NATIVE_UINT64, &checkpoint->checksum);
    for (int i = 0; i < N_COUNTERS; i++) {
        void *value = (char *)&checkpoint->counters + counters[i].offset;
        bl_h5_get_number(h5, "counters", counters[i].name, counter_type(counters[i].kind), value);
        bl_h5_require(h5, counter_is_valid(counters[i].kind, value),
                      "the counter '%s' is out of range", counters[i].name);
    }
    checkpoint->deck_text = bl_h5_get_text(h5, "deck");
    if (bl_h5_has(h5, "metric_table")) checkpoint->table_text = bl_h5_get_text(h5, "metric_table");
    if (bl_h5_has(h5, "history")) checkpoint->history = bl_h5_get_text(h5, "history");
    verify_grid(h5);
    bl_frame *state = &checkpoint->products;
    state->products = get_list(h5, "products", sizeof *state->products, &state->n_products);
    for (int p = 0; p < state->n_products && h5->status == BL_OK; p++)
        get_product(h5, item("products", p).text, &state->products[p]);
}
