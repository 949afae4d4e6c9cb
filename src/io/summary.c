#include "io/summary.h"

#include "base/file.h"
#include "deck/text.h"
#include "io/directory.h"

#include <cjson/cJSON.h>
#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static const char *const status_names[] = {[BL_OK] = "done",
                                           [BL_FAILED] = "failed",
                                           [BL_BAD_INPUT] = "failed",
                                           [BL_PIPELINE_FAILED] = "pipeline_failed",
                                           [BL_STOPPED] = "stopped"};

/* An object being filled. cJSON takes NULL for an object, so one check at the end is enough. */
typedef struct {
    cJSON *object;
    bool *complete;
} builder;

static void add(builder to, const char *key, cJSON *item) {
    const bool added =
        key ? cJSON_AddItemToObject(to.object, key, item) : cJSON_AddItemToArray(to.object, item);
    if (added) return;
    cJSON_Delete(item);
    *to.complete = false;
}

static builder add_nested(builder to, const char *key, cJSON *nested) {
    add(to, key, nested);
    return (builder){*to.complete ? nested : NULL, to.complete};
}

/* cJSON's own printing may drop the last bit. */
static void add_number(builder to, const char *key, double value) {
    add(to, key,
        isfinite(value) ? cJSON_CreateRaw(bl_text_of_number(value).text) : cJSON_CreateNull());
}

/* JSON is UTF-8, which a file's name or a message cut short need not be. */
static void add_text(builder to, const char *key, const char *text) {
    char clean[sizeof(bl_error)];
    snprintf(clean, sizeof clean, "%s", text);
    for (char *at = clean; *at; at += bl_text_character(at))
        if (bl_text_character(at) == 0) *at = *at == '\n' ? ' ' : '?';
    add(to, key, cJSON_CreateString(clean));
}

static void add_outcome(builder to, const bl_summary *summary) {
    add_text(to, "boltzlens_version", BL_VERSION); /* first: it marks the file as ours */
    add_text(to, "name", summary->deck->name);
    add_text(to, "status", summary->running ? "running" : status_names[summary->status]);
    add_number(to, "exit_status", summary->running ? NAN : (double)summary->status);
    if (!summary->running && summary->status != BL_OK)
        add_text(to, "message", summary->message.message);
    const bool steady = summary->deck->steady;
    add_text(to, "mode", steady ? "steady" : "evolve");
    add_number(to, "time", steady ? NAN : summary->time);
    add_number(to, "t_end", steady ? NAN : summary->deck->t_end);
    add_number(to, "steps", (double)summary->steps);
    add_number(to, "stages", (double)summary->stages);
    add_number(to, "frames", (double)summary->frames);
    add_number(to, "first_step", (double)summary->first_step);
}

static void add_problem(builder to, const bl_deck *deck) {
    add_text(to, "geometry", deck->space->name);
    const builder axes = add_nested(to, "axes", cJSON_CreateArray());
    for (int a = 0; a < deck->space->dims; a++) add_text(axes, NULL, deck->space->axis[a].name);
    if (deck->n_species > 0) {
        const builder species = add_nested(to, "species", cJSON_CreateArray());
        for (int s = 0; s < deck->n_species; s++) add_text(species, NULL, deck->species[s].name);
    }
    const bl_units *given = &deck->units;
    if (!given->length && !given->time && !given->energy) return;
    const builder units = add_nested(to, "units", cJSON_CreateObject());
    if (given->length) add_text(units, "length", given->length);
    if (given->time) add_text(units, "time", given->time);
    if (given->energy) add_text(units, "energy", given->energy);
}

static void add_setup(builder to, const bl_summary *summary) {
    const bl_deck *deck = summary->deck;
    add_problem(to, deck);
    add_number(to, "degree", deck->scheme.degree);
    const builder cells = add_nested(to, "cells", cJSON_CreateArray());
    for (int a = 0; a < deck->space->dims; a++) add_number(cells, NULL, deck->axis[a].cells);
    add_number(to, "unknowns", summary->unknowns);
    add_number(to, "dt", deck->steady ? NAN : summary->plan.dt);
    add_number(to, "ranks", summary->ranks);
    const builder parts = add_nested(to, "partition", cJSON_CreateArray());
    for (int a = 0; a < deck->space->dims; a++) add_number(parts, NULL, summary->plan.parts[a]);
    add_number(to, "halo_bytes_per_stage", summary->plan.halo_bytes);
    add_text(to, "kernel", summary->kernel);
}

static void add_energy(builder to, const bl_summary *summary) {
    add_number(to, "energy", summary->energy.held);
    add_number(to, "energy_inflow", summary->energy.inflow);
    add_number(to, "energy_outflow", summary->energy.outflow);
    add_number(to, "energy_from_matter", summary->energy.from_matter);
    add_number(to, "energy_balance_error", summary->energy.error);
}

static void add_convergence(builder to, const bl_summary *summary) {
    const bl_steady_report *report = &summary->steady;
    add_number(to, "iterations", (double)summary->steps);
    add_number(to, "residual", summary->steps > 0 || report->converged ? report->residual : NAN);
    add_number(to, "tolerance", summary->deck->scheme.tolerance);
    add_number(to, "bounded_sweeps", report->bounded_sweeps);
    add_number(to, "clamped", (double)report->clamped);
    add_number(to, "rebalanced", report->rebalanced);
}

static void add_results(builder to, const bl_summary *summary) {
    if (summary->deck->steady) add_convergence(to, summary);
    add_number(to, "f_min", summary->totals.f_min);
    add_number(to, "f_max", summary->totals.f_max);
    add_number(to, "mean_excess", summary->totals.mean_excess);
    add_number(to, "limiter_share", summary->limiter_share);
    add_number(to, "particles", summary->particles.held);
    add_number(to, "inflow", summary->totals.inflow);
    add_number(to, "outflow", summary->totals.outflow);
    add_number(to, "from_matter", summary->totals.from_matter);
    add_number(to, "balance_error", summary->particles.error);
    if (summary->has_energy) add_energy(to, summary);
    if (summary->has_errors) {
        add_number(to, "error_l1", summary->error_l1);
        add_number(to, "error_linf", summary->error_linf);
    }
    char checksum[17];
    snprintf(checksum, sizeof checksum, "%016" PRIx64, summary->checksum);
    add(to, "checksum", summary->has_checksum ? cJSON_CreateString(checksum) : cJSON_CreateNull());
}

static void add_costs(builder to, const bl_summary *summary) {
    add_number(to, "updates_per_second", summary->updates_per_second);
    add_number(to, "peak_rss_mb", summary->peak_rss_mb);
    const builder seconds = add_nested(to, "seconds", cJSON_CreateObject());
    add_number(seconds, "solve", summary->seconds.solve);
    add_number(seconds, "products", summary->seconds.products);
    add_number(seconds, "catalyst", summary->seconds.catalyst);
    add_number(seconds, "checkpoint", summary->seconds.checkpoint);
    add_number(seconds, "total", summary->seconds.total);
    const builder catalyst = add_nested(to, "catalyst", cJSON_CreateObject());
    add_text(catalyst, "backend", summary->catalyst.backend);
    add_number(catalyst, "frames", (double)summary->catalyst.frames);
    add_number(catalyst, "skipped", (double)summary->catalyst.skipped);
    add_number(catalyst, "failures", (double)summary->catalyst.failures);
    add_number(catalyst, "next_frame", (double)summary->catalyst.next_frame);
}

bl_status bl_summary_write(const char *directory, const bl_summary *summary, bl_error *error) {
    char path[BL_PATH_SIZE];
    BL_TRY(bl_path(path, error, "%s/" BL_SUMMARY_FILE, directory));
    bool complete = true;
    const builder root = {cJSON_CreateObject(), &complete};
    add_outcome(root, summary);
    add_setup(root, summary);
    add_results(root, summary);
    add_costs(root, summary);
    char *text = complete ? cJSON_Print(root.object) : NULL;
    cJSON_Delete(root.object);
    if (!text) return BL_FAIL(error, BL_FAILED, "out of memory writing '%s'", path);
    const size_t length = strlen(text);
    text[length] = '\n';
    const bl_status status = bl_write_file(path, text, length + 1, error);
    cJSON_free(text);
    return status;
}

static int64_t read_count(const cJSON *object, const char *key) {
    const double number = cJSON_GetNumberValue(cJSON_GetObjectItem(object, key));
    return number >= 0 && number < 0x1p53 ? (int64_t)number : -1;
}

bl_stored_summary bl_summary_read(const char *directory) {
    bl_stored_summary stored = {.steps = -1};
    char path[BL_PATH_SIZE];
    char *text = NULL;
    size_t size = 0;
    bl_error ignored;
    if (bl_path(path, &ignored, "%s/" BL_SUMMARY_FILE, directory) != BL_OK ||
        bl_read_file(path, 1 << 20, &text, &size, &ignored) != BL_OK)
        return stored;
    cJSON *root = cJSON_Parse(text);
    free(text);
    const char *status = cJSON_GetStringValue(cJSON_GetObjectItem(root, "status"));
    stored.finished = status && (strcmp(status, status_names[BL_OK]) == 0 ||
                                 strcmp(status, status_names[BL_PIPELINE_FAILED]) == 0);
    const cJSON *catalyst = cJSON_GetObjectItem(root, "catalyst");
    const bl_catalyst_summary counts = {.frames = read_count(catalyst, "frames"),
                                        .skipped = read_count(catalyst, "skipped"),
                                        .failures = read_count(catalyst, "failures"),
                                        .next_frame = read_count(catalyst, "next_frame")};
    stored.catalyst = counts;
    if (counts.frames >= 0 && counts.skipped >= 0 && counts.failures >= 0 && counts.next_frame >= 0)
        stored.steps = read_count(root, "steps");
    cJSON_Delete(root);
    return stored;
}
