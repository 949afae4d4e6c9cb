/* The metric's three forms, and tables as people save them. */
#include "support_deck.h"

#include "deck/limits.h"
#include "deck/table/spline.h"

static bl_deck_source with_table(const char *table) {
    bl_deck_source source = source_of(CURVED "[metric]\ntable = t.txt", NULL);
    source.table_text = table;
    return source;
}

static void a_mass_and_its_formulas_are_schwarzschild(void **state) {
    (void)state;
    static const char *const decks[] = {
        CURVED "[metric]\nmass = 2/3", CURVED "[metric]\nmass = mass\n[define]\nmass = 2/3",
        CURVED "[metric]\nlapse = (1 - u) / psi\npsi = 1 + u\n[define]\nm = 2/3\nu = m / (2 * r)"};
    for (size_t i = 0; i < COUNT(decks); i++) {
        bl_deck *deck = accepted(decks[i], NULL);
        expect_near(bl_metric_lapse(deck->metric, 1), 0.5, 3e-16);
        expect_near(bl_metric_lapse(deck->metric, 3), 0.8, 3e-16);
        expect_near(bl_metric_psi(deck->metric, 1), 4.0 / 3, 3e-16);
        bl_deck_release(deck);
    }
}

static void no_mass_is_flat_at_the_origin_too_and_overrides_any_form(void **state) {
    (void)state;
    bl_deck *deck =
        accepted(CURVED "[metric]\ntable = absent.txt", LIST("metric.mass=0", "r.min=0"));
    assert_true(bl_metric_lapse(deck->metric, 0) == 1 && bl_metric_psi(deck->metric, 0) == 1);
    assert_null(deck->table_text);
    bl_deck_release(deck);
}

static void a_bad_metric_is_refused_with_the_value_and_the_place(void **state) {
    (void)state;
    static const char *const cases[][2] = {
        {CURVED, "needs a [metric]"},
        {CURVED "[metric]\nmass = 2", "d.ini:15: metric.mass: mass = 2 puts the horizon at r = 1"},
        {CURVED "[metric]\nmass = 7", "horizon at r = 3.5, and the grid starts at r = 1"},
        {CURVED "[metric]\nmass = -1", "d.ini:15: metric.mass: -1 is not a number, 0 or more"},
        {CURVED "[metric]\nmass = r\n[define]\na = lapse", "metric.mass: 'r' depends on r"},
        {CURVED "[metric]\nmass = 1\npsi = 1", "d.ini:16: metric.psi: metric.mass is set too"},
        {CURVED "[metric]\nlapse = 1", "d.ini:14: [metric]: metric.psi is missing"},
        {CURVED "[metric]\nlapse = 1 + t\npsi = 1", "depends on t, but may depend only on r"},
        {CURVED "[metric]\nlapse = psi\npsi = lapse", "in turn depends"},
        {CURVED "[metric]\nmass = a\n[define]\na = psi(1)", "in turn depends"},
        {CURVED "[metric]\ntable = absent.txt", "d.ini:15: metric.table: cannot read"}};
    for (size_t i = 0; i < COUNT(cases); i++) expect_refused(cases[i][0], NULL, LIST(cases[i][1]));
}

static void each_way_of_saving_gives_the_clean_table(void **state) {
    (void)state;
    static const char *const tables[] = {
        "1 0.5 1.5\n2 0.75 1.25\n3 0.875 1.125\n",
        "\uFEFF1,0.5,1.5\r\n2,0.75,1.25\r\n3,0.875,1.125",
        "r, lapse, psi\n1, 0.5, 1.5\n2, 0.75, 1.25\n3, 0.875, 1.125\n,,\n",
        "1\t0.5\t1.5\t\n\n  2   0.75\t1.25\r3 0.875 1.125",
        "sep=;\nR;Lapse;Psi;\n1;0.5;1.5;\n2;0.75;1.25;\n3;0.875;1.125;\n",
        "\"r\",\"lapse\",\"psi\"\n\"1\",\"0.5\",\"1.5\"\n'2',0.75,1.25\n3,0.875,1.125",
        ("1.4 solar masses, \xE9toile\n3\n# note\n1 0.5 1.5 # in\n; 9 9 9\n2 .75 1.25 ; mid\n"
         ";9 9 9\n3 0.875 1.125"),
        "+1.0D+00 5d\u22121 1.5\n2 7.5E-1 1.25\n3 0.875 1.125",
        "3 0.875 1.125\n2 0.75 1.25\n1 0.5 1.5",
        "# psi  r [km]  alpha\n1.5 1 0.5\n1.25 2 0.75\n1.125 3 0.875",
        ",radius,density,lapse(r),psi\n0,1,9,0.5,1.5\n1,2,9,0.75,1.25\n2,3,nan,0.875,1.125",
        ";psi;r;lapse\n;1.5;1;0.5\n;1.25;2;0.75\n;1.125;3;0.875",
        "2024-01-31 12:00:00\n% columns: psi r lapse\n1.5 1 0.5\n1.25 2 0.75\n1.125 3 0.875",
        ",,\n,r,lapse,psi\n,1,0.5,1.5\n,2,0.75,1.25\n,3,0.875,1.125"};
    for (size_t i = 0; i < COUNT(tables); i++) {
        bl_deck *deck = accepted_source(with_table(tables[i]));
        assert_string_equal(deck->table_text,
                            "# r lapse psi\n1 0.5 1.5\n2 0.75 1.25\n3 0.875 1.125\n");
        assert_true(bl_metric_lapse(deck->metric, 2) == 0.75);
        assert_true(bl_metric_psi(deck->metric, 3) == 1.125);
        bl_deck_release(deck);
    }
}

static void a_bad_table_is_refused_with_the_line(void **state) {
    (void)state;
    static const char *const cases[][2] = {
        {"1;0,5;1,5\n3;1;1", "t.txt:1: the comma in '0,5' is ambiguous"},
        {"1 0,5 1\n3 1 1", "t.txt:1: the comma in '0,5' is ambiguous"},
        {"1,\"0,5\",1\n3,1,1", "t.txt:1: the comma in '0,5' is ambiguous"},
        {"1,0,5,1,5\n3,0,8,1,1", "has 5 columns"},
        {"1 1\n3 1", "t.txt:1: '1 1' has 2 columns"},
        {"1 1 1\n2 1\n3 1 1", "t.txt:2: the rows above have 3 columns"},
        {"1;1;1\n;1;1\n3;1;1", "t.txt:2: r is ''"},
        {"1,1,1\n2,,1\n3,1,1", "t.txt:2: lapse is ''"},
        {"O.5 1 1\n1 1 1\n3 1 1", "t.txt:1: r is 'O.5'"},
        {"1 1 1\n#REF! 1 1\n3 1 1", "t.txt:2: r is '#REF!'"},
        {"1,1,1\n2,1,#DIV/0!\n3,1,1", "t.txt:2: psi is '#DIV/0!'"},
        {"1 1 1\n2 nan 1\n3 1 1", "t.txt:2: lapse is 'nan'"},
        {"1 1 1\n2 1 1\n2 1 1\n3 1 1", "t.txt:3: r = 2 follows r = 2"},
        {"1 1 1\n4 1 1\n3 1 1", "t.txt:3: r = 3 follows r = 4"},
        {"-1 1 1\n3 1 1", "t.txt:1: r = -1 is negative"},
        {"# r psi and lapse\n1 1 1\n3 1 1", "order of the columns"},
        {"r psi N\n1 1 1\n3 1 1", "order of the columns"},
        {"r lapse psi\n1 1 1", "at least 2 rows"},
        {"1 1 1\n2 -0.5 1\n3 1 1", "t.txt:2: lapse is -0.5 at r = 2"},
        {"1.5 1 1\n3 1 1", "runs from r = 1.5 to 3, and the grid from 1 to 3"},
        {"0 1 1\n2.999 1 1", "does not cover the grid"}};
    for (size_t i = 0; i < COUNT(cases); i++)
        expect_refused_source(with_table(cases[i][0]),
                              LIST("d.ini:15: metric.table: ", cases[i][1]));
}

#define ROWS "\n1 0.5 1.5\n3 0.875 1.125"

static void a_title_that_names_other_columns_is_refused(void **state) {
    (void)state;
    static const char *const cases[][2] = {
        {"r 1-lapse 1-Gamma" ROWS, "t.txt:1: column 2 has the title '1-lapse'"},
        {"r lapse Gamma" ROWS, "column 3 has the title 'Gamma', but must be psi"},
        {"r restmass T" ROWS, "'restmass'"},
        {"# R [km]  rho [g/cm^3]  T [MeV]\n# made by a model code" ROWS, "'rho'"},
        {"# r lapse psi\nr,lapse,psi^4\nkm,-,-" ROWS, "t.txt:2: column 3"},
        {"r 1 - lapse 1 - Gamma" ROWS, "'1 - lapse'"},
        {"r (1-lapse) (1-Gamma)" ROWS, "'(1-lapse)'"},
        {"r lapse psi(r)^4" ROWS, "'psi^4'"},
        {"r log(lapse) psi" ROWS, "'log'"},
        {"areal radius;lapse;psi" ROWS, "column 1 has the title 'areal radius'"},
        {"\"mass\",\"density\",\"Ye\"" ROWS, "'mass'"},
        {"r\tconformal factor\tlapse function" ROWS, "'conformal factor'"}};
    for (size_t i = 0; i < COUNT(cases); i++)
        expect_refused_source(with_table(cases[i][0]), LIST(cases[i][1]));
}

static void remarks_and_other_names_for_the_same_columns_are_accepted(void **state) {
    (void)state;
    static const char *const tables[] = {
        "# TOV star model" ROWS,
        "# r in km" ROWS,
        "# M = 1.4" ROWS,
        "# constant density star" ROWS,
        "r_km N psi" ROWS,
        "x y z" ROWS,
        "col1,col2,col3" ROWS,
        "r alpha psi\n(km) (1) (1)" ROWS,
        "Isotropic radius (km), Lapse function, Conformal factor" ROWS,
        "(1) r (2) lapse (3) psi" ROWS};
    for (size_t i = 0; i < COUNT(tables); i++) {
        bl_deck *deck = accepted_source(with_table(tables[i]));
        assert_string_equal(deck->table_text, "# r lapse psi\n1 0.5 1.5\n3 0.875 1.125\n");
        bl_deck_release(deck);
    }
}

static void gamma_makes_the_radius_areal(void **state) {
    (void)state;
    bl_deck *deck = accepted(CURVED "[metric]\nlapse = gamma\ngamma = sqrt(1 - 0.72 / r)", NULL);
    assert_true(bl_metric_is_areal(deck->metric));
    expect_near(bl_metric_gamma(deck->metric, 2), 0.8, 2e-16);
    expect_near(bl_metric_lapse(deck->metric, 2), 0.8, 2e-16);
    bl_deck_release(deck);
    expect_refused(CURVED "[metric]\nlapse = 1\npsi = 1\ngamma = 1", NULL, LIST("psi is set too"));
}

static void only_the_grid_s_part_of_a_table_must_be_positive(void **state) {
    (void)state;
    bl_deck_release(accepted_source(with_table("0.5 0 2\n1 0.3 1.5\n2.9999999999999996 0.7 1.2")));
}

static void tables_reach_their_limit_and_no_further(void **state) {
    (void)state;
    char *most = repeated("", "@ 1 1\n", BL_MAX_TABLE_ROWS, "");
    char *more = repeated(most, "", 0, "1e9 1 1");
    char *wide = repeated("", "1 ", BL_MAX_TABLE_COLUMNS + 1, "");
    bl_deck_release(accepted_source(with_table(most)));
    expect_refused_source(with_table(more), LIST("t.txt:200001: ", "200000 rows"));
    expect_refused_source(with_table(wide), LIST("t.txt:1: ", "64 columns"));
    free(most);
    free(more);
    free(wide);
}

enum { MAX_ROWS = 65, SAMPLES = 16 };

typedef struct {
    double error;    /* the largest */
    double backward; /* the largest step against the direction of the rows on either side */
} fit;

static fit try_spline(double (*function)(double), double (*radius)(double), int rows) {
    double r[MAX_ROWS];
    double y[MAX_ROWS];
    for (int i = 0; i < rows; i++) y[i] = function(r[i] = radius(i / (rows - 1.0)));
    bl_arena arena = {0};
    bl_spline spline;
    bl_error error;
    assert_int_equal(bl_spline_fit(&arena, rows, r, y, &spline, &error), BL_OK);
    fit found = {0};
    for (int i = 0; i + 1 < rows; i++) {
        double before = bl_spline_eval(&spline, r[i]);
        assert_true(before == y[i]);
        for (int s = 1; s <= SAMPLES; s++) {
            const double at = r[i] + (r[i + 1] - r[i]) * s / SAMPLES;
            const double value = bl_spline_eval(&spline, at);
            assert_true(isfinite(value));
            found.error = fmax(found.error, fabs(value - function(at)));
            found.backward = fmax(found.backward, (before - value) * copysign(1, y[i + 1] - y[i]));
            before = value;
        }
    }
    bl_arena_clear(&arena);
    return found;
}

static double evenly(double x) {
    return 1 + 2 * x;
}

static double over_four_decades(double x) {
    return pow(1e4, x);
}

static double from_the_origin_by_ratio(double x) {
    return x > 0 ? 0.01 * pow(1e4, x) : 0;
}

static double lapse(double r) {
    return (3 * r - 1) / (3 * r + 1);
}

static double core(double r) {
    return 1 - 0.5 / sqrt(1 + r * r);
}

static double cubic(double r) {
    return r * (1 + r * (1 + r));
}

static double parabola(double r) {
    return r * r;
}

static double ramp(double r) {
    return fmin(fmax(r, 1.9), 2.1);
}

static void the_spline_is_exact_on_what_its_rows_determine(void **state) {
    (void)state;
    expect_near(try_spline(evenly, evenly, 2).error, 0, 1e-14);
    expect_near(try_spline(parabola, evenly, 3).error, 0, 1e-14);
    for (int rows = 4; rows <= 7; rows++)
        expect_near(try_spline(cubic, evenly, rows).error, 0, 1e-13);
}

static void the_spline_is_of_fourth_order(void **state) {
    (void)state;
    assert_true(try_spline(lapse, evenly, 33).error > 12 * try_spline(lapse, evenly, 65).error);
    assert_true(try_spline(lapse, over_four_decades, 33).error >
                12 * try_spline(lapse, over_four_decades, 65).error);
}

/* With exact end slopes a cubic spline errs by at most 5/384 h^4 max|y''''|, and in s = ln r both
 * functions have |y''''| < 1. */
static void coarse_tables_spaced_by_ratio_stay_accurate_and_monotone(void **state) {
    (void)state;
    const double h = log(1e4) / 16;
    const fit fits[] = {try_spline(lapse, over_four_decades, 17),
                        try_spline(core, from_the_origin_by_ratio, 17)};
    for (size_t i = 0; i < COUNT(fits); i++) {
        expect_near(fits[i].error, 0, 5.0 / 384 * pow(h, 4));
        expect_near(fits[i].backward, 0, 1e-15);
    }
    expect_near(try_spline(lapse, over_four_decades, 4).backward, 0, 1e-15);
}

static void the_spline_does_not_ring_at_a_kink(void **state) {
    (void)state;
    for (int rows = 4; rows <= 30; rows++)
        expect_near(try_spline(ramp, evenly, rows).backward, 0, 1e-15);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_mass_and_its_formulas_are_schwarzschild),
        cmocka_unit_test(no_mass_is_flat_at_the_origin_too_and_overrides_any_form),
        cmocka_unit_test(a_bad_metric_is_refused_with_the_value_and_the_place),
        cmocka_unit_test(each_way_of_saving_gives_the_clean_table),
        cmocka_unit_test(a_bad_table_is_refused_with_the_line),
        cmocka_unit_test(a_title_that_names_other_columns_is_refused),
        cmocka_unit_test(remarks_and_other_names_for_the_same_columns_are_accepted),
        cmocka_unit_test(gamma_makes_the_radius_areal),
        cmocka_unit_test(only_the_grid_s_part_of_a_table_must_be_positive),
        cmocka_unit_test(tables_reach_their_limit_and_no_further),
        cmocka_unit_test(the_spline_is_exact_on_what_its_rows_determine),
        cmocka_unit_test(the_spline_is_of_fourth_order),
        cmocka_unit_test(coarse_tables_spaced_by_ratio_stay_accurate_and_monotone),
        cmocka_unit_test(the_spline_does_not_ring_at_a_kink)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
