/* A program compiled against the header of release 0.1.0, of which the file beside it is a frozen
 * copy. It runs the deck that is named, and hands bl_output a grid with the same deck's axes. */
#include "boltzlens.h"

#include <stdio.h>

/* A library that wrote past the end of a released struct would change the guard. */
#define GUARDED(type)                                                                              \
    struct {                                                                                       \
        type value;                                                                                \
        int64_t guard[4];                                                                          \
    }

static void print_data(const char *label, bl_data *data) {
    printf("%s %s %d %.17g\n", label, data->axis[0], data->cells[0], data->values[0]);
    bl_data_release(data);
}

static bl_status drive(const bl_setup *setup, bl_report *report, bl_error *error) {
    bl_transport *transport = NULL;
    bl_data *data = NULL;
    bl_status status = bl_transport_new(MPI_COMM_WORLD, setup, &transport, error);
    if (status == BL_OK) status = bl_transport_advance(transport, 0, report, error);
    if (status == BL_OK) status = bl_transport_advance(transport, report->t_end, report, error);
    if (status == BL_OK) status = bl_transport_product(transport, "m", "J_b", &data, error);
    if (status == BL_OK) print_data("transport", data);
    printf("checksum %016llx\n", (unsigned long long)report->checksum);
    bl_transport_release(transport, NULL);
    return status;
}

/* f is 1/4 for the first species and 3/4 for the second. */
static bl_status host(const bl_setup *setup, bl_requests *requests, bl_error *error) {
    const bl_layout layout = {
        .geometry = "slab",
        .cells = {3, 1, 1, 2},
        .edges = {(double[]){0, 1, 2, 3}, (double[]){-1, 1}, (double[]){1, 4}},
        .count = {3, 1, 1, 2}};
    const double f[] = {0.25, 0.75, 0.25, 0.75, 0.25, 0.75};
    const bl_limiting limiting = {.theta = f};
    bl_output *output = NULL;
    bl_data *data = NULL;
    bl_status status = bl_output_new(MPI_COMM_WORLD, setup, &layout, &output, error);
    if (status == BL_OK) status = bl_output_limiter(output, &limiting, error);
    if (status == BL_OK) status = bl_output_frame(output, f, 0, 0, requests, error);
    if (status == BL_OK) status = bl_output_product(output, "m", "J_b", &data, error);
    if (status == BL_OK) print_data("output", data);
    bl_output_release(output, NULL);
    return status;
}

int main(int argc, char **argv) {
    MPI_Init(&argc, &argv);
    const bl_setup setup = {
        .deck_path = argv[1], .overrides = (const char *const *)argv + 2, .files = BL_FILES_NONE};
    GUARDED(bl_report) report = {.guard = {7}};
    GUARDED(bl_requests) requests = {.guard = {7}};
    GUARDED(bl_error) error = {.guard = {7}};
    bl_status status = drive(&setup, &report.value, &error.value);
    if (status == BL_OK) status = host(&setup, &requests.value, &error.value);
    fprintf(stderr, "%s\n", error.value.message);
    printf("guards %d\n", (int)(report.guard[0] * requests.guard[0] * error.guard[0]));
    MPI_Finalize();
    return (int)status;
}
