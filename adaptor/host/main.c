/* The Catalyst host: the child process in which ParaView runs, so that its aborts, signal handlers
 * and drawing time stay away from the solver. */
#include "adaptor/engine.h"
#include "adaptor/hangup.h"
#include "adaptor/wire.h"

#include <dirent.h>
#include <fcntl.h>
#include <poll.h>
#include <pthread.h>
#include <sched.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

enum { LIVE_POLL_MILLISECONDS = 150, GRACE_MICROSECONDS = 200000 };

/* The host leads a process group, which holds Xvfb and whatever the scripts have started. */
static void end_group(void) {
    signal(SIGTERM, SIG_IGN);
    kill(-getpid(), SIGTERM);
    usleep(GRACE_MICROSECONDS);
    kill(-getpid(), SIGKILL);
    _exit(EXIT_FAILURE);
}

/* However the solver ends, its end of the socket closes, even while a script has us stuck. */
static void *watch_solver(void *unused) {
    struct pollfd solver = {.fd = BL_HOST_SOCKET, .events = POLLRDHUP};
    while (poll(&solver, 1, -1) <= 0) {
    }
    end_group();
    return unused;
}

/* The solver's sockets, devices and locks are no business of ours, nor ours of our children. */
static void close_inherited_files(void) {
    DIR *folder = opendir("/proc/self/fd");
    for (const struct dirent *entry; folder && (entry = readdir(folder));) {
        const int file = (int)strtol(entry->d_name, NULL, 10);
        if (file > BL_HOST_FRAME && file != dirfd(folder)) close(file);
    }
    if (folder) closedir(folder);
    fcntl(BL_HOST_SOCKET, F_SETFD, FD_CLOEXEC);
    fcntl(BL_HOST_FRAME, F_SETFD, FD_CLOEXEC);
}

/* The launcher binds rank 0 to a core. The kernel trims this set to those that the job may use. */
static void unbind(void) {
    cpu_set_t all;
    memset(&all, 0xff, sizeof all);
    sched_setaffinity(0, sizeof all, &all);
}

static void drop_viewer(int unused) {
    (void)unused;
    bl_hangup(); /* NOLINT(bugprone-signal-handler): it is safe in one */
}

/* A batch system signals every process of a job. The warning is for the solver, which ends us. */
static void settle_signals(void) {
    const int ignored[] = {SIGINT, SIGUSR1, SIGPIPE, SIGTTOU, SIGXFSZ};
    for (size_t i = 0; i < sizeof ignored / sizeof *ignored; i++) signal(ignored[i], SIG_IGN);
    /* ParaView's handlers would bury the script's traceback under a page of its own. */
    const int fatal[] = {SIGTERM, SIGABRT, SIGBUS, SIGFPE, SIGILL, SIGSEGV};
    for (size_t i = 0; i < sizeof fatal / sizeof *fatal; i++) signal(fatal[i], SIG_DFL);
    signal(BL_HOST_DROP_VIEWER, drop_viewer);
}

static void serve(bl_engine *engine, bool live) {
    for (;;) {
        bl_message message;
        const bl_wire_event event =
            bl_wire_receive(BL_HOST_SOCKET, live ? LIVE_POLL_MILLISECONDS : -1, &message);
        if (event == BL_WIRE_CLOSED) end_group();
        if (event == BL_WIRE_SILENT) bl_engine_call(engine, "between_frames");
        if (event != BL_WIRE_MESSAGE) continue;
        if (!bl_wire_match(&message, "frame")) return;
        bl_engine_draw(engine);
    }
}

int main(int argc, char **argv) {
    int type = 0;
    socklen_t size = sizeof type;
    if (argc < 5 || getsockopt(BL_HOST_SOCKET, SOL_SOCKET, SO_TYPE, &type, &size) != 0) {
        fputs("boltzlens starts this program by itself; see `boltzlens --help`.\n", stderr);
        return BL_BAD_INPUT;
    }
    close_inherited_files();
    unbind();
    settle_signals();
    pthread_t watcher;
    if (pthread_create(&watcher, NULL, watch_solver, NULL) != 0) return BL_FAILED;

    const int n = (argc - 5) / 2;
    const bl_engine_plan plan = {argv[1], argv[2], argv[3], argv[4], n, argv + 5, argv + 5 + n};
    bl_engine engine = {.socket = BL_HOST_SOCKET, .frame_file = BL_HOST_FRAME};
    bl_engine_start(&engine, &plan);
    if (engine.backend) {
        settle_signals();
        bl_engine_call(&engine, "warm_up");
        serve(&engine, plan.live[0] != '\0');
        bl_engine_finish(&engine);
    }
    /* Unloading ParaView is slow and can crash, and nothing is left to save. */
    fflush(NULL);
    _exit(EXIT_SUCCESS);
}
