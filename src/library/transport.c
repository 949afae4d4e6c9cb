/* bl_transport: our solver, with the steps and frames of `boltzlens run`, under a caller's clock.
 */
#include "base/collective.h"
#include "base/log.h"
#include "library/call.h"
#include "library/client.h"
#include "library/data.h"
#include "run/schedule.h"
#include "run/simulation.h"

#include <math.h>

struct bl_transport {
    bl_client client; /* first */
    bl_simulation *simulation;
    double interval;   /* between frames: the deck's, or as steered */
    bl_frame between;  /* products fetched at a time that has no frame */
    bl_status failure; /* one that leaves the state unsound, and so stands */
    bl_error cause;
};

static void discard(bl_transport *transport) {
    bl_frame_clear(&transport->between);
    bl_client_detach(&transport->client);
    bl_simulation_release(transport->simulation);
    bl_client_release(&transport->client);
}

static bl_status take_frame(const bl_transport *transport, bl_error *error) {
    const bl_simulation *simulation = transport->simulation;
    return bl_insitu_frame(transport->client.insitu, simulation->time, simulation->step, NULL,
                           error);
}

static bl_status build(bl_transport *transport, const bl_setup *setup, bl_error *error) {
    bl_client *client = &transport->client;
    if (client->files == BL_FILES_CONTINUE)
        return BL_FAIL(error, BL_BAD_INPUT, "BL_FILES_CONTINUE is for bl_output only");
    BL_TRY(bl_client_read_deck(client, setup, NULL, error));
    transport->interval = client->deck->interval;
    BL_TRY(bl_simulation_new(client->deck, client->comm, &transport->simulation, error));
    bl_simulation *simulation = transport->simulation;
    BL_TRY(bl_client_attach(client, simulation->domain, simulation->field, error));
    int count = 0;
    bl_tally *const *tallies = bl_products_tallies(bl_insitu_products(client->insitu), &count);
    bl_solver_set_tallies(simulation->solver, count, tallies);
    BL_TRY(bl_simulation_start(simulation, error));
    BL_TRY(bl_insitu_open(client->insitu, 0, error));
    return take_frame(transport, error);
}

static bl_status create(MPI_Comm comm, const bl_setup *setup, bl_transport **transport,
                        bl_error *error) {
    bl_client *client = NULL;
    BL_TRY(bl_client_new(comm, setup, sizeof(bl_transport), transport != NULL, &client, error));
    bl_transport *made = (bl_transport *)client;
    const bl_status status = build(made, setup, error);
    if (status == BL_OK && transport)
        *transport = made;
    else
        discard(made);
    return status;
}

bl_status bl_transport_new(MPI_Comm comm, const bl_setup *setup, bl_transport **transport,
                           bl_error *error) {
    bl_call call;
    bl_status status = bl_call_enter(&call);
    if (transport) *transport = NULL;
    if (status == BL_OK) status = create(comm, setup, transport, &call.error);
    return bl_call_leave(&call, __func__, status, error);
}

static bl_status check_sound(const bl_transport *transport, bl_error *error) {
    if (transport->failure != BL_OK) *error = transport->cause;
    return transport->failure;
}

static bl_status obey_steering(bl_transport *transport, bl_error *error) {
    const bl_requests requests = bl_insitu_take_requests(transport->client.insitu);
    if (requests.interval > 0) transport->interval = requests.interval;
    if (requests.checkpoint && bl_rank(transport->client.comm) == 0)
        bl_warn("steering asked for a checkpoint, which the library's solver does not write");
    if (!requests.stop) return BL_OK;
    return BL_FAIL(error, BL_STOPPED, "stopped at t = %.9g by a steering command",
                   transport->simulation->time);
}

static double next_frame_time(const bl_transport *transport) {
    const double time = transport->simulation->time;
    const double t_end = transport->client.deck->t_end;
    if (time < t_end) return bl_next_frame_time(time, transport->interval, t_end);
    return transport->interval > 0 ? bl_next_multiple(time, transport->interval) : INFINITY;
}

static bl_status check_target(const bl_simulation *simulation, double time, bl_error *error) {
    const double dt = bl_solver_get_plan(simulation->solver)->dt;
    if (time >= simulation->time && time <= BL_MAX_STEPS * dt) return BL_OK;
    return BL_FAIL(error, BL_BAD_INPUT, "cannot advance from t = %.17g to t = %.17g in steps of %g",
                   simulation->time, time, dt);
}

static bl_status advance(bl_transport *transport, double time, bl_error *error) {
    bl_simulation *simulation = transport->simulation;
    BL_TRY(check_sound(transport, error));
    MPI_Bcast(&time, 1, MPI_DOUBLE, 0, simulation->comm);
    BL_TRY(check_target(simulation, time, error));
    while (simulation->time < time) {
        double frame_time = next_frame_time(transport);
        /* The caller's 3 * 0.1 is the deck's 0.3: one frame, and no sliver of a step. */
        if (fabs(frame_time - time) <= 1e-14 * time) frame_time = time;
        transport->failure =
            bl_simulation_advance(simulation, fmin(frame_time, time), &transport->cause);
        BL_TRY(check_sound(transport, error));
        if (simulation->time < frame_time) break;
        BL_TRY(take_frame(transport, error));
        BL_TRY(obey_steering(transport, error));
    }
    return BL_OK;
}

/* Collective, even if only some ranks want it. */
static void make_report(const bl_simulation *simulation, bl_report *report) {
    int wanted = report != NULL;
    MPI_Allreduce(MPI_IN_PLACE, &wanted, 1, MPI_INT, MPI_MAX, simulation->comm);
    if (!wanted) return;
    const bl_totals totals = bl_solver_totals(simulation->solver);
    const bl_census census = bl_field_census(simulation->field);
    const uint64_t checksum = bl_field_checksum(simulation->field);
    if (!report) return;
    *report = (bl_report){.time = simulation->time,
                          .t_end = simulation->deck->t_end,
                          .dt = bl_solver_get_plan(simulation->solver)->dt,
                          .steps = simulation->step,
                          .particles = census.particles,
                          .inflow = totals.inflow,
                          .outflow = totals.outflow,
                          .f_min = totals.f_min,
                          .f_max = totals.f_max,
                          .checksum = checksum};
}

bl_status bl_transport_advance(bl_transport *transport, double time, bl_report *report,
                               bl_error *error) {
    bl_call call;
    bl_status status = BL_CALL_ON(&call, transport);
    if (status == BL_OK) status = advance(transport, time, &call.error);
    if (status == BL_OK || status == BL_STOPPED) make_report(transport->simulation, report);
    return bl_call_leave(&call, __func__, status, error);
}

/* A reduction empties the limiter's tallies, which belong to the next frame, so they are put back.
 */
static bl_status reduce_between_frames(bl_transport *transport, bl_error *error) {
    bl_products *products = bl_insitu_products(transport->client.insitu);
    bl_frame *frame = &transport->between;
    bl_frame_clear(frame);
    *frame = (bl_frame){.time = transport->simulation->time, .step = transport->simulation->step};
    bl_frame tallies = {0};
    bl_status status = bl_products_save(products, &tallies, error);
    if (status == BL_OK) status = bl_products_reduce(products, frame, NULL, error);
    if (status == BL_OK) status = bl_products_restore(products, &tallies, error);
    if (status != BL_OK) bl_frame_clear(frame);
    bl_frame_clear(&tallies);
    return status;
}

static bl_status fetch(bl_transport *transport, const char *product, const char *array,
                       bl_data **data, bl_error *error) {
    BL_TRY(check_sound(transport, error));
    const bl_frame *frame = bl_insitu_last_frame(transport->client.insitu);
    if (frame->step != transport->simulation->step) {
        frame = &transport->between;
        if (frame->step != transport->simulation->step)
            BL_TRY(reduce_between_frames(transport, error));
    }
    return bl_data_fetch(frame, transport->client.comm, product, array, data, error);
}

bl_status bl_transport_product(bl_transport *transport, const char *product, const char *array,
                               bl_data **data, bl_error *error) {
    bl_call call;
    bl_status status = BL_CALL_ON(&call, transport);
    if (data) *data = NULL;
    if (status == BL_OK) status = fetch(transport, product, array, data, &call.error);
    return bl_call_leave(&call, __func__, status, error);
}

bl_status bl_transport_release(bl_transport *transport, bl_error *error) {
    bl_call call;
    bl_status status = bl_call_enter(&call);
    if (status == BL_OK && transport) {
        status = bl_insitu_finish(transport->client.insitu, &call.error);
        discard(transport);
    }
    return bl_call_leave(&call, __func__, transport ? status : BL_OK, error);
}
