/* What passes between the adaptor and the host. A message is one packet of text, "WORD REST". A
 * frame goes through a file in memory, so handing it over never waits for the reader.
 *
 * To the host:   frame          a frame is in the file
 *                finish         finalise the pipelines and leave
 * From the host: ready BACKEND DESCRIPTION  |  absent MESSAGE      once, after starting
 *                broken MESSAGE Catalyst could not take the frame
 *                done           the frame is drawn, or the pipelines are finalised
 * From Python:   running N      script N has control; one past the last script stands for Live
 *                failed N       it has failed, and has said why
 *                steer COMMAND
 *                refused MESSAGE    a script did not pass the check */
#ifndef BL_ADAPTOR_WIRE_H
#define BL_ADAPTOR_WIRE_H

#include "products/frame.h"

#include <signal.h>
#include <stdbool.h>

/* The descriptors under which the host finds the socket and the frame's file. */
enum { BL_HOST_SOCKET = 3, BL_HOST_FRAME = 4 };

/* The host reads no messages while a Live viewer holds it, so this is asked by a signal. */
#define BL_HOST_DROP_VIEWER SIGUSR2

typedef struct {
    char text[sizeof(bl_error) + BL_NAME_SIZE];
} bl_message;

typedef enum { BL_WIRE_MESSAGE, BL_WIRE_SILENT, BL_WIRE_SIGNAL, BL_WIRE_CLOSED } bl_wire_event;

/* A peer that has gone is no error here: the next bl_wire_receive tells of it. */
void bl_wire_send(int socket, const char *format, ...) BL_PRINTF(2);
bl_wire_event bl_wire_receive(int socket, int milliseconds, bl_message *message);

/* What follows the message's first word, or NULL if that is not `word`. */
const char *bl_wire_match(const bl_message *message, const char *word);

bl_status bl_wire_write_frame(int file, const bl_frame *frame, bl_error *error);

/* Fills an empty frame, which the caller clears whatever the status. */
bl_status bl_wire_read_frame(int file, bl_frame *frame, bl_error *error);

#endif
