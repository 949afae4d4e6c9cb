#include "run/snapshot.h"

#include "base/collective.h"
#include "grid/census.h"

#include <math.h>
#include <string.h>
#include <unistd.h>

bl_status bl_snapshot_deck(const bl_deck *deck, const char *path, const bl_checkpoint *checkpoint,
                           bl_deck **stored, bl_error *error) {
    const bl_deck_source source = {.path = path,
                                   .text = checkpoint->deck_text,
                                   .table_text = checkpoint->table_text,
                                   .spaces = bl_geometry_spaces(),
                                   .tables = BL_TABLES_UNREAD};
    *stored = NULL;
    BL_TRY(bl_deck_parse(&source, stored, error));
    const bl_status status = bl_deck_same_physics(*stored, deck, error);
    if (status == BL_OK) return BL_OK;
    bl_deck_release(*stored);
    *stored = NULL;
    return status;
}

/* Version 1 limited whole cells, and counted each once. A limiter map's tally has its counts first.
 */
static void count_by_layer(bl_checkpoint *checkpoint, int layers) {
    checkpoint->counters.totals.limited *= layers;
    checkpoint->counters.frame_limited *= layers;
    for (int p = 0; p < checkpoint->products.n_products; p++) {
        const bl_arrays *saved = &checkpoint->products.products[p].field_data;
        bl_array *stages = bl_arrays_find(saved, "stages");
        bl_array *tally = bl_arrays_find(saved, "tally");
        if (!stages || !stages->values || stages->tuples < 1 || !tally || !tally->values) continue;
        stages->values[0] *= layers;
        const int64_t counts = tally->tuples / BL_TALLY_ARRAYS * BL_TALLY_THETA;
        for (int64_t i = 0; i < counts; i++) tally->values[i] *= layers;
    }
}

bl_status bl_snapshot_resume(bl_simulation *simulation, bl_checkpoint *checkpoint,
                             bl_error *error) {
    bl_counters *counters = &checkpoint->counters;
    if (checkpoint->version == 1 && simulation->solver)
        count_by_layer(checkpoint, bl_solver_get_plan(simulation->solver)->layers);
    simulation->time = counters->time;
    simulation->step = counters->steps;
    return bl_simulation_resume(simulation, &counters->totals, error);
}

static bl_status prepare_path(const char *path, bl_error *error) {
    if (access(path, F_OK) == 0) {
        bl_checkpoint old;
        const bl_status status = bl_checkpoint_read(path, MPI_COMM_SELF, &old, NULL, error);
        bl_checkpoint_clear(&old);
        if (status != BL_OK) bl_error_prefix(error, "only an intact checkpoint is replaced, and ");
        return status;
    }
    const char *slash = strrchr(path, '/');
    char folder[BL_PATH_SIZE];
    BL_TRY(bl_path(folder, error, "%.*s.", slash ? (int)(slash + 1 - path) : 0, path));
    return bl_make_directory(folder, error);
}

bl_status bl_simulation_save(const bl_simulation *simulation, const char *path, bl_error *error) {
    MPI_Comm comm = simulation->comm;
    BL_TRY(bl_agree(comm, bl_rank(comm) == 0 ? prepare_path(path, error) : BL_OK, error));
    const bl_totals totals = bl_simulation_totals(simulation);
    const int stages = simulation->solver ? bl_solver_get_plan(simulation->solver)->stages : 0;
    /* A host may have set the state, so a run that restarts from here balances from here on. */
    const double gain = totals.inflow - totals.outflow + totals.from_matter;
    const bl_checkpoint checkpoint = {
        .counters = {.time = simulation->time,
                     .steps = simulation->step,
                     .stages = simulation->step * stages,
                     .initial_particles = bl_field_census(simulation->field).particles - gain,
                     .initial_energy = NAN,
                     .totals = totals},
        .deck_text = simulation->deck->text,
        .table_text = simulation->deck->table_text,
        .deck = simulation->deck};
    return bl_checkpoint_write_file(path, &checkpoint, simulation->field, error);
}

static bl_status load(bl_simulation *simulation, const char *path, bl_checkpoint *checkpoint,
                      bl_error *error) {
    BL_TRY(bl_checkpoint_read(path, simulation->comm, checkpoint, NULL, error));
    bl_status status = BL_OK;
    if (bl_rank(simulation->comm) == 0) {
        bl_deck *stored = NULL;
        status = bl_snapshot_deck(simulation->deck, path, checkpoint, &stored, error);
        if (stored) bl_deck_release(stored);
        if (status != BL_OK) bl_error_prefix(error, "cannot go on from '%s': ", path);
    }
    BL_TRY(bl_agree(simulation->comm, status, error));
    BL_TRY(bl_checkpoint_verify_state(path, checkpoint, simulation->field, error));
    if (bl_checkpoint_read_state(path, checkpoint, simulation->field, error) != BL_OK)
        return BL_FAILED;
    return bl_snapshot_resume(simulation, checkpoint, error);
}

bl_status bl_simulation_load(bl_simulation *simulation, const char *name, bl_error *error) {
    char path[BL_PATH_SIZE] = "";
    BL_TRY(bl_checkpoint_find(name, simulation->comm, path, error));
    bl_checkpoint checkpoint = {0};
    const bl_status status = load(simulation, path, &checkpoint, error);
    bl_checkpoint_clear(&checkpoint);
    return status;
}
