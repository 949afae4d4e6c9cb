/* A host code: a first-order finite-volume solver of the radiating sphere,
 *
 *     d/dt (r^2 f) + d/dr (r^2 mu f) + d/dmu (r (1 - mu^2) f) = 0,
 *
 * that hands its own array, ghost cells and all, to Boltzlens for products and pictures.
 *
 *     mpirun -n 3 host_code [section.key=value ...]       such as catalyst.pipelines=phase_space */
#include <boltzlens.h>

#include <stdio.h>
#include <string.h>

enum { NR = 64, NMU = 64, STEPS = 800, STEPS_A_FRAME = 200 };
static const double dt = 0.01;

static const char deck[] = "[output]\n"
                           "directory = output/host_code\n"
                           "[product.f]\n"
                           "kind = slice\n"
                           "curve = sqrt(1 - 1/r^2)\n"
                           "[product.moments]\n"
                           "kind = angular_moments\n";

/* Each rank has `count` shells from `first` on, in rows 1 to count, between two ghost rows. */
typedef struct {
    MPI_Comm comm;
    int rank, ranks, first, count;
    double r[NR + 1], mu[NMU + 1];
    double f[NR + 2][NMU];
} solver;

static void start(solver *s, MPI_Comm comm) {
    *s = (solver){.comm = comm};
    MPI_Comm_rank(comm, &s->rank);
    MPI_Comm_size(comm, &s->ranks);
    s->first = NR * s->rank / s->ranks;
    s->count = NR * (s->rank + 1) / s->ranks - s->first;
    for (int i = 0; i <= NR; i++) s->r[i] = 1 + 2.0 * i / NR;
    for (int j = 0; j <= NMU; j++) s->mu[j] = -1 + 2.0 * j / NMU;
    for (int j = 0; j < NMU; j++) s->f[0][j] = 1; /* on rank 0, the sphere's surface */
}

static void fill_ghosts(solver *s) {
    const int below = s->rank > 0 ? s->rank - 1 : MPI_PROC_NULL;
    const int above = s->rank < s->ranks - 1 ? s->rank + 1 : MPI_PROC_NULL;
    MPI_Sendrecv(s->f[s->count], NMU, MPI_DOUBLE, above, 0, s->f[0], NMU, MPI_DOUBLE, below, 0,
                 s->comm, MPI_STATUS_IGNORE);
    MPI_Sendrecv(s->f[1], NMU, MPI_DOUBLE, below, 0, s->f[s->count + 1], NMU, MPI_DOUBLE, above, 0,
                 s->comm, MPI_STATUS_IGNORE);
}

/* One Euler step with upwind fluxes. */
static void step(solver *s) {
    fill_ghosts(s);
    double f[NR + 2][NMU];
    memcpy(f, s->f, sizeof f);
    for (int i = 1; i <= s->count; i++) {
        const double a = s->r[s->first + i - 1];
        const double b = s->r[s->first + i];
        for (int j = 0; j < NMU; j++) {
            const double low = s->mu[j];
            const double high = s->mu[j + 1];
            const int inner = low + high > 0 ? i - 1 : i;
            const double radial =
                (high * high - low * low) / 2 * (b * b * f[inner + 1][j] - a * a * f[inner][j]);
            const double entering = j > 0 ? (1 - low * low) * f[i][j - 1] : 0;
            const double angular = (b * b - a * a) / 2 * ((1 - high * high) * f[i][j] - entering);
            const double volume = (b * b * b - a * a * a) / 3 * (high - low);
            s->f[i][j] -= dt * (radial + angular) / volume;
        }
    }
}

static bl_status evolve(solver *s, bl_output *output, bl_error *error) {
    for (int n = 0; n <= STEPS; n++) {
        if (n > 0) step(s);
        if (n % STEPS_A_FRAME != 0) continue;
        bl_requests requests;
        const bl_status status = bl_output_frame(output, s->f[1], n * dt, n, &requests, error);
        if (status != BL_OK) return status;
        if (s->rank == 0) printf("frame at t = %g\n", n * dt);
        if (requests.stop) break;
    }
    return BL_OK;
}

static bl_status simulate(MPI_Comm comm, const char *const overrides[]) {
    solver s;
    start(&s, comm);
    const bl_setup setup = {.deck_text = deck, .overrides = overrides, .files = BL_FILES_OVERWRITE};
    const bl_layout layout = {.geometry = "spherical",
                              .degree = 0,
                              .cells = {NR, NMU},
                              .edges = {s.r, s.mu},
                              .first = {s.first, 0},
                              .count = {s.count, NMU},
                              .cell_stride = {NMU, 1}};
    bl_output *output = NULL;
    bl_error error;
    bl_status status = bl_output_new(comm, &setup, &layout, &output, &error);
    if (status == BL_OK) status = evolve(&s, output, &error);
    if (status == BL_OK)
        status = bl_output_release(output, &error);
    else
        bl_output_release(output, NULL);
    if (status != BL_OK && s.rank == 0) fprintf(stderr, "%s\n", error.message);
    return status;
}

int main(int argc, char **argv) {
    MPI_Init(&argc, &argv);
    int rank = 0;
    int ranks = 1;
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    MPI_Comm_size(MPI_COMM_WORLD, &ranks);

    /* Transport is often one part of a larger code. From three ranks on, rank 0 stands for the
     * rest.
     */
    const bool transports = (rank > 0 || ranks < 3) && rank <= NR;
    MPI_Comm comm = MPI_COMM_NULL;
    MPI_Comm_split(MPI_COMM_WORLD, transports, rank, &comm);
    const bl_status status = transports ? simulate(comm, (const char *const *)argv + 1) : BL_OK;

    MPI_Comm_free(&comm);
    MPI_Finalize();
    return (int)status;
}
