#include "products/points.h"

#include "base/memory.h"

#include <stdlib.h>

bl_status bl_points_init(bl_points *points, const bl_grid *grid, const bl_block *cells,
                         bl_error *error) {
    *points = (bl_points){.field = {.grid = grid, .comm = MPI_COMM_SELF, .block = *cells},
                          .nodes = BL_ONE_FOR_EACH_AXIS,
                          .size = 1};
    bl_index cell_stride[BL_MAX_AXES] = {0};
    bl_index node_stride[BL_MAX_AXES] = {0};
    for (int a = 0; a < grid->dims; a++) {
        if (grid->axis[a].role == BL_ANGLE_AXIS) {
            points->field.block.count[a] = 1;
            continue;
        }
        node_stride[a] = points->size;
        cell_stride[a] = points->size * grid->axis[a].n;
        points->size *= points->nodes[a] = cells->count[a] * grid->axis[a].n;
    }
    BL_TRY(bl_field_set_strides(&points->field, cell_stride, node_stride, error));
    points->field.values =
        bl_alloc((size_t)points->size, sizeof(double), "a product's table of the matter", error);
    return points->field.values ? BL_OK : BL_FAILED;
}

void bl_points_clear(bl_points *points) {
    bl_field_release_offsets(&points->field);
    free(points->field.values);
    *points = (bl_points){0};
}

void bl_points_locate(const bl_points *points, const int local[BL_MAX_AXES],
                      bl_index node[BL_MAX_AXES]) {
    const bl_field *field = &points->field;
    for (int a = 0; a < BL_MAX_AXES; a++)
        node[a] = (bl_index)field->block.first[a] * field->grid->axis[a].n + local[a];
}

bool bl_points_are_current(const bl_points *points, const bl_domain *domain, bl_coefficient which,
                           double t) {
    return points->filled && !domain->deck->matter.from_host &&
           (t == points->t || !(bl_matter_uses(domain->matter, which) & BL_USES_TIME));
}

/* Along an axis that the coefficient does not use, it is evaluated at the first node alone. */
bl_status bl_points_update(bl_points *points, const bl_domain *domain, bl_coefficient which,
                           double t, bl_error *error) {
    if (bl_points_are_current(points, domain, which, t)) return BL_OK;
    points->filled = false;
    const unsigned uses = bl_matter_uses(domain->matter, which);
    bl_index used_stride[BL_MAX_AXES];
    for (int a = 0; a < BL_MAX_AXES; a++)
        used_stride[a] = uses >> a & 1U ? points->field.node_stride[a] : 0;
    double *values = points->field.values;
    int local[BL_MAX_AXES] = {0};
    for (bl_index p = 0; p < points->size; p++, bl_next_index(local, points->nodes, NULL)) {
        const bl_index twin = bl_place_of(local, used_stride);
        values[p] = values[twin];
        if (twin < p) continue;
        bl_index node[BL_MAX_AXES];
        bl_points_locate(points, local, node);
        BL_TRY(bl_matter_value(domain->matter, which, node, t, &values[p], error));
    }
    points->filled = true;
    points->t = t;
    return BL_OK;
}

bl_status bl_require_matter(const bl_shape *shape, bl_error *error) {
    if (shape->domain->matter) return BL_OK;
    return BL_FAIL(error, BL_BAD_INPUT,
                   "kind = %s needs matter.absorption, matter.scattering or matter.source, and the "
                   "deck has none of them",
                   shape->spec->kind_name);
}
