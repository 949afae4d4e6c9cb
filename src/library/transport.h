/* What the files behind bl_transport share. */
#ifndef BL_LIBRARY_TRANSPORT_H
#define BL_LIBRARY_TRANSPORT_H

#include "library/call.h"
#include "library/client.h"
#include "run/simulation.h"

struct bl_transport {
    bl_client client; /* first */
    bl_simulation *simulation;
    double interval;           /* between frames: the deck's, or as steered */
    double frame_time;         /* of the last frame; minus infinity before the first */
    bl_frame between;          /* products fetched at a time that has no frame */
    const bl_frame *present;   /* that or the last frame, if it shows the present state; or NULL */
    double initial, from_host; /* as in bl_accounts */
    bl_status failure;         /* one that leaves the state unsound, and so stands */
    bl_error cause;
};

/* bl_call_enter, for a call on a transport, which must be sound. */
bl_status bl_transport_enter(bl_call *call, const bl_transport *transport);

/* Local. Returns `status`, and makes it stand if it is a failure. */
bl_status bl_transport_keep(bl_transport *transport, bl_status status, const bl_error *error);

/* Collective. Takes a frame, unless the clock is not past the last one, and obeys the steering. */
bl_status bl_transport_take_frame(bl_transport *transport, bl_error *error);

/* Collective. The particles in the grid; and the start of accounts that balance from now on. */
double bl_transport_particles(const bl_transport *transport);
void bl_transport_open_accounts(bl_transport *transport);

/* bl_transport_take_exchange, within a call. */
bl_status bl_transport_exchange(bl_transport *transport, const bl_matter_gain *wanted,
                                bl_error *error);

#endif
