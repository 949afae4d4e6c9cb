/* The adaptor's line to an engine, which is in the host process or, inline, in this one. */
#ifndef BL_ADAPTOR_LINK_H
#define BL_ADAPTOR_LINK_H

#include "adaptor/child.h"
#include "adaptor/wire.h"

typedef struct {
    bool open;
    int socket;
    pid_t child;      /* 0 when inline */
    bl_engine engine; /* used when inline */
} bl_link;

/* Inline, this and the next two return when the work is done; otherwise at once. Either way the
 * answers come through bl_link_receive. */
bl_status bl_link_open(bl_link *link, const bl_engine_plan *plan, bool is_inline, int frame_file,
                       bl_error *error);
void bl_link_draw(bl_link *link);
void bl_link_finish(bl_link *link);

/* Has the host hang up on a Live viewer that holds it. */
void bl_link_drop_viewer(const bl_link *link);

/* May return BL_WIRE_SILENT before `seconds` have passed. */
bl_wire_event bl_link_receive(bl_link *link, double seconds, bl_message *message);

/* Gives the host `seconds` to leave by itself. */
bl_child_end bl_link_close(bl_link *link, double seconds);

#endif
