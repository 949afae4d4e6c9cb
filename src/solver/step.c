#include "solver/step.h"

#include "base/memory.h"
#include "solver/collisions.h"
#include "solver/pass.h"
#include "solver/subnormal.h"
#include "solver/tables.h"

#include <math.h>
#include <stdlib.h>

/* What depends on the fluxes, and so is made again when the velocity changes. */
typedef struct {
    bl_operator *op;
    bl_kernel kernel;
    bl_faces *faces;
    bl_halo *halo;
    bl_transporter transporter;
} transport;

struct bl_stepper {
    bl_kernel_maker *specialise;
    MPI_Comm comm;
    double *state;
    bl_record *record;
    bl_balance *balance;
    transport transport;
    bl_collisions *collisions; /* or NULL */
    double *between;           /* a group of sheets between stages, if each has a pass of its own */
    size_t between_bytes;
    double halo_excess;
};

typedef struct {
    bl_stepper *stepper;
    bl_collision_task task;
} collision;

static void collide(void *context, int first, int end) {
    collision *c = context;
    const bl_stepper *s = c->stepper;
    c->task.first = first;
    c->task.end = end;
    bl_collide(s->collisions, s->transport.op, &s->transport.kernel, &c->task, s->record,
               s->balance->from_matter);
}

/* Takes a group of sheets through all the stages. Where a pass takes them all at once, there is
 * nothing to reflect or collide, and the loop runs once. */
static void step_group(bl_stepper *s, int first, double dt) {
    transport *t = &s->transport;
    const bl_state_layout *layout = &t->op->layout;
    const bl_index size = bl_layout_sheet_size(layout);
    double *const state = s->state + first * size;
    for (int stage = 0; stage < layout->stages; stage += layout->pass_stages) {
        const double *source = stage == 0 ? state : s->between;
        double *target = stage + layout->pass_stages == layout->stages ? state : s->between;

        collision collisions = {s, {first, stage, dt, .values = target}};

        /* The faces, */
        bl_faces_reflect(t->faces, &t->kernel, source);

        /* transport and the limiter, */
        for (int k = 0; k < layout->group; k++) {
            const bl_pass_task task = {.sheet = first + k,
                                       .first_stage = stage,
                                       .dt = dt,
                                       .source = source + k * size,
                                       .base = state + k * size,
                                       .target = target + k * size,
                                       .finish_slabs = layout->slabs_collide ? collide : NULL,
                                       .context = &collisions};
            const double excess = s->record->excess;
            bl_transport_sheet(&t->transporter, &task, s->balance->outflow);
            if (s->record->excess > excess)
                s->halo_excess = fmax(s->halo_excess, bl_halo_excess(t->halo));
        }

        /* and then collisions and the limiter again, unless the pass has seen to them. */
        if (s->collisions && !layout->slabs_collide)
            collide(&collisions, 0, layout->count[BL_OUTER]);
    }
}

static bl_status take_data(bl_stepper *s, int stage, double start, double end, bl_error *error) {
    BL_TRY(bl_faces_take_inflow(s->transport.faces, stage, start, error));
    return s->collisions ? bl_collisions_take(s->collisions, stage, end, error) : BL_OK;
}

bl_status bl_stepper_step(bl_stepper *stepper, double t, double dt, bl_error *error) {
    const bl_state_layout *layout = &stepper->transport.op->layout;
    const bl_runge_kutta *method = bl_runge_kutta_of_degree(stepper->transport.op->basis.n - 1);
    const double length = dt * layout->domain->deck->units.light_speed;
    bl_status status = BL_OK;
    for (int k = 0; k < method->stages; k++) {
        if (status == BL_OK)
            status = take_data(stepper, k, t + method->stage[k].time * dt,
                               t + method->stage[k].end * dt, error);
        const bl_amount rate = bl_faces_inflow_rate(stepper->transport.faces, k);
        for (int j = 0; j < 2; j++)
            stepper->balance->inflow[j] += length * method->stage[k].weight * rate[j];
    }
    stepper->halo_excess = 0;
    fenv_t mode;
    bl_flush_subnormals(&mode);
    for (int first = 0; first < layout->count[BL_BATCH]; first += layout->group)
        step_group(stepper, first, length);
    bl_restore_subnormals(&mode);
    return status;
}

bl_status bl_stepper_prepare(bl_stepper *stepper, double t, bl_error *error) {
    return take_data(stepper, 0, t, t, error);
}

/* A row with no flow passes through the kernel's transport unchanged. */
void bl_stepper_limit(bl_stepper *stepper) {
    const transport *t = &stepper->transport;
    const bl_state_layout *layout = &t->op->layout;
    const int *count = layout->count;
    fenv_t mode;
    bl_flush_subnormals(&mode);
    bl_row_update row = {.beta = 1, .spare = t->transporter.spare_row};
    int *cell = row.cell;
    for (cell[BL_BATCH] = 0; cell[BL_BATCH] < count[BL_BATCH]; cell[BL_BATCH]++)
        for (cell[BL_OUTER] = 0; cell[BL_OUTER] < count[BL_OUTER]; cell[BL_OUTER]++)
            for (cell[BL_MIDDLE] = 0; cell[BL_MIDDLE] < count[BL_MIDDLE]; cell[BL_MIDDLE]++) {
                row.target = stepper->state + cell[BL_BATCH] * bl_layout_sheet_size(layout) +
                             bl_layout_row(layout, cell);
                row.source = row.base = row.prefetch = row.target;
                t->kernel.transport(t->op, &row, stepper->record);
            }
    bl_restore_subnormals(&mode);
}

static void clear_transport(transport *t) {
    bl_transporter_clear(&t->transporter);
    bl_halo_release(t->halo);
    bl_faces_release(t->faces);
    bl_operator_release(t->op);
    *t = (transport){0};
}

static bl_status make_transport(bl_stepper *s, const bl_state_layout *layout, bl_error *error) {
    transport *t = &s->transport;
    BL_TRY(bl_operator_new(layout, &t->op, error));
    t->kernel = s->specialise(t->op);
    BL_TRY(bl_faces_new(t->op, &t->faces, error));
    BL_TRY(bl_halo_new(t->op, &t->kernel, s->comm, &t->halo, error));
    t->transporter = (bl_transporter){t->op, &t->kernel, t->faces, t->halo, .record = s->record};
    return bl_transporter_allocate(&t->transporter, error);
}

static double between_bytes(const bl_state_layout *layout) {
    if (layout->pass_stages == layout->stages) return 0;
    return bl_layout_state_size(layout) / layout->count[BL_BATCH] * layout->group * sizeof(double);
}

double bl_stepper_bytes(const bl_state_layout *layout) {
    return between_bytes(layout) + bl_transporter_bytes(layout) + bl_halo_bytes(layout) +
           bl_faces_bytes(layout) + bl_row_tables_bytes(layout) +
           (bl_matter_collides(layout->domain->matter) ? bl_collisions_bytes(layout) : 0);
}

static bl_status construct(bl_stepper *s, const bl_state_layout *layout, bl_error *error) {
    BL_TRY(make_transport(s, layout, error));
    if (bl_matter_collides(layout->domain->matter))
        BL_TRY(bl_collisions_new(layout, &s->collisions, error));
    s->between_bytes = (size_t)between_bytes(layout);
    if (s->between_bytes == 0) return BL_OK;
    s->between = bl_alloc_pages(s->between_bytes, "the Runge-Kutta stages", error);
    return s->between ? BL_OK : BL_FAILED;
}

bl_status bl_stepper_new(const bl_state_layout *layout, bl_kernel_maker *specialise, MPI_Comm comm,
                         double *state, bl_record *record, bl_balance *balance,
                         bl_stepper **stepper, bl_error *error) {
    BL_TRY(BL_NEW(*stepper, 1, error));
    **stepper = (bl_stepper){specialise, comm, state, record, .balance = balance};
    const bl_status status = construct(*stepper, layout, error);
    if (status != BL_OK) {
        bl_stepper_release(*stepper);
        *stepper = NULL;
    }
    return status;
}

bl_status bl_stepper_refresh(bl_stepper *stepper, const bl_state_layout *layout, bl_error *error) {
    if (stepper->collisions) bl_collisions_refresh(stepper->collisions);
    clear_transport(&stepper->transport);
    return make_transport(stepper, layout, error);
}

void bl_stepper_release(bl_stepper *stepper) {
    if (!stepper) return;
    clear_transport(&stepper->transport);
    bl_collisions_release(stepper->collisions);
    bl_release_pages(stepper->between, stepper->between_bytes);
    free(stepper);
}

double bl_stepper_scale(const bl_stepper *stepper) {
    return fmax(stepper->transport.faces->scale,
                stepper->collisions ? bl_collisions_scale(stepper->collisions) : 0);
}

double bl_stepper_halo_excess(const bl_stepper *stepper) {
    return stepper->halo_excess;
}

void bl_stepper_take_exchange(bl_stepper *stepper, double *const exchange[3]) {
    if (stepper->collisions) bl_collisions_take_exchange(stepper->collisions, exchange);
}
