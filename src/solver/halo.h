/* The exchange of upwind face values between ranks, while a pass goes on.
 *
 * A row's face values are sent only if some of its lines flow out through that face. They leave in
 * segments, each as soon as its rows have passed a stage, and are waited for only when the next
 * stage reaches them. So the messages travel while both ranks compute. */
#ifndef BL_SOLVER_HALO_H
#define BL_SOLVER_HALO_H

#include "solver/kernel.h"
#include "solver/route.h"

typedef struct bl_halo bl_halo;

/* Local. `comm` must carry no other point-to-point messages. */
bl_status bl_halo_new(const bl_operator *op, const bl_kernel *kernel, MPI_Comm comm, bl_halo **halo,
                      bl_error *error);
void bl_halo_release(bl_halo *halo);

/* What bl_halo_new allocates; and what all ranks together send in one stage. */
double bl_halo_bytes(const bl_state_layout *layout);
double bl_halo_traffic(const bl_state_layout *layout);

/* Without any, a pass need call none of the functions below. */
bool bl_halo_has_neighbours(const bl_halo *halo);

/* Posts a pass's receives, and sends the face values of its sheet for the first stage. */
void bl_halo_begin(bl_halo *halo, const bl_route *route, const double *sheet);

/* Offers each row in the route's order, once it holds the input of `stage`. */
void bl_halo_send(bl_halo *halo, int stage, const bl_route_point *here, const double *row);

/* Whether all that the row needs from other ranks is here. It does not wait. */
bool bl_halo_arrived(bl_halo *halo, int stage, const bl_route_point *here);

/* To be told of the rows done, so that it can keep messages moving now and then. */
void bl_halo_progress(bl_halo *halo, int rows);

/* Points a flow at the values that enter through one side; once a row, in the route's order. */
void bl_halo_feed(bl_halo *halo, int stage, int slot, int side, const bl_route_point *here,
                  bl_flow *flow);

/* Waits until the sheet's messages have left. */
void bl_halo_end(bl_halo *halo);

/* The furthest that a value received for the last sheet lay outside the bounds. */
double bl_halo_excess(const bl_halo *halo);

#endif
