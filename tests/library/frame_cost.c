/* The benchmark of bl_output: what a frame of a host's array of 1 GB costs, with energy moments and
 * a slice written as VTK, in passes of the STREAM triad over as many elements.
 *
 *     [mpirun -n N] frame_cost [section.key=value ...] */
#include "base/collective.h"
#include "base/log.h"
#include "run/triad.h"

#include <boltzlens.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

enum { X, Y, Z, MU, PHI, ENERGY, AXES, REPEATS = 5, MOST = 32 };
static const char *const names[AXES] = {"x", "y", "z", "mu", "phi", "energy"};
static const int cells[AXES] = {32, 32, 32, 8, 16, 32};
static const double elements = 0x1p27;

static const char deck[] = "[output]\ndirectory = output/frame_cost\n"
                           "[product.moments]\nkind = energy_moments\n"
                           "[product.f]\nkind = slice\nmu = 0.5\nphi = 1\nenergy = 10\n";

/* The axes of each array, from the slowest index to the fastest. */
static const int orders[][AXES] = {
    {Z, Y, X, ENERGY, MU, PHI}, {Z, Y, X, PHI, MU, ENERGY}, {ENERGY, PHI, MU, Z, Y, X}};

static double slowest(double started) {
    double seconds = bl_seconds() - started;
    MPI_Allreduce(MPI_IN_PLACE, &seconds, 1, MPI_DOUBLE, MPI_MAX, MPI_COMM_WORLD);
    return seconds;
}

static bl_status time_triad(double *best, bl_error *error) {
    bl_triad triad;
    BL_TRY(bl_triad_start(MPI_COMM_WORLD, &triad, error));
    const double share = elements / bl_ranks(MPI_COMM_WORLD) / (double)triad.length;
    for (int k = 0; k < REPEATS; k++) {
        MPI_Barrier(MPI_COMM_WORLD);
        const double started = bl_seconds();
        bl_triad_run(&triad);
        *best = fmin(*best, share * slowest(started));
    }
    bl_triad_clear(&triad);
    return BL_OK;
}

static int first_z(int rank) {
    return cells[Z] * rank / bl_ranks(MPI_COMM_WORLD);
}

static bl_status time_frames(const bl_setup *setup, const int order[AXES], const double *f,
                             double *best, bl_error *error) {
    const int rank = bl_rank(MPI_COMM_WORLD);
    double x[AXES][MOST + 1];
    double weights[MOST];
    for (int j = 0; j < MOST; j++) weights[j] = 1;
    bl_host_axis axes[AXES];
    for (int k = 0; k < AXES; k++) {
        const int a = order[k];
        const bool angle = a == MU || a == PHI;
        for (int j = 0; j <= cells[a]; j++) {
            const double middle = (j + 0.5) / cells[a];
            x[a][j] = a == MU ? 2 * middle - 1 : a == PHI ? 2 * M_PI * middle : j;
        }
        axes[k] = (bl_host_axis){sizeof *axes,
                                 names[a],
                                 cells[a],
                                 .edges = angle ? NULL : x[a],
                                 .ordinates = angle ? x[a] : NULL,
                                 .weights = angle ? weights : NULL,
                                 .first = a == Z ? first_z(rank) : 0,
                                 .count = a == Z ? first_z(rank + 1) - first_z(rank) : 0};
    }
    bl_output *output = NULL;
    bl_status status =
        bl_output_new_on(MPI_COMM_WORLD, setup, "cartesian", AXES, axes, &output, error);
    for (int k = 0; k < REPEATS && status == BL_OK; k++) {
        MPI_Barrier(MPI_COMM_WORLD);
        const double started = bl_seconds();
        status = bl_output_frame(output, f, k, k, NULL, error);
        *best = fmin(*best, slowest(started));
    }
    bl_output_release(output, NULL);
    return status;
}

static bl_status measure(const bl_setup *setup, bl_error *error) {
    const int rank = bl_rank(MPI_COMM_WORLD);
    double triad = INFINITY;
    BL_TRY(time_triad(&triad, error));
    const size_t length =
        (size_t)elements / (size_t)cells[Z] * (size_t)(first_z(rank + 1) - first_z(rank));
    double *f = malloc((length + 1) * sizeof *f);
    bl_status status = f ? BL_OK : BL_FAIL(error, BL_FAILED, "no memory for the array");
    status = bl_agree(MPI_COMM_WORLD, status, error);
    /* Values that do not compress, as a host's would not. */
    for (size_t i = 0; f && i < length; i++) f[i] = (double)(i * i * 0x9E3779B97F4A7C15U) * 0x1p-64;
    if (rank == 0) printf("fastest index   frame, s   triad, s   passes\n");
    for (size_t k = 0; k < sizeof orders / sizeof *orders && status == BL_OK; k++) {
        double frame = INFINITY;
        status = time_frames(setup, orders[k], f, &frame, error);
        if (status == BL_OK && rank == 0)
            printf("%-13s %10.3f %10.3f %8.2f\n", names[orders[k][AXES - 1]], frame, triad,
                   frame / triad);
    }
    free(f);
    return status;
}

int main(int argc, char **argv) {
    MPI_Init(&argc, &argv);
    const bl_setup setup = {
        .deck_text = deck, .overrides = (const char *const *)argv + 1, .files = BL_FILES_OVERWRITE};
    bl_error error;
    const bl_status status = measure(&setup, &error);
    if (status != BL_OK && bl_rank(MPI_COMM_WORLD) == 0) fprintf(stderr, "%s\n", error.message);
    MPI_Finalize();
    return (int)status;
}
