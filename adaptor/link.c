#include "adaptor/link.h"

#include "adaptor/shield.h"

#include <errno.h>
#include <fcntl.h>
#include <math.h>
#include <mpi.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

static void start_inline(bl_link *link, const bl_engine_plan *plan, int socket, int frame_file) {
    /* Nobody reads while the engine runs, so a full socket must not block it. */
    const int room = 1 << 22;
    setsockopt(socket, SOL_SOCKET, SO_SNDBUF, &room, sizeof room);
    fcntl(socket, F_SETFL, O_NONBLOCK);
    link->engine = (bl_engine){.socket = socket,
                               .frame_file = frame_file,
                               .is_inline = true,
                               .mpi_comm = MPI_Comm_c2f(MPI_COMM_SELF)};
    bl_shield shield;
    bl_shield_raise(&shield, true);
    bl_engine_start(&link->engine, plan);
    bl_shield_lower(&shield);
}

bl_status bl_link_open(bl_link *link, const bl_engine_plan *plan, bool is_inline, int frame_file,
                       bl_error *error) {
    int ends[2];
    if (socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, ends) != 0)
        return BL_FAIL(error, BL_FAILED, "cannot make a socket for Catalyst: %s", strerror(errno));
    *link = (bl_link){.open = true, .socket = ends[0]};
    if (is_inline) {
        start_inline(link, plan, ends[1], frame_file);
        return BL_OK;
    }
    const bl_status status = bl_child_start(plan, ends[1], frame_file, &link->child, error);
    close(ends[1]);
    if (status != BL_OK) {
        close(ends[0]);
        link->open = false;
    }
    return status;
}

static void request(bl_link *link, const char *word, void (*work)(bl_engine *)) {
    if (link->child) {
        bl_wire_send(link->socket, "%s", word);
        return;
    }
    bl_shield shield;
    bl_shield_raise(&shield, false);
    work(&link->engine);
    bl_shield_lower(&shield);
}

void bl_link_draw(bl_link *link) {
    request(link, "frame", bl_engine_draw);
}

void bl_link_finish(bl_link *link) {
    request(link, "finish", bl_engine_finish);
}

void bl_link_drop_viewer(const bl_link *link) {
    if (link->child) kill(link->child, BL_HOST_DROP_VIEWER);
}

/* A process that a script has forked can hold the socket open after the host's death, and so each
 * wait is short and ends with a look at the host itself. */
bl_wire_event bl_link_receive(bl_link *link, double seconds, bl_message *message) {
    const int milliseconds = (int)ceil(1000 * fmin(fmax(seconds, 0), 0.25));
    const bl_wire_event event =
        bl_wire_receive(link->socket, link->child ? milliseconds : 0, message);
    if (event != BL_WIRE_SILENT || !link->child || !bl_child_has_ended(link->child)) return event;
    const bool last_words = bl_wire_receive(link->socket, 0, message) == BL_WIRE_MESSAGE;
    return last_words ? BL_WIRE_MESSAGE : BL_WIRE_CLOSED;
}

bl_child_end bl_link_close(bl_link *link, double seconds) {
    bl_child_end end = {0};
    if (link->child) {
        end = bl_child_stop(link->child, seconds);
    } else {
        if (link->engine.backend) bl_link_finish(link);
        close(link->engine.socket);
    }
    close(link->socket);
    link->open = false;
    return end;
}
