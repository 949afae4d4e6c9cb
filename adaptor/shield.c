#include "adaptor/shield.h"

#include "base/log.h"

#include <errno.h>
#include <fcntl.h>
#include <locale.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

void bl_shield_raise(bl_shield *shield, bool starting) {
    memset(shield, 0, sizeof *shield);
    for (int number = 1; number < NSIG; number++) sigaction(number, NULL, &shield->actions[number]);
    /* A Live viewer may leave in the middle of a write. */
    signal(SIGPIPE, SIG_IGN);

    sigset_t held;
    sigemptyset(&held);
    if (starting) {
        sigaddset(&held, SIGTERM);
        sigaddset(&held, SIGINT);
        sigaddset(&held, SIGUSR1);
    }
    pthread_sigmask(SIG_BLOCK, &held, &shield->mask);

    fegetenv(&shield->floating_point);
    fesetenv(FE_DFL_ENV);
    shield->locale = strdup(setlocale(LC_ALL, NULL));
    shield->directory = open(".", O_PATH | O_CLOEXEC);
}

void bl_shield_lower(bl_shield *shield) {
    if (shield->directory >= 0) {
        if (fchdir(shield->directory) != 0)
            bl_warn("cannot return to the working directory: %s", strerror(errno));
        close(shield->directory);
    }
    if (shield->locale) setlocale(LC_ALL, shield->locale);
    free(shield->locale);
    fesetenv(&shield->floating_point);
    for (int number = 1; number < NSIG; number++) sigaction(number, &shield->actions[number], NULL);
    pthread_sigmask(SIG_SETMASK, &shield->mask, NULL);
}
