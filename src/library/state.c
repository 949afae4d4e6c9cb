/* bl_transport's grid and state: read, set, solved for, saved and loaded. */
#include "base/collective.h"
#include "base/file.h"
#include "library/transport.h"
#include "matter/data.h"
#include "run/snapshot.h"
#include "steady/steady.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

static bl_status describe_axis(const bl_field *field, const char *name, bl_solver_axis *axis,
                               bl_error *error) {
    BL_TRY(BL_REQUIRE(name, error));
    for (int a = 0; a < field->grid->dims; a++) {
        const bl_axis *along = &field->grid->axis[a];
        if (strcmp(along->name, name) != 0) continue;
        const bl_solver_axis ours = {.cells = along->cells,
                                     .nodes = along->n,
                                     .first = field->block.first[a],
                                     .count = field->block.count[a],
                                     .edges = along->edges,
                                     .points = along->nodes,
                                     .mass = along->mass};
        return bl_give_struct("axis", &ours, sizeof ours, axis, error);
    }
    bl_error_set(error, "the grid has no axis '%.80s'", name);
    for (int a = 0; a < field->grid->dims; a++) bl_suggest(error, a, field->grid->axis[a].name);
    return BL_BAD_INPUT;
}

bl_status bl_transport_axis(bl_transport *transport, const char *name, bl_solver_axis *axis,
                            bl_error *error) {
    bl_call call;
    bl_status status = BL_CALL_ON(&call, transport);
    if (status == BL_OK)
        status = describe_axis(transport->simulation->field, name, axis, &call.error);
    return bl_call_leave(&call, __func__, status, error);
}

/* A caller's dense array of the state. */
typedef struct {
    const bl_field *field;
    bool whole; /* of the grid, and not of this rank's block */
    int nodes;  /* in a cell */
    bl_index offset[BL_MAX_CELL_NODES];
} dense;

static bl_status describe_array(const bl_field *field, const double f[], int64_t length,
                                dense *array, bl_error *error) {
    array->field = field;
    array->nodes = bl_grid_cell_nodes(field->grid);
    bl_field_node_offsets(field, array->offset);
    const int64_t own = bl_block_cells(&field->block) * array->nodes;
    const int64_t all = (int64_t)bl_grid_unknowns(field->grid);
    int whole = length == all;
    MPI_Allreduce(MPI_IN_PLACE, &whole, 1, MPI_INT, MPI_MIN, field->comm);
    array->whole = whole;
    bl_status status = length > 0 ? BL_REQUIRE(f, error) : BL_OK;
    if (!whole && length != own)
        status = BL_FAIL(error, BL_BAD_INPUT,
                         "length is %lld, but must be %lld for this rank's cells, or %lld on every "
                         "rank for the whole grid",
                         (long long)length, (long long)own, (long long)all);
    const bl_status agreed = bl_agree_naming_rank(field->comm, status, error);
    return agreed != BL_OK ? agreed : status;
}

static bl_index start_of(const dense *array, const bl_cursor *cursor) {
    const bl_field *field = array->field;
    bl_index cell = 0;
    for (int a = 0; a < field->grid->dims; a++)
        cell = array->whole
                   ? cell * field->grid->axis[a].cells + field->block.first[a] + cursor->cell[a]
                   : cell * field->block.count[a] + cursor->cell[a];
    return cell * array->nodes;
}

static bl_status get_state(const bl_field *field, double f[], int64_t length, bl_error *error) {
    enum { PIECE = 1 << 20 }; /* MPI takes a buffer of that many values */
    dense array;
    BL_TRY(describe_array(field, f, length, &array, error));
    if (!f) return BL_OK;
    if (array.whole) memset(f, 0, (size_t)length * sizeof *f);
    for (bl_cursor c = bl_field_cursor(field); c.values; bl_cursor_next(&c)) {
        double *cell = f + start_of(&array, &c);
        for (int q = 0; q < array.nodes; q++) cell[q] = c.values[array.offset[q]];
    }
    for (int64_t at = 0; array.whole && at < length; at += PIECE)
        MPI_Allreduce(MPI_IN_PLACE, f + at, length - at < PIECE ? (int)(length - at) : PIECE,
                      MPI_UINT64_T, MPI_BOR, field->comm);
    return BL_OK;
}

bl_status bl_transport_get_state(bl_transport *transport, double f[], int64_t length,
                                 bl_error *error) {
    bl_call call;
    bl_status status = bl_transport_enter(&call, transport);
    if (status == BL_OK) status = get_state(transport->simulation->field, f, length, &call.error);
    return bl_call_leave(&call, __func__, status, error);
}

/* Checks the values of this rank's cells, and stores them if asked to. */
static bl_status take_values(const dense *array, const bl_scheme *scheme, const double f[],
                             bool store, bl_error *error) {
    const bl_field *field = array->field;
    const bl_grid *grid = field->grid;
    double x[BL_MAX_AXES] = {0};
    const bl_data_place place = {"f", "the value", grid, (1U << grid->dims) - 1, x, 0};
    for (bl_cursor c = bl_field_cursor(field); c.values; bl_cursor_next(&c)) {
        const double *cell = f + start_of(array, &c);
        for (int q = 0; q < array->nodes; q++) {
            double value = cell[q];
            if (bl_accept_data(&place, scheme, &value, error) == BL_OK) {
                if (store) c.values[array->offset[q]] = value;
                continue;
            }
            for (int a = grid->dims - 1, rest = q; a >= 0; rest /= grid->axis[a--].n) {
                const bl_axis *axis = &grid->axis[a];
                const bl_index i = field->block.first[a] + c.cell[a];
                x[a] = axis->nodes[i * axis->n + rest % axis->n];
            }
            return bl_accept_data(&place, scheme, &value, error); /* now with the place */
        }
    }
    return BL_OK;
}

/* Starts the stepper from a field that held `before` particles until it was filled. */
static bl_status adopt(bl_transport *transport, double before, bl_error *error) {
    const bl_simulation *simulation = transport->simulation;
    transport->present = NULL;
    const bl_status status = bl_solver_adopt(simulation->solver, simulation->time, error);
    BL_TRY(bl_transport_keep(transport, status == BL_OK ? BL_OK : BL_FAILED, error));
    transport->from_host += bl_transport_particles(transport) - before;
    return BL_OK;
}

static bl_status set_state(bl_transport *transport, const double f[], int64_t length,
                           bl_error *error) {
    const bl_field *field = transport->simulation->field;
    const bl_scheme *scheme = &transport->client.deck->scheme;
    dense array;
    BL_TRY(describe_array(field, f, length, &array, error));
    BL_TRY(bl_agree(field->comm, f ? take_values(&array, scheme, f, false, error) : BL_OK, error));
    const double before = bl_transport_particles(transport);
    if (f) take_values(&array, scheme, f, true, error);
    return adopt(transport, before, error);
}

bl_status bl_transport_set_state(bl_transport *transport, const double f[], int64_t length,
                                 bl_error *error) {
    bl_call call;
    bl_status status = bl_transport_enter(&call, transport);
    if (status == BL_OK) status = set_state(transport, f, length, &call.error);
    return bl_call_leave(&call, __func__, status, error);
}

/* Leaves the answer in the stepper's field, which it does not touch until then. */
static bl_status iterate(bl_transport *transport, bl_steady *steady, bl_error *error) {
    bl_field *field = transport->simulation->field;
    BL_TRY(bl_field_copy(field, bl_steady_field(steady), error));
    BL_TRY(bl_steady_start(steady, error));
    do BL_TRY(bl_steady_iterate(steady, error));
    while (!bl_steady_get_report(steady)->converged);
    bl_steady_finish(steady);
    return bl_field_copy(bl_steady_field(steady), field, error);
}

static bl_status solve(bl_transport *transport, double time, bl_solve_report *report,
                       bl_error *error) {
    bl_simulation *simulation = transport->simulation;
    MPI_Bcast(&time, 1, MPI_DOUBLE, 0, simulation->comm);
    if (!(time >= simulation->time && isfinite(time)))
        return BL_FAIL(error, BL_BAD_INPUT, "cannot go from t = %.17g to t = %.17g",
                       simulation->time, time);
    bl_solve_report ours = {0};
    bl_status status = report ? bl_give_struct("report", &ours, sizeof ours, report, error) : BL_OK;
    BL_TRY(bl_agree_naming_rank(simulation->comm, status, error));

    const double before = bl_transport_particles(transport);
    bl_steady *steady = NULL;
    BL_TRY(bl_steady_new(simulation->domain, simulation->comm, &steady, error));
    status = iterate(transport, steady, error);
    const bl_steady_report *found = bl_steady_get_report(steady);
    ours = (bl_solve_report){.iterations = found->iterations,
                             .residual = found->residual,
                             .balance_error = found->balance_error,
                             .inflow = found->inflow,
                             .outflow = found->outflow,
                             .from_matter = found->from_matter};
    if (report) bl_give_struct("report", &ours, sizeof ours, report, error);
    bl_steady_release(steady);
    BL_TRY(status);
    simulation->time = time;
    BL_TRY(adopt(transport, before, error));
    return bl_transport_take_frame(transport, error);
}

bl_status bl_transport_solve(bl_transport *transport, double time, bl_solve_report *report,
                             bl_error *error) {
    bl_call call;
    bl_status status = bl_transport_enter(&call, transport);
    if (status == BL_OK) status = solve(transport, time, report, &call.error);
    return bl_call_leave(&call, __func__, status, error);
}

static bl_status share_path(MPI_Comm comm, const char *path, char shared[BL_PATH_SIZE],
                            bl_error *error) {
    bl_status status = BL_OK;
    if (bl_rank(comm) == 0)
        status = path && *path ? bl_path(shared, error, "%s", path)
                               : BL_FAIL(error, BL_BAD_INPUT, "path is NULL or empty");
    BL_TRY(bl_agree(comm, status, error));
    MPI_Bcast(shared, BL_PATH_SIZE, MPI_CHAR, 0, comm);
    return BL_OK;
}

bl_status bl_transport_write_checkpoint(bl_transport *transport, const char *path,
                                        bl_error *error) {
    bl_call call;
    char shared[BL_PATH_SIZE] = "";
    bl_status status = bl_transport_enter(&call, transport);
    if (status == BL_OK) status = share_path(transport->client.comm, path, shared, &call.error);
    if (status == BL_OK) status = bl_simulation_save(transport->simulation, shared, &call.error);
    return bl_call_leave(&call, __func__, status, error);
}

static bl_status load(bl_transport *transport, const char *path, bl_error *error) {
    const bl_status status = bl_simulation_load(transport->simulation, path, error);
    if (status == BL_BAD_INPUT) return status;
    BL_TRY(bl_transport_keep(transport, status, error));
    transport->present = NULL;
    bl_transport_open_accounts(transport);
    if (!transport->client.deck->matter.from_host) return BL_OK;
    /* An exchange that was not taken belongs to the state that is gone. */
    return bl_transport_exchange(transport, &(bl_matter_gain){.size = sizeof(bl_matter_gain)},
                                 error);
}

bl_status bl_transport_load_checkpoint(bl_transport *transport, const char *path, bl_error *error) {
    bl_call call;
    char shared[BL_PATH_SIZE] = "";
    bl_status status = bl_transport_enter(&call, transport);
    if (status == BL_OK) status = share_path(transport->client.comm, path, shared, &call.error);
    if (status == BL_OK) status = load(transport, shared, &call.error);
    return bl_call_leave(&call, __func__, status, error);
}
