#include "library/limiting.h"

#include "library/blocks.h"
#include "library/call.h"

#include <math.h>

typedef struct {
    double theta, correction;
    unsigned broken;
} entry;

/* `theta` is a field of one value a cell, so its cursor also finds the other arrays' entries. */
static entry entry_at(const bl_limiting *limiting, const bl_cursor *cursor) {
    const bl_index at = cursor->values - limiting->theta;
    return (entry){*cursor->values, limiting->correction ? fabs(limiting->correction[at]) : 0,
                   limiting->broken ? limiting->broken[at] : 0};
}

static bl_status check(const bl_limiting *limiting, const bl_field *theta, bl_error *error) {
    for (bl_cursor c = bl_field_cursor(theta); c.values; bl_cursor_next(&c)) {
        const long long at = c.values - limiting->theta;
        if (*c.values == 1) continue;
        const entry e = entry_at(limiting, &c);
        if (!(e.theta >= 0 && e.theta < 1))
            return BL_FAIL(error, BL_BAD_INPUT, "theta[%lld] is %g, not in [0, 1]", at, e.theta);
        if (!isfinite(e.correction))
            return BL_FAIL(error, BL_BAD_INPUT, "correction[%lld] is %g", at, e.correction);
        if (e.broken > (BL_BELOW_MIN | BL_ABOVE_MAX))
            return BL_FAIL(error, BL_BAD_INPUT, "broken[%lld] is %u, not 0 to 3", at, e.broken);
    }
    return BL_OK;
}

static void count(bl_tally *tally, const bl_cursor *cursor, entry e) {
    bl_index bin = 0;
    for (int a = 0; a < BL_MAX_AXES; a++) {
        const int i = cursor->field->block.first[a] + cursor->cell[a] - tally->region.first[a];
        if (i < 0 || i >= tally->region.count[a]) return;
        bin += i * tally->stride[a];
    }
    double *const *array = tally->array;
    array[BL_TALLY_LIMITED][bin] += 1;
    array[BL_TALLY_LOWER][bin] += (e.broken & BL_BELOW_MIN) != 0;
    array[BL_TALLY_UPPER][bin] += (e.broken & BL_ABOVE_MAX) != 0;
    array[BL_TALLY_THETA][bin] = fmin(array[BL_TALLY_THETA][bin], e.theta);
    array[BL_TALLY_CORRECTION][bin] = fmax(array[BL_TALLY_CORRECTION][bin], e.correction);
}

static void add(const bl_limiting *limiting, const bl_field *theta, int n_tallies,
                bl_tally *const tallies[]) {
    for (bl_cursor c = bl_field_cursor(theta); c.values; bl_cursor_next(&c))
        for (int t = 0; t < n_tallies && *c.values < 1; t++)
            count(tallies[t], &c, entry_at(limiting, &c));
    for (int t = 0; t < n_tallies; t++) tallies[t]->stages++;
}

bl_status bl_limiting_add(const bl_limiting *limiting, const int64_t strides[],
                          const bl_field *field, int n_tallies, bl_tally *const tallies[],
                          bl_error *error) {
    static const char *const names[] = {"stride[0]", "stride[1]", "stride[2]", "stride[3]"};
    static const bl_index no_nodes[BL_MAX_AXES] = {0};
    BL_TRY(BL_REQUIRE(limiting, error));
    if (bl_block_cells(&field->block) > 0) BL_TRY(BL_REQUIRE(limiting->theta, error));
    bl_index stride[BL_MAX_AXES] = {0};
    if (!strides)
        BL_TRY(bl_resolve_strides(field->grid->dims, field->block.count, names, limiting->stride,
                                  stride, error));
    bl_field theta = {.grid = field->grid, .block = field->block};
    theta.values = (double *)limiting->theta;
    bl_status status = bl_field_set_strides(&theta, strides ? strides : stride, no_nodes, error);
    if (status == BL_OK) status = check(limiting, &theta, error);
    if (status == BL_OK) add(limiting, &theta, n_tallies, tallies);
    bl_field_release_offsets(&theta);
    return status;
}
