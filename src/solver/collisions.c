#include "solver/collisions.h"

#include "base/memory.h"
#include "solver/coefficients.h"
#include "solver/tables.h"
#include "solver/timestep.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { EXCHANGES = 3 }; /* the particles, and their moment along each axis of space */

struct bl_collisions {
    bl_state_layout layout;
    int place_slot; /* the slot that holds neither the lanes nor an angle; it may be absent */
    bl_coefficients *coefficients;
    int n_angles;
    bl_angle_row *angles;
    double solid_angle;      /* of this rank's angles */
    bl_amount_tables volume; /* of the points, along all but the angles */
    double *rate[BL_FLUX_SLOTS];
    bl_samples points;           /* all of them, for a host's... */
    double *exchange[EXCHANGES]; /* ...exchange; or NULL */
};

static unsigned angle_axes(const bl_state_layout *layout) {
    return bl_grid_axes(layout->domain->grid, BL_ANGLE_AXIS);
}

static bl_samples all_points(const bl_state_layout *layout) {
    return bl_samples_of(layout, (1U << layout->domain->grid->dims) - 1, 0, angle_axes(layout));
}

double bl_collisions_bytes(const bl_state_layout *layout) {
    const double doubles =
        layout->domain->deck->matter.from_host ? EXCHANGES * all_points(layout).size : 0;
    return doubles * sizeof(double) + bl_coefficients_bytes(layout);
}

/* A direction's component along an axis of space is the angles' part of that axis's flux. */
static double component(const bl_domain *domain, int axis, const bl_index node[]) {
    const bl_grid *grid = domain->grid;
    if (grid->axis[axis].role != BL_SPACE_AXIS) return 0;
    if (grid->velocity) return grid->axis[1].nodes[node[1]];
    double product = 1;
    for (int b = 0; b < grid->dims; b++)
        if (grid->axis[b].role == BL_ANGLE_AXIS) product *= domain->flux[axis].factor[b][node[b]];
    return product;
}

static void describe_angles(bl_collisions *c, bl_angle_row *row) {
    const bl_state_layout *layout = &c->layout;
    const bl_grid *grid = layout->domain->grid;
    const int slot = layout->angle_slot;
    int cell[BL_SLOTS] = {0};
    if (slot != BL_NO_SLOT) cell[slot] = row->cell;
    row->offset = row->sheet * bl_layout_sheet_size(layout) + bl_layout_row(layout, cell);
    bl_index node[BL_MAX_AXES] = {0};
    bl_layout_locate(layout, BL_BATCH, row->sheet, 0, node);
    for (int q = 0; q < (slot == BL_NO_SLOT ? 1 : layout->nodes[slot]); q++) {
        if (slot != BL_NO_SLOT) bl_layout_locate(layout, slot, row->cell, q, node);
        row->weight[q] = 1 / c->solid_angle;
        for (int b = 0; b < grid->dims; b++)
            if (grid->axis[b].role == BL_ANGLE_AXIS) row->weight[q] *= grid->axis[b].mass[node[b]];
        for (int a = 0; a < 2; a++) row->direction[a][q] = component(layout->domain, a, node);
    }
}

static bl_status list_angles(bl_collisions *c, bl_error *error) {
    const bl_state_layout *layout = &c->layout;
    const bl_grid *grid = layout->domain->grid;
    c->solid_angle = 1;
    for (int b = 0; b < grid->dims; b++) {
        const double *edges = grid->axis[b].edges + layout->block.first[b];
        if (grid->axis[b].role == BL_ANGLE_AXIS)
            c->solid_angle *= edges[layout->block.count[b]] - edges[0];
    }
    const int cells = layout->angle_slot == BL_NO_SLOT ? 1 : layout->count[layout->angle_slot];
    c->n_angles = cells * layout->group;
    BL_TRY(BL_NEW(c->angles, c->n_angles, error));
    for (int k = 0; k < c->n_angles; k++) {
        c->angles[k] = (bl_angle_row){.cell = k % cells, .sheet = k / cells};
        describe_angles(c, &c->angles[k]);
    }
    return BL_OK;
}

static void tabulate_points(bl_collisions *c, int slot) {
    const bl_state_layout *layout = &c->layout;
    const bl_domain *domain = layout->domain;
    const bl_grid *grid = domain->grid;
    for (int i = 0; i < layout->count[slot]; i++)
        for (int q = 0; q < layout->nodes[slot]; q++) {
            bl_index node[BL_MAX_AXES] = {0};
            bl_layout_locate(layout, slot, i, q, node);
            bl_amount volume = {1, 1};
            for (unsigned rest = layout->axes[slot] & ~angle_axes(layout); rest; rest &= rest - 1) {
                const int b = __builtin_ctz(rest);
                volume *= grid->axis[b].mass[node[b]] *
                          (bl_amount){1, bl_energy_factor(domain, b, node[b])};
            }
            bl_amounts_set(layout, slot, i, q, volume, &c->volume);
            if (slot == BL_BATCH) continue;
            c->rate[slot][bl_table_place(slot, layout->nodes[slot], i, q)] =
                layout->axis[slot] == 0 ? grid->lapse[node[0]] / grid->lorentz[node[0]] : 1;
        }
}

void bl_collisions_refresh(bl_collisions *collisions) {
    for (int slot = 0; slot < BL_SLOTS; slot++) tabulate_points(collisions, slot);
}

static bl_status new_values(const bl_samples *samples, double **values, bl_error *error) {
    *values = bl_alloc((size_t)samples->size, sizeof **values, "the exchange with matter", error);
    return *values ? BL_OK : BL_FAILED;
}

static bl_status construct(bl_collisions *c, bl_error *error) {
    const bl_state_layout *layout = &c->layout;
    c->place_slot = layout->angle_slot == BL_MIDDLE ? BL_OUTER : BL_MIDDLE;
    BL_TRY(bl_coefficients_new(layout, &c->coefficients, error));
    for (int slot = 0; slot < BL_SLOTS; slot++) {
        BL_TRY(bl_amounts_along(layout, slot, &c->volume, error));
        if (slot != BL_BATCH)
            BL_TRY(bl_table_along(layout, slot, layout->nodes[slot], &c->rate[slot], error));
    }
    c->points = all_points(layout);
    for (int k = 0; k < EXCHANGES && layout->domain->deck->matter.from_host; k++)
        BL_TRY(new_values(&c->points, &c->exchange[k], error));
    return list_angles(c, error);
}

bl_status bl_collisions_new(const bl_state_layout *layout, bl_collisions **collisions,
                            bl_error *error) {
    BL_TRY(BL_NEW(*collisions, 1, error));
    (*collisions)->layout = *layout;
    const bl_status status = construct(*collisions, error);
    if (status == BL_OK) {
        bl_collisions_refresh(*collisions);
    } else {
        bl_collisions_release(*collisions);
        *collisions = NULL;
    }
    return status;
}

void bl_collisions_release(bl_collisions *collisions) {
    if (!collisions) return;
    bl_coefficients_release(collisions->coefficients);
    for (int slot = 0; slot < BL_FLUX_SLOTS; slot++) free(collisions->rate[slot]);
    for (int k = 0; k < EXCHANGES; k++) free(collisions->exchange[k]);
    bl_amounts_clear(&collisions->volume);
    free(collisions->angles);
    free(collisions);
}

bl_status bl_collisions_take(bl_collisions *collisions, int stage, double t, bl_error *error) {
    return bl_coefficients_take(collisions->coefficients, stage, t, error);
}

double bl_collisions_scale(const bl_collisions *collisions) {
    return bl_coefficients_scale(collisions->coefficients);
}

static void describe_place(const bl_collisions *c, bl_amount sheet_volume, bl_site *site) {
    const bl_state_layout *layout = &c->layout;
    const int slot = c->place_slot;
    const int n = layout->nodes[slot];
    const double *velocity = layout->domain->grid->velocity;
    for (int q = 0; q < n; q++) {
        const bl_index j = (bl_index)site->cell[slot] * n + q;
        site->rate[q] = c->rate[slot][j];
        site->volume[q] = sheet_volume * c->volume.along[slot][j];
        site->velocity[q] = velocity ? velocity[(bl_index)layout->first[slot] * n + j] : 0;
    }
}

void bl_collide(bl_collisions *collisions, const bl_operator *op, const bl_kernel *kernel,
                const bl_collision_task *task, bl_record *record, long double gain[2]) {
    const bl_collisions *c = collisions;
    const bl_runge_kutta *method = bl_runge_kutta_of_degree(op->basis.n - 1);
    const double beta = method->stage[task->stage].beta;
    /* Each later stage keeps the share beta of what an earlier one made. */
    const double share = method->stage[task->stage].weight / beta;
    const bl_amount sheet_volume = share * c->solid_angle * c->volume.along[BL_BATCH][task->sheet];
    bl_site site = {.cell[BL_BATCH] = task->sheet,
                    .n_angles = c->n_angles,
                    .angles = c->angles,
                    .dt = beta * task->dt,
                    .lane_rate = c->rate[BL_LANE],
                    .lane_volume = {c->volume.lane[BL_PARTICLES], c->volume.lane[BL_ENERGY]}};
    bl_site_values *const given[BL_COEFFICIENTS] = {&site.absorption, &site.equilibrium,
                                                    &site.scattering, &site.source};
    bl_stage_coefficient of_sheet[BL_COEFFICIENTS];
    for (int k = 0; k < BL_COEFFICIENTS; k++) {
        of_sheet[k] = bl_coefficients_of(c->coefficients, k, task->stage);
        of_sheet[k].values += bl_samples_sheet(of_sheet[k].samples, task->sheet);
        given[k]->step = of_sheet[k].samples->stride[BL_LANE];
    }
    const bl_index distance =
        c->layout.row_size * (c->place_slot == BL_OUTER ? c->layout.count[BL_MIDDLE] : 1);
    const int end = c->layout.slabs_collide ? task->end : c->layout.count[c->place_slot];
    site.cell[c->place_slot] = c->layout.slabs_collide ? task->first : 0;
    for (int *i = &site.cell[c->place_slot]; *i < end; ++*i) {
        site.values = task->values + bl_layout_row(&c->layout, site.cell);
        site.coming = site.values + (*i + 1 < end ? distance : 0);
        describe_place(c, sheet_volume, &site);
        for (int k = 0; k < BL_COEFFICIENTS; k++)
            given[k]->values = of_sheet[k].values + bl_samples_row(of_sheet[k].samples, site.cell);
        for (int k = 0; k < EXCHANGES && c->exchange[k]; k++)
            site.exchange[k] = c->exchange[k] + bl_samples_sheet(&c->points, task->sheet) +
                               bl_samples_row(&c->points, site.cell);
        const bl_amount made = kernel->collide(op, &site, record);
        for (int k = 0; k < 2; k++) gain[k] += made[k];
    }
}

/* Samples that are kept at every point are visited in place. */
typedef struct {
    const bl_grid *grid;
    double *whole;
} gathering;

static bl_status gather(void *context, const bl_index node[], double x[], double *value,
                        bl_error *error) {
    (void)x, (void)error;
    const gathering *g = context;
    if (g->whole) g->whole[bl_matter_point(g->grid, node)] += *value;
    *value = 0;
    return BL_OK;
}

void bl_collisions_take_exchange(bl_collisions *collisions, double *const exchange[3]) {
    for (int k = 0; k < EXCHANGES && collisions->exchange[k]; k++)
        bl_samples_take(&collisions->points, gather,
                        &(gathering){collisions->layout.domain->grid, exchange[k]},
                        collisions->exchange[k], NULL);
}
