#include "library/axes.h"

#include "library/blocks.h"
#include "library/call.h"

#include <math.h>
#include <stdio.h>
#include <string.h>
#include <xxhash.h>

/* A host's angles may come from a pi, or a table of directions, in single precision. */
static const double angle_slack = 1e-6, length_slack = 1e-4;

bl_space_axis bl_slot_axis(bl_coordinates coordinates, int slot) {
    const bl_space_axis r = {"r", 0, INFINITY, .role = BL_SPACE_AXIS};
    const bl_space_axis z = {"z", -INFINITY, INFINITY, .role = BL_SPACE_AXIS};
    const bl_space_axis azimuth = {"azimuth", -BL_PI, 2 * BL_PI, .role = BL_SPACE_AXIS};
    const bl_space_axis space[][3] = {
        [BL_CARTESIAN] = {{"x", -INFINITY, INFINITY, .role = BL_SPACE_AXIS},
                          {"y", -INFINITY, INFINITY, .role = BL_SPACE_AXIS},
                          z},
        [BL_CYLINDRICAL] = {r, z, azimuth},
        [BL_SPHERICAL_POLAR] = {r, {"theta", 0, BL_PI, .role = BL_SPACE_AXIS}, azimuth}};
    const bl_space_axis others[BL_SLOTS] = {
        [BL_SLOT_MU] = {"mu", -1, 1, .role = BL_ANGLE_AXIS},
        [BL_SLOT_PHI] = {"phi", -BL_PI, 2 * BL_PI, .role = BL_ANGLE_AXIS},
        [BL_SLOT_DIRECTION] = {"direction", -INFINITY, INFINITY, .role = BL_ANGLE_AXIS},
        [BL_SLOT_ENERGY] = {"energy", 0, INFINITY, .role = BL_ENERGY_AXIS},
        [BL_SLOT_SPECIES] = {"species", -INFINITY, INFINITY, .role = BL_SPECIES_AXIS}};
    return slot < BL_SLOT_MU ? space[coordinates][slot] : others[slot];
}

static bl_status find_coordinates(const char *name, bl_coordinates *coordinates, bl_error *error) {
    static const char *const names[] = {"cartesian", "cylindrical", "spherical"};
    for (int c = 0; name && c <= BL_SPHERICAL_POLAR; c++) {
        *coordinates = (bl_coordinates)c;
        if (strcmp(name, names[c]) == 0) return BL_OK;
    }
    return BL_FAIL(error, BL_BAD_INPUT,
                   "coordinates is '%.80s', not one of cartesian, cylindrical, spherical",
                   name ? name : "(NULL)");
}

static bl_status find_slot(bl_coordinates coordinates, const char *name, int *slot,
                           bl_error *error) {
    char names[BL_SLOTS * BL_NAME_SIZE] = "";
    for (*slot = 0; *slot < BL_SLOTS; ++*slot) {
        const char *known = bl_slot_axis(coordinates, *slot).name;
        if (name && strcmp(name, known) == 0) return BL_OK;
        const size_t used = strlen(names);
        snprintf(names + used, sizeof names - used, "%s%s", used ? ", " : "", known);
    }
    return BL_FAIL(error, BL_BAD_INPUT, "an axis is named '%.80s', not one of %s",
                   name ? name : "(NULL)", names);
}

static bl_status sort(int n_axes, const bl_host_axis given[], bl_axes *axes, bl_error *error) {
    if (n_axes < 2 || n_axes > BL_MAX_AXES)
        return BL_FAIL(error, BL_BAD_INPUT, "n_axes is %d, not 2 to %d", n_axes, BL_MAX_AXES);
    if (!given) return BL_FAIL(error, BL_BAD_INPUT, "axes is NULL");
    bl_host_axis in_slot[BL_SLOTS] = {0};
    int listed[BL_SLOTS] = {0};
    for (int k = 0; k < n_axes; k++) {
        /* The caller's struct may be a later release's, and so longer. */
        const void *entry = (const char *)given + (size_t)k * given->size;
        bl_host_axis axis;
        int slot = 0;
        BL_TRY(bl_take_struct("an axis", entry, &axis, sizeof axis, error));
        BL_TRY(find_slot(axes->coordinates, axis.name, &slot, error));
        if (in_slot[slot].name)
            return BL_FAIL(error, BL_BAD_INPUT, "two axes are named %s", axis.name);
        in_slot[slot] = axis;
        listed[slot] = k;
    }
    for (int slot = 0; slot < BL_SLOTS; slot++) {
        axes->in_slot[slot] = in_slot[slot].name ? axes->dims : -1;
        if (!in_slot[slot].name) continue;
        axes->slot[axes->dims] = slot;
        axes->listed[axes->dims] = listed[slot];
        axes->axis[axes->dims++] = in_slot[slot];
    }
    return BL_OK;
}

static bl_status check_choice_of_axes(const bl_axes *axes, bl_error *error) {
    bool has[BL_SLOTS];
    for (int slot = 0; slot < BL_SLOTS; slot++) has[slot] = axes->in_slot[slot] >= 0;
    const int space = has[0] + has[1] + has[2];
    const bool cartesian = axes->coordinates == BL_CARTESIAN;
    if (cartesian ? space == 0 : !has[0])
        return BL_FAIL(error, BL_BAD_INPUT, "the grid needs an axis named %s",
                       cartesian ? "x, y or z" : "r");
    if (has[BL_SLOT_DIRECTION] ? has[BL_SLOT_MU] || has[BL_SLOT_PHI] : !has[BL_SLOT_MU])
        return BL_FAIL(error, BL_BAD_INPUT,
                       "the grid's angles must be mu, or mu and phi, or direction");
    if (has[BL_SLOT_PHI] || has[BL_SLOT_DIRECTION] || axes->coordinates == BL_SPHERICAL_POLAR ||
        (cartesian && space == 1))
        return BL_OK;
    return BL_FAIL(error, BL_BAD_INPUT,
                   "mu alone describes directions only in spherical coordinates, or along one "
                   "Cartesian axis; add phi");
}

static bl_status check_directions(const bl_host_axis *axis, bl_error *error) {
    if (!axis->ordinates)
        return BL_FAIL(error, BL_BAD_INPUT, "ordinates, along direction, is NULL");
    for (int j = 0; j < axis->cells; j++) {
        const double *n = axis->ordinates + (size_t)3 * j;
        if (!(fabs(hypot(hypot(n[0], n[1]), n[2]) - 1) <= length_slack))
            return BL_FAIL(error, BL_BAD_INPUT, "direction %d, (%g, %g, %g), is not a unit vector",
                           j, n[0], n[1], n[2]);
    }
    return BL_OK;
}

static bl_status check_ordinates(const bl_host_axis *axis, const bl_space_axis *range, int slot,
                                 bl_error *error) {
    if (range->role != BL_ANGLE_AXIS && range->role != BL_ENERGY_AXIS)
        return BL_FAIL(error, BL_BAD_INPUT, "only angles and energy take ordinates, not %s",
                       axis->name);
    BL_TRY(slot == BL_SLOT_DIRECTION
               ? check_directions(axis, error)
               : bl_check_rising("ordinates", range, axis->cells, axis->ordinates, error));
    if (!axis->weights)
        return BL_FAIL(error, BL_BAD_INPUT, "weights, along %s, is NULL", axis->name);
    for (int j = 0; j < axis->cells; j++) {
        const double x = axis->ordinates[j];
        if (!(axis->weights[j] > 0 && isfinite(axis->weights[j])))
            return BL_FAIL(error, BL_BAD_INPUT, "weights[%d], along %s, is %g, not above 0", j,
                           axis->name, axis->weights[j]);
        if (axis->edges && (x < axis->edges[j] || x > axis->edges[j + 1]))
            return BL_FAIL(error, BL_BAD_INPUT,
                           "ordinates[%d], along %s, is %g, which is not between its edges", j,
                           axis->name, x);
    }
    return BL_OK;
}

static bl_status check_axis(bl_axes *axes, int a, bl_error *error) {
    bl_host_axis *axis = &axes->axis[a];
    const int slot = axes->slot[a];
    bl_space_axis range = bl_slot_axis(axes->coordinates, slot);
    const bool is_angle = isfinite(range.highest);
    range.lowest -= is_angle ? angle_slack : 0;
    range.highest += angle_slack;
    const bool is_list = slot == BL_SLOT_DIRECTION || slot == BL_SLOT_SPECIES;
    const bool discrete = axis->ordinates || axis->weights || slot == BL_SLOT_DIRECTION;
    if (is_list) axis->edges = NULL;

    BL_TRY(bl_check_cells("cells", axis->name, axis->cells, error));
    if (axis->edges || !(is_list || discrete))
        BL_TRY(bl_check_rising("edges", &range, axis->cells + 1, axis->edges, error));
    if (is_angle && axis->edges &&
        axis->edges[axis->cells] - axis->edges[0] > 2 * BL_PI + angle_slack)
        return BL_FAIL(error, BL_BAD_INPUT, "the edges along %s span more than 2 pi", axis->name);
    if (discrete) BL_TRY(check_ordinates(axis, &range, slot, error));

    const int most = is_list || discrete ? 0 : BL_MAX_DEGREE;
    if (axis->degree < 0 || axis->degree > most)
        return BL_FAIL(error, BL_BAD_INPUT, "degree, along %s, is %d, not %s", axis->name,
                       axis->degree, most ? "0 to 3" : "0");
    if (axis->degree > 0 && axes->degree > 0 && axis->degree != axes->degree)
        return BL_FAIL(error, BL_BAD_INPUT, "degree, along %s, is %d, but another axis has %d",
                       axis->name, axis->degree, axes->degree);
    if (axis->degree > 0) axes->degree = axis->degree;
    return bl_check_range(axis->name, axis->cells, axis->first, axis->count, error);
}

static bl_status check_alone(const char *coordinates, int n_axes, const bl_host_axis given[],
                             bl_axes *axes, bl_error *error) {
    BL_TRY(find_coordinates(coordinates, &axes->coordinates, error));
    BL_TRY(sort(n_axes, given, axes, error));
    BL_TRY(check_choice_of_axes(axes, error));
    for (int a = 0; a < axes->dims; a++) BL_TRY(check_axis(axes, a, error));
    return BL_OK;
}

static uint64_t hash_of(const bl_axes *axes) {
    uint64_t hash = axes->coordinates;
    for (int a = 0; a < axes->dims; a++) {
        const bl_host_axis *axis = &axes->axis[a];
        const int counts[] = {axes->slot[a], axis->cells, axis->degree};
        const size_t bytes = (size_t)axis->cells * sizeof(double);
        hash = XXH3_64bits_withSeed(counts, sizeof counts, hash);
        if (axis->edges) hash = XXH3_64bits_withSeed(axis->edges, bytes + sizeof(double), hash);
        if (!axis->ordinates) continue;
        const size_t each = axes->slot[a] == BL_SLOT_DIRECTION ? 3 : 1;
        hash = XXH3_64bits_withSeed(axis->ordinates, each * bytes, hash);
        hash = XXH3_64bits_withSeed(axis->weights, bytes, hash);
    }
    return hash;
}

bl_status bl_axes_take(const char *coordinates, int n_axes, const bl_host_axis given[],
                       MPI_Comm comm, bl_axes *axes, bl_error *error) {
    *axes = (bl_axes){.block.count = BL_ONE_FOR_EACH_AXIS};
    BL_TRY(bl_agree_naming_rank(comm, check_alone(coordinates, n_axes, given, axes, error), error));
    BL_TRY(bl_check_same(hash_of(axes), "coordinates or axes", comm, error));

    int cells[BL_MAX_AXES] = {0};
    int split[BL_MAX_AXES] = {0};
    for (int a = 0; a < axes->dims; a++) split[a] = axes->axis[a].first || axes->axis[a].count;
    MPI_Allreduce(MPI_IN_PLACE, split, BL_MAX_AXES, MPI_INT, MPI_MAX, comm);
    for (int a = 0; a < axes->dims; a++) {
        cells[a] = axes->axis[a].cells;
        axes->block.first[a] = axes->axis[a].first;
        axes->block.count[a] = split[a] ? axes->axis[a].count : cells[a];
    }
    return bl_check_tiling(axes->dims, cells, &axes->block, comm, error);
}

bl_status bl_axes_strides(const bl_axes *axes, bl_field *field, int64_t limiter_stride[],
                          bl_error *error) {
    /* These run over the cells, the nodes and the limiter's cells, each in the host's order. */
    static const char *const kinds[] = {"cell_stride", "node_stride", "limiter_stride"};
    enum { INDICES = 3 * BL_MAX_AXES };
    char text[INDICES][BL_NAME_SIZE];
    const char *name[INDICES] = {0};
    int extent[INDICES] = {0};
    int64_t given[INDICES] = {0};
    bl_index stride[INDICES] = {0};
    const int dims = axes->dims;
    for (int kind = 0; kind < 3; kind++)
        for (int a = 0; a < dims; a++) {
            const bl_host_axis *axis = &axes->axis[a];
            const int k = kind * dims + axes->listed[a];
            snprintf(text[k], sizeof text[k], "%s, along %s,", kinds[kind], axis->name);
            name[k] = text[k];
            extent[k] = kind == 1 ? axis->degree + 1 : axes->block.count[a];
            given[k] =
                (int64_t[]){axis->cell_stride, axis->node_stride, axis->limiter_stride}[kind];
        }
    const int limiter = 2 * dims;
    BL_TRY(bl_resolve_strides(limiter, extent, name, given, stride, error));
    BL_TRY(bl_resolve_strides(dims, extent + limiter, name + limiter, given + limiter,
                              stride + limiter, error));
    bl_index cell_stride[BL_MAX_AXES] = {0};
    bl_index node_stride[BL_MAX_AXES] = {0};
    for (int a = 0; a < dims; a++) {
        cell_stride[a] = stride[axes->listed[a]];
        node_stride[a] = stride[dims + axes->listed[a]];
        limiter_stride[a] = stride[limiter + axes->listed[a]];
    }
    return bl_field_set_strides(field, cell_stride, node_stride, error);
}
