#include "steady/settle.h"

#include "steady/limit.h"
#include "steady/losses.h"

#include <math.h>

enum { MOST_ROUNDS = 20 };

typedef struct {
    bl_system *system;
    bl_layer layer;
    bl_plane_cell cell;
    double *f;
    double cap; /* on the freedom of a value */
    double losses[BL_LOSSES];
} visit;

static visit sum_over_group(bl_system *s, int group, double cap, void (*add)(visit *v)) {
    const bl_mesh *mesh = &s->mesh;
    visit v = {s, {group, 0}, .cap = cap};
    for (; v.layer.polar < mesh->polar.count; v.layer.polar++)
        for (v.cell.x = mesh->first; bl_mesh_owns(mesh, v.cell.x); v.cell.x++)
            for (v.cell.a = 0; v.cell.a < mesh->cells[BL_A]; v.cell.a++) {
                v.f = s->f + bl_mesh_column(mesh, v.layer, v.cell);
                add(&v);
            }
    MPI_Allreduce(MPI_IN_PLACE, v.losses, BL_BRIGHTEST, MPI_DOUBLE, MPI_SUM, s->team);
    MPI_Allreduce(MPI_IN_PLACE, &v.losses[BL_BRIGHTEST], 1, MPI_DOUBLE, MPI_MAX, s->team);
    return v;
}

static void book(bl_rates *rates, double factor, const double losses[BL_LOSSES]) {
    rates->of[BL_RATE_OUTFLOW] += factor * losses[BL_ESCAPED];
    rates->of[BL_RATE_FROM_MATTER] -= factor * losses[BL_ABSORBED];
}

static bool any_outside(const bl_scheme *scheme, const double f[], bl_index count) {
    int outside = 0;
    for (bl_index q = 0; q < count; q++) outside |= (f[q] < scheme->f_min) | (f[q] > scheme->f_max);
    return outside;
}

static void bound_column(visit *v) {
    bl_system *s = v->system;
    const bl_mesh *mesh = &s->mesh;
    const bl_scheme *scheme = &mesh->domain->deck->scheme;
    if (!any_outside(scheme, v->f, mesh->column_size)) return;
    bl_plane plane;
    bl_plane_build(mesh, v->layer.polar, v->cell, &plane);
    for (bl_index q = 0; q < mesh->column_size; q++) s->scratch[q] = v->f[q];
    for (int y = 0; y < mesh->cells[BL_Y]; y++)
        if (any_outside(scheme, v->f + (bl_index)y * mesh->cell_nodes, mesh->cell_nodes))
            bl_limit_nodes(s, v->layer, v->cell, &plane, y);
    for (bl_index q = 0; q < mesh->column_size; q++) s->scratch[q] = v->f[q] - s->scratch[q];
    bl_add_losses(s, v->layer, v->cell, s->scratch, false, v->losses);
}

void bl_settle_bounds(bl_system *s) {
    for (int group = 0; group < s->mesh.groups; group++) {
        const visit sums = sum_over_group(s, group, 0, bound_column);
        book(&s->rates[group], 1, sums.losses);
    }
}

/* A value changes by a factor times this, which keeps the bounds for a factor from -1 to 1, and
 * leaves vacuum empty. */
static double freedom(const bl_scheme *scheme, double cap, double f) {
    const double below = f - scheme->f_min;
    const double above = scheme->f_max - f;
    double room = isfinite(below) ? below : isfinite(above) ? above : fabs(f);
    if (isfinite(below) && isfinite(above)) room *= above / (scheme->f_max - scheme->f_min);
    return room < cap ? room : cap;
}

static void add_freedom(visit *v) {
    bl_system *s = v->system;
    for (bl_index q = 0; q < s->mesh.column_size; q++)
        s->scratch[q] = freedom(&s->mesh.domain->deck->scheme, v->cap, v->f[q]);
    bl_add_losses(s, v->layer, v->cell, s->scratch, false, v->losses);
}

static double balancing_factor(const bl_rates *rates, const visit *sums) {
    return bl_net_gain(rates) / (sums->losses[BL_ESCAPED] + sums->losses[BL_ABSORBED]);
}

/* Returns the factor that was wanted, of which at most 1 is applied. Deep in a scatterer f is far
 * above anything that escapes, and hardly depends on what happens at the surface. So the freedom is
 * capped at that of the brightest escaping value, if that will do. */
static double rebalance(bl_system *s, int group) {
    const bl_scheme *scheme = &s->mesh.domain->deck->scheme;
    const bl_index size = s->mesh.polar.count * s->mesh.layer_size;
    bl_rates *rates = &s->rates[group];
    visit sums = sum_over_group(s, group, INFINITY, add_freedom);
    const visit capped = sum_over_group(s, group, sums.losses[BL_BRIGHTEST], add_freedom);
    if (fabs(balancing_factor(rates, &capped)) <= 0.5) sums = capped;
    const double wanted = balancing_factor(rates, &sums);
    if (!isfinite(wanted)) return 0;
    const double factor = fmin(fmax(wanted, -1), 1);
    double *f = s->f + group * size;
    for (bl_index q = 0; q < size; q++)
        f[q] = fmin(fmax(f[q] + factor * freedom(scheme, sums.cap, f[q]), scheme->f_min),
                    scheme->f_max);
    book(rates, factor, sums.losses);
    return wanted;
}

double bl_settle_balance(bl_system *s) {
    double largest = 0;
    for (int group = 0; group < s->mesh.groups; group++)
        for (int round = 0; round < MOST_ROUNDS; round++) {
            const double wanted = fabs(rebalance(s, group));
            largest = fmax(largest, fmin(wanted, 1));
            if (wanted <= 1) break;
        }
    return largest;
}

static void add_state(visit *v) {
    bl_add_losses(v->system, v->layer, v->cell, v->f, true, v->losses);
}

void bl_settle_energy(bl_system *s) {
    if (!bl_grid_axes(s->mesh.grid, BL_ENERGY_AXIS)) return;
    for (int group = 0; group < s->mesh.groups; group++) {
        const visit sums = sum_over_group(s, group, 0, add_state);
        s->rates[group].of[BL_RATE_ENERGY_OUTFLOW] = sums.losses[BL_ENERGY_ESCAPED];
        s->rates[group].of[BL_RATE_ENERGY_FROM_MATTER] = -sums.losses[BL_ENERGY_ABSORBED];
    }
}
