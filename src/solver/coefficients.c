#include "solver/coefficients.h"

#include "base/memory.h"
#include "solver/timestep.h"

#include <math.h>
#include <stdlib.h>

typedef struct {
    bl_samples samples;
    int copies; /* one for each time within a step if it depends on t, or else one */
    bl_held_samples copy[BL_MAX_STAGES];
    int64_t revision;
} coefficient;

struct bl_coefficients {
    const bl_matter *matter;
    coefficient of[BL_COEFFICIENTS];
    double scale;
};

static coefficient coefficient_of(const bl_state_layout *layout, bl_coefficient which) {
    const unsigned uses = bl_matter_uses(layout->domain->matter, which);
    const unsigned angles = bl_grid_axes(layout->domain->grid, BL_ANGLE_AXIS);
    return (coefficient){bl_samples_of(layout, uses & ~BL_USES_TIME, 0, angles),
                         .copies = uses & BL_USES_TIME && layout->stages == 3 ? 2 : 1};
}

/* The stages end at the end of the step, but for the second of three, which ends halfway. */
static int copy_for(const coefficient *c, int stage) {
    return c->copies > 1 && stage == 1;
}

double bl_coefficients_bytes(const bl_state_layout *layout) {
    double doubles = 0;
    for (int k = 0; k < BL_COEFFICIENTS; k++) {
        const coefficient c = coefficient_of(layout, k);
        doubles += c.copies * c.samples.size;
    }
    return doubles * sizeof(double);
}

bl_status bl_coefficients_new(const bl_state_layout *layout, bl_coefficients **coefficients,
                              bl_error *error) {
    BL_TRY(BL_NEW(*coefficients, 1, error));
    (*coefficients)->matter = layout->domain->matter;
    for (int k = 0; k < BL_COEFFICIENTS; k++) {
        coefficient *one = &(*coefficients)->of[k];
        *one = coefficient_of(layout, k);
        for (int copy = 0; copy < one->copies; copy++) {
            one->copy[copy] = (bl_held_samples){bl_alloc((size_t)one->samples.size, sizeof(double),
                                                         "the matter's coefficients", error),
                                                NAN};
            if (one->copy[copy].values) continue;
            bl_coefficients_release(*coefficients);
            *coefficients = NULL;
            return BL_FAILED;
        }
    }
    return BL_OK;
}

void bl_coefficients_release(bl_coefficients *coefficients) {
    if (!coefficients) return;
    for (int k = 0; k < BL_COEFFICIENTS; k++)
        for (int copy = 0; copy < BL_MAX_STAGES; copy++)
            free(coefficients->of[k].copy[copy].values);
    free(coefficients);
}

typedef struct {
    const bl_matter *matter;
    bl_coefficient which;
    double t, largest;
} request;

static bl_status sample(void *context, const bl_index node[], double x[], double *value,
                        bl_error *error) {
    (void)x;
    request *r = context;
    double found = 0;
    BL_TRY(bl_matter_value(r->matter, r->which, node, r->t, &found, error));
    if (fabs(found) > r->largest) r->largest = fabs(found);
    *value = found;
    return BL_OK;
}

static bool is_needed(const bl_matter *matter, bl_coefficient which) {
    return bl_matter_has(matter, which == BL_EQUILIBRIUM ? BL_ABSORPTION : which);
}

bl_status bl_coefficients_check(const bl_state_layout *layout, bl_error *error) {
    for (int k = 0; k < BL_COEFFICIENTS; k++) {
        const coefficient c = coefficient_of(layout, k);
        request r = {layout->domain->matter, k, 0, 0};
        if (is_needed(r.matter, k)) BL_TRY(bl_samples_take(&c.samples, sample, &r, NULL, error));
    }
    return BL_OK;
}

bl_status bl_coefficients_take(bl_coefficients *coefficients, int stage, double t,
                               bl_error *error) {
    const bl_matter *matter = coefficients->matter;
    for (int k = 0; k < BL_COEFFICIENTS; k++) {
        coefficient *c = &coefficients->of[k];
        if (c->revision != bl_matter_revision(matter, k))
            for (int copy = 0; copy < c->copies; copy++) c->copy[copy].time = NAN;
        c->revision = bl_matter_revision(matter, k);
        bl_held_samples *held = &c->copy[copy_for(c, stage)];
        request r = {matter, k, bl_matter_uses(matter, k) & BL_USES_TIME ? t : 0, 0};
        if (!is_needed(matter, k) || held->time == r.t) continue;
        held->time = NAN;
        BL_TRY(bl_samples_take(&c->samples, sample, &r, held->values, error));
        held->time = r.t;
        if (k == BL_EQUILIBRIUM) coefficients->scale = fmax(coefficients->scale, r.largest);
    }
    return BL_OK;
}

double bl_coefficients_scale(const bl_coefficients *coefficients) {
    return coefficients->scale;
}

bl_stage_coefficient bl_coefficients_of(const bl_coefficients *coefficients, bl_coefficient which,
                                        int stage) {
    const coefficient *c = &coefficients->of[which];
    return (bl_stage_coefficient){&c->samples, c->copy[copy_for(c, stage)].values};
}
