/* How a run begins, from initial data or a checkpoint, and how it writes one. */
#include "base/collective.h"
#include "base/log.h"
#include "io/places.h"
#include "io/series.h"
#include "run/schedule.h"
#include "run/snapshot.h"
#include "run/state.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static const bl_deck_product *find_product(const bl_deck *deck, const char *name) {
    for (int p = 0; p < deck->n_products; p++)
        if (strcmp(deck->products[p].name, name) == 0) return &deck->products[p];
    return NULL;
}

static bool same_place(const bl_deck_product *one, const bl_deck_product *other) {
    if (!one || !other || one->fixed != other->fixed) return false;
    for (int a = 0; a < BL_MAX_AXES; a++)
        if ((one->fixed >> a & 1U) && one->at[a] != other->at[a]) return false;
    return true;
}

/* What was steered stays so, unless the user has since changed that very setting in the deck. */
static void prefer_edits(const bl_deck *stored, const bl_deck *deck, bl_checkpoint *checkpoint) {
    const bool both_default = stored->interval == stored->t_end && deck->interval == deck->t_end;
    if (stored->interval != deck->interval && !both_default)
        checkpoint->counters.steered_interval = 0;
    bl_frame *saved = &checkpoint->products;
    int kept = 0;
    for (int p = 0; p < saved->n_products; p++) {
        const char *name = saved->products[p].name;
        if (same_place(find_product(stored, name), find_product(deck, name)))
            saved->products[kept++] = saved->products[p];
        else
            bl_product_clear(&saved->products[p]);
    }
    saved->n_products = kept;
}

/* A deck that is silent about it goes on keeping as many checkpoints as the run was told to. */
static int64_t choose_keep(const bl_deck *stored, const bl_deck *deck, int64_t stored_keep) {
    if (stored_keep == 0) stored_keep = stored->checkpoint.keep;
    if (!bl_deck_is_given(deck, "checkpoint", "keep")) return stored_keep;
    if (deck->checkpoint.keep < stored_keep)
        bl_warn("%s: this is %d, where the run has kept %lld so far, so the next checkpoint will "
                "remove older ones",
                bl_deck_origin(deck, "checkpoint", "keep"), deck->checkpoint.keep,
                (long long)stored_keep);
    return deck->checkpoint.keep;
}

/* Rank 0. */
static bl_status reconcile(const bl_deck *deck, const char *path, bl_checkpoint *checkpoint,
                           bl_error *error) {
    bl_deck *stored = NULL;
    bl_status status = bl_snapshot_deck(deck, path, checkpoint, &stored, error);
    if (stored) {
        prefer_edits(stored, deck, checkpoint);
        checkpoint->counters.keep = choose_keep(stored, deck, checkpoint->counters.keep);
        bl_deck_release(stored);
    }
    if (status == BL_OK && !deck->steady && deck->t_end < checkpoint->counters.time)
        status = BL_FAIL(error, BL_BAD_INPUT, "it is at t = %.15g, beyond problem.t_end = %.15g",
                         checkpoint->counters.time, deck->t_end);
    if (status != BL_OK) bl_error_prefix(error, "cannot restart from '%s': ", path);
    return status;
}

/* `damaged` tells a file that an older one could stand in for from one that does not suit, or that
 * could not be read just now. */
static bl_status load(bl_run_state *run, const char *path, bl_checkpoint *checkpoint, bool *damaged,
                      bl_error *error) {
    BL_TRY(bl_checkpoint_read(path, run->comm, checkpoint, damaged, error));
    bl_status status = run->root ? reconcile(run->deck, path, checkpoint, error) : BL_OK;
    BL_TRY(bl_agree(run->comm, status, error));
    MPI_Bcast(&checkpoint->counters, sizeof checkpoint->counters, MPI_BYTE, 0, run->comm);
    status = bl_checkpoint_read_state(path, checkpoint, run->simulation->field, error);
    *damaged = status == BL_BAD_INPUT;
    BL_TRY(status);
    BL_TRY(bl_snapshot_resume(run->simulation, checkpoint, error));
    run->counters = checkpoint->counters;
    run->summary->first_step = run->counters.steps;
    snprintf(run->checkpoint_path, BL_PATH_SIZE, "%s", path);
    return BL_OK;
}

static bl_status load_newest(bl_run_state *run, bl_checkpoint *checkpoint, bl_error *error) {
    const char *directory = run->deck->directory;
    bl_checkpoint_paths list = {0};
    bl_status status = bl_checkpoint_list(directory, run->comm, &list, error);
    bl_checkpoint_warn_of_others(&list);
    bool damaged = list.count > 0;
    for (int c = 0; c < list.count && damaged; c++) {
        bl_checkpoint_clear(checkpoint);
        status = load(run, list.path[c], checkpoint, &damaged, error);
        if (damaged && run->root) bl_warn("passing over a checkpoint: %s", error->message);
    }
    free(list.path);
    if (!damaged) return status;
    return BL_FAIL(error, BL_BAD_INPUT,
                   "'%s' has no intact checkpoint; --overwrite in place of --restart starts again",
                   directory);
}

/* Local. A restart may drop or extend only what this same problem wrote. */
static bl_status check_same_run(const bl_deck *deck, bl_error *error) {
    char path[BL_PATH_SIZE];
    BL_TRY(bl_path(path, error, "%s/" BL_DECK_FILE, deck->directory));
    if (access(path, F_OK) != 0) return BL_OK;
    const bl_deck_source source = {
        .path = path, .spaces = bl_geometry_spaces(), .tables = BL_TABLES_UNREAD};
    bl_deck *stored = NULL;
    bl_status status = bl_deck_parse(&source, &stored, error);
    if (status == BL_OK) {
        status = bl_deck_same_physics(stored, deck, error);
        bl_deck_release(stored);
    }
    if (status != BL_OK)
        bl_error_prefix(error, "cannot continue the run in '%s': ", deck->directory);
    return status;
}

/* Local. A batch script gives --restart every time, and a job may die before its first checkpoint,
 * so having none is no error, unless starting again would throw away a finished run. */
static bl_status check_nothing_to_lose(const bl_deck *deck, bl_error *error) {
    const bl_stored_summary stored = bl_summary_read(deck->directory);
    int frames = 0;
    BL_TRY(bl_series_count(deck->directory, &frames, error));
    /* A run writes its summary first, so frames without one come from `extract` or the library. */
    if (stored.finished || (stored.steps < 0 && frames > 0))
        return BL_FAIL(error, BL_BAD_INPUT,
                       "'%s' holds finished output and no checkpoint, so there is nothing to go on "
                       "from; --overwrite in place of --restart starts again",
                       deck->directory);
    return stored.steps >= 0 ? check_same_run(deck, error) : BL_OK;
}

/* Rank 0. */
static bl_status check_fresh_restart(const bl_run_state *run, bl_error *error) {
    const bl_manifest *manifest = bl_directory_manifest(bl_insitu_directory(run->insitu));
    if (manifest->checkpointed)
        return BL_FAIL(error, BL_BAD_INPUT,
                       "the checkpoints that the run wrote are missing from '%s/%s'; put one back, "
                       "or give --overwrite in place of --restart to start again",
                       run->deck->directory, BL_CHECKPOINT_FOLDER);
    if (!manifest->discarded) BL_TRY(check_nothing_to_lose(run->deck, error));
    bl_warn("there is no checkpoint in '%s', so the run starts from t = 0", run->deck->directory);
    return BL_OK;
}

/* Rank 0. */
static bl_status check_destination(const bl_run_state *run, const char *file, bl_error *error) {
    const bl_directory *directory = bl_insitu_directory(run->insitu);
    if (!run->options->overwrite && !bl_directory_manifest(directory)->discarded)
        return check_same_run(run->deck, error);
    if (!bl_directory_lists(directory, file)) return BL_OK;
    return BL_FAIL(error, BL_BAD_INPUT,
                   "--overwrite would remove '%s', the checkpoint to restart from; %s", file,
                   run->options->overwrite ? "leave it out"
                                           : "one was cut short here, so copy the file elsewhere");
}

static bl_status load_named(bl_run_state *run, bl_checkpoint *checkpoint, bl_error *error) {
    const char *file = run->options->restart_file;
    bool damaged = false;
    BL_TRY(load(run, file, checkpoint, &damaged, error));
    return bl_agree(run->comm, run->root ? check_destination(run, file, error) : BL_OK, error);
}

static bl_status fill_state(bl_run_state *run, bl_checkpoint *checkpoint, bl_error *error) {
    if (run->options->restart_file) return load_named(run, checkpoint, error);
    if (run->options->restart) {
        BL_TRY(load_newest(run, checkpoint, error));
        if (checkpoint->deck_text) {
            run->checkpoint_step = run->simulation->step;
            return BL_OK;
        }
        BL_TRY(bl_agree(run->comm, run->root ? check_fresh_restart(run, error) : BL_OK, error));
    }
    return bl_simulation_start(run->simulation, error);
}

/* Local. The pipelines go on after a checkpoint is written, so the summary has later news of them.
 * Returns the first frame that they may not have drawn. */
static int recall_pipelines(const char *directory, bl_counters *counters) {
    const bl_stored_summary stored = bl_summary_read(directory);
    if (stored.steps == counters->steps) {
        counters->catalyst_frames = stored.catalyst.frames;
        counters->catalyst_failures = stored.catalyst.failures;
    }
    const bool behind = stored.steps >= 0 && stored.catalyst.next_frame < counters->frames;
    return (int)(behind ? stored.catalyst.next_frame : counters->frames);
}

/* Rank 0. */
static bl_status open_history(bl_run_state *run, const char *text, bl_error *error) {
    const char *directory = run->deck->directory;
    BL_TRY(bl_manifest_claim(directory, BL_SUMMARY_FILE, error));
    BL_TRY(bl_manifest_claim(directory, BL_HISTORY_FILE, error));
    return bl_history_open(&run->history, directory, text, error);
}

static bl_status open_output(bl_run_state *run, const bl_checkpoint *checkpoint, bl_error *error) {
    const bool resumed = checkpoint->deck_text != NULL;
    const bl_cut cut = {.frames = (int)run->counters.frames,
                        .steps = resumed ? run->simulation->step : -1,
                        .later_are_damaged = resumed && !run->options->restart_file};
    int first_undrawn = cut.frames;
    if (run->root && cut.frames > 0 && !run->options->overwrite)
        first_undrawn = recall_pipelines(run->deck->directory, &run->counters);
    BL_TRY(bl_insitu_open_at(run->insitu, cut, error));
    run->opened = true;
    const bl_status status = run->root ? open_history(run, checkpoint->history, error) : BL_OK;
    BL_TRY(bl_agree(run->comm, status, error));
    MPI_Bcast(&run->counters, sizeof run->counters, MPI_BYTE, 0, run->comm);
    MPI_Bcast(&first_undrawn, 1, MPI_INT, 0, run->comm);
    bl_insitu_redraw(run->insitu, first_undrawn);
    return BL_OK;
}

/* The state stands in for the one at the time of the next frame. */
static bl_status rehearse(bl_run_state *run, bl_error *error) {
    const bl_simulation *simulation = run->simulation;
    const double time =
        run->counters.frames == 0 || run->deck->steady
            ? simulation->time
            : bl_next_frame_time(simulation->time, bl_run_interval(run), run->deck->t_end);
    return bl_insitu_rehearse(run->insitu, time, simulation->step, error);
}

static bl_status begin(bl_run_state *run, bl_checkpoint *checkpoint, bl_error *error) {
    const double bytes = bl_grid_unknowns(run->simulation->field->grid) * sizeof(double);
    const bl_status status =
        run->root ? bl_places_check_checkpoints(run->deck->directory, bytes, error) : BL_OK;
    BL_TRY(bl_agree(run->comm, status, error));
    run->counters.keep = run->deck->checkpoint.keep;
    BL_TRY(fill_state(run, checkpoint, error));
    BL_TRY(rehearse(run, error));
    if (checkpoint->deck_text)
        BL_TRY(bl_products_restore(bl_insitu_products(run->insitu), &checkpoint->products, error));
    return open_output(run, checkpoint, error);
}

bl_status bl_run_begin(bl_run_state *run, bl_error *error) {
    bl_checkpoint checkpoint = {0};
    const bl_status status = begin(run, &checkpoint, error);
    bl_checkpoint_clear(&checkpoint);
    return status;
}

bl_status bl_run_checkpoint(bl_run_state *run, bl_error *error) {
    const bl_simulation *simulation = run->simulation;
    run->checkpoint_asked = false;
    if (run->checkpoint_step == simulation->step) return BL_OK;
    BL_TRY(bl_run_write_summary(run, error));
    const double started = bl_seconds();
    bl_run_show_progress(run, "the checkpoint to be written");
    bl_summary *summary = run->summary;
    bl_checkpoint checkpoint = {.counters = run->counters,
                                .deck_text = run->deck->text,
                                .table_text = run->deck->table_text,
                                .history = run->history.text,
                                .deck = run->deck};
    checkpoint.counters.time = summary->time;
    checkpoint.counters.steps = summary->steps;
    checkpoint.counters.stages = summary->stages;
    checkpoint.counters.totals = summary->totals;
    checkpoint.counters.catalyst_frames = summary->catalyst.frames;
    checkpoint.counters.catalyst_skipped = summary->catalyst.skipped;
    checkpoint.counters.catalyst_failures = summary->catalyst.failures;
    MPI_Bcast(&checkpoint.counters, sizeof checkpoint.counters, MPI_BYTE, 0, run->comm);
    bl_status status =
        bl_products_save(bl_insitu_products(run->insitu), &checkpoint.products, error);
    if (status == BL_OK)
        status = bl_checkpoint_write(run->deck->directory, (int)run->counters.keep, &checkpoint,
                                     simulation->field, run->checkpoint_path, error);
    bl_frame_clear(&checkpoint.products);
    if (status == BL_OK) run->checkpoint_step = simulation->step;
    summary->seconds.checkpoint += bl_seconds() - started;
    return status;
}
