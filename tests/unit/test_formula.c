#include "support_deck.h"

#include "deck/limits.h"

static const double point[BL_MAX_AXES] = {1.5, 0.25, 0.5};
static const double now = 2;

static bl_deck_source with_initial(char override[4096], const char *formula) {
    static const char *overrides[2];
    snprintf(override, 4096, "problem.initial=%s", formula);
    overrides[0] = override;
    return source_of(CURVED "[metric]\nmass = 1\n[define]\nwidth = 0.1\nhalf = 0.5\n"
                            "wave = sin(t)\nlast = wave * lapse\n",
                     overrides);
}

static double value_of(const char *formula, unsigned *uses) {
    char override[4096];
    bl_deck *deck = accepted_source(with_initial(override, formula));
    const double value = bl_formula_eval(deck->initial, point, now);
    if (uses) *uses = bl_formula_uses(deck->initial);
    bl_deck_release(deck);
    return value;
}

static void expect_formula(const char *formula, double expected) {
    const double found = value_of(formula, NULL);
    if (found != expected && !(isnan(found) && isnan(expected)))
        fail_msg("%s is %.17g, not %.17g", formula, found, expected);
}

static void operators_bind_as_in_mathematics(void **state) {
    (void)state;
    expect_formula("-r^2", -2.25);
    expect_formula("-2^2", -4);
    expect_formula("(-r)^2", 2.25);
    expect_formula("2^3^2", 512);
    expect_formula("t^2^3", 256);
    expect_formula("2^-t^2", 0.0625);
    expect_formula("2^-t*3", 0.75);
    expect_formula("12/-t*3", -18);
    expect_formula("8/t/t - 1 - 1", 0);
    expect_formula("r - - + t", 3.5);
    expect_formula("--r", 1.5);
    expect_formula("r - 1 - 2 - t", -3.5);
    expect_formula("8 / 2 / t / 2 * 4 / 2", 2);
    expect_formula("1 < 2 && 0 || r > 1 && 2 > 1", 1);
    expect_formula("r > 1 && mu > 1 || t == 2", 1);
    expect_formula("r < 1 ? 1 : mu < 0 ? 2 : 3", 3);
    expect_formula("r > 1 ? mu > 1 ? 1 : 2 : 3", 2);
    expect_formula("(r > 1 ? t : 3)^2 + max(r < 1 ? 9 : 1, 0)", 5);
}

static void every_spelling_has_its_value(void **state) {
    (void)state;
    expect_formula("1d-6", 1e-6);
    expect_formula("1.5D+3 + .5 + 2.", 1502.5);
    expect_formula("R**2 * MU", 0.5625);
    expect_formula("\u22121e\u22122 \u00D7 \u03BC", -0.0025);
    expect_formula("r \u2265 1.5 AND (mu > 1 or t > 1)", 1);
    expect_formula("010", 10);
    expect_formula("0.1000000000000000055511151231257827", 0.1);
    expect_formula("pi", 3.141592653589793);
    expect_formula("4 * atan(1) == \u03C0", 1);
}

static void arithmetic_is_done_in_the_order_written(void **state) {
    (void)state;
    expect_formula("(r - 1.5 + 1e-20) * 1e20", 1e-20 * 1e20);
    expect_formula("(mu - 0.25) / 0.3 + (r - 1.4) / width", (1.5 - 1.4) / 0.1);
    expect_formula("0.5 && half", 1);
    expect_formula("half || 0", 1);
}

static void functions_keep_their_digits_and_any_nan(void **state) {
    (void)state;
    expect_formula("asinh(1e-20 * t)", 2e-20);
    expect_formula("atanh(1e-20 * t)", 2e-20);
    expect_formula("log2(2^29)", 29);
    expect_formula("mod(-r, 1) + mod(7, 4)", 3.5);
    expect_formula("min(3, r, t) + 10 * max(mu, r, 1) + 100 * sign(-t)", 1.5 + 15 - 100);
    expect_formula("sum(1, r, t) + avg(1, t)", 6);
    expect_formula("hypot(3, 2 * t) + pow(t, 3) + floor(r) + ceil(r)", 16);
    expect_formula("max(0, sqrt(-r))", NAN);
    expect_formula("min(1, sqrt(-r))", NAN);
    expect_formula("sign(sqrt(-r))", NAN);
    expect_formula("r < 0 ? sqrt(-r) : 1", 1);
}

static void uses_are_exact(void **state) {
    (void)state;
    enum { R = 1, MU = 2, ENERGY = 4 };
    static const struct {
        const char *formula;
        unsigned uses;
    } cases[] = {{"width * pi + mass", 0},
                 {"mu", MU},
                 {"exp(-energy) * r", R | ENERGY},
                 {"wave", BL_USES_TIME},
                 {"last", R | BL_USES_TIME},
                 {"psi", R},
                 {"lapse(2)", 0},
                 {"psi(1 + energy)", ENERGY}};
    for (size_t i = 0; i < COUNT(cases); i++) {
        unsigned uses = ~0U;
        value_of(cases[i].formula, &uses);
        assert_int_equal(uses, cases[i].uses);
    }
}

static void the_metric_is_known_here_and_at_other_radii(void **state) {
    (void)state;
    expect_formula("lapse", 0.5);
    expect_formula("psi(1)", 1.5);
    expect_formula("lapse + lapse(t + 1.5) + lapse + r", 0.5 + 0.75 + 0.5 + 1.5);
}

static void remembered_values_follow_each_input(void **state) {
    (void)state;
    bl_deck *deck = accepted(SPHERE "[define]\na = exp(r)\nb = a * cos(t)\n[problem]\n"
                                    "initial = b + sin(mu) * a\nexact = mu > 0 ? b : a\n",
                             NULL);
    unsigned short seed[3] = {1, 2, 3};
    double x[BL_MAX_AXES] = {1};
    double t = 0;
    for (int i = 0; i < 2000; i++) {
        double *changed[] = {&x[0], &x[1], &t};
        *changed[nrand48(seed) % 3] = (double)(nrand48(seed) % 5) - 2;
        const double a = exp(x[0]);
        const double b = a * cos(t);
        if (nrand48(seed) % 2)
            expect_near(bl_formula_eval(deck->initial, x, t), b + sin(x[1]) * a, 0);
        else
            expect_near(bl_formula_eval(deck->exact, x, t), x[1] > 0 ? b : a, 0);
    }
    bl_deck_release(deck);
}

/* Writes a random expression with only the parentheses that it needs, and returns its value.
 * `level` is how tightly its place binds: 0 anywhere, 1 a sum, 2 a product, 3 a sign, 4 a base. */
static double draw(FILE *out, unsigned short seed[3], int depth, int level) {
    static const char *const leaves[] = {"r", "mu", "t", "2", "3", "width", "wave", "lapse"};
    const double leaf_values[] = {1.5, 0.25, 2, 2, 3, 0.1, sin(now), 0.5};
    static const int binding[] = {1, 1, 2, 2, 3, 3, 0, 4};
    const long pick = nrand48(seed) % 8;
    if (depth == 0) return fputs(leaves[pick], out), leaf_values[pick];
    const bool wrapped = binding[pick] < level;
    fputs(wrapped ? "(" : "", out);
    fputs(pick == 4 ? "-" : (pick == 7 ? "cos(" : ""), out);
    double a = draw(out, seed, depth - 1, (int[]){1, 1, 2, 2, 3, 4, 1, 0}[pick]);
    if (pick < 4) {
        fputc("+-*/"[pick], out);
        const double b = draw(out, seed, (int)(nrand48(seed) % depth), binding[pick] + 1);
        a = (double[]){a + b, a - b, a * b, a / b}[pick];
    } else if (pick == 6) {
        fputs(" < 1 ? ", out);
        const double yes = draw(out, seed, depth - 1, 0);
        fputs(" : ", out);
        const double no = draw(out, seed, depth - 1, 0);
        a = a < 1 ? yes : no;
    } else {
        fputs(pick == 5 ? "^2" : (pick == 7 ? ")" : ""), out);
        a = pick == 4 ? -a : (pick == 5 ? a * a : cos(a));
    }
    fputs(wrapped ? ")" : "", out);
    return a;
}

static void random_formulas_have_c_s_value(void **state) {
    (void)state;
    unsigned short seed[3] = {4, 5, 6};
    for (int i = 0; i < 1500; i++) {
        char formula[4000] = "0 * r + (";
        FILE *out = fmemopen(formula, sizeof formula, "a");
        const double expected = draw(out, seed, 1 + i % 6, 0);
        fputs(")", out);
        fclose(out);
        expect_formula(formula, expected);
    }
}

static void what_is_ambiguous_or_wrong_is_refused(void **state) {
    (void)state;
    static const char *const cases[][2] = {{"0,5", "comma in a number"},
                                           {"2 * (0,5)", "comma in a number"},
                                           {"exp(0,5)", "not a comma"},
                                           {"r, mu", "comma"},
                                           {"r = 1 ? 1 : 0", "'=='"},
                                           {"r =< 1", "'<='"},
                                           {"0 < mu < 1", "do not chain"},
                                           {"2 r", "operator"},
                                           {"2pi", "operator"},
                                           {"0x10", "operator"},
                                           {"1.2.3", "operator"},
                                           {"r +", "ends"},
                                           {"r * / 2", "value is missing"},
                                           {"sqrt(r", "never closed"},
                                           {"r)", "has no '('"},
                                           {"r > 1 ? 2", "has no ':'"},
                                           {"(r ? 1) : 2", "has no ':'"},
                                           {"r : 2", "has no '?'"},
                                           {"sin()", "value is missing"},
                                           {"max(r)", "2 or more"},
                                           {"r % 2", "no meaning"},
                                           {"1e999", "too large"},
                                           {"1/0", "not a finite"},
                                           {"sqrt(-1)", "NaN"},
                                           {"widht", "did you mean 'width'"},
                                           {"sqr(r)", "did you mean 'sqrt'"},
                                           {"z", "r, mu, energy, t"},
                                           {"E", "'energy'"},
                                           {"x", "may depend only on"},
                                           {"sqrt + 1", "is a function"},
                                           {"r (1 + mu)", "not a function"},
                                           {"_pi", "did you mean 'pi'"}};
    for (size_t i = 0; i < COUNT(cases); i++) {
        char override[4096];
        expect_refused_source(with_initial(override, cases[i][0]),
                              LIST("command line: problem.initial: ", cases[i][1]));
    }
}

static void definitions_use_only_earlier_names(void **state) {
    (void)state;
    expect_refused(SPHERE "[define]\na = b\nb = 1", NULL,
                   LIST("d.ini:11: define.a", "later", ":12"));
    expect_refused(SPHERE "[define]\na = a + 1", NULL, LIST("d.ini:11: define.a", "itself"));
    expect_refused(SPHERE "[define]\nT = 1", NULL, LIST("d.ini:11: define.t", "another name"));
    expect_refused(SPHERE "[define]\nf(r) = r", NULL, LIST("d.ini:11", "no arguments"));
    expect_refused(SPHERE "[define]\nunused = nonsense", NULL, LIST("d.ini:11", "nonsense"));
    expect_refused(SPHERE "[define]\na = lapse", NULL, LIST("d.ini:11", "unknown name 'lapse'"));
    expect_refused(SPHERE "[define]\na = 2 * t\n[scheme]\ncfl = a", NULL,
                   LIST("d.ini:13: scheme.cfl", "depends on t", "constant"));
}

static void expect_exact(char *text, double expected) {
    bl_deck *deck = accepted(text, NULL);
    expect_near(bl_formula_eval(deck->exact, point, now), expected, 0);
    bl_deck_release(deck);
    free(text);
}

static void expect_too_much(char *text, const char *limit) {
    expect_refused(text, NULL, LIST("d.ini:", limit));
    free(text);
}

/* Substituted or evaluated naively, the last name would take 2^999 operations. */
static void nested_definitions_do_not_blow_up(void **state) {
    (void)state;
    const char *head = SPHERE "[problem]\nexact = a999\n[define]\na0 = r\n";
    expect_exact(repeated(head, "a@ = a@ + a@\n", BL_MAX_DEFINITIONS - 1, ""), ldexp(1.5, 999));
    expect_too_much(repeated(head, "a@ = 1\n", BL_MAX_DEFINITIONS, ""), "1000 definitions");
}

static char *nested(int depth) {
    char *opened = repeated(SPHERE "[problem]\nexact = ", "abs(1+", depth, "r");
    char *text = repeated(opened, ")", depth, "");
    free(opened);
    return text;
}

static void formulas_reach_their_limits_and_no_further(void **state) {
    (void)state;
    const char *head = SPHERE "[define]\na = 2 * mu\n[problem]\nexact = -a";
    const int terms = BL_MAX_TOKENS / 2 - 1;
    expect_exact(repeated(head, "+a", terms, ""), 0.5 * (terms - 1));
    expect_too_much(repeated(head, "+a", terms + 1, ""), "limited to 5000");
    expect_exact(nested(BL_MAX_NESTING), BL_MAX_NESTING + 1.5);
    expect_too_much(nested(BL_MAX_NESTING + 1), "limit of 100");
    expect_too_much(nested(100000), "limit of 100");
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(operators_bind_as_in_mathematics),
        cmocka_unit_test(every_spelling_has_its_value),
        cmocka_unit_test(arithmetic_is_done_in_the_order_written),
        cmocka_unit_test(functions_keep_their_digits_and_any_nan),
        cmocka_unit_test(uses_are_exact),
        cmocka_unit_test(the_metric_is_known_here_and_at_other_radii),
        cmocka_unit_test(remembered_values_follow_each_input),
        cmocka_unit_test(random_formulas_have_c_s_value),
        cmocka_unit_test(what_is_ambiguous_or_wrong_is_refused),
        cmocka_unit_test(definitions_use_only_earlier_names),
        cmocka_unit_test(nested_definitions_do_not_blow_up),
        cmocka_unit_test(formulas_reach_their_limits_and_no_further)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
