#include "library/host.h"

#include "base/memory.h"
#include "geometry/tables.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

struct bl_host {
    bl_geometry geometry; /* of space and the angles */
    bl_moments moments;
    bl_space space;             /* with the energy */
    double *edges[BL_MAX_AXES]; /* of each axis but the species */
    double sky[BL_MAX_AXES];    /* what the weights of an angle's ordinates are scaled to sum to */
    /* Of each direction in a list: its three components, then mu and phi. */
    double *listed[BL_MAX_COMPONENTS + 2];
};

enum { LISTED_MU = BL_MAX_COMPONENTS, LISTED_PHI };

static double flat_volume(const bl_metric *metric, int axis, double x) {
    (void)axis;
    return bl_unity(metric, x);
}

static double cylinder_volume(const bl_metric *metric, int axis, double x) {
    return axis == 0 ? x : bl_unity(metric, x);
}

static double shell_volume(const bl_metric *metric, int axis, double x) {
    return axis == 0 ? bl_square(metric, x) : 1;
}

static double sphere_volume(const bl_metric *metric, int axis, double x) {
    return axis == 1 ? sin(x) : shell_volume(metric, axis, x);
}

static double sine(const bl_metric *metric, double phi) {
    (void)metric;
    return sin(phi);
}

static double cosine(const bl_metric *metric, double phi) {
    (void)metric;
    return cos(phi);
}

static double transverse(const bl_metric *metric, double mu) {
    return sqrt(bl_one_minus_square(metric, mu));
}

static bl_status no_fluxes(bl_domain *domain, bl_error *error) {
    (void)domain;
    (void)error;
    return BL_OK;
}

static int space_dims(const bl_axes *axes) {
    return (axes->in_slot[0] >= 0) + (axes->in_slot[1] >= 0) + (axes->in_slot[2] >= 0);
}

static void describe_space(const bl_axes *axes, bl_host *host) {
    static const char *const names[] = {"cartesian", "cylindrical", "spherical_polar"};
    bl_geometry *geometry = &host->geometry;
    *geometry = (bl_geometry){.space.name = names[axes->coordinates],
                              .volume = flat_volume,
                              .area = bl_unity,
                              .tabulate = no_fluxes,
                              .angular_moments = &host->moments};
    for (int a = 0; a < axes->dims && axes->slot[a] < BL_SLOT_ENERGY; a++)
        geometry->space.axis[geometry->space.dims++] =
            bl_slot_axis(axes->coordinates, axes->slot[a]);
    if (axes->coordinates == BL_CYLINDRICAL) {
        geometry->volume = cylinder_volume;
        geometry->area = bl_coordinate;
    } else if (axes->coordinates == BL_SPHERICAL_POLAR) {
        geometry->volume = axes->in_slot[1] >= 0 ? sphere_volume : shell_volume;
        geometry->area = bl_square;
        if (space_dims(axes) == 1) host->moments.luminosity_factor = bl_square;
    }
    if (space_dims(axes) > 1) geometry->area = NULL;
}

/* Ordinates without edges are shown, and fixed, in cells that reach halfway to their neighbours. */
static double edge_at(const bl_host_axis *axis, int slot, int e) {
    const double *x = axis->ordinates;
    const int last = axis->cells - 1;
    if (slot == BL_SLOT_DIRECTION) return e - 0.5;
    if (axis->edges) return axis->edges[e];
    if (e > 0 && e <= last) return (x[e - 1] + x[e]) / 2;
    if (slot == BL_SLOT_MU) return e == 0 ? (x[0] > 0 ? 0 : -1) : (x[last] < 0 ? 0 : 1);
    if (last == 0) return x[0] + (e - 0.5) * axis->weights[0];
    return e == 0 ? x[0] - (x[1] - x[0]) / 2 : x[last] + (x[last] - x[last - 1]) / 2;
}

static bl_status lay_edges(const bl_axes *axes, int a, bl_host *host, bl_error *error) {
    const bl_host_axis *axis = &axes->axis[a];
    const bl_space_axis range = bl_slot_axis(axes->coordinates, axes->slot[a]);
    BL_TRY(BL_NEW(host->edges[a], axis->cells + 1, error));
    for (int e = 0; e <= axis->cells; e++)
        host->edges[a][e] =
            fmin(fmax(edge_at(axis, axes->slot[a], e), range.lowest), range.highest);
    if (axis->ordinates) host->moments.discrete |= 1U << a;
    return BL_OK;
}

/* The coordinates along which a direction has the components mu, s cos(phi) and s sin(phi), with
 * s = sqrt(1 - mu^2). */
static void choose_frame(const bl_axes *axes, int frame[3]) {
    int polar = axes->coordinates == BL_CYLINDRICAL ? 1 : 0;
    if (axes->coordinates == BL_CARTESIAN) polar = space_dims(axes) == 1 ? axes->slot[0] : 2;
    for (int k = 0; k < 3; k++) frame[k] = (polar + k) % 3;
    if (axes->coordinates != BL_CYLINDRICAL) return;
    frame[1] = 0;
    frame[2] = 2;
}

static bl_status split_list(const bl_host_axis *list, const int frame[3], bl_host *host,
                            bl_error *error) {
    for (int k = 0; k <= LISTED_PHI; k++) BL_TRY(BL_NEW(host->listed[k], list->cells, error));
    for (int j = 0; j < list->cells; j++) {
        const double *n = list->ordinates + (size_t)3 * j;
        for (int c = 0; c < 3; c++) host->listed[c][j] = n[c];
        const double phi = atan2(n[frame[2]], n[frame[1]]);
        host->listed[LISTED_MU][j] = fmin(fmax(n[frame[0]], -1), 1);
        host->listed[LISTED_PHI][j] = phi < 0 ? phi + 2 * BL_PI : phi;
    }
    return BL_OK;
}

/* Whether the factor of a component along angle `a` keeps one sign over the host's directions. */
static bool one_sided(const bl_host_axis *axis, int a, const bl_component *component) {
    enum { SAMPLES = 8 };
    const double round_off = 1e-5;
    double low = 0;
    double high = 0;
    for (int j = 0; j < axis->cells; j++)
        for (int s = 0; s <= SAMPLES; s++) {
            double value = 0;
            if (component->table[a])
                value = component->table[a][j];
            else if (axis->ordinates)
                value = component->factor[a](NULL, axis->ordinates[j]);
            else
                value = component->factor[a](
                    NULL, axis->edges[j] + (axis->edges[j + 1] - axis->edges[j]) * s / SAMPLES);
            low = fmin(low, value);
            high = fmax(high, value);
        }
    return low >= -round_off || high <= round_off;
}

/* Adds the component along frame[k], unless it cancels: where nothing depends on that coordinate,
 * directions that all lie on one side of it stand for their mirror images too. */
static bl_status add_component(const bl_axes *axes, const int frame[3], int k, bl_host *host,
                               bl_error *error) {
    const int mu = axes->in_slot[BL_SLOT_MU];
    const int phi = axes->in_slot[BL_SLOT_PHI];
    const int list = axes->in_slot[BL_SLOT_DIRECTION];
    const int signed_along = list >= 0 ? list : k == 0 ? mu : phi;
    if (signed_along < 0) return BL_OK;
    bl_component component = {.name = bl_slot_axis(axes->coordinates, frame[k]).name};
    if (list >= 0) {
        component.table[list] = host->listed[frame[k]];
    } else {
        component.factor[mu] = k == 0 ? bl_coordinate : transverse;
        if (k > 0) component.factor[phi] = k == 1 ? cosine : sine;
    }
    const bl_host_axis *axis = &axes->axis[signed_along];
    if (one_sided(axis, signed_along, &component)) {
        if (axes->in_slot[frame[k]] < 0) {
            host->sky[signed_along] /= 2;
            return BL_OK;
        }
        if (axis->ordinates)
            return BL_FAIL(error, BL_BAD_INPUT,
                           "the ordinates along %s must include directions of both rising and "
                           "falling %s",
                           axis->name, component.name);
    }
    host->moments.component[host->moments.components++] = component;
    return BL_OK;
}

static bl_status describe_directions(const bl_axes *axes, bl_host *host, bl_error *error) {
    int frame[3];
    choose_frame(axes, frame);
    const int list = axes->in_slot[BL_SLOT_DIRECTION];
    if (list >= 0) {
        BL_TRY(split_list(&axes->axis[list], frame, host, error));
        bl_space *space = &host->geometry.space;
        const int count = axes->axis[list].cells;
        space->lookup[0] = (bl_space_lookup){"mu", list, host->listed[LISTED_MU], count};
        space->lookup[1] = (bl_space_lookup){"phi", list, host->listed[LISTED_PHI], count};
        space->n_lookups = 2;
    }
    for (int a = 0; a < axes->dims; a++)
        host->sky[a] = a == list ? 4 * BL_PI : axes->slot[a] == BL_SLOT_PHI ? 2 * BL_PI : 2;
    /* The grid's own coordinates come first. */
    for (int absent = 0; absent < 2; absent++)
        for (int c = 0; c < 3; c++)
            for (int k = 0; k < 3; k++)
                if (frame[k] == c && (axes->in_slot[c] < 0) == absent)
                    BL_TRY(add_component(axes, frame, k, host, error));

    host->moments.whole_sky = 1;
    for (int a = space_dims(axes); a < host->geometry.space.dims; a++) {
        host->moments.whole_sky *= host->sky[a];
        /* Scattering asks whether a grid has the whole of an angle's range. */
        const double *ends[2] = {host->edges[a], host->edges[a] + axes->axis[a].cells};
        if (!axes->axis[a].ordinates && *ends[1] - *ends[0] < host->sky[a] * (1 - 1e-6)) continue;
        host->geometry.space.axis[a].lowest = *ends[0];
        host->geometry.space.axis[a].highest = *ends[1];
    }
    return BL_OK;
}

bl_status bl_host_new(const bl_axes *axes, bl_host **host, bl_error *error) {
    BL_TRY(BL_NEW(*host, 1, error));
    describe_space(axes, *host);
    for (int a = 0; a < axes->dims; a++)
        if (axes->slot[a] != BL_SLOT_SPECIES) BL_TRY(lay_edges(axes, a, *host, error));
    BL_TRY(describe_directions(axes, *host, error));
    const bool energy = axes->in_slot[BL_SLOT_ENERGY] >= 0;
    (*host)->space = bl_space_extend(&(*host)->geometry.space, energy, false);
    return BL_OK;
}

void bl_host_release(bl_host *host) {
    if (!host) return;
    for (int a = 0; a < BL_MAX_AXES; a++) free(host->edges[a]);
    for (int k = 0; k <= LISTED_PHI; k++) free(host->listed[k]);
    free(host);
}

const bl_space *bl_host_space(const bl_host *host) {
    return &host->space;
}

/* A node's mass is the integral of its basis function times the volume factor. */
static void lay_cells(const bl_domain *domain, int a, int degree) {
    enum { POINTS = 12 };
    double x[POINTS];
    double w[POINTS];
    bl_gauss(POINTS, x, w);
    const bl_basis basis = bl_basis_of_degree(degree);
    bl_axis *axis = &domain->grid->axis[a];
    axis->n = basis.n;
    for (bl_index i = 0; i < axis->cells; i++) {
        const double width = axis->edges[i + 1] - axis->edges[i];
        const double centre = (axis->edges[i] + axis->edges[i + 1]) / 2;
        for (int q = 0; q < basis.n; q++) {
            const bl_index j = i * basis.n + q;
            axis->nodes[j] = centre + width * basis.x[q];
            axis->weight[j] = width * basis.w[q];
            axis->mass[j] = 0;
            for (int p = 0; p < POINTS; p++) {
                double l[BL_MAX_NODES];
                bl_basis_eval(&basis, x[p], l);
                axis->mass[j] +=
                    width * w[p] * l[q] * bl_domain_volume(domain, a, centre + width * x[p]);
            }
        }
    }
}

static void lay_ordinates(const bl_domain *domain, int a, const bl_host_axis *given, bool is_list,
                          double sky) {
    bl_axis *axis = &domain->grid->axis[a];
    double sum = 0;
    for (int j = 0; j < axis->cells; j++) sum += given->weights[j];
    axis->n = 1;
    for (int j = 0; j < axis->cells; j++) {
        const double x = is_list ? j : given->ordinates[j];
        axis->nodes[j] = fmin(fmax(x, axis->edges[j]), axis->edges[j + 1]);
        axis->weight[j] = given->weights[j] * (axis->role == BL_ANGLE_AXIS ? sky / sum : 1);
        axis->mass[j] = axis->weight[j] * bl_domain_volume(domain, a, axis->nodes[j]);
    }
}

static bl_status check_deck(const bl_axes *axes, const bl_deck *deck, bl_error *error) {
    const int a = axes->in_slot[BL_SLOT_SPECIES];
    const int species = a < 0 ? 0 : axes->axis[a].cells;
    if (species != deck->n_species)
        return BL_FAIL(error, BL_BAD_INPUT,
                       "the host's axes have %d species, but the deck's problem.species names %d",
                       species, deck->n_species);
    if (deck->space->dims == axes->dims) return BL_OK;
    return BL_FAIL(error, BL_BAD_INPUT, "the deck has an [energy], but the host has no such axis");
}

bl_status bl_host_domain(const bl_host *host, const bl_axes *axes, const bl_deck *deck,
                         bl_domain **domain, bl_error *error) {
    BL_TRY(check_deck(axes, deck, error));
    int cells[BL_MAX_AXES] = {0};
    const double *edges[BL_MAX_AXES] = {NULL};
    for (int a = 0; a < axes->dims; a++) {
        cells[a] = axes->axis[a].cells;
        edges[a] = host->edges[a] ? host->edges[a] : deck->axis[a].edges;
    }
    BL_TRY(bl_domain_new_on(deck, axes->degree, cells, edges, domain, error));
    /* That gave every axis the highest degree, and so has left room for each one's own nodes. */
    for (int a = 0; a < axes->dims && axes->slot[a] != BL_SLOT_SPECIES; a++) {
        const bl_host_axis *given = &axes->axis[a];
        if (given->ordinates)
            lay_ordinates(*domain, a, given, axes->slot[a] == BL_SLOT_DIRECTION, host->sky[a]);
        else
            lay_cells(*domain, a, given->degree);
        const bl_axis *axis = &(*domain)->grid->axis[a];
        for (bl_index j = 0; j < (bl_index)axis->cells * axis->n; j++)
            if (!(axis->mass[j] > 0 && isnormal(axis->mass[j])))
                return BL_FAIL(error, BL_BAD_INPUT,
                               "the volume factor at %s = %.6g is %g; check the grid and its units",
                               axis->name, axis->nodes[j], axis->mass[j]);
    }
    return BL_OK;
}
