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
    bool is_formula; /* and so is in the sampling */
} coefficient;

struct bl_coefficients {
    const bl_state_layout *layout;
    const bl_matter *matter;
    coefficient of[BL_COEFFICIENTS];
    bl_sampling *sampling; /* of all the formulas together, which often have parts in common */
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

/* For the parts of the formulas that do not use t. */
static double keep_bytes(const bl_state_layout *layout) {
    double doubles = 0;
    for (int k = 0; k < BL_COEFFICIENTS; k++)
        if (bl_matter_uses(layout->domain->matter, k) & BL_USES_TIME)
            doubles += 4 * coefficient_of(layout, k).samples.size;
    return sizeof(double) * fmin(doubles, 3e6 + bl_layout_state_size(layout) / 20);
}

double bl_coefficients_bytes(const bl_state_layout *layout) {
    double doubles = 0;
    for (int k = 0; k < BL_COEFFICIENTS; k++) {
        const coefficient c = coefficient_of(layout, k);
        doubles += c.copies * c.samples.size;
    }
    return doubles * sizeof(double) + keep_bytes(layout);
}

bl_status bl_coefficients_new(const bl_state_layout *layout, bl_coefficients **coefficients,
                              bl_error *error) {
    BL_TRY(BL_NEW(*coefficients, 1, error));
    (*coefficients)->layout = layout;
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
    bl_sampling_release(coefficients->sampling);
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

static bl_status prepare(bl_coefficients *all, double keep, bl_error *error) {
    bl_datum data[BL_COEFFICIENTS] = {{0}};
    bl_placing placings[BL_COEFFICIENTS];
    for (int k = 0; k < BL_COEFFICIENTS; k++) {
        if (is_needed(all->matter, k)) data[k] = bl_matter_datum(all->matter, k);
        all->of[k].is_formula = data[k].formula;
        placings[k] = bl_samples_placing(&all->of[k].samples);
    }
    const bl_node_box box = bl_samples_box(all->layout);
    return bl_sampling_new(&box, BL_COEFFICIENTS, data, placings, keep, &all->sampling, error);
}

/* Takes the coefficients that have a bit in `which`. A host's arrays go point by point, and so does
 * everything if some value seems bad: that finds the first, or finds that a host's absorption
 * excuses it. */
static bl_status evaluate(bl_coefficients *all, unsigned which, double t, double *const values[],
                          bl_error *error) {
    unsigned together = 0;
    for (int k = 0; k < BL_COEFFICIENTS; k++)
        together |= which & (unsigned)all->of[k].is_formula << k;
    double largest[BL_COEFFICIENTS] = {0};
    if (together && !bl_sampling_take(all->sampling, together, t, values, largest)) together = 0;
    for (int k = 0; k < BL_COEFFICIENTS; k++) {
        request r = {all->matter, k, t, largest[k]};
        if (together >> k & 1U) {
            if (values[k]) bl_samples_spread(&all->of[k].samples, values[k]);
        } else if (which >> k & 1U) {
            BL_TRY(bl_samples_take(&all->of[k].samples, sample, &r, values[k], error));
        }
        if (k == BL_EQUILIBRIUM) all->scale = fmax(all->scale, r.largest);
    }
    return BL_OK;
}

bl_status bl_coefficients_check(const bl_state_layout *layout, bl_error *error) {
    bl_coefficients all = {layout, .matter = layout->domain->matter};
    unsigned needed = 0;
    for (int k = 0; k < BL_COEFFICIENTS; k++) {
        all.of[k] = coefficient_of(layout, k);
        needed |= (unsigned)is_needed(all.matter, k) << k;
    }
    BL_TRY(prepare(&all, 0, error));
    const bl_status status = evaluate(&all, needed, 0, (double *[BL_COEFFICIENTS]){0}, error);
    bl_sampling_release(all.sampling);
    return status;
}

/* A host's array takes the place of a formula for good. */
static void note_revisions(bl_coefficients *all) {
    for (int k = 0; k < BL_COEFFICIENTS; k++) {
        coefficient *c = &all->of[k];
        if (c->revision == bl_matter_revision(all->matter, k)) continue;
        c->revision = bl_matter_revision(all->matter, k);
        for (int copy = 0; copy < c->copies; copy++) c->copy[copy].time = NAN;
        if (!c->is_formula) continue;
        bl_sampling_release(all->sampling);
        all->sampling = NULL;
    }
}

bl_status bl_coefficients_take(bl_coefficients *coefficients, int stage, double t,
                               bl_error *error) {
    note_revisions(coefficients);
    if (!coefficients->sampling)
        BL_TRY(prepare(coefficients, keep_bytes(coefficients->layout), error));
    bl_held_samples *held[BL_COEFFICIENTS];
    double *values[BL_COEFFICIENTS];
    double time[BL_COEFFICIENTS];
    unsigned stale = 0;
    for (int k = 0; k < BL_COEFFICIENTS; k++) {
        held[k] = &coefficients->of[k].copy[copy_for(&coefficients->of[k], stage)];
        values[k] = held[k]->values;
        time[k] = bl_matter_uses(coefficients->matter, k) & BL_USES_TIME ? t : 0;
        if (!is_needed(coefficients->matter, k) || held[k]->time == time[k]) continue;
        stale |= 1U << k;
        held[k]->time = NAN;
    }
    if (stale) BL_TRY(evaluate(coefficients, stale, t, values, error));
    for (int k = 0; k < BL_COEFFICIENTS; k++) held[k]->time = time[k];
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
