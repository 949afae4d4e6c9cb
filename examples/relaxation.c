/* Couples the solver to matter: hot matter and cold neutrinos relax to their common temperature.
 *
 *     mpirun -n 2 relaxation
 *
 * Radiation in equilibrium has the energy density a T^4. The matter here has HEAT_RATIO times that,
 * and absorbs all energies alike, so the radiation's energy density U has the closed form
 *
 *     U(t) = U_end + (U(0) - U_end) exp(-OPACITY (1 + 1 / HEAT_RATIO) t). */
#include <boltzlens.h>

#include <math.h>
#include <stdio.h>

static const char deck[] = "[problem]\n"
                           "geometry = slab\n"
                           "t_end = 8\n"
                           "initial = 1 / (exp(energy / 0.75) + 1)\n"
                           "boundary_z_min = periodic\n"
                           "boundary_z_max = periodic\n"
                           "[z]\nmin = 0\nmax = 2\ncells = 2\n"
                           "[mu]\ncells = 2\n"
                           "[energy]\nmin = 0\nmax = 40\ncells = 32\n"
                           "[scheme]\ndegree = 2\n"
                           "[matter]\nfrom_host = on\n"
                           "[product.moments]\nkind = energy_moments\n";

enum { CELLS = 2, ENERGIES = 32 * 3, STEPS_A_ROW = 200, ROWS = 8 };
static const double OPACITY = 1.5, HEAT_RATIO = 2, HOT = 1.25, COLD = 0.75;
static const double A = 7 * 97.409091034002437 / 60; /* 7 pi^4 / 60 */

/* The host: what the matter holds in each cell of unit width. */
typedef struct {
    double energy[CELLS], particles[CELLS];
} matter;

static double temperature(double energy_density) {
    return pow(energy_density / A, 0.25);
}

static bl_status step(bl_transport *transport, matter *m, double time, bl_error *error) {
    bl_solver_axis energy = {.size = sizeof energy};
    bl_status status = bl_transport_axis(transport, "energy", &energy, error);
    if (status != BL_OK) return status;
    double absorption[CELLS][ENERGIES];
    double equilibrium[CELLS][ENERGIES];
    for (int i = 0; i < CELLS; i++)
        for (int e = 0; e < ENERGIES; e++) {
            const double t = temperature(m->energy[i] / HEAT_RATIO);
            absorption[i][e] = OPACITY;
            equilibrium[i][e] = 1 / (exp(energy.points[e] / t) + 1);
        }
    const int64_t length = (int64_t)CELLS * ENERGIES;
    status = bl_transport_set_matter(transport, BL_MATTER_ABSORPTION, *absorption, length, error);
    if (status == BL_OK)
        status =
            bl_transport_set_matter(transport, BL_MATTER_EQUILIBRIUM, *equilibrium, length, error);
    if (status == BL_OK) status = bl_transport_advance(transport, time, NULL, error);

    matter gained = {0};
    const bl_matter_gain gain = {sizeof gain, CELLS, .particles = gained.particles,
                                 .energy = gained.energy};
    if (status == BL_OK) status = bl_transport_take_exchange(transport, &gain, error);
    for (int i = 0; i < CELLS; i++) {
        m->energy[i] += gained.energy[i];
        m->particles[i] += gained.particles[i];
    }
    return status;
}

/* The radiation's part of the totals comes from its state, and not from the exchange. */
static bl_status print_row(bl_transport *transport, const matter *m, double time, int rank,
                           bl_error *error) {
    bl_report report;
    bl_data *u = NULL;
    bl_status status = bl_transport_advance(transport, time, &report, error);
    if (status == BL_OK)
        status = bl_transport_product(transport, "moments", "energy_density", &u, error);
    if (status != BL_OK) return status;
    double energy = 0;
    double particles = report.particles;
    for (int i = 0; i < CELLS; i++) {
        energy += u->values[i] + m->energy[i];
        particles += m->particles[i];
    }
    const double start = A * pow(COLD, 4);
    const double end = (start + HEAT_RATIO * A * pow(HOT, 4)) / (1 + HEAT_RATIO);
    const double exact = end + (start - end) * exp(-OPACITY * (1 + 1 / HEAT_RATIO) * time);
    if (rank == 0)
        printf("%3g %10.7f %10.7f %10.7f %19.14f %18.15f\n", time,
               temperature(m->energy[0] / HEAT_RATIO), temperature(u->values[0]),
               temperature(exact), energy, particles);
    bl_data_release(u);
    return BL_OK;
}

static bl_status relax(bl_transport *transport, int rank, bl_error *error) {
    matter m = {0};
    for (int i = 0; i < CELLS; i++) m.energy[i] = HEAT_RATIO * A * pow(HOT, 4);
    if (rank == 0)
        printf("# t   T matter T radiation  its exact        total energy    total particles\n");
    bl_status status = print_row(transport, &m, 0, rank, error);
    for (int k = 1; status == BL_OK && k <= ROWS * STEPS_A_ROW; k++) {
        const double time = (double)k / STEPS_A_ROW;
        status = step(transport, &m, time, error);
        if (status == BL_OK && k % STEPS_A_ROW == 0)
            status = print_row(transport, &m, time, rank, error);
    }
    return status;
}

int main(int argc, char **argv) {
    MPI_Init(&argc, &argv);
    int rank = 0;
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);

    const bl_setup setup = {.deck_text = deck, .files = BL_FILES_NONE};
    bl_transport *transport = NULL;
    bl_error error;
    bl_status status = bl_transport_new(MPI_COMM_WORLD, &setup, &transport, &error);
    if (status == BL_OK) status = relax(transport, rank, &error);
    if (status != BL_OK && rank == 0) fprintf(stderr, "%s\n", error.message);
    bl_transport_release(transport, NULL);

    MPI_Finalize();
    return (int)status;
}
