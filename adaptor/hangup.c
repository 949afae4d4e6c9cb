#include "adaptor/hangup.h"

#include <errno.h>
#include <fcntl.h>
#include <netinet/in.h>
#include <poll.h>
#include <pthread.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/select.h>
#include <sys/socket.h>
#include <unistd.h>

enum { PATIENCE_MILLISECONDS = 10000 };

static in_port_t viewer_port; /* in network order */
static int orders = -1;       /* the timer's end of the pipe */

void bl_hangup(void) {
    const int saved = errno;
    for (int file = 0; viewer_port && file < FD_SETSIZE; file++) {
        struct sockaddr_in peer = {0};
        socklen_t size = sizeof peer;
        /* Unlike getpeername, this answers while the socket is still connecting. */
        if (getsockopt(file, SOL_SOCKET, SO_PEERNAME, &peer, &size) == 0 &&
            peer.sin_family == AF_INET && peer.sin_port == viewer_port)
            shutdown(file, SHUT_RDWR);
    }
    errno = saved;
}

static void *keep_time(void *unused) {
    struct pollfd pipe = {.fd = orders, .events = POLLIN};
    for (char order = '0';;) {
        const int events = poll(&pipe, 1, order == '1' ? PATIENCE_MILLISECONDS : -1);
        if (events == 0) bl_hangup();
        if (events > 0 && read(pipe.fd, &order, 1) != 1) break;
    }
    close(pipe.fd);
    return unused;
}

int bl_hangup_start_timer(const char *address) {
    const char *port = strrchr(address, ':');
    int ends[2];
    if (!port || pipe2(ends, O_CLOEXEC) != 0) return -1;
    viewer_port = htons((in_port_t)strtol(port + 1, NULL, 10));
    orders = ends[0];

    /* Signals are for the thread that runs the solver or ParaView. */
    sigset_t all, before;
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &before);
    pthread_t timer;
    const int cause = pthread_create(&timer, NULL, keep_time, NULL);
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    if (cause == 0) {
        pthread_detach(timer);
        return ends[1];
    }
    close(ends[0]);
    close(ends[1]);
    return -1;
}
