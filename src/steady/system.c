#include "steady/system.h"

#include "base/collective.h"
#include "base/memory.h"
#include "grid/partition.h"
#include "solver/kernel.h"
#include "solver/trial.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

/* The ranks that share this one's place along every axis but X and `also`. */
static MPI_Comm ranks_along(const bl_system *system, int also) {
    int place[BL_MAX_AXES];
    memcpy(place, system->mesh.place, sizeof place);
    place[0] = 0;
    if (also >= 0) place[also] = 0;
    MPI_Comm comm = MPI_COMM_NULL;
    MPI_Comm_split(system->comm, bl_partition_rank(system->mesh.parts, place), 0, &comm);
    return comm;
}

static bl_status allocate(bl_system *s, bl_error *error) {
    const bl_mesh *mesh = &s->mesh;
    const bl_index layers = (bl_index)mesh->groups * mesh->polar.count;
    const bl_index y_faces = ((bl_index)mesh->cells[BL_Y] + 1) * mesh->plane_nodes * BL_MAX_LANES;
    const bl_index face = mesh->parts[0] > 1 ? mesh->cells[BL_A] * s->order.inlet_size : 0;
    s->means = mesh->scatters ? mesh->points : 0;
    s->size = s->means + mesh->polar.count * s->order.lagged_size;
    s->f_bytes = (size_t)(layers * mesh->layer_size) * sizeof(double);
    s->f = bl_alloc_pages(s->f_bytes, "the state", error);
    if (!s->f) return BL_FAILED;
    if (mesh->collides) BL_TRY(BL_NEW(s->matter, mesh->groups * mesh->points, error));
    BL_TRY(BL_NEW(s->plain, layers * s->order.plain_size, error));
    BL_TRY(BL_NEW(s->unknowns, mesh->groups * s->size, error));
    BL_TRY(BL_NEW(s->residual, mesh->groups * s->size, error));
    BL_TRY(BL_NEW(s->mismatch, mesh->groups * s->size, error));
    BL_TRY(BL_NEW(s->rates, mesh->groups, error));
    BL_TRY(BL_NEW(s->y_matrix, mesh->cells[BL_Y], error));
    BL_TRY(BL_NEW(s->scratch, mesh->column_size, error));
    BL_TRY(BL_NEW(s->resting, mesh->groups, error));
    BL_TRY(BL_NEW(s->outgoing, 2 * layers * face, error));
    BL_TRY(BL_NEW(s->incoming, face, error));
    for (int y = 0; y < mesh->cells[BL_Y]; y++) s->y_matrix[y] = bl_y_matrix_of(mesh, y);
    s->kernel = bl_front_kernel_for(mesh, &s->kernel_name);
    s->front = (bl_front){mesh, .conserves = mesh->scatters || s->order.lags, .counts = &s->counts};
    BL_TRY(BL_NEW(s->front.y_faces[0], y_faces, error));
    BL_TRY(BL_NEW(s->front.y_faces[1], y_faces, error));
    BL_TRY(BL_NEW(s->front.y_before, y_faces, error));
    return s->kernel->prepare(&s->front, error);
}

bl_status bl_system_new(const bl_domain *domain, MPI_Comm comm, const char *kernel, bl_system *s,
                        bl_error *error) {
    *s = (bl_system){.comm = comm, .team = MPI_COMM_NULL, .line = MPI_COMM_NULL};
    bl_kernel_maker *unused = NULL;
    BL_TRY(bl_agree(comm, bl_screen_kernel(&kernel, domain->deck->scheme.degree, error), error));
    BL_TRY(bl_kernel_choose(comm, &kernel, &unused, error));
    s->kernel_name = kernel;
    BL_TRY(bl_mesh_choose(domain, bl_ranks(comm), bl_rank(comm), &s->mesh, error));
    s->team = ranks_along(s, s->mesh.polar.axis);
    s->line = ranks_along(s, -1);
    BL_TRY(bl_order_new(&s->mesh, comm, &s->order, error));
    BL_TRY(bl_agree(comm, allocate(s, error), error));
    BL_TRY(bl_agree(comm, bl_system_take_data(s, error), error));
    bl_system_sum_rates(s, BL_RATE_INFLOW, BL_RATE_OUTFLOW);
    MPI_Allreduce(MPI_IN_PLACE, &s->front.largest, 1, MPI_DOUBLE, MPI_MAX, comm);
    return BL_OK;
}

void bl_system_release(bl_system *s) {
    if (s->team != MPI_COMM_NULL) MPI_Comm_free(&s->team);
    if (s->line != MPI_COMM_NULL) MPI_Comm_free(&s->line);
    bl_order_release(&s->order);
    bl_release_pages(s->f, s->f_bytes);
    void *const arrays[] = {s->resting,          s->scratch,        s->mismatch,
                            s->matter,           s->plain,          s->unknowns,
                            s->residual,         s->rates,          s->y_matrix,
                            s->outgoing,         s->incoming,       s->front.y_faces[0],
                            s->front.y_faces[1], s->front.y_before, s->front.work};
    for (size_t k = 0; k < sizeof arrays / sizeof *arrays; k++) free(arrays[k]);
}

/* The rates that are not to be summed are the same on all of the team, and only one rank gives
 * them. */
void bl_system_sum_rates(bl_system *s, bl_rate first, bl_rate end) {
    for (int g = 0; g < s->mesh.groups && bl_rank(s->team) > 0; g++)
        for (bl_rate k = 0; k < BL_RATES; k++)
            if (k < first || k >= end || s->resting[g]) s->rates[g].of[k] = 0;
    MPI_Allreduce(MPI_IN_PLACE, s->rates, s->mesh.groups * BL_RATES, MPI_DOUBLE, MPI_SUM, s->team);
}

void bl_system_find_range(const bl_system *s, double *least, double *greatest) {
    double low = INFINITY;
    double high = -INFINITY;
#pragma omp simd reduction(min : low) reduction(max : high)
    for (size_t q = 0; q < s->f_bytes / sizeof(double); q++) {
        low = s->f[q] < low ? s->f[q] : low;
        high = s->f[q] > high ? s->f[q] : high;
    }
    MPI_Allreduce(&low, least, 1, MPI_DOUBLE, MPI_MIN, s->comm);
    MPI_Allreduce(&high, greatest, 1, MPI_DOUBLE, MPI_MAX, s->comm);
}

static double *plain_values(const bl_system *s, bl_layer layer) {
    return s->plain + bl_mesh_layer_index(&s->mesh, layer) * s->order.plain_size;
}

double *bl_system_inlet(const bl_system *s, bl_layer layer, bl_plane_cell cell, int axis,
                        int side) {
    const bl_column_faces *faces = bl_order_faces(&s->order, &s->mesh, cell);
    if (faces->kind[axis][side] == BL_NO_INLET) return NULL;
    double *inlets = faces->kind[axis][side] == BL_PLAIN_INLET
                         ? plain_values(s, layer)
                         : s->unknowns + bl_system_lagged(s, layer);
    return inlets + (faces->inlet[axis][side] + cell.a - faces->first) * s->order.inlet_size;
}

double *bl_system_y_inlet(const bl_system *s, bl_layer layer, bl_plane_cell cell) {
    const bl_order *order = &s->order;
    const bl_column_faces *faces = bl_order_faces(order, &s->mesh, cell);
    if (faces->y_inlet < 0) return NULL;
    return s->unknowns + bl_system_lagged(s, layer) + order->lagged_inlets * order->inlet_size +
           (faces->y_inlet + cell.a - faces->first) * order->y_inlet_size;
}

double *bl_system_y_entry(const bl_system *s, bl_layer layer, bl_plane_cell cell) {
    if (s->order.y_closed) return bl_system_y_inlet(s, layer, cell);
    return plain_values(s, layer) + s->order.plain_inlets * s->order.inlet_size +
           bl_mesh_plane_index(&s->mesh, cell) * s->mesh.plane_nodes;
}

typedef struct {
    const bl_system *system;
    void (*visit)(const bl_lagged_point *point, void *context);
    void *context;
    bl_plane plane;
    bl_lagged_point point;
} walk;

static void walk_inlet(walk *w) {
    const bl_system *s = w->system;
    const bl_mesh *mesh = &s->mesh;
    bl_lagged_point *at = &w->point;
    const int lines = mesh->n[!at->axis];
    at->unknown =
        bl_system_inlet(s, (bl_layer){0, at->polar}, at->cell, at->axis, at->side) - s->unknowns;
    at->node[at->axis] = 0;
    for (at->y = 0; at->y < mesh->cells[BL_Y]; at->y++)
        for (int j = 0; j < mesh->n[BL_Y]; j++)
            for (int t = 0; t < lines; t++, at->unknown++) {
                at->node[BL_Y] = j;
                at->node[!at->axis] = t;
                at->flow = w->plane.in[at->axis][at->side][t] *
                           bl_mesh_y_mass(mesh, at->y * mesh->n[BL_Y] + j);
                if (at->flow > 0) w->visit(at, w->context);
            }
}

static void walk_y_inlet(walk *w) {
    const bl_system *s = w->system;
    const bl_mesh *mesh = &s->mesh;
    bl_lagged_point *at = &w->point;
    at->unknown = bl_system_y_inlet(s, (bl_layer){0, at->polar}, at->cell) - s->unknowns;
    at->axis = BL_Y;
    at->node[BL_Y] = 0;
    for (int face = 0; face < s->order.y_inlet_size / mesh->plane_nodes; face++)
        for (int p = 0; p < mesh->plane_nodes; p++, at->unknown++) {
            at->side = w->plane.climb[p] < 0;
            const int edge = s->order.y_closed ? at->side * mesh->cells[BL_Y] : face + 1;
            at->y = edge - at->side;
            at->node[BL_X] = p % mesh->n[BL_X];
            at->node[BL_A] = p / mesh->n[BL_X];
            at->flow = fabs(w->plane.climb[p]) * bl_mesh_y_edge(mesh, edge);
            if (at->flow > 0) w->visit(at, w->context);
        }
}

static void walk_run(walk *w, const bl_column_faces *faces) {
    const bl_mesh *mesh = &w->system->mesh;
    bl_lagged_point *at = &w->point;
    unsigned lagged = 0;
    for (int face = 0; face < 4; face++)
        lagged |= (unsigned)(faces->kind[face / 2][face % 2] == BL_LAGGED_INLET) << face;
    if (!lagged && faces->y_inlet < 0) return;
    for (at->cell.a = faces->first; at->cell.a < faces->end; at->cell.a++)
        for (at->polar = 0; at->polar < mesh->polar.count; at->polar++) {
            bl_plane_flows(mesh, at->polar, at->cell, &w->plane);
            for (int face = 0; face < 4; face++) {
                at->axis = face / 2;
                at->side = face % 2;
                if (lagged >> face & 1U) walk_inlet(w);
            }
            if (faces->y_inlet >= 0) walk_y_inlet(w);
        }
}

void bl_system_each_lagged(const bl_system *system,
                           void (*visit)(const bl_lagged_point *point, void *context),
                           void *context) {
    const bl_mesh *mesh = &system->mesh;
    walk w = {.system = system, .visit = visit, .context = context};
    const bl_order *order = &system->order;
    for (int row = 0; row < mesh->count; row++) {
        w.point.cell.x = mesh->first + row;
        for (bl_index k = order->first_run[row]; k < order->first_run[row + 1]; k++)
            walk_run(&w, &order->runs[k]);
    }
}
