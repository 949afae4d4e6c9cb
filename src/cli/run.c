/* boltzlens run */
#include "run/run.h"

#include "base/collective.h"
#include "base/file.h"
#include "cli/arguments.h"
#include "cli/commands.h"
#include "cli/signals.h"
#include "io/images.h"
#include "run/progress.h"

#include <inttypes.h>
#include <stdio.h>
#include <sys/stat.h>

static void print_place(const char *label, const char *directory, const char *name) {
    char path[BL_PATH_SIZE];
    bl_error ignored;
    struct stat found;
    if (bl_path(path, &ignored, "%s/%s", directory, name) == BL_OK && stat(path, &found) == 0)
        printf("  %-9s %s\n", label, path);
}

static void print_output(const bl_summary *summary) {
    const bl_deck *deck = summary->deck;
    if (summary->catalyst.frames > 0) print_place("pictures", deck->directory, BL_IMAGE_FOLDER "/");
    if (summary->catalyst.skipped > 0)
        printf("  %-9s %" PRId64 " of %" PRId64 " frames, while Catalyst was busy\n", "skipped",
               summary->catalyst.skipped, summary->frames);
    if (deck->vtk && deck->n_products > 0)
        printf("  %-9s %s/*.pvd, %" PRId64 " frame%s%s\n", "products", deck->directory,
               summary->frames, summary->frames == 1 ? "" : "s",
               deck->catalyst.n_pipelines > 0 ? "" : "; `boltzlens replay` draws them");
    print_place("page", deck->directory, "index.html");
}

/* Beside less than a second of solving, the share would mean little. */
static void print_output_cost(const bl_summary *summary) {
    const double products = summary->seconds.products;
    const double waiting = summary->seconds.catalyst;
    if (summary->seconds.solve < 1 || summary->deck->n_products == 0) return;
    printf("  %-9s %.1f%% of the solving time: %s for products, %s waiting for pictures\n",
           "output", 100 * (products + waiting) / summary->seconds.solve,
           bl_format_duration(products).text, bl_format_duration(waiting).text);
}

static void print_summary(const bl_summary *summary) {
    const bool steady = summary->deck->steady;
    printf("%s ", summary->status == BL_STOPPED ? "stopped at" : "reached");
    if (steady)
        printf("a residual of %.2e after %" PRId64 " iteration%s", summary->steady.residual,
               summary->steps, summary->steps == 1 ? "" : "s");
    else
        printf("t = %s after %" PRId64 " steps",
               bl_format_time(summary->time, 9, summary->deck->units.time).text, summary->steps);
    printf(", in %s\n", bl_format_duration(summary->seconds.total).text);
    if (summary->updates_per_second > 0)
        printf("  %-9s %.1f M updates/s, over %s of solving\n", "speed",
               summary->updates_per_second / 1e6, bl_format_duration(summary->seconds.solve).text);
    print_output_cost(summary);
    printf("  %-9s from %.6g to %.6g; %.3g%% of %s limited\n", "f", summary->totals.f_min,
           summary->totals.f_max, 100 * summary->limiter_share, steady ? "cells" : "cell-stages");
    printf("  %-9s %.1e", "balance", summary->particles.error);
    if (summary->has_energy) printf(" of particles, %.1e of energy", summary->energy.error);
    printf("\n");
    if (summary->has_errors)
        printf("  %-9s L1 %.3e, Linf %.3e\n", "error", summary->error_l1, summary->error_linf);
    print_output(summary);
}

bl_status bl_command_run(int argc, char **argv, bl_error *error) {
    enum { RESTART, OVERWRITE, FLAGS };
    bl_flag flags[FLAGS] = {[RESTART] = {.name = "--restart", .kind = BL_FLAG_OPTIONAL},
                            [OVERWRITE] = {.name = "--overwrite", .kind = BL_FLAG_ALONE}};
    BL_TRY(bl_take_flags(&argc, argv, FLAGS, flags, error));
    const bl_run_options options = {.restart = flags[RESTART].given,
                                    .restart_file = flags[RESTART].value,
                                    .overwrite = flags[OVERWRITE].given,
                                    .started = bl_program_started(),
                                    .stop_signal = bl_signals_catch_stops()};
    if (options.restart && options.overwrite && !options.restart_file)
        return BL_FAIL(error, BL_BAD_INPUT,
                       "--restart continues the run that --overwrite would remove; give only one");
    bl_deck *deck = NULL;
    BL_TRY(bl_load_deck(argc, argv, MPI_COMM_WORLD, &deck, error));
    bl_summary summary;
    const bl_status status = bl_run(deck, MPI_COMM_WORLD, &options, &summary, error);
    if (status != BL_FAILED && status != BL_BAD_INPUT && bl_rank(MPI_COMM_WORLD) == 0)
        print_summary(&summary);
    bl_deck_release(deck);
    return status;
}
