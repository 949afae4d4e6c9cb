/* What a restart may change, and what it may not. */
#include "support_deck.h"

static const char stored_text[] =
    CURVED "[metric]\nmass = 2/3\n[define]\nwidth = 0.1\nline = exp(-(energy / width)^2)\n"
           "spare = 1\n[problem]\ninitial = line / 2\ninflow_r_min = line * lapse\n";

static bl_status compare(bl_deck_source before, bl_deck_source now, bl_error *error) {
    bl_deck *first = accepted_source(before);
    before.text = first->text;
    bl_deck *stored = accepted_source(before);
    bl_deck *deck = accepted_source(now);
    const bl_status status = bl_deck_same_physics(stored, deck, error);
    bl_deck_release(first);
    bl_deck_release(stored);
    bl_deck_release(deck);
    return status;
}

static void spelling_and_output_are_free(void **state) {
    (void)state;
    static const char *const changes[] = {"problem.t_end=9",
                                          "problem.exact=1",
                                          "output.interval=1",
                                          "product.f.kind=slice",
                                          "checkpoint.keep=5",
                                          "define.spare=2",
                                          "define.width=1/10",
                                          "metric.mass=4/6",
                                          "r.cells=2^3",
                                          "r.spacing=x",
                                          "mu.min=-1.0",
                                          "scheme.limiter=yes",
                                          "problem.inflow_r_max=0",
                                          "problem.initial=(LINE)/2.0",
                                          "problem.initial=(exp(-(energy/1d-1)**2)) / 2"};
    for (size_t i = 0; i < COUNT(changes); i++) {
        bl_error error;
        if (compare(source_of(stored_text, NULL), source_of(stored_text, LIST(changes[i])), &error))
            fail_msg("%s: %s", changes[i], error.message);
    }
}

static void a_change_of_physics_names_the_key_and_both_values(void **state) {
    (void)state;
    static const char *const cases[][2] = {
        {"r.cells=9", "r.cells: this is 9, but the stored run has 8"},
        {"energy.max=2", "energy.max: this is 2, but the stored run has 1"},
        {"r.spacing=log", "r.spacing: this is log, but the stored run has uniform"},
        {"scheme.degree=2", "scheme.degree: this is 2, but the stored run has 1"},
        {"scheme.rule=paper", "scheme.rule: this is paper, but the stored run has sharp"},
        {"scheme.f_max=none", "scheme.f_max: this is none, but the stored run has 1"},
        {"metric.mass=0.5", "metric.mass: this is 0.5, but the stored run has 0.666"},
        {"define.width=0.2", "define.width: this is 0.2, but the stored run has 0.1"},
        {"problem.initial=2 / line", "initial: this is 2 / line, but the stored run has line / 2"},
        {"problem.inflow=t", "problem.inflow: this is t, but the stored run has 0"},
        {"problem.inflow_r_min=line * psi", "problem.inflow_r_min: this is line * psi"}};
    for (size_t i = 0; i < COUNT(cases); i++) {
        bl_error error = {""};
        assert_int_equal(compare(source_of(stored_text, NULL),
                                 source_of(stored_text, LIST(cases[i][0])), &error),
                         BL_BAD_INPUT);
        expect_message(&error, LIST(cases[i][1]));
    }
    bl_error error = {""};
    assert_int_equal(compare(source_of(stored_text, NULL), source_of(SPHERE, NULL), &error),
                     BL_BAD_INPUT);
    expect_message(&error, LIST("d.ini:2: problem.geometry: this is spherical", "spherical_gr"));
}

static void tables_are_compared_by_their_numbers(void **state) {
    (void)state;
    bl_deck_source before = source_of(CURVED "[metric]\ntable = a.txt", NULL);
    bl_deck_source now = source_of(CURVED "[metric]\ntable = b.csv", NULL);
    before.table_text = "1 0.5 1.5\n3 0.75 1.25";
    now.table_text = "r,lapse,psi\n1.0,0.50,1.5\n3,7.5e-1,1.25";
    bl_error error = {""};
    assert_int_equal(compare(before, now, &error), BL_OK);
    now.table_text = "1 0.5 1.5\n3 0.75 1.26";
    assert_int_equal(compare(before, now, &error), BL_BAD_INPUT);
    expect_message(&error, LIST("d.ini:15: metric.table", "other rows"));
    assert_int_equal(compare(before, source_of(CURVED "[metric]\nmass = 1", NULL), &error),
                     BL_BAD_INPUT);
    expect_message(&error,
                   LIST("d.ini:15: metric.mass: this is a mass, but the stored run has a table"));
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(spelling_and_output_are_free),
        cmocka_unit_test(a_change_of_physics_names_the_key_and_both_values),
        cmocka_unit_test(tables_are_compared_by_their_numbers)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
