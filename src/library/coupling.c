/* The matter that a host gives bl_transport, and the exchange that it takes back. */
#include "base/collective.h"
#include "base/memory.h"
#include "library/blocks.h"
#include "library/transport.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <xxhash.h>

_Static_assert((int)BL_MATTER_ABSORPTION == BL_ABSORPTION &&
                   (int)BL_MATTER_EQUILIBRIUM == BL_EQUILIBRIUM &&
                   (int)BL_MATTER_SCATTERING == BL_SCATTERING && (int)BL_MATTER_SOURCE == BL_SOURCE,
               "a key is a coefficient");

/* The matter's points, as [node of space][energy node][species], and a host's places. */
typedef struct {
    const bl_grid *grid;
    int dims; /* of space */
    bl_index nodes, cells, energies, species;
    bool by_cell;
} points;

static bl_index nodes_along(const bl_grid *grid, int a) {
    return a < 0 ? 1 : (bl_index)grid->axis[a].cells * grid->axis[a].n;
}

static points points_of(const bl_grid *grid) {
    points p = {.grid = grid,
                .nodes = 1,
                .cells = 1,
                .energies = nodes_along(grid, bl_grid_find(grid, BL_ENERGY_AXIS)),
                .species = nodes_along(grid, bl_grid_find(grid, BL_SPECIES_AXIS))};
    for (; grid->axis[p.dims].role == BL_SPACE_AXIS; p.dims++) {
        p.nodes *= nodes_along(grid, p.dims);
        p.cells *= grid->axis[p.dims].cells;
    }
    return p;
}

/* Tells nodes from cells by the length of an array that has `each` values a place. */
static bl_status choose_places(points *p, const char *what, int64_t length, bl_index each,
                               bl_error *error) {
    p->by_cell = length == p->cells * each;
    if (p->by_cell || length == p->nodes * each) return BL_OK;
    return BL_FAIL(error, BL_BAD_INPUT,
                   "%s is %lld, but must be %lld for the nodes of space or %lld for its cells",
                   what, (long long)length, (long long)(p->nodes * each),
                   (long long)(p->cells * each));
}

static bl_index place_of(const points *p, bl_index node) {
    if (!p->by_cell) return node;
    bl_index place = 0;
    bl_index stride = 1;
    for (int a = p->dims - 1; a >= 0; a--) {
        place += node % nodes_along(p->grid, a) / p->grid->axis[a].n * stride;
        node /= nodes_along(p->grid, a);
        stride *= p->grid->axis[a].cells;
    }
    return place;
}

static uint64_t hash_of(const double values[], int64_t length, uint64_t seed) {
    return XXH3_64bits_withSeed(values, (size_t)length * sizeof *values, seed);
}

static bl_status set_matter(bl_transport *transport, bl_matter_key key, const double values[],
                            int64_t length, bl_error *error) {
    MPI_Comm comm = transport->client.comm;
    const bl_domain *domain = transport->simulation->domain;
    points p = points_of(domain->grid);
    const bl_index each = p.energies * p.species;
    bl_status status = BL_REQUIRE(values, error);
    if ((unsigned)key > BL_MATTER_SOURCE)
        status = BL_FAIL(error, BL_BAD_INPUT, "key is %d, which is no BL_MATTER_ value", (int)key);
    if (status == BL_OK) status = choose_places(&p, "length", length, each, error);
    BL_TRY(bl_agree_naming_rank(comm, status, error));
    BL_TRY(status);
    BL_TRY(bl_check_same(hash_of(values, length, key), "values", comm, error));

    double *nodal = NULL;
    status = bl_agree(comm, BL_NEW(nodal, p.nodes * each, error), error);
    if (status == BL_OK && nodal) {
        for (bl_index node = 0; node < p.nodes; node++)
            memcpy(nodal + node * each, values + place_of(&p, node) * each,
                   (size_t)each * sizeof *nodal);
        status = bl_matter_set(domain->matter, (bl_coefficient)key, nodal, error);
        status = bl_agree(comm, status, error);
        transport->present = NULL;
    }
    free(nodal);
    /* Memory may have run out on some ranks only. */
    return status == BL_FAILED ? bl_transport_keep(transport, status, error) : status;
}

bl_status bl_transport_set_matter(bl_transport *transport, bl_matter_key key, const double values[],
                                  int64_t length, bl_error *error) {
    bl_call call;
    bl_status status = bl_transport_enter(&call, transport);
    if (status == BL_OK) status = set_matter(transport, key, values, length, &call.error);
    return bl_call_leave(&call, __func__, status, error);
}

static double between(double x, double x0, double y0, double x1, double y1) {
    return y0 + (y1 - y0) * (x - x0) / (x1 - x0);
}

static double centre(const bl_axis *axis, bl_index cell) {
    return (axis->edges[cell] + axis->edges[cell + 1]) / 2;
}

/* Linear between the places on either side of each edge. An end takes its nearest place's value,
 * unless a mirror, a periodic face or the centre of a sphere decides. */
static void interpolate_to_edges(const bl_deck *deck, const points *p, const double v[],
                                 double at_edges[]) {
    const bl_axis *axis = &p->grid->axis[0];
    const bl_index n = p->by_cell ? 1 : axis->n;
    for (bl_index e = 1; e < axis->cells; e++) {
        const double left = p->by_cell ? centre(axis, e - 1) : axis->nodes[e * n - 1];
        const double right = p->by_cell ? centre(axis, e) : axis->nodes[e * n];
        at_edges[e] = between(axis->edges[e], left, v[e * n - 1], right, v[e * n]);
    }
    const double end[2] = {v[0], v[axis->cells * n - 1]};
    for (int side = 0; side < 2; side++) {
        const int e = side * axis->cells;
        const bl_boundary boundary = deck->axis[0].boundary[side];
        at_edges[e] = boundary == BL_PERIODIC ? (end[0] + end[1]) / 2 : end[side];
        if (boundary == BL_MIRROR || axis->edges[e] == deck->space->axis[0].lowest) at_edges[e] = 0;
    }
}

/* Linear from each edge to the cell's centre, or to the other edge if cells have no values. */
static void interpolate_to_nodes(const bl_axis *axis, const double at_cells[],
                                 const double at_edges[], double at_nodes[]) {
    for (bl_index j = 0; j < (bl_index)axis->cells * axis->n; j++) {
        const bl_index i = j / axis->n;
        const double middle = at_cells ? at_cells[i] : (at_edges[i] + at_edges[i + 1]) / 2;
        const bl_index e = axis->nodes[j] < centre(axis, i) ? i : i + 1;
        at_nodes[j] = between(axis->nodes[j], centre(axis, i), middle, axis->edges[e], at_edges[e]);
    }
}

static bl_status check_velocities(points *p, const double values[], int64_t length,
                                  const double at_edges[], int64_t edges, bl_error *error) {
    const int cells = p->grid->axis[0].cells;
    if (!p->grid->velocity)
        return BL_FAIL(
            error, BL_BAD_INPUT,
            "the deck needs matter.from_host = on and a matter.velocity, which may be 0");
    if (!values && !at_edges)
        return BL_FAIL(error, BL_BAD_INPUT, "values and at_edges are both NULL");
    if (values) BL_TRY(choose_places(p, "length", length, 1, error));
    if (at_edges && edges != cells + 1)
        return BL_FAIL(error, BL_BAD_INPUT, "edges is %lld, but %d cells have %d", (long long)edges,
                       cells, cells + 1);
    /* Interpolation could hide such a value from the domain's own check. */
    for (bl_index j = 0; values && j < length; j++)
        if (!(fabs(values[j]) < 1))
            return BL_FAIL(error, BL_BAD_INPUT,
                           "values[%lld] is %g, but must lie between -1 and 1, as a fraction of c",
                           (long long)j, values[j]);
    return BL_OK;
}

static bl_status replace_velocity(bl_transport *transport, const double nodes[],
                                  const double edges[], bl_error *error) {
    const bl_simulation *simulation = transport->simulation;
    const double before = bl_transport_particles(transport);
    bl_status status = bl_domain_set_velocity(simulation->domain, nodes, edges, error);
    status = bl_agree(simulation->comm, status, error);
    if (status == BL_BAD_INPUT) return status;
    if (status == BL_OK) status = bl_solver_refresh(simulation->solver, error);
    BL_TRY(bl_transport_keep(transport, status, error));
    transport->from_host += bl_transport_particles(transport) - before;
    transport->present = NULL;
    return BL_OK;
}

static bl_status set_velocity(bl_transport *transport, const double values[], int64_t length,
                              const double at_edges[], int64_t edges, bl_error *error) {
    MPI_Comm comm = transport->client.comm;
    const bl_deck *deck = transport->client.deck;
    points p = points_of(transport->simulation->domain->grid);
    const bl_axis *axis = &p.grid->axis[0];
    bl_status status = check_velocities(&p, values, length, at_edges, edges, error);
    if (status == BL_OK && !deck->matter.from_host)
        status = BL_FAIL(error, BL_BAD_INPUT, "the deck needs matter.from_host = on");
    BL_TRY(bl_agree_naming_rank(comm, status, error));
    BL_TRY(status);
    const uint64_t hash = hash_of(values, values ? length : 0, 0);
    BL_TRY(bl_check_same(hash_of(at_edges, at_edges ? edges : 0, hash), "velocities", comm, error));

    double *scratch = NULL;
    status = bl_agree(comm, BL_NEW(scratch, p.nodes + axis->cells + 1, error), error);
    if (status == BL_OK && scratch) {
        if (!at_edges) interpolate_to_edges(deck, &p, values, scratch + p.nodes);
        if (!at_edges) at_edges = scratch + p.nodes;
        const bool nodal = values && length == p.nodes;
        if (!nodal) interpolate_to_nodes(axis, values, at_edges, scratch);
        status = replace_velocity(transport, nodal ? values : scratch, at_edges, error);
    }
    free(scratch);
    return status;
}

bl_status bl_transport_set_velocity(bl_transport *transport, const double values[], int64_t length,
                                    const double at_edges[], int64_t edges, bl_error *error) {
    bl_call call;
    bl_status status = bl_transport_enter(&call, transport);
    if (status == BL_OK)
        status = set_velocity(transport, values, length, at_edges, edges, &call.error);
    return bl_call_leave(&call, __func__, status, error);
}

static void clear(double values[], bl_index length) {
    if (values) memset(values, 0, (size_t)length * sizeof *values);
}

/* `particles` and `momentum` are what the radiation gained at each point. */
static void sum_gains(const bl_deck *deck, const points *p, const double particles[],
                      double *const momentum[2], const bl_matter_gain *gain) {
    clear(gain->particles, gain->places * p->species);
    clear(gain->energy, gain->places * p->species);
    clear(gain->momentum, gain->places * p->species * p->dims);
    clear(gain->spectrum, gain->places * p->energies * p->species);
    const int axis = bl_grid_find(p->grid, BL_ENERGY_AXIS);
    for (bl_index node = 0, point = 0; node < p->nodes; node++) {
        const bl_index place = place_of(p, node);
        for (bl_index e = 0; e < p->energies; e++) {
            const double energy = axis < 0 ? deck->mean_energy : p->grid->axis[axis].nodes[e];
            for (bl_index s = 0; s < p->species; s++, point++) {
                const bl_index at = place * p->species + s;
                if (gain->particles) gain->particles[at] -= particles[point];
                if (gain->energy) gain->energy[at] -= energy * particles[point];
                for (int a = 0; gain->momentum && a < p->dims; a++)
                    gain->momentum[at * p->dims + a] -= energy * momentum[a][point];
                if (gain->spectrum)
                    gain->spectrum[(place * p->energies + e) * p->species + s] -= particles[point];
            }
        }
    }
}

bl_status bl_transport_exchange(bl_transport *transport, const bl_matter_gain *wanted,
                                bl_error *error) {
    const bl_simulation *simulation = transport->simulation;
    if (!simulation->deck->matter.from_host)
        return BL_FAIL(error, BL_BAD_INPUT, "the deck needs matter.from_host = on");
    points p = points_of(simulation->domain->grid);
    const bl_index count = bl_matter_points(p.grid);
    bl_matter_gain gain = {0};
    double *sums = NULL;
    bl_status status = bl_take_struct("gain", wanted, &gain, sizeof gain, error);
    if (status == BL_OK && (gain.particles || gain.energy || gain.momentum || gain.spectrum))
        status = choose_places(&p, "gain->places", gain.places, 1, error);
    if (status == BL_OK) status = BL_NEW(sums, 3 * count, error);
    status = bl_agree_naming_rank(simulation->comm, status, error);
    if (status == BL_OK && sums) {
        double *momentum[2] = {sums + count, sums + 2 * count};
        status = bl_solver_take_exchange(simulation->solver, sums, momentum, error);
        if (status == BL_OK) sum_gains(simulation->deck, &p, sums, momentum, &gain);
    }
    free(sums);
    return status;
}

bl_status bl_transport_take_exchange(bl_transport *transport, const bl_matter_gain *gain,
                                     bl_error *error) {
    bl_call call;
    bl_status status = bl_transport_enter(&call, transport);
    if (status == BL_OK) status = bl_transport_exchange(transport, gain, &call.error);
    return bl_call_leave(&call, __func__, status, error);
}
