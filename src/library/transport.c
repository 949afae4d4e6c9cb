/* bl_transport: our solver, with the steps and frames of `boltzlens run`, under a caller's clock.
 */
#include "library/transport.h"

#include "base/collective.h"
#include "base/log.h"
#include "library/data.h"
#include "run/schedule.h"

#include <math.h>

bl_status bl_transport_enter(bl_call *call, const bl_transport *transport) {
    BL_TRY(BL_CALL_ON(call, transport));
    if (transport->failure != BL_OK) call->error = transport->cause;
    return transport->failure;
}

bl_status bl_transport_keep(bl_transport *transport, bl_status status, const bl_error *error) {
    if (status != BL_OK) transport->cause = *error;
    return transport->failure = status;
}

double bl_transport_particles(const bl_transport *transport) {
    return bl_field_census(transport->simulation->field).particles;
}

void bl_transport_open_accounts(bl_transport *transport) {
    const bl_totals totals = bl_simulation_totals(transport->simulation);
    const double gain = totals.inflow - totals.outflow + totals.from_matter;
    transport->initial = bl_transport_particles(transport) - gain;
    transport->from_host = 0;
}

static void discard(bl_transport *transport) {
    bl_frame_clear(&transport->between);
    bl_client_detach(&transport->client);
    bl_simulation_release(transport->simulation);
    bl_client_release(&transport->client);
}

static bl_status take_frame(bl_transport *transport, bl_error *error) {
    const bl_simulation *simulation = transport->simulation;
    bl_insitu *insitu = transport->client.insitu;
    transport->present = NULL;
    BL_TRY(bl_insitu_frame(insitu, simulation->time, simulation->step, NULL, error));
    transport->frame_time = simulation->time;
    transport->present = bl_insitu_last_frame(insitu);
    return BL_OK;
}

static bl_status build(bl_transport *transport, const bl_setup *setup, bl_error *error) {
    bl_client *client = &transport->client;
    if (client->files == BL_FILES_CONTINUE && client->first_frame == 0)
        return BL_FAIL(error, BL_BAD_INPUT,
                       "BL_FILES_CONTINUE from frame 0 is for bl_output only; set "
                       "setup->first_frame to the frames that bl_transport_accounts gave");
    BL_TRY(bl_client_read_deck(client, setup, NULL, error));
    /* The state is always the stepper's, and the caller says when to solve. */
    client->deck->steady = false;
    transport->frame_time = -INFINITY;
    transport->interval = client->deck->interval;
    BL_TRY(bl_simulation_new(client->deck, client->comm, &transport->simulation, error));
    bl_simulation *simulation = transport->simulation;
    BL_TRY(bl_client_attach(client, simulation->domain, simulation->field, error));
    int count = 0;
    bl_tally *const *tallies = bl_products_tallies(bl_insitu_products(client->insitu), &count);
    bl_solver_set_tallies(simulation->solver, count, tallies);
    BL_TRY(bl_simulation_start(simulation, error));
    bl_transport_open_accounts(transport);
    BL_TRY(bl_insitu_open(client->insitu, client->first_frame, error));
    return client->first_frame > 0 ? BL_OK : take_frame(transport, error);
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

bl_status bl_transport_take_frame(bl_transport *transport, bl_error *error) {
    if (transport->simulation->time <= transport->frame_time) return BL_OK;
    BL_TRY(take_frame(transport, error));
    const bl_requests requests = bl_insitu_take_requests(transport->client.insitu);
    if (requests.interval > 0) transport->interval = requests.interval;
    if (requests.checkpoint && bl_rank(transport->client.comm) == 0)
        bl_warn("steering asked for a checkpoint, but the program that drives the solver decides "
                "when to write one");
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
    MPI_Bcast(&time, 1, MPI_DOUBLE, 0, simulation->comm);
    BL_TRY(check_target(simulation, time, error));
    while (simulation->time < time) {
        double frame_time = next_frame_time(transport);
        /* The caller's 3 * 0.1 is the deck's 0.3: one frame, and no sliver of a step. */
        if (fabs(frame_time - time) <= 1e-14 * time) frame_time = time;
        transport->present = NULL;
        const bl_status status = bl_simulation_advance(simulation, fmin(frame_time, time), error);
        BL_TRY(bl_transport_keep(transport, status, error));
        if (simulation->time < frame_time) break;
        BL_TRY(bl_transport_take_frame(transport, error));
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
    bl_status status = bl_transport_enter(&call, transport);
    if (status == BL_OK) status = advance(transport, time, &call.error);
    if (status == BL_OK || status == BL_STOPPED) make_report(transport->simulation, report);
    return bl_call_leave(&call, __func__, status, error);
}

static bl_status give_accounts(const bl_transport *transport, bl_accounts *accounts,
                               bl_error *error) {
    const bl_totals totals = bl_simulation_totals(transport->simulation);
    const bl_accounts ours = {.time = transport->simulation->time,
                              .particles = bl_transport_particles(transport),
                              .initial = transport->initial,
                              .inflow = totals.inflow,
                              .outflow = totals.outflow,
                              .from_matter = totals.from_matter,
                              .from_host = transport->from_host,
                              .frames = bl_insitu_get_counts(transport->client.insitu).frames};
    const bl_status status = bl_give_struct("accounts", &ours, sizeof ours, accounts, error);
    return bl_agree_naming_rank(transport->client.comm, status, error);
}

bl_status bl_transport_accounts(bl_transport *transport, bl_accounts *accounts, bl_error *error) {
    bl_call call;
    bl_status status = bl_transport_enter(&call, transport);
    if (status == BL_OK) status = give_accounts(transport, accounts, &call.error);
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
    if (status == BL_OK) transport->present = frame;
    bl_frame_clear(&tallies);
    return status;
}

static bl_status fetch(bl_transport *transport, const char *product, const char *array,
                       bl_data **data, bl_error *error) {
    if (!transport->present) BL_TRY(reduce_between_frames(transport, error));
    return bl_data_fetch(transport->present, transport->client.comm, product, array, data, error);
}

bl_status bl_transport_product(bl_transport *transport, const char *product, const char *array,
                               bl_data **data, bl_error *error) {
    bl_call call;
    bl_status status = bl_transport_enter(&call, transport);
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
