#include "products/joint.h"

#include "base/memory.h"
#include "products/cubature.h"
#include "products/row.h"
#include "products/weights.h"

#include <stdlib.h>
#include <string.h>

/* The nodes along some of the axes. */
typedef struct {
    int n_axes, axes[BL_MAX_AXES];
    int nodes;
    bl_index offset[BL_MAX_CELL_NODES];
} node_set;

struct bl_joint {
    const bl_field *field;
    const bl_piece *piece;
    bl_cubature *cubature;
    node_set tied, plain;          /* along the axes that the weight uses, and the others */
    int parts[BL_MAX_AXES];        /* the sub-cells read */
    bl_index *offset[BL_MAX_AXES]; /* [part]: of its cell */
    double *weights[BL_MAX_AXES];  /* [part][q], along the plain axes */
};

static bl_status add_axis(bl_joint *joint, const bl_shape *shape, const bl_block *cells, int a,
                          bl_error *error) {
    const bl_field *field = joint->field;
    const bl_index *cell_offset = field->cell_offset[a] + (cells->first[a] - field->block.first[a]);
    BL_TRY(BL_NEW(joint->offset[a], joint->parts[a], error));
    for (int part = 0; part < joint->parts[a]; part++)
        joint->offset[a][part] = cell_offset[part / shape->parts[a]];
    node_set *set = bl_formula_uses(shape->spec->weight) >> a & 1U ? &joint->tied : &joint->plain;
    set->axes[set->n_axes++] = a;
    if (set == &joint->tied) return BL_OK;
    BL_TRY(BL_NEW(joint->weights[a], (bl_index)joint->parts[a] * field->grid->basis.n, error));
    return bl_axis_weights(shape, cells, a, NULL, joint->weights[a], error);
}

bl_status bl_joint_new(const bl_shape *shape, const bl_field *field, const bl_piece *piece,
                       bl_joint **joint, bl_error *error) {
    BL_TRY(BL_NEW(*joint, 1, error));
    bl_joint *j = *joint;
    j->field = field;
    j->piece = piece;
    const bl_block cells = bl_shape_reads(shape, &field->block);
    for (int a = 0; a < BL_MAX_AXES; a++) j->parts[a] = cells.count[a] * shape->parts[a];
    for (int a = 0; a < field->grid->dims; a++) BL_TRY(add_axis(j, shape, &cells, a, error));
    j->tied.nodes = bl_node_offsets(field, j->tied.n_axes, j->tied.axes, j->tied.offset);
    j->plain.nodes = bl_node_offsets(field, j->plain.n_axes, j->plain.axes, j->plain.offset);
    return bl_cubature_new(shape, &cells, shape->spec->weight, true, &j->cubature, error);
}

void bl_joint_release(bl_joint *joint) {
    if (!joint) return;
    for (int a = 0; a < BL_MAX_AXES; a++) {
        free(joint->offset[a]);
        free(joint->weights[a]);
    }
    bl_cubature_release(joint->cubature);
    free(joint);
}

static double sub_cell_sum(const bl_joint *joint, const int part[BL_MAX_AXES]) {
    const bl_grid *grid = joint->field->grid;
    bl_index cell = 0;
    for (int a = 0; a < grid->dims; a++) cell += joint->offset[a][part[a]];
    const double *factors[BL_MAX_AXES];
    for (int k = 0; k < joint->plain.n_axes; k++) {
        const int a = joint->plain.axes[k];
        factors[k] = joint->weights[a] + (bl_index)part[a] * grid->basis.n;
    }
    double plain[BL_MAX_CELL_NODES];
    bl_outer_product(1, grid->basis.n, joint->plain.n_axes, factors, plain);
    const double *tied = bl_cubature_at(joint->cubature, part);
    double sum = 0;
    for (int p = 0; p < joint->plain.nodes; p++) {
        const double *f = joint->field->values + cell + joint->plain.offset[p];
        double inner = 0;
        for (int u = 0; u < joint->tied.nodes; u++) inner += tied[u] * f[joint->tied.offset[u]];
        sum += plain[p] * inner;
    }
    return sum;
}

bl_status bl_joint_set_time(bl_joint *joint, double t, bl_error *error) {
    bl_cubature_set_time(joint->cubature, t);
    return bl_cubature_status(joint->cubature, error);
}

bl_status bl_joint_run(bl_joint *joint, bl_error *error) {
    const bl_piece *piece = joint->piece;
    const bl_cursor cursor = bl_field_cursor(joint->field);
    memset(piece->values, 0, (size_t)piece->cells * sizeof *piece->values);
    int part[BL_MAX_AXES] = {0};
    do piece->values[bl_place_of(part, piece->stride)] += sub_cell_sum(joint, part);
    while (bl_next_index(part, joint->parts, cursor.order));
    return bl_cubature_status(joint->cubature, error);
}
