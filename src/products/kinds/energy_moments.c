/* kind = energy_moments: densities and fluxes, over all angles and energies. */
#include "base/memory.h"
#include "products/kind.h"
#include "products/moments.h"
#include "products/units.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

/* The sums. The flux has one for each component, and without an energy axis no others follow. */
enum { DENSITY, FLUX };

typedef struct {
    int number, spread, luminosity; /* the spread has E^2 more than the number */
    int count;
} later_sums;

static bool has_energy(const bl_shape *shape) {
    return bl_grid_find(shape->domain->grid, BL_ENERGY_AXIS) >= 0;
}

static later_sums number_sums(const bl_shape *shape) {
    const bl_moments *moments = bl_moments_of(shape);
    const int next = FLUX + moments->components;
    const int count = !has_energy(shape) ? 0 : moments->luminosity_factor ? 3 : 2;
    return (later_sums){next, next + 1, next + 2, next + count};
}

static double root_of_ratio(const bl_ingredients *in) {
    return sqrt(fmax(bl_ratio_of_sums(in), 0));
}

static bl_status define(bl_shape *shape, bl_error *error) {
    (void)error;
    const bl_deck *deck = shape->deck;
    const bl_grid *grid = shape->domain->grid;
    const later_sums sums = number_sums(shape);
    bl_contents *contents = &shape->contents;
    contents->summed = bl_grid_axes(grid, BL_ANGLE_AXIS) | bl_grid_axes(grid, BL_ENERGY_AXIS);
    contents->n_sums = sums.count;
    if (has_energy(shape))
        bl_contents_add(contents, "number_density", bl_unit_of(deck, BL_NUMBER_DENSITY), NULL,
                        sums.number, 1);
    bl_contents_add(contents, "energy_density", bl_unit_of(deck, BL_ENERGY_DENSITY), NULL, DENSITY,
                    1);
    bl_add_vector(shape, "energy_flux", bl_unit_of(deck, BL_ENERGY_FLUX), FLUX);
    if (!has_energy(shape)) return BL_OK;
    const bl_unit energy = bl_unit_of(deck, BL_PARTICLE_ENERGY);
    bl_contents_add_pair(contents, "mean_energy", energy, bl_ratio_of_sums, DENSITY, sums.number);
    bl_contents_add_pair(contents, "rms_energy", energy, root_of_ratio, sums.spread, sums.number);
    if (sums.luminosity < sums.count)
        bl_contents_add(contents, "luminosity", bl_unit_of(deck, BL_LUMINOSITY), NULL,
                        sums.luminosity, 1);
    return BL_OK;
}

/* One term for each sum, in the matter's frame. Returns their number. */
static int comoving_terms(const bl_shape *shape, bl_term terms[BL_MAX_SUMS]) {
    const bl_moments *moments = bl_moments_of(shape);
    const later_sums sums = number_sums(shape);
    const bl_term mean = bl_angular_mean(shape, 0);
    terms[DENSITY] = bl_over_energy(shape, mean, 3);
    for (int a = 0; a < moments->components; a++)
        terms[FLUX + a] = bl_times_component(shape, terms[DENSITY], a);
    terms[sums.number] = bl_over_energy(shape, mean, 2);
    terms[sums.spread] = bl_over_energy(shape, mean, 4);
    terms[sums.luminosity] = terms[FLUX];
    terms[sums.luminosity].g[0].factor[0] = moments->luminosity_factor;
    for (int t = 0; t < sums.count; t++) terms[t].sum = t;
    return sums.count;
}

/* A static observer sees the energy E D, with D = lorentz (1 + v mu). The weights are those of the
 * matter's frame with D for each power of E beyond the first, except that in a flux one D and the
 * mu become lorentz (mu + v). Each power of mu in that polynomial is a term, whose coefficient is a
 * nodal table along axis 0. Axis 1 is mu. */
enum { MOST_POWERS = 4 };

typedef struct {
    double *velocity; /* for which the terms were set */
    double *tables;   /* [term][node] */
} boost;

static void expand(int doppler_factors, bool is_flux, double v, double lorentz,
                   double coefficient[MOST_POWERS]) {
    memset(coefficient, 0, MOST_POWERS * sizeof *coefficient);
    coefficient[0] = 1;
    for (int k = 0; k < doppler_factors; k++) {
        const bool aberrated = is_flux && k == 0;
        const double constant = lorentz * (aberrated ? v : 1);
        const double slope = lorentz * (aberrated ? 1 : v);
        for (int p = k + 1; p >= 0; p--)
            coefficient[p] = constant * coefficient[p] + (p > 0 ? slope * coefficient[p - 1] : 0);
    }
}

static bl_index radial_nodes(const bl_grid *grid) {
    return (bl_index)grid->axis[0].cells * grid->axis[0].n;
}

static int static_terms(const bl_shape *shape, const boost *boosted, bl_term terms[BL_MAX_TERMS]) {
    const bl_grid *grid = shape->domain->grid;
    const bl_index nodes = radial_nodes(grid);
    bl_term comoving[BL_MAX_SUMS];
    const int sums = comoving_terms(shape, comoving);
    int count = 0;
    for (int s = 0; s < sums; s++) {
        const bool is_flux = s == FLUX || s == number_sums(shape).luminosity;
        const int factors = comoving[s].g[bl_grid_find(grid, BL_ENERGY_AXIS)].power - 1;
        for (int p = 0; p <= factors; p++, count++) {
            double *table = boosted->tables + count * nodes;
            for (bl_index j = 0; j < nodes; j++) {
                double coefficient[MOST_POWERS];
                expand(factors, is_flux, grid->velocity[j], grid->lorentz[j], coefficient);
                table[j] = coefficient[p];
            }
            terms[count] = comoving[s];
            terms[count].g[0].table[0] = table;
            terms[count].g[1] = (bl_multiplier){.power = p};
        }
    }
    memcpy(boosted->velocity, grid->velocity, (size_t)nodes * sizeof *grid->velocity);
    return count;
}

static bl_status start(bl_reducer *reducer, bl_error *error) {
    if (reducer->piece.cells == 0) return BL_OK;
    const bl_shape *shape = &reducer->shape;
    const bl_grid *grid = shape->domain->grid;
    boost *boosted = NULL;
    if (grid->velocity && !shape->spec->comoving) {
        BL_TRY(BL_NEW(boosted, 1, error));
        reducer->state = boosted;
        BL_TRY(BL_NEW(boosted->velocity, radial_nodes(grid), error));
        BL_TRY(BL_NEW(boosted->tables, BL_MAX_TERMS * radial_nodes(grid), error));
    }
    bl_term terms[BL_MAX_TERMS];
    const int count = boosted ? static_terms(shape, boosted, terms) : comoving_terms(shape, terms);
    return bl_reducer_add_summation(reducer, shape, reducer->field, count, terms, error);
}

/* A host may have changed the velocity. */
static bl_status prepare(bl_reducer *reducer, double t, bl_error *error) {
    (void)t;
    const bl_grid *grid = reducer->shape.domain->grid;
    const boost *boosted = reducer->state;
    const size_t bytes = (size_t)radial_nodes(grid) * sizeof(double);
    if (!boosted || memcmp(boosted->velocity, grid->velocity, bytes) == 0) return BL_OK;
    bl_term terms[BL_MAX_TERMS];
    const int count = static_terms(&reducer->shape, boosted, terms);
    return bl_summation_set_terms(reducer->summations[0], count, terms, error);
}

static void release(void *state) {
    boost *boosted = state;
    free(boosted->velocity);
    free(boosted->tables);
    free(boosted);
}

const bl_kind bl_energy_moments_kind = {
    .define = define, .start = start, .prepare = prepare, .release = release};
