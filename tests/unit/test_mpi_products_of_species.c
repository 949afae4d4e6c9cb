/* Slices, moments, the census and the norms against closed forms: with species, an energy axis in
 * every geometry, units and moving matter. */
#include "products/norms.h"
#include "support_products.h"

enum { SPACE, MU, ENERGY, SPECIES };

/* The means over mu of (1 + mu / 2) times each of a static observer's weights. */
#define BOOSTED                                                                                    \
    "v = 0\ng = 1 / sqrt(1 - v^2)\nnumber = g * (1 + v / 6)\n"                                     \
    "density = g^2 * (1 + v / 3 + v^2 / 3)\nflux = g^2 * (4 * v / 3 + (1 + v^2) / 6)\n"            \
    "spread = g^3 * (1 + v / 2 + v^2 + v^3 / 10)\n"

#define COMMON                                                                                     \
    "t_end = 1\nspecies = a, b, c\nmultiplicity = 1, 1, 4\n"                                       \
    "initial = unit * (1 + species) * (1 + mu / 2) * (1 + energy)\n"                               \
    "[mu]\ncells = 4\nspacing = 1 - (1 - x)^2\n[energy]\nmin = 0\nmax = 2\ncells = 3\n"            \
    "[product.each]\nkind = energy_moments\n"                                                      \
    "[product.all]\nkind = energy_moments\nover = species\n"                                       \
    "[product.one]\nkind = angular_moments\nspecies = c\n"                                         \
    "[product.sum]\nkind = slice\nover = species\nmu = 0.2\nsample = point\n"                      \
    "[define]\ni2 = 20 / 3\ni3 = 10.4\ni4 = 6.4 + 32 / 3\n" BOOSTED

/* In both, i2, i3 and i4 are the integrals of (1 + E) E^p, and the species' amplitudes, 1 to 3, add
 * up to 15 with their multiplicities. */
static const char slab[] =
    "[problem]\ngeometry = slab\n" COMMON "unit = (1 + z) / 100\nvolume = energy^2\n"
    "[z]\nmin = 0\nmax = 2\ncells = 5\nspacing = x^1.5\n";
static const char sphere[] = "[problem]\ngeometry = spherical\n" COMMON
                             "unit = (1 + r) / 100\narea = r^2\nvolume = area * energy^2\n"
                             "[r]\nmin = 1\nmax = 3\ncells = 5\nspacing = log\n";

static void expect_moments_at_rest(const specimen *s) {
    expect_array(s, "each", "number_density_a", "2 * unit * i2");
    expect_array(s, "each", "energy_density_b", "4 * unit * i3");
    expect_array(s, "each", "energy_flux_c", "unit * i3");
    expect_array(s, "each", "mean_energy_b", "i3 / i2");
    expect_array(s, "each", "rms_energy_c", "sqrt(i4 / i2)");
    expect_no_array(s, "each", "number_density");
    expect_array(s, "all", "number_density", "30 * unit * i2");
    expect_array(s, "all", "mean_energy", "i3 / i2");
    expect_array(s, "one", "J", "3 * unit * (1 + energy)");
    expect_array(s, "one", "flux_factor", "1 / 6");
    expect_array(s, "one", "eddington_factor", "1 / 3");
    expect_array(s, "sum", "f", "15 * unit * 1.1 * (1 + energy)");
}

static void species_come_each_fixed_or_summed(void **state) {
    (void)state;
    const char *const degrees[] = {"scheme.degree=1", "scheme.degree=2", "scheme.degree=3"};
    for (int split = SPACE; split <= SPECIES; split++) {
        const char *const *overrides = LIST(degrees[split % 3]);
        specimen *s = specimen_new(slab, overrides, (arrangement){split, "3210", split % 2});
        expect_moments_at_rest(s);
        expect_no_array(s, "all", "luminosity");
        expect_field(s, "each", "array_species", "a,b,c");
        expect_field(s, "each", "axis_names", "z");
        expect_field(s, "each", "unit_z", NULL);
        expect_field(s, "all", "array_species", NULL);
        expect_field(s, "all", "over_names", "mu,energy,species");
        expect_field(s, "one", "fixed_species_name", "c");
        expect_field(s, "one", "axis_roles", "space,energy");
        specimen_release(s);
        s = specimen_new(sphere, overrides, (arrangement){.split = split});
        expect_moments_at_rest(s);
        expect_array(s, "all", "luminosity", "5 * r^2 * unit * i3");
        expect_field(s, "one", "log_axes", "r");
        specimen_release(s);
    }
}

static void formulas_may_use_the_species(void **state) {
    (void)state;
    for (int split = SPACE; split <= SPECIES; split++) {
        const char *const *overrides =
            LIST("problem.exact=species + z", "product.lone.kind=integral",
                 "product.lone.over=mu, species", "product.lone.weight=species",
                 "product.tied.kind=integral", "product.tied.over=mu, energy, species",
                 "product.tied.weight=species * mu * energy^2", "product.apart.kind=integral",
                 "product.apart.over=mu", "product.apart.weight=(species + 1) * mu");
        specimen *s = specimen_new(slab, overrides, (arrangement){.split = split});
        take_frame(s, 1);
        expect_array(s, "sum", "exact", "9 + 6 * z");
        expect_array(s, "lone", "integral", "52 * unit * (1 + energy)");
        expect_array(s, "tied", "integral", "26 * unit * i2 / 3");
        expect_array(s, "apart", "integral_c", "3 * unit * (1 + energy)");
        specimen_release(s);
    }
}

static void steering_moves_the_species(void **state) {
    (void)state;
    specimen *s = specimen_new(slab, NULL, (arrangement){.split = SPECIES});
    bl_error error;
    assert_int_equal(bl_products_move(s->products, "one", "species", 3, &error), BL_BAD_INPUT);
    expect_message(&error, LIST("no species 3", "0 to 2"));
    assert_int_equal(bl_products_move(s->products, "one", "species", 0.8, &error), BL_OK);
    take_frame(s, 0);
    expect_array(s, "one", "J", "(1 + species) * unit * (1 + energy)");
    expect_field(s, "one", "fixed_species_name", "b");
    specimen_release(s);
}

static void a_limiter_map_has_each_species(void **state) {
    (void)state;
    const char *const *overrides = LIST("product.map.kind=limiter", "product.map.keep=z");
    specimen *s = specimen_new(slab, overrides, (arrangement){.split = SPECIES});
    int count = 0;
    bl_tally *tally = bl_products_tallies(s->products, &count)[0];
    const int b = 1 - tally->region.first[SPECIES];
    tally->stages = 2;
    for (int i = 0; i < 5 && b >= 0 && b < tally->region.count[SPECIES]; i++)
        tally->array[BL_TALLY_LIMITED][i * tally->stride[SPACE] + b * tally->stride[SPECIES]] = 6;
    take_frame(s, 1);
    expect_array(s, "map", "fraction_b", "6 / (2 * 4 * 3)");
    expect_array(s, "map", "fraction_c", "0");
    specimen_release(s);
}

/* h c is 1.23984198e-10 MeV cm, and a sphere of radius E in momentum holds the volume's states. */
static void units_give_cgs(void **state) {
    (void)state;
    const char *const *overrides = LIST(
        "units.length=km", "units.time=ms", "units.energy=MeV", "problem.initial=(1 + mu) / 2",
        "define.number=0.5 * 4 * pi / 3 * (2 / 1.23984198e-10)^3",
        "define.density=number * 1.5 * 1.602176634e-6", "define.flux=density * 2.99792458e10 / 3");
    specimen *s = specimen_new(sphere, overrides, (arrangement){.split = ENERGY});
    expect_ratio(s, "each", "number_density_c", "number", NULL, 2e-8);
    expect_ratio(s, "each", "energy_density_a", "density", NULL, 2e-8);
    expect_ratio(s, "each", "energy_flux_a", "flux", NULL, 2e-8);
    expect_ratio(s, "all", "luminosity", "6 * 4 * pi * (1e5 * r)^2 * flux", NULL, 2e-8);
    expect_array(s, "all", "mean_energy", "1.5");
    expect_array(s, "one", "J", "0.5");
    expect_field(s, "each", "unit_luminosity_b", "erg/s");
    expect_field(s, "all", "unit_number_density", "1/cm^3");
    expect_field(s, "all", "unit_rms_energy", "MeV");
    expect_field(s, "all", "unit_time", "ms");
    expect_field(s, "one", "unit_r", "km");
    expect_field(s, "one", "unit_energy", "MeV");
    expect_field(s, "one", "unit_J", NULL);
    specimen_release(s);
}

static void each_observer_has_its_own_moments(void **state) {
    (void)state;
    for (int split = SPACE; split <= SPECIES; split++) {
        const char *const *overrides =
            LIST("define.v=-0.6", "matter.velocity=v", "product.each.frame=comoving");
        specimen *s = specimen_new(sphere, overrides, (arrangement){split, "1023", split % 2});
        expect_array(s, "all", "number_density", "30 * unit * i2 * number");
        expect_array(s, "all", "energy_density", "30 * unit * i3 * density");
        expect_array(s, "all", "energy_flux", "30 * unit * i3 * flux");
        expect_array(s, "all", "rms_energy", "sqrt(i4 * spread / (i2 * number))");
        expect_array(s, "all", "luminosity", "30 * r^2 * unit * i3 * flux");
        expect_array(s, "each", "energy_flux_c", "unit * i3");
        expect_array(s, "one", "flux_factor", "1 / 6");
        expect_field(s, "all", "observer", "static");
        expect_field(s, "each", "observer", "comoving");
        expect_field(s, "one", "observer", "comoving");
        specimen_release(s);
    }
}

/* The velocity is interpolated, to fourth order at least. */
static void the_luminosity_is_right_in_both_metrics(void **state) {
    (void)state;
    const char *const metrics[][3] = {{"metric.psi=1 + 0.1 / r",
                                       "define.area=(1 + 0.1 / r)^4 * r^2",
                                       "define.volume=(1 + 0.1 / r)^2 * area * energy^2"},
                                      {"metric.gamma=sqrt(1 - 0.4 / r)", "define.area=r^2",
                                       "define.volume=area / sqrt(1 - 0.4 / r) * energy^2"}};
    for (int k = 0; k < 2; k++) {
        const char *const *overrides =
            LIST("problem.geometry=spherical_gr", "scheme.degree=3", "metric.lapse=1 - 0.3 / r",
                 metrics[k][0], metrics[k][1], metrics[k][2], "define.v=0.2 * r - 0.5",
                 "matter.velocity=v", "product.each.frame=comoving");
        specimen *s = specimen_new(sphere, overrides, (arrangement){.split = k});
        expect_array(s, "each", "luminosity_c", "(1 - 0.3 / r)^2 * area * unit * i3");
        expect_ratio(s, "all", "luminosity", "(1 - 0.3 / r)^2 * area * 30 * unit * i3 * flux", NULL,
                     1e-8);
        specimen_release(s);
    }
}

static void moments_follow_a_hosts_velocity(void **state) {
    (void)state;
    const char *const *overrides = LIST("matter.from_host=on", "matter.velocity=0", "define.v=0.5");
    specimen *s = specimen_new(slab, overrides, (arrangement){.split = SPACE});
    expect_moments_at_rest(s);
    double v[5 * BL_MAX_NODES];
    for (size_t j = 0; j < COUNT(v); j++) v[j] = 0.5;
    bl_error error;
    assert_int_equal(bl_domain_set_velocity(s->domain, v, v, &error), BL_OK);
    take_frame(s, 1);
    expect_array(s, "all", "energy_flux", "30 * unit * i3 * flux");
    specimen_release(s);
}

static void require_near(const char *what, double found, double expected) {
    require(fabs(found / expected - 1) < 1e-13, "%s is %.16g, not %.16g", what, found, expected);
}

/* Over z, `unit` integrates to 0.04. */
static void the_census_and_the_norms_weigh_species_and_motion(void **state) {
    (void)state;
    const char *const orders[] = {"0123", "1320", "2013", "3102"};
    for (int k = 0; k < 8; k++) {
        const double v = k % 2 ? 0.6 : 0;
        const double lorentz = k % 2 ? 1.25 : 1;
        const char *const *overrides =
            LIST("scheme.degree=2", k % 2 ? "matter.velocity=0.6" : "matter.velocity=0",
                 k == 1 ? "z.cells=800" : "z.cells=26",
                 "define.held=unit * (1 + species) * (1 + mu / 2) * (1 + energy)",
                 "problem.exact=held + (species == 2 && mu > 0.5 ? 0.1 : 0)");
        specimen *s = specimen_new(slab, overrides, (arrangement){k / 2, orders[k / 2], k < 4});
        bl_frame frame = {0};
        bl_error error;
        bl_census_taker taker = bl_census_begin(&s->field);
        assert_int_equal(bl_products_reduce(s->products, &frame, &taker, &error), BL_OK);
        const bl_census found[] = {bl_census_end(&taker), bl_field_census(&s->field)};
        for (int c = 0; c < 2; c++) {
            require_near("particles", found[c].particles, 1.2 * 20 / 3 * lorentz * (1 + v / 6));
            require_near("energy", found[c].energy,
                         1.2 * 10.4 * lorentz * lorentz * (1 + v / 3 + v * v / 3));
        }
        bl_norms norms;
        assert_int_equal(bl_error_norms(s->domain, &s->field, s->deck->exact, 0, &norms, &error),
                         BL_OK);
        require_near("l1", norms.l1, 0.1 * 4 / 6 * (0.5 + 0.375 * v) / 2);
        require_near("linf", norms.linf, 0.1);
        bl_frame_clear(&frame);
        specimen_release(s);
    }
}

static void a_frame_can_be_tried_without_its_values(void **state) {
    (void)state;
    const char *const *overrides =
        LIST("product.w.kind=integral", "product.w.over=mu", "product.w.weight=1 / (t - 1)");
    specimen *s = specimen_new(slab, overrides, (arrangement){.split = MU});
    bl_error error;
    assert_int_equal(bl_products_try(s->products, 2, &error), BL_OK);
    assert_int_equal(bl_products_try(s->products, 1, &error), BL_BAD_INPUT);
    expect_message(&error, LIST("product.w.weight", "inf"));
    assert_int_equal(bl_error_norms_try(s->domain, s->deck->initial, 0, &error), BL_OK);
    bl_deck *rooted = accepted(slab, LIST("problem.exact=sqrt(1.9 - z)"));
    assert_int_equal(bl_error_norms_try(s->domain, rooted->exact, 0, &error), BL_BAD_INPUT);
    expect_message(&error, LIST("problem.exact", "z = 1.9"));
    bl_deck_release(rooted);
    specimen_release(s);
}

/* f is constant in each cell, so that one closed form serves every degree. */
static const char torus[] =
    "[problem]\ngeometry = axial\nt_end = 1\nspecies = a, b\n"
    "initial = unit * (1 + species) * (mu > 0 ? 3 : 1) * (phi < pi / 2 ? 2 : 1) * "
    "(energy > 1 ? 5 : 1)\n"
    "[define]\nunit = (1 + floor(r) + 17 * floor(z)) / 1e4\nvolume = r\n"
    "[r]\nmin = 0\nmax = 9\ncells = 9\n[z]\nmin = 0\nmax = 4\ncells = 4\n"
    "[mu]\ncells = 6\n[phi]\ncells = 2\n[energy]\nmin = 0\nmax = 2\ncells = 2\n"
    "[product.energy]\nkind = energy_moments\n"
    "[product.angular]\nkind = angular_moments\nenergy = 0.5\n"
    "[product.closures]\nkind = closures\nover = species\nenergy = 1.5\n"
    "[product.weighted]\nkind = integral\nover = mu, phi, energy\nweight = z\n"
    "[product.cut]\nkind = slice\nmu = 0.5\nphi = 3\nenergy = 1.5\n";

/* These orders lead to rows that are plain, joined and folded, from consecutive values or not. */
static void five_dimensions_in_any_layout(void **state) {
    (void)state;
    const char *const orders[] = {"012345", "102345", "234501", "432510", "523401",
                                  "201345", "023145", "450123", "301524"};
    for (int k = 0; k < 14; k++) {
        const char *const *overrides = LIST(k < 9 ? "scheme.degree=0" : "scheme.degree=1");
        specimen *s = specimen_new(torus, overrides, (arrangement){k % 6, orders[k % 9], k % 2});
        expect_array(s, "energy", "number_density_a", "2 * 3 * 12 * unit");
        expect_array(s, "energy", "energy_flux_b:0", "4 * 0.5 * 19 * unit");
        expect_array(s, "energy", "energy_flux_b:1", "4 * 0.75 * 19 * unit");
        expect_array(s, "energy", "energy_flux_z_a", "2 * 0.75 * 19 * unit");
        expect_array(s, "energy", "rms_energy_a", "sqrt(31.2 / 12)");
        expect_no_array(s, "energy", "luminosity_a");
        expect_array(s, "angular", "K_rz_b", "2 * unit / (3 * pi)");
        expect_array(s, "closures", "flux_factor", "sqrt(0.8125) / 3");
        expect_array(s, "closures", "eddington_factor", "(0.8125 + 0.25 / pi) / (3 * 0.8125)");
        expect_array(s, "weighted", "integral_a", "2 * pi * 3 * 6 * unit * z");
        expect_array(s, "cut", "f_b", "30 * unit");
        specimen_release(s);
    }
}

int main(int argc, char **argv) {
    MPI_Init(&argc, &argv);
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(species_come_each_fixed_or_summed),
        cmocka_unit_test(formulas_may_use_the_species),
        cmocka_unit_test(steering_moves_the_species),
        cmocka_unit_test(a_limiter_map_has_each_species),
        cmocka_unit_test(units_give_cgs),
        cmocka_unit_test(each_observer_has_its_own_moments),
        cmocka_unit_test(the_luminosity_is_right_in_both_metrics),
        cmocka_unit_test(moments_follow_a_hosts_velocity),
        cmocka_unit_test(the_census_and_the_norms_weigh_species_and_motion),
        cmocka_unit_test(a_frame_can_be_tried_without_its_values),
        cmocka_unit_test(five_dimensions_in_any_layout),
    };
    const int failed = cmocka_run_group_tests(tests, NULL, NULL);
    MPI_Finalize();
    return failed;
}
