#include "base/memory.h"
#include "solver/reference/parts.h"
#include "solver/subnormal.h"
#include "solver/timestep.h"

#include <limits.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

static bl_status allocate(bl_reference *r, bl_error *error) {
    if (bl_grid_unknowns(r->grid) > INT_MAX)
        return BL_FAIL(error, BL_BAD_INPUT,
                       "the reference step takes at most %d unknowns, and the grid has %.0f",
                       INT_MAX, bl_grid_unknowns(r->grid));
    r->size = 1;
    for (int a = r->grid->dims - 1; a >= 0; a--) {
        r->stride[a] = r->size;
        r->size *= r->nodes[a] = (bl_index)r->grid->axis[a].cells * r->grid->axis[a].n;
    }
    for (int k = 0; k < 3 && r->domain->deck->matter.from_host; k++)
        BL_TRY(BL_NEW(r->exchange[k], bl_matter_points(r->grid), error));
    BL_TRY(BL_NEW(r->start, r->size, error));
    BL_TRY(BL_NEW(r->change, r->size, error));
    return BL_NEW(r->f, r->size, error);
}

bl_status bl_reference_new(const bl_domain *domain, bl_field *field, bl_record *record,
                           bl_balance *balance, bl_reference **reference, bl_error *error) {
    BL_TRY(BL_NEW(*reference, 1, error));
    **reference = (bl_reference){domain, domain->grid, &domain->deck->scheme,
                                 field,  record,       .balance = balance};
    const bl_status status = allocate(*reference, error);
    if (status != BL_OK) {
        bl_reference_release(*reference);
        *reference = NULL;
    }
    return status;
}

void bl_reference_release(bl_reference *reference) {
    if (!reference) return;
    for (int k = 0; k < 3; k++) free(reference->exchange[k]);
    free(reference->start);
    free(reference->change);
    free(reference->f);
    free(reference);
}

static double *in_field(const bl_reference *r, const bl_index node[]) {
    const bl_field *field = r->field;
    double *value = field->values;
    for (int a = 0; a < r->grid->dims; a++) {
        const int n = r->grid->axis[a].n;
        value += field->cell_offset[a][node[a] / n - field->block.first[a]] +
                 node[a] % n * field->node_stride[a];
    }
    return value;
}

static void gather(bl_reference *r) {
    for (bl_box b = bl_box_of_grid(r, 0, 0); !b.done; bl_box_next(&b))
        r->f[bl_reference_place(r, b.node)] =
            bl_reference_owns(r, b.node) ? *in_field(r, b.node) : 0;
    MPI_Allreduce(MPI_IN_PLACE, r->f, (int)r->size, MPI_DOUBLE, MPI_SUM, r->field->comm);
}

static void keep_own_block(const bl_reference *r) {
    for (bl_box b = bl_box_of_grid(r, 0, 0); !b.done; bl_box_next(&b))
        if (bl_reference_owns(r, b.node))
            *in_field(r, b.node) = r->f[bl_reference_place(r, b.node)];
}

static bl_status first_failure(bl_reference *r, bl_error *error) {
    const bl_status status = r->status;
    if (status != BL_OK) *error = r->error;
    r->status = BL_OK;
    return status;
}

bl_status bl_reference_prepare(bl_reference *reference, double t, bl_error *error) {
    bl_reference_transport(reference, t, 0);
    if (bl_matter_collides(reference->domain->matter)) bl_reference_collide(reference, t, 0, 0);
    return first_failure(reference, error);
}

void bl_reference_limit(bl_reference *reference) {
    gather(reference);
    bl_reference_limit_stage(reference);
    keep_own_block(reference);
}

bl_status bl_reference_step(bl_reference *reference, double t, double dt, bl_error *error) {
    bl_reference *r = reference;
    const bl_runge_kutta *method = bl_runge_kutta_of_degree(r->grid->basis.n - 1);
    const double length = dt * r->domain->deck->units.light_speed;
    gather(r);
    memcpy(r->start, r->f, (size_t)r->size * sizeof *r->f);
    fenv_t mode;
    bl_flush_subnormals(&mode);
    for (int k = 0; k < method->stages; k++) {
        const double beta = method->stage[k].beta;
        bl_reference_transport(r, t + method->stage[k].time * dt, method->stage[k].weight * length);
        for (bl_box b = bl_box_of_grid(r, 0, 0); !b.done; bl_box_next(&b)) {
            const bl_index i = bl_reference_place(r, b.node);
            const double euler =
                r->f[i] + length * r->change[i] / bl_grid_node_mass(r->grid, b.node);
            r->f[i] = r->start[i] + beta * (euler - r->start[i]);
        }
        bl_reference_limit_stage(r);
        if (!bl_matter_collides(r->domain->matter)) continue;
        double kept = 1; /* of this stage's change, by the later ones */
        for (int later = k + 1; later < method->stages; later++) kept *= method->stage[later].beta;
        bl_reference_collide(r, t + method->stage[k].end * dt, beta * length, kept);
        bl_reference_limit_stage(r);
    }
    bl_restore_subnormals(&mode);
    keep_own_block(r);
    return first_failure(r, error);
}

void bl_reference_take_exchange(bl_reference *reference, double *const exchange[3]) {
    const size_t bytes = (size_t)bl_matter_points(reference->grid) * sizeof(double);
    for (int k = 0; k < 3; k++) {
        if (exchange[k]) memcpy(exchange[k], reference->exchange[k], bytes);
        memset(reference->exchange[k], 0, bytes);
    }
}
