/* bl_output: in-situ output of a host code's array. */
#include "base/collective.h"
#include "library/call.h"
#include "library/client.h"
#include "library/data.h"
#include "library/host.h"
#include "library/layout.h"
#include "library/limiting.h"

#include <math.h>

struct bl_output {
    bl_client client;                    /* first */
    bl_host *host;                       /* NULL if a bl_layout gave the grid */
    int64_t limiter_stride[BL_MAX_AXES]; /* with a host */
    bl_domain *domain;
    bl_field field;
    double time;    /* of the last frame; minus infinity before the first */
    bool has_frame; /* whose products can be fetched */
};

static void discard(bl_output *output) {
    bl_client_detach(&output->client);
    bl_field_release_offsets(&output->field);
    if (output->domain) bl_domain_release(output->domain);
    bl_host *host = output->host;
    bl_client_release(&output->client);
    bl_host_release(host);
}

static bl_status lay_out(bl_output *output, const bl_setup *setup, const bl_layout *layout,
                         bl_error *error) {
    bl_client *client = &output->client;
    const bl_space *space = NULL;
    BL_TRY(bl_layout_space(layout, client->comm, &space, error));
    BL_TRY(bl_client_read_deck(client, setup, space, error));
    return bl_layout_lay_out(layout, client->deck, client->comm, &output->domain, &output->field,
                             error);
}

static bl_status lay_out_on(bl_output *output, const bl_setup *setup, const char *coordinates,
                            int n_axes, const bl_host_axis given[], bl_error *error) {
    bl_client *client = &output->client;
    MPI_Comm comm = client->comm;
    bl_axes axes;
    BL_TRY(bl_axes_take(coordinates, n_axes, given, comm, &axes, error));
    BL_TRY(bl_agree(comm, bl_host_new(&axes, &output->host, error), error));
    BL_TRY(bl_client_read_deck(client, setup, bl_host_space(output->host), error));
    bl_status status = bl_host_domain(output->host, &axes, client->deck, &output->domain, error);
    BL_TRY(bl_agree(comm, status, error));
    output->field = (bl_field){.grid = output->domain->grid, .comm = comm, .block = axes.block};
    status = bl_axes_strides(&axes, &output->field, output->limiter_stride, error);
    return bl_agree_naming_rank(comm, status, error);
}

/* Enters a call that makes an object. `*made` is left alone if there is none to discard. */
static bl_status begin(bl_call *call, MPI_Comm comm, const bl_setup *setup, bl_output **output,
                       bl_output **made) {
    if (output) *output = NULL;
    BL_TRY(bl_call_enter(call));
    bl_client *client = NULL;
    BL_TRY(bl_client_new(comm, setup, sizeof(bl_output), output != NULL, &client, &call->error));
    *made = (bl_output *)client;
    (*made)->time = -INFINITY;
    return BL_OK;
}

/* `status` is that of laying out the grid. */
static bl_status complete(bl_output *made, bl_status status, bl_output **output, bl_error *error) {
    bl_client *client = &made->client;
    if (status == BL_OK) status = bl_client_attach(client, made->domain, &made->field, error);
    if (status == BL_OK) status = bl_insitu_open(client->insitu, client->first_frame, error);
    if (status == BL_OK && output)
        *output = made;
    else
        discard(made);
    return status;
}

bl_status bl_output_new(MPI_Comm comm, const bl_setup *setup, const bl_layout *layout,
                        bl_output **output, bl_error *error) {
    bl_call call;
    bl_output *made = NULL;
    bl_status status = begin(&call, comm, setup, output, &made);
    if (made) status = lay_out(made, setup, layout, &call.error);
    if (made) status = complete(made, status, output, &call.error);
    return bl_call_leave(&call, __func__, status, error);
}

bl_status bl_output_new_on(MPI_Comm comm, const bl_setup *setup, const char *coordinates,
                           int n_axes, const bl_host_axis axes[], bl_output **output,
                           bl_error *error) {
    bl_call call;
    bl_output *made = NULL;
    bl_status status = begin(&call, comm, setup, output, &made);
    if (made) status = lay_out_on(made, setup, coordinates, n_axes, axes, &call.error);
    if (made) status = complete(made, status, output, &call.error);
    return bl_call_leave(&call, __func__, status, error);
}

bl_status bl_output_limiter(bl_output *output, const bl_limiting *limiting, bl_error *error) {
    bl_call call;
    bl_status status = BL_CALL_ON(&call, output);
    if (status == BL_OK) {
        int count = 0;
        bl_tally *const *tallies =
            bl_products_tallies(bl_insitu_products(output->client.insitu), &count);
        status = bl_limiting_add(limiting, output->host ? output->limiter_stride : NULL,
                                 &output->field, count, tallies, &call.error);
    }
    return bl_call_leave(&call, __func__, status, error);
}

static bl_status check_frame(const bl_output *output, const double *f, double time, int64_t step,
                             bl_error *error) {
    if (bl_block_cells(&output->field.block) > 0) BL_TRY(BL_REQUIRE(f, error));
    if (!isfinite(time)) return BL_FAIL(error, BL_BAD_INPUT, "time is %g", time);
    if (time <= output->time)
        return BL_FAIL(error, BL_BAD_INPUT,
                       "time is %.17g, which is not after the last frame's %.17g", time,
                       output->time);
    if (step < 0) return BL_FAIL(error, BL_BAD_INPUT, "step is %lld", (long long)step);
    return BL_OK;
}

static bl_status take_frame(bl_output *output, const double *f, double time, int64_t step,
                            bl_requests *requests, bl_error *error) {
    MPI_Comm comm = output->client.comm;
    BL_TRY(bl_agree_naming_rank(comm, check_frame(output, f, time, step, error), error));
    /* A host's ranks may differ in the last bit of their clocks. */
    MPI_Bcast(&time, 1, MPI_DOUBLE, 0, comm);
    MPI_Bcast(&step, 1, MPI_INT64_T, 0, comm);
    output->field.values = (double *)f; /* products only read it */
    const bl_status status = bl_insitu_frame(output->client.insitu, time, step, NULL, error);
    output->field.values = NULL;
    output->has_frame = status == BL_OK;
    BL_TRY(status);
    output->time = time;
    const bl_requests taken = bl_insitu_take_requests(output->client.insitu);
    if (requests) *requests = taken;
    return BL_OK;
}

bl_status bl_output_frame(bl_output *output, const double *f, double time, int64_t step,
                          bl_requests *requests, bl_error *error) {
    bl_call call;
    bl_status status = BL_CALL_ON(&call, output);
    if (requests) *requests = (bl_requests){0};
    if (status == BL_OK) status = take_frame(output, f, time, step, requests, &call.error);
    return bl_call_leave(&call, __func__, status, error);
}

bl_status bl_output_product(bl_output *output, const char *product, const char *array,
                            bl_data **data, bl_error *error) {
    bl_call call;
    bl_status status = BL_CALL_ON(&call, output);
    if (data) *data = NULL;
    if (status == BL_OK && !output->has_frame)
        status = BL_FAIL(&call.error, BL_BAD_INPUT, "there is no frame to take it from");
    if (status == BL_OK)
        status = bl_data_fetch(bl_insitu_last_frame(output->client.insitu), output->client.comm,
                               product, array, data, &call.error);
    return bl_call_leave(&call, __func__, status, error);
}

bl_status bl_output_release(bl_output *output, bl_error *error) {
    bl_call call;
    bl_status status = bl_call_enter(&call);
    if (status == BL_OK && output) {
        status = bl_insitu_finish(output->client.insitu, &call.error);
        discard(output);
    }
    return bl_call_leave(&call, __func__, output ? status : BL_OK, error);
}
