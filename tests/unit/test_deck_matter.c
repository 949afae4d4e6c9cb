/* The keys for species, units, matter, boundaries, steady runs and scripts' arguments. */
#include "support_deck.h"

#define ENERGY "[energy]\nmin = 1\nmax = 2\ncells = 3\n"
#define SLAB                                                                                       \
    "[problem]\ngeometry = slab\nt_end = 1\nspecies = nuE, anue, nux\n"                            \
    "[z]\nmin = -1\nmax = 1\ncells = 2\n[mu]\ncells = 4\n" ENERGY

static const double point[BL_MAX_AXES] = {0.5, 0.25, 1.5, 2};

static void added_axes_follow_the_geometry_s_own(void **state) {
    (void)state;
    bl_deck *deck =
        accepted(SLAB, LIST("problem.multiplicity=1, 1, max(3, 4)", "problem.lepton_number=1,-1,0",
                            "problem.initial=10 * species + anue + energy"));
    assert_true(deck->space->dims == 4 && deck->space->plain->dims == 2);
    assert_true(deck->space->axis[2].role == BL_ENERGY_AXIS && deck->axis[3].cells == 3);
    assert_true(deck->axis[3].edges[0] == -0.5 && deck->axis[3].edges[3] == 2.5);
    assert_string_equal(deck->species[0].name, "nuE");
    assert_true(deck->species[2].multiplicity == 4 && deck->species[1].lepton_number == -1);
    expect_near(bl_formula_eval(deck->initial, point, 0), 22.5, 0);
    bl_deck_release(deck);
}

static void a_definition_wins_over_a_name_that_is_not_the_geometry_s(void **state) {
    (void)state;
    bl_deck *deck = accepted(SLAB "[define]\nspecies = 100\nnux = 20\ngamma = 3",
                             LIST("problem.initial=species + nux + gamma"));
    expect_near(bl_formula_eval(deck->initial, point, 0), 123, 0);
    bl_deck_release(deck);
}

static void a_host_s_space_may_have_an_x_and_numbered_directions(void **state) {
    (void)state;
    static const double mu[] = {-0.5, 0.75};
    const bl_space plain = {
        "host",
        2,
        {{"x", -1, 1, .role = BL_SPACE_AXIS}, {"direction", -1, 9, .role = BL_ANGLE_AXIS}},
        .n_lookups = 1,
        .lookup = {{"mu", 1, mu, 2}}};
    const bl_space given = bl_space_extend(&plain, true, false);
    bl_deck_source source = source_of("[problem]\nspecies = a, b\ninitial = x + mu * energy", NULL);
    source.given_space = &given;
    bl_deck *deck = accepted_source(source);
    assert_true(deck->space->dims == 4 && deck->space->plain == &plain);
    expect_near(bl_formula_eval(deck->initial, (double[BL_MAX_AXES]){1, 0.9, 2}, 0), 2.5, 0);
    assert_non_null(strstr(deck->text, "[energy]\n"));
    bl_deck_release(deck);
}

static void units_fix_the_speed_of_light(void **state) {
    (void)state;
    bl_deck *deck = accepted(SLAB "[units]\nlength = KM\ntime = ms\nenergy = mev", NULL);
    expect_near(deck->units.light_speed, 299.792458, 1e-13);
    assert_true(deck->units.ergs == 1.602176634e-6 && deck->units.centimetres == 1e5);
    assert_string_equal(deck->units.energy, "MeV");
    bl_deck_release(deck);
    deck = accepted(SLAB "[units]\nlength = m", NULL);
    assert_true(deck->units.light_speed == 1 && !deck->units.time);
    bl_deck_release(deck);
}

static void one_periodic_face_implies_the_other(void **state) {
    (void)state;
    bl_deck *deck = accepted(SLAB, LIST("problem.boundary_z_max=periodic"));
    assert_true(deck->axis[0].boundary[0] == BL_PERIODIC &&
                deck->axis[0].boundary[1] == BL_PERIODIC);
    bl_deck_release(deck);
}

static void products_choose_among_the_species(void **state) {
    (void)state;
    bl_deck *deck = accepted(
        SLAB
        "[product.a]\nkind = slice\nspecies = NUX\n[product.b]\nkind = closures\nover = species\n"
        "[product.c]\nkind = crossing\nbetween = anue, nue",
        NULL);
    const bl_deck_product *p = deck->products;
    assert_true(p[0].fixed == 8 && p[0].at[3] == 2 && p[1].over == 8);
    assert_true(p[2].between[0] == 1 && p[2].between[1] == 0);
    bl_deck_release(deck);
}

static void what_has_no_meaning_is_refused(void **state) {
    (void)state;
    static const char *const cases[][3] = {
        {"'a b' cannot name a species", "problem.species=a b"},
        {"listed twice", "problem.species=a, A"},
        {"already has a meaning", "problem.species=mu"},
        {"limited to 16", "problem.species=a,b,c,d,e,f,g,h,i,j,k,l,m,n,o,p,q"},
        {"has 2 numbers, but problem.species names 3", "problem.multiplicity=1, 1"},
        {"above 0", "problem.multiplicity=1, 0, 1"},
        {"needs units.length", "units.time=ms"},
        {"depends on mu", "matter.absorption=mu"},
        {"f_max = none", "matter.source=1"},
        {"may depend only on z", "matter.velocity=t / 9"},
        {"boundary_z_max is mirror", "problem.boundary_z_min=periodic",
         "problem.boundary_z_max=mirror"},
        {"symmetric about 0", "problem.boundary_z_min=mirror", "mu.spacing=x^2"},
        {"unknown key", "problem.boundary_mu_min=mirror"},
        {"did you mean 'nux'", "product.f.species=nuxx"},
        {"only over = species", "product.f.over=mu"},
        {"both fixed and in 'over'", "product.f.over=species", "product.f.species=nux"},
        {"two different species", "product.f.kind=crossing", "product.f.between=nux, nux"},
        {"for kind = energy_moments", "product.f.frame=static"},
        {"never closed", "catalyst.args=a 'b"}};
    for (size_t i = 0; i < COUNT(cases); i++)
        expect_refused(SLAB "[product.f]\nkind = slice", LIST(cases[i][1], cases[i][2]),
                       LIST(cases[i][0]));
    expect_refused(SPHERE "[matter]\nvelocity = 0.1", NULL, LIST("needs an [energy]"));
    expect_refused(SPHERE, LIST("problem.boundary_r_min=periodic"), LIST("r cannot be periodic"));
}

static void scripts_get_their_words_again_from_the_resolved_deck(void **state) {
    (void)state;
    bl_deck *first = accepted(SPHERE "[catalyst]\npipelines = /a.py, /B.py, moments\nargs = -n "
                                     "\"two words\"\nargs_a = \"one word\"",
                              LIST("catalyst.args_b=x #y"));
    bl_deck *deck = accepted(first->text, NULL);
    const bl_deck_args *args = deck->catalyst.args;
    assert_true(args[0].count == 3 && args[1].count == 4 && args[2].count == 2);
    assert_string_equal(args[2].word[1], "two words");
    assert_string_equal(args[0].word[2], "one word");
    assert_string_equal(args[1].word[3], "#y");
    bl_deck_release(deck);
    bl_deck_release(first);
}

static void a_key_that_can_have_no_effect_gets_a_warning(void **state) {
    (void)state;
    static const char *const cases[][3] = {
        {"scheme.tolerance: this has no effect", "scheme.tolerance=1e-3"},
        {"there is an energy axis", "problem.mean_energy=2"},
        {"no matter.absorption", "matter.equilibrium=1"},
        {"problem.start takes its place", "problem.start=/run", "problem.initial=1"},
        {"the run is steady", "problem.mode=steady", "output.interval=0.1"},
        {"no pipelines", "catalyst.on_busy=skip"},
        {"no such script", "catalyst.pipelines=/a.py", "catalyst.args_b=1"}};
    for (size_t i = 0; i < COUNT(cases); i++) {
        bl_deck *deck = accepted(SLAB, LIST(cases[i][1], cases[i][2]));
        assert_int_equal(deck->n_warnings, 1);
        assert_non_null(strstr(deck->warnings[0], cases[i][0]));
        bl_deck_release(deck);
    }
    bl_deck *deck = accepted(SLAB, NULL);
    bl_deck *again = accepted(deck->text, NULL);
    assert_true(deck->n_warnings == 0 && again->n_warnings == 0);
    assert_true(bl_deck_is_given(deck, "z", "min") && !bl_deck_is_given(deck, "mu", "min"));
    bl_deck_release(again);
    bl_deck_release(deck);
}

static void a_restart_may_not_change_the_new_physics(void **state) {
    (void)state;
    static const char *const text = SLAB "[units]\nlength = km\n[matter]\nabsorption = z + 1";
    static const char *const cases[][2] = {{"matter.absorption=(z) + 1.0", NULL},
                                           {"matter.scattering=0", NULL},
                                           {"scheme.tolerance=1e-9", NULL},
                                           {"problem.lepton_number=1,0,0", NULL},
                                           {"problem.mode=evolve", NULL},
                                           {"matter.absorption=z + 2", "z + 1"},
                                           {"matter.absorption=", "is not given"},
                                           {"matter.velocity=0.1", "has 0"},
                                           {"units.length=m", "has km"},
                                           {"problem.mode=steady", "evolve"},
                                           {"problem.species=a, b, c", "nuE, anue, nux"},
                                           {"problem.multiplicity=1,1,4", "1 for each"},
                                           {"problem.boundary_z_min=mirror", "has inflow"},
                                           {"problem.start=/run", "has none"}};
    bl_deck *original = accepted(text, NULL);
    bl_deck *stored = accepted(original->text, NULL);
    for (size_t i = 0; i < COUNT(cases); i++) {
        bl_deck *deck = accepted(text, LIST(cases[i][0]));
        bl_error error = {""};
        assert_int_equal(bl_deck_same_physics(stored, deck, &error),
                         cases[i][1] ? BL_BAD_INPUT : BL_OK);
        expect_message(&error, LIST(cases[i][1]));
        bl_deck_release(deck);
    }
    bl_deck_release(stored);
    bl_deck_release(original);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(added_axes_follow_the_geometry_s_own),
        cmocka_unit_test(a_definition_wins_over_a_name_that_is_not_the_geometry_s),
        cmocka_unit_test(a_host_s_space_may_have_an_x_and_numbered_directions),
        cmocka_unit_test(units_fix_the_speed_of_light),
        cmocka_unit_test(one_periodic_face_implies_the_other),
        cmocka_unit_test(products_choose_among_the_species),
        cmocka_unit_test(what_has_no_meaning_is_refused),
        cmocka_unit_test(scripts_get_their_words_again_from_the_resolved_deck),
        cmocka_unit_test(a_key_that_can_have_no_effect_gets_a_warning),
        cmocka_unit_test(a_restart_may_not_change_the_new_physics)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
