/* [table.NAME]: files as they come, the values between their points, and what a run records. */
#include "support_deck.h"

#include "deck/limits.h"

#include <hdf5.h>
#include <unistd.h>

static char folder[] = "/tmp/boltzlens-table-XXXXXX";
static char file[sizeof folder + 8];
static char deck_path[sizeof folder + 8];

/* Five inputs, for five arguments. The table's keys come next. */
#define DECK                                                                                       \
    "[problem]\ngeometry = axial\nt_end = 1\n[r]\nmin = 1\nmax = 3\ncells = 2\n"                   \
    "[z]\nmin = 0\nmax = 1\ncells = 1\n[mu]\ncells = 1\n[phi]\ncells = 1\n[table.k]\nfile = k\n"
#define BY_NUMBER DECK "values = 2\naxes = 1\n[problem]\nexact = k(r)\n"
#define BY_TITLE DECK "values = rho\naxes = r\n[problem]\nexact = k(r)\n"

static void save(const char *text) {
    FILE *out = fopen(file, "w");
    assert_non_null(out);
    fputs(text, out);
    fclose(out);
}

/* With no numbers, the dataset takes no room in the file. */
static void add_dataset(const char *name, hid_t type, int rank, const hsize_t shape[],
                        const double *numbers) {
    const hid_t h5 = access(file, F_OK) == 0
                         ? H5Fopen(file, H5F_ACC_RDWR, H5P_DEFAULT)
                         : H5Fcreate(file, H5F_ACC_EXCL, H5P_DEFAULT, H5P_DEFAULT);
    const hid_t space = H5Screate_simple(rank, shape, NULL);
    const hid_t set = H5Dcreate2(h5, name, type, space, H5P_DEFAULT, H5P_DEFAULT, H5P_DEFAULT);
    assert_true(set >= 0);
    if (numbers) H5Dwrite(set, H5T_NATIVE_DOUBLE, H5S_ALL, H5S_ALL, H5P_DEFAULT, numbers);
    H5Dclose(set);
    H5Sclose(space);
    H5Fclose(h5);
}

static void add_list(const char *name, hid_t type, hsize_t count, const double *numbers) {
    add_dataset(name, type, 1, &count, numbers);
}

static bl_deck_source beside(const char *text, const char *const *overrides) {
    bl_deck_source source = source_of(text, overrides);
    source.path = deck_path;
    return source;
}

static double value_at(const bl_deck *deck, const double x[5]) {
    double value = 0;
    bl_error error;
    if (bl_formula_try(deck->exact, (double[BL_MAX_AXES]){x[0], x[1], x[2], x[3]}, x[4], &value,
                       &error))
        fail_msg("%s", error.message);
    return value;
}

#define AT(deck, ...) value_at(deck, (double[5]){__VA_ARGS__})

static void each_way_of_saving_gives_the_clean_table(void **state) {
    (void)state;
    static const char *const cases[][2] = {
        {BY_TITLE, "r rho\n1 10\n2 -20\n3 30\n"},
        {BY_TITLE, "\uFEFFA model\r\n\r\nR;RHO;\r\nkm;g/cc;\r\n1;10;\r\n;;\r\n2;-20;\r\n3;30;\r\n"},
        {BY_TITLE, "\"\",\"r\",\"rho\"\n0,1,10\n1,2,-20\n2,3,30"},
        {BY_TITLE, "Time from bounce= 9.9E-02\n\n i  r  T [MeV]  T(K)  rho \n\n 3 3. 1 1 3.0E+01\n "
                   "2 2. 1 1 -2.0E+01\n 1 1. 1 1 1.0E+01\n"},
        {BY_TITLE, "# r [km]\tmass fraction\trho (g, cm)\n1\tnan\t10\n2\t1\t-20\n3\t1\t30"},
        {BY_TITLE, "# 1:r 2:rho\n 1.0D+00 1.0D+01\n 2.0D+00-2.0D+01\n 3.0D+00 0.3000+002"},
        {BY_TITLE, "1 2\nmodel age\n7 0.5\n\n1 2\nr rho\n1 10\n2 -20\n3 30"},
        {BY_TITLE, "| r | rho |\n|---|---|\n| 1 | 10 |\n| 2 | -20 |\n| 3 | 30 |"},
        {BY_TITLE, "Title: A model\n=====\n  1-  3 I3  cm  r  Radius\n  5- 15 E11.4 g/cm3 rho "
                   "Density,\n   at rest\n-----\n1 10\n2 -20\n3 30\n-----\n"},
        {BY_TITLE, "r,rho,note\n1,10,\n2,-20,shock\n3,30,"},
        {BY_NUMBER, "3\n1 10\n2 -20\n3 30"},
        {BY_NUMBER, "3 0.25\n1 10 0\n2 -20 0\n3 30 0"},
        {BY_NUMBER, "7 0.25\nradius density other\n1 10 0\n2 -20 0\n3 30 0"},
        {BY_NUMBER "[table.k]\nskip = 1", "9 9\n1 10\n2 -20\n3 30"}};
    uint64_t hash = 0;
    for (size_t i = 0; i < COUNT(cases); i++) {
        save(cases[i][1]);
        bl_deck *deck = accepted_source(beside(cases[i][0], NULL));
        const bl_deck_table *table = deck->tables;
        assert_true(AT(deck, 1.5) == -5 && AT(deck, 3) == 30 && table->axis[0].count == 3);
        assert_true(table->axis[0].max == 3 && table->min == -20 && (!i || table->hash == hash));
        hash = table->hash;
        bl_deck_release(deck);
    }
}

static void a_bad_text_is_refused_with_the_line(void **state) {
    (void)state;
    static const char *const cases[][3] = {
        {BY_TITLE, "r rh0\n1 1\n2 2", "no column has the title 'rho'; did you mean 'rh0'?"},
        {BY_TITLE, "1 1\n2 2", "give the column's number"},
        {BY_TITLE, "r rho(a) rho(b)\n1 1 1\n2 2 2", "k:1: 'rho' could be column 2"},
        {BY_TITLE, "r,rho\n1,0,5\n2,1,5", "k:1: this names 'rho' among 2 titles"},
        {BY_TITLE, "r;rho\n1;0,5\n2;1", "k:2: the comma in '0,5'"},
        {BY_TITLE, "r rho\n1 nan\n2 2\n3 3", "k:2: rho is 'nan'"},
        {BY_TITLE, "r rho\n1 1O\n2 2\n3 3", "k:2: rho is '1O'"},
        {BY_TITLE, "r rho\n1\n2 2\n3 3", "line 2 has 1 columns"},
        {BY_TITLE, "r rho a b\n1 1\n2 2 2 2\n3 3 3 3", "k:1"},
        {BY_NUMBER, "1 N/A\n2 2\n3 3", "k:1: column 2 is 'N/A'"},
        {BY_NUMBER, "1 1\n2 ****\n3 3", "k:2: column 2 is '****'"},
        {BY_NUMBER, "1 1\n2 2\n3", "k:3: the rows above have 2 columns"},
        {BY_NUMBER, "1 1\n2 2\n2 3", "k:3: column 1 = 2 follows 2"},
        {BY_NUMBER, "1 1\n", "at least 2 rows"},
        {BY_NUMBER, "", "there is no row"},
        {DECK "values = 3\naxes = 1", "1 1\n2 2", "k:1: there is no column 3"},
        {DECK "values = 3\naxes = 1, 2", "1 1 1\n1 2 1\n2 1 1",
         "2 x 2 different values, but there are 3"},
        {DECK "values = 3\naxes = 1, 2", "1 1 1\n1 2 1\n2 1 1\n1 1 1", "k:4: this row repeats"},
        {DECK "values = 2\naxes = 1,1,1,1,1,1", "1 1\n2 2", "limited to 5"},
        {BY_NUMBER "initial = k(r, z)", "1 1\n2 2", "k takes 1 argument, not 2"}};
    for (size_t i = 0; i < COUNT(cases); i++) {
        save(cases[i][1]);
        expect_refused_source(beside(cases[i][0], NULL), LIST(cases[i][2]));
    }
}

static void rows_in_any_order_make_a_grid(void **state) {
    (void)state;
    save("e r v\n5 2 10\n1 1 1\n5 1 5\n1 2 2\n1 2 20\n1 1 10\n5 1 50\n5 2 100");
    bl_deck *deck = accepted_source(
        beside(DECK "values = v\naxes = r, index, e\n[problem]\nexact = k(r, z, mu)", NULL));
    assert_true(AT(deck, 1.5, 0, 3) == 4.5 && AT(deck, 2, 1, 2) == 40);
    bl_deck_release(deck);
}

static double power_law(const double x[5]) {
    return x[0] * x[0] * exp(x[1]) * sqrt(x[2]) / x[3] * pow(x[4], 0.3);
}

static double multilinear(const double x[5]) {
    return (1 + x[0]) * (2 - x[1]) * x[2] + x[3] * x[4];
}

static double cubic(const double x[5]) {
    return x[0] * x[0] * x[0] * (1 + x[1] * x[1]) + x[2] * x[2] * x[3] + x[4];
}

/* The shape of NuLib's tables: group, species, Ye, temperature and density. */
static void each_interpolation_is_exact_on_its_own_functions(void **state) {
    (void)state;
    static const double axes[5][5] = {
        {1, 2, 4, 5, 9}, {0, 1, 2}, {0.5, 0.375, 0.25, 0.125}, {10, 12}, {3, 1}};
    static const hsize_t shape[] = {5, 3, 4, 2, 2};
    static const char *const names[] = {"Energy", "unused", "ye", "T(MeV,com)", "rho"};
    static const char *const kinds[] = {"linear", "log", "cubic"};
    double (*const functions[])(const double[5]) = {multilinear, power_law, cubic};
    unlink(file);
    for (int d = 0; d < 5; d++) add_list(names[d], H5T_IEEE_F32BE, shape[d], axes[d]);
    unsigned short seed[3] = {1, 2, 3};
    for (size_t k = 0; k < COUNT(kinds); k++) {
        double values[240];
        double x[5];
        for (int i = 0; i < 240; i++) {
            for (int d = 5, rest = i; d-- > 0; rest /= (int)shape[d])
                x[d] = axes[d][rest % shape[d]];
            values[i] = functions[k](x);
        }
        add_dataset(kinds[k], H5T_IEEE_F64LE, 5, shape, values);
        char text[1024];
        snprintf(text, sizeof text,
                 DECK "values = /%s\ninterpolation = %s\naxes = \"Energy\", index, ye, T(MeV,com), "
                      "rho\n[problem]\nexact = k(r, z, mu, phi, t)",
                 kinds[k], kinds[k]);
        bl_deck *deck = accepted_source(beside(text, NULL));
        for (int i = 0; i < 200; i++) {
            for (int d = 0; d < 5; d++)
                x[d] = axes[d][0] + erand48(seed) * (axes[d][shape[d] - 1] - axes[d][0]);
            expect_near(value_at(deck, x), functions[k](x), 1e-13 * functions[k](x));
        }
        bl_deck_release(deck);
    }
}

static void a_logarithm_is_linear_beside_a_zero_and_a_cubic_does_not_ring(void **state) {
    (void)state;
    save("1 0\n2 0\n4 8\n16 2\n32 2");
    bl_deck *deck = accepted_source(beside(BY_NUMBER, LIST("table.k.interpolation=log")));
    assert_true(AT(deck, 3) == 4 && AT(deck, 4) == 8);
    expect_near(AT(deck, 8), 4, 1e-14);
    bl_deck_release(deck);
    deck = accepted_source(beside(BY_NUMBER, LIST("table.k.interpolation=cubic")));
    assert_true(AT(deck, 1.5) == 0 && AT(deck, 20) == 2);
    bl_deck_release(deck);
}

static void values_stand_between_edges(void **state) {
    (void)state;
    unlink(file);
    add_list("r", H5T_IEEE_F32LE, 4, (double[]){4.1, 2, 1, 0});
    add_dataset("rho", H5T_STD_I32LE, 2, (hsize_t[]){1, 3}, (double[]){30, 20, 10});
    bl_deck *deck = accepted_source(beside(BY_TITLE, NULL));
    assert_true(AT(deck, 0) == 10 && AT(deck, 1) == 15 && AT(deck, 1.5) == 20 &&
                AT(deck, 4.1) == 30);
    bl_deck_release(deck);
}

static void a_bad_dataset_is_refused_by_name(void **state) {
    (void)state;
    unlink(file);
    add_list("r", H5T_IEEE_F64LE, 2, (double[]){1, 2});
    add_list("flat", H5T_IEEE_F64LE, 2, (double[]){1, 1});
    add_list("long", H5T_IEEE_F64LE, 4, (double[]){1, 2, 3, 4});
    add_list("rho", H5T_IEEE_F64LE, 2, (double[]){1, 2});
    add_dataset("holed", H5T_IEEE_F64LE, 2, (hsize_t[]){2, 2}, (double[]){1, 2, NAN, 4});
    add_list("huge", H5T_IEEE_F32LE, BL_MAX_TABLE_VALUES + 1, NULL);
    static const char *const cases[][3] = {
        {"'Rho' is not in the file; did you mean 'rho'?", "table.k.values=Rho"},
        {"'flat' has 1 at [1], after 1", "table.k.axes=flat"},
        {"needs 2 points or 3 edges", "table.k.axes=long"},
        {"has the shape (2, 2), but `axes` names 1", "table.k.values=holed"},
        {"'holed' is NaN at [1, 0]", "table.k.values=holed", "table.k.axes=r, r"},
        {"limited to 200000000", "table.k.values=huge"},
        {"is a group", "table.k.values=/"}};
    for (size_t i = 0; i < COUNT(cases); i++)
        expect_refused_source(beside(BY_TITLE, LIST(cases[i][1], cases[i][2])),
                              LIST(file, cases[i][0]));
    assert_int_equal(truncate(file, 600), 0);
    expect_refused_source(beside(BY_TITLE, NULL), LIST("cut short"));
}

static void a_point_outside_is_reported_whatever_hides_its_nan(void **state) {
    (void)state;
    save("1 0\n3 1");
    bl_deck *deck = accepted_source(beside(
        BY_NUMBER "initial = r < 3 && k(r) > 0\n[define]\na = k(r)", LIST("problem.exact=a > 0")));
    const double outside[BL_MAX_AXES] = {4};
    bl_error error;
    double value = 0;
    for (int again = 0; again < 2; again++) {
        assert_int_equal(bl_formula_try(deck->exact, outside, 0, &value, &error), BL_BAD_INPUT);
        expect_message(&error, LIST("problem.exact: ", "= 4 is outside table k", "from 1 to 3"));
        assert_true(isnan(bl_formula_eval(deck->exact, outside, 0)));
    }
    assert_int_equal(bl_formula_try(deck->initial, outside, 0, &value, &error), BL_OK);
    assert_true(AT(deck, 2) == 1);
    bl_deck_release(deck);
    expect_refused_source(beside(BY_NUMBER, LIST("problem.t_end=k(9) > 0")),
                          LIST("outside table k"));
    expect_refused_source(beside(BY_NUMBER, LIST("r.spacing=x + (k(x) > 9)")),
                          LIST("outside table k"));
    expect_refused_source(beside(CURVED "[table.k]\nfile = k\nvalues = 2\naxes = "
                                        "1\n[metric]\nlapse = 1\npsi = 1 + (k(2 * r) > 9)",
                                 NULL),
                          LIST("metric.psi: ", "outside table k"));
    deck = accepted_source(beside(BY_NUMBER, LIST("table.k.outside=nearest")));
    assert_true(AT(deck, 0) == 0 && AT(deck, 4) == 1);
    bl_deck_release(deck);
}

static void a_stored_deck_is_compared_without_its_table(void **state) {
    (void)state;
    static const char text[] = BY_NUMBER "[scheme]\ncfl = k(2) / 4";
    const char *const *grid = LIST("r.max=k(3)", "r.spacing=k(1 + 2 * x) / k(3)");
    save("1 0\n2 1\n3 3");
    bl_deck *first = accepted_source(beside(text, grid));
    save("1 0\n2 1.5\n3 3");
    bl_deck *changed = accepted_source(beside(text, grid));
    bl_deck_source source = source_of(first->text, NULL);
    expect_refused_source(source, LIST("table.k.hash: table k has changed"));
    unlink(file);
    expect_refused_source(source, LIST("cannot read"));
    for (source.tables = BL_TABLES_IF_PRESENT; source.tables <= BL_TABLES_UNREAD; source.tables++) {
        bl_deck *stored = accepted_source(source);
        bl_error error;
        double value = 0;
        assert_true(stored->tables->absent && stored->axis[0].max == 3 &&
                    stored->scheme.cfl == 0.25);
        assert_string_equal(stored->text, first->text);
        assert_int_equal(bl_deck_same_physics(stored, first, &error), BL_OK);
        assert_int_equal(bl_deck_same_physics(stored, changed, &error), BL_BAD_INPUT);
        expect_message(&error, LIST("table k has changed"));
        assert_int_equal(
            bl_formula_try(stored->exact, (double[BL_MAX_AXES]){1.5}, 0, &value, &error),
            BL_BAD_INPUT);
        expect_message(&error, LIST("needs table k", "table.k.file"));
        bl_deck_release(stored);
    }
    bl_deck_release(changed);
    bl_deck_release(first);
}

static void text_past_its_limits_is_refused(void **state) {
    (void)state;
    char *texts[] = {repeated("", "1 1\n", BL_MAX_TEXT_TABLE_ROWS + 1, ""),
                     repeated("", "1 ", BL_MAX_TEXT_TABLE_COLUMNS + 1, "")};
    static const char *const messages[] = {"k:1000001: a table is limited to 1000000 rows",
                                           "k:1: a table is limited to 1000 columns"};
    for (size_t i = 0; i < COUNT(texts); i++) {
        save(texts[i]);
        expect_refused_source(beside(BY_NUMBER, NULL), LIST(messages[i]));
        free(texts[i]);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_way_of_saving_gives_the_clean_table),
        cmocka_unit_test(a_bad_text_is_refused_with_the_line),
        cmocka_unit_test(rows_in_any_order_make_a_grid),
        cmocka_unit_test(each_interpolation_is_exact_on_its_own_functions),
        cmocka_unit_test(a_logarithm_is_linear_beside_a_zero_and_a_cubic_does_not_ring),
        cmocka_unit_test(values_stand_between_edges),
        cmocka_unit_test(a_bad_dataset_is_refused_by_name),
        cmocka_unit_test(a_point_outside_is_reported_whatever_hides_its_nan),
        cmocka_unit_test(a_stored_deck_is_compared_without_its_table),
        cmocka_unit_test(text_past_its_limits_is_refused)};
    if (!mkdtemp(folder)) return 1;
    snprintf(file, sizeof file, "%s/k", folder);
    snprintf(deck_path, sizeof deck_path, "%s/d.ini", folder);
    const int failures = cmocka_run_group_tests(tests, NULL, NULL);
    unlink(file);
    rmdir(folder);
    return failures;
}
