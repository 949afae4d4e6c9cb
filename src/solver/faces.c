#include "solver/faces.h"

#include "base/memory.h"
#include "geometry/geometry.h"
#include "matter/data.h"
#include "solver/face_flux.h"

#include <assert.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

/* For the parts of a face's formula that do not use t. A face that needs more is a small part of
 * the block, and can afford to compute them again. */
static double keep_bytes(const bl_face *face, unsigned uses) {
    return uses & BL_USES_TIME ? fmin(4e6, 4 * face->samples.size * sizeof(double)) : 0;
}

static unsigned inflow_uses(const bl_state_layout *layout, int slot, int side) {
    return bl_formula_uses(layout->domain->deck->axis[layout->axis[slot]].inflow[side]);
}

static bl_face face_of(const bl_state_layout *layout, int slot, int side) {
    bl_face face = {.samples.size = layout->lines * BL_LANES, .copies = 1};
    if (layout->face[slot][side] == BL_INFLOW_FACE) {
        const unsigned uses = inflow_uses(layout, slot, side);
        face.samples = bl_samples_of(layout, uses & ~BL_USES_TIME, 0, layout->axes[slot]);
        if (uses & BL_USES_TIME) face.copies = layout->stages;
    } else if (layout->face[slot][side] == BL_MIRROR_FACE) {
        face.samples = bl_samples_of(layout, 0, ~layout->axes[BL_BATCH], layout->axes[slot]);
        face.samples.stride[BL_BATCH] = (bl_index)fmin(face.samples.size, 0x1p62);
        face.samples.size *= layout->group;
    }
    return face;
}

double bl_faces_bytes(const bl_state_layout *layout) {
    double doubles = (double)bl_layout_face_size(layout, BL_OUTER);
    for (int f = 0; f < 2 * BL_FLUX_SLOTS; f++) {
        const bl_face face = face_of(layout, f / 2, f % 2);
        doubles += face.copies * face.samples.size;
        if (layout->face[f / 2][f % 2] == BL_INFLOW_FACE)
            doubles += keep_bytes(&face, inflow_uses(layout, f / 2, f % 2)) / sizeof(double);
    }
    return doubles * sizeof(double);
}

static bl_status allocate(bl_faces *faces, bl_error *error) {
    const bl_state_layout *layout = &faces->op->layout;
    for (int f = 0; f < 2 * BL_FLUX_SLOTS; f++) {
        bl_face *face = &faces->face[f / 2][f % 2];
        *face = face_of(layout, f / 2, f % 2);
        for (int k = 0; k < face->copies; k++) {
            face->copy[k].time = NAN;
            face->copy[k].values =
                bl_alloc((size_t)face->samples.size, sizeof(double), "the inflow", error);
            if (!face->copy[k].values) return BL_FAILED;
        }
    }
    return BL_NEW(faces->leaving, bl_layout_face_size(layout, BL_OUTER), error);
}

bl_status bl_faces_new(const bl_operator *op, bl_faces **faces, bl_error *error) {
    BL_TRY(BL_NEW(*faces, 1, error));
    (*faces)->op = op;
    const bl_status status = allocate(*faces, error);
    if (status != BL_OK) {
        bl_faces_release(*faces);
        *faces = NULL;
    }
    return status;
}

void bl_faces_release(bl_faces *faces) {
    if (!faces) return;
    for (int f = 0; f < 2 * BL_FLUX_SLOTS; f++) {
        bl_face *face = &faces->face[f / 2][f % 2];
        bl_sampling_release(face->sampling);
        for (int k = 0; k < BL_MAX_STAGES; k++) free(face->copy[k].values);
    }
    free(faces->leaving);
    free(faces);
}

/* An inflow formula, which is evaluated only where something flows in. */
typedef struct {
    const bl_domain *domain;
    int axis, side;
    unsigned varies;
    bl_directions elsewhere; /* of the factors along the other axes, on all ranks */
    double t;
} inflow;

static inflow inflow_of(const bl_samples *samples, int slot, int side) {
    const bl_domain *domain = samples->layout->domain;
    inflow in = {domain, samples->layout->axis[slot], side, samples->varies,
                 .elsewhere = 1 << BL_HIGH};
    for (int b = 0; b < domain->grid->dims; b++)
        if (b != in.axis && !(in.varies >> b & 1U))
            in.elsewhere =
                bl_directions_times(in.elsewhere, bl_axis_directions(domain, in.axis, b));
    return in;
}

static double edge_of(const inflow *in) {
    const bl_axis *axis = &in->domain->grid->axis[in->axis];
    return axis->edges[in->side * axis->cells];
}

static bool enters(const void *context, const bl_index node[]) {
    const inflow *in = context;
    const bl_flux *flux = &in->domain->flux[in->axis];
    bl_directions ways = in->elsewhere;
    for (unsigned rest = in->varies; rest; rest &= rest - 1) {
        const int b = __builtin_ctz(rest);
        ways = bl_directions_times(ways, bl_direction_of(flux->factor[b][node[b]]));
    }
    if (flux->joint) {
        bl_node_range nodes[2];
        for (int b = 0; b < 2; b++)
            nodes[b] = in->varies >> b & 1U ? (bl_node_range){node[b], 1}
                                            : bl_all_nodes(in->domain->grid, b);
        ways = bl_directions_times(
            ways, bl_joint_directions_at_edge(in->domain, in->axis, in->side, nodes));
    }
    return ways >> !in->side & 1;
}

static bl_status name_fault(void *context, const bl_index node[], double x[], double *value,
                            bl_error *error) {
    const inflow *in = context;
    const bl_grid *grid = in->domain->grid;
    if (!enters(in, node)) return BL_OK;
    x[in->axis] = edge_of(in);
    return bl_inflow_value(in->domain->deck, grid, in->axis, in->side, x, in->t, value, error);
}

/* The axes along which the answer of `enters` can change. */
static unsigned deciding_axes(const inflow *in, const bl_node_box *box) {
    const bl_flux *flux = &in->domain->flux[in->axis];
    unsigned axes = flux->joint ? in->varies & 3U : 0;
    for (unsigned rest = in->varies; rest; rest &= rest - 1) {
        const int b = __builtin_ctz(rest);
        const double *factor = flux->factor[b] + box->first[b];
        for (bl_index i = 1; i < box->count[b]; i++)
            if (bl_direction_of(factor[i]) != bl_direction_of(factor[0])) axes |= 1U << b;
    }
    return axes;
}

static bl_status prepare(bl_face *face, int slot, int side, unsigned uses, bl_error *error) {
    const inflow in = inflow_of(&face->samples, slot, side);
    const bl_deck *deck = in.domain->deck;
    bl_node_box box = bl_samples_box(face->samples.layout);
    box.x[in.axis] = edge_of(&in);
    box.is_wanted = enters;
    box.context = &in;
    box.deciding = deciding_axes(&in, &box);
    const bl_datum datum = {deck->axis[in.axis].inflow[side], in.varies | (uses & BL_USES_TIME),
                            .range = bl_range_of_f(&deck->scheme)};
    const bl_placing placing = bl_samples_placing(&face->samples);
    return bl_sampling_new(&box, 1, &datum, &placing, keep_bytes(face, uses), &face->sampling,
                           error);
}

/* With no `values` it only checks the inflow. */
static bl_status evaluate(bl_face *face, int slot, int side, double t, double *values,
                          double *scale, bl_error *error) {
    const unsigned uses = values ? inflow_uses(face->samples.layout, slot, side) : 0;
    if (!face->sampling) BL_TRY(prepare(face, slot, side, uses, error));
    const bool taken = bl_sampling_take(face->sampling, 1, t, &values, scale);
    if (!(uses & BL_USES_TIME)) {
        bl_sampling_release(face->sampling);
        face->sampling = NULL;
    }
    if (taken) {
        if (values) bl_samples_spread(&face->samples, values);
        return BL_OK;
    }
    inflow in = inflow_of(&face->samples, slot, side);
    in.t = t;
    const bl_status status = bl_samples_take(&face->samples, name_fault, &in, NULL, error);
    assert(status != BL_OK && "a point has the same value alone as among others");
    return status;
}

bl_status bl_faces_check(const bl_state_layout *layout, bl_error *error) {
    double scale = 0;
    for (int f = 0; f < 2 * BL_FLUX_SLOTS; f++) {
        bl_face face = face_of(layout, f / 2, f % 2);
        if (layout->face[f / 2][f % 2] == BL_INFLOW_FACE)
            BL_TRY(evaluate(&face, f / 2, f % 2, 0, NULL, &scale, error));
    }
    return BL_OK;
}

/* The rows that have a cell on a face across `slot`, along each of the other two. */
static int rows_on_face(const bl_state_layout *layout, int slot, int along) {
    return along == slot ? 1 : layout->count[along];
}

static bl_amount find_rate(const bl_operator *op, const bl_samples *samples, int slot, int side,
                           const double *values) {
    const bl_state_layout *layout = &op->layout;
    long double rate[2] = {0};
    int cell[BL_SLOTS] = {0};
    for (cell[BL_BATCH] = 0; cell[BL_BATCH] < layout->count[BL_BATCH]; cell[BL_BATCH]++) {
        const double *sheet = values + bl_samples_sheet(samples, cell[BL_BATCH]);
        for (cell[BL_OUTER] = 0; cell[BL_OUTER] < rows_on_face(layout, slot, BL_OUTER);
             cell[BL_OUTER]++) {
            const bl_amount slab = bl_face_flux_of_rows(
                op, slot, side, !side, cell, rows_on_face(layout, slot, BL_MIDDLE),
                sheet + bl_samples_row(samples, cell), samples->stride[BL_MIDDLE],
                samples->stride[BL_LANE]);
            for (int k = 0; k < 2; k++) rate[k] += slab[k];
        }
    }
    return (bl_amount){(double)rate[BL_PARTICLES], (double)rate[BL_ENERGY]};
}

static bl_status take_face(bl_faces *faces, int slot, int side, int stage, double t,
                           bl_error *error) {
    bl_face *face = &faces->face[slot][side];
    const int k = face->copies > 1 ? stage : 0;
    if (!(inflow_uses(&faces->op->layout, slot, side) & BL_USES_TIME)) t = 0;
    int other = 0;
    if (bl_samples_recall(face->copy, face->copies, k, t, &other)) {
        const bl_amount rate = face->rate[other];
        face->rate[other] = face->rate[k];
        face->rate[k] = rate;
        return BL_OK;
    }
    face->copy[k].time = NAN;
    BL_TRY(evaluate(face, slot, side, t, face->copy[k].values, &faces->scale, error));
    face->copy[k].time = t;
    face->rate[k] = find_rate(faces->op, &face->samples, slot, side, face->copy[k].values);
    return BL_OK;
}

bl_status bl_faces_take_inflow(bl_faces *faces, int stage, double t, bl_error *error) {
    for (int f = 0; f < 2 * BL_FLUX_SLOTS; f++)
        if (faces->op->layout.face[f / 2][f % 2] == BL_INFLOW_FACE)
            BL_TRY(take_face(faces, f / 2, f % 2, stage, t, error));
    return BL_OK;
}

bl_amount bl_faces_inflow_rate(const bl_faces *faces, int stage) {
    bl_amount rate = {0};
    for (int f = 0; f < 2 * BL_FLUX_SLOTS; f++) {
        const bl_face *face = &faces->face[f / 2][f % 2];
        rate += face->rate[face->copies > 1 ? stage : 0];
    }
    return rate;
}

/* What leaves a row along one direction enters the row of the reversed direction. Within a cell
 * that reverses the order of the lines along the angle. */
static void reflect_row(bl_faces *faces, int slot, int side, int angle_slot, const int cell[]) {
    const bl_state_layout *layout = &faces->op->layout;
    const bl_face *face = &faces->face[slot][side];
    const bl_samples *samples = &face->samples;
    int image[BL_SLOTS] = {0, cell[BL_MIDDLE], cell[BL_OUTER], cell[BL_BATCH]};
    image[angle_slot] =
        (angle_slot == BL_BATCH ? layout->group : layout->count[angle_slot]) - 1 - cell[angle_slot];
    double *entering = face->copy[0].values + image[BL_BATCH] * samples->stride[BL_BATCH] +
                       bl_samples_row(samples, image);
    const int n = layout->nodes[angle_slot];
    const int step =
        samples->nodes[BL_LANE] * (angle_slot == BL_OUTER ? samples->nodes[BL_MIDDLE] : 1);
    const bl_index size = bl_layout_face_size(layout, slot);
    const int lanes = samples->lanes;
    for (int line = 0; line < layout->lines; line++) {
        const int reversed = line + (n - 1 - 2 * (line / step % n)) * step;
        for (bl_index block = 0; block < size; block += layout->lines * lanes)
            memcpy(entering + block + reversed * lanes, faces->leaving + block + line * lanes,
                   (size_t)lanes * sizeof(double));
    }
}

static void reflect(bl_faces *faces, const bl_kernel *kernel, int slot, int side,
                    const double *source) {
    const bl_state_layout *layout = &faces->op->layout;
    const int angle = layout->domain->deck->space->axis[layout->axis[slot]].mirrored_angle;
    const int angle_slot = layout->axes[BL_BATCH] >> angle & 1U ? BL_BATCH : layout->angle_slot;
    assert(angle_slot > BL_LANE && layout->ranks_along[angle] == 1);
    for (int sheet = 0; sheet < layout->group; sheet++)
        for (int o = 0; o < rows_on_face(layout, slot, BL_OUTER); o++)
            for (int m = 0; m < rows_on_face(layout, slot, BL_MIDDLE); m++) {
                int cell[BL_SLOTS] = {0, m, o, sheet};
                cell[slot] = side * (layout->count[slot] - 1);
                kernel->trace(faces->op, slot, side,
                              source + sheet * bl_layout_sheet_size(layout) +
                                  bl_layout_row(layout, cell),
                              faces->leaving);
                reflect_row(faces, slot, side, angle_slot, cell);
            }
}

void bl_faces_reflect(bl_faces *faces, const bl_kernel *kernel, const double *source) {
    for (int f = 0; f < 2 * BL_FLUX_SLOTS; f++)
        if (faces->op->layout.face[f / 2][f % 2] == BL_MIRROR_FACE)
            reflect(faces, kernel, f / 2, f % 2, source);
}

const double *bl_faces_of_sheet(const bl_faces *faces, int stage, int slot, int side, int sheet) {
    const bl_state_layout *layout = &faces->op->layout;
    const bl_face *face = &faces->face[slot][side];
    if (layout->face[slot][side] == BL_MIRROR_FACE)
        return face->copy[0].values + sheet % layout->group * face->samples.stride[BL_BATCH];
    return face->copy[face->copies > 1 ? stage : 0].values +
           bl_samples_sheet(&face->samples, sheet);
}
