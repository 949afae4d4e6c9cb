#include "solver/inflow.h"

#include "base/memory.h"

#include <math.h>
#include <stdlib.h>

static bl_inflow_face face_of(const bl_layout *layout, const bl_deck *deck, int slot, int side) {
    bl_inflow_face face = {.samples.size = layout->lines * BL_LANES, .copies = 1};
    if (bl_layout_opening(layout, slot, side) == 0) return face;
    face.samples = bl_inflow_samples(layout, deck, slot, side);
    if (bl_formula_uses(face.samples.formula) & BL_USES_TIME)
        face.copies = bl_layout_stages(layout);
    return face;
}

double bl_inflow_bytes(const bl_layout *layout, const bl_deck *deck) {
    double bytes = 0;
    for (int f = 0; f < 2 * BL_FLUX_SLOTS; f++) {
        const bl_inflow_face face = face_of(layout, deck, f / 2, f % 2);
        bytes += face.copies * face.samples.size * sizeof(double);
    }
    return bytes;
}

bl_status bl_inflow_new(const bl_operator *op, const bl_deck *deck, bl_inflow **inflow,
                        bl_error *error) {
    BL_TRY(BL_NEW(*inflow, 1, error));
    (*inflow)->op = op;
    for (int f = 0; f < 2 * BL_FLUX_SLOTS; f++) {
        bl_inflow_face *face = &(*inflow)->face[f / 2][f % 2];
        *face = face_of(&op->layout, deck, f / 2, f % 2);
        for (int k = 0; k < face->copies; k++) {
            face->copy[k].time = NAN;
            face->copy[k].values =
                bl_alloc((size_t)face->samples.size, sizeof(double), "the inflow", error);
            if (face->copy[k].values) continue;
            bl_inflow_release(*inflow);
            *inflow = NULL;
            return BL_FAILED;
        }
    }
    return BL_OK;
}

void bl_inflow_release(bl_inflow *inflow) {
    if (!inflow) return;
    for (int f = 0; f < 2 * BL_FLUX_SLOTS; f++)
        for (int k = 0; k < BL_MAX_STAGES; k++) free(inflow->face[f / 2][f % 2].copy[k].values);
    free(inflow);
}

static double find_rate(const bl_operator *op, const bl_kernel *kernel, const bl_samples *samples,
                        const double *values) {
    int count[BL_SLOTS];
    for (int slot = 0; slot < BL_SLOTS; slot++)
        count[slot] = slot == samples->slot ? 1 : op->layout.count[slot];
    const int way = !samples->side;
    long double rate = 0;
    int cell[BL_SLOTS] = {0};
    for (cell[BL_PASSIVE] = 0; cell[BL_PASSIVE] < count[BL_PASSIVE]; cell[BL_PASSIVE]++)
        for (cell[BL_OUTER] = 0; cell[BL_OUTER] < count[BL_OUTER]; cell[BL_OUTER]++)
            for (cell[BL_MIDDLE] = 0; cell[BL_MIDDLE] < count[BL_MIDDLE]; cell[BL_MIDDLE]++)
                rate +=
                    kernel->flux(op, samples->slot, way, cell,
                                 values + bl_samples_row(samples, cell), samples->stride[BL_LANE]);
    return (double)rate * bl_layout_opening(&op->layout, samples->slot, samples->side);
}

static bl_status take_face(bl_inflow *inflow, const bl_kernel *kernel, bl_inflow_face *face,
                           int stage, double t, bl_error *error) {
    if (!(bl_formula_uses(face->samples.formula) & BL_USES_TIME)) t = 0;
    bl_inflow_values *copy = &face->copy[face->copies > 1 ? stage : 0];
    /* A step often starts at the time of a later stage of the step before. */
    for (bl_inflow_values *other = copy; other < face->copy + face->copies; other++)
        if (other->time == t) {
            const bl_inflow_values found = *other;
            *other = *copy;
            *copy = found;
            return BL_OK;
        }
    copy->time = NAN;
    BL_TRY(bl_samples_take(&face->samples, &inflow->op->scheme, t, copy->values, &inflow->scale,
                           error));
    copy->time = t;
    copy->rate = find_rate(inflow->op, kernel, &face->samples, copy->values);
    return BL_OK;
}

bl_status bl_inflow_take(bl_inflow *inflow, const bl_kernel *kernel, int stage, double t,
                         bl_error *error) {
    for (int f = 0; f < 2 * BL_FLUX_SLOTS; f++) {
        bl_inflow_face *face = &inflow->face[f / 2][f % 2];
        if (face->samples.formula) BL_TRY(take_face(inflow, kernel, face, stage, t, error));
    }
    return BL_OK;
}

double bl_inflow_rate(const bl_inflow *inflow, int stage) {
    double rate = 0;
    for (int f = 0; f < 2 * BL_FLUX_SLOTS; f++) {
        const bl_inflow_face *face = &inflow->face[f / 2][f % 2];
        rate += face->copy[face->copies > 1 ? stage : 0].rate;
    }
    return rate;
}
