#include "cli/signals.h"

#include <signal.h>
#include <stddef.h>
#include <time.h>

/* Atomic, since the handler may run on one of MPI's threads. */
static atomic_int caught;
static atomic_long caught_at;

static void note_signal(int number) {
    /* Ctrl-C again ends the program at once, but a launcher's prompt repeat does not. */
    if (number == SIGINT && caught == SIGINT && time(NULL) - caught_at >= 2) {
        signal(SIGINT, SIG_DFL);
        raise(SIGINT);
    }
    if (caught != number) caught_at = time(NULL);
    caught = number;
}

void bl_signals_report_file_limit(void) {
    signal(SIGXFSZ, SIG_IGN);
}

const atomic_int *bl_signals_catch_stops(void) {
    static const int stops[] = {SIGTERM, SIGINT, SIGUSR1, SIGHUP, SIGXCPU};
    struct sigaction action = {.sa_handler = note_signal, .sa_flags = SA_RESTART};
    sigemptyset(&action.sa_mask);
    for (size_t s = 0; s < sizeof stops / sizeof *stops; s++) {
        struct sigaction inherited;
        sigaction(stops[s], NULL, &inherited);
        if (stops[s] == SIGHUP && inherited.sa_handler == SIG_IGN) continue; /* nohup */
        sigaction(stops[s], &action, NULL);
    }
    signal(SIGPIPE, SIG_IGN);
    return &caught;
}
