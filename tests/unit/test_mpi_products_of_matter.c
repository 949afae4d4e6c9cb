/* The kinds matter, exchange, closures and crossing against closed forms, split along each axis. */
#include "support_products.h"

enum { SPACE, MU, ENERGY, SPECIES };

#define SPECIES_KEYS                                                                               \
    "t_end = 1\nspecies = a, b, c\nmultiplicity = 1, 1, 4\nlepton_number = 1, -1, 0\n"
#define COMMON                                                                                     \
    "[mu]\ncells = 3\n[energy]\nmin = 0\nmax = 2\ncells = 3\n[scheme]\ndegree = 2\n"               \
    "[product.matter]\nkind = matter\n[product.each]\nkind = exchange\n"                           \
    "[product.all]\nkind = exchange\nover = species\n[product.closures]\nkind = closures\n"        \
    "[product.crossing]\nkind = crossing\nbetween = c, b\n"

/* i2 and i3 are the integrals of (1 + E) E^p. */
static const char slab[] =
    "[problem]\ngeometry = slab\n" SPECIES_KEYS
    "initial = unit * (1 + species) * (1 + mu / 2) * (1 + energy)\n"
    "[z]\nmin = 0\nmax = 2\ncells = 5\nspacing = x^1.5\n" COMMON
    "[matter]\nabsorption = z * (1 + t)\nscattering = 3 + species\nequilibrium = 0.25\n"
    "[define]\nunit = (1 + z) / 100\nvolume = energy^2\ni2 = 20 / 3\ni3 = 10.4\n";
static const char sphere[] =
    "[problem]\ngeometry = spherical\ninitial = 0.5 + mu / 4\n" SPECIES_KEYS
    "[r]\nmin = 1\nmax = 3\ncells = 5\n" COMMON
    "[matter]\nabsorption = 2\nscattering = r * energy\nequilibrium = 0.25\n"
    "[define]\nvolume = r^2 * energy^2\nerg = 1.5 * 1.602176634e-6\n"
    "excess = 0.25 * 4 * pi / 3 * (2 / 1.23984198e-10)^3\n";
static const char axial[] =
    "[problem]\ngeometry = axial\n" SPECIES_KEYS
    "initial = 0.5 + (species == 2 ? (mu - phi / pi + 0.3) * (1 + z) / 8 : 0)\n"
    "[r]\nmin = 0\nmax = 1\ncells = 3\n[z]\nmin = 0\nmax = 1\ncells = 2\n[phi]\ncells = 3\n" COMMON
    "[matter]\nabsorption = r\nscattering = 3\nequilibrium = 0.25\n"
    "[define]\nvolume = r * energy^2\n";

static void the_matter_and_its_optical_depth(void **state) {
    (void)state;
    for (int split = SPACE; split <= SPECIES; split++) {
        specimen *s = specimen_new(slab, NULL, (arrangement){.split = split});
        expect_array(s, "matter", "absorption_a", "z");
        expect_array(s, "matter", "scattering_c", "5");
        expect_array(s, "matter", "equilibrium_b", "0.25");
        expect_array(s, "matter", "optical_depth_b", "(4 - z^2) / 2 + 4 * (2 - z)");
        take_frame(s, 2);
        expect_array(s, "matter", "optical_depth_a", "3 * (4 - z^2) / 2 + 3 * (2 - z)");
        specimen_release(s);
        const char *const *overrides =
            LIST("product.matter.energy=0.3", "product.matter.species=b",
                 "product.matter.sample=point", "product.matter.subdivide=2");
        s = specimen_new(sphere, overrides, (arrangement){.split = split});
        expect_array(s, "matter", "optical_depth", "2 * (3 - r) + 0.15 * (9 - r^2)");
        specimen_release(s);
    }
}

/* With gamma = 1 / r, a proper length is r dr. */
static void the_optical_depth_is_along_proper_length(void **state) {
    (void)state;
    const char *const *overrides =
        LIST("problem.geometry=spherical_gr", "metric.lapse=1", "metric.gamma=1 / r",
             "matter.scattering=0", "define.volume=r^3 * energy^2");
    specimen *s = specimen_new(sphere, overrides, (arrangement){.split = SPACE});
    expect_array(s, "matter", "optical_depth_a", "9 - r^2");
    specimen_release(s);
}

static void the_exchange_of_each_species_and_of_all(void **state) {
    (void)state;
    for (int split = SPACE; split <= SPECIES; split++) {
        specimen *s = specimen_new(slab, NULL, (arrangement){split, "1032", split % 2});
        expect_array(s, "each", "particles_a", "2 * z * (unit * i2 - 2 / 3)");
        expect_array(s, "each", "heating_c", "2 * z * (3 * unit * i3 - 1)");
        expect_array(s, "each", "leptons_b", "-2 * z * (2 * unit * i2 - 2 / 3)");
        expect_array(s, "each", "force_b", "2 * (z + 4) * 2 * unit * i3 / 6");
        expect_array(s, "all", "leptons", "-2 * z * unit * i2");
        take_frame(s, 1);
        expect_array(s, "all", "heating", "4 * z * (15 * unit * i3 - 6)");
        specimen_release(s);
    }
    /* Over phi, cos(phi) phi / pi has the mean -2 / pi^2; over mu, sqrt(1 - mu^2) has pi / 4. */
    for (int split = 0; split < 6; split++) {
        specimen *s = specimen_new(axial, LIST("scheme.degree=1"), (arrangement){.split = split});
        expect_array(s, "each", "heating_c", "8 * r * (0.25 - 0.2 * (1 + z) / 8)");
        expect_array(s, "each", "force_c:0", "(r + 3) * (1 + z) / (2 * pi)");
        expect_array(s, "each", "force_z_c", "(r + 3) * (1 + z) / 3");
        expect_array(s, "matter", "absorption_a", "r");
        expect_no_array(s, "matter", "optical_depth_a");
        specimen_release(s);
    }
}

static void emission_and_absorption_cancel_in_a_thick_core(void **state) {
    (void)state;
    const char *const cases[][3] = {
        {"problem.initial=exp(-r * energy)", "matter.equilibrium=exp(-r * energy)", "0"},
        {"problem.initial=0.5 + 2^-45", "matter.equilibrium=0.5", "8e12 * 2^-45"}};
    for (int k = 0; k < 2; k++) {
        const char *const *overrides = LIST("matter.absorption=1e12", cases[k][0], cases[k][1]);
        specimen *s = specimen_new(sphere, overrides, (arrangement){.split = MU});
        expect_array(s, "each", "heating_a", cases[k][2]);
        specimen_release(s);
    }
}

/* Half of the states below 2 MeV are full, against a quarter in equilibrium. */
static void the_exchange_is_in_cgs_and_in_the_matters_frame(void **state) {
    (void)state;
    const char *const *overrides = LIST("units.length=km", "units.time=ms", "units.energy=MeV",
                                        "matter.velocity=0.5", "matter.scattering=1");
    specimen *s = specimen_new(sphere, overrides, (arrangement){.split = ENERGY});
    expect_ratio(s, "each", "particles_a", "2e-5 * 2.99792458e10 * excess", NULL, 2e-8);
    expect_ratio(s, "each", "heating_a", "2e-5 * 2.99792458e10 * excess * erg", NULL, 2e-8);
    expect_ratio(s, "each", "force_a", "3e-5 * excess * erg / 3", NULL, 2e-8);
    expect_field(s, "all", "unit_heating", "erg/cm^3/s");
    expect_field(s, "matter", "unit_absorption_a", "1/km");
    expect_field(s, "crossing", "unit_positive", "1/cm^3");
    specimen_release(s);
}

static void a_source_in_a_grey_problem_takes_from_the_matter(void **state) {
    (void)state;
    static const char grey[] =
        SPHERE "[matter]\nabsorption = 2\nsource = r\n[scheme]\nf_max = none\n"
               "[define]\nvolume = r^2\n[product.gain]\nkind = exchange\n";
    const char *const *overrides = LIST("problem.initial=3 + mu", "problem.mean_energy=10");
    specimen *s = specimen_new(grey, overrides, (arrangement){.split = MU});
    expect_array(s, "gain", "particles", "6 - r");
    expect_array(s, "gain", "heating", "10 * (6 - r)");
    expect_array(s, "gain", "leptons", "0");
    expect_array(s, "gain", "force", "20 / 3");
    specimen_release(s);
}

static void a_hosts_coefficients_replace_the_decks(void **state) {
    (void)state;
    specimen *s = specimen_new(slab, LIST("matter.from_host=on"), (arrangement){.split = SPACE});
    double absorption[15 * 9 * 3];
    for (size_t point = 0; point < COUNT(absorption); point++) absorption[point] = 7;
    bl_error error;
    assert_int_equal(bl_matter_set(s->domain->matter, BL_ABSORPTION, absorption, &error), BL_OK);
    take_frame(s, 0);
    expect_array(s, "matter", "optical_depth_a", "10 * (2 - z)");
    expect_array(s, "each", "particles_a", "14 * (unit * i2 - 2 / 3)");
    specimen_release(s);
}

/* The first f has J = 0.3 and H = -0.1. A full cone of directions is the limit in which
 * the closure for fermions must give the true factor. */
static void closures_predict_from_the_flux_factor(void **state) {
    (void)state;
    const char *const *overrides = LIST("problem.initial=0.3 * (1 - mu) + 0.1 * (3 * mu^2 - 1)",
                                        "product.closures.over=species");
    specimen *s = specimen_new(sphere, overrides, (arrangement){.split = MU});
    expect_array(s, "closures", "J", "1.8");
    expect_array(s, "closures", "flux_factor", "-1 / 3");
    expect_array(s, "closures", "eddington_factor", "19 / 45");
    expect_array(s, "closures", "minerbo", "17 / 45");
    expect_array(s, "closures", "levermore", "5 / 3 - 2 / 3 * sqrt(11 / 3)");
    expect_array(s, "closures", "kershaw", "11 / 27");
    expect_array(s, "closures", "cernohorsky_bludman", "1 / 3 + 0.56 / 3 * 9420 / 64827");
    specimen_release(s);
    s = specimen_new(sphere, LIST("problem.initial=mu > 1 / 3"), (arrangement){.split = MU});
    expect_array(s, "closures", "eddington_factor_a", "13 / 27");
    expect_array(s, "closures", "cernohorsky_bludman_a", "13 / 27");
    specimen_release(s);
}

static void a_crossing_is_found_inside_cells(void **state) {
    (void)state;
    for (int split = SPACE; split <= SPECIES; split++) {
        const char *const *overrides =
            LIST("problem.initial=0.5 + (species - 1) * (mu - r / 4) / 8", "scheme.degree=1",
                 split % 2 ? "product.crossing.subdivide=2" : "product.crossing.subdivide=1");
        specimen *s = specimen_new(sphere, overrides, (arrangement){split, "2103", split / 2});
        expect_array(s, "crossing", "positive", "(1 - r / 4)^2 / 6");
        expect_array(s, "crossing", "negative", "(1 + r / 4)^2 / 6");
        expect_ratio(s, "crossing", "depth", "(1 - r / 4)^2", "(1 + r / 4)^2", 1e-12);
        expect_field(s, "crossing", "between", "c,b");
        bl_error error;
        assert_int_equal(bl_products_move(s->products, "crossing", "r", 2, &error), BL_BAD_INPUT);
        specimen_release(s);
    }
    /* Three zeros in the one cell, whose mean is 0. */
    const char *const *overrides =
        LIST("problem.initial=0.5 + (species == 2) * mu * (mu^2 - 0.25) * r / 8", "scheme.degree=3",
             "mu.cells=1", "product.crossing.r=1.7", "product.crossing.sample=point");
    specimen *s = specimen_new(sphere, overrides, (arrangement){.split = SPECIES});
    expect_array(s, "crossing", "positive", "r / 3 * 10 / 64");
    expect_array(s, "crossing", "depth", "1");
    specimen_release(s);
}

static void a_crossing_in_two_angles(void **state) {
    (void)state;
    for (int split = 0; split < 6; split++) {
        const char *const *overrides = LIST(split == 3 ? "scheme.degree=2" : "scheme.degree=1");
        specimen *s = specimen_new(axial, overrides, (arrangement){.split = split});
        expect_array(s, "crossing", "positive", "(1 + z) / 3 * (1.3^3 - 0.3^3) / 6");
        expect_array(s, "crossing", "negative", "(1 + z) / 3 * (1.7^3 - 0.7^3) / 6");
        specimen_release(s);
    }
}

static void equal_species_do_not_cross(void **state) {
    (void)state;
    for (int split = SPACE; split <= SPECIES; split++) {
        const char *const *overrides = LIST("problem.initial=exp(-r * energy * mu^2)");
        specimen *s = specimen_new(sphere, overrides, (arrangement){.split = split});
        expect_array(s, "crossing", "positive", "0");
        expect_array(s, "crossing", "depth", "0");
        specimen_release(s);
    }
}

static void what_has_no_meaning_is_refused(void **state) {
    (void)state;
    expect_products_refused(SPHERE, LIST("product.p.kind=matter"),
                            LIST("product.p", "needs matter.absorption"));
    expect_products_refused(SPHERE, LIST("product.p.kind=exchange"),
                            LIST("kind = exchange needs matter.absorption"));
    expect_products_refused(slab, LIST("product.matter.mu=0"),
                            LIST("mu cannot be fixed", "does not depend on it"));
    expect_products_refused(slab, LIST("product.matter.over=species"), LIST("do not add up"));
    expect_products_refused(slab, LIST("product.each.energy=1"), LIST("energy cannot be fixed"));
    expect_products_refused(slab, LIST("product.crossing.energy=1"), LIST("integrates over it"));
}

int main(int argc, char **argv) {
    MPI_Init(&argc, &argv);
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_matter_and_its_optical_depth),
        cmocka_unit_test(the_optical_depth_is_along_proper_length),
        cmocka_unit_test(the_exchange_of_each_species_and_of_all),
        cmocka_unit_test(emission_and_absorption_cancel_in_a_thick_core),
        cmocka_unit_test(the_exchange_is_in_cgs_and_in_the_matters_frame),
        cmocka_unit_test(a_source_in_a_grey_problem_takes_from_the_matter),
        cmocka_unit_test(a_hosts_coefficients_replace_the_decks),
        cmocka_unit_test(closures_predict_from_the_flux_factor),
        cmocka_unit_test(a_crossing_is_found_inside_cells),
        cmocka_unit_test(a_crossing_in_two_angles),
        cmocka_unit_test(equal_species_do_not_cross),
        cmocka_unit_test(what_has_no_meaning_is_refused),
    };
    const int failed = cmocka_run_group_tests(tests, NULL, NULL);
    MPI_Finalize();
    return failed;
}
