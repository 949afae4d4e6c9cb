#include "library/layout.h"

#include "base/collective.h"
#include "library/blocks.h"
#include "library/call.h"

#include <stdio.h>
#include <string.h>
#include <xxhash.h>

enum { LAYOUT_AXES = sizeof((bl_layout){0}).cells / sizeof(int) };

static const char described[] = "geometry, degree, cells or edges";

static bl_status find_space(const bl_layout *layout, const bl_space **space, bl_error *error) {
    BL_TRY(BL_REQUIRE(layout, error));
    if (layout->degree < 0 || layout->degree > BL_MAX_DEGREE)
        return BL_FAIL(error, BL_BAD_INPUT, "layout->degree is %d, not 0 to %d", layout->degree,
                       BL_MAX_DEGREE);
    const char *name = layout->geometry;
    char names[BL_NAME_SIZE * 4] = "";
    for (const bl_space *const *known = bl_geometry_spaces(); *known; known++) {
        *space = *known;
        if (name && strcmp(name, (*known)->name) == 0) return BL_OK;
        const size_t used = strlen(names);
        snprintf(names + used, sizeof names - used, "%s%s", used ? ", " : "", (*known)->name);
    }
    return BL_FAIL(error, BL_BAD_INPUT, "layout->geometry is '%.80s', not one of %s",
                   name ? name : "(NULL)", names);
}

bl_status bl_layout_space(const bl_layout *layout, MPI_Comm comm, const bl_space **space,
                          bl_error *error) {
    const bl_status status = find_space(layout, space, error);
    BL_TRY(bl_agree_naming_rank(comm, status, error));
    BL_TRY(status);
    const char *name = layout->geometry;
    return bl_check_same(XXH3_64bits_withSeed(name, strlen(name), (uint64_t)layout->degree),
                         described, comm, error);
}

/* Gives the species axis the deck's edges. */
static bl_status check_axis(bl_layout *layout, const bl_deck *deck, int a, bl_error *error) {
    const bl_space_axis *axis = &deck->space->axis[a];
    const int cells = layout->cells[a];
    char member[32];
    snprintf(member, sizeof member, "layout->cells[%d]", a);
    BL_TRY(bl_check_cells(member, axis->name, cells, error));
    if (axis->role == BL_SPECIES_AXIS) {
        if (cells != deck->n_species)
            return BL_FAIL(error, BL_BAD_INPUT, "%s is %d, but the deck has %d species", member,
                           cells, deck->n_species);
        layout->edges[a] = deck->axis[a].edges;
    }
    snprintf(member, sizeof member, "layout->edges[%d]", a);
    BL_TRY(bl_check_rising(member, axis, cells + 1, layout->edges[a], error));
    return bl_check_range(axis->name, cells, layout->first[a], layout->count[a], error);
}

static bl_status make_domain(const bl_layout *layout, const bl_deck *deck, bl_domain **domain,
                             bl_error *error) {
    const double *r = layout->edges[0];
    if (deck->metric) BL_TRY(bl_metric_check_range(deck->metric, r[0], r[layout->cells[0]], error));
    return bl_domain_new_on(deck, layout->degree, layout->cells, layout->edges, domain, error);
}

static bl_status set_strides(const bl_layout *layout, bl_field *field, bl_error *error) {
    static const char *const names[2][LAYOUT_AXES] = {
        {"cell_stride[0]", "cell_stride[1]", "cell_stride[2]", "cell_stride[3]"},
        {"node_stride[0]", "node_stride[1]", "node_stride[2]", "node_stride[3]"}};
    const int dims = field->grid->dims;
    int extent[2 * BL_MAX_AXES] = {0};
    int64_t given[2 * BL_MAX_AXES] = {0};
    const char *name[2 * BL_MAX_AXES] = {0};
    for (int k = 0; k < 2 * dims; k++) {
        const int a = k % dims;
        extent[k] = k < dims ? layout->count[a] : field->grid->axis[a].n;
        given[k] = k < dims ? layout->cell_stride[a] : layout->node_stride[a];
        name[k] = names[k / dims][a];
    }
    bl_index stride[2 * BL_MAX_AXES] = {0};
    BL_TRY(bl_resolve_strides(2 * dims, extent, name, given, stride, error));
    return bl_field_set_strides(field, stride, stride + dims, error);
}

bl_status bl_layout_lay_out(const bl_layout *layout, const bl_deck *deck, MPI_Comm comm,
                            bl_domain **domain, bl_field *field, bl_error *error) {
    const int dims = deck->space->dims;
    if (dims > LAYOUT_AXES)
        return BL_FAIL(error, BL_BAD_INPUT,
                       "with the deck's energy and species the grid has %d axes, but a bl_layout "
                       "has room for %d; use bl_output_new_on",
                       dims, LAYOUT_AXES);
    bl_layout whole = *layout;
    bl_status status = BL_OK;
    for (int a = 0; a < dims && status == BL_OK; a++) status = check_axis(&whole, deck, a, error);
    BL_TRY(bl_agree_naming_rank(comm, status, error));

    uint64_t hash = 0;
    bl_block block = {.count = BL_ONE_FOR_EACH_AXIS};
    for (int a = 0; a < dims; a++) {
        const size_t bytes = ((size_t)whole.cells[a] + 1) * sizeof(double);
        hash = XXH3_64bits_withSeed(whole.edges[a], bytes, hash);
        block.first[a] = whole.first[a];
        block.count[a] = whole.count[a];
    }
    BL_TRY(bl_check_same(hash, described, comm, error));
    BL_TRY(bl_check_tiling(dims, whole.cells, &block, comm, error));
    BL_TRY(bl_agree(comm, make_domain(&whole, deck, domain, error), error));
    *field = (bl_field){.grid = (*domain)->grid, .comm = comm, .block = block};
    return bl_agree_naming_rank(comm, set_strides(&whole, field, error), error);
}
