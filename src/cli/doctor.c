/* boltzlens doctor */
#include "adaptor/adaptor.h"
#include "adaptor/locate.h"
#include "base/collective.h"
#include "cli/arguments.h"
#include "cli/commands.h"
#include "solver/solver.h"

#include <errno.h>
#include <ftw.h>
#include <hdf5.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static const double patience_seconds = 120;

static void report(const char *topic, const char *verdict, const char *text) {
    printf("%-12s %-8s %s\n", topic, verdict, text);
    fflush(stdout);
}

static void report_mpi(void) {
    char version[MPI_MAX_LIBRARY_VERSION_STRING], text[160];
    int length = 0;
    MPI_Get_library_version(version, &length);
    version[strcspn(version, ",\n")] = '\0';
    for (char *tab = version; (tab = strchr(tab, '\t'));) *tab = ' ';
    const int ranks = bl_ranks(MPI_COMM_WORLD);
    snprintf(text, sizeof text, "%.100s, on %d rank%s", version, ranks, ranks == 1 ? "" : "s");
    report("MPI", "ok", text);
}

static void report_hdf5(void) {
#ifdef H5_HAVE_PARALLEL
    const char *kind = "parallel";
#else
    const char *kind = "serial";
#endif
    unsigned major = 0, minor = 0, release = 0;
    char text[64];
    H5get_libversion(&major, &minor, &release);
    snprintf(text, sizeof text, "%u.%u.%u, %s", major, minor, release, kind);
    report("HDF5", "ok", text);
}

static bool report_kernel(void) {
    bl_error error;
    const char *name = NULL;
    const bool chosen = bl_solver_choose_kernel(&name, &error) == BL_OK;
    report("kernel", chosen ? "ok" : "PROBLEM", chosen ? name : error.message);
    return chosen;
}

static void send_probe_frame(bl_adaptor *adaptor) {
    double edges[] = {0, 1, 2}, values[] = {0.25, 0.5, 0.5, 0.75};
    bl_array f = {.name = "f", .components = 1, .tuples = 4, .values = values};
    bl_product product = {.name = "probe",
                          .dims = 2,
                          .cells = {2, 2, 1},
                          .edges = {edges, edges},
                          .cell_data = {1, &f}};
    bl_adaptor_send(adaptor, &(bl_frame){.n_products = 1, .products = &product});
    bl_adaptor_finish(adaptor, patience_seconds);
}

/* True if the probe, boltzlens_probe.py, answered and found nothing amiss. */
static bool report_probe(bl_adaptor *adaptor) {
    enum { TRIALS = 4 };
    int answers = 0, good = 0;
    char line[BL_COMMAND_SIZE], topic[16] = "  ", verdict[8];
    for (int start = 0; bl_adaptor_next_command(adaptor, line); answers++) {
        if (sscanf(line, "%13s %7s %n", topic + 2, verdict, &start) != 2) continue;
        const bool passed = strcmp(verdict, "good") == 0;
        report(topic, passed ? "ok" : "PROBLEM", line + start);
        good += passed;
    }
    if (answers < TRIALS) report("  pipeline", "PROBLEM", "it did not run to its end");
    return good == TRIALS;
}

typedef enum { ABSENT, FAULTY, WORKING } health;

static health try_backend(bl_backend_choice choice, const char *name, char *probe,
                          const char *scratch) {
    const bl_deck_catalyst settings = {.n_pipelines = 1, .pipelines = &probe, .backend = choice};
    bl_error error;
    bl_adaptor *adaptor = NULL;
    health found = ABSENT;
    if (bl_adaptor_start(&settings, scratch, &adaptor, &error) != BL_OK) {
        report(name, "PROBLEM", error.message);
    } else if (bl_adaptor_ready(adaptor, &error) != BL_OK) {
        report(name, "absent", bl_adaptor_describe(adaptor));
    } else {
        report(name, "found", bl_adaptor_describe(adaptor));
        send_probe_frame(adaptor);
        found = report_probe(adaptor) ? WORKING : FAULTY;
    }
    bl_adaptor_release(adaptor);
    return found;
}

static int remove_entry(const char *path, const struct stat *file, int kind, struct FTW *place) {
    (void)file, (void)kind, (void)place;
    return remove(path);
}

static bl_status report_catalyst(health *best, bl_error *error) {
    char probe[BL_PATH_SIZE], scratch[BL_PATH_SIZE];
    BL_TRY(bl_locate("lib/boltzlens/python/boltzlens_probe.py", probe, error));
    const char *temporary = getenv("TMPDIR");
    BL_TRY(bl_path(scratch, error, "%s/boltzlens-XXXXXX", temporary ? temporary : "/tmp"));
    if (!mkdtemp(scratch))
        return BL_FAIL(error, BL_FAILED, "cannot make '%s': %s", scratch, strerror(errno));
    const health first = try_backend(BL_BACKEND_LIBCATALYST, "libcatalyst", probe, scratch);
    const health second = try_backend(BL_BACKEND_PARAVIEW, "paraview", probe, scratch);
    nftw(scratch, remove_entry, 8, FTW_DEPTH | FTW_PHYS);
    *best = first > second ? first : second;
    return BL_OK;
}

static bl_status examine(bl_error *error) {
    report("Boltzlens", "ok", BL_VERSION);
    report_mpi();
    report_hdf5();
    const bool solves = report_kernel();
    health catalyst = ABSENT;
    BL_TRY(report_catalyst(&catalyst, error));
    if (catalyst == ABSENT) {
        report("display", "unused", "without Catalyst");
        puts("\nRuns that name no pipelines work, and `boltzlens replay` draws their frames on "
             "another machine.\nTo draw here, do either of these:\n"
             "  - set CATALYST_IMPLEMENTATION_PATHS to the folder lib/catalyst of a ParaView 5.11 "
             "or later;\n"
             "  - install ParaView's development files (on Debian: paraview-dev, python3-paraview, "
             "g++),\n    and build Boltzlens again.");
    }
    if (!solves) return BL_FAIL(error, BL_FAILED, "the solver cannot run, as shown above");
    if (catalyst != WORKING)
        return BL_FAIL(error, BL_PIPELINE_FAILED, "the solver works, but %s",
                       catalyst == ABSENT ? "there is no Catalyst" : "some pipelines will not");
    puts("\nThe solver and the pipelines work.");
    return BL_OK;
}

bl_status bl_command_doctor(int argc, char **argv, bl_error *error) {
    BL_TRY(bl_take_flags(&argc, argv, 0, NULL, error));
    if (argc > 0)
        return BL_FAIL(error, BL_BAD_INPUT, "doctor takes no arguments, but got '%s'", argv[0]);
    return bl_agree(MPI_COMM_WORLD, bl_rank(MPI_COMM_WORLD) == 0 ? examine(error) : BL_OK, error);
}
