/* Drives the Boltzlens solver: advances the radiating sphere, and prints the mean intensity J and
 * the flux H along r at each unit of time. It writes no files.
 *
 *     mpirun -n 2 drive_solver [section.key=value ...] */
#include <boltzlens.h>

#include <stdio.h>

static const char deck[] = "[problem]\n"
                           "geometry = spherical\n"
                           "t_end = 4\n"
                           "initial = 0\n"
                           "inflow = 0\n"
                           "inflow_r_min = 1\n"
                           "[r]\n"
                           "min = 1\n"
                           "max = 3\n"
                           "cells = 32\n"
                           "[mu]\n"
                           "cells = 64\n"
                           "[product.moments]\n"
                           "kind = angular_moments\n";

static bl_status print_moments(bl_transport *transport, int rank, bl_error *error) {
    bl_data *j = NULL;
    bl_data *h = NULL;
    bl_status status = bl_transport_product(transport, "moments", "J", &j, error);
    if (status == BL_OK) status = bl_transport_product(transport, "moments", "H", &h, error);
    for (int i = 7; status == BL_OK && rank == 0 && i < j->cells[0]; i += 8)
        printf("%4g %8.4f %8.4f %10.6f %10.6f\n", j->time, j->edges[0][i], j->edges[0][i + 1],
               j->values[i], h->values[i]);
    bl_data_release(j);
    bl_data_release(h);
    return status;
}

static bl_status evolve(bl_transport *transport, int rank, bl_error *error) {
    bl_report report;
    bl_status status = bl_transport_advance(transport, 0, &report, error);
    if (rank == 0) printf("#  t   r from     r to          J          H\n");
    for (int t = 1; status == BL_OK && t <= report.t_end; t++) {
        status = bl_transport_advance(transport, t, &report, error);
        if (status == BL_OK) status = print_moments(transport, rank, error);
    }
    if (status == BL_OK && rank == 0)
        printf("# %lld steps, f in [%g, %g], checksum %016llx\n", (long long)report.steps,
               report.f_min, report.f_max, (unsigned long long)report.checksum);
    return status;
}

int main(int argc, char **argv) {
    MPI_Init(&argc, &argv);
    int rank = 0;
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);

    const bl_setup setup = {
        .deck_text = deck, .overrides = (const char *const *)argv + 1, .files = BL_FILES_NONE};
    bl_transport *transport = NULL;
    bl_error error;
    bl_status status = bl_transport_new(MPI_COMM_WORLD, &setup, &transport, &error);
    if (status == BL_OK) status = evolve(transport, rank, &error);
    if (status != BL_OK && rank == 0) fprintf(stderr, "%s\n", error.message);
    bl_transport_release(transport, NULL);

    MPI_Finalize();
    return (int)status;
}
