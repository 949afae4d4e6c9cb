#include "io/shape.h"

#include "base/log.h"

#include <stdio.h>
#include <string.h>

static const char *text_of(const bl_product *product, const char *field) {
    const bl_array *array = bl_arrays_find(&product->field_data, field);
    return array && array->text && *array->text ? array->text : "none";
}

typedef struct {
    char text[48];
} cells_text;

static cells_text cells_of(const bl_product *product) {
    cells_text cells = {"1"};
    for (int d = 0, used = 0; d < product->dims; d++)
        used += snprintf(cells.text + used, sizeof cells.text - (size_t)used, "%s%d",
                         d > 0 ? " x " : "", product->cells[d]);
    return cells;
}

static bl_status compare(const char *name, const char *what, const char *now, const char *before,
                         bl_error *error) {
    if (strcmp(now, before) == 0) return BL_OK;
    return BL_FAIL(error, BL_BAD_INPUT,
                   "[product.%s] now has %s %s, and its stored frames have %s; give the changed "
                   "product another name",
                   name, what, now, before);
}

/* The first of the arrays that `other` lacks, or NULL. */
static const char *first_missing(const bl_arrays *arrays, const bl_arrays *other) {
    for (int i = 0; i < arrays->count; i++)
        if (!bl_arrays_find(other, arrays->item[i].name)) return arrays->item[i].name;
    return NULL;
}

bl_status bl_check_same_shape(const bl_product *stored, const bl_product *product,
                              bl_error *error) {
    static const struct {
        const char *field, *what;
    } fields[] = {{"kind", "the kind"},
                  {"axis_names", "the axes"},
                  {"fixed_names", "the fixed axes"},
                  {"over_names", "the summed axes"}};
    for (size_t f = 0; f < sizeof fields / sizeof *fields; f++)
        BL_TRY(compare(product->name, fields[f].what, text_of(product, fields[f].field),
                       text_of(stored, fields[f].field), error));
    /* The first release stored no observer. */
    if (bl_arrays_find(&stored->field_data, "observer"))
        BL_TRY(compare(product->name, "the observer", text_of(product, "observer"),
                       text_of(stored, "observer"), error));
    BL_TRY(
        compare(product->name, "the cells", cells_of(product).text, cells_of(stored).text, error));
    const char *lost = first_missing(&stored->cell_data, &product->cell_data);
    const char *gained = first_missing(&product->cell_data, &stored->cell_data);
    if (lost || gained)
        bl_warn("from this restart on, the series '%s' %s the array '%s'", product->name,
                lost ? "lacks" : "also has", lost ? lost : gained);
    return BL_OK;
}
