/* Drives the solver on the deck that is named, to t_end through any stops, and prints each status.
 */
#include <boltzlens.h>

#include <stdio.h>

int main(int argc, char **argv) {
    MPI_Init(&argc, &argv);
    bl_transport *transport = NULL;
    bl_report report = {0};
    bl_error error;
    bl_status status =
        bl_transport_new(MPI_COMM_WORLD, &(bl_setup){.deck_path = argv[1]}, &transport, &error);
    if (status == BL_OK) status = bl_transport_advance(transport, 0, &report, &error);
    while ((status == BL_OK || status == BL_STOPPED) && report.time < report.t_end) {
        status = bl_transport_advance(transport, report.t_end, &report, &error);
        printf("%d at %g\n", status, report.time);
    }
    fprintf(stderr, "%s\n", error.message);
    printf("%d on release\n", bl_transport_release(transport, &error));
    MPI_Finalize();
    return (int)status;
}
