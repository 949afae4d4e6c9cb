/* boltzlens view */
#include "adaptor/locate.h"
#include "cli/arguments.h"
#include "cli/commands.h"
#include "cli/stored.h"
#include "io/directory.h"
#include "io/series.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { USUAL_PORT = 22222, LAST_PORT = 65535 };

static bool is_set(const char *variable) {
    const char *value = getenv(variable);
    return value && *value;
}

/* Returns only on failure. `option` may be NULL. */
static bl_status become_paraview(const char *script, char *option, bl_error *error) {
    if (!is_set("DISPLAY") && !is_set("WAYLAND_DISPLAY"))
        return BL_FAIL(error, BL_BAD_INPUT,
                       "ParaView's window needs a display, and DISPLAY is not set. Log in with "
                       "ssh -X, or open the run's index.html");
    char folder[BL_PATH_SIZE], script_option[BL_PATH_SIZE];
    BL_TRY(bl_locate("share/boltzlens/pipelines/viewer", folder, error));
    BL_TRY(bl_path(script_option, error, "--script=%s/%s", folder, script));
    setenv("BOLTZLENS_VIEW_SCRIPTS", folder, 1); /* ParaView gives a script no __file__ */
    char *program = getenv("BOLTZLENS_VIEWER");
    if (!program || !*program) program = "paraview";
    fflush(stdout);
    execvp(program, (char *[]){program, script_option, option, NULL});
    return BL_FAIL(error, BL_FAILED,
                   "cannot start '%s': %s. Install ParaView, or name it in BOLTZLENS_VIEWER",
                   program, strerror(errno));
}

static bl_status view_live(int port, bl_error *error) {
    char option[32];
    snprintf(option, sizeof option, "--live=%d", port);
    printf("Opening ParaView, to wait on port %d for a job with catalyst.live on.\n", port);
    return become_paraview("boltzlens_live.py", option, error);
}

static bl_status view_stored(const char *directory, bl_error *error) {
    int count = 0;
    if (bl_series_count(directory, &count, error) != BL_OK) return BL_BAD_INPUT;
    if (count == 0)
        return BL_FAIL(error, BL_BAD_INPUT,
                       "'%s' holds no stored products: give the output directory of a run that "
                       "had output.vtk = on",
                       directory);
    char path[BL_PATH_SIZE];
    BL_TRY(bl_absolute_path(directory, path, error));
    setenv("BOLTZLENS_VIEW_DIRECTORY", path, 1);
    printf("Opening ParaView on the %d stored frame%s of %s.\n", count, count == 1 ? "" : "s",
           directory);
    return become_paraview("boltzlens_stored.py", NULL, error);
}

/* The port that the directory's run calls, or 0 if it has Live off. */
static bl_status read_port(const char *directory, int *port, bl_error *error) {
    if (access(directory, F_OK) != 0)
        return BL_FAIL(error, BL_BAD_INPUT, "there is no directory '%s'", directory);
    bl_deck *deck = NULL;
    BL_TRY(bl_read_stored_deck(directory, 0, NULL, &deck, error));
    *port = deck->catalyst.live ? deck->catalyst.live_port : 0;
    bl_deck_release(deck);
    return BL_OK;
}

bl_status bl_command_view(int argc, char **argv, bl_error *error) {
    enum { LIVE, STORED, FLAGS };
    bl_flag flags[FLAGS] = {[LIVE] = {.name = "--live", .kind = BL_FLAG_OPTIONAL},
                            [STORED] = {.name = "--stored", .kind = BL_FLAG_ALONE}};
    BL_TRY(bl_take_flags(&argc, argv, FLAGS, flags, error));
    if (argc > 1)
        return BL_FAIL(error, BL_BAD_INPUT, "view takes one directory, but got '%s' too", argv[1]);
    if (flags[STORED].given && (argc == 0 || flags[LIVE].given))
        return BL_FAIL(error, BL_BAD_INPUT, "--stored needs a directory, and excludes --live");

    int port = 0;
    if (argc == 1) BL_TRY(read_port(argv[0], &port, error));
    if (flags[LIVE].value) BL_TRY(bl_flag_integer(&flags[LIVE], 1, LAST_PORT, &port, error));
    if (argc == 0 || flags[LIVE].given) return view_live(port ? port : USUAL_PORT, error);
    if (!flags[STORED].given && bl_directory_is_in_use(argv[0])) {
        if (port) return view_live(port, error);
        puts("The job is running with catalyst.live off, so it cannot be followed or steered.");
    }
    return view_stored(argv[0], error);
}
