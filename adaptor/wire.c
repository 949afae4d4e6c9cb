#include "adaptor/wire.h"

#include "base/memory.h"

#include <errno.h>
#include <poll.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

void bl_wire_send(int socket, const char *format, ...) {
    bl_message message;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(message.text, sizeof message.text, format, arguments);
    va_end(arguments);
    while (send(socket, message.text, strlen(message.text), MSG_NOSIGNAL) < 0 && errno == EINTR) {
    }
}

bl_wire_event bl_wire_receive(int socket, int milliseconds, bl_message *message) {
    struct pollfd wanted = {.fd = socket, .events = POLLIN};
    const int ready = poll(&wanted, 1, milliseconds);
    if (ready <= 0) return ready == 0 ? BL_WIRE_SILENT : BL_WIRE_SIGNAL;
    ssize_t size = recv(socket, message->text, sizeof message->text - 1, MSG_DONTWAIT);
    /* A peer that died with unread messages gives this error once, ahead of its last words. */
    if (size < 0 && errno == ECONNRESET)
        size = recv(socket, message->text, sizeof message->text - 1, MSG_DONTWAIT);
    if (size <= 0) return BL_WIRE_CLOSED;
    message->text[size] = '\0';
    return BL_WIRE_MESSAGE;
}

const char *bl_wire_match(const bl_message *message, const char *word) {
    const size_t length = strlen(word);
    if (strncmp(message->text, word, length) != 0) return NULL;
    const char *rest = message->text + length;
    return *rest == ' ' ? rest + 1 : *rest == '\0' ? rest : NULL;
}

/* One walk over a frame both writes and reads it, so the two cannot disagree on the layout. Writing
 * stores nothing in the frame. */
typedef struct {
    int file;
    bool reading;
    off_t offset;
    bl_error *error;
} cursor;

static bl_status transfer(cursor *at, void *data, size_t size) {
    for (char *next = data; size > 0;) {
        const ssize_t moved = at->reading ? pread(at->file, next, size, at->offset)
                                          : pwrite(at->file, next, size, at->offset);
        if (moved < 0 && errno == EINTR) continue;
        if (moved <= 0)
            return BL_FAIL(at->error, BL_FAILED, "cannot pass a frame through shared memory: %s",
                           moved ? strerror(errno) : "it is cut short");
        next += moved;
        size -= (size_t)moved;
        at->offset += moved;
    }
    return BL_OK;
}

#define VALUE(at, value) BL_TRY(transfer(at, &(value), sizeof(value)))

/* The reader makes room for `count` items, and sets `stored` to it only once they exist. */
#define LIST(at, items, stored)                                                                    \
    do {                                                                                           \
        int count = (stored);                                                                      \
        VALUE(at, count);                                                                          \
        if ((at)->reading) {                                                                       \
            BL_TRY(BL_NEW(items, count, (at)->error));                                             \
            (stored) = count;                                                                      \
        }                                                                                          \
    } while (0)

static bl_status walk_numbers(cursor *at, double **values, int64_t count) {
    if (at->reading) BL_TRY(BL_NEW(*values, count, at->error));
    return transfer(at, *values, (size_t)count * sizeof **values);
}

static bl_status walk_array(cursor *at, bl_array *array) {
    size_t text_size = array->text ? strlen(array->text) + 1 : 0;
    VALUE(at, array->name);
    VALUE(at, array->components);
    VALUE(at, array->tuples);
    VALUE(at, text_size);
    if (text_size == 0) return walk_numbers(at, &array->values, array->tuples * array->components);
    if (at->reading) BL_TRY(BL_NEW(array->text, text_size, at->error));
    return transfer(at, array->text, text_size);
}

static bl_status walk_arrays(cursor *at, bl_arrays *arrays) {
    LIST(at, arrays->item, arrays->count);
    for (int i = 0; i < arrays->count; i++) BL_TRY(walk_array(at, &arrays->item[i]));
    return BL_OK;
}

static bl_status walk_product(cursor *at, bl_product *product) {
    VALUE(at, product->name);
    VALUE(at, product->dims);
    VALUE(at, product->cells);
    for (int a = 0; a < product->dims; a++)
        BL_TRY(walk_numbers(at, &product->edges[a], product->cells[a] + 1));
    BL_TRY(walk_arrays(at, &product->cell_data));
    return walk_arrays(at, &product->field_data);
}

static bl_status walk_frame(cursor *at, bl_frame *frame) {
    VALUE(at, frame->time);
    VALUE(at, frame->step);
    VALUE(at, frame->index);
    LIST(at, frame->products, frame->n_products);
    for (int p = 0; p < frame->n_products; p++) BL_TRY(walk_product(at, &frame->products[p]));
    return BL_OK;
}

bl_status bl_wire_write_frame(int file, const bl_frame *frame, bl_error *error) {
    bl_frame view = *frame;
    return walk_frame(&(cursor){.file = file, .error = error}, &view);
}

bl_status bl_wire_read_frame(int file, bl_frame *frame, bl_error *error) {
    return walk_frame(&(cursor){.file = file, .reading = true, .error = error}, frame);
}
