#include "products/joint.h"

#include "base/memory.h"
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
    int lane;               /* the axis that is closest in memory */
    node_set tied, plain;   /* along the axes that the weight uses, and the others but the lane */
    int parts[BL_MAX_AXES]; /* the sub-cells read */
    bl_index *offset[BL_MAX_AXES]; /* [part]: of its cell */
    double *weights[BL_MAX_AXES];  /* [part][q], along the axes that it does not use */
    double *plain_weights;         /* [plain.nodes], for the current row */
};

static bl_status add_axis(bl_joint *joint, const bl_shape *shape, const bl_block *cells, int a,
                          bl_error *error) {
    const bl_field *field = joint->field;
    const bl_index *cell_offset = field->cell_offset[a] + (cells->first[a] - field->block.first[a]);
    BL_TRY(BL_NEW(joint->offset[a], joint->parts[a], error));
    for (int part = 0; part < joint->parts[a]; part++)
        joint->offset[a][part] = cell_offset[part / shape->parts[a]];
    if (bl_formula_uses(shape->spec->weight) >> a & 1U) {
        joint->tied.axes[joint->tied.n_axes++] = a;
        return BL_OK;
    }
    if (a != joint->lane) joint->plain.axes[joint->plain.n_axes++] = a;
    BL_TRY(BL_NEW(joint->weights[a], (bl_index)joint->parts[a] * field->grid->axis[a].n, error));
    return bl_axis_weights(shape, cells, a, NULL, joint->weights[a], error);
}

bl_status bl_joint_new(const bl_shape *shape, const bl_field *field, const bl_piece *piece,
                       bl_cubature *weight, bl_joint **joint, bl_error *error) {
    BL_TRY(BL_NEW(*joint, 1, error));
    bl_joint *j = *joint;
    j->field = field;
    j->piece = piece;
    j->cubature = weight;
    j->lane = bl_field_cursor(field).order[0];
    const bl_block cells = bl_shape_reads(shape, &field->block);
    for (int a = 0; a < BL_MAX_AXES; a++) j->parts[a] = cells.count[a] * shape->parts[a];
    for (int a = 0; a < field->grid->dims; a++) BL_TRY(add_axis(j, shape, &cells, a, error));
    j->tied.nodes = bl_node_offsets(shape, field, j->tied.n_axes, j->tied.axes, j->tied.offset);
    j->plain.nodes = bl_node_offsets(shape, field, j->plain.n_axes, j->plain.axes, j->plain.offset);
    return BL_NEW(j->plain_weights, j->plain.nodes, error);
}

void bl_joint_release(bl_joint *joint) {
    if (!joint) return;
    for (int a = 0; a < BL_MAX_AXES; a++) {
        free(joint->offset[a]);
        free(joint->weights[a]);
    }
    free(joint->plain_weights);
    free(joint);
}

/* The outer product of the plain axes' weights, in C order. */
static void weigh_plain(const bl_joint *joint, const int part[BL_MAX_AXES], double *weights) {
    weights[0] = 1;
    for (int k = 0, size = 1; k < joint->plain.n_axes; k++) {
        const int a = joint->plain.axes[k];
        const int n = joint->field->grid->axis[a].n;
        const double *factor = joint->weights[a] + (bl_index)part[a] * n;
        for (int i = size - 1; i >= 0; i--)
            for (int q = n - 1; q >= 0; q--) weights[i * n + q] = weights[i] * factor[q];
        size *= n;
    }
}

static double cell_sum(const bl_joint *joint, const double *cell, const double *tied,
                       const double *plain) {
    double sum = 0;
    for (int p = 0; p < joint->plain.nodes; p++) {
        const double *f = cell + joint->plain.offset[p];
        double inner = 0;
        for (int u = 0; u < joint->tied.nodes; u++) inner += tied[u] * f[joint->tied.offset[u]];
        sum += plain[p] * inner;
    }
    return sum;
}

/* Adds the sub-cells along the lane axis, on which only one of the two sets of weights changes. */
static void add_row(const bl_joint *joint, const int first[BL_MAX_AXES]) {
    const int lane = joint->lane;
    const int n = joint->field->grid->axis[lane].n;
    int part[BL_MAX_AXES];
    memcpy(part, first, sizeof part);
    const double *row = joint->field->values;
    for (int a = 0; a < joint->field->grid->dims; a++)
        if (a != lane) row += joint->offset[a][part[a]];
    double *into = joint->piece->values + bl_place_of(part, joint->piece->stride);
    double *plain = joint->plain_weights;
    weigh_plain(joint, part, plain);
    const double *tied = NULL;
    for (int i = 0; i < joint->parts[lane]; i++, into += joint->piece->stride[lane]) {
        const double *cell = row + joint->offset[lane][i];
        if (!tied || !joint->weights[lane]) {
            part[lane] = i;
            tied = bl_cubature_at(joint->cubature, part);
        }
        double sum = joint->weights[lane] ? 0 : cell_sum(joint, cell, tied, plain);
        for (int q = 0; joint->weights[lane] && q < n; q++)
            sum += joint->weights[lane][(bl_index)i * n + q] *
                   cell_sum(joint, cell + q * joint->field->node_stride[lane], tied, plain);
        *into += sum;
    }
}

void bl_joint_run(const bl_joint *joint) {
    const bl_piece *piece = joint->piece;
    const bl_cursor cursor = bl_field_cursor(joint->field);
    memset(piece->values, 0, (size_t)piece->cells * sizeof *piece->values);
    int rows[BL_MAX_AXES];
    memcpy(rows, joint->parts, sizeof rows);
    rows[joint->lane] = 1;
    int part[BL_MAX_AXES] = {0};
    do add_row(joint, part);
    while (bl_next_index(part, rows, cursor.order));
}
